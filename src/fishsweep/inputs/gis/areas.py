"""Exact overlay of areas, such as reserves, with each other, with the sea's cells and with the habitat.

An `Area` does not depend on the size of the cells. Edges that two layers share never quite coincide once one has been
reprojected or rounded, so an operation drops the slivers that it leaves between them.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, compress

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection, vector_patches
from fishsweep.inputs.gis.layer_files import open_layer
from fishsweep.inputs.gis.overlay import patches_module
from fishsweep.inputs.gis.polygons import SeaPolygons, polygon_parts, tile, without_overlaps
from fishsweep.inputs.gis.region import Grid
from fishsweep.inputs.gis.request import Box, Request, SeaMap

# An edge of 20 km that is straight in degrees strays about this far from one that is straight on the map.
_SLIVER_M = 5.0
_TOUCHING = 1e-4  # of a layer or a cell: an overlap below this may be no more than a shared edge, reprojected
_ROUNDING = 1e-9  # of a cell
_TOUCHING_M2 = 1e-4  # neighbours overlap by less, through rounding
_MOST_APART = 300  # a layer with more features is measured whole


@dataclass(frozen=True, eq=False)
class Area:
    """Polygons in the map's CRS, each with the name of its feature. They may overlap, and may reach beyond the sea."""

    polygons: np.ndarray
    names: np.ndarray

    def __bool__(self) -> bool:
        return bool(self.polygons.size)

    @cached_property
    def bounds(self) -> Box:
        return tuple(shapely.total_bounds(self.polygons).tolist())

    def where(self, chosen: np.ndarray) -> "Area":
        """The polygons that a mask or an index chooses."""
        return Area(self.polygons[chosen], self.names[chosen])


def read_area(sea: SeaPolygons, request: Request, name_column: str | None, files: InputFiles) -> tuple[Area, list[str]]:
    """The layer's polygons that reach the sea, and notes for the user. Raises InputError if none does."""
    names = None
    if request.boxes is not None:
        patches = vector_patches.box_patches(sea, request)
    elif (layer_file := open_layer(request, files)).is_raster:
        from fishsweep.inputs.gis import rasters  # rasterio is slow to import

        patches = rasters.area_patches(sea, layer_file, request)
    else:
        patches, names = vector_patches.named_area_patches(sea, layer_file, request, name_column)
    if names is None and name_column is not None:
        raise InputError(f"{request.name} has no columns, so 'name_column' does not apply. Remove that key.")
    polygons = np.concatenate([np.empty(0, object), *(batch for batch, _ in patches.batches)])
    parts, owner = sea.clip(polygons)
    at_sea_m2, whole_m2 = np.bincount(owner, shapely.area(parts), polygons.size), shapely.area(polygons)
    reaches = at_sea_m2 > _TOUCHING * np.minimum(whole_m2, 1e6)
    if not reaches.any():
        raise sea.no_overlap(request.name, patches.extent, patches.crs)
    polygons = polygons[reaches]
    names = _named_by_place(sea, polygons, request) if names is None else names[reaches]
    return Area(polygons, names), list(patches.notes)


def _named_by_place(sea: SeaPolygons, polygons: np.ndarray, request: Request) -> np.ndarray:
    """Names for boxes, or for a raster's patches. Numbers would recur from one entry to the next, but places do not."""
    centres = shapely.get_coordinates(projection.project(shapely.centroid(polygons), sea.crs, projection.LON_LAT))
    return np.array([f"{request.file or 'box'} at {lon:.4f}, {lat:.4f}" for lon, lat in centres], object)


def cells_as_area(cells: SeaMap, numbers: Sequence[int]) -> Area:
    """The squares of the sea cells that have these numbers."""
    row, column = np.argwhere(cells.area > 0)[list(numbers)].T
    x, y = cells.grid.x_edges, cells.grid.y_edges
    return _unnamed(shapely.get_parts(shapely.union_all(shapely.box(x[column], y[row + 1], x[column + 1], y[row]))))


def _unnamed(polygons: np.ndarray) -> Area:
    return Area(polygons, np.full(polygons.size, "", object))


def by_name(areas: Sequence[Area], files: InputFiles) -> dict[str, Area]:
    """The polygons that bear each name, in any of the areas. The same polygons always give the same object."""
    found: dict[str, dict[bytes, shapely.Polygon]] = {}
    for area in areas:
        for name, polygon, wkb in zip(area.names, area.polygons, shapely.to_wkb(area.polygons), strict=True):
            found.setdefault(name, {})[hashlib.sha256(wkb).digest()] = polygon
    return {
        name: files.once((Area, frozenset(polygons)), partial(_unnamed, np.array(list(polygons.values()), object)))
        for name, polygons in found.items()
    }


def apart(union: Sequence[Area], files: InputFiles) -> list[Area]:
    """The features of the areas, each less those before it.

    A feature that overlaps no other is the same object in every union that holds it, so it is measured only once.
    """

    def features_of(area: Area) -> list[Area]:
        if len(set(area.names)) > _MOST_APART:
            return [area]
        return sorted(by_name([area], files).values(), key=lambda feature: feature.bounds)

    by_area = (files.once((apart, area), partial(features_of, area)) for area in union)
    features, trimmed = list(dict.fromkeys(chain.from_iterable(by_area))), []
    west, south, east, north = np.reshape([feature.bounds for feature in features], (-1, 4)).T
    may_meet = (west[:, None] < east) & (south[:, None] < north)
    for feature, is_earlier in zip(features, np.tril(may_meet & may_meet.T, -1), strict=True):
        for other in compress(features, is_earlier):
            feature = files.once((beyond, feature, other), partial(beyond, feature, other))
        trimmed.append(feature)
    return [feature for feature in trimmed if feature]


def repealed(area: Area, reopened: Area) -> Area:
    """`area` less `reopened`. A polygon that it only grazes stays whole, and if that is all, `area` is returned."""
    hit, cutters = _cutters(area, reopened)
    taken, owner = polygon_parts(shapely.intersection(area.polygons[hit], cutters))
    mostly_taken = np.bincount(owner, shapely.area(taken), hit.size) > shapely.area(area.polygons[hit]) / 2
    is_cut = mostly_taken | np.isin(np.arange(hit.size), owner[~_are_slivers(taken)])
    return _cut(area, hit[is_cut], cutters[is_cut])


def beyond(area: Area, other: Area) -> Area:
    """The part of `area` that `other` does not cover."""
    return _cut(area, *_cutters(area, other))


def common(area: Area, other: Area) -> Area:
    """The part of `area` that `other` covers."""
    hit, cutters = _cutters(area, other)
    parts, owner = polygon_parts(shapely.intersection(area.polygons[hit], cutters))
    is_sliver = _are_slivers(parts) & (shapely.area(parts) < shapely.area(area.polygons[hit])[owner] / 2)
    return Area(parts, area.names[hit][owner]).where(~is_sliver)


def _cutters(area: Area, other: Area) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the polygons of `area` that meet `other`, and for each the union of all that it meets."""
    # A raster's outline may be one vast polygon, which must not be gone through whole for each small one.
    tiles = tile(other.polygons)[0] if area.polygons.size > 100 else other.polygons
    which, met = shapely.STRtree(tiles).query(area.polygons, predicate="intersects")
    hit, starts, counts = np.unique(which, return_index=True, return_counts=True)
    cutters = tiles[met[starts]]
    for index in np.flatnonzero(counts > 1):
        cutters[index] = shapely.union_all(tiles[np.sort(met[starts[index] : starts[index] + counts[index]])])
    return hit, cutters


def _cut(area: Area, hit: np.ndarray, cutters: np.ndarray) -> Area:
    """`area` with each of the polygons `hit` less its cutter. The polygons keep their order."""
    rest, left = area.polygons.copy(), shapely.difference(area.polygons[hit], cutters)
    is_smaller = shapely.area(left) < shapely.area(rest[hit]) - _TOUCHING_M2
    if not (hit := hit[is_smaller]).size:
        return area
    rest[hit] = left[is_smaller]
    parts, owner = polygon_parts(rest)
    is_cut = np.isin(owner, hit) & (shapely.area(parts) < shapely.area(area.polygons)[owner] / 2)
    return Area(parts, area.names[owner]).where(~(is_cut & _are_slivers(parts)))


def _are_slivers(polygons: np.ndarray) -> np.ndarray:
    """Twice the area over the perimeter is the width of a long strip."""
    return 2 * shapely.area(polygons) < _SLIVER_M * shapely.length(polygons)


def in_sea(sea: SeaPolygons, area: Area) -> Area:
    """The area's sea, as polygons that do not overlap and have few vertices each."""
    polygons, _, _ = without_overlaps(area.polygons, np.ones(area.polygons.size))
    return _unnamed(sea.clip(polygons)[0])


@dataclass(frozen=True, eq=False)
class Cover:
    """An area laid on the cells."""

    polygons: np.ndarray  # as `in_sea` gives them
    cells: np.ndarray  # the sea cells that it reaches, by their numbers
    shares: np.ndarray  # of the sea in each of those


def cover(cells: SeaMap, water: Area) -> Cover:
    """An area that comes from `in_sea`, on the cells."""
    is_sea, weights = cells.area > 0, np.ones((1, water.polygons.size))
    shares = cells.grid.share_out(water.polygons, weights)[0][is_sea] / cells.exact_m2[is_sea]
    return Cover(water.polygons, np.flatnonzero(shares), shares[shares > 0])


def snapped(cells: SeaMap, shares: np.ndarray) -> np.ndarray:
    """Shares by cell, as 0 or 1 where they miss that by no more than a strip of 10 cm along the cell's side."""
    noise = np.minimum(_TOUCHING, 0.1 * max(cells.cell_m) / cells.exact_m2[cells.area > 0])
    return np.where(shares < noise, 0, np.where(shares > 1 - noise, 1, shares))


class HabitatOverlay:
    """A habitat layer's patches, kept so that each can be found by the cells that it may reach."""

    def __init__(self, cells: SeaMap, request: Request, files: InputFiles) -> None:
        self._cells, self._is_sea = cells, cells.area > 0
        batches = files.once(
            (_habitat_patches, cells.sea, request), lambda: _habitat_patches(cells.sea, request, files)
        )
        self._batches = [(wkb, values, _cell_ranges(cells.grid, bounds)) for wkb, values, bounds in batches]
        self._total_m2 = np.full(np.count_nonzero(self._is_sea), np.nan)  # by cell, once it has been needed

    def shares_in(self, covered: Cover) -> np.ndarray:
        """For each cell that the area reaches, the share of its habitat that is in the area.

        In a cell that has no patches, this is the share of its sea.
        """
        shares, is_cut = covered.shares.copy(), covered.shares < 1 - _ROUNDING
        cut = covered.cells[is_cut]
        unmeasured = cut[np.isnan(self._total_m2[cut])]
        self._total_m2[unmeasured] = self._habitat_m2(unmeasured, self._cells.sea.clip)
        inside_m2 = self._habitat_m2(cut, lambda polygons: _within(polygons, covered.polygons))
        shares[is_cut] = np.divide(inside_m2, self._total_m2[cut], out=shares[is_cut], where=self._total_m2[cut] > 0)
        return shares

    def _habitat_m2(self, cells: np.ndarray, clip: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """In each of these sea cells, the habitat that `clip` leaves."""
        if not cells.size:
            return np.zeros(0)
        row, column = np.argwhere(self._is_sea)[cells].T
        counts = np.zeros(np.add(self._is_sea.shape, 1), np.int32)
        counts[row + 1, column + 1] = 1
        counts = counts.cumsum(axis=0).cumsum(axis=1)  # of those cells to the north-west of each corner
        habitat_m2 = np.zeros(cells.size)
        for wkb, values, ranges in self._batches:
            near = np.flatnonzero((ranges[1] > row.min()) & (ranges[0] <= row.max()))
            top, bottom, left, right = ranges[:, near]
            near = near[counts[bottom, right] - counts[top, right] - counts[bottom, left] + counts[top, left] > 0]
            if near.size:
                parts, owner = clip(shapely.from_wkb(wkb[near]))
                habitat_m2 += self._cells.grid.share_out(parts, values[near][owner][None])[0, row, column]
        return habitat_m2


def _habitat_patches(sea: SeaPolygons, request: Request, files: InputFiles) -> list[tuple[np.ndarray, ...]]:
    """Batches of polygons, values and bounds. The polygons are WKB, since a raster may have millions."""
    layer_file = open_layer(request, files)
    patches = patches_module(layer_file).habitat_patches(sea, layer_file, request)
    tiled = ((*tile(polygons), values) for polygons, values in patches.batches)
    return [(shapely.to_wkb(tiles), values[owner], shapely.bounds(tiles)) for tiles, owner, values in tiled]


def _cell_ranges(grid: Grid, bounds: np.ndarray) -> np.ndarray:
    """(4, polygon): the first row that each bounding box reaches and one past the last, and then its columns."""
    west, south, east, north = bounds.T
    rows = [np.floor((grid.north - north) / grid.height), np.ceil((grid.north - south) / grid.height)]
    columns = [np.floor((west - grid.west) / grid.width), np.ceil((east - grid.west) / grid.width)]
    return np.vstack([np.clip(rows, 0, grid.rows), np.clip(columns, 0, grid.columns)]).astype(np.int32)


def _within(polygons: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What lies of `polygons` in `parts`, which do not overlap, and its owners."""
    part, which = shapely.STRtree(polygons).query(parts, predicate="intersects")
    shapely.prepare(parts)
    inside = polygons[which]
    crossing = ~shapely.contains_properly(parts[part], inside)
    inside[crossing] = shapely.intersection(inside[crossing], parts[part[crossing]])
    inside, index = polygon_parts(inside)
    return inside, which[index]
