"""Writes results as GIS files: maps as GeoTIFF, and networks of reserves as GeoJSON."""

import json
from collections.abc import Mapping

import numpy as np
import shapely
from pyproj import CRS
from rasterio.crs import CRS as RasterCRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.polygons import polygon_parts

_LONGEST_EDGE_M = 200  # the cells' sides are not straight in degrees
_DECIMALS = 9  # of a degree: 0.1 mm, which a cell with only a sliver of sea needs


def geotiff_bytes(
    bands: Mapping[str, np.ndarray], x: np.ndarray, y: np.ndarray, cell_m: tuple[float, float], crs_wkt: str, units: str
) -> bytes:
    """A compressed file with one named band for each (ny, nx) map, and NaN as nodata.

    `x` and `y` are cell centres, `y` descending. `cell_m` is a cell's width and height.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    width, height = cell_m
    if not bands or any(np.shape(values) != (y.size, x.size) for values in bands.values()):
        raise ValueError(f"A GeoTIFF needs one or more bands, each of shape {(y.size, x.size)}.")
    if not (np.isfinite([*x, *y]).all() and np.allclose(np.diff(x), width) and np.allclose(np.diff(y), -height)):
        raise ValueError(f"The cell centres must step {width:g} m east and {height:g} m south.")
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=x.size,
            height=y.size,
            count=len(bands),
            dtype="float64",
            nodata=np.nan,
            crs=RasterCRS.from_wkt(crs_wkt),
            transform=Affine(width, 0, x[0] - width / 2, 0, -height, y[0] + height / 2),
            compress="deflate",
            interleave="band",
        ) as raster:
            for band, (name, values) in enumerate(bands.items(), start=1):
                raster.set_band_description(band, name)
                raster.set_band_unit(band, units)
                raster.write(np.asarray(values, float), band)
        return memory.read()


def geojson_bytes(marked: np.ndarray, x: np.ndarray, y: np.ndarray, cell_m: float, crs_wkt: str, name: str) -> bytes:
    """One feature for each connected group of `marked` cells, in longitude and latitude as RFC 7946 has them.

    Read back as a layer, it covers the same cells. `marked` is (ny, nx); `x` and `y` are cell centres, `y` descending.
    """
    row, column = np.nonzero(marked)
    # Joined in whole numbers of cells, neighbours leave no sliver between them.
    reserves = shapely.get_parts(shapely.union_all(shapely.box(column, -row - 1, column + 1, -row)))
    corner = np.array([x[0] - cell_m / 2, y[0] + cell_m / 2])
    reserves = shapely.transform(reserves, lambda points: corner + cell_m * points)
    reserves = projection.project(reserves, CRS.from_wkt(crs_wkt), projection.LON_LAT, _LONGEST_EDGE_M)
    reserves = shapely.transform(_cut_at_date_line(reserves), lambda points: points.round(_DECIMALS))
    features = [
        {"type": "Feature", "properties": {"network": name, "reserve": number}, "geometry": reserve.__geo_interface__}
        for number, reserve in enumerate(shapely.orient_polygons(reserves), start=1)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")).encode()


def _cut_at_date_line(reserves: np.ndarray) -> np.ndarray:
    """RFC 7946 wants a polygon that crosses it in two parts."""
    west, _, east, _ = shapely.bounds(reserves).T
    crossing = east - west > 180
    whole = shapely.transform(reserves[crossing], lambda points: points + np.where(points[:, :1] < 0, [360, 0], 0))
    western, eastern = (shapely.intersection(whole, shapely.box(edge, -90, edge + 180, 90)) for edge in (0, 180))
    eastern = shapely.transform(eastern, lambda points: points - [360, 0])
    return polygon_parts(np.concatenate([reserves[~crossing], western, eastern]))[0]
