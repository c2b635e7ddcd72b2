"""The panels of the generic figures: curves along an axis, a heat map, and a cloud of sampled points."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from fishsweep.analysis.estimators import bin_count, equal_bins
from fishsweep.analysis.intervals import mean_estimate
from fishsweep.plots.curves import draw_band
from fishsweep.plots.labels import make_logarithmic, value_text, with_units
from fishsweep.plots.theme import BLUE, FAINT, INK, axis_colours, ordered_colours
from fishsweep.plots.views import spread_out

MOST_CELLS = 500  # along a side of a heat map
MOST_DOTS = 1500
_MOST_MARKERS, _MOST_TICKS, _FEW = 30, 12, 7


def wrapped(text: str, width: int = 24, lines: int = 3) -> str:
    """A dotted name may break after a dot: a tab stands there while the text is wrapped."""
    spaced = re.sub(r"\.(?=[^\W\d])", ".\t", " ".join(text.replace("_", " ").split()))
    return textwrap.fill(
        spaced, width, max_lines=lines, placeholder="…", expand_tabs=False, replace_whitespace=False
    ).replace("\t", "")


def label(array: xr.DataArray, width: int = 19) -> str:
    """A long name is cut short, but never its units."""
    *first, last = wrapped(str(array.name), width, 4).split("\n")
    return "\n".join([*first, textwrap.fill(with_units(array, last), width)])


def room_below(axis: xr.DataArray) -> float:
    """The inches that long names and labels take from a panel with this along its foot."""
    longest = max(len(str(value)) for value in axis.values) if is_labelled(axis) else 0
    return 0.15 * label(axis).count("\n") + (0.05 * min(longest, 20) if longest * axis.size > 20 else 0)


def is_labelled(axis: xr.DataArray) -> bool:
    return isinstance(axis.values[0], str | np.bool_)


def hue_colours(cube: xr.Dataset, hue: str | None, values: Sequence[Any]) -> dict[Any, Any]:
    if hue is None:
        return {None: BLUE}
    if is_labelled(cube[hue]):
        colours = axis_colours(cube, hue)
        return {value: colours[value] for value in values}
    return dict(zip(values, ordered_colours(len(values)), strict=True))


def add_legend(panel: Axes, hue: xr.DataArray, colours: Mapping[Any, Any]) -> None:
    handles = [Line2D([], [], color=colour, marker="o") for colour in colours.values()]
    texts = [wrapped(value_text(value), 20, 2) for value in colours]
    panel.legend(handles, texts, title=label(hue, 18), loc="upper left", bbox_to_anchor=(1.02, 1), alignment="left")


def positions(axis: xr.DataArray) -> np.ndarray:
    return np.arange(axis.size) if is_labelled(axis) else axis.values


def fit_axis(along: Axis, axis: xr.DataArray) -> None:
    """Ticks and a scale for values drawn at `positions`."""
    if is_labelled(axis):
        _tick_by_position(along, axis)
        along.axes.set(**{f"{along.axis_name}lim": (-0.5, axis.size - 0.5)})  # type: ignore[attr-defined]
    elif _looks_logarithmic(axis.values):
        _make_logarithmic(along, axis.values[0], axis.values[-1])
    else:
        along.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=axis.dtype.kind == "i"))


def _make_logarithmic(along: Axis, low: float, high: float) -> None:
    make_logarithmic(along)
    along.set_minor_locator(NullLocator())  # they take longer to draw than all the rest
    if high < 90 * low:  # too few powers of ten to label
        along.set_major_locator(FixedLocator([float(f"{at:.1g}") for at in np.geomspace(low, high, 7)[1::2]]))


def _looks_logarithmic(values: np.ndarray) -> bool:
    return bool(values[0] > 0 and values[-1] / values[0] >= 100 and np.median(values) < values[-1] / 5)


def _tick_by_position(along: Axis, axis: xr.DataArray) -> None:
    at = spread_out(list(range(axis.size)), _MOST_TICKS)
    texts = [wrapped(value_text(value), 20, 2) for value in axis.values[at].tolist()]
    is_tight = along.axis_name == "x" and len(texts) * (max(map(len, texts)) + 1) > 24  # type: ignore[attr-defined]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    along.set_ticks(at, texts, **slant)


def draw_curves(panel: Axes, draws: xr.DataArray, x: str, hue: str | None, colours: Mapping[Any, Any]) -> None:
    """Means over `replicate`, with their intervals. A NaN leaves a gap."""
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
    return 0.5 * ((number + 0.5) / count - 0.5)


def draw_heat_map(panel: Axes, values: xr.DataArray, x: str, y: str, limits: tuple[float, float]) -> QuadMesh:
    """Short axes get a cell and a tick for each value, and long ones are drawn to scale. NaN is grey."""
    edges = []
    for along, axis in ((panel.xaxis, values[x]), (panel.yaxis, values[y])):
        if is_labelled(axis) or axis.size <= _FEW:
            edges.append(np.arange(axis.size + 1) - 0.5)
            _tick_by_position(along, axis)
        else:
            edges.append(cell_edges(axis.values, log=_looks_logarithmic(axis.values)))
            fit_axis(along, axis)
    panel.set_facecolor(FAINT)
    cells = values.transpose(y, x).values
    return panel.pcolormesh(*edges, cells, cmap="viridis", vmin=limits[0], vmax=limits[1], rasterized=True)


def cell_edges(centres: np.ndarray, log: bool = False) -> np.ndarray:
    """Half way between neighbours, and as far beyond the ends."""
    at = np.pad(np.log(centres) if log else centres, 1, "reflect", reflect_type="odd")
    middles = (at[1:] + at[:-1]) / 2
    return np.exp(middles) if log else middles


def draw_cloud(panel: Axes, x: np.ndarray, y: np.ndarray, log: bool, colour: Any = BLUE, line: Any = INK) -> None:
    """Points, and their means in bins of x. Rows with no value are ticks along the foot."""
    known = np.isfinite(y)
    shown = slice(MOST_DOTS)
    opacity = float(np.clip(12 / np.sqrt(y[shown].size) - 0.1, 0.2, 0.7))
    panel.plot(x[shown], y[shown], ".", color=colour, alpha=opacity, markersize=4, markeredgewidth=0, rasterized=True)
    if (lost := x[~known][shown]).size:
        foot = panel.get_xaxis_transform()
        panel.plot(lost, np.full(lost.size, 0.02), "|", color=line, alpha=0.4, transform=foot, rasterized=True)
    if known.any():
        levels, bins = np.unique(x[known], return_inverse=True)
        if levels.size > min(_FEW, known.sum() / 2):
            bins = equal_bins(x[known], min(bin_count(known.sum() // 2), 16))
        counts = np.bincount(bins)
        at, means = (np.bincount(bins, each[known])[counts > 0] / counts[counts > 0] for each in (x, y))
        panel.plot(at, means, color=line, marker="o", markersize=2.5)
    if log and x.max() > 2 * x.min():
        _make_logarithmic(panel.xaxis, x.min(), x.max())
    else:
        panel.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], integer=x.dtype.kind == "i"))
    panel.locator_params(axis="y", nbins=4)
