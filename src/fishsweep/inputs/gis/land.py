"""Reads a layer of land, and takes it away from a region to leave the sea."""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.layer_files import LayerFile, open_layer
from fishsweep.inputs.gis.polygons import polygon_parts, repair
from fishsweep.inputs.gis.request import Box, Request
from fishsweep.inputs.gis.vector_layers import read_features
from fishsweep.inputs.gis.vector_patches import check_polygons
from fishsweep.wording import amount, counted

_SAME_LINE_M = 0.5  # two outlines closer than this are one line, reprojected in two ways
_NEGLIGIBLE = 1e-3  # of the sea: less water than this gets no note


class Land(NamedTuple):
    """The land in and around some part of the map."""

    polygons: np.ndarray  # valid, in the map's CRS; they do not overlap
    holes: np.ndarray  # those of the file's polygons, in the map's CRS
    extent: Box  # of the whole layer, in its own `crs`
    crs: CRS
    is_raster: bool
    notes: list[str]


def land_crs(request: Request, files: InputFiles) -> CRS:
    """The layer's own coordinate system."""
    layer_file = open_layer(request, files)
    if not layer_file.is_raster:
        return _read_polygons(layer_file, request, files)[1]
    from fishsweep.inputs.gis.rasters import open_raster  # rasterio is slow to import

    with open_raster(layer_file, request) as raster:
        return raster.crs


def read_land(request: Request, extent: Box, map_crs: CRS, files: InputFiles) -> Land:
    """The land within `extent`, which is in the map's CRS, and a little beyond.

    The layer may hold the whole world, so it is cut to that part before it is repaired or reprojected.
    """
    layer_file = open_layer(request, files)
    if layer_file.is_raster:
        from fishsweep.inputs.gis.rasters import marked_outlines, open_raster

        with open_raster(layer_file, request) as raster:
            crs, whole = raster.crs, raster.extent
            boxes = projection.surroundings(extent, map_crs, crs)
            outlines, notes = marked_outlines(raster, raster.read_boxes(boxes))
        shapes = np.concatenate([np.empty(0, object), *outlines])
    else:
        shapes, crs, notes = _read_polygons(layer_file, request, files)
        boxes, whole = projection.surroundings(extent, map_crs, crs), tuple(shapely.total_bounds(shapes))
    land, holes = [np.empty(0, object)], [np.empty(0, object)]
    tree = shapely.STRtree(shapes)
    for box in boxes:
        near = shapes[tree.query(shapely.box(*box))]
        rings, owner = shapely.get_rings(near, return_index=True)
        inner = shapely.polygons(rings[1:][owner[1:] == owner[:-1]])
        # Land on both sides of the date line gets one run of longitudes, so that it joins without a seam.
        shift = np.array([round(boxes[len(boxes) // 2][0] - box[0]), 0])
        land.append(shapely.transform(_within(near, box), partial(np.add, shift)))
        holes.append(_within(inner, box))
    joined, _ = polygon_parts(np.array([shapely.union_all(np.concatenate(land))]))
    polygons, lakes = (repair(projection.project(each, crs, map_crs))[0] for each in (joined, np.concatenate(holes)))
    return Land(polygons, lakes, whole, crs, layer_file.is_raster, list(notes))


def _read_polygons(layer_file: LayerFile, request: Request, files: InputFiles) -> tuple[np.ndarray, CRS, list[str]]:
    def read() -> tuple[np.ndarray, CRS, list[str]]:
        features = read_features(layer_file, request)
        check_polygons(features, request)
        return features.shapes, features.crs, features.notes

    return files.once((_read_polygons, request), read)


def _within(polygons: np.ndarray, box: Box) -> np.ndarray:
    """Valid polygons, cut to `box`."""
    try:
        return repair(polygon_parts(shapely.clip_by_rect(polygons, *box))[0])[0]
    except shapely.errors.GEOSException:  # the fast cut can fail on a polygon that is not valid
        return polygon_parts(shapely.intersection(repair(polygons)[0], shapely.box(*box)))[0]


def without_land(region: np.ndarray, map_crs: CRS, request: Request, files: InputFiles) -> tuple[np.ndarray, list[str]]:
    """The polygons of `region`, which are in the map's CRS, less the land and its lakes; and notes for the user."""
    whole = shapely.multipolygons(region)
    land = read_land(request, whole.bounds, map_crs, files)
    spans = (
        f"It spans {projection.describe(land.extent, land.crs)}; "
        f"the region spans {projection.describe(whole.bounds, map_crs)}."
    )
    ashore = shapely.union_all(land.polygons)
    if not ashore.intersects(whole):
        return region, [*land.notes, f"{request.name} has no land in the region, so all of that is sea. {spans}"]
    # Land that was cut to the same outline as the region would otherwise leave a thread of sea along it.
    edge = whole.boundary.buffer(_SAME_LINE_M, quad_segs=1)
    along_the_edge = (ashore & edge).buffer(_SAME_LINE_M, quad_segs=1)
    waters, _ = polygon_parts(np.array([whole - ashore - along_the_edge]))
    if shapely.area(waters).sum() < 1e-6 * whole.area:
        raise InputError(
            f"{request.name} covers the whole region, so no sea is left. If it holds the sea and not the land, "
            f"give it as the region's 'file'. {spans}"
        )
    waters, notes = _without_lakes(waters, whole, land, map_crs, request.name)
    if land.is_raster and (unmapped := _share_beyond(waters, land, map_crs)) > _NEGLIGIBLE:
        notes.append(f"{request.name} does not reach {unmapped:.1%} of the sea. Any land there counts as sea. {spans}")
    return waters, land.notes + notes


def _without_lakes(
    waters: np.ndarray, region: shapely.Geometry, land: Land, map_crs: CRS, name: str
) -> tuple[np.ndarray, list[str]]:
    """The bodies of water that land does not enclose, and always the largest; and notes for the user."""
    edge = region.boundary
    shapely.prepare(edge)
    is_lake = ~shapely.dwithin(edge, waters, _SAME_LINE_M / 100)
    # A lake that the region's edge cuts is known by being a hole in the layer.
    is_lake[shapely.STRtree(land.holes).query(shapely.point_on_surface(waters), predicate="within")[0]] = True
    km2, notes = shapely.area(waters) / 1e6, []
    largest = km2.argmax()
    if is_lake[largest]:
        notes.append(
            f"the land of {name} encloses the region's largest water, {amount(km2[largest])} km2 "
            f"{_where(waters[largest], map_crs)}. It counts as the sea."
        )
    is_lake[largest] = False
    least_km2 = _NEGLIGIBLE * km2[~is_lake].sum()
    if km2[is_lake].sum() > least_km2:
        notes.append(
            f"the land of {name} encloses {counted(is_lake.sum(), 'lake or lagoon', 'lakes or lagoons')} of "
            f"{amount(km2[is_lake].sum())} km2 in all. That water counts as land."
        )
    apart = np.flatnonzero(~is_lake & (np.arange(km2.size) != largest))
    if km2[apart].sum() > least_km2 and shapely.get_num_geometries(region) == 1:
        second = apart[km2[apart].argmax()]
        notes.append(
            f"{amount(km2[apart].sum())} km2 of water at the region's edge are cut off from the rest, the largest part "
            f"{_where(waters[second], map_crs)}. They count as sea. If they are a lake, another coast, or land that "
            f"{name} lacks, narrow the region."
        )
    return waters[~is_lake], notes


def _share_beyond(waters: np.ndarray, land: Land, map_crs: CRS) -> float:
    """The share of `waters` that lies outside the layer's extent."""
    boxes = shapely.box(*np.transpose(projection.surroundings(tuple(shapely.total_bounds(waters)), map_crs, land.crs)))
    mapped, _ = polygon_parts(shapely.intersection(boxes, shapely.box(*land.extent)))
    on_map = shapely.union_all(repair(projection.project(mapped, land.crs, map_crs))[0])
    return 1 - shapely.area(shapely.intersection(waters, on_map)).sum() / shapely.area(waters).sum()


def _where(water: shapely.Geometry, map_crs: CRS) -> str:
    point = projection.project(water.point_on_surface(), map_crs, projection.LON_LAT)
    return f"near longitude {point.x:.2f}, latitude {point.y:.2f}"
