"""The equilibria of the effort rules that need a solver of their own: open access, and optimised effort.

Under open access each fleet, spread by gravity, has the size at which it breaks even; or 0 if it would lose at any.

Optimised effort is found by L-BFGS on adjoint gradients. Limits on a stock's harvest rate are met by an augmented
Lagrangian. The EDOM paper's fixed penalty lets a rate pass its limit by an amount that depends on the units of value.
"""

from dataclasses import replace

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.lbfgs import maximise
from fishsweep.numerics.rows import absolute_sum, dot
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.fishing import gravity_shares, mean_survival, survive
from fishsweep.spatial.interface import DifferentiableMapModel, Equilibrium, Fleets, revenue_per_effort, with_gradients
from fishsweep.spatial.management import Management

# Open access.
_TYPICAL_MORTALITY = 0.1  # per year; sets the unit in which the fleets' sizes are sought
_PROFIT_TOLERANCE = 1e-7  # on profit over cost
_DIFFERENCE = 1e-6  # of a size, for finite differences
# Optimised effort.
_STARTING_MORTALITIES = (0.003, 0.01, 0.03, 0.06, 0.12, 0.25)  # per year, of the stock fished hardest
_HIGHEST_MORTALITY = 20.0  # per year, by one fleet in one cell
_TOLERANCE = 1e-9  # of an equilibrium
_ROUGH_TOLERANCE = 1e-4  # for choosing a start
_ADJOINT_SLACK = 10  # the adjoint's tolerance over the equilibrium's
_LIMIT_TOLERANCE = 1e-4  # relative
_LIMIT_ROUNDS = 30


def under_open_access(today: Today, management: Management) -> Equilibrium:
    """The equilibrium at which every fleet that fishes makes no profit, and no other could make any."""
    from scipy.optimize import least_squares  # slow to import

    model, fleets, area = today.model, today.fleets, today.model.seascape.area
    open_area, catchability = management.open_share * area, fleets.catchability.max(axis=0)
    unit = _TYPICAL_MORTALITY * (management.open_share @ area) / np.where(catchability > 0, catchability, 1)
    latest = today.equilibrium

    def margins(sizes: np.ndarray) -> np.ndarray:
        """Profit over cost, by fleet."""
        nonlocal latest
        latest = model.under_gravity(fleets, sizes * unit, management, latest.state)
        shares = gravity_shares(model.availability(fleets, latest.state), open_area)
        revenue, cost = revenue_per_effort(model, fleets, latest, shares), fleets.total_cost(shares)
        return np.divide(revenue, cost, out=np.zeros_like(cost), where=cost > 0) - 1

    def imbalance(sizes: np.ndarray) -> np.ndarray:
        """Fischer and Burmeister's function: 0 where a fleet breaks even, or is absent and would lose."""
        margin = margins(sizes)
        return np.hypot(sizes, margin) - sizes + margin

    def jacobian(sizes: np.ndarray) -> np.ndarray:
        here = imbalance(sizes)
        return np.array([imbalance(sizes + step) - here for step in _DIFFERENCE * np.eye(sizes.size)]).T / _DIFFERENCE

    # The search starts where some fleet still pays: with every stock gone, the margins are flat.
    sizes = np.full(unit.size, 1 / unit.size)
    for _ in range(10):
        if margins(sizes).max() > -0.5:
            break
        sizes /= 3
    sizes = least_squares(
        imbalance, sizes, jacobian, bounds=(0, np.inf), xtol=1e-12, gtol=None, ftol=None, max_nfev=200
    ).x
    sizes[sizes < -margins(sizes)] = 0
    margin = margins(sizes)
    if np.any(np.where(sizes > 0, np.abs(margin), margin) > _PROFIT_TOLERANCE):
        raise NotConvergedError
    return latest


def optimise_effort(
    today: Today,
    management: Management,
    is_free: np.ndarray,
    held: np.ndarray,
    limits: np.ndarray,
    smallest_gain: float,
    near: Equilibrium | None = None,
) -> Equilibrium:
    """The equilibrium with the most value for the fleets marked in `is_free`. The others keep the effort `held`.

    `limits` are on each stock's catch over biomass. The search ends when its steps gain less than `smallest_gain` of
    the value. It starts from `near`, if given.
    """
    model, fleets, area = with_gradients(today.model), today.fleets, today.model.seascape.area
    catchability = (fleets.catchability * (model.prices > 0)[:, None]).max(axis=0)  # the highest, of stocks that sell
    variable = (management.open_share > 0) & (is_free & (catchability > 0))[:, None]
    base = held * ~is_free[:, None]
    objective = EffortObjective(model, fleets, is_free, limits, (near or today.equilibrium).state)
    if not near or np.isfinite(limits).any():
        objective(base, with_gradient=False)
    # A limit that the held fleets pass by themselves cannot be met.
    if not variable.any() or objective.excess.max() > 0:
        meets_limits = bool(objective.excess.max() <= _LIMIT_TOLERANCE)
        return replace(model.under_fixed(fleets, base, objective.state), meets_limits=meets_limits)

    # A variable is a fishing mortality times the root of the value of the cell's unfished biomass, so that the
    # objective curves alike in all.
    unfished_value = model.prices @ model.exposed(model.biomass(model.unfished))
    typical_value = 0.01 * unfished_value.sum()
    per_mortality = area / np.where(catchability > 0, catchability, 1)[:, None]  # the effort that gives an F of 1
    unit = (per_mortality * np.sqrt(0.1 * typical_value / (unfished_value + 1e-3 * unfished_value.mean())))[variable]
    upper, places = _HIGHEST_MORTALITY * per_mortality[variable] / unit, np.flatnonzero(variable)

    def effort_at(scaled: np.ndarray) -> np.ndarray:
        effort = base.copy()
        effort.put(places, scaled * unit)
        return effort

    def scaled_objective(scaled: np.ndarray, tolerance: float) -> tuple[float, np.ndarray]:
        value, gradient = objective(effort_at(scaled), tolerance)
        return value / typical_value, gradient.take(places) * unit / typical_value

    objective.penalty = typical_value
    if near and near.effort[variable].any():
        scaled = np.minimum(near.effort[variable] / unit, upper)
    else:
        shares = gravity_shares(model.availability(fleets, model.unfished), variable * area)
        by_gravity = shares * (variable * per_mortality).sum(axis=1, keepdims=True)
        starts = (
            np.minimum(mortality * by_gravity[variable] / unit / variable.any(axis=1).sum(), upper)
            for mortality in _STARTING_MORTALITIES
        )
        scaled = max(starts, key=lambda start: objective(effort_at(start), _ROUGH_TOLERANCE, with_gradient=False)[0])
    last_miss = np.inf
    for _ in range(_LIMIT_ROUNDS):
        scaled = maximise(scaled_objective, scaled, upper, smallest_gain)
        objective(effort_at(scaled), with_gradient=False)
        miss = np.abs(np.maximum(objective.excess, -objective.multipliers / objective.penalty)).max()
        if miss <= _LIMIT_TOLERANCE:
            return model.under_fixed(fleets, effort_at(scaled), objective.state)
        objective.multipliers = np.maximum(objective.multipliers + objective.penalty * objective.excess, 0)
        if miss > 0.2 * last_miss:
            objective.penalty *= 5
        last_miss = miss
    raise NotConvergedError


class EffortObjective:
    """The augmented Lagrangian: the value of the free fleets, less the price of passing a limit.

    Each equilibrium is sought from the last, which is `state`.
    """

    def __init__(
        self, model: DifferentiableMapModel, fleets: Fleets, is_free: np.ndarray, limits: np.ndarray, state: np.ndarray
    ) -> None:
        self._model, self._fleets, self._all_free, self._limits = model, fleets, is_free.all(), limits
        self._free = replace(fleets, catchability=fleets.catchability * is_free, cost=fleets.cost * is_free[:, None])
        self._solver, self._work = model.adjoint_solver(), np.empty((3, model.seascape.area.size))
        self.state = state
        self.multipliers, self.penalty = np.zeros(limits.size), 1.0
        self.excess = np.zeros(limits.size)  # by stock: its harvest rate over its limit, less 1

    def __call__(
        self, effort: np.ndarray, tolerance: float = _TOLERANCE, with_gradient: bool = True
    ) -> tuple[float, np.ndarray]:
        """The objective in currency/yr, and its gradient in `effort`, by (fleet, cell)."""
        model, free = self._model, self._free
        fishing = model.fishing_mortality(self._fleets, effort)
        self.state = self._solver.equilibrium(fishing, self.state, tolerance)
        free_fishing = fishing if self._all_free else model.fishing_mortality(free, effort)
        in_fishing, in_biomass = np.empty(fishing.shape), np.empty(fishing.shape)
        biomass, unit = model.scaled_biomass(self.state), model.biomass_unit
        terms = model.prices, self._limits, self.multipliers, self.penalty
        value = _penalised_revenue(
            biomass, unit, fishing, free_fishing, terms, self.excess, in_fishing, in_biomass, self._work
        )
        value -= np.vdot(free.cost, effort)
        if not with_gradient:
            return value, np.zeros(effort.shape)
        in_fishing += self._solver.gradient(fishing, self.state, in_biomass, _ADJOINT_SLACK * tolerance)
        return value, free.catchability.T @ model.exposed(in_fishing) / model.seascape.area - free.cost


@in_place_kernel
def _penalised_revenue(
    scaled_biomass: np.ndarray,
    biomass_unit: np.ndarray,
    fishing: np.ndarray,
    free_fishing: np.ndarray,
    terms: tuple[np.ndarray, np.ndarray, np.ndarray, float],
    excess: np.ndarray,
    gradient_in_fishing: np.ndarray,
    gradient_in_biomass: np.ndarray,
    work: np.ndarray,
) -> float:
    """The free fleets' revenue less penalties. Fills `excess`, and the partial derivatives in their F and in tonnes."""
    (prices, limits, multipliers, penalty), cells, value = terms, fishing.shape[1], 0.0
    escaping, present, mean_biomass = work[0], work[1], work[2]
    for stock in range(len(fishing)):
        biomass, total, free, price = scaled_biomass[stock], fishing[stock], free_fishing[stock], prices[stock]
        tonnes, in_fishing, in_biomass = biomass_unit[stock], gradient_in_fishing[stock], gradient_in_biomass[stock]
        survive(1.0, total, escaping)
        for i in range(cells):
            present[i] = mean_survival(total[i], escaping[i])
            mean_biomass[i] = present[i] * biomass[i]
        size = absolute_sum(biomass)
        harvest_rate = dot(mean_biomass, total) / size
        excess[stock] = harvest_rate / limits[stock] - 1
        multiplier = multipliers[stock]
        updated = max(multiplier + penalty * excess[stock], 0.0)
        charge = (updated - multiplier) * (updated + multiplier) / (2 * penalty)
        value += price * tonnes * dot(mean_biomass, free) - charge
        shadow_price = updated / (limits[stock] * tonnes * size)  # of a tonne caught
        for i in range(cells):
            free_share = free[i] / total[i] if total[i] > 0 else 1.0
            gain = price * (present[i] + free_share * (escaping[i] - present[i])) - shadow_price * escaping[i]
            in_fishing[i] = tonnes * biomass[i] * gain
            in_biomass[i] = price * present[i] * free[i] - shadow_price * (present[i] * total[i] - harvest_rate)
    return value
