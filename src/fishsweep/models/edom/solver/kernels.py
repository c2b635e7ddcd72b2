"""One stock on the sea's cells: a year, a sweep towards its equilibrium, and the adjoint of that sweep.

A `state` is each cell's numbers N and then each cell's biomass B, over their unfished means. With s the
survival of each cell's fish, T the adults' movement and R the recruits, the equilibrium is

    N = T (s N) + R(B),    B = T (s (alpha N + rho B)) + wk R(B).

A sweep takes immigrants and recruits from the last estimate, and solves each cell's own survival exactly.
"""

from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import subkernel
from fishsweep.numerics.tile_plans import TiledOperator
from fishsweep.numerics.tiles import apply_between

NUMBERS, BIOMASS = 0, 1
# Columns of StockArrays.traits. The means are by cell, unfished.
TRAITS = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation")
SURVIVAL, GROWTH_INTERCEPT, GROWTH_SLOPE, RECRUIT_WEIGHT, COMPENSATION, MEAN_NUMBERS, MEAN_BIOMASS = range(7)
# Rows of StockArrays.by_cell. HOME_WEIGHT and LEAVING include the normalisation of their dispersal kernels. RETURNING
# is what the peak of the adults' kernel would send back to their own cell. SETTLING turns larvae into x, the settlement
# per unit of habitat relative to its unfished mean, and NURSERY is R at x = 1.
ONES, AREA, HOME_WEIGHT, STAYING, LEAVING, RETURNING, LARVAL_OUTPUT, SETTLING, NURSERY = range(9)
# Linear maps over the cells: from catchability times effort to F; from the fish homed in a cell to where they spend
# their time; from biomass to x; and the adults' moves. BACK is the transpose.
MORTALITY, EXPOSURE, SETTLEMENT, SETTLEMENT_BACK, MIGRATION, MIGRATION_BACK = range(6)
STEP_ROWS = 3  # of `work`, that `advance` and `adjoint_sweep` may overwrite


class StockArrays(NamedTuple):
    """All stocks in a few flat arrays, so that one call of a kernel serves any number of them."""

    traits: np.ndarray
    by_cell: np.ndarray
    # By (stock, map): where its plan and its weights start, the rows of by_cell that multiply before and after
    # it, and its first far move and the one past its last.
    maps: np.ndarray
    plans: np.ndarray
    weights: np.ndarray
    # Moves out of cells so isolated that the dispersal kernel less its peak would be lost in rounding.
    far_moves: np.ndarray  # rows of (from, to)
    far_shares: np.ndarray


@subkernel
def move(stocks: StockArrays, stock: int, kind: int, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    """out = the stock's linear map of this `kind`, applied to `values` by cell"""
    entry, by_cell = stocks.maps[stock, kind], stocks.by_cell[stock]
    operator = TiledOperator(stocks.plans[entry[0] :], stocks.weights[entry[1] :])
    apply_between(operator, by_cell[entry[3]], values, by_cell[entry[2]], out, buffer)
    for k in range(entry[4], entry[5]):
        out[stocks.far_moves[k, 1]] += stocks.far_shares[k] * values[stocks.far_moves[k, 0]]


@subkernel
def recruit(traits: np.ndarray, nursery: np.ndarray, young: np.ndarray) -> None:
    """Turn `young` from the SETTLEMENT x of a state's biomass into recruits: nursery K x / (1 + (K - 1) x)."""
    most, crowding = traits[COMPENSATION] * traits[MEAN_BIOMASS], (traits[COMPENSATION] - 1) * traits[MEAN_BIOMASS]
    for i in range(young.size):
        young[i] *= nursery[i] * most / (1 + crowding * young[i])


@subkernel
def advance(
    stocks: StockArrays,
    stock: int,
    survival: np.ndarray,
    young: np.ndarray,
    to_equilibrium: bool,
    state: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """Fill `out` with the state after one year with `young` recruits; or after one sweep, if `to_equilibrium`."""
    traits, count = stocks.traits[stock], survival.size
    intercept, slope = traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS] / traits[MEAN_BIOMASS], traits[GROWTH_SLOPE]
    per_recruit, weight = 1 / traits[MEAN_NUMBERS], traits[RECRUIT_WEIGHT] / traits[MEAN_BIOMASS]
    staying, returning = stocks.by_cell[stock, STAYING], stocks.by_cell[stock, RETURNING]
    survivors, grown, old_biomass, biomass = work[0], work[1], state[count:], out[count:]
    for i in range(count):
        survivors[i], grown[i] = survival[i] * state[i], survival[i] * (intercept * state[i] + slope * old_biomass[i])
    move(stocks, stock, MIGRATION, survivors, out[:count], buffer)
    move(stocks, stock, MIGRATION, grown, biomass, buffer)
    solved = 1.0 if to_equilibrium else 0.0
    for i in range(count):
        kept, carried = solved * staying[i] * survival[i], (1 - solved) * staying[i] - returning[i]
        numbers = (out[i] + carried * survivors[i] + per_recruit * young[i]) / (1 - kept)
        gained = biomass[i] + carried * grown[i] + weight * young[i] + kept * intercept * numbers
        out[i], biomass[i] = numbers, gained / (1 - kept * slope)


@subkernel
def adjoint_sweep(
    stocks: StockArrays,
    stock: int,
    survival: np.ndarray,
    recruit_slope: np.ndarray,
    direct: np.ndarray,
    adjoint: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """Improve `adjoint` into `out`: what one more unit of each entry of the state, yearly, adds to an objective.

    `direct` is the objective's partial derivative in the state's biomass, and `recruit_slope` is the derivative of the
    recruits in its SETTLEMENT. The first two rows of `work` are left with the adjoints of the survivors and of their
    grown biomass, before they move.
    """
    traits, count = stocks.traits[stock], survival.size
    intercept, slope = traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS] / traits[MEAN_BIOMASS], traits[GROWTH_SLOPE]
    per_recruit, weight = 1 / traits[MEAN_NUMBERS], traits[RECRUIT_WEIGHT] / traits[MEAN_BIOMASS]
    staying, returning = stocks.by_cell[stock, STAYING], stocks.by_cell[stock, RETURNING]
    survivor, grown, settler, of_biomass, biomass = work[0], work[1], work[2], adjoint[count:], out[count:]
    for i in range(count):
        settler[i] = recruit_slope[i] * (per_recruit * adjoint[i] + weight * of_biomass[i])
    move(stocks, stock, SETTLEMENT_BACK, settler, biomass, buffer)
    move(stocks, stock, MIGRATION_BACK, adjoint[:count], survivor, buffer)
    move(stocks, stock, MIGRATION_BACK, of_biomass, grown, buffer)
    for i in range(count):
        away, grows = grown[i] - returning[i] * of_biomass[i], survival[i] * slope
        here = (direct[i] + biomass[i] + grows * away) / (1 - grows * staying[i])
        biomass[i], grown[i] = here, away + staying[i] * here
    for i in range(count):
        away = survivor[i] - returning[i] * adjoint[i]
        here = survival[i] * (away + intercept * grown[i]) / (1 - survival[i] * staying[i])
        out[i], survivor[i] = here, away + staying[i] * here
