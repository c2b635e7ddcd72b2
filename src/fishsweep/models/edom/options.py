"""The options of EDOM's analysis."""

from typing import Annotated, Literal

from fishsweep.fields import ONE_OR_MORE, Figures, Section, Text, figures_option, parameter

Figure = Literal[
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


class EdomAnalysis(Section):
    """These options change summaries and figures, never points."""

    figures: Figures[Figure] = figures_option()
    detail: Annotated[list[Text], *ONE_OR_MORE] | None = parameter(
        None, "", "the proposals that get 'stocks' and 'effort' figures; by default, the largest", "our choice"
    )
