"""Today's fishery, and the catchabilities, costs, stock sizes and preferences that make it what the study says.

Today is the equilibrium under the baseline; or, if that has an age, the year that the stocks have reached since it took
force. Fleets fish by gravity, or by profit if the study's do, unless their effort is observed.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.anderson import anderson_mix
from fishsweep.numerics.ratios import ratio_or_zero
from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.ideal_free import ideal_free_equilibrium
from fishsweep.spatial.interface import (
    TOLERANCE,
    Allocation,
    Baseline,
    BuildModel,
    Equilibrium,
    Fleets,
    MapModel,
    MapScenario,
    YearStart,
    depletion,
    revenue_per_effort,
    with_gradients,
)
from fishsweep.spatial.management import Management, Quota
from fishsweep.spatial.quotas import QuotaSolver
from fishsweep.spatial.segments import Preference, ProfitSeeking, Segments, share_kept
from fishsweep.spatial.transients import project

_HIGHEST_MORTALITY = 50.0  # per year, over the whole sea
_TOLERANCE = 1e-10  # on depletion, and relative on all else
_LOOSE_TOLERANCE = 2e-7  # where today has a search of its own inside: for profit, or for a quota in each year
_MISSED = 1e-6  # a depletion further than this from its target has missed it; likewise landings, relative to theirs
_FAR = 1e-3  # from a target depletion
_COLLAPSING = 1e-5  # of unfished biomass: no stock size is fitted to the landings of less
_STEPS_TO_TARGET, _MAX_STEPS = 200, 300
_RESTART_STEPS = 25
_MEMORY = 11
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Today:
    """The calibrated fishery, from which every proposal starts and with which it is compared.

    Arrays that a model takes by fleet are by segment here.
    """

    model: MapModel
    fleets: Fleets
    segments: Segments
    management: Management
    equilibrium: Equilibrium  # today's fish and effort, which are still changing if the baseline has an age
    start: YearStart  # of a transient
    total_effort: np.ndarray  # by segment, before any quota
    fixed_effort: np.ndarray  # (segment, cell): as typed, or else today's; before any quota
    fixed_open_share: np.ndarray  # (segment, cell): the share of the cell over which that effort lies
    preferences: dict[int, Preference]  # by the number of each fleet whose effort is observed
    follows_fish: bool  # whether today's effort follows the fish, rather than staying as typed
    target_missed: bool  # whether a depletion, landings or a cost ratio could not be met

    def allocation(self, totals: np.ndarray, management: Management) -> Allocation:
        """The gravity model under `management`, for `totals` by segment."""
        return self.segments.allocation(totals, management, self.preferences)

    def effort_left(self, management: Management) -> np.ndarray:
        """(segment, cell): the fixed effort that lies in water which `management` leaves open."""
        return self.fixed_effort * share_kept(management.open_share[self.segments.fleet], self.fixed_open_share)

    def with_effort_scaled(self, factors: np.ndarray) -> Self:
        """The same fishery with each segment's effort multiplied by its factor."""
        return replace(
            self, total_effort=self.total_effort * factors, fixed_effort=self.fixed_effort * factors[:, None]
        )


def calibrate(scenario: MapScenario, build: BuildModel, by_profit: bool = False) -> Today:
    """Build the scenario's model, and fit all that it lacks. Today's fleets fish by gravity, or else `by_profit`."""
    return _Calibration(scenario, build(scenario.seascape, scenario.biology), by_profit).today()


class _Unknowns(NamedTuple):
    """All that is fitted besides catchability. Each bears on today's fishery, and is worked out anew from that."""

    unfished_biomass: np.ndarray  # by stock
    costs: np.ndarray  # (2, fleet): of a unit of effort at a relative cost of 1, and for each km from port
    perceived: np.ndarray  # the availability to which preferences are fitted, as `Segments.perceived` gives it


class _Trial(NamedTuple):
    """Today's fishery under one set of values."""

    model: MapModel
    fleets: Fleets
    reached: Equilibrium
    start: YearStart


class _Calibration:
    def __init__(self, scenario: MapScenario, model: MapModel, by_profit: bool) -> None:
        self._scenario, self._model, self._by_profit, traits = scenario, model, by_profit, scenario.fleets
        self._segments = segments = Segments(traits, scenario.seascape)
        area, stocks = scenario.seascape.area, model.prices.size
        self._baseline = scenario.baseline or Baseline(Management.all_open(len(traits), area.size))
        self._totals = np.array([fleet.total_effort for fleet in traits])[segments.fleet] * segments.share
        of_segment = [traits[number] for number in segments.fleet]
        self._names = tuple(fleet.name for fleet in of_segment)
        self._given, self._relative = (
            np.array([[0.0 if row is None else row[stock] for row in rows] for stock in range(stocks)])
            for rows in zip(*((each.catchability, each.relative_catchability) for each in of_segment), strict=True)
        )
        self._relative_cost = np.array(
            [np.ones_like(area) if fleet.relative_cost is None else fleet.relative_cost for fleet in of_segment]
        )
        self._landings = np.array(scenario.landings or [None] * stocks, float)  # NaN for none
        # Where nothing needs calibrating and nothing is said of today, typed effort is today's as it stands.
        self._is_typed = not by_profit and all(
            fleet.effort is not None and fleet.observed_effort is None and fleet.catchability is not None
            for fleet in traits
        )
        self._settled = Equilibrium(model.unfished, np.zeros(self._relative_cost.shape))  # the last one solved

    def today(self) -> Today:
        scenario, segments, management = self._scenario, self._segments, self._baseline.management
        trial = self._fit()
        model, fleets = trial.model, trial.fleets
        # A calibrated stock may be overfished within its quota, though less effort would fill that in the long run.
        is_fitted = scenario.depletion is not None or scenario.landings is not None
        lenient = (management.quotas or ()) if is_fitted else ()
        if management.quotas and self._baseline.years is None:
            trial = self._within_quotas(trial, lenient)
        reached, unknowns = trial.reached, self._implied(trial)
        left, missed = depletion(model, reached.state), self._misses_a_stock(trial)
        if reached.quota_factors is not None:  # a quota may hold a fleet below its observed effort
            is_observed = np.array([fleet.observed_effort is not None for fleet in scenario.fleets])[segments.fleet]
            missed |= bool((reached.quota_factors[is_observed] < 1 - _MISSED).any())
        # With nothing left to catch, no cost can be a share of the revenue.
        usual = self._usual_effort(trial)
        earning = segments.by_fleet(model.prices * (left > 0) @ fleets.catchability * usual.any(axis=1)) > 0
        missed |= any(fleet.cost is None and not earns for fleet, earns in zip(scenario.fleets, earning, strict=True))
        fixed_effort, fixed_open_share = reached.effort.copy(), management.open_share[segments.fleet].astype(float)
        if management.quotas:
            fixed_effort = usual * ratio_or_zero(self._totals, usual.sum(axis=1))[:, None]
        for number, fleet in enumerate(scenario.fleets):
            if fleet.effort is not None:
                own = segments.fleet == number
                fixed_effort[own], fixed_open_share[own] = segments.port_mix(usual)[own] * fleet.effort, 1
        if scenario.outside_larvae:
            model = model.with_outside_larvae(np.array(scenario.outside_larvae), model.living(reached.state))
        return Today(
            model,
            fleets if self._by_profit else self._fleets(fleets.catchability, unknowns.costs),
            segments,
            management,
            reached,
            trial.start,
            self._totals,
            fixed_effort,
            fixed_open_share,
            segments.preferences(unknowns.perceived, management),
            not self._is_typed,
            missed,
        )

    def _fit(self) -> _Trial:
        """Scale each stock's relative catchabilities, on top of those given, until it has its target depletion.

        The unknown is the mortality that the effort would cause if it were spread evenly. Each step corrects it by what
        a one-cell stock would need, which leaves only the effect of the map to converge. The other unknowns that bear
        on today's fish are iterated with it, as logarithms.
        """

        def one_cell_mortality(depletions: np.ndarray) -> np.ndarray:
            needed = self._model.one_cell_mortality(depletions)
            return np.where(np.isinf(needed), _HIGHEST_MORTALITY, needed)

        def catchability(mortality: np.ndarray) -> np.ndarray:
            return self._given + ratio_or_zero(mortality - given, per_unit)[:, None] * self._relative

        stocks, density = self._landings.size, self._totals / self._model.seascape.area.sum()
        given, per_unit = self._given @ density, self._relative @ density
        lowest, highest = given, np.where(per_unit > 0, np.maximum(given, _HIGHEST_MORTALITY), given)
        targets = np.array(self._scenario.depletion or np.ones(stocks))
        wanted = one_cell_mortality(targets)
        mortality, history = np.clip(wanted, given, highest), deque[np.ndarray](maxlen=_MEMORY)
        unknowns, weights = self._first_guess(catchability(mortality))
        if self._scenario.depletion is None and not weights.any():
            return self._solve(self._given, unknowns, TOLERANCE)
        has_inner_search = self._by_profit or (self._baseline.management.quotas and self._baseline.years is not None)
        tolerance, error, iterated = _LOOSE_TOLERANCE if has_inner_search else _TOLERANCE, 1.0, weights > 0
        logs, weights, closest = _logarithms(unknowns), weights[iterated], (np.inf, mortality)
        for number in range(1, _MAX_STEPS):
            trial = self._solve(catchability(mortality), unknowns, max(1e-4 * min(error, 1) ** 1.5, TOLERANCE))
            reached = depletion(trial.model, trial.reached.state)
            change = (_logarithms(self._implied(trial)) - logs)[iterated] if weights.size else weights
            at_bound = np.where(reached < targets, mortality <= lowest, mortality >= highest)
            last_error = error
            error = max(np.abs(reached - targets)[~at_bound].max(initial=0), float(np.linalg.norm(weights * change)))
            if error < tolerance:
                return self._solve(catchability(mortality), unknowns, TOLERANCE)
            if error < closest[0]:
                closest = error, mortality
            if number == _STEPS_TO_TARGET:
                # Beside reserves, depletion may turn back short of its target as fishing grows. It is then missed.
                lowest = highest = closest[1]
                history.clear()
            correction = np.clip(wanted / np.maximum(one_cell_mortality(reached), 1e-12), 0.1, 10)
            correction = np.where(reached > 0, correction, np.minimum(correction, 0.5))
            corrected, stepped = np.clip(mortality * correction, lowest, highest), logs[iterated] + change
            if number % _RESTART_STEPS == 0 or error > 2 * last_error or not reached[~at_bound].all():
                history.clear()
            residual = np.append((corrected - mortality) / np.maximum(wanted, 1e-12), weights * change)
            history.append(np.array([np.append(corrected, stepped), residual]))
            mixed = anderson_mix(history)
            # Where reserves keep a stock above its target, more fishing does little, and the mix can point backwards.
            backwards = ((mixed[:stocks] - mortality) * (corrected - mortality) < 0) & (
                np.abs(reached - targets) > _FAR
            )
            mortality = np.where(backwards, corrected, np.clip(mixed[:stocks], corrected / 3, corrected * 3))
            mortality = np.clip(mortality, lowest, highest)
            if weights.size:
                logs[iterated] = np.clip(mixed[stocks:], stepped - 1, stepped + 1)
                unknowns = _from_logarithms(logs, iterated, unknowns)
        raise NotConvergedError

    def _misses_a_stock(self, trial: _Trial) -> bool:
        """Whether any depletion or landings are off their target."""
        targets, left = self._scenario.depletion, depletion(trial.model, trial.reached.state)
        misses_landings = (np.abs(_landed(trial) / self._landings - 1) > _MISSED).any()
        return bool(misses_landings or (targets and np.abs(left - targets).max() > _MISSED))

    def _first_guess(self, catchability: np.ndarray) -> tuple[_Unknowns, np.ndarray]:
        """The unknowns on unfished stocks, and each one's weight in the error: 0 if it does not bear on the fish."""
        model, segments = self._model, self._segments
        costs = np.array([[1.0], [0.0]]) * np.ones(len(self._scenario.fleets))
        fleets, state = self._fleets(catchability, costs), model.unfished
        perceived = segments.perceived(model.availability(fleets, state))
        if self._by_profit:
            no_effort = Equilibrium(state, self._settled.effort)
            costs = self._costs(_Trial(model, fleets, no_effort, YearStart(state)))
        weights = (
            np.isfinite(self._landings),
            (costs > 0) * self._by_profit,
            np.sqrt(perceived / perceived.sum(axis=1, keepdims=True)) * (self._baseline.years is not None),
        )
        return _Unknowns(model.unfished_biomass, costs, perceived), np.concatenate([each.ravel() for each in weights])

    def _fleets(self, catchability: np.ndarray, costs: np.ndarray) -> Fleets:
        per_unit, per_km = costs[:, self._segments.fleet, None]
        return Fleets(self._names, catchability, per_unit * self._relative_cost + per_km * self._segments.distance_km)

    def _solve(self, catchability: np.ndarray, unknowns: _Unknowns, tolerance: float) -> _Trial:
        """Today's fishery. A baseline that has settled is solved without its quotas, since effort is what is spent."""
        model, baseline, fleets = self._model, self._baseline, self._fleets(catchability, unknowns.costs)
        if self._scenario.landings:
            model = model.with_unfished_biomass(unknowns.unfished_biomass)
        if baseline.years is None or baseline.before is None:
            reached = self._settle(model, fleets, self._fishing(self._totals, baseline.management), tolerance)
            return _Trial(model, fleets, reached, YearStart(model.living(reached.state), None, reached.effort))
        preferences = self._segments.preferences(unknowns.perceived, baseline.management)
        before, since = (
            self._fishing(self._totals, each, preferences) for each in (baseline.before, baseline.management)
        )
        settled = self._settle(model, fleets, before, tolerance)
        start = YearStart(model.living(settled.state), None, settled.effort)
        usual_years = np.ones((baseline.years, model.prices.size))
        years = project(model, fleets, self._segments, since, baseline.management, start, usual_years)
        return _Trial(model, fleets, Equilibrium(years.last_start.state, years.last_effort), years.last_start)

    def _fishing(
        self, totals: np.ndarray, management: Management, preferences: dict[int, Preference] | None = None
    ) -> Allocation | ProfitSeeking:
        if self._is_typed:
            return Allocation.fixed(np.array([fleet.effort for fleet in self._scenario.fleets]))
        if self._by_profit:
            return ProfitSeeking(totals, self._segments.allowed(management))
        return self._segments.allocation(totals, management, preferences)

    def _settle(
        self, model: MapModel, fleets: Fleets, fishing: Allocation | ProfitSeeking, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """The equilibrium, sought from the last."""
        state, effort = self._settled.state, self._settled.effort
        if isinstance(fishing, ProfitSeeking):
            guess = effort if effort.any() else None
            self._settled = ideal_free_equilibrium(with_gradients(model), fleets, *fishing, state, guess, tolerance)
        elif fishing.attraction.any():
            self._settled = model.under_gravity(fleets, fishing, state, tolerance)
        else:
            self._settled = model.under_fixed(fleets, gravity_effort(fishing, fishing.attraction), state, tolerance)
        return self._settled

    def _within_quotas(self, trial: _Trial, lenient: tuple[Quota, ...]) -> _Trial:
        model, fleets, management = trial.model, trial.fleets, self._baseline.management

        def solve(factors: np.ndarray) -> Equilibrium:
            if (factors == 1).all():
                return trial.reached
            return self._settle(model, fleets, self._fishing(factors * self._totals, management))

        reached = QuotaSolver(management.quotas or (), fleets, self._segments).equilibrium(model, solve, lenient)
        return _Trial(model, fleets, reached, YearStart(model.living(reached.state), None, reached.effort))

    def _implied(self, trial: _Trial) -> _Unknowns:
        """The values that would give the landings, the cost ratios and the observed effort, if the fish stayed so."""
        model, landed = trial.model, _landed(trial)
        scale = np.where(
            np.isfinite(self._landings) & (landed > 0) & (depletion(model, trial.reached.state) > _COLLAPSING),
            ratio_or_zero(self._landings, landed),
            1,
        )
        perceived = self._segments.perceived(model.availability(trial.fleets, trial.reached.state))
        return _Unknowns(model.unfished_biomass * scale, self._costs(trial), perceived)

    def _usual_effort(self, trial: _Trial) -> np.ndarray:
        """(segment, cell): today's effort. A fleet with none is taken to spend a unit where gravity would put it."""
        segments, effort = self._segments, trial.reached.effort
        if (fishes := segments.by_fleet(effort.sum(axis=1))[segments.fleet, None] > 0).all():
            return effort
        return np.where(fishes, effort, self._by_gravity(trial, segments.share))

    def _by_gravity(self, trial: _Trial, totals: np.ndarray) -> np.ndarray:
        """(segment, cell): where gravity would put these `totals` today."""
        allocation = self._segments.allocation(totals, self._baseline.management)
        return gravity_effort(allocation, trial.model.availability(trial.fleets, trial.reached.state))

    def _costs(self, trial: _Trial) -> np.ndarray:
        """(2, fleet), as in `_Unknowns`: those that give each fleet its `cost`, or its `cost_ratio` of today's revenue.

        Its `travel_share` of them follows the distance from port; under profit, it would under gravity.
        """
        segments, effort, traits = self._segments, self._usual_effort(trial), self._scenario.fleets
        revenue = segments.by_fleet(revenue_per_effort(trial.model, trial.fleets, trial.reached, effort))
        spent, travelled = (
            segments.by_fleet((each * effort).sum(axis=1)) for each in (self._relative_cost, segments.distance_km)
        )
        usual = travelled
        if self._by_profit:
            # Dearer travel draws boats to port faster than it adds to their costs, so the share may be out of reach.
            by_gravity = self._by_gravity(trial, segments.by_fleet(effort.sum(axis=1))[segments.fleet] * segments.share)
            usual = segments.by_fleet((segments.distance_km * by_gravity).sum(axis=1))
        travel_share = np.array([fleet.ports.travel_share if fleet.ports else 0 for fleet in traits]) * (usual > 0)
        parts = np.array([1 - travel_share, travel_share * ratio_or_zero(spent, usual)])
        break_even = ratio_or_zero(revenue, parts[0] * spent + parts[1] * travelled)
        return parts * [
            fleet.cost_ratio * level if fleet.cost is None else fleet.cost
            for fleet, level in zip(traits, break_even, strict=True)
        ]


def _landed(trial: _Trial) -> np.ndarray:
    """By stock, t/yr."""
    state, effort = trial.model.living(trial.reached.state), trial.reached.effort
    return trial.model.catch(trial.fleets, state, effort, effort).sum(axis=1)


def _logarithms(unknowns: _Unknowns) -> np.ndarray:
    return np.log(np.maximum(np.concatenate([each.ravel() for each in unknowns]), _TINY))


def _from_logarithms(logs: np.ndarray, iterated: np.ndarray, others: _Unknowns) -> _Unknowns:
    """The unknowns with these logarithms where they are `iterated`, and elsewhere as in `others`."""
    values = np.where(iterated, np.exp(logs), np.concatenate([each.ravel() for each in others]))
    parts = np.split(values, np.cumsum([each.size for each in others])[:-1])
    return _Unknowns(*(part.reshape(each.shape) for part, each in zip(parts, others, strict=True)))
