"""What flipping each block, from open to closed or back, would do to value and to the targeted stocks.

A slope alone misjudges so large a step, as the fish of a block multiply once it is closed. If a block's biomass is
R / (Z + F), any measure that is linear in its biomass and catch changes by exactly the slope, times the change in F,
times the new biomass over the old. We take that last factor from biomass per recruit.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.design.blocks import Blocks
from fishsweep.models.edom.design.brief import Brief
from fishsweep.models.edom.design.slopes import Slopes, ratio
from fishsweep.models.edom.effort_models import optimised_fleets
from fishsweep.models.edom.fishery import Equilibrium

_LEVELS = (0.1, 0.4, 1.5, 5.0)  # of its mean effort, at which an optimised fleet might fish a block once it is open


class Forecast:
    def __init__(
        self, today: Today, settings: Mapping[str, Any], brief: Brief, blocks: Blocks, may_fish: np.ndarray
    ) -> None:
        self._fishery, self._blocks, self._may_fish = today.fishery, blocks, may_fish
        self._follows_fish = brief.policy["effort_model"] == "gravity"
        self._optimised = optimised_fleets(brief.policy, list(settings["fleets"]))[:, None]
        multiplier = brief.policy["effort_multiplier"]
        self._fixed, self._totals = multiplier * today.fixed_effort * may_fish, multiplier * today.totals[:, None]
        stocks = [None, *np.flatnonzero(brief.biomass_fraction).tolist()]
        self._slopes = [Slopes(today.fishery, self._follows_fish, stock) for stock in stocks]
        home_weight = today.fishery.populations.stocks.by_cell[:, kernels.HOME_WEIGHT]
        widths = [traits["home_range_km"] / settings["cell_km"] for traits in settings["stocks"].values()]
        overlap = np.array([[_overlap(width, brief.block_cells)] for width in widths])
        # The share of a block's fishing that falls on the same fish, rather than being thinned by their home range.
        self._felt = np.minimum(overlap * blocks.total(home_weight * today.fishery.sea.area), 1)

    def __call__(self, closed: np.ndarray, reached: Equilibrium) -> np.ndarray:
        """By (value and then each targeted stock's biomass over unfished, block)."""
        fishery, blocks, effort = self._fishery, self._blocks, reached.effort
        slopes, shut = [each(reached) for each in self._slopes], blocks.on_cells(closed)
        fishing = blocks.total(fishery.mortality(effort) * fishery.sea.area) / blocks.area
        if self._follows_fish:
            return self._under_gravity(closed, reached, fishing, slopes)
        changes = [np.where(shut, self._fixed, -effort)]
        if self._optimised.any():
            density = ratio((effort**2 / fishery.sea.area).sum(axis=1), effort.sum(axis=1)).max()
            density = density or self._totals.sum() / fishery.sea.area.sum()
            tempting = self._may_fish * (slopes[0][1] > 0)
            usual = density * fishery.sea.area * ratio(tempting, tempting.sum(axis=0))
            changes = [np.where(shut & self._optimised, level * usual, changes[0]) for level in _LEVELS]
        effects = np.array([self._within_blocks(change, fishing, slopes) for change in changes])
        return np.take_along_axis(effects, effects[:, :1].argmax(axis=0)[None], axis=0)[0]

    def _under_gravity(
        self, closed: np.ndarray, reached: Equilibrium, fishing: np.ndarray, slopes: list[tuple[np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        """Effort that leaves a block goes to the rest of the fleet's water, and effort that enters comes from there."""
        fishery, blocks, effort = self._fishery, self._blocks, reached.effort
        biomass = fishery.fish(reached.states, keep_traces=True)[:, kernels.BIOMASS]
        drawn, shut = fishery.availability(biomass) * self._may_fish, blocks.on_cells(closed)
        rivals, own = (drawn * (effort > 0)).sum(axis=1, keepdims=True), blocks.total(drawn)
        by_stock = blocks.total(fishery.exposed(biomass)) * fishery.prices[:, None]
        left = np.ones(own.shape)  # of a block's draw, once it is fished
        for _ in range(3):
            thinned = self._biomass_factor(fishing, self._totals * ratio(left * own, rivals + left * own))
            left = np.sqrt(left * ratio(fishery.catchability.T @ (by_stock * thinned), own))
        per_draw = self._totals * ratio(left, rivals + left * own)
        change = np.where(shut, drawn * np.array([blocks.on_cells(row) for row in per_draw]), -effort)
        effects, entering = self._within_blocks(change, fishing, slopes), blocks.total(change)
        elsewhere = effort.sum(axis=1, keepdims=True) - blocks.total(effort)
        moved = ratio(entering, np.where(elsewhere > 1e-9 * self._totals, elsewhere, 0))
        for effect, (_, by_fleet) in zip(effects, slopes, strict=True):
            worth = by_fleet * effort
            effect -= (moved * (worth.sum(axis=1, keepdims=True) - blocks.total(worth))).sum(axis=0)
        return effects

    def _within_blocks(
        self, change: np.ndarray, fishing: np.ndarray, slopes: list[tuple[np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        """The effects of a `change` of effort, by (fleet, cell), in each block alone."""
        total, pressure = self._blocks.total, self._fishery.catchability @ change
        factor = self._biomass_factor(fishing, total(change))
        return np.array(
            [
                (factor * total(by_stock * pressure)).sum(axis=0) - total((each.cost * change).sum(axis=0))
                for each, (by_stock, _) in zip(self._slopes, slopes, strict=True)
            ]
        )

    def _biomass_factor(self, fishing: np.ndarray, more_effort: np.ndarray) -> np.ndarray:
        """By (stock, block): biomass per recruit with `more_effort`, by (fleet, block), over that without."""
        more = self._felt * (self._fishery.catchability @ more_effort) / self._blocks.area
        per_recruit = self._fishery.populations.biomass_per_recruit
        return per_recruit(np.maximum(fishing + more, 0)) / per_recruit(fishing)


def _overlap(width: float, side: int) -> float:
    """In open sea: the share of its fishing that a block's fish feel, over the sum of its cells' own shares."""
    reach = min(int(5 * width) + 1, 2000)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    felt = np.convolve(bell, np.ones(side))
    return (felt @ felt / felt.sum() / side) ** 2
