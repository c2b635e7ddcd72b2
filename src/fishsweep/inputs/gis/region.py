"""Reads the region's sea, chooses the CRS of the map, and cuts the sea into square cells or strips."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.land import land_crs, without_land
from fishsweep.inputs.gis.layer_files import LayerFile, open_layer
from fishsweep.inputs.gis.polygons import SeaPolygons, halve, polygon_parts, repair
from fishsweep.inputs.gis.request import Box, Request, SeaMap
from fishsweep.inputs.gis.vector_layers import read_features
from fishsweep.inputs.gis.vector_patches import check_polygons, valid_polygons

_TOO_DISTORTED = 0.1
MAX_CELLS = 4_000_000
DECIMALS = 9  # results are hashed, so the last bits, which follow the order of a file's features, must go
_SLIVER = 1e-6  # of a cell: less sea than this is an artefact of reprojection
_ON_THE_LINE = 1e-9  # of a cell: a polygon that passes a grid line by less does not cross it


@dataclass(frozen=True)
class Grid:
    """A north-up grid in the map's CRS, in metres. Rows run from north to south."""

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
        """For each of the (k, n) rows of `weights`, the sum of weight times area (m2) by cell: (k, rows, columns)."""
        total = np.zeros((len(weights), self.rows, self.columns))
        for owner, rows, columns, areas in self._cut(polygons):
            if isinstance(rows, slice):
                total[:, rows, columns] += weights[:, owner, None, None] * areas
            else:
                for sums, weight in zip(total, weights, strict=True):
                    np.add.at(sums, (rows, columns), weight[owner] * areas)
        return total

    def parts_by_cell(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each part of a polygon that lies in one cell: the polygon, the cell (row by row), and the area (m2)."""
        numbers = np.arange(self.rows * self.columns).reshape(self.rows, self.columns)
        parts = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        for owner, rows, columns, areas in self._cut(polygons):
            parts.append((np.broadcast_to(owner, areas.size), numbers[rows, columns].ravel(), areas.ravel()))
        owners, cells, areas_m2 = map(np.concatenate, zip(*parts, strict=True))
        return owners, cells, areas_m2

    def _cut(self, polygons: np.ndarray) -> Iterator[tuple[Any, Any, Any, np.ndarray]]:
        """Owners, rows, columns and areas (m2): of parts that lie in one cell each, or of one rectangle, as slices.

        Polygons are halved along grid lines until each part lies in one cell or is a rectangle, so the cost follows
        the length of their outlines and not their area.
        """
        x_edges, y_edges, owner = self.x_edges, self.y_edges, np.arange(len(polygons))
        while polygons.size:
            west, south, east, north = shapely.bounds(polygons).T
            left, right = _spanned((west - self.west) / self.width, (east - self.west) / self.width, self.columns)
            top, bottom = _spanned((self.north - north) / self.height, (self.north - south) / self.height, self.rows)
            area = shapely.area(polygons)
            single = (right - left == 1) & (bottom - top == 1)
            yield owner[single], top[single], left[single], area[single]
            rectangle = ~single & (area >= (east - west) * (north - south) * (1 - 1e-12))
            for i in np.flatnonzero(rectangle):
                widths = np.diff(x_edges[left[i] : right[i] + 1].clip(west[i], east[i]))
                heights = -np.diff(y_edges[top[i] : bottom[i] + 1].clip(south[i], north[i]))
                yield owner[i], slice(top[i], bottom[i]), slice(left[i], right[i]), np.outer(heights, widths)
            rest = ~single & ~rectangle
            wide = right - left > bottom - top
            middle = np.where(wide, x_edges[(left + right) // 2], y_edges[(top + bottom) // 2])
            polygons, index = halve(polygons[rest], wide[rest], middle[rest])
            owner = owner[rest][index]


def read_region(request: Request, files: InputFiles) -> SeaPolygons:
    """The sea in the map's CRS: what polygons or a raster mark, within the request's `bounds`, less its `land`."""
    polygons, map_crs, notes = _read_bounds(request, files) if request.file is None else _read_file(request, files)
    if request.land is not None:
        polygons, more = without_land(polygons, map_crs, request.land, files)
        notes += more
    return SeaPolygons(polygons, map_crs, request, notes)


def _read_bounds(request: Request, files: InputFiles) -> tuple[np.ndarray, CRS, list[str]]:
    """The whole of `bounds` on the map, the map's CRS, and notes. That CRS is the land's own, if it serves."""
    if request.bounds is None:
        raise InputError("a region needs a 'file' or 'bounds'.")
    box = np.array([shapely.box(*projection.around_the_globe(request.bounds)[1])])
    notes: list[str] = []
    map_crs = None if request.land is None else land_crs(request.land, files)
    west, south, east, north = box[0].bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    if map_crs is None or not projection.is_undistorted(map_crs, lon.ravel(), lat.ravel()):
        map_crs = _choose_map_crs(box, projection.LON_LAT, request.name, notes)
    if request.land is None:
        notes.append("the region has 'bounds' but no 'land' or 'file', so all of that box counts as sea.")
    return projection.project(box, projection.LON_LAT, map_crs), map_crs, notes


def _read_file(request: Request, files: InputFiles) -> tuple[np.ndarray, CRS, list[str]]:
    """What the file marks within `bounds`, on the map; the map's CRS; and notes."""
    layer_file = open_layer(request, files)
    read = _from_raster if layer_file.is_raster else _from_polygons
    polygons, extent, crs, notes = read(layer_file, request)
    if request.bounds is not None:
        polygons, _ = polygon_parts(shapely.intersection(polygons, _bounds_in(request.bounds, extent, crs)))
    if not polygons.size:
        within = f" within the bounds {list(request.bounds)}" if request.bounds else ""
        raise InputError(f"{request.name} has no sea{within}. It spans {projection.describe(extent, crs)}.")
    # Joined before they are reprojected, neighbours leave no sliver between them; and again after, at the date line.
    polygons = _joined(polygons)
    map_crs = _choose_map_crs(polygons, crs, request.name, notes)
    return _joined(repair(projection.project(polygons, crs, map_crs))[0]), map_crs, notes


def _from_polygons(layer_file: LayerFile, request: Request) -> tuple[np.ndarray, Box, CRS, list[str]]:
    features = read_features(layer_file, request)
    check_polygons(features, request)
    near = None if request.bounds is None else _bounds_in(request.bounds, features.extent, features.crs)
    polygons, _, notes = valid_polygons(features, request, near)
    return polygons, features.extent, features.crs, notes


def _from_raster(layer_file: LayerFile, request: Request) -> tuple[np.ndarray, Box, CRS, list[str]]:
    from fishsweep.inputs.gis.rasters import marked_outlines, open_raster  # rasterio is slow to import

    with open_raster(layer_file, request) as raster:
        if request.bounds is None:
            windows = [raster.read_all()]
        else:
            boxes = shapely.get_parts(_bounds_in(request.bounds, raster.extent, raster.crs))
            windows = raster.read_boxes([box.bounds for box in boxes if not box.is_empty])
    outlines, notes = marked_outlines(raster, windows)
    return repair(np.concatenate([np.empty(0, object), *outlines]))[0], raster.extent, raster.crs, notes


def _bounds_in(bounds: Box, extent: Box, crs: CRS) -> shapely.Geometry:
    """The lon/lat `bounds` in `crs`. Only the part near the layer's `extent`, as `crs` may not reach the rest."""
    boxes = projection.box_in_degrees(bounds)
    if crs.is_geographic:
        return boxes
    near = shapely.box(*projection.lon_lat_box(extent, crs)).buffer(0.5, join_style="mitre")
    parts, _ = polygon_parts(np.array([boxes & near]))
    return shapely.union_all(repair(projection.project(parts, projection.LON_LAT, crs))[0])


def _joined(polygons: np.ndarray) -> np.ndarray:
    if shapely.multipolygons(polygons).is_valid:
        return polygons
    return shapely.get_parts(shapely.union_all(polygons))


def _choose_map_crs(polygons: np.ndarray, own: CRS, name: str, notes: list[str]) -> CRS:
    """The layer's own if it keeps areas and distances, or else a local equal-area one. May add to `notes`."""
    lon, lat = projection.sample_lon_lat(polygons, own)
    if not np.isfinite([lon, lat]).all():
        raise InputError(f"{name} has coordinates that are not on the globe in {own.name}. Check its CRS.")
    if projection.is_undistorted(own, lon, lat):
        return own
    local = projection.local_equal_area(lon, lat)
    _, error = projection.distortion(local, lon, lat)
    if not error <= _TOO_DISTORTED or (own.is_geographic and np.ptp(shapely.bounds(polygons)[:, ::2], 1).max() > 180):
        raise InputError(
            f"{name} covers too much of the globe for one flat map. Narrow it with 'bounds'; "
            "or, if a polygon crosses the date line, split it there."
        )
    if error > projection.MAX_DISTANCE_ERROR:
        notes.append(f"{name}: the region is so large that distances on its map are off by up to {error:.0%}.")
    return local


def map_sea(sea: SeaPolygons, cell_km: float, strips: bool) -> SeaMap:
    """The sea in square cells of side `cell_km`, or in strips of that width across its longer side.

    Outer rows and columns without sea are dropped.
    """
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
    for array in (area, x, y, exact, centres):
        if array is not None:
            array.flags.writeable = False
    cell_m = (grid.width, grid.height)
    return SeaMap(area, x, y, sea.crs.to_wkt(), cell_km, cell_m, centres, list(sea.notes), sea, grid, exact)


def _grid_over(sea: SeaPolygons, cell_km: float, strips: bool) -> Grid:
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


def _strip_centres(sea: SeaPolygons, grid: Grid, has_sea: np.ndarray) -> np.ndarray:
    """(n, 2) km: the centroid of each strip's sea, or the middle of a strip that has none."""
    x, y = np.meshgrid(grid.x_edges, grid.y_edges)
    strips = shapely.box(x[:-1, :-1], y[1:, 1:], x[1:, 1:], y[:-1, :-1]).ravel()
    centres = shapely.get_coordinates(shapely.centroid(strips))
    parts, strip = sea.clip(strips)
    area, moments = shapely.area(parts), np.zeros_like(centres)
    np.add.at(moments, strip, area[:, None] * shapely.get_coordinates(shapely.centroid(parts)))
    centres[has_sea] = moments[has_sea] / np.bincount(strip, area, len(strips))[has_sea, None]
    return np.round(centres / 1000, 6)


def _spanned(start: np.ndarray, stop: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first cell that each interval touches, and one past the last. `start` and `stop` are in cells."""
    first = np.floor(start + _ON_THE_LINE).clip(0, count - 1).astype(int)
    return first, np.ceil(stop - _ON_THE_LINE).clip(first + 1, count).astype(int)
