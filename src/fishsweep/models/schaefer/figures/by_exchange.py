"""From isolated to well mixed: the yields and each patch's rate against m / r, for any number of patches."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.settings import axis_or_setting, setting
from fishsweep.models.schaefer.figures.panels import (
    SHARE,
    TITLES,
    held,
    log_axis,
    marker_for,
    relative_exchange,
    settings_note,
)
from fishsweep.models.schaefer.ratios import (
    CAUSE,
    EXCHANGE,
    GROWTH,
    RATIO,
    listed_capacities,
    share_of_conventional,
)
from fishsweep.plots.axes import spread_out, value_text
from fishsweep.plots.colours import BLUE, INK, ORANGE, ordered_colours
from fishsweep.plots.drawing import Drawn
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure

_MOST_PATCHES = 6


def draw(cube: xr.Dataset) -> Drawn:
    if (varied := relative_exchange(cube)) is None:
        return "the grid does not have two or more values of m / r above 0"
    cube, axis = varied
    data = held(cube, [axis])
    capacities = listed_capacities(data) or [
        setting(data, "capacity") / setting(data, RATIO),
        setting(data, "capacity"),
    ]
    shown = spread_out(np.argsort(capacities, kind="stable").tolist(), _MOST_PATCHES)
    data = data.isel(patch=shown).compute()
    x = (axis_or_setting(data, EXCHANGE) / axis_or_setting(data, GROWTH)).values
    some = f" {len(shown)} of the patches are shown, from the poorest to the richest." * (len(shown) < len(capacities))
    note = f"{CAUSE} {settings_note(data)}{some}"
    patches = "one patch" if len(capacities) == 1 else f"{len(capacities):,} patches"
    figure = new_figure(3.3, f"From isolated to well mixed: {patches}", note)
    panels = figure.subplots(1, 2)
    _draw_yields(panels[0], x, data)
    _draw_rates(panels[1], x, data, [capacities[index] for index in shown])
    for panel in panels:
        log_axis(panel.xaxis, x[0], x[-1])
        panel.set_xlabel("exchange rate / growth rate, m/r")
    letter_panels(panels)
    return figure, f"What exchange costs, and how it moves the best fishing to the poorer patches. {note}"


def _draw_yields(panel: Axes, x: np.ndarray, data: xr.Dataset) -> None:
    for regime, colour in (("global", BLUE), ("uniform", ORANGE)):
        draw_line(panel, x, share_of_conventional(data, regime), colour, marker=marker_for(x), label=TITLES[regime])
    limit = share_of_conventional(data, "well_mixed")
    draw_line(panel, x, limit, INK, linestyle=(0, (2, 2)), linewidth=1, label="well mixed")
    panel.set(title="yield", ylabel=SHARE, ylim=(0, 1.04))
    panel.legend(loc="best")


def _draw_rates(panel: Axes, x: np.ndarray, data: xr.Dataset, capacities: list[float]) -> None:
    for patch, capacity, colour in zip(data.patch.values, capacities, ordered_colours(len(capacities)), strict=True):
        label = f"{patch} (K = {value_text(capacity)})"
        draw_line(panel, x, data.global_rate.sel(patch=patch), colour, marker=marker_for(x), label=label)
    panel.set(title="harvest rates at the global MSY", ylabel="harvest rate (1/yr)")
    panel.legend(title="patch", loc="center left", bbox_to_anchor=(1.01, 0.5))
