"""Stocks and fleets together: equilibria under fixed and gravity effort, and what they yield."""

from dataclasses import dataclass

import numpy as np

from fishsweep.models.compilation import kernel
from fishsweep.models.edom import kernels
from fishsweep.models.edom.fixed_point import settle
from fishsweep.models.edom.kernels import BIOMASS
from fishsweep.models.edom.population import TOLERANCE, Population
from fishsweep.models.edom.sea import Sea

# Effort that followed the fish at once would overshoot, and fall into a two-cycle under heavy fishing.
_RELAXATION = 0.2
_TRACE = 1e-100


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
        return _shares(self.availability(biomass), is_open * self.sea.area)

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
        """Fish and effort are solved as one fixed point.

        Its effort part is what draws each fleet, not where it goes. That fades with the fish, so the search
        does not chase the traces of collapsed stocks.
        """
        start = np.array([population.lifted(state) for population, state in zip(self.populations, start, strict=True)])
        floors = np.array([population.floor for population in self.populations])
        unfished = self.availability(self.fish(self.unfished)[:, BIOMASS]).mean(axis=1, keepdims=True)
        appeal = self.catchability.T * self.prices / np.where(unfished > 0, unfished, 1)
        open_area, per_share = is_open * self.sea.area, self.catchability * totals
        stocks = [population.stock for population in self.populations]

        def step(joint: np.ndarray) -> np.ndarray:
            stepped, seen = np.empty_like(joint), np.empty((len(stocks), open_area.shape[1]))
            states, swept = joint[: start.size].reshape(start.shape), stepped[: start.size].reshape(start.shape)
            pressures = per_share @ _shares(joint[start.size :].reshape(open_area.shape), open_area)
            for each in zip(stocks, pressures, states, swept, seen, strict=True):
                kernels.gravity_sweep(*each)
            stepped[start.size :] = (1 - _RELAXATION) * joint[start.size :] + _RELAXATION * (appeal @ seen).ravel()
            return stepped

        drawn = appeal @ self.exposed(self.fish(start, keep_traces=True)[:, BIOMASS])
        floor = np.concatenate([floors.ravel(), np.zeros(is_open.size)])
        joint = settle(step, np.concatenate([start.ravel(), drawn.ravel()]), tolerance, floor)
        states = joint[: start.size].reshape(start.shape)
        # With every stock gone, where the last traces lay is an accident of the search.
        drawn = joint[start.size :].reshape(open_area.shape) * self.fish(states).any()
        return Equilibrium(states, totals[:, None] * _shares(drawn, open_area))

    def shares_at(self, states: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Traces count, so that effort has somewhere to go when every stock has collapsed."""
        return self.gravity_shares(self.fish(states, keep_traces=True)[:, BIOMASS], is_open)


def mean_survival(fishing: np.ndarray) -> np.ndarray:
    """(1 - exp(-F)) / F: the share of the fish that is still there, on average over the season."""
    return np.divide(-np.expm1(-fishing), fishing, out=np.ones_like(fishing), where=fishing > 0)


@kernel
def _shares(drawn: np.ndarray, open_area: np.ndarray) -> np.ndarray:
    shares = np.empty(drawn.shape)
    for fleet in range(len(drawn)):
        total = 0.0
        for i in range(drawn.shape[1]):
            shares[fleet, i] = drawn[fleet, i] + _TRACE * open_area[fleet, i] if open_area[fleet, i] > 0 else 0.0
            total += shares[fleet, i]
        for i in range(drawn.shape[1] if total > 0 else 0):
            shares[fleet, i] /= total
    return shares
