"""Beyond the paper: yields, harvest rates and overestimates against m / r, from isolated patches to well mixed."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch

from fishsweep.analysis.scenarios import usual_scenario, within
from fishsweep.analysis.settings import axis_or_setting, setting
from fishsweep.models.schaefer.analysis.ratios import (
    CAUSE,
    EXCHANGE,
    GROWTH,
    RATIO,
    Regime,
    listed_capacities,
    recovers_conventional,
    share_of_conventional,
)
from fishsweep.models.schaefer.figures.panels import (
    NOT_TWO_PATCHES,
    SHARE,
    TITLES,
    log_axis,
    marker_for,
    round_levels,
    settings_note,
    shown_part,
)
from fishsweep.plots.axes import cell_edges, spread_out, value_text
from fishsweep.plots.colours import BLUE, INK, ORANGE, SKY, ordered_colours
from fishsweep.plots.drawing import Drawn
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure

_REGIME_COLOURS: dict[Regime, Any] = {"global": BLUE, "uniform": ORANGE}
_MOST_PATCHES = 6
_CONTOURS = (1.01, 1.1, 1.5, 2, 3, 5, 10, 20, 100, 1000)
_FEWEST_FOR_CONTOURS = 10


def draw_yields_and_rates(cube: xr.Dataset) -> Drawn:
    """The figure msy_by_exchange, for any number of patches."""
    if (varied := _along_exchange(cube)) is None:
        return "the grid does not have two or more values of m / r above 0"
    cube, axis = varied
    data = shown_part(cube, [axis])
    capacities = listed_capacities(data)
    if capacities is None:
        capacities = [setting(data, "capacity") / setting(data, RATIO), setting(data, "capacity")]
    shown = spread_out(np.argsort(capacities, kind="stable").tolist(), _MOST_PATCHES)
    data = data.isel(patch=shown).compute()
    x = _relative_exchange(data)
    note = f"{CAUSE} {settings_note(data)}"
    if len(shown) < len(capacities):
        note += f" {len(shown)} of the patches are shown, from the poorest to the richest."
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
    for regime, colour in _REGIME_COLOURS.items():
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


def draw_overestimate_map(cube: xr.Dataset) -> Drawn:
    """The overestimate over m / r and the K ratio, and where a rate for each patch removes it."""
    if listed_capacities(cube):
        return NOT_TWO_PATCHES
    if (varied := _along_exchange(cube)) is None or cube.sizes.get(RATIO, 1) < 2:
        return f"the grid does not vary both {RATIO} and m / r (above 0)"
    cube, axis = varied
    data = shown_part(cube, [axis, RATIO]).drop_dims("patch").transpose(RATIO, axis).compute()
    x, y = _relative_exchange(data), data[RATIO].values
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
    edges = cell_edges(x, log=True), cell_edges(y, log=True)
    panel.pcolormesh(*edges, cells, cmap=ListedColormap([SKY]), vmin=0, vmax=1, rasterized=True)
    key = Patch(color=SKY, label="exactly 1")
    panel.legend(handles=[key], loc="upper left", frameon=True, framealpha=1, edgecolor="none", handlelength=1)


def _along_exchange(cube: xr.Dataset) -> tuple[xr.Dataset, str] | None:
    """The cube along the axis that varies m / r, by ascending positive m / r, and that axis. None if there is none."""
    if EXCHANGE in cube.dims and np.count_nonzero(cube[EXCHANGE]) > 1:
        return cube.isel({EXCHANGE: slice(int(cube[EXCHANGE][0] == 0), None)}), EXCHANGE
    if cube.sizes.get(GROWTH, 1) > 1 and setting(within(cube, usual_scenario(cube)), EXCHANGE) > 0:
        return cube.isel({GROWTH: slice(None, None, -1)}), GROWTH
    return None


def _relative_exchange(data: xr.Dataset) -> np.ndarray:
    return (axis_or_setting(data, EXCHANGE) / axis_or_setting(data, GROWTH)).values
