"""Words and numbers on figures, and how an axis of a cube is laid along a panel: its label, scale, ticks and cells."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter, NullLocator

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TICKS = 12


def value_text(value: Any) -> str:
    """One value of an axis, as a figure shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = value.replace("_", " ")
        return textwrap.shorten(text, 40, placeholder="…") if " " in value else text
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 and value == round(value) else f"{value:.6g}"


def settings_text(settings: Mapping[str, Any]) -> str:
    """As in "species cabezon, m 0.2"."""
    return ", ".join(f"{name} {value_text(value)}" for name, value in settings.items())


def with_units(array: xr.DataArray, name: str | None = None) -> str:
    """An axis label: the variable's name as the study spells it, unless another is given."""
    units = array.attrs.get("units", "1")
    return f"{name or array.name}" + ("" if units == "1" else f" ({units})")


def wrapped(text: str, width: int = 24, lines: int = 3) -> str:
    """A name, with spaces for underscores, in lines of at most `width` characters.

    A dotted name may break after a dot: a tab stands there while the text is wrapped.
    """
    spaced = re.sub(r"\.(?=[^\W\d])", ".\t", " ".join(text.replace("_", " ").split()))
    return textwrap.fill(
        spaced, width, max_lines=lines, placeholder="…", expand_tabs=False, replace_whitespace=False
    ).replace("\t", "")


def label(array: xr.DataArray, width: int = 19) -> str:
    """An axis label in lines of `width` characters. A long name is cut short, but never its units."""
    *first, last = wrapped(str(array.name), width, 4).split("\n")
    return "\n".join([*first, textwrap.fill(with_units(array, last), width)])


def inches_below(axis: xr.DataArray) -> float:
    """The inches that long names and labels take from a panel with this along its foot."""
    longest = max(len(str(value)) for value in axis.values) if is_labelled(axis) else 0
    return 0.15 * label(axis).count("\n") + (0.05 * min(longest, 20) if longest * axis.size > 20 else 0)


def is_labelled(axis: xr.DataArray) -> bool:
    """Whether an axis holds text or true and false, rather than numbers."""
    return isinstance(axis.values[0], str | np.bool_)


def positions(axis: xr.DataArray) -> np.ndarray:
    """Where an axis's values are drawn: numbers at themselves, and labels at 0, 1, 2 and so on."""
    return np.arange(axis.size) if is_labelled(axis) else axis.values


def fit_axis(along: Axis, axis: xr.DataArray) -> None:
    """Set the ticks and the scale for values drawn at `positions`."""
    if is_labelled(axis):
        tick_by_position(along, axis)
        along.axes.set(**{f"{along.axis_name}lim": (-0.5, axis.size - 0.5)})  # type: ignore[attr-defined]
    elif looks_logarithmic(axis.values):
        fit_logarithmic(along, axis.values[0], axis.values[-1])
    else:
        along.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=axis.dtype.kind == "i"))


def make_logarithmic(axis: Axis) -> None:
    """Give an axis a log scale with plain labels. matplotlib's own need the maths parser, which the theme turns off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]

    def tick_text(value: float, position: int) -> str:
        """One notation for the whole axis."""
        low, high = sorted(axis.get_view_interval())
        power = round(math.log10(value), 9) if value > 0 else 0.5
        is_wide = low < 1e-4 or high > 1e6
        return f"10{str(int(power)).translate(_SUPERSCRIPTS)}" if is_wide and power % 1 == 0 else value_text(value)

    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_formatter(NullFormatter())


def fit_logarithmic(along: Axis, low: float, high: float) -> None:
    """Set a log scale, with ticks that suit values from `low` to `high`."""
    make_logarithmic(along)
    along.set_minor_locator(NullLocator())  # they take longer to draw than all the rest
    if high < 90 * low:  # too few powers of ten to label
        along.set_major_locator(FixedLocator([float(f"{at:.1g}") for at in np.geomspace(low, high, 7)[1::2]]))


def looks_logarithmic(values: np.ndarray) -> bool:
    """Whether ascending values span a factor of 100 or more, and crowd towards the low end."""
    return bool(values[0] > 0 and values[-1] / values[0] >= 100 and np.median(values) < values[-1] / 5)


def tick_by_position(along: Axis, axis: xr.DataArray) -> None:
    """Label the ticks at 0, 1, 2 and so on with an axis's values, or with as many as fit."""
    at = spread_out(list(range(axis.size)), _MOST_TICKS)
    texts = [wrapped(value_text(value), 20, 2) for value in axis.values[at].tolist()]
    is_tight = along.axis_name == "x" and len(texts) * (max(map(len, texts)) + 1) > 24  # type: ignore[attr-defined]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    along.set_ticks(at, texts, **slant)


def cell_edges(centres: np.ndarray, log: bool = False) -> np.ndarray:
    """The n + 1 edges of cells around n centres: half way between neighbours, and as far beyond the ends."""
    at = np.pad(np.log(centres) if log else centres, 1, "reflect", reflect_type="odd")
    middles = (at[1:] + at[:-1]) / 2
    return np.exp(middles) if log else middles


def spread_out(values: list[Any], most: int, keep: Any = None) -> list[Any]:
    """At most `most` of `values`, evenly spaced, with the ends and `keep` among them."""
    chosen = evenly_spaced(len(values), most)
    if keep in values and values.index(keep) not in chosen and chosen.size > 2:
        chosen[1 + np.abs(chosen[1:-1] - values.index(keep)).argmin()] = values.index(keep)
    return [values[index] for index in chosen]


def evenly_spaced(size: int, most: int) -> np.ndarray:
    """At most `most` indices below `size`, evenly spaced from the first to the last."""
    return np.linspace(0, size - 1, min(most, size)).round().astype(int)
