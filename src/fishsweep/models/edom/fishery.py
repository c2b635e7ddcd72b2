"""Stocks and fleets together: equilibria under fixed and gravity effort, and what they yield."""

from dataclasses import dataclass

import numpy as np

from fishsweep.models.edom import kernels, solvers
from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.kernels import BIOMASS
from fishsweep.models.edom.population import TOLERANCE, Populations
from fishsweep.models.edom.sea import Sea


@dataclass(frozen=True)
class Equilibrium:
    states: np.ndarray  # by stock
    effort: np.ndarray  # by (fleet, cell)


@dataclass(frozen=True)
class Fishery:
    sea: Sea
    populations: Populations
    prices: np.ndarray
    catchability: np.ndarray  # by (stock, fleet)
    cost: np.ndarray  # by (fleet, cell)

    @property
    def unfished(self) -> np.ndarray:
        return self.populations.unfished

    def mortality(self, effort: np.ndarray) -> np.ndarray:
        """By (stock, cell)."""
        return self.populations.move(kernels.MORTALITY, self.catchability @ effort)

    def exposed(self, homed: np.ndarray) -> np.ndarray:
        """Where something that belongs to the fish homed in each cell spends its time."""
        return self.populations.move(kernels.EXPOSURE, homed)

    def living(self, states: np.ndarray) -> np.ndarray:
        """`states`, without the traces of collapsed stocks."""
        return states * ~self.populations.have_collapsed(states)[:, None]

    def fish(self, states: np.ndarray, keep_traces: bool = False) -> np.ndarray:
        """By (stock, NUMBERS or BIOMASS, cell). A collapsed stock has none, unless its traces are kept."""
        return self.populations.fish(states if keep_traces else self.living(states))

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
        return Equilibrium(self.populations.equilibrium(self.mortality(effort), start, tolerance), effort)

    def under_gravity(
        self, totals: np.ndarray, is_open: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """Fish and effort are solved as one fixed point.

        Its effort part is what draws each fleet, not where it goes. That fades with the fish, so the search
        does not chase the traces of collapsed stocks.
        """
        # From this start, a stock that had collapsed recovers in few steps, if it can.
        start, stocks = np.maximum(start, solvers.LOWEST_START * self.unfished), self.populations.stocks
        unfished = self.availability(self.fish(self.unfished, keep_traces=True)[:, BIOMASS]).mean(axis=1)
        appeal = self.catchability * self.prices[:, None] / np.where(unfished > 0, unfished, 1)
        appeal *= stocks.traits[:, kernels.MEAN_BIOMASS, None]
        open_area, per_share = is_open * self.sea.area, self.catchability * totals
        drawn = appeal.T @ self.exposed(start[:, self.sea.area.size :])
        joint = np.concatenate([start.ravel(), drawn.ravel()])
        floor = np.concatenate([solvers.FLOOR * self.unfished.ravel(), np.zeros(is_open.size)])
        shares, room = np.empty(open_area.shape), self.populations.room(joint.size)
        if not solvers.settle_gravity(stocks, per_share, appeal, open_area, joint, floor, shares, tolerance, *room):
            raise NotConvergedError
        states = joint[: start.size].reshape(start.shape)
        # With every stock gone, where the last traces lay is an accident of the search.
        drawn = joint[start.size :].reshape(open_area.shape) * self.living(states).any()
        return Equilibrium(states, totals[:, None] * _shares(drawn, open_area))

    def shares_at(self, states: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Traces count, so that effort has somewhere to go when every stock has collapsed."""
        return self.gravity_shares(self.fish(states, keep_traces=True)[:, BIOMASS], is_open)


def mean_survival(fishing: np.ndarray) -> np.ndarray:
    """(1 - exp(-F)) / F: the share of the fish that is still there, on average over the season."""
    return np.divide(-np.expm1(-fishing), fishing, out=np.ones_like(fishing), where=fishing > 0)


def _shares(drawn: np.ndarray, open_area: np.ndarray) -> np.ndarray:
    shares = np.empty(drawn.shape)
    solvers.share_out_each(drawn, open_area, shares)
    return shares
