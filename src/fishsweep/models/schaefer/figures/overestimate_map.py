"""The overestimate over m / r and the K ratio, and where a rate for each patch removes it."""

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch

from fishsweep.analysis.settings import axis_or_setting
from fishsweep.models.schaefer.figures.panels import (
    NOT_TWO_PATCHES,
    TITLES,
    held,
    log_axis,
    relative_exchange,
    round_levels,
    settings_note,
)
from fishsweep.models.schaefer.ratios import (
    CAUSE,
    EXCHANGE,
    GROWTH,
    RATIO,
    listed_capacities,
    recovers_conventional,
    share_of_conventional,
)
from fishsweep.plots.axes import cell_edges, value_text
from fishsweep.plots.colours import INK, SKY
from fishsweep.plots.drawing import Drawn
from fishsweep.plots.theme import letter_panels, new_figure

_CONTOURS = (1.01, 1.1, 1.5, 2, 3, 5, 10, 20, 100, 1000)
_FEWEST_FOR_CONTOURS = 10


def draw(cube: xr.Dataset) -> Drawn:
    if listed_capacities(cube):
        return NOT_TWO_PATCHES
    if (varied := relative_exchange(cube)) is None or cube.sizes.get(RATIO, 1) < 2:
        return f"the grid does not vary both {RATIO} and m / r (above 0)"
    cube, axis = varied
    data = held(cube, [axis, RATIO]).drop_dims("patch").transpose(RATIO, axis).compute()
    x, y = (axis_or_setting(data, EXCHANGE) / axis_or_setting(data, GROWTH)).values, data[RATIO].values
    overestimates = {regime: 1 / share_of_conventional(data, regime).values for regime in TITLES}
    scale = LogNorm(1, np.nanmax(overestimates["uniform"], initial=1.01))
    recovered = recovers_conventional(data).values

    blue = "Blue: rates between 0 and the cap hold both patches at half their capacity, and no yield is lost. "
    note = f"{blue if recovered.any() else ''}{CAUSE} {settings_note(data)}"
    figure = new_figure(3.5, "How far the conventional MSY overstates the yield of two patches", note)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, (regime, overestimate) in zip(panels, overestimates.items(), strict=True):
        mesh = _draw_overestimate(panel, x, y, overestimate, scale)
        panel.set(title=TITLES[regime], xlabel="exchange rate / growth rate, m/r")
    panels[0].set_ylabel("ratio of capacities, K2/K1")
    if recovered.any():
        _mark_recovered(panels[1], x, y, recovered)
    bar = figure.colorbar(mesh, ax=panels, label="conventional MSY / spatial MSY", pad=0.02)
    levels = round_levels(1, float(scale.vmax or 1))
    bar.set_ticks(levels, labels=[value_text(level) for level in levels])
    bar.minorticks_off()
    letter_panels(panels)
    return figure, f"Beyond the paper: the overestimate under each regime. {note}"


def _draw_overestimate(panel: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, scale: LogNorm) -> QuadMesh:
    colours = sns.color_palette("rocket_r", as_cmap=True)
    mesh = panel.pcolormesh(
        cell_edges(x, log=True), cell_edges(y, log=True), values, norm=scale, cmap=colours, rasterized=True
    )
    log_axis(panel.xaxis, x[0], x[-1])
    log_axis(panel.yaxis, y[0], y[-1])
    panel.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    levels = [level for level in _CONTOURS if (values < level).any() and (values > level).any()]
    if levels and min(values.shape) >= _FEWEST_FOR_CONTOURS:
        inks = [INK if scale(level) < 0.45 else "white" for level in levels]
        lines = panel.contour(x, y, values, levels, colors=inks, linewidths=0.6)
        for label in panel.clabel(lines, fmt=value_text, fontsize=7):
            label.set_clip_on(False)
    return mesh


def _mark_recovered(panel: Axes, x: np.ndarray, y: np.ndarray, recovered: np.ndarray) -> None:
    cells = np.where(recovered, 1.0, np.nan)
    panel.pcolormesh(
        cell_edges(x, log=True),
        cell_edges(y, log=True),
        cells,
        cmap=ListedColormap([SKY]),
        vmin=0,
        vmax=1,
        rasterized=True,
    )
    key = Patch(color=SKY, label="exactly 1")
    panel.legend(handles=[key], loc="upper left", frameon=True, framealpha=1, edgecolor="none", handlelength=1)
