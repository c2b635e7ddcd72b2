"""The effort map that gives the most value, by L-BFGS-B on adjoint gradients.

Limits on a stock's harvest rate are met by an augmented Lagrangian. The paper's fixed penalty lets a rate
pass its limit by an amount that depends on the units of value.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from fishsweep.models.edom import kernels
from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.fishery import Equilibrium, Fishery, mean_survival
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.kernels import BIOMASS

_STARTING_MORTALITIES = (0.003, 0.01, 0.03, 0.06, 0.12, 0.25)  # per year, of the stock fished hardest
_HIGHEST_MORTALITY = 20.0  # per year, by one fleet in one cell
_SEARCH_TOLERANCE, _ADJOINT_TOLERANCE = 1e-9, 1e-5
_SMALLEST_GAIN = 1e-9  # relative, in one step
_MAX_STEPS = 3000
_LIMIT_TOLERANCE = 1e-4  # relative
_LIMIT_ROUNDS = 30


class Objective:
    """The value of the `free` fleets, less the price of passing a limit. Each solve starts from the last."""

    def __init__(self, fishery: Fishery, free: np.ndarray, limits: np.ndarray, states: np.ndarray) -> None:
        self._fishery, self._free, self._limits = fishery, free, limits
        self.states = states
        self._worth = np.zeros((len(states), 2, fishery.sea.area.size))
        self.multipliers, self.stiffness = np.zeros(len(states)), 1.0
        self.excess = np.zeros(len(states))  # harvest rate over its limit, less 1

    def __call__(self, effort: np.ndarray, with_gradient: bool = True) -> tuple[float, np.ndarray]:
        fishery, own_effort = self._fishery, effort * self._free[:, None]
        self.states = fishery.under_fixed(effort, self.states, _SEARCH_TOLERANCE).states
        fishing = fishery.mortality(effort)
        own_fishing = fishing if self._free.all() else fishery.mortality(own_effort)
        value, slope = -(fishery.cost * own_effort).sum(), np.zeros_like(fishing)
        for number in range(len(fishing)):
            part, slope[number] = self._of_stock(number, fishing[number], own_fishing[number], with_gradient)
            value += part
        return value, (fishery.catchability.T @ slope - fishery.cost) * self._free[:, None]

    def _of_stock(
        self, number: int, fishing: np.ndarray, own: np.ndarray, with_gradient: bool
    ) -> tuple[float, np.ndarray]:
        """Its part of the objective, and the slope of that in the free fleets' pressure on each cell."""
        population, price = self._fishery.populations[number], self._fishery.prices[number]
        fish = population.fish(self.states[number])
        biomass, present = fish[BIOMASS], mean_survival(fishing)
        rate = biomass @ (present * fishing) / biomass.sum()
        self.excess[number] = rate / self._limits[number] - 1
        pull = max(self.multipliers[number] + self.stiffness * self.excess[number], 0)
        value = price * biomass @ (present * own) - (pull**2 - self.multipliers[number] ** 2) / (2 * self.stiffness)
        if not with_gradient:
            return value, np.zeros_like(fishing)
        toll = pull / (self._limits[number] * biomass.sum())  # on a tonne caught
        escaping, own_share = np.exp(-fishing), np.divide(own, fishing, out=np.ones_like(own), where=fishing > 0)
        slope = biomass * (price * (present + own_share * (escaping - present)) - toll * escaping)
        if not population.has_collapsed(self.states[number]):
            direct = price * present * own - toll * (present * fishing - rate)
            slope += population.slope_in_mortality(fishing, fish, direct, self._worth[number], _ADJOINT_TOLERANCE)
        return value, kernels.exposed(population.stock, slope) / self._fishery.sea.area


def optimise(
    today: Today, is_open: np.ndarray, free: np.ndarray, held: np.ndarray, limits: np.ndarray
) -> tuple[Equilibrium, bool]:
    """Fleets that are not `free` keep the effort `held`. Also returns whether every limit is met."""
    fishery = today.fishery
    catching = (fishery.catchability * (fishery.prices > 0)[:, None]).max(axis=0)
    variable = is_open & (free & (catching > 0))[:, None]
    base = held * ~free[:, None]
    objective = Objective(fishery, free, limits, today.equilibrium.states)
    objective(base, with_gradient=False)
    # A limit that the held fleets pass by themselves cannot be met.
    if not variable.any() or objective.excess.max() > 0:
        return fishery.under_fixed(base, objective.states), bool(objective.excess.max() <= _LIMIT_TOLERANCE)

    # A variable is a fishing mortality times the root of the value at stake, so that all curve alike.
    stake = fishery.prices @ fishery.exposed(fishery.fish(fishery.unfished)[:, BIOMASS])
    worth = 0.01 * stake.sum()
    unit_mortality = fishery.sea.area / np.where(catching > 0, catching, 1)[:, None]
    unit = (unit_mortality * np.sqrt(0.1 * worth / (stake + 1e-3 * stake.mean())))[variable]
    bounds = Bounds(0, _HIGHEST_MORTALITY * unit_mortality[variable] / unit)

    def effort_at(scaled: np.ndarray) -> np.ndarray:
        effort = base.copy()
        effort[variable] = scaled * unit
        return effort

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(effort_at(scaled))
        return -value / worth, -gradient[variable] * unit / worth

    objective.stiffness = worth
    gravity = fishery.shares_at(fishery.unfished, variable) * (variable * unit_mortality).sum(axis=1, keepdims=True)
    starts = [
        np.minimum(level * gravity[variable] / unit / variable.any(axis=1).sum(), bounds.ub)
        for level in _STARTING_MORTALITIES
    ]
    scaled = max(starts, key=lambda start: objective(effort_at(start), with_gradient=False)[0])
    options = {"ftol": _SMALLEST_GAIN, "gtol": 0, "maxiter": _MAX_STEPS, "maxcor": 15}
    last_miss = np.inf
    for _ in range(_LIMIT_ROUNDS):
        found = minimize(loss, scaled, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if found.nit >= _MAX_STEPS:
            break
        scaled = found.x
        objective(effort_at(scaled), with_gradient=False)
        miss = np.abs(np.maximum(objective.excess, -objective.multipliers / objective.stiffness)).max()
        if miss <= _LIMIT_TOLERANCE:
            return fishery.under_fixed(effort_at(scaled), objective.states), True
        objective.multipliers = np.maximum(objective.multipliers + objective.stiffness * objective.excess, 0)
        objective.stiffness *= 5 if miss > 0.2 * last_miss else 1
        last_miss = miss
    raise NotConvergedError
