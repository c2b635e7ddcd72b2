"""Numbers, lists and sentences for findings, notes and messages. It loads no numerical library."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

# What a test of a claim can find. The report reads these back, and must not import pandas for them.
VERDICTS = HOLDS, MOSTLY, FAILS, NOT_TESTED = "holds", "mostly", "fails", "not tested"
QUALITATIVE = "verdicts are qualitative"  # in the caveat of a model whose paper's inputs are not available


def number(value: Any, digits: int = 4) -> str:
    """A statistic of any output, to significant digits, but with all those before the point from 1,000 on."""
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def amount(value: Any) -> str:
    """A model's result, to three digits or all those before the point."""
    value = float(value)
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value + 0.0:.3g}").replace("-", "−", value < 0)


def with_unit(text: str, array: "xr.DataArray") -> str:
    """`text` and then the array's unit, if it has one."""
    units = array.attrs.get("units", "1")
    return text if units in ("", "1") else f"{text} {units}"


def span(low: float, high: float, array: "xr.DataArray") -> str:
    """ "low to high" in the array's unit, with as many digits as it takes to tell the ends apart."""
    for text in (number, lambda value: f"{value:.8g}", lambda value: f"{value:.13g}"):
        if text(low) != text(high):
            return with_unit(f"{text(low)} to {text(high)}", array)
    return with_unit(number(low), array)


def percent(part: float) -> str:
    """A fraction as a whole percentage. Rounding never makes "all" or "none" of something that is not."""
    if 1e-9 < part < 0.005:
        return "under 1%"
    return "over 99%" if _is_nearly_all(part) else f"{part:.0%}"


def signed_percent(change: Any) -> str:
    """A relative change as a percentage with its sign, and with a decimal below 10%."""
    change = float(change)
    if math.isnan(change):
        return "n/a"
    digits = 1 if abs(change) < 0.0995 else 0
    return "0%" if abs(change) < 5e-4 else f"{100 * change:+,.{digits}f}%".replace("-", "−")


def share(part: Any) -> str:
    """A fraction as a percentage, to the precision of `signed_percent`. Rounding never makes it 100%."""
    return "over 99%" if _is_nearly_all(float(part)) else signed_percent(part).removeprefix("+")


def _is_nearly_all(part: float) -> bool:
    return 0.995 <= part < 1 - 1e-9


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in "1 sweep" or "1,200 sweeps"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def joined(parts: Iterable[str]) -> str:
    """As in "a, b and c"."""
    every = list(parts)
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def listed(names: Sequence[str], most: int = 5) -> str:
    """As in "a, b and 7 more": joined, with the tail of a long list counted instead."""
    return joined([*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names)


def named_values(settings: Mapping[Any, Any]) -> str:
    """As in "species cod, fine 10,000"."""

    def written(value: Any) -> str:
        if isinstance(value, str | bool):
            return str(value)
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 and value % 1 == 0 else f"{value:g}"

    return ", ".join(f"{name} {written(value)}" for name, value in settings.items())


def sentences(*parts: str) -> str:
    """The parts that are not empty, as one text."""
    return " ".join(filter(None, parts))
