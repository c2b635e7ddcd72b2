"""The equilibrium of patches that exchange fish, with time in units of 1/r.

Patch i has density u and fill f = u / K. With X the mean density and n = m X / u the arrivals per
resident, it is at rest when

    f - n = 1 - e - m,    f n = m X / K,

a quadratic. That leaves one unknown, X = sum a u, for any number of patches.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import inlined, subkernel

_TOLERANCE = 2e-14
_EXTINCT = 1e-20  # of the poorest patch's capacity
_MAX_STEPS = 200


class Seascape(NamedTuple):
    """Patches in order of capacity, poorest first."""

    area: np.ndarray
    capacity: np.ndarray
    exchange: float  # m / r


class Rule(NamedTuple):
    """Fish patch `pivot` at `rate`, and hold poorer patches at its fill as far as `cap` allows."""

    pivot: int
    rate: float
    cap: float
    richer_rate: float  # of every patch richer than the pivot


class Equilibrium(NamedTuple):
    biomass: float  # 0 if the stock dies out, and NaN if the solver fails
    gain: float  # has the sign of the change in yield with the pivot's rate


@inlined
def _fill_and_arrivals(crowding: float, rate: float, exchange: float) -> tuple[float, float]:
    """`crowding` is X / K. The smaller root comes from the product, since a difference would cancel."""
    growth, product = 1 - rate - exchange, exchange * crowding
    larger = 0.5 * (abs(growth) + math.sqrt(growth * growth + 4 * product))
    smaller = product / larger
    return (larger, smaller) if growth > 0 else (smaller, larger)


@subkernel
def settle(sea: Seascape, rule: Rule, start: float, rates: np.ndarray, biomass: np.ndarray) -> Equilibrium:
    """Fill `rates` and `biomass` by patch. `start` is a positive guess at the total biomass.

    X / sum(a u) rises with X, and is linear in it both for isolated and for well-mixed patches. So
    Newton's method is applied to that, inside a bracket because the cap makes kinks.
    """
    exchange, pivot_capacity = sea.exchange, sea.capacity[rule.pivot]
    extinct = _EXTINCT * sea.capacity[0]
    low, high, total = 0.0, 2 * sea.capacity[-1], start
    for _ in range(_MAX_STEPS):
        aim, pivot_arrivals = _fill_and_arrivals(total / pivot_capacity, rule.rate, exchange)
        pivot_response = aim / (aim + pivot_arrivals)
        per_total = 1 / total
        surplus = shares = slope = gain = 0.0
        for i in range(sea.area.size):
            area, capacity = sea.area[i], sea.capacity[i]
            per_capacity = 1 / capacity
            crowding = total * per_capacity
            wanted = rule.rate + pivot_arrivals * (pivot_capacity - capacity) * per_capacity
            held = capacity <= pivot_capacity and wanted <= rule.cap
            if held:
                rate, fill, arrivals = wanted, aim, pivot_arrivals * pivot_capacity * per_capacity
            else:
                rate = rule.richer_rate if capacity > pivot_capacity else rule.cap
                fill, arrivals = _fill_and_arrivals(crowding, rate, exchange)
            rates[i], biomass[i] = rate, area * capacity * fill
            share, response = biomass[i] * per_total, fill / (fill + arrivals)
            # a (u / X - 1), in a form that keeps its digits when fast exchange makes it tiny.
            surplus += area * (1 - rate - crowding) / (crowding + arrivals)
            shares += share
            slope += share * (pivot_response if held else response)
            gain += response * (aim * share + exchange * area)
        step = surplus * shares / slope
        if abs(step) <= _TOLERANCE or high - low <= _TOLERANCE * total:
            return Equilibrium(total, gain - 0.5)
        if surplus > 0:
            low = total
        elif total <= extinct:
            for i in range(sea.area.size):
                biomass[i] = 0.0
            return Equilibrium(0.0, -0.5)
        else:
            high = total
        total += total * step
        if not low < total < high:
            total = math.sqrt(low * high) if low > 0 else extinct
    return Equilibrium(math.nan, math.nan)
