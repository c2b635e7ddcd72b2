"""What the scale model's figures share: their views, their styles, and their axis of scales."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishsweep.analysis.settings import setting
from fishsweep.models.scale.coasts import SCALE, STRATEGY, SURVEY_KIND
from fishsweep.models.scale.scenarios import (
    has_own_coast,
    has_unequal_units,
    profile_axes,
)
from fishsweep.plots.colours import label_colours

Drawn = tuple[Figure, str] | str  # a figure and its caption, or why there is none
_FE, _UE = label_colours(STRATEGY, ["FE", "UE"])
STRATEGY_STYLES: dict[str, dict[str, Any]] = {
    "FE": {"color": _FE, "marker": "s", "linestyle": "-", "label": "FE: an effort for each unit"},
    "UE": {"color": _UE, "marker": "o", "linestyle": "--", "label": "UE: one effort, or closed"},
}
_TICK_SPACING = 0.1  # of the axis's length


def separate_axes(cube: xr.Dataset) -> list[str]:
    """Those that make another fishery, and so get figures of their own."""
    return ["species", *profile_axes(cube), "phi", SURVEY_KIND]


def by_strategy(data: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    if STRATEGY not in data.dims:
        yield setting(data, STRATEGY), data
        return
    yield from ((name, data.sel({STRATEGY: name})) for name in STRATEGY_STYLES if name in data[STRATEGY].values)


def label_scale_axis(panel: Axes, data: xr.Dataset, logarithmic: bool = False) -> None:
    """N along the bottom, as in the paper, and the length of a unit along the top."""
    units = data.management_units.max([dim for dim in data.management_units.dims if dim != SCALE]).values
    # The paper's claims are about shapes on a linear axis. One real coast is easier to read on a log axis.
    logarithmic = logarithmic or has_own_coast(data)
    if logarithmic:
        panel.set_xscale("log")
        panel.minorticks_off()
    position = np.log(units) if logarithmic else units
    spacing = _TICK_SPACING * np.ptp(position)
    # The coarsest is the baseline, so it always gets a tick; the others do where there is room.
    shown = [units.size - 1]
    for index in range(units.size - 1):
        if all(abs(position[index] - position[other]) > spacing for other in shown):
            shown.append(index)
    panel.set_xticks(units[shown], [f"{count:.0f}" for count in units[shown]])
    panel.set_xlabel("management units, N")
    top = panel.secondary_xaxis("top")
    top.set_xticks(units[shown], [str(length) for length in data[SCALE].values[shown]])
    top.minorticks_off()
    top.tick_params(labelsize=7, colors="0.45", length=2, pad=1)
    top.spines["top"].set_visible(False)
    top.set_xlabel(
        "unit length if equal (km)" if has_unequal_units(data) else "unit length (km)",
        fontsize=7,
        color="0.45",
        labelpad=3.5,
    )
