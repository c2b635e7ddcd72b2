"""How value, or one stock's biomass, responds to fishing in each cell: the adjoint of an equilibrium.

Under gravity, a change in the fish moves the effort, which changes the fish again. That loop is part of the
adjoint: what draws a fleet to a cell has a worth of its own, which is solved for with the worth of the fish.
"""

from collections import deque

import numpy as np

from fishsweep.models.edom.calibration import best_mix
from fishsweep.models.edom.fishery import Equilibrium, Fishery
from fishsweep.models.edom.kernels import BIOMASS

_TOLERANCE = 3e-3  # relative, on the worth of what draws the fleets
_FISH_TOLERANCE = 0.03  # of that
_MOST_ROUNDS = 30
_RELAXATION = 0.5


class Slopes:
    """Of total value; or, given a `stock`, of its biomass over unfished. Each solve starts from the last."""

    def __init__(self, fishery: Fishery, follows_fish: bool, stock: int | None = None) -> None:
        self._fishery, self._follows_fish = fishery, follows_fish
        is_chosen = np.arange(fishery.prices.size) == stock
        self._per_tonne_caught = fishery.prices[:, None] * (stock is None)
        self._per_tonne_alive = (is_chosen / fishery.populations.unfished_biomass)[:, None]
        self.cost = fishery.cost * (stock is None)
        self._fish_worth, self._draw_worth = np.zeros(fishery.unfished.shape), np.zeros(fishery.cost.shape)

    def __call__(self, reached: Equilibrium, tolerance: float = _TOLERANCE) -> tuple[np.ndarray, np.ndarray]:
        """The slopes in catchability times effort, by (stock, cell), and in effort, by (fleet, cell).

        Under gravity they are for effort that is added to a cell, after which the fleets' own follows the fish.
        """
        fishery, effort = self._fishery, reached.effort
        populations, area, room = fishery.populations, fishery.sea.area, fishery.populations.room()
        fishing, biomass = fishery.mortality(effort), fishery.fish(reached.states)[:, BIOMASS]
        escaping = np.exp(-fishing)
        in_biomass = self._per_tonne_alive + self._per_tonne_caught * (1 - escaping)
        in_fishing = self._per_tonne_caught * biomass * escaping
        drawn = fishery.availability(biomass) * (effort > 0)
        per_draw = (effort > 0) * ratio(effort.sum(axis=1), drawn.sum(axis=1))[:, None] * self._follows_fish
        shares, history = ratio(effort, effort.sum(axis=1, keepdims=True)), deque[np.ndarray](maxlen=_MOST_ROUNDS)
        worth = self._draw_worth * (per_draw > 0)
        for _ in range(_MOST_ROUNDS):
            # Mortality, times area, is the transpose of exposure.
            direct = in_biomass + fishery.prices[:, None] * fishery.mortality(worth * area)
            through_fish = populations.slope_in_mortality(
                fishing, reached.states, direct, self._fish_worth, _FISH_TOLERANCE * tolerance, room
            )
            by_stock = fishery.exposed(in_fishing + through_fish) / area
            by_fleet = fishery.catchability.T @ by_stock - self.cost
            # More draw in one cell takes effort from all the others.
            wanted = per_draw * (by_fleet - (by_fleet * shares).sum(axis=1, keepdims=True))
            residual = wanted - worth
            if (np.abs(residual) * drawn).sum() <= tolerance * (np.abs(wanted) * drawn).sum():
                break
            history.append(np.array([(worth + _RELAXATION * residual).ravel(), (residual * np.sqrt(drawn)).ravel()]))
            worth = best_mix(history).reshape(worth.shape)
        self._draw_worth = worth
        return by_stock, by_fleet


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
