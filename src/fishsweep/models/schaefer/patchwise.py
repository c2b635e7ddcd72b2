"""The global MSY: the best harvest rate for each patch, with time in units of 1/r.

The problem is convex in densities and catches, cap included, so a point that meets the first-order
conditions is the global optimum (docs/models/schaefer.md has the argument). They say that all patches
whose rates are not at a limit share one fill. Poorer patches are then at the cap, and richer ones closed.
"""

import math

import numpy as np

from fishsweep.models.schaefer.bracket import MAX_STEPS, bracket_between, is_closed, narrowed
from fishsweep.models.schaefer.equilibrium import Rule, Seascape, settle
from fishsweep.numerics.compilation import subkernel

_TOLERANCE = 1e-13


@subkernel
def hold_at_half_capacity(sea: Seascape, mean: float, rates: np.ndarray, biomass: np.ndarray) -> None:
    """Fill in the rates that would give the conventional MSY. They may be negative, or above the cap."""
    remainder = 0.0  # the rounding in `mean`, which fast exchange would magnify
    for i in range(sea.area.size):
        remainder += sea.area[i] * (sea.capacity[i] - mean)
    for i in range(sea.area.size):
        rates[i] = 0.5 + sea.exchange * (remainder + (mean - sea.capacity[i])) / sea.capacity[i]
        biomass[i] = 0.5 * sea.area[i] * sea.capacity[i]


@subkernel
def best_patchwise(sea: Seascape, cap: float, start: float, rates: np.ndarray, biomass: np.ndarray) -> float:
    """The greatest yield, or NaN on failure; fills `rates` and `biomass`. `start` guesses the total biomass.

    A binary search finds the richest patch that is worth fishing. Its rate then sets all the others.
    """
    pivot, first_closed = 0, sea.area.size
    while first_closed - pivot > 1:
        middle = (pivot + first_closed) // 2
        state = settle(sea, Rule(middle, 0.0, cap, 0.0), start, rates, biomass)
        if math.isnan(state.gain):
            return math.nan
        pivot, first_closed = (middle, first_closed) if state.gain > 0 else (pivot, middle)

    rate = min(_mixed_rate(sea, pivot), cap)
    state = settle(sea, Rule(pivot, rate, cap, 0.0), start, rates, biomass)
    start, gain = state.biomass or start, state.gain
    limit = cap if gain > 0 else 0.0
    if rate != limit:
        state = settle(sea, Rule(pivot, limit, cap, 0.0), start, rates, biomass)
    if math.isnan(gain + state.gain):
        return math.nan
    if (state.gain > 0) == (gain > 0):
        return _catch(rates, biomass)

    bracket = bracket_between(rate, gain, limit, state.gain)
    for _ in range(MAX_STEPS):
        state = settle(sea, Rule(pivot, bracket.trial, cap, 0.0), start, rates, biomass)
        if math.isnan(state.gain):
            break
        start, bracket = state.biomass or start, narrowed(bracket, state.gain)
        if abs(state.gain) <= _TOLERANCE or is_closed(bracket):
            return _catch(rates, biomass)
    return math.nan


@subkernel
def _mixed_rate(sea: Seascape, pivot: int) -> float:
    """A first guess: the rate that takes half of a well-mixed stock from the patches up to `pivot`."""
    fished = 0.0
    for i in range(pivot + 1):
        fished += sea.area[i]
    return 0.5 / fished


@subkernel
def _catch(rates: np.ndarray, biomass: np.ndarray) -> float:
    catch = 0.0
    for i in range(rates.size):
        catch += rates[i] * biomass[i]
    return catch
