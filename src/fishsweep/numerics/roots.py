"""Chandrupatla's method for the root of a function of one variable, for use inside kernels.

The caller evaluates the function, and so keeps whatever else an evaluation gives:

    bracket = bracket_between(a, f(a), b, f(b))
    for _ in range(MAX_STEPS):
        value = f(bracket.trial)
        bracket = narrowed(bracket, value)
        if abs(value) <= tolerance or is_closed(bracket):
            return bracket.latest
"""

from typing import NamedTuple

from fishsweep.numerics.compilation import subkernel

MAX_STEPS = 300
_ROUNDING = 2.0**-51


class Bracket(NamedTuple):
    """The latest trial and an earlier one, with values of opposite sign, and where to try next."""

    latest: float
    latest_value: float
    opposite: float
    opposite_value: float
    trial: float


@subkernel
def bracket_between(one: float, one_value: float, other: float, other_value: float) -> Bracket:
    """The first bracket, from two points whose values differ in sign. Its trial is by linear interpolation."""
    share = min(max(one_value / (one_value - other_value), 0.01), 0.99)
    return Bracket(one, one_value, other, other_value, one + share * (other - one))


@subkernel
def narrowed(bracket: Bracket, value: float) -> Bracket:
    """The next bracket, given the function's `value` at `bracket.trial`.

    Its trial is by inverse quadratic interpolation where that is safe, and by bisection elsewhere.
    """
    dropped, dropped_value, other, other_value, latest = bracket
    if (value > 0) != (dropped_value > 0):
        dropped, dropped_value, other, other_value = other, other_value, dropped, dropped_value
    place = (latest - other) / (dropped - other)
    height = (value - other_value) / (dropped_value - other_value)
    share = 0.5
    if height * height < place and (1 - height) * (1 - height) < 1 - place:
        towards_other = dropped_value / (other_value - value)
        towards_dropped = other_value / (dropped_value - value) * (dropped - latest) / (other - latest)
        share = value * (towards_dropped - towards_other) / (dropped_value - other_value)
        least = min(_ROUNDING * abs(latest / (other - latest)), 0.5)
        share = min(max(share, least), 1 - max(least, _ROUNDING))
    return Bracket(latest, value, other, other_value, latest + share * (other - latest))


@subkernel
def is_closed(bracket: Bracket) -> bool:
    """Whether the two ends differ by no more than rounding."""
    return abs(bracket.latest - bracket.opposite) <= 2 * _ROUNDING * abs(bracket.latest)
