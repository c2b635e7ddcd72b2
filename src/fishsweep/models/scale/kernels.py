"""The equilibrium of an age-structured stock on a line of patches, and its adjoint.

At equilibrium every age class is proportional to the patch's recruits r, so only r is unknown. With
u the surviving settlers, beta the capacity and e the settlers per recruit,

    T u = e r,    r = u beta / (beta + u),

where T, the inverse of the matrix exp(-h |i - j|) over habitat patches, is tridiagonal. A Newton step
is therefore one O(n) sweep. The state is the fill f = r / beta, which lies in [0, 1].
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import allocating, subkernel
from fishsweep.numerics.vector_math import multiply_add

SOLVED, EXTINCT, UNSOLVED, TOO_POOR = range(4)
REPORTING_TOLERANCE = 1e-9
_EXTINCT_FILL = 1e-12
_ROUNDING_FILL = 1e-14
_MAX_NEWTON_STEPS = 300
_WIDEST_SCALE = 1e9

# Rows of Coast.dispersal. With c minus T's entry towards the next habitat patch, they are T's row sum,
# c / (1 + c) and 1 / (1 + c). In this form no pivot cancels as h -> 0.
_ROW_SUM, _COUPLED, _UNCOUPLED = range(3)
# Rows of a state, which is by habitat patch. The first two are per recruit; the last three are left by the solver.
SETTLERS, REVENUE, FILL, RATIO, INVERSE_PIVOT, _SOURCE = range(6)
STATE_ROWS = 6


class Coast(NamedTuple):
    """The habitat patches alone."""

    patches: int
    decay: float
    position: np.ndarray
    capacity: np.ndarray
    dispersal: np.ndarray  # T, by (row, habitat patch)


class Schedule(NamedTuple):
    """What each of a list of efforts does to one recruit, and what it costs on one patch."""

    settlers: np.ndarray
    revenue: np.ndarray
    cost: np.ndarray


@allocating
def build_coast(quality: np.ndarray, capacity: float, decay: float) -> Coast:
    """`capacity` is that at quality 1; `decay` is the dispersal kernel's h, per patch."""
    count = 0
    for i in range(quality.size):
        count += capacity * quality[i] > 0
    position, kept, dispersal = np.empty(count, np.uint32), np.empty(count), np.empty((3, count))
    j = 0
    for i in range(quality.size):
        if capacity * quality[i] > 0:
            position[j], kept[j] = i, capacity * quality[i]
            j += 1
    behind = 0.5
    for j in range(count):
        gap = decay * (position[j + 1] - position[j]) if j + 1 < count else math.inf
        ahead, coupling = 0.5 * math.tanh(0.5 * gap), 0.5 / math.sinh(gap)
        dispersal[_ROW_SUM, j] = behind + ahead
        dispersal[_COUPLED, j], dispersal[_UNCOUPLED, j] = coupling / (1 + coupling), 1 / (1 + coupling)
        behind = ahead
    return Coast(quality.size, decay, position, kept, dispersal)


@subkernel
def _eliminate(dispersal: np.ndarray, state: np.ndarray) -> bool:
    """Thomas's forward sweep on (T - diag(e (1 - f)^2)) x = source; returns whether all pivots were positive.

    It leaves x[j] = source[j] + ratio[j] x[j + 1]. What a row hands to the next is kept times `scale`, so
    that no row has to wait for the division in the one before.
    """
    excess, carried, scale = 0.0, 0.0, 1.0
    for j in range(state.shape[1]):
        coupled, uncoupled, empty = dispersal[_COUPLED, j], dispersal[_UNCOUPLED, j], 1.0 - state[FILL, j]
        excess = multiply_add(dispersal[_ROW_SUM, j] - state[SETTLERS, j] * empty * empty, scale, excess)
        carried = multiply_add(state[_SOURCE, j], scale, carried)
        onward, kept = coupled * scale, uncoupled * scale
        scale = multiply_add(excess, uncoupled, onward)
        inverse = 1.0 / scale
        state[RATIO, j], state[_SOURCE, j] = onward * inverse, carried * uncoupled * inverse
        state[INVERSE_PIVOT, j] = kept * inverse
        excess *= coupled
        carried *= coupled
        if not 1 / _WIDEST_SCALE < scale < _WIDEST_SCALE:
            if not scale > 0.0:
                return False
            excess, carried, scale = excess * inverse, carried * inverse, 1.0
    return True


@subkernel
def solve_fill(coast: Coast, state: np.ndarray, tolerance: float, least_revenue: float) -> tuple[int, float]:
    """Newton's method on the state's fill, in place. Returns the outcome and the coast's revenue.

    From a full coast (fill 1) the iterates fall monotonically to the stable equilibrium. So do those
    from any start whose pivots are positive; any other start may be drawn to extinction and is reset.
    Each iterate thus bounds the revenue, and one below `least_revenue` ends the work as TOO_POOR.
    """
    capacity = coast.capacity
    count = capacity.size
    was_reset = False
    for _ in range(_MAX_NEWTON_STEPS):
        for j in range(count):
            state[_SOURCE, j] = state[SETTLERS, j] * capacity[j] * (state[FILL, j] * state[FILL, j])
        if not _eliminate(coast.dispersal, state):
            if was_reset:
                break
            was_reset = True
            for j in range(count):
                state[FILL, j] = 1.0
            continue
        arrived = change = recruits = room = revenue = 0.0
        for back in range(count):
            i = np.uint64(count - 1 - back)  # spares the test for a negative index
            arrived = multiply_add(state[RATIO, i], arrived, state[_SOURCE, i])
            updated = arrived / (capacity[i] + arrived)
            change += capacity[i] * abs(updated - state[FILL, i])
            recruits += capacity[i] * updated
            revenue += capacity[i] * updated * state[REVENUE, i]
            room += capacity[i]
            state[FILL, i] = updated
        if revenue < least_revenue:
            return TOO_POOR, revenue
        if recruits <= _EXTINCT_FILL * room:
            for j in range(count):
                state[FILL, j] = 0.0
            return EXTINCT, 0.0
        if change <= tolerance * recruits + _ROUNDING_FILL * room:
            return SOLVED, revenue
    return UNSOLVED, math.nan


@subkernel
def solve_adjoint(coast: Coast, state: np.ndarray, value: np.ndarray) -> bool:
    """Fill `value` with the coast's revenue per settler spawned in each patch. It fails if the state is not stable."""
    for j in range(value.size):
        empty = 1.0 - state[FILL, j]
        state[_SOURCE, j] = state[REVENUE, j] * empty * empty
    if not _eliminate(coast.dispersal, state):
        return False
    ahead = 0.0
    for back in range(value.size):
        i = np.uint64(value.size - 1 - back)
        ahead = multiply_add(state[RATIO, i], ahead, state[_SOURCE, i])
        value[i] = ahead
    return True


@subkernel
def equilibrium(coast: Coast, schedule: Schedule, level: np.ndarray, state: np.ndarray) -> tuple[float, int]:
    """The reported profit and outcome under `level` (by patch), from a cold start; fills `state`.

    The result depends on the efforts alone, not on the path by which a search found them.
    """
    for j in range(coast.position.size):
        k = level[coast.position[j]]
        state[SETTLERS, j], state[REVENUE, j], state[FILL, j] = schedule.settlers[k], schedule.revenue[k], 1.0
    outcome, profit = solve_fill(coast, state, REPORTING_TOLERANCE, -math.inf)
    for i in range(coast.patches):
        profit -= schedule.cost[level[i]]
    return profit, outcome
