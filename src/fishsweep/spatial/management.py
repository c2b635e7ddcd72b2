"""The rules under which fleets fish. There is one `Management` for today, and one for each proposal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ALL_FLEETS = "all"  # where a study may name one fleet


@dataclass(frozen=True, eq=False)
class Management:
    """Points are keyed on its content, so two proposals that close the same water share their results."""

    open_share: np.ndarray  # (fleet, cell): the share of the cell's sea that the fleet may fish. Studies give 0 or 1.

    @classmethod
    def all_open(cls, fleets: int, cells: int) -> Self:
        """With no closures."""
        return cls(np.ones((fleets, cells)))

    @property
    def is_open(self) -> np.ndarray:
        """(fleet, cell): whether the fleet may fish any of the cell."""
        return self.open_share > 0

    @property
    def in_reserve(self) -> np.ndarray:
        """By cell, whether it is closed to every fleet."""
        return self.open_share.sum(axis=0) == 0

    def closing(self, cells: np.ndarray) -> Self:
        """These rules, with the cells marked in `cells` closed to every fleet as well."""
        return replace(self, open_share=self.open_share * ~cells)
