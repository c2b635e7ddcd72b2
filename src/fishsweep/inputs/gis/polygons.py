"""Exact geometry on the map: the sea, a layer's patches, and operations on arrays of polygons.

An operation may split or drop polygons. Its `owner` then gives, for each result, the index of the polygon it came from.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.request import Box, Request

_TILE_VERTICES = 200
_MAX_HALVINGS = 40
SHARE_ROUNDING = 1e-6  # by which a share stored in 32 bits may pass 1

Batch = tuple[np.ndarray, np.ndarray]  # (n,) polygons in the map's CRS, and their (n,) values


@dataclass(frozen=True)
class Patches:
    """A layer of any format as polygons with values. They do not overlap, unless their values are meant to add up."""

    batches: Iterable[Batch]  # to be gone through once
    extent: Box  # of the layer, in its own `crs`
    crs: CRS
    notes: list[str]
    beyond_km2: float = 0  # value times area of what is too far from the sea to be in `batches`
    is_clipped: bool = False  # whether the polygons are already cut to the sea


class SeaPolygons:
    """The region's water in the map's CRS, whatever the size of the cells."""

    def __init__(self, polygons: np.ndarray, crs: CRS, request: Request, notes: list[str]) -> None:
        """`polygons` are valid, in `crs`, and meet at points at most."""
        self.name, self.bounds, self.crs, self.notes = request.name, request.bounds, crs, notes
        self.has_file = request.file is not None or request.land is not None
        self.land = request.land  # None if nothing tells land from water outside the region
        self.polygons = polygons  # each a separate body of water
        self._outline = shapely.multipolygons(polygons)
        shapely.prepare(self._outline)
        self.extent: Box = self._outline.bounds
        self.area_m2: float = self._outline.area
        self.tiles, _ = tile(polygons)
        self._tree = shapely.STRtree(self.tiles)

    def clip(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parts of `polygons` that are in the sea, and their owners."""
        polygons, owner = tile(polygons)
        inside = shapely.contains_properly(self._outline, polygons)
        coastal = np.flatnonzero(~inside & shapely.intersects(self._outline, polygons))
        which, tiles = self._tree.query(polygons[coastal], predicate="intersects")
        parts, index = polygon_parts(shapely.intersection(polygons[coastal[which]], self.tiles[tiles]))
        return np.concatenate([polygons[inside], parts]), np.concatenate([owner[inside], owner[coastal[which[index]]]])

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is in the sea, or on its edge."""
        return shapely.intersects(self._outline, points)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The closest point of the sea to each, as (n, 2) coordinates."""
        tiles = self.tiles[self._tree.nearest(points)]
        return shapely.get_coordinates(shapely.shortest_line(points, tiles))[1::2]

    def surroundings(self, crs: CRS, margin_m: float = 0) -> list[Box]:
        """Boxes in `crs` that hold the sea with a margin. What lies beyond need not be reprojected."""
        return projection.surroundings(self.extent, self.crs, crs, margin_m)

    def project_patches(self, polygons: np.ndarray, crs: CRS, values: np.ndarray | None = None) -> Batch:
        """Polygons in `crs` as valid ones in the map's CRS, each with its value, or 1.

        Reprojection can make a vertex cross an edge that it almost touched, so they are repaired after it.
        """
        polygons, owner, _ = repair(projection.project(polygons, crs, self.crs))
        return polygons, np.ones(len(owner)) if values is None else values[owner]

    def no_overlap(self, name: str, extent: Box, crs: CRS) -> InputError:
        """The error for a layer that misses the sea. `extent` is the layer's, in its own `crs`."""
        own, other = (shapely.box(*projection.lon_lat_box(*each)) for each in ((self.extent, self.crs), (extent, crs)))
        return InputError(
            f"{name} does not overlap the sea of {self.name}: all that it marks is on land or outside the region. "
            f"It spans {projection.describe(extent, crs)}; the sea spans {projection.describe(self.extent, self.crs)}."
            + (f" {self.if_land_and_sea_are_swapped()}" if self.has_file and own.intersects(other) else "")
        )

    def if_land_and_sea_are_swapped(self) -> str:
        """Advice for a user whose layers lie where the region has no sea."""
        if self.land is not None:
            return f"If {self.land.name} holds the sea and not the land, give it as the region's 'file'."
        return (
            f"The region's 'file' must hold the sea. If {self.name} holds the land, write "
            f"region: {{bounds: [west, south, east, north], land: {self.name}}}."
        )


def single_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The single shapes within `shapes`, without the empty ones, and their owners."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    kept = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    return shapes[kept], owner[kept]


def polygon_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Single polygons and their owners, without the lines and points that an intersection leaves."""
    parts, owner = single_parts(shapes)
    kept = shapely.area(parts) > 0
    return parts[kept], owner[kept]


def repair(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Valid polygons, their owners, and the indices of those that were invalid. What a ring encloses twice is kept."""
    invalid = ~shapely.is_valid(polygons)
    polygons = polygons.copy()
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return *polygon_parts(polygons), np.flatnonzero(invalid)


def without_overlaps(polygons: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Polygons trimmed so that the highest value stays, their values, and the area in which values disagreed."""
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
    """The parts and owners after cutting each polygon along x = `at` where `at_x`, and along y = `at` elsewhere."""
    low = shapely.bounds(polygons) + np.array([-1, -1, 1, 1])
    high = low.copy()
    rows, axis = np.arange(len(polygons)), np.where(at_x, 0, 1)
    low[rows, axis + 2] = high[rows, axis] = at
    parts, index = polygon_parts(shapely.intersection(np.tile(polygons, 2), shapely.box(*np.vstack([low, high]).T)))
    return parts, np.tile(rows, 2)[index]


def tile(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Parts with few vertices each, and their owners. An intersection with these costs little wherever it falls."""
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
