"""The equilibrium of patches that exchange fish. Time is in units of 1/r, so all rates are multiples of r.

Patch i has density u = x / a and relative density f = u / K. With X the total biomass per unit area, and
n = m X / u the immigrants per resident, the patch is at equilibrium when

    f - n = 1 - e - m,    f n = m X / K,

which is a quadratic in f. That leaves one unknown, X = sum a u, for any number of patches.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import inlined, subkernel

_TOLERANCE = 2e-14
_EXTINCT = 1e-20  # biomass, as a share of the poorest patch's capacity
_MAX_STEPS = 200


class PatchyStock(NamedTuple):
    """A stock in patches, which are in order of capacity, the poorest first."""

    area: np.ndarray  # shares of the whole area
    capacity: np.ndarray  # biomass/area
    exchange: float  # m / r


class RateRule(NamedTuple):
    """Sets every patch's harvest rate from that of one, the marginal patch. The best rates have this form.

    Each poorer patch is fished down to the marginal patch's relative density, as far as `cap` allows.
    """

    marginal_patch: int
    rate: float  # of the marginal patch
    cap: float
    richer_rate: float  # of every patch that is richer


class PatchEquilibrium(NamedTuple):
    biomass: float  # X; 0 if the stock dies out, and NaN if the solver fails
    marginal_yield: float  # has the sign of the derivative of yield in the marginal patch's rate


@subkernel
def solve_equilibrium(
    stock: PatchyStock, rule: RateRule, guess: float, rates: np.ndarray, biomass: np.ndarray
) -> PatchEquilibrium:
    """The equilibrium under `rule`, from a positive `guess` at X. It also fills `rates` and `biomass`, by patch.

    X / sum(a u) rises with X, and is linear in it both for isolated and for well-mixed patches. So
    Newton's method is applied to that, inside a bracket because the cap makes kinks.
    """
    exchange, marginal_capacity = stock.exchange, stock.capacity[rule.marginal_patch]
    extinct = _EXTINCT * stock.capacity[0]
    low, high, total = 0.0, 2 * stock.capacity[-1], guess
    for _ in range(_MAX_STEPS):
        marginal_density, marginal_immigrants = _solve_patch(total / marginal_capacity, rule.rate, exchange)
        marginal_response = marginal_density / (marginal_density + marginal_immigrants)
        per_total = 1 / total
        surplus = shares = gradient = marginal_yield = 0.0
        for i in range(stock.area.size):
            area, capacity = stock.area[i], stock.capacity[i]
            per_capacity = 1 / capacity
            crowding = total * per_capacity
            matching_rate = rule.rate + marginal_immigrants * (marginal_capacity - capacity) * per_capacity
            matches = capacity <= marginal_capacity and matching_rate <= rule.cap
            if matches:  # the marginal patch's relative density
                rate, density = matching_rate, marginal_density
                immigrants = marginal_immigrants * marginal_capacity * per_capacity
            else:
                rate = rule.richer_rate if capacity > marginal_capacity else rule.cap
                density, immigrants = _solve_patch(crowding, rate, exchange)
            rates[i], biomass[i] = rate, area * capacity * density
            share = biomass[i] * per_total
            response = density / (density + immigrants)  # at a constant rate, 1 - d log(u) / d log(X)
            # a (u / X - 1), in a form that keeps its digits when fast exchange makes it tiny.
            surplus += area * (1 - rate - crowding) / (crowding + immigrants)
            shares += share
            gradient += share * (marginal_response if matches else response)
            marginal_yield += response * (marginal_density * share + exchange * area)
        step = surplus * shares / gradient
        if abs(step) <= _TOLERANCE or high - low <= _TOLERANCE * total:
            return PatchEquilibrium(total, marginal_yield - 0.5)
        if surplus > 0:
            low = total
        elif total <= extinct:
            for i in range(stock.area.size):
                biomass[i] = 0.0
            return PatchEquilibrium(0.0, -0.5)
        else:
            high = total
        total += total * step
        if not low < total < high:
            total = math.sqrt(low * high) if low > 0 else extinct
    return PatchEquilibrium(math.nan, math.nan)


@inlined
def _solve_patch(crowding: float, rate: float, exchange: float) -> tuple[float, float]:
    """One patch's f and n, given `crowding`, which is X / K.

    The smaller of the two comes from their product, since a difference would lose its digits.
    """
    growth, product = 1 - rate - exchange, exchange * crowding
    larger = 0.5 * (abs(growth) + math.sqrt(growth * growth + 4 * product))
    smaller = product / larger
    return (larger, smaller) if growth > 0 else (smaller, larger)
