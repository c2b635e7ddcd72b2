"""The map of effort with the most long-run value.

It is found by L-BFGS on adjoint gradients. Quotas, and limits on a stock's harvest rate, are met by an
augmented Lagrangian. The EDOM paper's fixed penalty lets a rate pass its limit by an amount that depends on the units
of value.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.lbfgs import maximise
from fishsweep.numerics.rows import absolute_sum, dot
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.fishing import gravity_effort, mean_survival, survive
from fishsweep.spatial.interface import (
    Allocation,
    DifferentiableMapModel,
    Equilibrium,
    Fleets,
    depletion,
    with_gradients,
)
from fishsweep.spatial.management import Management, Quota
from fishsweep.spatial.quotas import QuotaSolver
from fishsweep.spatial.transients import project

_STARTING_MORTALITIES = (0.003, 0.01, 0.03, 0.06, 0.12, 0.25)  # per year, of the stock fished hardest
_HIGHEST_MORTALITY = 20.0  # per year, by one fleet in one cell
_TOLERANCE = 1e-9  # of an equilibrium
_ROUGH_TOLERANCE = 1e-4  # for choosing a start
_ADJOINT_SLACK = 10  # the adjoint's tolerance over the equilibrium's
_LIMIT_TOLERANCE = 1e-4  # relative
_QUOTA_MARGIN = 1.5e-4  # relative: the search aims so far below a quota, which its error must not pass
_QUOTA_PENALTY = 100  # a weak one lets the search pass the peak of yield, and then meet a quota by overfishing
_LIMIT_ROUNDS = 30
_YEARS_TO_SETTLE, _SETTLED = 200, 0.05  # a depletion that is further than this from the optimum's will not get there


def optimise_effort(
    today: Today,
    management: Management,
    is_free: np.ndarray,
    held: np.ndarray,
    limits: np.ndarray,
    smallest_gain: float,
    near: Equilibrium | None = None,
) -> Equilibrium:
    """The equilibrium with the most value for the segments marked in `is_free`. The others keep the effort `held`.

    `limits` are on each stock's catch over biomass. The search ends when its steps gain less than `smallest_gain` of
    the value. It starts from `near`, if given. Of a quota, the free fleets get what the others leave.

    Value does not say which port's boats should fish a cell, so each fleet's ports share a cell as they do today.
    """
    model, fleets, segments = with_gradients(today.model), today.fleets, today.segments
    held, state = held * ~is_free[:, None], (near or today.equilibrium).state
    start = near.effort if near else None
    mix, first = segments.port_mix(today.equilibrium.effort), segments.first_of_fleet
    names = tuple(fleets.names[number] for number in first)
    whole = Fleets(names, fleets.catchability[:, first], segments.by_fleet(mix * fleets.cost))

    def best_beside(base: np.ndarray, shut_out: np.ndarray, left: list[Quota]) -> Equilibrium:
        """The optimum beside the effort `base`, without the segments `shut_out`, and within the quotas `left`."""
        allowed = segments.allowed(management) & (is_free & ~shut_out)[:, None]
        aims = [replace(quota, tonnes=quota.tonnes * (1 - _QUOTA_MARGIN)) for quota in left]
        objective = EffortObjective(model, whole, is_free[first], limits, state, aims)
        open_cells, guess = segments.by_fleet(allowed * mix) > 0, None if start is None else segments.by_fleet(start)
        effort = _best_effort(objective, open_cells, segments.by_fleet(base), smallest_gain, guess)
        reached = model.under_fixed(
            fleets, np.where(is_free[:, None], mix * effort[segments.fleet], base), objective.state
        )
        priced = compress(left, objective.multipliers[limits.size :] > 0)
        meets_limits = bool(objective.excess[: limits.size].max() <= _LIMIT_TOLERANCE)
        return replace(reached, meets_limits=meets_limits, binding=tuple(priced))

    if not management.quotas:
        return best_beside(held, ~is_free, [])
    # The held fleets' catch depends on the free fleets' effort, and the reverse. Each answers the other in turn.
    lands = QuotaSolver(management.quotas, fleets, segments).lands & is_free
    of_held = QuotaSolver(management.quotas, replace(fleets, catchability=fleets.catchability * ~is_free), segments)

    def held_beside(free: np.ndarray) -> tuple[np.ndarray, tuple[Quota, ...]]:
        def catch_at(factors: np.ndarray) -> np.ndarray:
            effort = free + factors[:, None] * held
            return model.catch(fleets, model.living(model.under_fixed(fleets, effort, state).state), effort, effort)

        return of_held.factors(catch_at)

    factors, used_up = held_beside(0 * held)
    for _ in range(_LIMIT_ROUNDS):
        is_left = np.array([quota.tonnes > 0 and quota not in used_up for quota in of_held.quotas])
        left = list(compress(of_held.quotas, is_left & lands.any(axis=1)))
        best = best_beside(factors[:, None] * held, lands[~is_left].any(axis=0), left)
        free, last, state, start = best.effort * is_free[:, None], factors, best.state, best.effort
        factors, used_up = held_beside(free)
        if np.allclose(factors, last, rtol=_QUOTA_MARGIN - _LIMIT_TOLERANCE, atol=0):
            closed = compress(of_held.quotas, ~is_left & lands.any(axis=1))
            reached = model.under_fixed(fleets, free + factors[:, None] * held, state)
            binding = tuple(sorted({*used_up, *closed, *best.binding}))
            reached = replace(reached, meets_limits=best.meets_limits, binding=binding, quota_factors=factors)
            return reached if near else replace(reached, is_reached=_leads_to(reached, free + held, today, management))
    raise NotConvergedError


def _leads_to(optimum: Equilibrium, effort: np.ndarray, today: Today, management: Management) -> bool:
    """Whether years of this `effort`, cut to the quotas, lead from today to the `optimum`.

    They may not, as an optimum can keep a stock within its quota by overfishing it, which the quota itself prevents.
    """
    model, fishing = today.model, Allocation.fixed(effort)
    usual_years = np.ones((_YEARS_TO_SETTLE, model.prices.size))
    years = project(model, today.fleets, today.segments, fishing, management, today.start, usual_years)
    gaps = depletion(model, years.last_start.state) - depletion(model, optimum.state)
    return all(abs(gaps[quota.stock]) <= _SETTLED for quota in management.quotas or ())


def _best_effort(
    objective: "EffortObjective", allowed: np.ndarray, base: np.ndarray, smallest_gain: float, near: np.ndarray | None
) -> np.ndarray:
    """The effort that maximises `objective`: free where `allowed`, and elsewhere `base`. All are by (fleet, cell)."""
    model, fleets, area = objective.model, objective.fleets, objective.model.seascape.area
    catchability = (fleets.catchability * (model.prices > 0)[:, None]).max(axis=0)  # the highest, of stocks that sell
    variable, stocks = allowed & (catchability > 0)[:, None], model.prices.size
    if near is None or np.isfinite(objective.limits).any():
        objective(base, with_gradient=False)
    # A limit that the held fleets pass by themselves cannot be met.
    if not variable.any() or objective.excess[:stocks].max() > 0:
        return base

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

    objective.penalty = typical_value * (_QUOTA_PENALTY if objective.excess.size > stocks else 1)
    if near is not None and near[variable].any():
        scaled = np.minimum(near[variable] / unit, upper)
    else:
        totals = (variable * per_mortality).sum(axis=1) / variable.any(axis=1).sum()
        allocation = Allocation(totals, 1.0 * variable, 0.0 * variable)
        by_gravity, best = gravity_effort(allocation, model.availability(fleets, model.unfished)), -np.inf
        for mortality in _STARTING_MORTALITIES:
            start = np.minimum(mortality * by_gravity[variable] / unit, upper)
            if (value := objective(effort_at(start), _ROUGH_TOLERANCE, with_gradient=False)[0]) > best:
                scaled, best = start, value
            if (objective.excess[stocks:] > 0).any():
                break  # more effort could meet that quota only by overfishing
    last_miss = np.inf
    for _ in range(_LIMIT_ROUNDS):
        scaled = maximise(scaled_objective, scaled, upper, smallest_gain)
        objective(effort_at(scaled), with_gradient=False)
        miss = np.abs(np.maximum(objective.excess, -objective.multipliers / objective.penalty)).max()
        objective.multipliers = np.maximum(objective.multipliers + objective.penalty * objective.excess, 0)
        if miss <= _LIMIT_TOLERANCE:
            return effort_at(scaled)
        if miss > 0.2 * last_miss:
            objective.penalty *= 5
        last_miss = miss
    raise NotConvergedError


class EffortObjective:
    """The augmented Lagrangian: the value of the free fleets, less the price of passing a limit or a quota.

    Each equilibrium is sought from the last, which is `state`.
    """

    def __init__(
        self,
        model: DifferentiableMapModel,
        fleets: Fleets,
        is_free: np.ndarray,
        limits: np.ndarray,
        state: np.ndarray,
        quotas: Sequence[Quota] = (),
    ) -> None:
        self.model, self.fleets, self.limits, self._all_free, self._quotas = (
            model,
            fleets,
            limits,
            is_free.all(),
            quotas,
        )
        self._free = replace(fleets, catchability=fleets.catchability * is_free, cost=fleets.cost * is_free[:, None])
        self._solver, self._work = model.adjoint_solver(), np.empty((3, model.seascape.area.size))
        self.state = state
        # By stock, its harvest rate over its limit, less 1; and then by quota, the landings over it, less 1.
        self.excess = np.zeros(limits.size + len(quotas))
        self.multipliers, self.penalty = np.zeros(self.excess.size), 1.0

    def __call__(
        self, effort: np.ndarray, tolerance: float = _TOLERANCE, with_gradient: bool = True
    ) -> tuple[float, np.ndarray]:
        """The objective in currency/yr, and its gradient in `effort`, by (fleet, cell)."""
        model, free = self.model, self._free
        fishing = model.fishing_mortality(self.fleets, effort)
        self.state = self._solver.equilibrium(fishing, self.state, tolerance)
        free_fishing = fishing if self._all_free else model.fishing_mortality(free, effort)
        in_fishing, in_biomass = np.empty(fishing.shape), np.empty(fishing.shape)
        biomass, unit = model.scaled_biomass(self.state), model.biomass_unit
        terms = model.prices, self.limits, self.multipliers, self.penalty
        value = _penalised_revenue(
            biomass, unit, fishing, free_fishing, terms, self.excess, in_fishing, in_biomass, self._work
        )
        value -= np.vdot(free.cost, effort)
        gradient = -free.cost
        for place, quota in enumerate(self._quotas, start=self.limits.size):
            charge, direct = self._charge(place, quota, effort, fishing, in_fishing, in_biomass)
            value, gradient = value - charge, gradient - direct
        if not with_gradient:
            return value, np.zeros(effort.shape)
        in_fishing += self._solver.gradient(fishing, self.state, in_biomass, _ADJOINT_SLACK * tolerance)
        return value, free.catchability.T @ model.exposed(in_fishing) / model.seascape.area + gradient

    def _charge(
        self,
        place: int,
        quota: Quota,
        effort: np.ndarray,
        fishing: np.ndarray,
        in_fishing: np.ndarray,
        in_biomass: np.ndarray,
    ) -> tuple[float, np.ndarray]:
        """The price of passing one quota, and its derivative in effort at a given catch per effort.

        It fills its `place` in `excess`, and takes its other derivatives from those of the objective in F and biomass.
        """
        model, stock, counts = self.model, quota.stock, np.array(quota.fleets)
        counted = model.fishing_mortality(self.fleets, effort * counts[:, None])[stock]
        biomass, total = model.biomass(self.state), np.maximum(fishing[stock], 1e-6)
        present = -np.expm1(-total) / total
        self.excess[place] = biomass[stock] * present @ counted / quota.tonnes - 1
        multiplier = self.multipliers[place]
        updated = max(multiplier + self.penalty * self.excess[place], 0.0)
        shadow_price = updated / quota.tonnes  # of a tonne landed
        in_fishing[stock] -= shadow_price * biomass[stock] * counted * (np.exp(-total) - present) / total
        in_biomass[stock] -= shadow_price * present * counted
        per_effort = model.exposed(biomass * present)[stock] / model.seascape.area
        direct = shadow_price * np.outer(self._free.catchability[stock] * counts, per_effort)
        return (updated - multiplier) * (updated + multiplier) / (2 * self.penalty), direct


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
