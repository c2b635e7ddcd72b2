"""The herring model's parameters, and the options of its analysis."""

from typing import Annotated, Literal

from pydantic import Tag

from fishsweep.fields import (
    LIST_OR_TABLE,
    AnyCase,
    Figures,
    NonNegative,
    Number,
    Parameters,
    Positive,
    Section,
    Share,
    TableColumn,
    figures_option,
    parameter,
)

RATE, BEHAVIOUR, MANAGEMENT, MANAGED_AS = "harvest_rate", "behaviour", "management", "managed_as"
BEHAVIOURS, HOMOGENEOUS = ("DIFF", "GWOFF"), "homogeneous"
MIN_SITES, MAX_SITES = 5, 100_000  # recruits reach five sites, which must be distinct
MAX_PRODUCTIVITY = 20  # a logarithm: anything beyond it is a mistake, such as a column of biomass
_PAPER = "paper"

LogProductivity = Annotated[float, Number(at_least=-MAX_PRODUCTIVITY, at_most=MAX_PRODUCTIVITY)]


class ProductivityTable(TableColumn):
    """A column of log productivities, with one row per site, in their order around the ring."""


Productivity = Annotated[
    Annotated[list[LogProductivity], Tag("<list>")] | Annotated[ProductivityTable, Tag("<table>")],
    LIST_OR_TABLE,
]


class HerringParameters(Parameters):
    behaviour: Annotated[Literal["DIFF", "GWOFF"], AnyCase()] = parameter(
        "DIFF", "", "recruits diffuse (DIFF), or go with the older fish (GWOFF)", _PAPER
    )
    management: Annotated[Literal["global", "local"], AnyCase()] = parameter(
        "global", "", "one harvest rate (global), or each site's optimal escapement (local)", _PAPER
    )
    harvest_rate: Share = parameter(0.233, "1/yr", "share of biomass caught under global management, F", _PAPER)
    discount_factor: Annotated[float, Number(above=0, at_most=1)] = parameter(
        1.0, "1", "worth of next year's catch under local management, rho", _PAPER
    )

    sigma: Annotated[float, Number(at_least=0, at_most=10)] = parameter(
        1.0, "1", "half-width of the uniform spread of log productivity", _PAPER
    )
    sites: Annotated[int, Number(at_least=MIN_SITES, at_most=MAX_SITES)] = parameter(
        50, "1", "spawning sites on the random ring, n", _PAPER
    )
    productivity: Productivity | None = parameter(
        None, "1", "log of recruits per spawner at low density, l, by site, in place of the random ring", "your data"
    )

    adult_survival: Annotated[float, Number(at_least=0, below=1)] = parameter(
        0.7, "1", "share of spawners that survive a year, alpha", _PAPER
    )
    straying: Annotated[float, Number(at_least=0, at_most=0.5)] = parameter(
        0.1, "1", "share of adults that move to each neighbouring site, delta", _PAPER
    )
    density_dependence: Positive = parameter(0.01, "1/biomass", "Ricker density dependence, beta", _PAPER)
    initial_biomass: NonNegative = parameter(100.0, "biomass", "biomass of each site at the start", _PAPER)
    years: Annotated[int, Number(at_least=1, at_most=1_000_000)] = parameter(
        100, "yr", "yearly updates before the outputs are read", _PAPER
    )


Figure = Literal["catch_by_rate", "lost_sites", "sensitivity", "local_management", "mismanagement", "settling", "ring"]


class HerringAnalysis(Section):
    figures: Figures[Figure] = figures_option()
