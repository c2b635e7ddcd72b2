"""The figures of Voss et al., and three of our own, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.herring.figures import by_rate, heterogeneity, run_length
from fishsweep.models.herring.parameters import HerringAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted

_FIGURES = {
    "catch_by_rate": by_rate.draw_catch,
    "lost_sites": by_rate.draw_lost_sites,
    "sensitivity": by_rate.draw_sensitivity,
    "local_management": heterogeneity.draw_local_management,
    "mismanagement": by_rate.draw_mismanagement,
    "settling": run_length.draw,
    "ring": heterogeneity.draw_ring,
}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HerringAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        items = _FIGURES[name](cube, summary)
        yield next(items, "the points that it would show have all failed")
        yield from items

    return draw_wanted(_FIGURES, options.figures, draw_kind)
