"""Networks that have been solved, and the count of that work."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.design.blocks import Blocks
from fishsweep.models.edom.design.brief import ROUNDING, Brief
from fishsweep.models.edom.design.forecast import Forecast
from fishsweep.models.edom.effort_models import equilibrium
from fishsweep.models.edom.fishery import Equilibrium
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.kernels import BIOMASS

_KEPT = 4  # equilibria, which are large


@dataclass(frozen=True, eq=False)
class Network:
    closed: np.ndarray  # by block
    score: float  # total value, less the price of the boundary
    slack: np.ndarray  # above each target: habitat, and then the targeted stocks

    @cached_property
    def shortfall(self) -> float:
        return float(np.maximum(-self.slack, 0).sum())

    @cached_property
    def standing(self) -> tuple[float, float]:
        """The higher the better: the targets come first."""
        return -self.shortfall, self.score


class Trials:
    """`spent` counts equilibria and adjoints."""

    def __init__(self, today: Today, settings: Mapping[str, Any], brief: Brief, is_open: np.ndarray) -> None:
        self._today, self._is_open, self._fleets = today, is_open, list(settings["fleets"])
        self.brief, self.blocks, self.sea = brief, Blocks(settings, brief, is_open), today.fishery.sea
        self.targeted = np.flatnonzero(brief.biomass_fraction)
        self._forecast = Forecast(today, settings, brief, self.blocks, is_open)
        self.solved: dict[bytes, Network] = {}
        self._recent: dict[bytes, Equilibrium] = {}
        self._near = None if brief.policy["effort_model"] == "optimised" else today.equilibrium
        self.spent = 0

    def habitat_slack(self, closed: np.ndarray) -> float:
        return self.blocks.habitat_already + self.blocks.habitat @ closed - self.brief.habitat_fraction + ROUNDING

    def solve(self, closed: np.ndarray) -> Network:
        """Roughly, starting from the network whose moves were last forecast."""
        if (key := closed.tobytes()) not in self.solved:
            self.solved[key] = self._scored(closed, self._reach(closed, self._near))
        return self.solved[key]

    def confirmed(self, closed: np.ndarray) -> Network:
        """Solved just as a proposal with these closures is."""
        return self._scored(closed, self._reach(closed, None))

    def forecast(self, network: Network) -> np.ndarray:
        """The effect of flipping each block, by (score and then each slack, block)."""
        blocks, closed = self.blocks, network.closed
        effects = np.zeros((1 + self.targeted.size, blocks.count))
        self.spent += len(effects)
        if reached := self._recent.get(closed.tobytes()) or self._reach(closed, self._near):
            self._near = reached
            try:
                effects = self._forecast(closed, reached)
            except NotConvergedError:
                effects[1:] = np.where(closed, -blocks.habitat, blocks.habitat)  # a guess: solved values decide
        effects[0] += self.brief.compactness * blocks.boundary_saved(closed)
        return np.vstack([effects[0], np.where(closed, -blocks.habitat, blocks.habitat), *effects[1:]])

    def _reach(self, closed: np.ndarray, near: Equilibrium | None) -> Equilibrium | None:
        self.spent += 1
        is_open = self._is_open & ~self.blocks.on_cells(closed)
        try:
            reached, _ = equilibrium(self._today, self.brief.policy, is_open, self._fleets, near)
        except NotConvergedError:
            return None
        self._recent = dict([*self._recent.items(), (closed.tobytes(), reached)][-_KEPT:])
        return reached

    def _scored(self, closed: np.ndarray, reached: Equilibrium | None) -> Network:
        if reached is None:
            return Network(closed, -np.inf, np.full(1 + self.targeted.size, -np.inf))
        fishery = self._today.fishery
        biomass = fishery.fish(reached.states)[:, BIOMASS]
        caught = (biomass * -np.expm1(-fishery.mortality(reached.effort))).sum(axis=1)
        score = fishery.prices @ caught - np.vdot(fishery.cost, reached.effort)
        if self.brief.compactness:
            score -= self.brief.compactness * self.blocks.sides.boundary_km(self.blocks.reserve(closed))
        spare = biomass.sum(axis=1) / fishery.populations.unfished_biomass - self.brief.biomass_fraction
        return Network(closed, score, np.append(self.habitat_slack(closed), spare[self.targeted]))
