"""Fleets, as a study gives them and as calibration completes them. Fleets and stocks run in order of name."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class FleetTraits:
    """One fleet, before calibration. It has one of the two catchabilities, and one of `cost` and `cost_ratio`."""

    name: str
    total_effort: float  # under gravity
    catchability: tuple[float, ...] | None = None  # by stock, km2/effort/yr
    relative_catchability: tuple[float, ...] | None = None  # by stock
    cost: float | None = None  # currency/effort/yr
    cost_ratio: float | None = None  # today's costs over today's revenue
    relative_cost: np.ndarray | None = None  # by cell
    effort: np.ndarray | None = None  # by cell, for fixed effort


@dataclass(frozen=True, eq=False)
class Fleets:
    """All the fleets, as a map model takes them."""

    names: tuple[str, ...]
    catchability: np.ndarray  # (stock, fleet): the fishing mortality of an effort of 1 per km2
    cost: np.ndarray  # (fleet, cell), currency/effort/yr

    def total_cost(self, effort: np.ndarray) -> np.ndarray:
        """By fleet, in currency/yr, for `effort` by (fleet, cell)."""
        return (self.cost * effort).sum(axis=1)
