"""Today's fishery, with no closures, and the catchabilities and costs that make it what the user says."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishsweep.models.edom.fishery import Equilibrium, Fishery
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.kernels import BIOMASS, MEAN_NUMBERS
from fishsweep.models.edom.population import Populations
from fishsweep.models.edom.sea import Sea

_HIGHEST_MORTALITY = 50.0  # per year, over the whole sea
_TOLERANCE = 1e-10  # on depletion
_MISSED = 1e-6
_MAX_STEPS = 300
_RESTART_STEPS = 25
_MEMORY = 11


@dataclass(frozen=True)
class Today:
    fishery: Fishery
    equilibrium: Equilibrium
    totals: np.ndarray  # each fleet's effort, under gravity
    fixed_effort: np.ndarray  # by (fleet, cell): as typed, or else today's
    is_fixed: bool  # whether today's effort is typed, rather than drawn by the fish
    target_missed: bool


def set_up(settings: Mapping[str, Any]) -> Today:
    sea = Sea(settings)
    stocks, fleets = settings["stocks"], list(settings["fleets"].values())
    populations = Populations(sea, settings)
    given, relative = (
        np.array([[fleet.get(key, {}).get(name, 0.0) for fleet in fleets] for name in stocks])
        for key in ("catchability", "relative_catchability")
    )
    prices, totals = (
        np.array([stock["price"] for stock in stocks.values()]),
        np.array([fleet["total_effort"] for fleet in fleets]),
    )
    relative_cost = np.array([fleet.get("relative_cost", np.ones_like(sea.area)) for fleet in fleets])
    fishery, everywhere = Fishery(sea, populations, prices, given, relative_cost), np.ones(relative_cost.shape, bool)

    missed, is_fixed = False, all("effort" in fleet and "catchability" in fleet for fleet in fleets)
    if is_fixed:
        equilibrium = fishery.under_fixed(np.array([fleet["effort"] for fleet in fleets]), fishery.unfished)
    elif all("catchability" in fleet for fleet in fleets):
        equilibrium = fishery.under_gravity(totals, everywhere, fishery.unfished)
    else:
        targets = np.array([stock["depletion"] for stock in stocks.values()])
        fishery, equilibrium = _calibrate_catchability(fishery, relative, totals, targets)
        missed = bool(np.abs(depletion(fishery, equilibrium) - targets).max() > _MISSED)

    effort, fishing = equilibrium.effort, equilibrium.effort.any(axis=1, keepdims=True)
    shares = np.where(fishing, effort, fishery.shares_at(equilibrium.states, everywhere))
    revenue, outlay = fishery.revenue_per_effort(equilibrium, shares), (relative_cost * shares).sum(axis=1)
    costs = [
        fleet["cost"] if "cost" in fleet else fleet["cost_ratio"] * earned / spent
        for fleet, earned, spent in zip(fleets, revenue, outlay, strict=True)
    ]
    # With nothing left to catch, no cost can be a share of the revenue.
    earning = prices * (depletion(fishery, equilibrium) > 0) @ fishery.catchability > 0
    missed |= any("cost" not in fleet and not earns for fleet, earns in zip(fleets, earning, strict=True))
    fixed_effort = np.array([fleet.get("effort", row) for fleet, row in zip(fleets, effort, strict=True)])
    fishery = replace(fishery, cost=np.array(costs)[:, None] * relative_cost)
    return Today(fishery, equilibrium, totals, fixed_effort, is_fixed, missed)


def depletion(fishery: Fishery, equilibrium: Equilibrium) -> np.ndarray:
    return fishery.fish(equilibrium.states)[:, BIOMASS].sum(axis=1) / fishery.populations.unfished_biomass


def _calibrate_catchability(
    fishery: Fishery, relative: np.ndarray, totals: np.ndarray, targets: np.ndarray
) -> tuple[Fishery, Equilibrium]:
    """Scale each stock's `relative` catchabilities, on top of those given, until it has its target depletion.

    The unknown is the mortality that the effort would cause if it were spread evenly. Each step corrects it
    by what a one-cell stock would need, which leaves only the effect of the map to converge.
    """
    density = totals / fishery.sea.area.sum()
    given, per_unit = fishery.catchability @ density, relative @ density
    highest = np.where(per_unit > 0, np.maximum(given, _HIGHEST_MORTALITY), given)
    wanted = _one_cell_mortality(fishery, targets)
    mortality, history = np.clip(wanted, given, highest), deque[np.ndarray](maxlen=_MEMORY)
    states, everywhere, error = fishery.unfished, np.ones(fishery.cost.shape, bool), 1.0
    for number in range(1, _MAX_STEPS):
        scale = np.divide(mortality - given, per_unit, out=np.zeros_like(given), where=per_unit > 0)
        trial = replace(fishery, catchability=fishery.catchability + scale[:, None] * relative)
        equilibrium = trial.under_gravity(totals, everywhere, states, max(1e-4 * error**1.5, 1e-12))
        states, reached = equilibrium.states, depletion(trial, equilibrium)
        stuck = np.where(reached < targets, mortality <= given, mortality >= highest)
        last_error, error = error, np.abs(reached - targets)[~stuck].max(initial=0)
        if error < _TOLERANCE:
            return trial, trial.under_gravity(totals, everywhere, states)
        correction = np.clip(wanted / np.maximum(_one_cell_mortality(fishery, reached), 1e-12), 0.1, 10)
        corrected = np.clip(mortality * np.where(reached > 0, correction, np.minimum(correction, 0.5)), given, highest)
        if number % _RESTART_STEPS == 0 or error > 2 * last_error or not reached[~stuck].all():
            history.clear()
        history.append(np.array([corrected, (corrected - mortality) / np.maximum(wanted, 1e-12)]))
        mortality = np.clip(np.clip(best_mix(history), corrected / 3, corrected * 3), given, highest)
    raise NotConvergedError


def best_mix(history: deque[np.ndarray]) -> np.ndarray:
    """Anderson's mix of pairs of a step and its residual. For a few numbers, NumPy costs less than compiling."""
    step, residual = history[-1]
    steps, residuals = np.diff(np.array(history), axis=0).transpose(1, 0, 2)
    sizes = np.sqrt((residuals**2).sum(axis=1, keepdims=True) + 1e-300)
    return step - np.linalg.lstsq((residuals / sizes).T, residual, rcond=1e-6)[0] @ (steps / sizes)


def _one_cell_mortality(fishery: Fishery, depletions: np.ndarray) -> np.ndarray:
    """The F that leaves each stock so depleted on a map of one cell: the root of a quadratic in survival."""
    natural, intercept, slope, weight, compensation = fishery.populations.stocks.traits.T[:MEAN_NUMBERS]
    needed = (1 + (compensation - 1) * np.minimum(depletions, 1)) / compensation
    per_recruit = fishery.populations.unfished_biomass_per_recruit() * needed
    constant, linear = per_recruit - weight, per_recruit * (1 + slope) + intercept - weight
    with np.errstate(all="ignore"):  # there is no root where even the recruits alone are too many
        survival = 2 * constant / (linear + np.sqrt(linear**2 - 4 * per_recruit * slope * constant))
        mortality = np.maximum(np.log(natural / survival), 0)
    return np.where((constant > 0) & (survival > 0), mortality, _HIGHEST_MORTALITY) * (depletions < 1)
