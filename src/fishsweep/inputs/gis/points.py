"""Habitat given at points. Each gets a footprint that does not depend on the cells, and is shared out as a polygon."""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.features import Features
from fishsweep.inputs.gis.patches import Patches, polygon_patches, surroundings
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.sea import Sea

SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6}
DEFAULT_SNAP_KM = 2.0
_SMALLEST_SIDE_M = 1.0


def unit_of(features: Features, request: Request) -> str:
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


def square_patches(sea: Sea, features: Features, shares: np.ndarray, request: Request) -> Patches:
    """Points that stand for squares of a stated size, of which `shares` are habitat."""
    request.refuse("squares of a stated size", "snap_km")
    if not (request.size_km or request.size_deg):
        raise InputError(f"{request.name} holds shares at points. Give their squares' side: 'size_km' or 'size_deg'.")
    near = _near(sea, features, request, 0)
    squares, crs = _stated_squares(sea, features.shapes[near], features.crs, request)
    if not near.any():
        raise sea.no_overlap(request.name, features.extent, features.crs)
    placed = replace(features, shapes=squares, owner=features.owner[near], crs=crs)
    patches = polygon_patches(sea, placed, shares[near], request)
    if request.size_km:
        far_km2 = request.size_km**2 * shares[~near].sum()
    else:
        far, _ = _stated_squares(sea, features.shapes[~near], features.crs, request)
        far_km2 = projection.area_km2(far, crs) @ shares[~near]
    return replace(patches, extent=features.extent, crs=features.crs, beyond_km2=patches.beyond_km2 + far_km2)


def amount_patches(sea: Sea, features: Features, unit: str, request: Request) -> Patches:
    """Points with an area of habitat each. Their patches may overlap, since amounts add up."""
    # A feature of several points has one amount.
    amounts = SQUARE_METRES[unit] * features.values[features.owner] / np.bincount(features.owner)[features.owner]
    snap_m = 1000 * (DEFAULT_SNAP_KM if request.snap_km is None else request.snap_km)
    near = _near(sea, features, request, snap_m) & _within_bounds(sea, features) & (amounts > 0)
    beyond_km2, amounts, notes = amounts[~near].sum() / 1e6, amounts[near], list(features.notes)
    points = projection.project(features.shapes[near], features.crs, sea.crs)
    centres, nearest = shapely.get_coordinates(points), sea.nearest(points)
    if repeats := len(centres) - len(np.unique(centres, axis=0)):
        notes.append(f"{request.name}: {repeats} point(s) repeat the place of another. Their areas are added up.")
    if request.size_km or request.size_deg:
        squares, crs = _stated_squares(sea, features.shapes[near], features.crs, request)
        squares = projection.project(squares, crs, sea.crs)
        for index in np.flatnonzero(amounts > 1.05 * shapely.area(squares))[:1]:
            raise InputError(
                f"{features.places[features.owner[near][index]]}: {amounts[index] / 1e6:g} km2 of habitat do not fit "
                f"in a square of {squares[index].area / 1e6:g} km2. Check the unit and the size."
            )
    else:
        squares = _squares(centres, np.maximum(np.sqrt(amounts), _SMALLEST_SIDE_M))
    gap = np.hypot(*(nearest - centres).T)
    cramped = _sea_in(sea, squares) < amounts * (1 - 1e-9)
    stranded, moved = cramped & (gap > snap_m), cramped & (gap > 0) & (gap <= snap_m)
    if (total := amounts[~stranded].sum()) > sea.area_m2 * (1 + 1e-6):
        raise InputError(
            f"{request.name} puts {total / 1e6:,.6g} km2 of habitat in {sea.area_m2 / 1e6:,.6g} km2 of sea. "
            f"Check that column {show(request.column)} is in {unit}."
        )
    if moved.any():
        notes.append(
            f"{request.name}: {moved.sum()} point(s) with {amounts[moved].sum() / 1e6:.3g} km2 of habitat lie on land "
            f"or outside the region, within {snap_m / 1000:g} km of its sea. They are moved to the nearest sea."
        )
    growing = cramped & ~stranded
    squares[growing] = _grown(sea, nearest[growing], np.sqrt(shapely.area(squares[growing])), amounts[growing])
    pieces, owner = sea.clip(squares[~stranded])
    density = amounts[~stranded][owner] / np.bincount(owner, shapely.area(pieces))[owner]
    if stranded.any():
        notes.append(
            f"{request.name}: {stranded.sum()} point(s) with {amounts[stranded].sum() / 1e6:.3g} km2 of habitat lie on "
            f"land or outside the region, over {snap_m / 1000:g} km from its sea. They are left out."
        )
    return Patches([(pieces, density)], features.extent, features.crs, notes, beyond_km2, in_the_sea=True)


def _grown(sea: Sea, centres: np.ndarray, sides: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Squares widened until each holds its amount of sea, or the whole sea."""
    west, south, east, north = sea.extent
    short = np.arange(len(sides))
    while short.size:
        filled = _sea_in(sea, _squares(centres[short], sides[short])) / amounts[short]
        wanting = (filled < 1 - 1e-9) & (sides[short] < 2 * max(east - west, north - south))
        short = short[wanting]
        sides[short] *= 1.05 / np.sqrt(np.maximum(filled[wanting], 0.25))
    return _squares(centres, sides)


def _sea_in(sea: Sea, squares: np.ndarray) -> np.ndarray:
    pieces, owner = sea.clip(squares)
    return np.bincount(owner, shapely.area(pieces), len(squares))


def _near(sea: Sea, features: Features, request: Request, margin_m: float) -> np.ndarray:
    size_m = 1000 * (request.size_km or 112 * (request.size_deg or 0))
    return shapely.intersects(surroundings(sea, features.crs, margin_m + size_m), features.shapes)


def _within_bounds(sea: Sea, features: Features) -> np.ndarray:
    if sea.bounds is None:
        return np.ones(len(features.shapes), bool)
    boxes = shapely.union_all([shapely.box(*box) for box in projection.around_the_globe(sea.bounds)])
    return shapely.intersects(boxes, projection.project(features.shapes, features.crs, projection.LON_LAT))


def _stated_squares(sea: Sea, points: np.ndarray, crs: CRS, request: Request) -> tuple[np.ndarray, CRS]:
    """Drawn in the points' own system where it allows, so that the squares of a lattice fit together."""
    if request.size_deg:
        if not crs.is_geographic:
            raise InputError(f"{request.name} is in {crs.name}, not in degrees. Give 'size_km' for 'size_deg'.")
        return _squares(shapely.get_coordinates(points), request.size_deg), crs
    if not projection.is_true(crs, *projection.sample_lon_lat(shapely.box(*sea.extent), sea.crs)):
        points, crs = projection.project(points, crs, sea.crs), sea.crs
    return _squares(shapely.get_coordinates(points), 1000 * (request.size_km or 0)), crs


def _squares(centres: np.ndarray, sides: np.ndarray | float) -> np.ndarray:
    x, y = centres.T
    return shapely.box(*np.round([x - sides / 2, y - sides / 2, x + sides / 2, y + sides / 2], 10))
