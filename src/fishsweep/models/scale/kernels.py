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

from fishsweep.models.compilation import kernel, subkernel

SOLVED, EXTINCT, UNSOLVED = 0, 1, 2
REPORTING_TOLERANCE = 1e-9
_EXTINCT_FILL = 1e-12
_ROUNDING_FILL = 1e-14
_MAX_NEWTON_STEPS = 300


class Coast(NamedTuple):
    """The habitat patches alone. T is kept as couplings and row sums, so no pivot cancels as h -> 0."""

    patches: int
    position: np.ndarray
    capacity: np.ndarray
    coupling: np.ndarray  # minus T's entry towards the next habitat patch
    row_sum: np.ndarray


class Schedule(NamedTuple):
    """What each of a list of efforts does to one recruit, and what it costs on one patch."""

    settlers: np.ndarray
    revenue: np.ndarray
    cost: np.ndarray


@kernel
def autoregressive_habitat(noise: np.ndarray, phi: float, clip_inside: bool) -> np.ndarray:
    """Habitat quality max(x, 0) of the AR(1) series x driven by `noise`, from x = 0."""
    quality = np.empty(noise.size)
    x = 0.0
    for i in range(noise.size):
        x = phi * x + noise[i]
        quality[i] = max(x, 0.0)
        if clip_inside:
            x = quality[i]
    return quality


@kernel
def per_recruit(
    effort: np.ndarray,
    weight: np.ndarray,
    fecundity: np.ndarray,
    mortality: float,
    legal_age: int,
    first_killed_age: int,
) -> np.ndarray:
    """Rows of eggs, biomass and landings per recruit, by effort. `weight` and `fecundity` start at age 1."""
    table = np.zeros((3, effort.size))
    unfished_survival = math.exp(-mortality)
    for k in range(effort.size):
        total_mortality = effort[k] + mortality
        fished_survival = math.exp(-total_mortality)
        landed_share = -math.expm1(-total_mortality) * effort[k] / total_mortality if effort[k] > 0 else 0.0
        alive = 1.0
        for age in range(1, weight.size + 1):
            if age > 1:
                alive *= fished_survival if age >= first_killed_age else unfished_survival
            table[0, k] += alive * fecundity[age - 1]
            table[1, k] += alive * weight[age - 1]
            if age >= legal_age:
                table[2, k] += alive * weight[age - 1] * landed_share
    return table


@kernel
def build_coast(capacity: np.ndarray, decay: float) -> Coast:
    """`capacity` is by patch, 0 off habitat; `decay` is the dispersal kernel's h, per patch."""
    count = 0
    for i in range(capacity.size):
        count += capacity[i] > 0
    position, kept = np.empty(count, np.int64), np.empty(count)
    coupling, row_sum = np.empty(count), np.empty(count)
    j = 0
    for i in range(capacity.size):
        if capacity[i] > 0:
            position[j], kept[j] = i, capacity[i]
            j += 1
    behind = 0.5
    for j in range(count):
        gap = decay * (position[j + 1] - position[j]) if j + 1 < count else math.inf
        ahead = 0.5 * math.tanh(0.5 * gap)
        coupling[j] = 0.5 / math.sinh(gap)
        row_sum[j] = behind + ahead
        behind = ahead
    return Coast(capacity.size, position, kept, coupling, row_sum)


@subkernel
def solve_fill(coast: Coast, settlers: np.ndarray, fill: np.ndarray, sweep: np.ndarray, tolerance: float) -> int:
    """Newton's method on `fill`, in place. `settlers` is per recruit; `sweep` (2, n) is scratch.

    From a full coast (fill 1) the iterates fall monotonically to the stable equilibrium. So do those
    from any start whose pivots are positive; any other start may be drawn to extinction and is reset.
    """
    capacity, coupling, row_sum = coast.capacity, coast.coupling, coast.row_sum
    count = capacity.size
    was_reset = False
    for _ in range(_MAX_NEWTON_STEPS):
        stable = True
        excess = carried = 0.0
        for j in range(count):
            excess += row_sum[j] - settlers[j] * (1.0 - fill[j]) ** 2
            pivot = excess + coupling[j]
            stable &= pivot > 0.0
            inverse = 1.0 / pivot
            carried += settlers[j] * capacity[j] * fill[j] ** 2
            ratio = coupling[j] * inverse
            sweep[0, j], sweep[1, j] = ratio, carried * inverse
            excess *= ratio
            carried *= ratio
        if not stable:
            if was_reset:
                return UNSOLVED
            was_reset = True
            for j in range(count):
                fill[j] = 1.0
            continue
        arrived = change = recruits = room = 0.0
        for j in range(count - 1, -1, -1):
            arrived = sweep[1, j] + sweep[0, j] * arrived
            updated = arrived / (capacity[j] + arrived)
            change += capacity[j] * abs(updated - fill[j])
            recruits += capacity[j] * updated
            room += capacity[j]
            fill[j] = updated
        if recruits <= _EXTINCT_FILL * room:
            for j in range(count):
                fill[j] = 0.0
            return EXTINCT
        if change <= tolerance * recruits + _ROUNDING_FILL * room:
            return SOLVED
    return UNSOLVED


@subkernel
def solve_adjoint(coast: Coast, settlers: np.ndarray, fill: np.ndarray, sweep: np.ndarray, value: np.ndarray) -> None:
    """Turn `value` from each patch's revenue per recruit into the coast's revenue per settler spawned there."""
    excess = carried = 0.0
    for j in range(value.size):
        slope = (1.0 - fill[j]) ** 2
        excess += coast.row_sum[j] - settlers[j] * slope
        inverse = 1.0 / (excess + coast.coupling[j])
        carried += value[j] * slope
        ratio = coast.coupling[j] * inverse
        sweep[0, j], sweep[1, j] = ratio, carried * inverse
        excess *= ratio
        carried *= ratio
    ahead = 0.0
    for j in range(value.size - 1, -1, -1):
        ahead = sweep[1, j] + sweep[0, j] * ahead
        value[j] = ahead


@kernel
def equilibrium(coast: Coast, schedule: Schedule, level: np.ndarray, recruits: np.ndarray) -> tuple[float, int]:
    """The reported profit and outcome under `level` (by patch), from a cold start; fills `recruits`.

    The result depends on the efforts alone, not on the path by which a search found them.
    """
    count = coast.capacity.size
    settlers, fill = np.empty(count), np.empty(count)
    for j in range(count):
        settlers[j], fill[j] = schedule.settlers[level[coast.position[j]]], 1.0
    outcome = solve_fill(coast, settlers, fill, np.empty((2, count)), REPORTING_TOLERANCE)
    for i in range(coast.patches):
        recruits[i] = 0.0
    for j in range(count):
        recruits[coast.position[j]] = coast.capacity[j] * fill[j]
    profit = 0.0
    for i in range(coast.patches):
        profit += schedule.revenue[level[i]] * recruits[i] - schedule.cost[level[i]]
    return profit, outcome
