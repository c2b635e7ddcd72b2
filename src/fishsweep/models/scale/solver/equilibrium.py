"""An age-structured stock on a line of patches: its per-recruit tables, its equilibrium, and the adjoint of that.

At equilibrium every age class is proportional to the patch's recruits r, so only r is unknown. With
u the surviving settlers, beta the capacity and e the settlers per recruit,

    T u = e r,    r = u beta / (beta + u),

where T, the inverse of the dispersal kernel exp(-h |i - j|) over habitat patches, is tridiagonal. A Newton step
is therefore one O(n) pass. The unknown is kept as the occupancy f = r / beta, which lies in [0, 1].

The manager chooses from a list of efforts, and a place in that list is a level. A plan is a level for each patch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fishsweep.models.points import Points
from fishsweep.numerics.compilation import allocating, subkernel
from fishsweep.numerics.vector_math import multiply_add

SOLVED, EXTINCT, UNSOLVED, TOO_LITTLE_REVENUE = range(4)  # how a solve ends
_REPORTING_TOLERANCE = 1e-9
_EXTINCT_OCCUPANCY = 1e-12
_ROUNDING_OCCUPANCY = 1e-14
_MAX_NEWTON_STEPS = 300
_LARGEST_FACTOR = 1e9

# Rows of Coast.dispersal. With -c the entry of T towards the next habitat patch, they are T's row sum,
# c / (1 + c) and 1 / (1 + c). In this form no pivot cancels as h -> 0.
_ROW_SUM, _COUPLED, _UNCOUPLED = range(3)
# Rows of a state, which is by habitat patch. The first two are per recruit; the last three are left by the solver.
SETTLERS, REVENUE, OCCUPANCY, RATIO, INVERSE_PIVOT, _SOURCE = range(6)
STATE_ROWS = 6

_NUMBERS = (
    *("price", "cost", "capacity", "settler_survival", "natural_mortality", "dispersal_km"),
    *("asymptotic_length", "growth_rate", "zero_length_age", "weight_coefficient", "weight_exponent"),
    *("fecundity_intercept", "fecundity_per_kg", "fecundity_coefficient", "fecundity_exponent"),
)
_AGES = ("max_age", "maturity_age", "legal_age", "first_killed_age")
_STOCK = np.dtype([(name, np.float64) for name in _NUMBERS] + [(name, np.int64) for name in _AGES], align=True)
_StockRecord = Any  # one element of an array of _STOCK


class FisheryBatch(NamedTuple):
    """The stock and the coast of each group of points."""

    stocks: np.ndarray  # by group, from `stock_records`
    quality: np.ndarray  # by (group, patch)
    efforts: np.ndarray  # by level, 1/yr
    bounds: np.ndarray  # group g has the points from bounds[g] up to bounds[g + 1]


class Coast(NamedTuple):
    """The arrays are by habitat patch: patches without habitat are left out."""

    patches: int  # the length of the coast, with habitat or not
    decay: float  # h, per patch
    position: np.ndarray  # along the coast
    capacity: np.ndarray  # recruits
    dispersal: np.ndarray  # T, by (row, habitat patch)


class EffortTable(NamedTuple):
    """What fishing does, by effort level."""

    settlers: np.ndarray  # e, per recruit over its life
    revenue: np.ndarray  # currency per recruit over its life
    cost: np.ndarray  # currency/yr on one patch


class CoastFishery(NamedTuple):
    """One coast and stock. The arrays are by effort level."""

    coast: Coast
    table: EffortTable
    effort: np.ndarray  # 1/yr
    biomass: np.ndarray  # kg per recruit
    landings: np.ndarray  # kg per recruit


def stock_records(points: Points) -> np.ndarray:
    """The life history and prices of each group of points, as an array of records that kernels can read by name."""
    values = {**points.settings, **{name: column[points.group_starts] for name, column in points.columns.items()}}
    # As printed, the paper's equations kill fish on the step into the legal age, and never land them.
    values["first_killed_age"] = values["legal_age"] + (1 if values["fishing_age"] == "balanced" else 0)
    stocks = np.empty(points.group_starts.size, _STOCK)
    for name in _NUMBERS + _AGES:
        stocks[name] = values[name]
    return stocks


@allocating
def build_fishery(stock: _StockRecord, quality: np.ndarray, effort: np.ndarray) -> CoastFishery:
    """The tables that the solver reads, for habitat `quality` by patch and `effort` (1/yr) by level."""
    weight, fecundity = np.empty(stock.max_age), np.empty(stock.max_age)  # from age 1
    for age in range(1, stock.max_age + 1):
        length = -stock.asymptotic_length * math.expm1(-stock.growth_rate * (age - stock.zero_length_age))
        weight[age - 1] = stock.weight_coefficient * length**stock.weight_exponent
        eggs = stock.fecundity_intercept + stock.fecundity_per_kg * weight[age - 1]
        eggs += stock.fecundity_coefficient * length**stock.fecundity_exponent
        fecundity[age - 1] = eggs if age >= stock.maturity_age else 0.0
    decay = math.asinh(1 / stock.dispersal_km)
    settlers_per_egg = stock.settler_survival * math.tanh(decay / 2)
    levels = effort.size
    table = EffortTable(np.empty(levels), np.empty(levels), np.empty(levels))
    biomass, landings = np.empty(levels), np.empty(levels)
    for k in range(levels):
        eggs, biomass[k], landings[k] = _per_recruit(stock, weight, fecundity, effort[k])
        table.settlers[k] = settlers_per_egg * eggs
        table.revenue[k], table.cost[k] = stock.price * landings[k], stock.cost * effort[k]
    return CoastFishery(_build_coast(quality, stock.capacity, decay), table, effort, biomass, landings)


@subkernel
def _per_recruit(
    stock: _StockRecord, weight: np.ndarray, fecundity: np.ndarray, effort: float
) -> tuple[float, float, float]:
    """Eggs, biomass (kg) and landings (kg) over a recruit's life."""
    total_mortality = effort + stock.natural_mortality
    unfished_survival, fished_survival = math.exp(-stock.natural_mortality), math.exp(-total_mortality)
    landed_share = -math.expm1(-total_mortality) * effort / total_mortality if effort > 0 else 0.0
    alive = 1.0
    eggs = biomass = landings = 0.0
    for age in range(1, weight.size + 1):
        eggs += alive * fecundity[age - 1]
        biomass += alive * weight[age - 1]
        if age >= stock.legal_age:
            landings += alive * weight[age - 1] * landed_share
        alive *= fished_survival if age + 1 >= stock.first_killed_age else unfished_survival
    return eggs, biomass, landings


@allocating
def _build_coast(quality: np.ndarray, capacity: float, decay: float) -> Coast:
    """`capacity` is that of a patch of quality 1."""
    count = 0
    for i in range(quality.size):
        count += capacity * quality[i] > 0
    position, capacities, dispersal = np.empty(count, np.uint32), np.empty(count), np.empty((3, count))
    j = 0
    for i in range(quality.size):
        if capacity * quality[i] > 0:
            position[j], capacities[j] = i, capacity * quality[i]
            j += 1
    behind = 0.5
    for j in range(count):
        gap = decay * (position[j + 1] - position[j]) if j + 1 < count else math.inf
        ahead, coupling = 0.5 * math.tanh(0.5 * gap), 0.5 / math.sinh(gap)
        dispersal[_ROW_SUM, j] = behind + ahead
        dispersal[_COUPLED, j], dispersal[_UNCOUPLED, j] = coupling / (1 + coupling), 1 / (1 + coupling)
        behind = ahead
    return Coast(quality.size, decay, position, capacities, dispersal)


@subkernel
def solve_plan(coast: Coast, table: EffortTable, plan: np.ndarray, state: np.ndarray) -> tuple[float, int]:
    """The profit (currency/yr) that is reported for `plan`, and how the solve ended. It fills `state`.

    It starts from a full coast, so the result depends on the plan alone, not on the path by which a search found it.
    """
    for j in range(coast.position.size):
        k = plan[coast.position[j]]
        state[SETTLERS, j], state[REVENUE, j], state[OCCUPANCY, j] = table.settlers[k], table.revenue[k], 1.0
    ending, profit = solve_occupancy(coast, state, _REPORTING_TOLERANCE, -math.inf)
    for i in range(coast.patches):
        profit -= table.cost[plan[i]]
    return profit, ending


@subkernel
def solve_occupancy(coast: Coast, state: np.ndarray, tolerance: float, least_revenue: float) -> tuple[int, float]:
    """Newton's method on the state's occupancy, in place. Returns how it ended, and the revenue (currency/yr).

    From a full coast (occupancy 1) the iterates fall monotonically to the stable equilibrium. So do those
    from any start whose pivots are positive; any other start may be drawn to extinction and is reset.
    Each iterate thus bounds the revenue, and one below `least_revenue` ends the work early.
    """
    capacity = coast.capacity
    count = capacity.size
    was_reset = False
    for _ in range(_MAX_NEWTON_STEPS):
        for j in range(count):
            state[_SOURCE, j] = state[SETTLERS, j] * capacity[j] * (state[OCCUPANCY, j] * state[OCCUPANCY, j])
        if not _eliminate(coast.dispersal, state):
            if was_reset:
                break
            was_reset = True
            for j in range(count):
                state[OCCUPANCY, j] = 1.0
            continue
        arrived = change = recruits = total_capacity = revenue = 0.0
        for back in range(count):
            i = np.uint64(count - 1 - back)  # spares the test for a negative index
            arrived = multiply_add(state[RATIO, i], arrived, state[_SOURCE, i])
            updated = arrived / (capacity[i] + arrived)
            change += capacity[i] * abs(updated - state[OCCUPANCY, i])
            recruits += capacity[i] * updated
            revenue += capacity[i] * updated * state[REVENUE, i]
            total_capacity += capacity[i]
            state[OCCUPANCY, i] = updated
        if revenue < least_revenue:
            return TOO_LITTLE_REVENUE, revenue
        if recruits <= _EXTINCT_OCCUPANCY * total_capacity:
            for j in range(count):
                state[OCCUPANCY, j] = 0.0
            return EXTINCT, 0.0
        if change <= tolerance * recruits + _ROUNDING_OCCUPANCY * total_capacity:
            return SOLVED, revenue
    return UNSOLVED, math.nan


@subkernel
def solve_adjoint(coast: Coast, state: np.ndarray, adjoint: np.ndarray) -> bool:
    """Fill `adjoint`, by habitat patch, with the revenue that one more settler spawned there would add to the coast's.

    `state` must be at equilibrium. Returns False if that is not stable.
    """
    for j in range(adjoint.size):
        vacancy = 1.0 - state[OCCUPANCY, j]
        state[_SOURCE, j] = state[REVENUE, j] * vacancy * vacancy
    if not _eliminate(coast.dispersal, state):
        return False
    ahead = 0.0
    for back in range(adjoint.size):
        i = np.uint64(adjoint.size - 1 - back)
        ahead = multiply_add(state[RATIO, i], ahead, state[_SOURCE, i])
        adjoint[i] = ahead
    return True


@subkernel
def _eliminate(dispersal: np.ndarray, state: np.ndarray) -> bool:
    """Thomas's forward pass on (T - diag(e (1 - f)^2)) x = source; returns whether all pivots were positive.

    It leaves x[j] = source[j] + ratio[j] x[j + 1]. What a row hands to the next is kept times `factor`, so
    that no row has to wait for the division in the one before.
    """
    excess, carried, factor = 0.0, 0.0, 1.0
    for j in range(state.shape[1]):
        coupled, uncoupled, vacancy = dispersal[_COUPLED, j], dispersal[_UNCOUPLED, j], 1.0 - state[OCCUPANCY, j]
        excess = multiply_add(dispersal[_ROW_SUM, j] - state[SETTLERS, j] * vacancy * vacancy, factor, excess)
        carried = multiply_add(state[_SOURCE, j], factor, carried)
        onward, kept = coupled * factor, uncoupled * factor
        factor = multiply_add(excess, uncoupled, onward)
        inverse = 1.0 / factor
        state[RATIO, j], state[_SOURCE, j] = onward * inverse, carried * uncoupled * inverse
        state[INVERSE_PIVOT, j] = kept * inverse
        excess *= coupled
        carried *= coupled
        if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
            if not factor > 0.0:
                return False
            excess, carried, factor = excess * inverse, carried * inverse, 1.0
    return True
