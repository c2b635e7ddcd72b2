"""The figures of Takashina and Baskett, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.scale.coasts import has_scales
from fishsweep.models.scale.figures import by_scale, claims_map, convergence, net_benefit, sensitivity
from fishsweep.models.scale.parameters import ScaleAnalysis
from fishsweep.plots.drawing import Drawing, LeftOut

_FIGURES = {
    "profit_by_scale": by_scale.draw_profit,
    "outcomes_by_scale": by_scale.draw_outcomes,
    "unprofitable_patches": by_scale.draw_unprofitable_patches,
    "sensitivity": sensitivity.draw,
    "net_benefit": net_benefit.draw,
    "convergence": convergence.draw,
    "claims_map": claims_map.draw,
}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: ScaleAnalysis) -> Iterator[Drawing | LeftOut]:
    for name, figure in _FIGURES.items():
        if options.figures is None or name in options.figures:
            if has_scales(cube):
                yield from figure(cube, summary)
            else:
                yield LeftOut(name, "the grid does not search two or more values of scale_km")
