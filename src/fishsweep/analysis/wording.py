"""Numbers and lists in findings and notes."""

from collections.abc import Sequence
from typing import Any

import xarray as xr


def number(value: Any, digits: int = 4) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def with_unit(text: str, array: xr.DataArray) -> str:
    units = array.attrs.get("units", "1")
    return text if units in ("", "1") else f"{text} {units}"


def span(low: float, high: float, array: xr.DataArray) -> str:
    """With as many digits as it takes to tell the ends apart."""
    for text in (number, lambda value: f"{value:.8g}", lambda value: f"{value:.13g}"):
        if text(low) != text(high):
            return with_unit(f"{text(low)} to {text(high)}", array)
    return with_unit(number(low), array)


def percent(share: float) -> str:
    """Rounding never makes "all" or "none" of something that is not."""
    if 1e-9 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
