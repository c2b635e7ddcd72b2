"""Planning blocks: squares of cells, from the map's north-west corner, that are closed or left as a whole."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom.boundary import Sides
from fishsweep.models.edom.design.brief import Brief


class Blocks:
    """A block holds only the undecided cells of its square. A network is `closed`, by block."""

    def __init__(self, settings: Mapping[str, Any], brief: Brief, is_open: np.ndarray) -> None:
        is_sea, undecided = settings["sea_area"] > 0, brief.undecided(is_open)
        row, column = (np.argwhere(is_sea)[undecided] // brief.block_cells).T
        squares, block = np.unique(row * is_sea.shape[1] + column, return_inverse=True)
        self.count, self.places = squares.size, np.array(np.divmod(squares, is_sea.shape[1]))
        self._of_cell = np.full(undecided.size, self.count)  # one past the last stands for no block
        self._of_cell[undecided] = block
        self._already, self.sides = ~is_open.any(axis=0), Sides(settings)
        area = settings["sea_area"][is_sea]
        habitat = settings["habitat"] * area / (settings["habitat"] @ area)
        self.area, self.habitat, self.habitat_already = self.total(area), self.total(habitat), habitat @ self._already
        self._ends = self._of_cell[self.sides.cells]
        self._outer_km = self.sides.km * (self._ends[0] != self._ends[1])
        self.neighbours, self.shared_km = self._neighbours()

    def total(self, by_cell: np.ndarray) -> np.ndarray:
        """Sums over the last axis."""
        if by_cell.ndim > 1:
            return np.array([self.total(row) for row in by_cell])
        return np.bincount(self._of_cell, by_cell, self.count + 1)[:-1]

    def on_cells(self, by_block: np.ndarray) -> np.ndarray:
        return np.append(by_block, np.zeros(1, by_block.dtype))[self._of_cell]

    def reserve(self, closed: np.ndarray) -> np.ndarray:
        """The cells that are closed to every fleet."""
        return self.on_cells(closed) | self._already

    def boundary_saved(self, closed: np.ndarray) -> np.ndarray:
        """The kilometres saved by flipping each block alone."""
        saved = np.where(self.sides.crossing(self.reserve(closed)), self._outer_km, -self._outer_km)
        return np.bincount(self._ends.ravel(), np.tile(saved, 2), self.count + 1)[:-1]

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """By (block, direction): the block there, and the length that the two share, which is 0 if there is none."""
        between = (self._outer_km > 0) & (self._ends.max(axis=0) < self.count)
        first, second = self._ends[:, between]
        way = 2 * (self.places[0, first] == self.places[0, second])
        neighbours, shared = np.zeros((self.count, 4), np.int64), np.zeros((self.count, 4))
        for block, other, direction in ((first, second, way), (second, first, way + 1)):
            neighbours[block, direction] = other
            np.add.at(shared, (block, direction), self.sides.km[between])
        return neighbours, shared
