"""One stock on the sea's cells: a year, a sweep towards its equilibrium, and the adjoint of that sweep.

`fish` has the rows NUMBERS and BIOMASS. With s the survival of each cell's fish, T the adults' movement
and R the recruits, the equilibrium is

    N = T (s N) + R(B),    B = T (s (alpha N + rho B)) + wk R(B).

A sweep takes immigrants and recruits from the last estimate, and solves each cell's own survival exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from fishsweep.models.compilation import kernel, subkernel
from fishsweep.models.edom.spreading import Spread

NUMBERS, BIOMASS = 0, 1
# Rows of Stock.by_cell.
AREA, HOME_WEIGHT, STAYING, LEAVING, LARVAL_OUTPUT, SETTLING, NURSERY = range(7)


class Stock(NamedTuple):
    survival: float
    growth_intercept: float
    growth_slope: float
    recruit_weight: float
    compensation: float
    mean_numbers: float  # by cell, unfished
    mean_biomass: float
    # HOME_WEIGHT and LEAVING include the normalisation of their bells. SETTLING turns larvae into x,
    # and NURSERY is R at x = 1.
    by_cell: np.ndarray
    home: Spread
    adults: Spread
    larvae: Spread
    larvae_back: Spread  # the transpose
    # Moves out of cells so isolated that the bell less its centre would be lost in rounding.
    far_moves: np.ndarray  # rows of (from, to)
    far_shares: np.ndarray


# A point is never split over calls, so the order of this sum depends on its length alone.
@register_jitable(_nrt=False, forceinline=True, fastmath={"reassoc", "contract"})
def _dot(first: np.ndarray, first_start: int, second: np.ndarray, second_start: int, length: int) -> float:
    total = 0.0
    for k in range(np.uint64(length)):
        total += first[np.uint64(first_start) + np.uint64(k)] * second[np.uint64(second_start) + np.uint64(k)]
    return total


@subkernel
def _run_products(products: np.ndarray, weights: np.ndarray, buffer: np.ndarray) -> None:
    offset = buffer.size - len(products)
    for k in range(len(products)):
        buffer[np.uint64(offset + k)] = _dot(buffer, products[k, 0], weights, products[k, 1], products[k, 2])


@kernel
def spread(operator: Spread, values: np.ndarray) -> np.ndarray:
    buffer = np.empty(operator.input_size + len(operator.products))
    for k in range(operator.input_size):
        buffer[k] = 0.0
    for i in range(values.size):
        buffer[operator.scatter[i]] = values[i]
    _run_products(operator.products, operator.weights, buffer)
    return buffer[buffer.size - values.size :]


@kernel
def _spread_between(operator: Spread, after: np.ndarray, values: np.ndarray, before: np.ndarray) -> np.ndarray:
    """after * operator(before * values)"""
    scaled = np.empty(values.size)
    for i in range(values.size):
        scaled[i] = before[i] * values[i]
    result = spread(operator, scaled)
    for i in range(values.size):
        result[i] *= after[i]
    return result


@kernel
def mortality(stock: Stock, pressure: np.ndarray) -> np.ndarray:
    """F of the fish homed in each cell. `pressure` is catchability times effort, in km2/yr."""
    result = spread(stock.home, pressure)
    for i in range(result.size):
        result[i] *= stock.by_cell[HOME_WEIGHT, i]
    return result


@kernel
def exposed(stock: Stock, homed: np.ndarray) -> np.ndarray:
    """Where something that belongs to the fish homed in each cell spends its time."""
    return _spread_between(stock.home, stock.by_cell[AREA], homed, stock.by_cell[HOME_WEIGHT])


@kernel
def settlement(stock: Stock, biomass: np.ndarray) -> np.ndarray:
    """x: larvae per unit of habitat, relative to their unfished mean."""
    return _spread_between(stock.larvae, stock.by_cell[SETTLING], biomass, stock.by_cell[LARVAL_OUTPUT])


@kernel
def recruits(stock: Stock, biomass: np.ndarray) -> np.ndarray:
    result = settlement(stock, biomass)
    for i in range(result.size):
        result[i] *= stock.by_cell[NURSERY, i] * stock.compensation / (1 + (stock.compensation - 1) * result[i])
    return result


@kernel
def _immigrants(stock: Stock, values: np.ndarray, transposed: bool) -> np.ndarray:
    """The part of T off its diagonal."""
    leaving, sent = stock.by_cell[LEAVING], np.empty(values.size)
    for i in range(values.size):
        sent[i] = values[i] * (stock.by_cell[AREA, i] if transposed else leaving[i])
    arrived = spread(stock.adults, sent)
    for i in range(values.size):
        arrived[i] = (arrived[i] - sent[i]) * (leaving[i] if transposed else stock.by_cell[AREA, i])
    for k in range(stock.far_shares.size):
        source, target = stock.far_moves[k, int(transposed)], stock.far_moves[k, 1 - int(transposed)]
        arrived[target] += stock.far_shares[k] * values[source]
    return arrived


@kernel
def advance(
    stock: Stock, fishing: np.ndarray, fish: np.ndarray, young: np.ndarray, to_equilibrium: bool, out: np.ndarray
) -> None:
    """One year under the mortality `fishing`, with `young` recruits; or one sweep, if `to_equilibrium`."""
    count = fishing.size
    survival, survivors, grown = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        survival[i] = stock.survival * math.exp(-fishing[i])
        survivors[i] = survival[i] * fish[NUMBERS, i]
        grown[i] = stock.growth_intercept * survivors[i] + stock.growth_slope * survival[i] * fish[BIOMASS, i]
    forward = count < 0  # False, but not a literal, which would compile a version of its own
    numbers_in, biomass_in = _immigrants(stock, survivors, forward), _immigrants(stock, grown, forward)
    for i in range(count):
        staying = stock.by_cell[STAYING, i]
        numbers, biomass = numbers_in[i] + young[i], biomass_in[i] + stock.recruit_weight * young[i]
        if to_equilibrium:
            kept = staying * survival[i]
            out[NUMBERS, i] = numbers / (1 - kept)
            out[BIOMASS, i] = (biomass + kept * stock.growth_intercept * out[NUMBERS, i]) / (
                1 - kept * stock.growth_slope
            )
        else:
            out[NUMBERS, i], out[BIOMASS, i] = numbers + staying * survivors[i], biomass + staying * grown[i]


@kernel
def sweep(stock: Stock, fishing: np.ndarray, state: np.ndarray) -> np.ndarray:
    """`state` is the fish over their unfished means, flattened."""
    count = fishing.size
    fish, swept = np.empty((2, count)), np.empty(2 * count)
    for i in range(count):
        fish[NUMBERS, i], fish[BIOMASS, i] = stock.mean_numbers * state[i], stock.mean_biomass * state[count + i]
    advance(stock, fishing, fish, recruits(stock, fish[BIOMASS]), count >= 0, fish)
    for i in range(count):
        swept[i], swept[count + i] = fish[NUMBERS, i] / stock.mean_numbers, fish[BIOMASS, i] / stock.mean_biomass
    return swept


@kernel
def gravity_sweep(stock: Stock, pressure: np.ndarray, state: np.ndarray, swept: np.ndarray, seen: np.ndarray) -> None:
    """Fill `swept` with the next state, and `seen` with its exposed biomass."""
    result = sweep(stock, mortality(stock, pressure), state)
    for i in range(result.size):
        swept[i] = result[i]
    present = exposed(stock, result[pressure.size :])
    for i in range(present.size):
        seen[i] = stock.mean_biomass * present[i]


@kernel
def adjoint_sweep(
    stock: Stock,
    survival: np.ndarray,
    recruit_slope: np.ndarray,
    direct: np.ndarray,
    worth: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """Improve `worth`: what one more fish, or tonne, in each cell each year adds to an objective.

    `direct` is the objective's own slope in biomass, and `recruit_slope` is dR/dx. Returns the worth of a
    survivor and of a tonne grown, before they move.
    """
    count = survival.size
    of_settlers, moved = np.empty(count), np.empty((2, count))
    for i in range(count):
        of_settlers[i] = recruit_slope[i] * (worth[NUMBERS, i] + stock.recruit_weight * worth[BIOMASS, i])
    of_larvae = _spread_between(stock.larvae_back, stock.by_cell[LARVAL_OUTPUT], of_settlers, stock.by_cell[SETTLING])
    backward = count >= 0
    numbers_away, biomass_away = (
        _immigrants(stock, worth[NUMBERS], backward),
        _immigrants(stock, worth[BIOMASS], backward),
    )
    for i in range(count):
        staying, grows = stock.by_cell[STAYING, i], survival[i] * stock.growth_slope
        out[BIOMASS, i] = (direct[i] + of_larvae[i] + grows * biomass_away[i]) / (1 - grows * staying)
        moved[BIOMASS, i] = biomass_away[i] + staying * out[BIOMASS, i]
        out[NUMBERS, i] = survival[i] * (numbers_away[i] + stock.growth_intercept * moved[BIOMASS, i])
        out[NUMBERS, i] /= 1 - survival[i] * staying
        moved[NUMBERS, i] = numbers_away[i] + staying * out[NUMBERS, i]
    return moved
