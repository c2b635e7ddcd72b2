"""The figures of Takashina and Mougi, and two more, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.settings import first_replicate
from fishsweep.models.schaefer.figures import by_area, by_exchange
from fishsweep.models.schaefer.parameters import SchaeferAnalysis
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted

_FIGURES = {
    "msy_by_area": by_area.draw_yields,
    "rates_by_area": by_area.draw_rates,
    "well_mixed_limit": by_area.draw_well_mixed_limit,
    "msy_by_exchange": by_exchange.draw_yields_and_rates,
    "overestimate_map": by_exchange.draw_overestimate_map,
}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: SchaeferAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot have it."""

    def draw_kind(name: str) -> Drawings:
        drawn = _FIGURES[name](first_replicate(cube)) if "global_rate" in cube else "every point has failed"
        yield drawn if isinstance(drawn, str) else Drawing(name, *drawn)

    return draw_wanted(_FIGURES, options.figures, draw_kind)
