"""The scale model's parameters, and the options of its analysis."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, Tag

from fishsweep.fields import (
    BY_PRESET,
    LIST_OR_TABLE,
    ONE_OR_MORE,
    AnyCase,
    NonNegative,
    Number,
    Parameters,
    Positive,
    Section,
    TableColumn,
    Text,
    figures_option,
    parameter,
)

MAX_PATCHES = 1_000_000
SCALE, STRATEGY, BOUNDARIES, SURVEY = "scale_km", "strategy", "boundaries", "survey_error"
SURVEY_KIND = "survey_error_kind"
_PAPER, _OURS, _USER = "paper", "our choice", "your data"
_FITTED = "ours, fitted to the paper's claims"
_LIFE_HISTORIES = {  # of cabezon and of red abalone
    "settler_survival": (5e-4, 1e-6),
    "natural_mortality": (0.25, 0.15),
    "dispersal_km": (100, 5),
    "max_age": (15, 30),
    "maturity_age": (3, 3),
    "legal_age": (4, 8),
    "asymptotic_length": (62.12, 19.24),
    "growth_rate": (0.18, 0.2174),
    "zero_length_age": (-1.06, 0),
    "weight_coefficient": (9.2e-6, 1.69e-4),
    "weight_exponent": (3.187, 3.02),
    "fecundity_intercept": (27300, 0),
    "fecundity_per_kg": (15300, 0),
    "fecundity_coefficient": (0, 15.32),
    "fecundity_exponent": (0, 4.518),
}

Age = Annotated[int, Number(at_least=1, at_most=1000)]
ByPatch = Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_PATCHES)]


class CoastTable(TableColumn):
    """A column with one row per kilometre of coast, in order."""


class HabitatTable(CoastTable):
    mean: Positive | None = None
    divide_by: Positive | None = None


_GivenHabitat = Annotated[Annotated[ByPatch, Tag("<list>")] | Annotated[HabitatTable, Tag("<table>")], LIST_OR_TABLE]
_GivenEffort = Annotated[Annotated[ByPatch, Tag("<list>")] | Annotated[CoastTable, Tag("<table>")], LIST_OR_TABLE]


class ScaleParameters(Parameters):
    """The keys of a sweep's `grid` and `fixed`. `species` sets the defaults that are marked BY_PRESET."""

    preset_by: ClassVar = "species"
    presets: ClassVar = {
        species: {name: values[column] for name, values in _LIFE_HISTORIES.items()}
        for column, species in enumerate(["cabezon", "red_abalone"])
    }

    species: Annotated[Literal["cabezon", "red_abalone"], AnyCase()] = parameter(
        "cabezon", "", "species, which sets the life-history defaults", _PAPER
    )

    # The coast
    phi: Annotated[float, Number(above=-1, below=1)] = parameter(0.9, "1", "habitat autocorrelation", _PAPER)
    patches: Annotated[int, Number(at_least=1, at_most=MAX_PATCHES)] = parameter(
        128, "km", "length of the random coast", _PAPER
    )
    clipping: Annotated[Literal["after", "inside"], AnyCase()] = parameter(
        "after", "", "negative habitat is cut to 0 after the AR(1) recursion, or inside it", "paper has both"
    )
    habitat: _GivenHabitat | None = parameter(
        None, "1", "habitat quality by patch, in place of the random coast", _USER
    )

    # Management and economics
    strategy: Annotated[Literal["UE", "FE"], AnyCase()] = parameter(
        "FE", "", "one effort for all open units (UE), or one for each (FE)", _PAPER
    )
    scale_km: Annotated[int, Number(at_least=1, at_most=MAX_PATCHES)] = parameter(
        1, "km", "length of a management unit", _PAPER
    )
    boundaries: Annotated[Literal["equal", "optimised"], AnyCase()] = parameter(
        "equal", "", "units of equal length, or as many with their boundaries optimised", _OURS
    )
    survey_error: Annotated[float, Number(at_least=0, at_most=10)] = parameter(
        0.0, "1", "error of the manager's habitat map, as a coefficient of variation", _OURS
    )
    survey_error_kind: Annotated[Literal["proportional", "additive"], AnyCase()] = parameter(
        "proportional",
        "",
        "errors scale with each patch's habitat, or have one size and strike bare patches too",
        _OURS,
    )
    survey_error_km: NonNegative = parameter(0.0, "km", "distance over which the map's errors are correlated", _OURS)
    effort_step: Positive = parameter(0.1, "1/yr", "spacing of the efforts searched", _PAPER)
    max_effort: Positive = parameter(5.0, "1/yr", "highest effort searched", _OURS)
    fixed_effort: _GivenEffort | None = parameter(None, "1/yr", "effort by patch, in place of the search", _USER)
    price: NonNegative = parameter(1.0, "currency/kg", "price", _PAPER)
    cost: NonNegative = parameter(3000.0, "currency/patch", "cost of one unit of effort", _PAPER)

    # The stock
    settler_survival: Annotated[float, Number(above=0, at_most=1)] = parameter(
        BY_PRESET, "recruits/settler", "settler survival at low density, alpha", _FITTED
    )
    capacity: Positive = parameter(15000.0, "recruits/patch", "capacity at habitat quality 1, K", _FITTED)
    natural_mortality: NonNegative = parameter(BY_PRESET, "1/yr", "natural mortality, M", _PAPER)
    dispersal_km: Positive = parameter(BY_PRESET, "km", "mean larval dispersal distance", _PAPER)
    fishing_age: Annotated[Literal["balanced", "printed"], AnyCase()] = parameter(
        "balanced", "", "fishing kills only what it lands (balanced), or from a year earlier", "paper has both"
    )
    max_age: Age = parameter(BY_PRESET, "yr", "oldest age", _PAPER)
    maturity_age: Age = parameter(BY_PRESET, "yr", "age of first spawning", _PAPER)
    legal_age: Age = parameter(BY_PRESET, "yr", "age of first landing", _PAPER)
    asymptotic_length: Positive = parameter(BY_PRESET, "cm", "von Bertalanffy length, L_inf", _PAPER)
    growth_rate: Positive = parameter(BY_PRESET, "1/yr", "von Bertalanffy rate, k", _PAPER)
    zero_length_age: Annotated[float, Number(below=1)] = parameter(
        BY_PRESET, "yr", "von Bertalanffy age at length 0, a0", _PAPER
    )
    weight_coefficient: Positive = parameter(BY_PRESET, "kg", "weight at a length of 1 cm, b1", _PAPER)
    weight_exponent: Positive = parameter(BY_PRESET, "1", "power of length in weight, b2", _PAPER)
    fecundity_intercept: NonNegative = parameter(BY_PRESET, "eggs", "eggs whatever the size, e0", _PAPER)
    fecundity_per_kg: NonNegative = parameter(BY_PRESET, "eggs/kg", "eggs per kg of weight, e1", _PAPER)
    fecundity_coefficient: NonNegative = parameter(BY_PRESET, "eggs", "factor of length^e3 in eggs, e2", _PAPER)
    fecundity_exponent: NonNegative = parameter(BY_PRESET, "1", "power of length in eggs, e3", _PAPER)


FigureName = Literal[
    "profit_by_scale",
    "outcomes_by_scale",
    "unprofitable_patches",
    "sensitivity",
    "net_benefit",
    "convergence",
    "claims_map",
    "unequal_units",
    "survey_value",
]


class ScaleAnalysis(Section):
    """The cost of managing N units is a1 N^a2. These options change summaries and figures, never points."""

    subdivision_cost: Annotated[list[NonNegative], *ONE_OR_MORE] | None = parameter(
        None, "currency/yr", "values of a1; by default, multiples of the one that cancels all gain", _USER
    )
    subdivision_exponent: Annotated[list[Annotated[float, Number(above=0, at_most=10)]], *ONE_OR_MORE] = parameter(
        [0.5, 1.0, 2.0], "1", "values of a2", _OURS
    )
    species_name: Text | None = parameter(None, "", "what figures call the species, if you gave your own", _USER)
    figures: Annotated[list[Annotated[FigureName, AnyCase()]], *ONE_OR_MORE] | None = figures_option()
