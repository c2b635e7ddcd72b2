"""The figures of Voss et al., and three of our own, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.herring.analysis.best_rates import has_rate_curves
from fishsweep.models.herring.figures import curves
from fishsweep.models.herring.parameters import HerringAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted

_FIGURES = {
    "catch_by_rate": curves.draw_catch,
    "lost_sites": curves.draw_lost_sites,
    "sensitivity": curves.draw_sensitivity,
    "local_management": curves.draw_local_management,
    "mismanagement": curves.draw_mismanagement,
    "settling": curves.draw_run_length,
    "ring": curves.draw_ring,
}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HerringAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        if name in ("catch_by_rate", "lost_sites", "mismanagement") and not has_rate_curves(cube):
            yield "the grid does not have three or more values of harvest_rate under global management"
            return
        items = _FIGURES[name](cube, summary)
        yield next(items, "the points that it would show have all failed")
        yield from items

    return draw_wanted(_FIGURES, options.figures, draw_kind)
