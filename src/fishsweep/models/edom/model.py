"""EDOM, of Walters, Hilborn and Costello: parameters in, labelled outputs out.

Each stock is a delay-difference population on the sea's cells. A year runs: count and spawn, fish, die
naturally, grow, move, add recruits. Fleets spread their effort over the cells that are open to them, by
one of four rules. docs/models/edom.md has the equations.
"""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from fishsweep.models.edom import outcomes, transient
from fishsweep.models.edom.boundary import Sides
from fishsweep.models.edom.calibration import Today, set_up
from fishsweep.models.edom.design.brief import NO_DESIGN, Brief
from fishsweep.models.edom.design.search import search
from fishsweep.models.edom.design.trials import Trials
from fishsweep.models.edom.effort_models import equilibrium
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.spatial.management import unpack

COLLAPSED, TARGET_MISSED, LIMIT_PASSED = 1, 2, 3
_Made = TypeVar("_Made")


class _Shared(Generic[_Made]):
    """The last few things made from some settings, so that a map's points share them across tasks."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        # An entry holds its settings, so that their id is not used again.
        self._entries: dict[tuple[Any, ...], tuple[Mapping[str, Any], threading.Lock, list[_Made]]] = {}

    def get(self, settings: Mapping[str, Any], make: Callable[[], _Made], *details: str) -> _Made:
        with self._lock:
            key = id(settings), *details
            entry = self._entries.pop(key, (settings, threading.Lock(), []))
            self._entries = dict([*self._entries.items(), (key, entry)][-self._kept :])
        _, lock, made = entry
        with lock:
            if not made:
                made.append(make())
        return made[0]


_SET_UPS, _NETWORKS = _Shared[Today](kept=4), _Shared[np.ndarray](kept=32)


def compute(points: Points) -> Results:
    settings = points.settings
    solved: dict[int, dict[str, Any]] = {}
    status = np.full(points.count, NOT_CONVERGED, np.int8)
    for point in range(points.count):
        try:
            solved[point], status[point] = _solve(_SET_UPS.get(settings, lambda: set_up(settings)), points, point)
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
    if (brief := policy["design"]) != NO_DESIGN:
        design = partial(_design, today, settings, Brief.of(brief), is_open)
        is_open = is_open & ~_NETWORKS.get(settings, design, brief, policy["proposal"])
    reached, within_limits = equilibrium(today, policy, is_open, list(settings["fleets"]))
    outputs = outcomes.totals(today, reached, is_open, settings["habitat"])
    outputs["boundary_km"] = Sides(settings).boundary_km(is_open.sum(axis=0) == 0)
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


def _design(today: Today, settings: Mapping[str, Any], brief: Brief, is_open: np.ndarray) -> np.ndarray:
    if (closed := search(Trials(today, settings, brief, is_open))) is None:
        raise NotConvergedError  # planning has refused the targets that are out of reach
    return closed
