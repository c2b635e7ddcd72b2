"""Operations on arrays of polygons. Each `owner` gives, for every result, the index of the polygon it came from."""

import numpy as np
import shapely

_TILE_VERTICES = 200
_MAX_HALVINGS = 40


def single_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Collections taken apart, without empty shapes."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    kept = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    return shapes[kept], owner[kept]


def polygon_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the lines and points that an intersection leaves where shapes touch."""
    parts, owner = single_parts(shapes)
    kept = shapely.area(parts) > 0
    return parts[kept], owner[kept]


def repair(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Valid polygons, their owners, and the owners that needed it. What a ring encloses twice stays inside."""
    invalid = ~shapely.is_valid(polygons)
    polygons = polygons.copy()
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return *polygon_parts(polygons), np.flatnonzero(invalid)


def without_overlaps(polygons: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Where polygons overlap, the highest value stays. Also gives the area in which values disagreed."""
    order = np.argsort(-values, kind="stable")
    polygons, values = polygons[order], values[order]
    lower, higher = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    lower, higher = lower[lower > higher], higher[lower > higher]
    overlapping = ~shapely.touches(polygons[lower], polygons[higher])
    lower, higher = lower[overlapping], higher[overlapping]
    trimmed, disputed = polygons.copy(), 0.0
    for index, start, count in zip(*np.unique(lower, return_index=True, return_counts=True), strict=True):
        above = np.sort(higher[start : start + count])
        trimmed[index] = shapely.difference(polygons[index], shapely.union_all(polygons[above]))
        if (unlike := above[values[above] != values[index]]).size:
            disputed += shapely.intersection(polygons[index], shapely.union_all(polygons[unlike])).area
    parts, owner = polygon_parts(trimmed)
    return parts, values[owner], disputed


def halve(polygons: np.ndarray, at_x: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each polygon along the line x = `at` where `at_x`, and along y = `at` elsewhere."""
    low = shapely.bounds(polygons) + np.array([-1, -1, 1, 1])
    high = low.copy()
    rows, axis = np.arange(len(polygons)), np.where(at_x, 0, 1)
    low[rows, axis + 2] = high[rows, axis] = at
    parts, index = polygon_parts(shapely.intersection(np.tile(polygons, 2), shapely.box(*np.vstack([low, high]).T)))
    return parts, np.tile(rows, 2)[index]


def tile(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut intricate polygons into simple ones, so that an intersection costs little wherever it falls."""
    owner = np.arange(len(polygons))
    for _ in range(_MAX_HALVINGS):
        intricate = shapely.get_num_coordinates(polygons) > _TILE_VERTICES
        if not intricate.any():
            break
        west, south, east, north = shapely.bounds(polygons[intricate]).T
        wide = east - west > north - south
        parts, index = halve(polygons[intricate], wide, np.where(wide, west + east, south + north) / 2)
        polygons = np.concatenate([polygons[~intricate], parts])
        owner = np.concatenate([owner[~intricate], owner[intricate][index]])
    return polygons, owner
