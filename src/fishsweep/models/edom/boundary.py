"""The sides that sea cells share, which make up a reserve's boundary. The shore and the map's edge do not count."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class Sides:
    """`cells` has the two cells of each side, as two rows."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        is_sea, cell_km = settings["sea_area"] > 0, settings["cell_km"]
        number = np.where(is_sea, is_sea.cumsum().reshape(is_sea.shape) - 1, -1)
        pairs = np.hstack([[each[:-1].ravel(), each[1:].ravel()] for each in (number, number.T)])
        self.cells = pairs[:, pairs.min(axis=0) >= 0]
        self.km = np.full(self.cells.shape[1], float(cell_km))
        if "centres" in settings:  # strips meet across the narrower one's sea
            self.km = settings["sea_area"][is_sea][self.cells].min(axis=0) / cell_km

    def crossing(self, reserve: np.ndarray) -> np.ndarray:
        return reserve[self.cells[0]] != reserve[self.cells[1]]

    def boundary_km(self, reserve: np.ndarray) -> float:
        return self.km @ self.crossing(reserve)
