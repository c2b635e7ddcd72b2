"""The spatial Schaefer model's parameters, and the options of its analysis."""

from typing import Annotated, Literal

from pydantic import Field

from fishsweep.fields import Figures, Number, Parameters, Section, figures_option, parameter

AREA, RATIO, EXCHANGE, GROWTH, CAP = "area_fraction", "k_ratio", "exchange_rate", "growth_rate", "max_harvest_rate"
MAX_PATCHES = 100_000
MAX_K_RATIO = 1e9
_SMALLEST_AREA = 1e-12

Capacity = Annotated[float, Number(at_least=1e-18, at_most=1e18)]
_BY_PATCH = Field(min_length=1, max_length=MAX_PATCHES)


class SchaeferParameters(Parameters):
    """The keys of a sweep's `grid` and `fixed`. Each has a range, a default, a unit, a meaning and a source."""

    exchange_rate: Annotated[float, Number(at_least=0, at_most=1e12)] = parameter(
        10.0, "1/yr", "exchange rate between patches, m", "paper"
    )
    growth_rate: Annotated[float, Number(at_least=1e-6, at_most=1e6)] = parameter(
        1.0, "1/yr", "intrinsic growth rate, r", "paper"
    )
    max_harvest_rate: Annotated[float, Number(at_least=1e-12)] = parameter(
        20.0, "1/yr", "cap on the harvest rate of any patch", "paper"
    )

    # The paper's two patches
    k_ratio: Annotated[float, Number(at_least=1 / MAX_K_RATIO, at_most=MAX_K_RATIO)] = parameter(
        10.0, "1", "ratio of capacities per unit area, K2/K1", "paper"
    )
    capacity: Capacity = parameter(100.0, "biomass/area", "capacity of patch 2 per unit area, K2", "paper")
    area_fraction: Annotated[float, Number(at_least=_SMALLEST_AREA, below=1)] = parameter(
        0.5, "1", "share of the area in patch 1, alpha", "our choice"
    )

    # Or any number of patches
    capacities: Annotated[list[Capacity], _BY_PATCH] | None = parameter(
        None, "biomass/area", "capacity per unit area by patch, in place of the two patches", "your data"
    )
    areas: Annotated[list[Annotated[float, Number(at_least=_SMALLEST_AREA)]], _BY_PATCH] | None = parameter(
        None, "1", "share of the area by patch, summing to 1; equal by default", "your data"
    )


FigureName = Literal["msy_by_area", "rates_by_area", "well_mixed_limit", "msy_by_exchange", "overestimate_map"]


class SchaeferAnalysis(Section):
    """The keys of a sweep's `analysis`. They change summaries and figures, never points."""

    figures: Figures[FigureName] = figures_option()
