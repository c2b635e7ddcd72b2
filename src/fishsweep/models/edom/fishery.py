"""Stocks and fleets together: equilibria under fixed and gravity effort, and what they yield."""

from dataclasses import dataclass

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fixed_point import settle
from fishsweep.models.edom.kernels import BIOMASS
from fishsweep.models.edom.population import TOLERANCE, Population
from fishsweep.models.edom.sea import Sea

# Effort that followed the fish at once would overshoot, and fall into a two-cycle under heavy fishing.
_RELAXATION = 0.2


@dataclass(frozen=True)
class Equilibrium:
    states: np.ndarray  # by stock
    effort: np.ndarray  # by (fleet, cell)


@dataclass(frozen=True)
class Fishery:
    sea: Sea
    populations: list[Population]
    prices: np.ndarray
    catchability: np.ndarray  # by (stock, fleet)
    cost: np.ndarray  # by (fleet, cell)

    @property
    def unfished(self) -> np.ndarray:
        return np.array([population.unfished for population in self.populations])

    def mortality(self, effort: np.ndarray) -> np.ndarray:
        """By (stock, cell)."""
        pressures = zip(self.populations, self.catchability @ effort, strict=True)
        return np.array([kernels.mortality(population.stock, pressure) for population, pressure in pressures])

    def exposed(self, homed: np.ndarray) -> np.ndarray:
        return np.array([kernels.exposed(each.stock, row) for each, row in zip(self.populations, homed, strict=True)])

    def fish(self, states: np.ndarray, keep_traces: bool = False) -> np.ndarray:
        """By (stock, NUMBERS or BIOMASS, cell). A collapsed stock has none, unless its traces are kept."""
        return np.array(
            [
                population.fish(state) * (keep_traces or not population.has_collapsed(state))
                for population, state in zip(self.populations, states, strict=True)
            ]
        )

    def availability(self, biomass: np.ndarray) -> np.ndarray:
        """What draws each fleet to each cell: the exposed biomass, weighted by price and catchability."""
        return (self.catchability.T * self.prices) @ self.exposed(biomass)

    def gravity_shares(self, biomass: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Each fleet's effort by cell, for a total of 1. One with nothing to draw it spreads evenly."""
        weights = is_open * self.availability(biomass)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, is_open * self.sea.area)
        return _normalised(weights)

    def catch_per_effort(self, biomass: np.ndarray, fishing: np.ndarray) -> np.ndarray:
        """By (stock, cell), at a catchability of 1. It makes the catch equal to the fish removed."""
        return self.exposed(biomass * mean_survival(fishing)) / self.sea.area

    def catch(self, biomass: np.ndarray, fishing: np.ndarray, effort: np.ndarray) -> np.ndarray:
        """By (stock, fleet)."""
        return self.catchability * (self.catch_per_effort(biomass, fishing) @ effort.T)

    def value(self, catch: np.ndarray, effort: np.ndarray) -> np.ndarray:
        return self.prices @ catch - (self.cost * effort).sum(axis=1)

    def revenue_per_effort(self, equilibrium: Equilibrium, shares: np.ndarray) -> np.ndarray:
        """By fleet, for effort spread by `shares`. It is defined for a fleet that does not fish, too."""
        biomass = self.fish(equilibrium.states, keep_traces=True)[:, BIOMASS]
        return self.prices @ self.catch(biomass, self.mortality(equilibrium.effort), shares)

    def under_fixed(self, effort: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE) -> Equilibrium:
        each = zip(self.populations, self.mortality(effort), start, strict=True)
        return Equilibrium(
            np.array([stock.equilibrium(fishing, state, tolerance) for stock, fishing, state in each]), effort
        )

    def under_gravity(
        self, totals: np.ndarray, is_open: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """Fish and effort are solved as one fixed point."""
        cells, fish_size = self.sea.area.size, start.size

        def step(joint: np.ndarray) -> np.ndarray:
            shares = _normalised(joint[fish_size:].reshape(-1, cells))
            each = zip(
                self.populations,
                self.mortality(totals[:, None] * shares),
                joint[:fish_size].reshape(start.shape),
                strict=True,
            )
            states = np.array([population.sweep(fishing, state) for population, fishing, state in each])
            drawn = self.shares_at(np.maximum(states, floors), is_open)
            return np.concatenate([states.ravel(), cells * (shares + _RELAXATION * (drawn - shares)).ravel()])

        floors = np.array([population.floor for population in self.populations])
        start = np.array([population.lifted(state) for population, state in zip(self.populations, start, strict=True)])
        joint = np.concatenate([start.ravel(), cells * self.shares_at(start, is_open).ravel()])
        joint = settle(step, joint, tolerance, np.concatenate([floors.ravel(), np.zeros(is_open.size)]))
        return Equilibrium(
            joint[:fish_size].reshape(start.shape), totals[:, None] * _normalised(joint[fish_size:].reshape(-1, cells))
        )

    def shares_at(self, states: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Traces count, so that effort has somewhere to go when every stock has collapsed."""
        return self.gravity_shares(self.fish(states, keep_traces=True)[:, BIOMASS], is_open)


def mean_survival(fishing: np.ndarray) -> np.ndarray:
    """(1 - exp(-F)) / F: the share of the fish that is still there, on average over the season."""
    return np.divide(-np.expm1(-fishing), fishing, out=np.ones_like(fishing), where=fishing > 0)


def _normalised(weights: np.ndarray) -> np.ndarray:
    totals = weights.sum(axis=1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)
