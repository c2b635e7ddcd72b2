"""Panels that figures share: curves with confidence bands, a heat map, and a scatter of sampled points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.sensitivity import bin_count, equal_bins
from fishsweep.plots.axes import (
    cell_edges,
    fit_axis,
    fit_logarithmic,
    is_labelled,
    label,
    looks_logarithmic,
    positions,
    tick_by_position,
    value_text,
    wrapped,
)
from fishsweep.plots.colours import BLUE, FAINT, INK

MOST_CELLS = 500  # along a side of a heat map
MOST_DOTS = 1500
_MOST_MARKERS, _FEW = 30, 7


def draw_estimate(panel: Axes, x: Any, summary: xr.Dataset, name: str, color: Any, **style: Any) -> None:
    """Draw the summary's NAME_mean, between NAME_low and NAME_high, against `x`."""
    order = np.argsort(np.asarray(x), kind="stable")
    x = np.asarray(x)[order]
    mean, low, high = (summary[f"{name}_{end}"].values[order] for end in ("mean", "low", "high"))
    draw_band(panel, x, low, high, color)
    draw_line(panel, x, mean, color, **style)


def draw_band(panel: Axes, x: Any, low: Any, high: Any, color: Any) -> None:
    """Shade an interval from `low` to `high`."""
    panel.fill_between(x, low, high, color=color, alpha=0.16, linewidth=0)


def draw_line(panel: Axes, x: Any, y: Any, color: Any, **style: Any) -> None:
    """Draw a line in which a NaN leaves a gap. seaborn alone would join the line across it."""
    x, y = np.asarray(x), np.asarray(y, float)
    label = style.pop("label", None)
    if np.isfinite(y).any():
        segment = np.cumsum(~np.isfinite(y))
        sns.lineplot(x=x, y=y, units=segment, estimator=None, sort=False, color=color, legend=False, ax=panel, **style)
    if label is not None:
        panel.add_line(Line2D([], [], color=color, label=label, **style))


def add_legend(panel: Axes, hue: xr.DataArray, colours: Mapping[Any, Any]) -> None:
    """Add a legend of the colour of each value of `hue`, to the right of the panel."""
    handles = [Line2D([], [], color=colour, marker="o") for colour in colours.values()]
    texts = [wrapped(value_text(value), 20, 2) for value in colours]
    panel.legend(handles, texts, title=label(hue, 18), loc="upper left", bbox_to_anchor=(1.02, 1), alignment="left")


def draw_curves(panel: Axes, draws: xr.DataArray, x: str, hue: str | None, colours: Mapping[Any, Any]) -> None:
    """Draw means over `replicate` against `x` with their intervals, one curve for each colour. A NaN leaves a gap."""
    axis, estimate = draws[x], mean_estimate(draws)
    for number, (value, colour) in enumerate(colours.items()):
        mean, low, high = (each.sel({hue: value} if hue else {}).values for each in estimate)
        if is_labelled(axis):
            at = positions(axis) + dodge(number, len(colours))
            panel.vlines(at, low, high, color=colour)
            panel.plot(at, mean, "o", color=colour)
            continue
        if np.isfinite(low).any():
            draw_band(panel, axis.values, low, high, colour)
        known = np.pad(np.isfinite(mean), 1)
        marked = known[1:-1] & (~(known[:-2] | known[2:]) | (axis.size <= _MOST_MARKERS))
        panel.plot(axis.values, mean, color=colour, marker="o", markersize=3, markevery=marked.tolist())
    fit_axis(panel.xaxis, axis)
    panel.locator_params(axis="y", nbins=5)


def dodge(number: int, count: int) -> float:
    """The offset of one of `count` series along an axis of labels, so that their marks do not overlap."""
    return 0.5 * ((number + 0.5) / count - 0.5)


def draw_heat_map(panel: Axes, values: xr.DataArray, x: str, y: str, limits: tuple[float, float]) -> QuadMesh:
    """Draw values by (y, x), coloured between `limits`, and return the mesh for a colour bar. NaN is grey.

    Short axes get a cell and a tick for each value, and long ones are drawn to scale.
    """
    edges = []
    for along, axis in ((panel.xaxis, values[x]), (panel.yaxis, values[y])):
        if is_labelled(axis) or axis.size <= _FEW:
            edges.append(np.arange(axis.size + 1) - 0.5)
            tick_by_position(along, axis)
        else:
            edges.append(cell_edges(axis.values, log=looks_logarithmic(axis.values)))
            fit_axis(along, axis)
    panel.set_facecolor(FAINT)
    cells = values.transpose(y, x).values
    return panel.pcolormesh(*edges, cells, cmap="viridis", vmin=limits[0], vmax=limits[1], rasterized=True)


def draw_sample_points(
    panel: Axes, x: np.ndarray, y: np.ndarray, log: bool, colour: Any = BLUE, line: Any = INK
) -> None:
    """Draw a sample's rows, and their means in bins of x. Rows with no value are ticks along the bottom."""
    known = np.isfinite(y)
    shown = slice(MOST_DOTS)
    opacity = float(np.clip(12 / np.sqrt(y[shown].size) - 0.1, 0.2, 0.7))
    panel.plot(x[shown], y[shown], ".", color=colour, alpha=opacity, markersize=4, markeredgewidth=0, rasterized=True)
    if (lost := x[~known][shown]).size:
        bottom = panel.get_xaxis_transform()
        panel.plot(lost, np.full(lost.size, 0.02), "|", color=line, alpha=0.4, transform=bottom, rasterized=True)
    if known.any():
        levels, bins = np.unique(x[known], return_inverse=True)
        if levels.size > min(_FEW, known.sum() / 2):
            bins = equal_bins(x[known], min(bin_count(known.sum() // 2), 16))
        counts = np.bincount(bins)
        at, means = (np.bincount(bins, each[known])[counts > 0] / counts[counts > 0] for each in (x, y))
        panel.plot(at, means, color=line, marker="o", markersize=2.5)
    if log and x.max() > 2 * x.min():
        fit_logarithmic(panel.xaxis, x.min(), x.max())
    else:
        panel.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], integer=x.dtype.kind == "i"))
    panel.locator_params(axis="y", nbins=4)
