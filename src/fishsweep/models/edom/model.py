"""EDOM, of Walters, Hilborn and Costello: parameters in, labelled outputs out.

Each stock is a delay-difference population on the sea's cells. A year runs: count and spawn, fish, die
naturally, grow, move, add recruits. Fleets spread their effort over the cells that are open to them, by
one of four rules. docs/models/edom.md has the equations.
"""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom import outcomes, transient
from fishsweep.models.edom.calibration import Today, set_up
from fishsweep.models.edom.fishery import Equilibrium
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.open_access import under_open_access
from fishsweep.models.edom.optimiser import optimise
from fishsweep.models.edom.policy import ALL_FLEETS, unpack
from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results

COLLAPSED, TARGET_MISSED, LIMIT_PASSED = 1, 2, 3


class _SetUps:
    """Today's fishery for the last few settings, so that a map's proposals share it across tasks."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._entries: list[tuple[Mapping[str, Any], threading.Lock, list[Today]]] = []

    def get(self, settings: Mapping[str, Any]) -> Today:
        with self._lock:
            entry = next((entry for entry in self._entries if entry[0] is settings), (settings, threading.Lock(), []))
            self._entries = [entry, *(other for other in self._entries if other is not entry)][: self._kept]
        _, lock, made = entry
        with lock:
            if not made:
                made.append(set_up(settings))
        return made[0]


_SET_UPS = _SetUps(kept=4)


def compute(points: Points) -> Results:
    settings = points.settings
    solved: dict[int, dict[str, Any]] = {}
    status = np.full(points.count, NOT_CONVERGED, np.int8)
    for point in range(points.count):
        try:
            solved[point], status[point] = _solve(_SET_UPS.get(settings), points, point)
        except NotConvergedError:
            continue
    values = {"total_value": np.full(points.count, np.nan)}
    for point, outputs in solved.items():
        for name, output in outputs.items():
            if name not in values:
                values[name] = np.full((points.count, *np.shape(output)), np.nan)
            values[name][point] = output
    coords = {"species": list(settings["stocks"]), "fleet": list(settings["fleets"])}
    return Results(values, status, coords | {name: settings[name].tolist() for name in ("x", "y") if name in settings})


def _solve(today: Today, points: Points, point: int) -> tuple[dict[str, Any], int]:
    settings, fishery = points.settings, today.fishery
    policy = {name: column[point] for name, column in points.columns.items()}
    is_open = ~unpack(policy["proposal"], bool).reshape(fishery.cost.shape)
    reached, within_limits = _equilibrium(today, policy, is_open, list(settings["fleets"]))
    outputs = outcomes.totals(today, reached, is_open, settings["habitat"])
    if settings["maps"]:
        outputs |= outcomes.maps(fishery, reached, is_open, settings["habitat"])
    if "years" in settings:
        luck = np.ones((settings["years"], len(fishery.prices)))
        if noise := settings["recruitment_noise"]:
            luck = np.exp(noise * points.generator(point).standard_normal(luck.shape) - noise**2 / 2)
        start = fishery.living(fishery.unfished if settings["start"] == "unfished" else today.equilibrium.states)
        follows_fish = policy["effort_model"] in ("gravity", "open_access")
        course = transient.project(fishery, start, transient.EffortRule(reached.effort, is_open, follows_fish), luck)
        as_today = transient.EffortRule(today.equilibrium.effort, np.ones_like(is_open), not today.is_fixed)
        outputs |= transient.compare(
            course, transient.project(fishery, start, as_today, luck), settings["discount_rate"]
        )
        value_today = outputs["value_today"]
        if outputs["total_value"] < value_today.sum() - 1e-9 * np.abs(value_today).sum():
            outputs["years_to_recover"] = np.nan  # any lead is spent after the last year
    if today.target_missed or not within_limits:
        return outputs, TARGET_MISSED if today.target_missed else LIMIT_PASSED
    return outputs, OK if outputs["biomass"].all() else COLLAPSED


def _equilibrium(
    today: Today, policy: Mapping[str, Any], is_open: np.ndarray, fleets: list[str]
) -> tuple[Equilibrium, bool]:
    """Also returns whether the limits on harvest rates, if any apply, are met."""
    fishery, start, multiplier = today.fishery, today.equilibrium.states, policy["effort_multiplier"]
    fixed = multiplier * today.fixed_effort * is_open
    if policy["effort_model"] == "fixed":
        return fishery.under_fixed(fixed, start), True
    if policy["effort_model"] == "gravity":
        return fishery.under_gravity(multiplier * today.totals, is_open, start), True
    if policy["effort_model"] == "open_access":
        return under_open_access(today, is_open), True
    free = np.array([policy["optimised_fleet"] in (ALL_FLEETS, name) for name in fleets])
    return optimise(today, is_open, free, fixed, unpack(policy["harvest_limits"], float))
