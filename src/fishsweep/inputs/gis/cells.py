"""Cuts the sea into square cells or strips."""

import math
from dataclasses import replace

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.gis.grid import Grid
from fishsweep.inputs.gis.request import SeaMap
from fishsweep.inputs.gis.sea import Sea

MAX_CELLS = 4_000_000
DECIMALS = 9  # results are hashed, so the last bits, which follow the order of a file's features, must go
_SLIVER = 1e-6  # of a cell: less sea than this is an artefact of reprojection


def map_sea(sea: Sea, cell_km: float, strips: bool) -> SeaMap:
    grid = _grid_over(sea, cell_km, strips)
    exact = grid.share_out(sea.tiles, np.ones((1, len(sea.tiles))))[0]
    square = (1000 * cell_km) ** 2
    exact[exact < _SLIVER * min(square, sea.area_m2)] = 0
    rows, columns = np.flatnonzero(exact.any(axis=1)), np.flatnonzero(exact.any(axis=0))
    exact = exact[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy()
    west, north = grid.x_edges[columns[0]], grid.y_edges[rows[0]]
    grid = replace(grid, west=west, north=north, rows=exact.shape[0], columns=exact.shape[1])
    x, y = np.round(grid.x_edges[:-1] + grid.width / 2, 6), np.round(grid.y_edges[:-1] - grid.height / 2, 6)
    # Nine decimals of a km2, and more where cells are small.
    area = np.round(exact / 1e6, DECIMALS + max(0, math.ceil(-math.log10(min(square, sea.area_m2) / 1e6))))
    centres = _strip_centres(sea, grid, exact.ravel() > 0) if strips else None
    for array in (area, x, y, exact, *([] if centres is None else [centres])):
        array.flags.writeable = False
    cell_m = (grid.width, grid.height)
    return SeaMap(area, x, y, sea.crs.to_wkt(), cell_km, cell_m, centres, list(sea.notes), sea, grid, exact)


def _grid_over(sea: Sea, cell_km: float, strips: bool) -> Grid:
    """From the north-west corner of the sea's bounding box, taken to the millimetre."""
    west, south, east, north = (round(edge, 3) for edge in sea.extent)
    width = height = 1000.0 * cell_km
    if min(east - west, north - south) < 1:
        raise InputError(f"{sea.name}: the sea is less than a metre across. Check its CRS and the region's 'bounds'.")
    if strips and east - west > north - south:
        height = round(north - south, 3)
    elif strips:
        width = round(east - west, 3)
    rows, columns = (max(1, np.ceil(span - 1e-9)) for span in ((north - south) / height, (east - west) / width))
    if float(rows) * float(columns) > MAX_CELLS:
        raise InputError(
            f"{sea.name} spans {(east - west) / 1000:,.0f} by {(north - south) / 1000:,.0f} km, which at cell_km "
            f"{cell_km:g} is {columns:,.0f} by {rows:,.0f} cells. The limit is {MAX_CELLS:,} cells, land included. "
            "Use larger cells, or narrow the region with 'bounds'."
        )
    return Grid(west, north, width, height, int(rows), int(columns))


def _strip_centres(sea: Sea, grid: Grid, wet: np.ndarray) -> np.ndarray:
    x, y = np.meshgrid(grid.x_edges, grid.y_edges)
    strips = shapely.box(x[:-1, :-1], y[1:, 1:], x[1:, 1:], y[:-1, :-1]).ravel()
    centres = shapely.get_coordinates(shapely.centroid(strips))
    pieces, strip = sea.clip(strips)
    area, moments = shapely.area(pieces), np.zeros_like(centres)
    np.add.at(moments, strip, area[:, None] * shapely.get_coordinates(shapely.centroid(pieces)))
    centres[wet] = moments[wet] / np.bincount(strip, area, len(strips))[wet, None]
    return np.round(centres / 1000, 6)
