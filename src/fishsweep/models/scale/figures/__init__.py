"""The figures of Takashina and Baskett, for whatever grid was run."""

from collections.abc import Iterator
from typing import get_args

import xarray as xr

from fishsweep.models.scale.analysis.coasts import has_scales
from fishsweep.models.scale.figures import by_scale, claims_map
from fishsweep.models.scale.figures.panels import separate_axes
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, STRATEGY, SURVEY, FigureName, ScaleAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted, views


def draw(cube: xr.Dataset, summary: xr.Dataset, options: ScaleAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot have it."""
    summary = summary.assign_attrs(species_name=options.species_name)

    def draw_kind(name: str) -> Drawings:
        if not has_scales(cube):
            yield "the grid does not search two or more values of scale_km"
        elif name == "claims_map":
            yield from claims_map.draw(cube, summary)
        else:
            yield from _draw_each_view(name, cube, summary)

    return draw_wanted(get_args(FigureName), options.figures, draw_kind)


def _draw_each_view(name: str, cube: xr.Dataset, summary: xr.Dataset) -> Iterator[Drawing | LeftOut]:
    """One kind of figure for each view. If all are left out for the same reason, that is said once."""
    draw_view, shown_axes = {
        "profit_by_scale": (by_scale.draw_profit, [STRATEGY]),
        "outcomes_by_scale": (by_scale.draw_outcomes, [STRATEGY]),
        "unprofitable_patches": (by_scale.draw_unprofitable_patches, ["phi"]),
        "sensitivity": (by_scale.draw_sensitivity, by_scale.further_axes(cube)),
        "net_benefit": (by_scale.draw_net_benefit, []),
        "convergence": (by_scale.draw_convergence, []),
        "unequal_units": (by_scale.draw_unequal_units, [STRATEGY, BOUNDARIES]),
        "survey_value": (by_scale.draw_survey_value, [SURVEY]),
    }[name]
    drawn = {}
    for view in views(cube, [SCALE, *shown_axes], separate_axes(cube)):
        data = view.of(summary)
        usable = (data.coasts_kept + data.coasts_unprofitable).any()
        drawn[view.name(name)] = draw_view(cube, view, data) if usable else "every coast has a failed point"
    for title, result in drawn.items():
        if not isinstance(result, str):
            yield Drawing(title, *result)
        else:
            yield LeftOut(name if all(other == result for other in drawn.values()) else title, result)
