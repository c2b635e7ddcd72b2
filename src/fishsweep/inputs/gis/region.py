"""Reads the region's sea, and chooses the CRS of the map."""

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.layer_files import LayerFile, open_layer
from fishsweep.inputs.gis.polygons import SeaPolygons, polygon_parts, repair
from fishsweep.inputs.gis.request import Box, Request
from fishsweep.inputs.gis.vector_layers import read_features
from fishsweep.inputs.gis.vector_patches import check_polygons, valid_polygons

_TOO_DISTORTED = 0.1


def read_region(request: Request, files: InputFiles) -> SeaPolygons:
    """The sea that a polygon layer or a raster marks, within the request's `bounds`, in the map's CRS."""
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
    return SeaPolygons(_joined(repair(projection.project(polygons, crs, map_crs))[0]), map_crs, request, notes)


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
