"""Lay an axis of a cube along a panel: its label, its scale, its ticks and its cells."""

import re
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from fishsweep.plots.labels import make_logarithmic, value_text, with_units
from fishsweep.plots.views import spread_out

_MOST_TICKS = 12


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


def positions(axis: xr.DataArray) -> np.ndarray:
    return np.arange(axis.size) if is_labelled(axis) else axis.values


def fit_axis(along: Axis, axis: xr.DataArray) -> None:
    """Ticks and a scale for values drawn at `positions`."""
    if is_labelled(axis):
        tick_by_position(along, axis)
        along.axes.set(**{f"{along.axis_name}lim": (-0.5, axis.size - 0.5)})  # type: ignore[attr-defined]
    elif looks_logarithmic(axis.values):
        fit_logarithmic(along, axis.values[0], axis.values[-1])
    else:
        along.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=axis.dtype.kind == "i"))


def fit_logarithmic(along: Axis, low: float, high: float) -> None:
    make_logarithmic(along)
    along.set_minor_locator(NullLocator())  # they take longer to draw than all the rest
    if high < 90 * low:  # too few powers of ten to label
        along.set_major_locator(FixedLocator([float(f"{at:.1g}") for at in np.geomspace(low, high, 7)[1::2]]))


def looks_logarithmic(values: np.ndarray) -> bool:
    return bool(values[0] > 0 and values[-1] / values[0] >= 100 and np.median(values) < values[-1] / 5)


def tick_by_position(along: Axis, axis: xr.DataArray) -> None:
    at = spread_out(list(range(axis.size)), _MOST_TICKS)
    texts = [wrapped(value_text(value), 20, 2) for value in axis.values[at].tolist()]
    is_tight = along.axis_name == "x" and len(texts) * (max(map(len, texts)) + 1) > 24  # type: ignore[attr-defined]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    along.set_ticks(at, texts, **slant)


def cell_edges(centres: np.ndarray, log: bool = False) -> np.ndarray:
    """Half way between neighbours, and as far beyond the ends."""
    at = np.pad(np.log(centres) if log else centres, 1, "reflect", reflect_type="odd")
    middles = (at[1:] + at[:-1]) / 2
    return np.exp(middles) if log else middles
