"""Reads the sea, and chooses the coordinate system of the map."""

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import pixel_rules, projection
from fishsweep.inputs.gis.features import read_features
from fishsweep.inputs.gis.patches import check_polygons, valid_polygons
from fishsweep.inputs.gis.polygons import polygon_parts, repair
from fishsweep.inputs.gis.request import Box, Request
from fishsweep.inputs.gis.sea import Sea
from fishsweep.inputs.gis.sources import Source, open_source

_TOO_DISTORTED = 0.1


def read_region(request: Request, files: InputFiles) -> Sea:
    source = open_source(request, files)
    polygons, extent, crs, notes = (_from_raster if source.format == ".tif" else _from_polygons)(source, request)
    if request.bounds is not None:
        polygons, _ = polygon_parts(shapely.intersection(polygons, _bounds_in(request.bounds, extent, crs)))
    if not polygons.size:
        within = f" within the bounds {list(request.bounds)}" if request.bounds else ""
        raise InputError(f"{request.name} has no sea{within}. It spans {projection.describe(extent, crs)}.")
    # Joined before they are reprojected, neighbours leave no sliver between them; and again after, at the date line.
    polygons = _joined(polygons)
    working = _working_crs(polygons, crs, request.name, notes)
    return Sea(_joined(repair(projection.project(polygons, crs, working))[0]), working, request, notes)


def _joined(polygons: np.ndarray) -> np.ndarray:
    if shapely.multipolygons(polygons).is_valid:
        return polygons
    return shapely.get_parts(shapely.union_all(polygons))


def _from_polygons(source: Source, request: Request) -> tuple[np.ndarray, Box, CRS, list[str]]:
    features = read_features(source, request)
    check_polygons(features, request)
    near = None if request.bounds is None else _bounds_in(request.bounds, features.extent, features.crs)
    polygons, _, notes = valid_polygons(features, request, near)
    return polygons, features.extent, features.crs, notes


def _from_raster(source: Source, request: Request) -> tuple[np.ndarray, Box, CRS, list[str]]:
    from fishsweep.inputs.gis.rasters import open_raster  # rasterio is slow to import

    with open_raster(source, request) as raster:
        if request.bounds is None:
            blocks = [raster.whole()]
        else:
            boxes = shapely.get_parts(_bounds_in(request.bounds, raster.extent, raster.crs))
            blocks = raster.blocks([box.bounds for box in boxes if not box.is_empty])
    masks = [pixel_rules.marked(block.values, raster.unit, request) for block in blocks]
    notes = pixel_rules.check_picked([block.values for block in blocks], masks, request)
    outlines = [block.outlines(mask) for block, mask in zip(blocks, masks, strict=True)]
    return repair(np.concatenate([np.empty(0, object), *outlines]))[0], raster.extent, raster.crs, notes


def _bounds_in(bounds: Box, extent: Box, crs: CRS) -> shapely.Geometry:
    """Only the part near the layer is projected, since a projection may not reach the rest."""
    boxes = shapely.union_all([shapely.box(*box) for box in projection.around_the_globe(bounds)])
    if crs.is_geographic:
        return boxes
    near = shapely.box(*projection.lon_lat_box(extent, crs)).buffer(0.5, join_style="mitre")
    parts, _ = polygon_parts(np.array([boxes & near]))
    return shapely.union_all(repair(projection.project(parts, projection.LON_LAT, crs))[0])


def _working_crs(polygons: np.ndarray, own: CRS, name: str, notes: list[str]) -> CRS:
    lon, lat = projection.sample_lon_lat(polygons, own)
    if not np.isfinite([lon, lat]).all():
        raise InputError(f"{name} has coordinates that are not on the globe in {own.name}. Check its CRS.")
    if projection.is_true(own, lon, lat):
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
