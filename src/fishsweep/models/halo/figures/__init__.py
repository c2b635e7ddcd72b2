"""The figures of Millage et al., and the answer to the proof's question, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.settings import first_replicate, swept_axes
from fishsweep.models.halo.analysis.best import LEASE
from fishsweep.models.halo.figures import by_lease
from fishsweep.models.halo.parameters import HaloAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted

_FIGURES = {
    "lease_response": by_lease.draw_response,
    "fleets": by_lease.draw_fleets,
    "lease_drivers": by_lease.draw_curves,
    "lease_map": by_lease.draw_maps,
    "best_fee": by_lease.draw_best_fee,
    "trajectories": by_lease.draw_trajectories,
}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HaloAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        if name != "trajectories" and LEASE not in swept_axes(cube):
            yield f"the grid does not have two or more values of {LEASE}"
        else:
            yield from _FIGURES[name](first_replicate(cube), summary)

    return draw_wanted(_FIGURES, options.figures, draw_kind)
