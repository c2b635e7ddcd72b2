"""The cells of a region. This module loads no GIS library."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class SeaMap:
    """A north-up grid. Its arrays are shared between scenarios, and read-only."""

    area: np.ndarray  # (ny, nx) km2 of sea, 0 on land
    x: np.ndarray  # (nx,) cell centres, metres
    y: np.ndarray  # (ny,) descending
    crs_wkt: str
    cell_km: float
    cell_m: tuple[float, float]  # width and height; a strip spans the region on one side
    centres: np.ndarray | None  # for strips, (n, 2) km: the centroid of each one's sea, or its middle if it has none
    notes: list[str]
    sea: Any = field(repr=False)  # the region.Sea that was cut
    grid: Any = field(repr=False)  # the grid.Grid that cut it
    exact_m2: np.ndarray = field(repr=False)  # `area` before rounding, 0 on land
