"""One coast, with a plan drawn over its habitat."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import with_axis
from fishsweep.models.scale.coasts import sort_coasts

HABITAT_GREY = "0.78"


def example_coast(cube: xr.Dataset) -> xr.Dataset:
    """The kept coast with the median profit: a typical one, and not our pick."""
    profit = sort_coasts(cube).values.profit
    total = profit.sum([dim for dim in profit.dims if dim != REPLICATE], skipna=False).values
    replicate = np.argsort(total)[max(np.isfinite(total).sum() - 1, 0) // 2]
    maps = [name for name in ("effort", "habitat_quality", "surveyed_quality", "management_units") if name in cube]
    return with_axis(cube[maps], REPLICATE).isel({REPLICATE: replicate}).load()


def draw_habitat(panel: Axes, coast: xr.Dataset, top: float) -> None:
    """Scaled so that the best patch reaches `top`."""
    habitat = coast.habitat_quality
    draw_by_patch(panel, habitat * top / (float(habitat.fillna(0).max()) or 1), fill=True, color=HABITAT_GREY, zorder=0)


def draw_plan(panel: Axes, coast: xr.Dataset, **style: Any) -> None:
    draw_by_patch(panel, coast.effort, baseline=None, **style)


def draw_by_patch(panel: Axes, values: xr.DataArray, **style: Any) -> None:
    if (known := values.dropna("patch").values).size:
        panel.stairs(known, np.arange(known.size + 1), **style)
    panel.margins(x=0)
