"""The rules under which fleets fish. There is one `Management` for today, and one for each proposal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ALL_FLEETS = "all"  # where a study may name one fleet
_DECIMALS = 4  # of a share: an edge through the middle of a cell, or along its side, may be off by less


@dataclass(frozen=True, order=True)
class Quota:
    """The most that some fleets together may land of one stock in a year."""

    stock: int  # its place among the stocks, in order of name
    tonnes: float
    fleets: tuple[bool, ...]  # by fleet, in order of name: whether its landings count


@dataclass(frozen=True, eq=False)
class DrawnClosures:
    """What the closures cover as they are drawn, whether or not fleets comply."""

    sea: np.ndarray  # by cell: the share of its sea that is closed to every fleet
    habitat: np.ndarray  # by cell: the share of its habitat that is
    habitat_by_fleet: np.ndarray  # (fleet, cell): the share of its habitat that is closed to the fleet


@dataclass(frozen=True, eq=False)
class Management:
    """Points are keyed on its content, so two proposals with the same rules share their results."""

    # (fleet, cell): the share of the cell's sea that the fleet fishes. It holds booleans if every cell is all or
    # nothing: a plan holds and keys one such array for each proposal, and floats would be 8 times the size.
    open_share: np.ndarray
    drawn: DrawnClosures | None = None  # None if `open_share` holds booleans and says it all
    quotas: tuple[Quota, ...] | None = None  # sorted; None if there are none

    @classmethod
    def all_open(cls, fleets: int, cells: int) -> Self:
        """With no closures."""
        return cls(np.ones((fleets, cells), bool))

    @property
    def closed(self) -> DrawnClosures:
        """What is closed on paper."""
        if self.drawn:
            return self.drawn
        by_fleet = 1.0 - self.open_share
        to_all = by_fleet.min(axis=0)
        return DrawnClosures(to_all, to_all, by_fleet)

    @property
    def in_reserve(self) -> np.ndarray:
        """By cell, whether all of it is closed to every fleet."""
        return self.closed.sea.round(_DECIMALS) == 1

    @property
    def mostly_in_reserve(self) -> np.ndarray:
        """By cell, whether at least half of it is closed to every fleet."""
        return self.closed.sea.round(_DECIMALS) >= 0.5

    @property
    def open_cells(self) -> np.ndarray:
        """(fleet, cell): the half-cell rule, by which a cell is open if more than half of it is."""
        return (1.0 - self.open_share).round(_DECIMALS) < 0.5

    def closing(self, cells: np.ndarray) -> Self:
        """These rules, with the cells marked in `cells` closed to every fleet as well."""
        drawn = self.drawn and DrawnClosures(*(np.maximum(shares, cells) for shares in vars(self.drawn).values()))
        return replace(self, open_share=self.open_share * ~cells, drawn=drawn)

    def has_rules_of(self, other: "Management") -> bool:
        """Whether fleets fish just as they do under `other`."""
        return self.quotas == other.quotas and np.array_equal(self.open_share, other.open_share)
