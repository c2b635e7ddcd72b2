"""The sea, cut into cells. An array by cell runs row by row over the water, from the north-west corner."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class CellSides(NamedTuple):
    """The sides that sea cells share, which make up a reserve's boundary. The shore and the map's edge do not count."""

    cells: np.ndarray  # (2, side): the two cells of each side
    km: np.ndarray  # by side

    def on_boundary(self, in_reserve: np.ndarray) -> np.ndarray:
        """By side, whether just one of its two cells is `in_reserve`."""
        return in_reserve[self.cells[0]] != in_reserve[self.cells[1]]

    def boundary_km(self, in_reserve: np.ndarray) -> float:
        """The length of the boundary between the cells `in_reserve` and the rest of the sea."""
        return self.km @ self.on_boundary(in_reserve)


@dataclass(frozen=True, eq=False)
class Seascape:
    """A grid of square cells; or one row or column of strips, each `cell_km` wide, that span the sea."""

    is_sea: np.ndarray  # (y, x); row 0 is the northernmost
    cell_km: float
    area: np.ndarray  # km2 of sea, by cell
    habitat: np.ndarray  # share of each cell's sea, as targets and outputs count it. A stock may have its own.
    strip_centres: np.ndarray | None = None  # (cell, 2), km east and south; None for square cells
    water_km: np.ndarray | None = None  # by side, the length that is water; given only if routes are by sea

    def centres(self) -> np.ndarray:
        """(cell, 2): km east and south of some origin."""
        if self.strip_centres is not None:
            return self.strip_centres
        return np.argwhere(self.is_sea)[:, ::-1] * self.cell_km

    def sides(self) -> CellSides:
        """Every side between two sea cells."""
        number = np.where(self.is_sea, self.is_sea.cumsum().reshape(self.is_sea.shape) - 1, -1)
        pairs = np.hstack([[each[:-1].ravel(), each[1:].ravel()] for each in (number, number.T)])
        cells = pairs[:, pairs.min(axis=0) >= 0]
        if self.strip_centres is not None:  # strips meet across the narrower one's sea
            return CellSides(cells, self.area[cells].min(axis=0) / self.cell_km)
        return CellSides(cells, np.full(cells.shape[1], float(self.cell_km)))
