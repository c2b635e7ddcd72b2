"""A map model's points: calibrate today's fishery, design a network if one is asked for, solve, and report.

declaration.py describes the points, and outputs.py works out what is reported.
"""

import threading
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

import numpy as np

from fishsweep.models.maps import outputs
from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.numerics import NotConvergedError

# The rules import their solvers when they need them. Loaded here, those are the code that a job checked at its start.
from fishsweep.spatial import effort_solvers, optimised_effort  # noqa: F401
from fishsweep.spatial.calibration import Today, calibrate
from fishsweep.spatial.design.search import design_network
from fishsweep.spatial.effort_rules import EFFORT_RULES, EffortRule, rule_for_carrying_on
from fishsweep.spatial.interface import BuildModel, Equilibrium, MapScenario, YearStart
from fishsweep.spatial.management import Management
from fishsweep.spatial.segments import port_names
from fishsweep.spatial.transients import project

COLLAPSED, TARGET_MISSED, LIMIT_PASSED, NEEDS_REBUILDING, OPTIMUM_NOT_REACHED = range(1, 6)
_Result = TypeVar("_Result")


class _RecentResults(Generic[_Result]):
    """The last few results by key, so that tasks share them. Of threads that want the same one, only one makes it."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._entries: dict[Hashable, tuple[threading.Lock, list[_Result]]] = {}

    def get(self, key: Hashable, make: Callable[[], _Result]) -> _Result:
        with self._lock:
            entry = self._entries.pop(key, (threading.Lock(), []))
            self._entries = dict([*self._entries.items(), (key, entry)][-self._kept :])
        lock, made = entry
        with lock:
            if not made:
                made.append(make())
        return made[0]


class _Calibrated:
    """A scenario's today, and what its points have in common. The keys are records that points share."""

    def __init__(self, scenario: MapScenario, build: BuildModel, by_profit: bool) -> None:
        self.scenario, self.today = scenario, calibrate(scenario, build, by_profit)
        self.outputs = outputs.today_outputs(self.today)
        if scenario.landings:
            is_unknown = np.isfinite(np.array(scenario.landings, float)) & (self.outputs["depletion_today"] == 0)
            self.outputs["unfished_biomass"] = np.where(is_unknown, np.nan, self.today.model.unfished_biomass)
        self.closure_outputs = lru_cache(maxsize=64)(partial(outputs.closure_outputs, self.today))
        if scenario.baseline:
            closed = self.closure_outputs(self.today.management)
            self.outputs |= {
                f"{name}_today": closed[name] for name in ("closed_habitat_fraction", "closed_habitat_by_fleet")
            }
        self._long_runs = _RecentResults[Equilibrium](kept=len(EFFORT_RULES))

    def carrying_on(self, rule: EffortRule) -> Equilibrium:
        """The long run under the baseline, with fleets that fish by `rule`."""
        today, baseline = self.today, self.scenario.baseline
        if baseline is None or baseline.years is None:
            return today.equilibrium
        return self._long_runs.get(rule, partial(rule.within_quotas, today, today.management))


# Their keys are records that compare by identity. The points of a block share those very objects.
_CALIBRATIONS, _NETWORKS = _RecentResults[_Calibrated](kept=4), _RecentResults[Management | None](kept=32)


def compute_map_points(points: Points, build: BuildModel) -> Results:
    """What `compute` returns for the model that `build` makes."""
    scenario: MapScenario = points.settings["scenario"]
    values = {"total_value": np.full(points.count, np.nan)}
    status, is_sea = np.full(points.count, NOT_CONVERGED, np.int8), scenario.seascape.is_sea
    for point in range(points.count):
        try:
            by_profit = points.columns["effort_rule"][point].by_profit
            calibrated = _CALIBRATIONS.get((scenario, by_profit), partial(_Calibrated, scenario, build, by_profit))
            solved, by_cell, status[point] = _solve(calibrated, points, point)
        except NotConvergedError:
            continue
        for name, output in solved.items():
            if name not in values:
                values[name] = np.full((points.count, *np.shape(output)), np.nan)
            values[name][point] = output
        # Maps span the land too, and can be the largest arrays of all. So each is made only once, in its place.
        for name, output in by_cell.items():
            if name not in values:
                values[name] = np.full((points.count, *output.shape[:-1], *is_sea.shape), np.nan)
            values[name][point][..., is_sea] = output
    coords = {"species": list(scenario.stock_names), "fleet": [fleet.name for fleet in scenario.fleets]}
    if ports := port_names(scenario.fleets):
        coords["port"] = ports
    return Results(values, status, coords | {name: axis.tolist() for name, axis in (scenario.map_axes or {}).items()})


def _solve(calibrated: _Calibrated, points: Points, point: int) -> tuple[dict[str, Any], dict[str, np.ndarray], int]:
    """One point's outputs, those by cell apart from the rest, and its status."""
    scenario, today = calibrated.scenario, calibrated.today
    management: Management = points.columns["management"][point]
    rule: EffortRule = points.columns["effort_rule"][point]
    if problem := points.columns["design"][point]:
        key = scenario, rule.by_profit, problem, management
        if (designed := _NETWORKS.get(key, partial(design_network, today, problem, management))) is None:
            raise NotConvergedError  # planning has refused the targets that are out of reach
        management = designed
    usual = rule_for_carrying_on(rule, today, scenario.baseline is not None)
    unchanged = calibrated.carrying_on(usual)
    # Solved afresh, the baseline would differ from itself by the solver's error.
    changes_nothing = rule == usual and management.has_rules_of(today.management)
    reached = unchanged if changes_nothing else rule.within_quotas(today, management)

    values = outputs.fishery_outputs(today, reached) | outputs.pattern_outputs(today, management, reached)
    values |= calibrated.outputs | calibrated.closure_outputs(management)
    compared = outputs.fishery_outputs(today, unchanged) if scenario.baseline or scenario.transient else {}
    by_cell = outputs.map_outputs(today, management, reached) if scenario.map_axes else {}
    if scenario.map_axes and scenario.baseline:
        by_cell |= outputs.baseline_maps(today, unchanged)
    if transient := scenario.transient:
        deviates = np.ones((transient.years, len(scenario.stock_names)))
        if noise := transient.recruitment_noise:  # lognormal, with a mean of 1
            deviates = np.exp(noise * points.generator(point).standard_normal(deviates.shape) - noise**2 / 2)
        start = YearStart(today.model.unfished) if transient.start == "unfished" else today.start

        def years_under(rule: EffortRule, management: Management, settled: Equilibrium) -> dict[str, np.ndarray]:
            fishing = rule.yearly(today, management, settled)
            years = project(today.model, today.fleets, today.segments, fishing, management, start, deviates)
            return outputs.yearly_outputs(today, years)

        # Carrying on as today has the same start, and the same good and bad years.
        by_year = years_under(rule, management, reached)
        values |= by_year
        compared |= by_year if changes_nothing else years_under(usual, today.management, unchanged)
        values |= outputs.payback_outputs(
            values["value_by_year"],
            compared["value_by_year"],
            values["value"],
            compared["value"],
            transient.discount_rate,
        )
    if scenario.baseline:
        values |= {name + outputs.CARRYING_ON: compared[name] for name in outputs.ALSO_CARRYING_ON if name in compared}
    return values, by_cell, _status(today, reached, values["biomass"])


def _status(today: Today, reached: Equilibrium, biomass: np.ndarray) -> int:
    if today.target_missed:
        return TARGET_MISSED
    if not reached.meets_limits:
        return LIMIT_PASSED
    if reached.needs_rebuilding:
        return NEEDS_REBUILDING
    if not reached.is_reached:
        return OPTIMUM_NOT_REACHED
    return OK if biomass.all() else COLLAPSED
