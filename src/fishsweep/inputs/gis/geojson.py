"""Marked cells as GeoJSON that covers the same cells when it is read back."""

import json

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.polygons import polygon_parts

_LONGEST_EDGE_M = 200  # the cells' sides are not straight in degrees
_DECIMALS = 9  # of a degree: 0.1 mm, which a cell with only a sliver of sea needs


def geojson_bytes(marked: np.ndarray, x: np.ndarray, y: np.ndarray, cell_m: float, crs_wkt: str, name: str) -> bytes:
    """One feature for each patch of whole squares, in longitude and latitude as RFC 7946 has them.

    `marked` is (ny, nx); `x` and `y` are cell centres, `y` descending.
    """
    row, column = np.nonzero(marked)
    # Joined in whole numbers of cells, neighbours leave no sliver between them.
    patches = shapely.get_parts(shapely.union_all(shapely.box(column, -row - 1, column + 1, -row)))
    corner = np.array([x[0] - cell_m / 2, y[0] + cell_m / 2])
    patches = shapely.transform(patches, lambda points: corner + cell_m * points)
    patches = projection.project(patches, CRS.from_wkt(crs_wkt), projection.LON_LAT, _LONGEST_EDGE_M)
    patches = shapely.transform(_cut_at_date_line(patches), lambda points: points.round(_DECIMALS))
    features = [
        {"type": "Feature", "properties": {"network": name, "reserve": number}, "geometry": patch.__geo_interface__}
        for number, patch in enumerate(shapely.orient_polygons(patches), start=1)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")).encode()


def _cut_at_date_line(patches: np.ndarray) -> np.ndarray:
    west, _, east, _ = shapely.bounds(patches).T
    crossing = east - west > 180
    whole = shapely.transform(patches[crossing], lambda points: points + (points[:, :1] < 0) * [360, 0])
    western, eastern = (shapely.intersection(whole, shapely.box(edge, -90, edge + 180, 90)) for edge in (0, 180))
    eastern = shapely.transform(eastern, lambda points: points - [360, 0])
    return polygon_parts(np.concatenate([patches[~crossing], western, eastern]))[0]
