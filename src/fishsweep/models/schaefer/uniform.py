"""The uniform MSY: the best single harvest rate, with time in units of 1/r.

Under one rate e, the equilibria form a curve that is explicit in z = (1 - e - m) / sqrt(m X). With
p_i = K_i (z + sqrt(z^2 + 4 / K_i)) / 2,

    X = m (sum a_i p_i)^2,    e = 1 - m sum a_i p_i^2 / K_i.

The yield e X can have two peaks: one where light fishing lets a small rich patch fill, and one that suits
the rest. X is convex in z and e is concave, which bounds the yield between any two points of the curve.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.schaefer.bracket import MAX_STEPS, bracket_between, is_closed, narrowed
from fishsweep.models.schaefer.equilibrium import Seascape
from fishsweep.numerics.compilation import subkernel

SEARCH_DEPTH = 256
_MAX_INTERVALS = 100_000
_ONE_PEAK_RATIO = 12.0  # of capacities, up to which there is provably one peak (see the docs)
_ABOVE_ANY_PEAK = 0.51  # no peak lies above e = 1/2
_RATE_TOLERANCE = 1e-14
_YIELD_TOLERANCE = 1e-12


class Sample(NamedTuple):
    z: float
    rate: float
    biomass: float
    rate_slope: float  # de/dz, which is negative
    p_slope: float  # d(sum a p)/dz, which rises with z
    gain: float  # has the sign of the change in yield with the rate


@subkernel
def _sample(sea: Seascape, z: float) -> Sample:
    total = total_slope = squares = squares_slope = 0.0
    for i in range(sea.area.size):
        per_capacity = 1 / sea.capacity[i]
        root = math.sqrt(z * z + 4 * per_capacity)
        p = 0.5 * sea.capacity[i] * (root + z) if z > 0 else 2 / (root - z)
        term, fill = sea.area[i] * p, p * per_capacity
        slope = term / root
        total += term
        total_slope += slope
        squares += term * fill
        squares_slope += slope * fill
    exchange = sea.exchange
    rate = 1 - exchange * squares
    gain = exchange * total * squares_slope / total_slope - rate
    return Sample(z, rate, exchange * total * total, -2 * exchange * squares_slope, total_slope, gain)


@subkernel
def _z_at(sea: Seascape, rate: float, biomass: float) -> float:
    return (1 - rate - sea.exchange) / math.sqrt(sea.exchange * biomass)


@subkernel
def _peak_between(sea: Seascape, left: Sample, right: Sample) -> Sample:
    bracket = bracket_between(left.z, left.gain, right.z, right.gain)
    for _ in range(MAX_STEPS):
        peak = _sample(sea, bracket.trial)
        bracket = narrowed(bracket, peak.gain)
        if abs(peak.gain) <= _RATE_TOLERANCE or is_closed(bracket):
            return peak
    return _sample(sea, math.nan)


@subkernel
def _most_between(left: Sample, right: Sample) -> float:
    """No yield between the two is above the top of the chord of X times the tangent of e at `left`."""
    fall, rise = -left.rate_slope * (right.z - left.z), right.biomass - left.biomass
    ahead, curvature = left.rate * rise - fall * left.biomass, 2 * fall * rise
    share = 0.0 if ahead <= 0 else 1.0 if ahead >= curvature else ahead / curvature
    return (left.rate - share * fall) * (left.biomass + share * rise)


@subkernel
def _rises_with_rate(left: Sample, right: Sample) -> bool:
    """Whether the gain is positive throughout. This needs no yields, which lose digits under a tiny cap."""
    return (left.gain + left.rate) * left.p_slope > left.rate * right.p_slope and left.gain > 0


@subkernel
def best_uniform(
    sea: Seascape, mean: float, harmonic: float, cap: float, capped_biomass: float, pending: np.ndarray
) -> tuple[float, float]:
    """The best rate and its biomass, or NaNs on failure. `pending` is scratch, SEARCH_DEPTH long.

    `mean` and `harmonic` are the means of capacity; X / (1 - e) lies between them. `capped_biomass` is
    X at the cap, which matters only if that is below 1/2.
    """
    if cap < 0.5:
        left = _sample(sea, _z_at(sea, cap, capped_biomass))
        best = (cap, capped_biomass)
    else:
        high, spared = _ABOVE_ANY_PEAK, 1 - _ABOVE_ANY_PEAK
        left = _sample(sea, min(_z_at(sea, high, spared * mean), _z_at(sea, high, spared * harmonic)))
        best = (left.rate, left.biomass)
    right = _sample(sea, max(_z_at(sea, 0.0, mean), _z_at(sea, 0.0, harmonic)))
    if sea.capacity[-1] > _ONE_PEAK_RATIO * sea.capacity[0]:
        return _highest_peak(sea, left, right, best, pending)
    if left.gain >= 0:
        return best
    peak = _peak_between(sea, left, right)
    return peak.rate, peak.biomass


@subkernel
def _highest_peak(
    sea: Seascape, left: Sample, right: Sample, best: tuple[float, float], pending: np.ndarray
) -> tuple[float, float]:
    """Branch and bound from left to right. `pending` holds the right ends of the intervals yet to clear."""
    to_beat = best[0] * best[1] * (1 + _YIELD_TOLERANCE)
    depth = 0
    for _ in range(_MAX_INTERVALS):
        holds_peak = left.gain < -_YIELD_TOLERANCE and right.gain > _YIELD_TOLERANCE
        if holds_peak or (_most_between(left, right) > to_beat and not _rises_with_rate(left, right)):
            if depth == pending.size:
                break
            pending[depth] = right.z
            depth += 1
            right = _peak_between(sea, left, right) if holds_peak else _sample(sea, 0.5 * (left.z + right.z))
            if math.isnan(right.z):
                break
            # A peak wins a near tie with a mere sample, whose rate would be right to only half the digits.
            score = right.rate * right.biomass * (1 + _YIELD_TOLERANCE * (2 if holds_peak else 0.5))
            if score > to_beat:
                best, to_beat = (right.rate, right.biomass), score
        elif depth == 0:
            return best
        else:
            depth -= 1
            left, right = right, _sample(sea, pending[depth])
    return math.nan, math.nan
