"""Numbers as a reader wants them: few digits, and none that mislead."""

import math
from collections.abc import Sequence

DIGITS = 4
_MOST_DECIMALS = 6
_PLAIN = (1e-4, 1e12)  # beyond these, powers of ten


def rounded(value: float, digits: int = DIGITS) -> str:
    """To significant digits, but with the whole part intact."""
    if value and not _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return f"{value:.{digits}g}".replace("-", "−")
    text = _fixed(value, _decimals(value, digits), abs(value))
    return text.rstrip("0").rstrip(".") if "." in text else text


def aligned(values: Sequence[float]) -> list[str]:
    """With the same decimals throughout, unless that would leave the smallest with under three digits."""
    sizes = [abs(value) for value in values if value]
    if not sizes or not all(_PLAIN[0] <= size < _PLAIN[1] for size in sizes):
        return [rounded(value) for value in values]
    decimals = max(_decimals(max(sizes), DIGITS), _decimals(min(sizes), DIGITS - 1))
    while decimals and all(round(size, decimals) == round(size, decimals - 1) for size in sizes):
        decimals -= 1
    if decimals > min(_MOST_DECIMALS, _decimals(max(sizes), DIGITS) + 2):
        return [rounded(value) for value in values]
    return [_fixed(value, decimals, max(sizes)) for value in values]


def distinct(values: Sequence[float]) -> list[str]:
    """For the values of a parameter, which must not be rounded into one another."""
    for digits in range(6, 13):
        texts = [rounded(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def _fixed(value: float, decimals: int, largest: float) -> str:
    separator = "," if largest >= 10_000 else ""  # a year has none
    return f"{value + 0.0:{separator}.{decimals}f}".replace("-", "−")
