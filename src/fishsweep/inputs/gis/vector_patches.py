"""A vector layer as patches: polygons on the map, each with a value.

Habitat may also be given at points. Each point then gets a square footprint, which does not depend on the cells.
"""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.layer_files import LayerFile
from fishsweep.inputs.gis.polygons import SHARE_ROUNDING, Patches, SeaPolygons, polygon_parts, repair, without_overlaps
from fishsweep.inputs.gis.request import POINT_KEYS, RASTER_KEYS, Request
from fishsweep.inputs.gis.selection import as_text, fold_text, is_blank
from fishsweep.inputs.gis.vector_layers import Features, read_features

_SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6}
DEFAULT_SNAP_KM = 2.0
_SMALLEST_SIDE_M = 1.0
_NAME_COLUMNS = ("name", "site_name", "sitename", "mpa_name", "mpaname", "fullname", "nom", "nombre", "nome")


def habitat_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """Polygons or points as patches whose values are the share of the sea there that is habitat."""
    features = read_features(layer_file, request)
    if not features.values[features.owner].any():
        raise InputError(f"{request.name} has no habitat: column {show(request.column)} is 0 throughout.")
    if features.are_points:
        unit = _unit_of_points(features, request)
        if unit in _SQUARE_METRES:
            return _patches_of_point_areas(sea, features, unit, request)
        return _patches_of_point_shares(sea, features, _shares(features, request), request)
    check_polygons(features, request)
    if request.column is None:
        request.refuse("polygons, and no 'column' is named", "unit")
    if request.unit in _SQUARE_METRES:
        raise InputError(f"{request.name} holds polygons, whose column may be a share or percent, not {request.unit}.")
    return _patches_of_polygons(sea, features, _shares(features, request), request)


def area_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """The polygons that mark an area, such as a reserve, as patches of value 1."""
    features = read_features(layer_file, request)
    check_polygons(features, request)
    return _patches_of_polygons(sea, features, features.values[features.owner], request)


def named_area_patches(
    sea: SeaPolygons, layer_file: LayerFile, request: Request, name_column: str | None
) -> tuple[Patches, np.ndarray]:
    """The polygons that mark an area, as one batch in which they may overlap; and the name of each one's feature."""
    features = read_features(layer_file, request)
    check_polygons(features, request)
    near = _surroundings(sea, features.crs)
    polygons, shape, notes = valid_polygons(features, request, near)
    crossing = ~shapely.covers(near, polygons)
    polygons[crossing] = shapely.intersection(polygons[crossing], near)
    polygons, index = polygon_parts(polygons)
    polygons, feature = sea.project_patches(polygons, features.crs, features.owner[shape[index]])
    patches = Patches([(polygons, np.ones(polygons.size))], features.extent, features.crs, notes)
    return patches, _feature_names(features, request, name_column)[feature]


def _feature_names(features: Features, request: Request, column: str | None) -> np.ndarray:
    """From `column`, or else a column with a usual name. One without a name takes its file's, and its number there."""
    by_folded = {fold_text(name): name for name in features.columns}
    column = column or next((by_folded[name] for name in _NAME_COLUMNS if name in by_folded), None)
    cells = [None] * len(features.places) if column is None else features.cells_of(column)
    label = request.name if request.layer is None else f"{request.name} {request.layer}"
    names = [
        f"{label} {place.rpartition(' ')[2]}" if is_blank(cell) else as_text(cell).strip()
        for cell, place in zip(cells, features.places, strict=True)
    ]
    return np.array(names, object)


def value_patches(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> Patches:
    """Polygons as patches with the values of `column`."""
    features = read_features(layer_file, request)
    check_polygons(features, request)
    if request.column is None:
        raise InputError(f"{request.name}: name its values with 'column'. It has: {', '.join(features.columns)}.")
    return _patches_of_polygons(sea, features, features.values[features.owner], request)


def box_patches(sea: SeaPolygons, request: Request) -> Patches:
    """The lon/lat `boxes` of a study, joined, as patches of value 1."""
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
    batch = sea.project_patches(shapely.get_parts(marked), projection.LON_LAT)
    return Patches([batch], marked.bounds, projection.LON_LAT, [])


def _shares(features: Features, request: Request) -> np.ndarray:
    """From 0 to 1, for each of the features' shapes."""
    whole = 100 if request.unit == "percent" else 1
    values = features.values[features.owner]
    if (too_large := features.owner[values > whole * (1 + SHARE_ROUNDING)]).size:
        index = too_large[0]
        advice = "" if whole == 100 else " For percentages give unit: percent."
        raise InputError(
            f"{features.places[index]}, column {show(request.column)}: "
            f"{features.values[index]:g} is not a share from 0 to {whole}.{advice}"
        )
    return np.minimum(values / whole, 1)


def check_polygons(features: Features, request: Request) -> None:
    """Raise if the features are points, or if the request has keys for points."""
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


def _patches_of_polygons(sea: SeaPolygons, features: Features, values: np.ndarray, request: Request) -> Patches:
    """`values` has one entry for each of the features' shapes."""
    near = _surroundings(sea, features.crs)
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
    batch = sea.project_patches(polygons, features.crs, kept)
    return Patches([batch], features.extent, features.crs, notes, beyond_km2)


def _surroundings(sea: SeaPolygons, crs: CRS, margin_m: float = 0) -> shapely.Geometry:
    return shapely.MultiPolygon([shapely.box(*box) for box in sea.surroundings(crs, margin_m)])


def _unit_of_points(features: Features, request: Request) -> str:
    """As the study gives it, or as the column's name ends."""
    if request.column is None:
        request.refuse("points, and no 'column' is named", "unit")
        if not (request.size_km or request.size_deg):
            raise InputError(
                f"{request.name} holds points. Name the column of their areas with 'column' (it has: "
                f"{', '.join(features.columns) or 'none'}), or give the side of the square of habitat that each "
                "stands for with 'size_km' or 'size_deg'."
            )
        return "share"
    name = request.column.lower().replace("²", "2")
    # A density, such as fish_per_m2 or kg/ha, is no area.
    named = None if re.search(r"per[^a-z]|/", name) else re.search(r"(?:^|[ _(\[])(m2|ha|km2)[)\]]?$", name)
    if named and request.unit not in (None, named[1]):
        raise InputError(f"{request.name}: the name of column {show(request.column)} contradicts unit: {request.unit}.")
    if not (unit := request.unit or (named and named[1])):
        raise InputError(
            f"{request.name}: say what column {show(request.column)} is in. Write unit: m2, ha or km2 for an area; "
            "or unit: share or percent, with 'size_km' or 'size_deg'."
        )
    return unit


def _patches_of_point_shares(sea: SeaPolygons, features: Features, shares: np.ndarray, request: Request) -> Patches:
    """Points that stand for squares of a stated size, of which `shares` are habitat."""
    request.refuse("squares of a stated size", "snap_km")
    if not (request.size_km or request.size_deg):
        raise InputError(f"{request.name} holds shares at points. Give their squares' side: 'size_km' or 'size_deg'.")
    near = _is_near_the_sea(sea, features, request, 0)
    squares, crs = stated_squares(sea, features.shapes[near], features.crs, request)
    if not near.any():
        raise sea.no_overlap(request.name, features.extent, features.crs)
    placed = replace(features, shapes=squares, owner=features.owner[near], crs=crs)
    patches = _patches_of_polygons(sea, placed, shares[near], request)
    if request.size_km:
        far_km2 = request.size_km**2 * shares[~near].sum()
    else:
        far, _ = stated_squares(sea, features.shapes[~near], features.crs, request)
        far_km2 = projection.area_km2(far, crs) @ shares[~near]
    return replace(patches, extent=features.extent, crs=features.crs, beyond_km2=patches.beyond_km2 + far_km2)


def _patches_of_point_areas(sea: SeaPolygons, features: Features, unit: str, request: Request) -> Patches:
    """Points with an area of habitat each, which is spread evenly over the sea in a square around the point.

    A square that holds too little sea is widened, around the nearest sea if its point is on land within `snap_km`.
    Points farther inland are left out. The patches may overlap, since areas add up.
    """
    # A feature of several points has one amount.
    amounts = _SQUARE_METRES[unit] * features.values[features.owner] / np.bincount(features.owner)[features.owner]
    snap_m = 1000 * (DEFAULT_SNAP_KM if request.snap_km is None else request.snap_km)
    near = _is_near_the_sea(sea, features, request, snap_m) & _within_bounds(sea, features) & (amounts > 0)
    beyond_km2, amounts, notes = amounts[~near].sum() / 1e6, amounts[near], list(features.notes)
    points = projection.project(features.shapes[near], features.crs, sea.crs)
    centres, nearest = shapely.get_coordinates(points), sea.nearest(points)
    if repeats := len(centres) - len(np.unique(centres, axis=0)):
        notes.append(f"{request.name}: {repeats} point(s) repeat the place of another. Their areas are added up.")
    if request.size_km or request.size_deg:
        squares, crs = stated_squares(sea, features.shapes[near], features.crs, request)
        squares = projection.project(squares, crs, sea.crs)
        if (too_large := np.flatnonzero(amounts > 1.05 * shapely.area(squares))).size:
            index = too_large[0]
            raise InputError(
                f"{features.places[features.owner[near][index]]}: {amounts[index] / 1e6:g} km2 of habitat do not fit "
                f"in a square of {squares[index].area / 1e6:g} km2. Check the unit and the size."
            )
    else:
        squares = _squares(centres, np.maximum(np.sqrt(amounts), _SMALLEST_SIDE_M))
    gap = np.hypot(*(nearest - centres).T)
    overfull = _sea_area_in(sea, squares) < amounts * (1 - 1e-9)
    inland, moved = overfull & (gap > snap_m), overfull & (gap > 0) & (gap <= snap_m)
    if (total := amounts[~inland].sum()) > sea.area_m2 * (1 + 1e-6):
        raise InputError(
            f"{request.name} puts {total / 1e6:,.6g} km2 of habitat in {sea.area_m2 / 1e6:,.6g} km2 of sea. "
            f"Check that column {show(request.column)} is in {unit}."
        )
    if moved.any():
        notes.append(
            f"{request.name}: {moved.sum()} point(s) with {amounts[moved].sum() / 1e6:.3g} km2 of habitat lie on land "
            f"or outside the region, within {snap_m / 1000:g} km of its sea. They are moved to the nearest sea."
        )
    widen = overfull & ~inland
    squares[widen] = _widened_squares(sea, nearest[widen], np.sqrt(shapely.area(squares[widen])), amounts[widen])
    parts, owner = sea.clip(squares[~inland])
    density = amounts[~inland][owner] / np.bincount(owner, shapely.area(parts))[owner]
    if inland.any():
        notes.append(
            f"{request.name}: {inland.sum()} point(s) with {amounts[inland].sum() / 1e6:.3g} km2 of habitat lie on "
            f"land or outside the region, over {snap_m / 1000:g} km from its sea. They are left out."
        )
    return Patches([(parts, density)], features.extent, features.crs, notes, beyond_km2, is_clipped=True)


def _widened_squares(sea: SeaPolygons, centres: np.ndarray, sides: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Squares widened until each holds its amount of sea, or the whole sea."""
    west, south, east, north = sea.extent
    short = np.arange(len(sides))
    while short.size:
        filled = _sea_area_in(sea, _squares(centres[short], sides[short])) / amounts[short]
        too_small = (filled < 1 - 1e-9) & (sides[short] < 2 * max(east - west, north - south))
        short = short[too_small]
        sides[short] *= 1.05 / np.sqrt(np.maximum(filled[too_small], 0.25))
    return _squares(centres, sides)


def _sea_area_in(sea: SeaPolygons, squares: np.ndarray) -> np.ndarray:
    parts, owner = sea.clip(squares)
    return np.bincount(owner, shapely.area(parts), len(squares))


def _is_near_the_sea(sea: SeaPolygons, features: Features, request: Request, margin_m: float) -> np.ndarray:
    size_m = 1000 * (request.size_km or 112 * (request.size_deg or 0))
    return shapely.intersects(_surroundings(sea, features.crs, margin_m + size_m), features.shapes)


def _within_bounds(sea: SeaPolygons, features: Features) -> np.ndarray:
    if sea.bounds is None:
        return np.ones(len(features.shapes), bool)
    boxes = projection.box_in_degrees(sea.bounds)
    return shapely.intersects(boxes, projection.project(features.shapes, features.crs, projection.LON_LAT))


def stated_squares(sea: SeaPolygons, points: np.ndarray, crs: CRS, request: Request) -> tuple[np.ndarray, CRS]:
    """Drawn in the points' own system where it allows, so that the squares of a lattice fit together."""
    if request.size_deg:
        if not crs.is_geographic:
            raise InputError(f"{request.name} is in {crs.name}, not in degrees. Give 'size_km' for 'size_deg'.")
        return _squares(shapely.get_coordinates(points), request.size_deg), crs
    if not projection.is_undistorted(crs, *projection.sample_lon_lat(shapely.box(*sea.extent), sea.crs)):
        points, crs = projection.project(points, crs, sea.crs), sea.crs
    return _squares(shapely.get_coordinates(points), 1000 * (request.size_km or 0)), crs


def _squares(centres: np.ndarray, sides: np.ndarray | float) -> np.ndarray:
    x, y = centres.T
    return shapely.box(*np.round([x - sides / 2, y - sides / 2, x + sides / 2, y + sides / 2], 10))
