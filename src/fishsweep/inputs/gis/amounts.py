"""Lays a layer of amounts, such as hours fished, on the sea's cells. Amounts add up, so overlaps count in full.

An amount belongs to a feature: a polygon, a pixel, a square around a point, a point, or a block that a table names.
It is taken to be even over the feature's water, so the region gets the part of it that the region's sea holds.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis import projection, vector_patches
from fishsweep.inputs.gis.land import read_land
from fishsweep.inputs.gis.layer_files import LayerFile, open_layer
from fishsweep.inputs.gis.polygons import SeaPolygons, repair, tile
from fishsweep.inputs.gis.request import POINT_KEYS, RASTER_KEYS, Box, Request, SeaMap
from fishsweep.inputs.gis.selection import (
    as_number,
    as_text,
    fold_text,
    is_blank,
    list_values,
    select_where,
    table_cells,
    table_texts,
)
from fishsweep.inputs.gis.vector_layers import Features, read_features, why_not_allowed
from fishsweep.inputs.tables.reader import read_table

_TOUCHING = 1e-6  # of a feature: less than this in the sea may be no more than a shared edge, reprojected
_BLOCK_KM, _LEAST_BLOCKS, _MOST_BLOCKS = 4, 10, 100_000  # the spacing and number of points that pass for blocks


class Blocks(NamedTuple):
    """The polygons to which a table's rows refer, and the column that names them in both files."""

    request: Request
    id_column: str


@dataclass(frozen=True)
class Amounts:
    """A layer's features, and their parts, each of which lies in one sea cell."""

    in_sea: np.ndarray  # by feature: the amount that falls to the region's sea
    feature: np.ndarray  # by part
    cell: np.ndarray  # by part: its number among the sea cells
    area_m2: np.ndarray  # by part; 1 for a point
    total: float  # of the whole layer, after `where`
    unplaced: float  # the amount in rows that have no place
    cut_off: float  # the amount that features on the sea's edge lose for a part that may be land
    are_points: bool  # whether the features are points with no size
    notes: list[str]


@dataclass(frozen=True)
class _Layer:
    """The features as read. Those far from the sea may be left out of `shapes`."""

    shapes: np.ndarray  # single polygons or points, in `crs`
    owner: np.ndarray  # by shape, its feature
    amounts: np.ndarray  # by feature
    crs: CRS
    extent: Box
    total: float
    unplaced: float
    notes: list[str]


def read_amounts(cells: SeaMap, request: Request, blocks: Blocks | None, files: InputFiles) -> Amounts:
    """The layer's amounts, and where in the sea each lies. Raises InputError if none does."""
    sea, layer_file = cells.sea, open_layer(request, files)
    if blocks is not None:
        layer = _from_blocks(sea, layer_file, request, blocks, files)
    elif layer_file.is_raster:
        layer = _from_raster(sea, layer_file, request)
    else:
        layer = _from_features(sea, layer_file, request)
    if not layer.total:
        what = request.name if request.column is None else f"column {show(request.column)} of {request.name}"
        raise InputError(f"{what} is 0 throughout.")
    are_points = bool(layer.shapes.size) and isinstance(layer.shapes[0], shapely.Point)
    feature, cell, area_m2, whole_m2 = (
        _place_points(cells, layer) if are_points else _place_polygons(cells, layer, files)
    )
    has_sea = cells.area.ravel() > 0
    feature, cell, area_m2 = (each[has_sea[cell]] for each in (feature, cell, area_m2))
    sea_m2 = np.bincount(feature, area_m2, layer.amounts.size)
    share = np.divide(sea_m2, np.maximum(whole_m2, sea_m2), out=np.zeros(sea_m2.size), where=sea_m2 > 0)
    share[share < _TOUCHING] = 0
    if not share @ layer.amounts:
        raise sea.no_overlap(request.name, layer.extent, layer.crs)
    cut_off = 0 if sea.land or are_points else float((1 - share[share > 0]) @ layer.amounts[share > 0])
    in_sea, cell = share * layer.amounts, (has_sea.cumsum() - 1)[cell]
    return Amounts(in_sea, feature, cell, area_m2, layer.total, layer.unplaced, cut_off, are_points, layer.notes)


def _place_polygons(cells: SeaMap, layer: _Layer, files: InputFiles) -> tuple[np.ndarray, ...]:
    """By part in one cell, its feature, cell and area; and by feature, its whole area less any land that is known."""
    polygons, index, _ = repair(projection.project(layer.shapes, layer.crs, cells.sea.crs))
    owner = layer.owner[index]
    at_sea, clipped = cells.sea.clip(polygons)
    part, cell, area_m2 = cells.grid.parts_by_cell(at_sea)
    water_m2 = shapely.area(polygons)
    if cells.sea.land is not None and clipped.size:
        touching = np.isin(owner, owner[clipped])
        land = read_land(cells.sea.land, tuple(shapely.total_bounds(polygons[touching])), cells.sea.crs, files)
        tiles, _ = tile(land.polygons)
        which, ashore = shapely.STRtree(tiles).query(polygons, predicate="intersects")
        water_m2 -= np.bincount(which, shapely.area(shapely.intersection(polygons[which], tiles[ashore])), owner.size)
    return owner[clipped[part]], cell, area_m2, np.bincount(owner, water_m2, layer.amounts.size)


def _place_points(cells: SeaMap, layer: _Layer) -> tuple[np.ndarray, ...]:
    """As `_place_polygons`, with an area of 1 for each point."""
    points, grid = projection.project(layer.shapes, layer.crs, cells.sea.crs), cells.grid
    at_sea = cells.sea.holds(points)
    x, y = np.round(shapely.get_coordinates(points[at_sea]), 3).T
    row = ((grid.north - y) // grid.height).astype(int).clip(0, grid.rows - 1)
    column = ((x - grid.west) // grid.width).astype(int).clip(0, grid.columns - 1)
    whole = np.bincount(layer.owner, minlength=layer.amounts.size)
    return layer.owner[at_sea], row * grid.columns + column, np.ones(row.size), whole


def _from_raster(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> _Layer:
    from fishsweep.inputs.gis.rasters import pixel_amounts  # rasterio is slow to import

    pixels, total = pixel_amounts(sea, layer_file, request)
    [(squares, amounts)] = pixels.batches
    return _Layer(squares, np.arange(amounts.size), amounts, pixels.crs, pixels.extent, total, 0, pixels.notes)


def _from_features(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> _Layer:
    features = read_features(layer_file, request, unplaced_rows=True)
    if request.column is None:
        raise InputError(f"{request.name}: name its amounts with 'column'. It has: {', '.join(features.columns)}.")
    # A feature without a geometry may have no amount either.
    amounts = np.where(np.isfinite(features.values) & (features.values > 0), features.values, 0)
    unplaced = np.delete(amounts, features.owner).sum()
    if not features.are_points:
        vector_patches.check_polygons(features, request)
        (shapes, owner, notes), crs = _polygons_near(sea, features, request), features.crs
    else:
        size_m = 1000 * (request.size_km or 112 * (request.size_deg or 0))
        near = _is_near(sea, features, size_m)
        shapes, owner, crs, notes = features.shapes[near], features.owner[near], features.crs, features.notes
        if size_m:
            shapes, crs = vector_patches.stated_squares(sea, shapes, crs, request)
        else:
            _refuse_block_centres(projection.project(shapes, crs, sea.crs), request)
    extent = features.extent if crs == features.crs else _extent_in(features, crs, sea, shapes, request)
    return _Layer(shapes, owner, amounts, crs, extent, amounts.sum(), unplaced, notes)


def _refuse_block_centres(points: np.ndarray, request: Request) -> None:
    """Points far apart stand for the water around them. As mere points, each would put a block's amount in a cell."""
    places = shapely.points(np.unique(shapely.get_coordinates(points), axis=0))
    if _LEAST_BLOCKS <= places.size <= _MOST_BLOCKS:
        gaps_m = shapely.STRtree(places).query_nearest(places, return_distance=True, exclusive=True, all_matches=False)
        if (gap_km := np.median(gaps_m[1]) / 1000) > _BLOCK_KM:
            raise InputError(
                f"the points of {request.name} are about {gap_km:.0f} km apart, like the centres of blocks. Name the "
                "blocks' polygons with 'blocks', or give the side of the square that each point stands for, as "
                "'size_km' or 'size_deg' (0.16667 for 10 minutes)."
            )


def _extent_in(features: Features, crs: CRS, sea: SeaPolygons, squares: np.ndarray, request: Request) -> Box:
    """The extent of `squares`, which were drawn in another `crs` than their points."""
    if not squares.size:
        raise sea.no_overlap(request.name, features.extent, features.crs)
    return tuple(shapely.total_bounds(squares))


def _is_near(sea: SeaPolygons, features: Features, margin_m: float = 0) -> np.ndarray:
    """By shape, whether any shape of its feature may reach the sea."""
    boxes = [shapely.box(*box) for box in sea.surroundings(features.crs, margin_m)]
    near = shapely.STRtree(features.shapes).query(np.array(boxes, object))[1]
    return np.isin(features.owner, features.owner[near])


def _polygons_near(sea: SeaPolygons, features: Features, request: Request) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The valid polygons of the features that may reach the sea, their features, and notes."""
    near = _is_near(sea, features)
    nearby = replace(features, shapes=features.shapes[near], owner=features.owner[near])
    polygons, shape, notes = vector_patches.valid_polygons(nearby, request, None)
    return polygons, nearby.owner[shape], notes


def _from_blocks(
    sea: SeaPolygons, layer_file: LayerFile, request: Request, blocks: Blocks, files: InputFiles
) -> _Layer:
    """A table's amounts, added up by block, on the polygons of another file."""
    ids, amounts, notes = _read_block_table(layer_file, request, blocks.id_column)
    blocks_file = open_layer(blocks.request, files)
    if blocks_file.is_raster:
        raise InputError(f"{blocks.request.name} is a raster, but 'blocks' must be polygons.")
    features = read_features(blocks_file, blocks.request)
    vector_patches.check_polygons(features, blocks.request)
    drawn = features.cells_of(blocks.id_column)
    numbers: dict[Any, int] = {key: number for number, key in enumerate(map(_block_key, drawn)) if key is not None}
    block_of_row = np.array([numbers.get(_block_key(each), -1) for each in ids])
    if (block_of_row < 0).all():
        raise InputError(
            f"no {blocks.id_column} of {request.name} is in {blocks.request.name}. "
            f"The first has {list_values(ids)}; the second has {list_values(drawn)}."
        )
    by_block = np.bincount(block_of_row[block_of_row >= 0], amounts[block_of_row >= 0], len(drawn))
    # Features that share a name make one block.
    block = np.array([numbers.get(_block_key(each), number) for number, each in enumerate(drawn)])
    polygons, owner, more = _polygons_near(sea, replace(features, owner=block[features.owner]), blocks.request)
    unplaced = amounts[block_of_row < 0].sum()
    return _Layer(polygons, owner, by_block, features.crs, features.extent, amounts.sum(), unplaced, notes + more)


def _read_block_table(layer_file: LayerFile, request: Request, id_column: str) -> tuple[Any, np.ndarray, list[str]]:
    """The blocks and amounts of the rows that match `where`, and notes."""
    if layer_file.format != "table":
        raise InputError(f"{request.name} is a map layer, with places of its own. 'blocks' goes with a table.")
    request.refuse("amounts by block", "layer", "crs", "x_column", "y_column", *POINT_KEYS, *RASTER_KEYS)
    table = read_table(layer_file.content, request.name, id_column, request.sheet, request.decimal)
    if request.column is None:
        raise InputError(f"{request.name}: name its amounts with 'column'. It has: {', '.join(table.headings)}.")
    amounts = table.numbers(request.column, empty_as_nan=True)
    columns: dict[str, Any] = {name: table_cells(table, name) for name, _ in request.where or ()}
    chosen, notes = select_where(request, columns, amounts.values.size)
    for row in np.flatnonzero(chosen & ~(amounts.values >= 0)):
        raise InputError(f"{amounts.places[row]}: {why_not_allowed(amounts.values[row])}")
    return table_texts(table, id_column)[chosen], amounts.values[chosen], notes


def _block_key(cell: Any) -> str | float | None:
    """Block 007 is block 7, since a spreadsheet drops the zeros that a GIS file keeps."""
    if is_blank(cell):
        return None
    text = as_text(cell).strip()
    return as_number(text) if text.replace(".", "", 1).isdecimal() and len(text) < 16 else fold_text(text)
