"""Today's fishery, with no closures, and the catchabilities and costs that make it what the study says."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.anderson import anderson_mix
from fishsweep.spatial.fishing import gravity_shares
from fishsweep.spatial.interface import (
    BuildModel,
    Equilibrium,
    Fleets,
    FleetTraits,
    MapModel,
    MapScenario,
    depletion,
    revenue_per_effort,
)
from fishsweep.spatial.management import Management

_HIGHEST_MORTALITY = 50.0  # per year, over the whole sea
_TOLERANCE = 1e-10  # on depletion
_MISSED = 1e-6  # a depletion further than this from its target has missed it
_MAX_STEPS = 300
_RESTART_STEPS = 25
_MEMORY = 11


@dataclass(frozen=True, eq=False)
class Today:
    """The calibrated fishery, from which every proposal starts and with which it is compared."""

    model: MapModel
    fleets: Fleets
    management: Management
    equilibrium: Equilibrium
    total_effort: np.ndarray  # by fleet, under gravity
    fixed_effort: np.ndarray  # (fleet, cell): as typed, or else today's
    follows_fish: bool  # whether today's effort is spread by gravity, rather than typed
    target_missed: bool  # whether a depletion or a cost ratio could not be met


def calibrate(scenario: MapScenario, build: BuildModel) -> Today:
    """Build the scenario's model, and fit the catchabilities and costs that its fleets lack."""
    model, traits, area = build(scenario.seascape, scenario.biology), scenario.fleets, scenario.seascape.area
    management, total_effort = Management.all_open(len(traits), area.size), np.array([f.total_effort for f in traits])
    fleets = Fleets(
        tuple(fleet.name for fleet in traits),
        _by_stock_and_fleet([fleet.catchability for fleet in traits], model),
        np.array([np.ones_like(area) if fleet.relative_cost is None else fleet.relative_cost for fleet in traits]),
    )
    missed, is_typed = False, all(fleet.effort is not None and fleet.catchability is not None for fleet in traits)
    if is_typed:
        equilibrium = model.under_fixed(fleets, np.array([fleet.effort for fleet in traits]), model.unfished)
    elif scenario.depletion is None:
        equilibrium = model.under_gravity(fleets, total_effort, management, model.unfished)
    else:
        fleets, equilibrium = _fit_catchability(model, fleets, scenario, total_effort, management)
        missed = bool(np.abs(depletion(model, equilibrium.state) - scenario.depletion).max() > _MISSED)

    # With nothing left to catch, no cost can be a share of the revenue.
    earning = model.prices * (depletion(model, equilibrium.state) > 0) @ fleets.catchability > 0
    missed |= any(fleet.cost is None and not earns for fleet, earns in zip(traits, earning, strict=True))
    fleets = _fit_costs(model, fleets, traits, management, equilibrium)
    fixed_effort = np.array(
        [row if fleet.effort is None else fleet.effort for fleet, row in zip(traits, equilibrium.effort, strict=True)]
    )
    return Today(model, fleets, management, equilibrium, total_effort, fixed_effort, not is_typed, missed)


def _by_stock_and_fleet(by_fleet: Sequence[Sequence[float] | None], model: MapModel) -> np.ndarray:
    """With 0 for a fleet that has None."""
    return np.array([[0.0 if row is None else row[stock] for row in by_fleet] for stock in range(model.prices.size)])


def _fit_catchability(
    model: MapModel, fleets: Fleets, scenario: MapScenario, total_effort: np.ndarray, management: Management
) -> tuple[Fleets, Equilibrium]:
    """Scale each stock's relative catchabilities, on top of those given, until it has its target depletion.

    The unknown is the mortality that the effort would cause if it were spread evenly. Each step corrects it
    by what a one-cell stock would need, which leaves only the effect of the map to converge.
    """

    def one_cell_mortality(depletions: np.ndarray) -> np.ndarray:
        needed = model.one_cell_mortality(depletions)
        return np.where(np.isinf(needed), _HIGHEST_MORTALITY, needed)

    relative = _by_stock_and_fleet([fleet.relative_catchability for fleet in scenario.fleets], model)
    targets, density = np.array(scenario.depletion), total_effort / model.seascape.area.sum()
    given, per_unit = fleets.catchability @ density, relative @ density
    highest = np.where(per_unit > 0, np.maximum(given, _HIGHEST_MORTALITY), given)
    wanted = one_cell_mortality(targets)
    mortality, history = np.clip(wanted, given, highest), deque[np.ndarray](maxlen=_MEMORY)
    state, error = model.unfished, 1.0
    for number in range(1, _MAX_STEPS):
        scale = np.divide(mortality - given, per_unit, out=np.zeros_like(given), where=per_unit > 0)
        trial = replace(fleets, catchability=fleets.catchability + scale[:, None] * relative)
        state = model.under_gravity(trial, total_effort, management, state, max(1e-4 * error**1.5, 1e-12)).state
        reached = depletion(model, state)
        at_bound = np.where(reached < targets, mortality <= given, mortality >= highest)
        last_error, error = error, np.abs(reached - targets)[~at_bound].max(initial=0)
        if error < _TOLERANCE:
            return trial, model.under_gravity(trial, total_effort, management, state)
        correction = np.clip(wanted / np.maximum(one_cell_mortality(reached), 1e-12), 0.1, 10)
        corrected = np.clip(mortality * np.where(reached > 0, correction, np.minimum(correction, 0.5)), given, highest)
        if number % _RESTART_STEPS == 0 or error > 2 * last_error or not reached[~at_bound].all():
            history.clear()
        history.append(np.array([corrected, (corrected - mortality) / np.maximum(wanted, 1e-12)]))
        mortality = np.clip(np.clip(anderson_mix(history), corrected / 3, corrected * 3), given, highest)
    raise NotConvergedError


def _fit_costs(
    model: MapModel, fleets: Fleets, traits: Sequence[FleetTraits], management: Management, equilibrium: Equilibrium
) -> Fleets:
    """Scale the relative costs in `fleets` to each fleet's `cost`, or else to its `cost_ratio` of today's revenue.

    A fleet with no effort today is taken to fish where gravity would put it.
    """
    open_area = management.open_share * model.seascape.area
    by_gravity = gravity_shares(model.availability(fleets, equilibrium.state), open_area)
    shares = np.where(equilibrium.effort.any(axis=1, keepdims=True), equilibrium.effort, by_gravity)
    revenue, relative_cost = revenue_per_effort(model, fleets, equilibrium, shares), fleets.total_cost(shares)
    costs = [
        fleet.cost_ratio * earned / spent if fleet.cost is None else fleet.cost
        for fleet, earned, spent in zip(traits, revenue, relative_cost, strict=True)
    ]
    return replace(fleets, cost=np.array(costs)[:, None] * fleets.cost)
