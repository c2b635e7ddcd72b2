"""The networks that a search has solved, and the count of that work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishsweep.numerics.convergence import NotConvergedError
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.design.forecast import Forecast
from fishsweep.spatial.design.problem import ROUNDING, DesignProblem, PlanningBlocks
from fishsweep.spatial.interface import Equilibrium, with_gradients
from fishsweep.spatial.management import Management

_KEPT = 4  # equilibria, which are large


@dataclass(frozen=True, eq=False)
class Network:
    """A set of closed blocks, and how it does at equilibrium."""

    closed: np.ndarray  # by block
    score: float  # total value, less the price of the boundary; -inf if its equilibrium was not found
    slack: np.ndarray  # above each target: habitat, and then the targeted stocks

    @cached_property
    def shortfall(self) -> float:
        """The sum of the shares by which targets are missed."""
        return float(np.maximum(-self.slack, 0).sum())

    @cached_property
    def standing(self) -> tuple[float, float]:
        """A key for sorting. The higher the better: the targets come first."""
        return -self.shortfall, self.score


class Trials:
    """Solves the networks of one problem, each added to `management`. `spent` counts equilibria and adjoints."""

    def __init__(self, today: Today, problem: DesignProblem, management: Management) -> None:
        self._today, self._model, self._management = today, with_gradients(today.model), management
        self.problem, self.seascape = problem, today.model.seascape
        self.blocks = PlanningBlocks(self.seascape, problem, management)
        self.targeted = np.flatnonzero(problem.biomass_fraction)
        self._forecast = Forecast(today, problem, self.blocks, management)
        self.solved: dict[bytes, Network] = {}
        self._recent: dict[bytes, Equilibrium] = {}
        self._near = None if problem.effort_rule.optimises else today.equilibrium
        self.spent = 0

    def habitat_slack(self, closed: np.ndarray) -> float:
        """The share of habitat that is closed, less its target."""
        return self.blocks.habitat_already + self.blocks.habitat @ closed - self.problem.habitat_fraction + ROUNDING

    def solve(self, closed: np.ndarray) -> Network:
        """The network, solved roughly, from the one whose moves were last forecast."""
        if (key := closed.tobytes()) not in self.solved:
            self.solved[key] = self._scored(closed, self._equilibrium(closed, self._near))
        return self.solved[key]

    def confirmed(self, closed: np.ndarray) -> Network:
        """The network, solved just as a proposal with these closures is."""
        return self._scored(closed, self._equilibrium(closed, None))

    def forecast(self, network: Network) -> np.ndarray:
        """The effect of flipping each block, by (score and then each slack, block)."""
        blocks, closed = self.blocks, network.closed
        effects = np.zeros((1 + self.targeted.size, blocks.count))
        self.spent += len(effects)
        if reached := self._recent.get(closed.tobytes()) or self._equilibrium(closed, self._near):
            self._near = reached
            try:
                effects = self._forecast(closed, reached)
            except NotConvergedError:
                effects[1:] = np.where(closed, -blocks.habitat, blocks.habitat)  # a guess: solved values decide
        effects[0] += self.problem.compactness * blocks.boundary_saved(closed)
        return np.vstack([effects[0], np.where(closed, -blocks.habitat, blocks.habitat), *effects[1:]])

    def _equilibrium(self, closed: np.ndarray, near: Equilibrium | None) -> Equilibrium | None:
        self.spent += 1
        management = self._management.closing(self.blocks.on_cells(closed))
        try:
            reached = self.problem.effort_rule.equilibrium(self._today, management, near)
        except NotConvergedError:
            return None
        self._recent = dict([*self._recent.items(), (closed.tobytes(), reached)][-_KEPT:])
        return reached

    def _scored(self, closed: np.ndarray, reached: Equilibrium | None) -> Network:
        if reached is None:
            return Network(closed, -np.inf, np.full(1 + self.targeted.size, -np.inf))
        model, fleets = self._model, self._today.fleets
        biomass = model.biomass(model.living(reached.state))
        caught = (biomass * -np.expm1(-model.fishing_mortality(fleets, reached.effort))).sum(axis=1)
        score = model.prices @ caught - np.vdot(fleets.cost, reached.effort)
        if self.problem.compactness:
            score -= self.problem.compactness * self.blocks.boundary_km(closed)
        biomass_slack = biomass.sum(axis=1) / model.unfished_biomass - self.problem.biomass_fraction
        return Network(closed, score, np.append(self.habitat_slack(closed), biomass_slack[self.targeted]))
