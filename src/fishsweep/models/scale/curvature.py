"""How far a move falls short of the gain that the adjoint predicts for it.

On a long coast many moves promise a little and then fail, and each trial solves the whole coast. This
screen keeps the number of trials from growing with its length.

Let a unit's settlers and revenue per recruit change by de and dy. Settlers then change by de v, where
v = G r on the unit's recruits r and G inverts T - diag(e w^2), with w = 1 - fill. With lam the value of a
settler, the profit's second-order term is

    de dy sum_unit(w^2 v) + de^2 [sum_unit(lam w^2 v) - sum_coast((y + lam e) w^3 v^2 / beta)].

G[i, j] is G[j, j] times the solver's ratios from i to j, so two passes along the coast serve all units.
"""

import math

import numpy as np

from fishsweep.models.scale.kernels import FILL, INVERSE_PIVOT, RATIO, REVENUE, SETTLERS, Coast, Schedule
from fishsweep.models.scale.moves import JUMP, STEP, Moves
from fishsweep.models.scale.units import HABITAT_START, HABITAT_STOP
from fishsweep.numerics.compilation import subkernel

# Rows of the table of curvature. By unit: the factors of de dy and of de^2, and the greatest v / (beta + u).
# The rest is scratch, by habitat patch.
_MIXED, _SQUARED, _STRAIN, _BEND, _BENDS_BEHIND, _ARRIVING = range(6)
CURVATURE_ROWS = 6


@subkernel
def find_curvature(coast: Coast, units: np.ndarray, state: np.ndarray, value: np.ndarray, table: np.ndarray) -> None:
    """Fill `table`, from the `state` and `value` that `solve_adjoint` has just left."""
    for j in range(value.size):
        empty = 1.0 - state[FILL, j]
        table[_BEND, j] = (state[REVENUE, j] + value[j] * state[SETTLERS, j]) * empty**3 / coast.capacity[j]
    behind = 0.0
    for u in range(len(units)):
        arriving = 0.0
        for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
            arriving += coast.capacity[j] * state[FILL, j]
            table[_ARRIVING, j], table[_BENDS_BEHIND, j] = arriving, behind
            arriving *= state[RATIO, j]
            behind = (behind + table[_BEND, j]) * (state[RATIO, j] * state[RATIO, j])
    diagonal = ahead = 0.0
    for u in range(len(units) - 1, -1, -1):
        first, last = np.int64(units[u, HABITAT_START]), units[u, HABITAT_STOP] - 1
        mixed = strain = returning = response = 0.0
        squared = -ahead * (state[RATIO, last] * table[_ARRIVING, last]) ** 2
        for back in range(last - first + 1):
            i = np.uint64(last - back)
            ratio, empty = state[RATIO, i], 1.0 - state[FILL, i]
            diagonal = state[INVERSE_PIVOT, i] + ratio * ratio * diagonal
            ahead = ratio * ratio * ahead + table[_BEND, i] * diagonal * diagonal
            returning *= ratio
            response = diagonal * table[_ARRIVING, i] + returning
            returning += diagonal * coast.capacity[i] * state[FILL, i]
            mixed += empty * empty * response
            squared += (value[i] * empty * empty - table[_BEND, i] * response) * response
            strain = max(strain, response * empty / coast.capacity[i])
        table[_MIXED, u], table[_STRAIN, u] = mixed, strain
        table[_SQUARED, u] = squared - table[_BENDS_BEHIND, first] * response * response


@subkernel
def drop_crowded_moves(
    schedule: Schedule, units: np.ndarray, level: np.ndarray, state: np.ndarray, table: np.ndarray, moves: Moves
) -> None:
    """Take its shortfall off the gain of each jump and step, and drop one that those kept before it would spoil.

    Two moves the same way on the same spot fall short by the square of the sum of their shortfalls' roots.
    """
    for move in range(JUMP, STEP + 1):
        roots_behind = 0.0  # signed, and fading as settlers do
        for u in range(len(units)):
            if moves.gain[move, u] > 0:
                now, then = level[u], moves.target[move, u]
                more_settlers = schedule.settlers[then] - schedule.settlers[now]
                shortfall = _shortfall(table, u, more_settlers, schedule.revenue[then] - schedule.revenue[now])
                root = math.copysign(math.sqrt(shortfall), more_settlers)
                moves.gain[move, u] -= shortfall
                if moves.gain[move, u] > max(2 * root * roots_behind, 0.0):
                    roots_behind += root
                else:
                    moves.gain[move, u] = 0.0
            for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
                roots_behind *= min(state[RATIO, j], 1.0)


@subkernel
def _shortfall(table: np.ndarray, unit: int, more_settlers: float, more_revenue: float) -> float:
    """Damped for a large move, where recruitment saturates and the second-order term would overstate it."""
    term = more_settlers * (more_revenue * table[_MIXED, unit] + more_settlers * table[_SQUARED, unit])
    strain = abs(more_settlers) * table[_STRAIN, unit]
    damped = -term / (1.0 + strain)
    return damped if damped > 0 else 0.0
