"""The cells that have water, and the movements between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom.spreading import bell_between, bell_on_grid
from fishsweep.models.edom.tiles import Spread, spread

_ISOLATED = 1e-3  # of the bell's centre: the most that the other cells of an isolated one sum to
_STRANDED = 1e-12  # and of one from which adults do not move
_FAR_REACH = 10.5  # standard deviations; 1e-12 of _STRANDED


class Sea:
    """Arrays by cell run row by row over the water."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.mask = settings["sea_area"] > 0
        self.area = settings["sea_area"][self.mask]
        self._cell_km, self._is_grid = settings["cell_km"], "centres" not in settings
        self._centres = np.argwhere(self.mask)[:, ::-1] * self._cell_km if self._is_grid else settings["centres"]
        self._bells: dict[tuple[float, ...], Spread] = {}

    def as_map(self, by_cell: np.ndarray) -> np.ndarray:
        mapped = np.full((*by_cell.shape[:-1], *self.mask.shape), np.nan)
        mapped[..., self.mask] = by_cell
        return mapped

    def bell(self, sd_km: float, east_km: float = 0, south_km: float = 0) -> Spread:
        if (key := (sd_km, east_km, south_km)) not in self._bells:
            sd, east, south = (length / self._cell_km for length in key)
            if self._is_grid:
                self._bells[key] = bell_on_grid(self.mask, sd, (east, south))
            else:
                self._bells[key] = bell_between(self._centres / self._cell_km, sd, (east, south))
        return self._bells[key]

    def emigration(self, rate: float, sd_km: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The STAYING and LEAVING rows of a stock, and its far moves with their shares."""
        bell, ones = self.bell(sd_km), np.ones(self.area.size)
        isolated = spread(bell, ones) - 1 < _ISOLATED
        room = spread(bell, self.area) - self.area
        leaving = np.divide(rate, room, out=np.zeros_like(room), where=~isolated)
        source, target, height = self._neighbours(np.flatnonzero(isolated & (rate > 0) & (sd_km > 0)), sd_km)
        moves = np.bincount(source, height, ones.size) > _STRANDED
        source, target, weight = (each[moves[source]] for each in (source, target, height * self.area[target]))
        shares = rate * weight / np.bincount(source, weight, ones.size)[source]
        return 1 - rate * (moves | ~isolated), leaving, np.stack([source, target], axis=1), shares

    def _neighbours(self, cells: np.ndarray, sd_km: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of one of `cells` and another cell, with the bell's height between them."""
        if not cells.size:
            return cells, cells, np.empty(0)
        from scipy.spatial import KDTree  # slow to import, and most maps have no such cells

        near = KDTree(self._centres).query_ball_point(self._centres[cells], _FAR_REACH * sd_km, return_sorted=True)
        source, target = np.repeat(cells, [len(each) for each in near]), np.concatenate(near).astype(np.int64)
        source, target = source[source != target], target[source != target]
        gaps = (self._centres[source] - self._centres[target]) / sd_km
        return source, target, np.exp(-0.5 * (gaps**2).sum(axis=1))
