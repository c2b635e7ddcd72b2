"""Words and numbers on figures."""

import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter


def value_text(value: Any) -> str:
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
    axis.set_major_formatter(FuncFormatter(lambda value, _: value_text(value)))
    axis.set_minor_formatter(NullFormatter())
