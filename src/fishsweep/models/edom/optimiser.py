"""The effort map that gives the most value, by L-BFGS on adjoint gradients.

Limits on a stock's harvest rate are met by an augmented Lagrangian. The paper's fixed penalty lets a rate
pass its limit by an amount that depends on the units of value.
"""

import numpy as np

from fishsweep.models.edom.ascent import climb
from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.fishery import Equilibrium
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.kernels import BIOMASS
from fishsweep.models.edom.objective import Objective

_STARTING_MORTALITIES = (0.003, 0.01, 0.03, 0.06, 0.12, 0.25)  # per year, of the stock fished hardest
_HIGHEST_MORTALITY = 20.0  # per year, by one fleet in one cell
SMALLEST_GAIN = 1e-9  # relative, in one step
_ROUGH = 1e-4  # tolerance, for choosing a start
_LIMIT_TOLERANCE = 1e-4  # relative
_LIMIT_ROUNDS = 30


def optimise(
    today: Today,
    is_open: np.ndarray,
    free: np.ndarray,
    held: np.ndarray,
    limits: np.ndarray,
    smallest_gain: float = SMALLEST_GAIN,
    near: Equilibrium | None = None,
) -> tuple[Equilibrium, bool]:
    """Fleets that are not `free` keep the effort `held`. Also returns whether every limit is met.

    The search ends when its steps gain less than `smallest_gain` of the value. It starts from `near`, if given.
    """
    fishery = today.fishery
    catching = (fishery.catchability * (fishery.prices > 0)[:, None]).max(axis=0)
    variable = is_open & (free & (catching > 0))[:, None]
    base = held * ~free[:, None]
    objective = Objective(fishery, free, limits, (near or today.equilibrium).states)
    if not near or np.isfinite(limits).any():
        objective(base, with_gradient=False)
    # A limit that the held fleets pass by themselves cannot be met.
    if not variable.any() or objective.excess.max() > 0:
        return fishery.under_fixed(base, objective.states), bool(objective.excess.max() <= _LIMIT_TOLERANCE)

    # A variable is a fishing mortality times the root of the value at stake, so that all curve alike.
    stake = fishery.prices @ fishery.exposed(fishery.fish(fishery.unfished)[:, BIOMASS])
    worth = 0.01 * stake.sum()
    unit_mortality = fishery.sea.area / np.where(catching > 0, catching, 1)[:, None]
    unit = (unit_mortality * np.sqrt(0.1 * worth / (stake + 1e-3 * stake.mean())))[variable]
    upper, places = _HIGHEST_MORTALITY * unit_mortality[variable] / unit, np.flatnonzero(variable)

    def effort_at(scaled: np.ndarray) -> np.ndarray:
        effort = base.copy()
        effort.put(places, scaled * unit)
        return effort

    def landscape(scaled: np.ndarray, tolerance: float) -> tuple[float, np.ndarray]:
        value, gradient = objective(effort_at(scaled), tolerance)
        return value / worth, gradient.take(places) * unit / worth

    objective.stiffness = worth
    gravity = fishery.shares_at(fishery.unfished, variable) * (variable * unit_mortality).sum(axis=1, keepdims=True)
    starts = [
        np.minimum(level * gravity[variable] / unit / variable.any(axis=1).sum(), upper)
        for level in _STARTING_MORTALITIES
    ]
    if near and near.effort[variable].any():
        scaled = np.minimum(near.effort[variable] / unit, upper)
    else:
        scaled = max(starts, key=lambda start: objective(effort_at(start), _ROUGH, with_gradient=False)[0])
    last_miss = np.inf
    for _ in range(_LIMIT_ROUNDS):
        scaled = climb(landscape, scaled, upper, smallest_gain)
        objective(effort_at(scaled), with_gradient=False)
        miss = np.abs(np.maximum(objective.excess, -objective.multipliers / objective.stiffness)).max()
        if miss <= _LIMIT_TOLERANCE:
            return fishery.under_fixed(effort_at(scaled), objective.states), True
        objective.multipliers = np.maximum(objective.multipliers + objective.stiffness * objective.excess, 0)
        objective.stiffness *= 5 if miss > 0.2 * last_miss else 1
        last_miss = miss
    raise NotConvergedError
