"""The networks that a search has solved, and forecasts of what flipping each of their blocks would do.

To flip a block is to close it if it is open, or to open it if it is closed.

A gradient alone misjudges so large a step, as the fish of a block multiply once it is closed. If a block's biomass is
R / (Z + F), any measure that is linear in its biomass and catch changes by exactly the gradient, times the change in
F, times the new biomass over the old. We take that last factor from biomass per recruit.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.anderson import anderson_mix
from fishsweep.numerics.ratios import ratio_or_zero
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.design.problem import ROUNDING, DesignProblem, PlanningBlocks
from fishsweep.spatial.interface import Allocation, DifferentiableMapModel, Equilibrium, Fleets, with_gradients
from fishsweep.spatial.management import Management

_KEPT = 4  # equilibria, which are large
_LEVELS = (0.1, 0.4, 1.5, 5.0)  # of its mean effort, at which an optimised fleet might fish a block once it is open
_TOLERANCE = 3e-3  # relative, on the adjoint of availability
_FISH_TOLERANCE = 0.03  # of that, on the adjoint of the fish
_MOST_ROUNDS = 30
_RELAXATION = 0.5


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
            reached = self.problem.effort_rule.within_quotas(self._today, management, near)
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


class EffortGradient(NamedTuple):
    """Of total value, or of one stock's depletion."""

    by_stock: np.ndarray  # in catchability times effort, by (stock, cell)
    by_fleet: np.ndarray  # in effort, by (fleet, cell), net of its cost


class Forecast:
    """Forecasts for the networks of one problem. `management` has the closures that are already there."""

    def __init__(self, today: Today, problem: DesignProblem, blocks: PlanningBlocks, management: Management) -> None:
        model, rule = with_gradients(today.model), problem.effort_rule
        self._model, self._fleets, self._blocks, self._open_share = (
            model,
            today.fleets,
            blocks,
            management.open_share[today.segments.fleet],
        )
        self._allocation = today.allocation(rule.multiplier * today.total_effort, management)
        self._follows_fish, self._optimised = rule.follows_fish, rule.optimised_fleets(today.fleets)[:, None]
        self._fixed, self._totals = rule.fixed_effort(today, management), rule.multiplier * today.total_effort[:, None]
        stocks = [None, *np.flatnonzero(problem.biomass_fraction).tolist()]
        self._adjoints = [
            EffortAdjoint(model, today.fleets, self._allocation if rule.follows_fish else None, stock)
            for stock in stocks
        ]
        widths = model.home_range_km / model.seascape.cell_km
        overlap = np.array([[_overlap(width, problem.block_cells)] for width in widths])
        # The share of a block's fishing that falls on its own fish, rather than being thinned by their home range.
        self._on_own_fish = np.minimum(overlap * blocks.total(model.time_in_home_cell()), 1)

    def __call__(self, closed: np.ndarray, reached: Equilibrium) -> np.ndarray:
        """The changes from the equilibrium `reached`, by (value and then each targeted stock's depletion, block)."""
        blocks, effort, area = self._blocks, reached.effort, self._model.seascape.area
        gradients, is_closed = [adjoint(reached) for adjoint in self._adjoints], blocks.on_cells(closed)
        fishing = blocks.total(self._model.fishing_mortality(self._fleets, effort) * area) / blocks.area
        if self._follows_fish:
            return self._under_gravity(is_closed, reached, fishing, gradients)
        changes = [np.where(is_closed, self._fixed, -effort)]
        if self._optimised.any():
            density = ratio_or_zero((effort**2 / area).sum(axis=1), effort.sum(axis=1)).max()
            density = density or self._totals.sum() / area.sum()
            would_pay = self._open_share * (gradients[0].by_fleet > 0)
            usual = density * area * ratio_or_zero(would_pay, would_pay.sum(axis=0))
            changes = [np.where(is_closed & self._optimised, level * usual, changes[0]) for level in _LEVELS]
        effects = np.array([self._within_blocks(change, fishing, gradients) for change in changes])
        return np.take_along_axis(effects, effects[:, :1].argmax(axis=0)[None], axis=0)[0]

    def _under_gravity(
        self, is_closed: np.ndarray, reached: Equilibrium, fishing: np.ndarray, gradients: list[EffortGradient]
    ) -> np.ndarray:
        """Effort that leaves a block goes to the rest of the fleet's water, and effort that enters comes from there."""
        model, blocks, effort = self._model, self._blocks, reached.effort
        available = (
            model.availability(self._fleets, reached.state) * self._allocation.attraction + self._allocation.background
        )
        where_fished, in_block = (available * (effort > 0)).sum(axis=1, keepdims=True), blocks.total(available)
        value_by_stock = blocks.total(model.exposed(model.biomass(reached.state))) * model.prices[:, None]
        before = self._fleets.catchability.T @ value_by_stock
        left = np.ones(in_block.shape)  # of a block's availability, once it is fished
        for _ in range(3):
            drawn_in = self._totals * ratio_or_zero(left * in_block, where_fished + left * in_block)
            thinned = value_by_stock * self._biomass_factor(fishing, drawn_in)
            left = np.sqrt(left * ratio_or_zero(self._fleets.catchability.T @ thinned, before))
        per_available = self._totals * ratio_or_zero(left, where_fished + left * in_block)
        change = np.where(is_closed, available * np.array([blocks.on_cells(row) for row in per_available]), -effort)
        effects, entering = self._within_blocks(change, fishing, gradients), blocks.total(change)
        elsewhere = effort.sum(axis=1, keepdims=True) - blocks.total(effort)
        moved = ratio_or_zero(entering, np.where(elsewhere > 1e-9 * self._totals, elsewhere, 0))
        for effect, gradient in zip(effects, gradients, strict=True):
            of_effort = gradient.by_fleet * effort
            effect -= (moved * (of_effort.sum(axis=1, keepdims=True) - blocks.total(of_effort))).sum(axis=0)
        return effects

    def _within_blocks(self, change: np.ndarray, fishing: np.ndarray, gradients: list[EffortGradient]) -> np.ndarray:
        """The effects of a `change` of effort, by (fleet, cell), in each block alone."""
        total, pressure = self._blocks.total, self._fleets.catchability @ change
        factor = self._biomass_factor(fishing, total(change))
        return np.array(
            [
                (factor * total(gradient.by_stock * pressure)).sum(axis=0) - total((adjoint.cost * change).sum(axis=0))
                for adjoint, gradient in zip(self._adjoints, gradients, strict=True)
            ]
        )

    def _biomass_factor(self, fishing: np.ndarray, more_effort: np.ndarray) -> np.ndarray:
        """By (stock, block): biomass per recruit with `more_effort`, by (fleet, block), over that without."""
        more = self._on_own_fish * (self._fleets.catchability @ more_effort) / self._blocks.area
        per_recruit = self._model.biomass_per_recruit
        return per_recruit(np.maximum(fishing + more, 0)) / per_recruit(fishing)


class EffortAdjoint:
    """How total value, or the depletion of one `stock`, responds to effort. Each solve starts from the last.

    Under gravity, a change in the fish moves the effort, which changes the fish again. That loop is part of the
    adjoint: availability to each fleet in each cell has a shadow price, which is solved for with that of the fish.
    """

    def __init__(
        self, model: DifferentiableMapModel, fleets: Fleets, allocation: Allocation | None, stock: int | None
    ) -> None:
        """`allocation` is None for effort that stays where it is."""
        self._model, self._fleets = model, fleets
        _, self._attraction, self._background = allocation or Allocation.fixed(np.zeros((1, 1)))
        is_chosen = np.arange(model.prices.size) == stock
        self._per_tonne_caught = model.prices[:, None] * (stock is None)
        self._per_tonne_alive = (is_chosen / model.unfished_biomass)[:, None]
        self.cost = fleets.cost * (stock is None)
        self._solver, self._shadow_price = model.adjoint_solver(), np.zeros(fleets.cost.shape)

    def __call__(self, reached: Equilibrium, tolerance: float = _TOLERANCE) -> EffortGradient:
        """Under gravity it is for effort that is added to a cell, after which the fleets' own follows the fish."""
        model, fleets, effort, area = self._model, self._fleets, reached.effort, self._model.seascape.area
        fishing, living = model.fishing_mortality(fleets, effort), model.living(reached.state)
        escaping = np.exp(-fishing)
        in_biomass = self._per_tonne_alive + self._per_tonne_caught * (1 - escaping)
        in_fishing = self._per_tonne_caught * model.biomass(living) * escaping
        available = model.availability(fleets, living) * (effort > 0)
        weight = ((self._attraction * available + self._background) * (effort > 0)).sum(axis=1)
        per_available = (effort > 0) * ratio_or_zero(effort.sum(axis=1), weight)[:, None] * self._attraction
        shares, history = (
            ratio_or_zero(effort, effort.sum(axis=1, keepdims=True)),
            deque[np.ndarray](maxlen=_MOST_ROUNDS),
        )
        shadow_price = self._shadow_price * (per_available > 0)
        for _ in range(_MOST_ROUNDS):
            # Mortality, times area, is the transpose of exposure.
            weights = in_biomass + model.prices[:, None] * model.fishing_mortality(fleets, shadow_price * area)
            through_fish = self._solver.gradient(fishing, reached.state, weights, _FISH_TOLERANCE * tolerance)
            by_stock = model.exposed(in_fishing + through_fish) / area
            by_fleet = fleets.catchability.T @ by_stock - self.cost
            # More availability in one cell takes effort from all the others.
            implied = per_available * (by_fleet - (by_fleet * shares).sum(axis=1, keepdims=True))
            residual = implied - shadow_price
            if (np.abs(residual) * available).sum() <= tolerance * (np.abs(implied) * available).sum():
                break
            step = shadow_price + _RELAXATION * residual
            history.append(np.array([step.ravel(), (residual * np.sqrt(available)).ravel()]))
            shadow_price = anderson_mix(history).reshape(step.shape)
        self._shadow_price = shadow_price
        return EffortGradient(by_stock, by_fleet)


def _overlap(width: float, side: int) -> float:
    """In open sea: the share of a block's fishing that falls on its own fish, over the sum of its cells' own shares.

    `width`, the standard deviation of a home range, and the block's `side` are in cells.
    """
    reach = min(int(5 * width) + 1, 2000)
    home_range = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    exposure = np.convolve(home_range, np.ones(side))
    return (exposure @ exposure / exposure.sum() / side) ** 2
