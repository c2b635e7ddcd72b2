"""A north-up grid, and the exact area that polygons have in each of its cells."""

from dataclasses import dataclass

import numpy as np
import shapely

from fishsweep.inputs.gis.polygons import halve

_ON_THE_LINE = 1e-9  # of a cell: a polygon that passes a grid line by less does not cross it


@dataclass(frozen=True)
class Grid:
    west: float
    north: float
    width: float  # of a cell, in metres
    height: float
    rows: int
    columns: int

    @property
    def x_edges(self) -> np.ndarray:
        return self.west + self.width * np.arange(self.columns + 1)

    @property
    def y_edges(self) -> np.ndarray:
        return self.north - self.height * np.arange(self.rows + 1)

    def share_out(self, polygons: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each of the (k, n) rows of `weights`, the sum of weight times area (m2) by cell: (k, rows, columns).

        Polygons are halved along grid lines until each piece lies in one cell or is a rectangle, so the cost follows
        the length of their outlines and not their area.
        """
        total = np.zeros((len(weights), self.rows, self.columns))
        x_edges, y_edges = self.x_edges, self.y_edges
        while polygons.size:
            west, south, east, north = shapely.bounds(polygons).T
            left, right = _spanned((west - self.west) / self.width, (east - self.west) / self.width, self.columns)
            top, bottom = _spanned((self.north - north) / self.height, (self.north - south) / self.height, self.rows)
            area = shapely.area(polygons)
            single = (right - left == 1) & (bottom - top == 1)
            for sums, weight in zip(total, weights, strict=True):
                np.add.at(sums, (top[single], left[single]), (weight * area)[single])
            rectangle = ~single & (area >= (east - west) * (north - south) * (1 - 1e-12))
            for i in np.flatnonzero(rectangle):
                widths = np.diff(x_edges[left[i] : right[i] + 1].clip(west[i], east[i]))
                heights = -np.diff(y_edges[top[i] : bottom[i] + 1].clip(south[i], north[i]))
                total[:, top[i] : bottom[i], left[i] : right[i]] += weights[:, i, None, None] * np.outer(
                    heights, widths
                )
            rest = ~single & ~rectangle
            wide = right - left > bottom - top
            middle = np.where(wide, x_edges[(left + right) // 2], y_edges[(top + bottom) // 2])
            polygons, owner = halve(polygons[rest], wide[rest], middle[rest])
            weights = weights[:, rest][:, owner]
        return total


def _spanned(start: np.ndarray, stop: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first cell, and one past the last."""
    first = np.floor(start + _ON_THE_LINE).clip(0, count - 1).astype(int)
    return first, np.ceil(stop - _ON_THE_LINE).clip(first + 1, count).astype(int)
