"""Words and numbers on figures."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return (
            textwrap.shorten(value.replace("_", " "), 40, placeholder="…") if " " in value else value.replace("_", " ")
        )
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 and value == round(value) else f"{value:.6g}"


def settings_text(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value_text(value)}" for name, value in settings.items())


def with_units(array: xr.DataArray, name: str | None = None) -> str:
    """An axis label: the variable's name as the study spells it, unless another is given."""
    units = array.attrs.get("units", "1")
    return f"{name or array.name}" + ("" if units == "1" else f" ({units})")


def make_logarithmic(axis: Axis) -> None:
    """matplotlib's own labels for a log axis need the maths parser, which the theme turns off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]

    def label(value: float, position: int) -> str:
        """One notation for the whole axis."""
        low, high = sorted(axis.get_view_interval())
        power = round(math.log10(value), 9) if value > 0 else 0.5
        is_wide = low < 1e-4 or high > 1e6
        return f"10{str(int(power)).translate(_SUPERSCRIPTS)}" if is_wide and power % 1 == 0 else value_text(value)

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())
