"""The options of a map model's analysis. Checking a study imports this, so it loads no numerical library."""

from typing import Annotated, Literal

from fishsweep.fields import ONE_OR_MORE, Figures, Section, Text, figures_option, parameter

FigureName = Literal[
    "scorecard",
    "ranking",
    "frontier",
    "networks",
    "proposals",
    "biomass_change",
    "stocks",
    "effort",
    "tradeoffs",
    "value",
    "one_fleet_optimised",
    "density_ratios",
    "transients",
    "sensitivity",
]


class MapAnalysis(Section):
    """These options change summaries and figures, never the cube's points."""

    figures: Figures[FigureName] = figures_option()
    detail: Annotated[list[Text], *ONE_OR_MORE] | None = parameter(
        None, "", "the proposals that get 'stocks' and 'effort' figures; by default, the largest", "our choice"
    )
    resolution_check: bool = parameter(
        True, "", "whether a GIS study also solves its proposals at half the cell size, and compares", "our choice"
    )
