"""A vector layer as patches: polygons on the map that do not overlap, each with a value."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.features import Features
from fishsweep.inputs.gis.polygons import polygon_parts, repair, without_overlaps
from fishsweep.inputs.gis.request import POINT_KEYS, RASTER_KEYS, Box, Request
from fishsweep.inputs.gis.sea import Sea


@dataclass(frozen=True)
class Patches:
    batches: Iterable[tuple[np.ndarray, np.ndarray]]  # polygons and their values; to be gone through once
    extent: Box  # of the layer, in its own `crs`
    crs: CRS
    notes: list[str]
    beyond_km2: float = 0  # value times area of what is too far from the sea to be in `batches`
    in_the_sea: bool = False  # whether the polygons are already cut to the sea


def check_polygons(features: Features, request: Request) -> None:
    if features.are_points:
        raise InputError(f"{request.name} holds points, which have no area. This layer needs polygons or a raster.")
    request.refuse("polygons", *POINT_KEYS)


def valid_polygons(
    features: Features, request: Request, near: shapely.Geometry | None
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The polygons whose bounding boxes touch `near`, repaired; the shape that each came from; and notes."""
    chosen = np.arange(len(features.shapes))
    if near is not None:
        chosen = np.unique(shapely.STRtree(features.shapes).query(shapely.get_parts(near))[1])
    polygons, index, invalid = repair(features.shapes[chosen])
    notes = list(features.notes)
    if invalid.size:
        first = chosen[invalid[0]]
        place = features.places[features.owner[first]].removeprefix(f"{request.name}, ")
        reason = shapely.is_valid_reason(features.shapes[first]).partition("[")[0].lower()
        notes.append(f"{request.name}: repaired {invalid.size} invalid polygon(s), the first in {place} ({reason}).")
    return polygons, chosen[index], notes


def polygon_patches(sea: Sea, features: Features, values: np.ndarray, request: Request) -> Patches:
    """`values` has one entry for each of the features' shapes."""
    near = surroundings(sea, features.crs)
    polygons, shape, notes = valid_polygons(features, request, near)
    far = np.setdiff1d(np.arange(len(values)), shape)
    crossing = ~shapely.covers(near, polygons)
    beyond = np.concatenate([features.shapes[far], shapely.difference(polygons[crossing], near)])
    beyond_km2 = projection.area_km2(beyond, features.crs) @ np.concatenate([values[far], values[shape[crossing]]])
    polygons[crossing] = shapely.intersection(polygons[crossing], near)
    polygons, index = polygon_parts(polygons)
    polygons, kept, disputed = without_overlaps(polygons, values[shape[index]])
    if disputed > 1e-3 * shapely.area(polygons).sum():
        notes.append(f"{request.name}: polygons with different values overlap. The highest value counts there.")
    return Patches([on_the_map(sea, polygons, kept, features.crs)], features.extent, features.crs, notes, beyond_km2)


def box_patches(sea: Sea, request: Request) -> Patches:
    request.refuse("longitudes and latitudes", "crs", "layer", "where", *RASTER_KEYS)
    # Each box recurs with every turn of the globe, so one turn of the sea's surroundings meets them all.
    near = shapely.box(*sea.surroundings(projection.LON_LAT)[1])
    parts: list[shapely.Polygon] = []
    for box in request.boxes or ():
        turns = [shapely.box(*turn) for turn in projection.around_the_globe(box)]
        polygons, _ = polygon_parts(shapely.intersection(turns, near))
        if not sea.clip(projection.project(polygons, projection.LON_LAT, sea.crs))[0].size:
            raise sea.no_overlap(f"The box {list(box)}", box, projection.LON_LAT)
        parts.extend(polygons)
    marked = shapely.union_all(parts)
    polygons = shapely.get_parts(marked)
    batch = on_the_map(sea, polygons, np.ones(len(polygons)), projection.LON_LAT)
    return Patches([batch], marked.bounds, projection.LON_LAT, [])


def surroundings(sea: Sea, crs: CRS, margin_m: float = 0) -> shapely.Geometry:
    return shapely.MultiPolygon([shapely.box(*box) for box in sea.surroundings(crs, margin_m)])


def on_the_map(sea: Sea, polygons: np.ndarray, values: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Reprojection can make a vertex cross an edge that it almost touched."""
    polygons, index, _ = repair(projection.project(polygons, crs, sea.crs))
    return polygons, values[index]
