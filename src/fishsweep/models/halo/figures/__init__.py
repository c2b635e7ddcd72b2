"""The figures of Millage et al., and the answer to the proof's question, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.settings import first_replicate
from fishsweep.models.halo.analysis.best import LEASE, varies
from fishsweep.models.halo.figures import by_lease, drivers, trajectories
from fishsweep.models.halo.parameters import HaloAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted

_AGAINST_LEASE = {
    "lease_response": by_lease.draw_response,
    "fleets": by_lease.draw_fleets,
    "lease_drivers": drivers.draw_curves,
    "lease_map": drivers.draw_maps,
    "best_fee": by_lease.draw_best_fee,
}
_FIGURES = _AGAINST_LEASE | {"trajectories": trajectories.draw}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HaloAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        if name in _AGAINST_LEASE and not varies(cube, LEASE):
            yield f"the grid does not have two or more values of {LEASE}"
        else:
            yield from _FIGURES[name](first_replicate(cube), summary)

    return draw_wanted(_FIGURES, options.figures, draw_kind)
