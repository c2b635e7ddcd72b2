"""The options of EDOM's analysis."""

from typing import Annotated, Literal

from fishsweep.models.fields import ONE_OR_MORE, AnyCase, Section, Text, parameter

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

    figures: Annotated[list[Annotated[Figure, AnyCase()]], *ONE_OR_MORE] | None = parameter(
        None, "", "the figures to draw; by default, all that the grid supports", "our choice"
    )
    detail: Annotated[list[Text], *ONE_OR_MORE] | None = parameter(
        None, "", "the proposals that get 'stocks' and 'effort' figures; by default, the largest", "our choice"
    )
