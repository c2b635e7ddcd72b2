"""Named points, such as ports: read from a layer, and each joined to the nearest cell of the open sea."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.layer_files import open_layer
from fishsweep.inputs.gis.request import Request, SeaMap
from fishsweep.inputs.gis.vector_layers import Features, read_features

# Water that is cut off from the rest is a pond or a lagoon if it is below both. The sea around an island is larger.
_POND_SHARE, _POND_M2 = 0.05, 50e6
_GLOBE = Geod(ellps="WGS84")


class NearestWater(NamedTuple):
    cell: int  # its number among the sea cells
    km: float  # from the point to that water; inf if the map's projection does not reach the point
    pond_km2: float  # the area of a nearer pond or lagoon that was passed over, or 0


def read_points(request: Request, files: InputFiles) -> tuple[Features, np.ndarray]:
    """The features, which are one point each, and their (n, 2) longitudes and latitudes."""
    layer_file = open_layer(request, files)
    if layer_file.is_raster:
        raise InputError(f"{request.name} is a raster. Give a table or a layer of points.")
    features = read_features(layer_file, request)
    if not features.are_points:
        raise InputError(f"{request.name} holds polygons. Give a table or a layer of points.")
    counts = np.bincount(features.owner, minlength=len(features.places))
    for index in np.flatnonzero(counts != 1):
        raise InputError(f"{features.places[index]} has {counts[index]} points, and must have one.")
    points = projection.project(features.shapes[np.argsort(features.owner)], features.crs, projection.LON_LAT)
    return features, shapely.get_coordinates(points)


def nearest_water(cells: SeaMap, lon: float, lat: float) -> NearestWater:
    """The cell that holds the nearest point of the sea, ponds and lagoons aside."""
    sea = cells.sea
    point = projection.project(shapely.Point(lon, lat), projection.LON_LAT, sea.crs)
    if not np.isfinite(shapely.get_coordinates(point)).all():
        return NearestWater(0, np.inf, 0)
    areas, distances = shapely.area(sea.polygons), shapely.distance(point, sea.polygons)
    is_open = areas >= min(_POND_SHARE * sea.area_m2, _POND_M2, areas.max())
    water = sea.polygons[is_open][distances[is_open].argmin()]
    shore = shapely.get_point(shapely.shortest_line(point, water), 1)
    # Measured on the globe, since the map's scale holds only near the region.
    on_globe = projection.project(shore, sea.crs, projection.LON_LAT)
    km = _GLOBE.inv(lon, lat, on_globe.x, on_globe.y)[2] / 1000
    pond_km2 = 0 if is_open[distances.argmin()] else areas[distances.argmin()] / 1e6
    return NearestWater(_cell_at(cells, shore, water), km, pond_km2)


def _cell_at(cells: SeaMap, shore: Any, water: Any) -> int:
    """The sea cell that holds a point of `water`. Where cells meet at the point, the one with most of that water."""
    grid, (row, column) = cells.grid, np.nonzero(cells.area)
    west, north = grid.x_edges[column], grid.y_edges[row]
    across = np.maximum(np.abs(shore.x - west - grid.width / 2) - grid.width / 2, 0)
    down = np.maximum(np.abs(north - shore.y - grid.height / 2) - grid.height / 2, 0)
    gap_m = np.hypot(across, down)
    close = np.flatnonzero(gap_m <= gap_m.min() + 0.01)
    boxes = shapely.box(west[close], north[close] - grid.height, west[close] + grid.width, north[close])
    return int(close[np.round(shapely.area(shapely.intersection(boxes, water))).argmax()])


def describe_sea(cells: SeaMap) -> str:
    """The sea's extent in words, for a message."""
    return projection.describe(cells.sea.extent, cells.sea.crs)
