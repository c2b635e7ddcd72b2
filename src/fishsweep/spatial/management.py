"""The rules under which fleets fish. There is one `Management` for today, and one for each proposal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ALL_FLEETS = "all"  # where a study may name one fleet


@dataclass(frozen=True, eq=False)
class Management:
    """Points are keyed on its content, so two proposals that close the same water share their results."""

    # (fleet, cell): the share of the cell's sea that the fleet may fish. A study's closures are all or nothing, so it
    # gives booleans: a plan holds and keys one such array for each proposal, and floats would be 8 times the size.
    open_share: np.ndarray

    @classmethod
    def all_open(cls, fleets: int, cells: int) -> Self:
        """With no closures."""
        return cls(np.ones((fleets, cells)))

    @property
    def in_reserve(self) -> np.ndarray:
        """By cell, whether it is closed to every fleet."""
        return self.open_share.sum(axis=0) == 0

    def closing(self, cells: np.ndarray) -> Self:
        """These rules, with the cells marked in `cells` closed to every fleet as well."""
        return replace(self, open_share=self.open_share * ~cells)
