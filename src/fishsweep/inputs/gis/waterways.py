"""The water that crosses the sides of the sea's cells, and the cells whose water the land cuts in two.

A cell's fish are mixed, so a cell with sea on both shores of a spit would let them cross it. Such a cell is joined to
its neighbours through its largest part alone.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.polygons import polygon_parts
from fishsweep.inputs.gis.request import SeaMap

_ALL_SEA = 1 - 1e-9  # of a cell
_ON_THE_SIDE_M = 1e-6
_NARROWEST = 1e-6  # of a cell's width: less water than this is an artefact of reprojection
_LARGE_PART = 0.05  # of a cell. With less in its other parts, a cell is not reported as cut.
_LONGEST_DETOUR = 5  # steps from part to part
_DECIMALS = 6  # of a share of a cell's width


class Waterways(NamedTuple):
    """How the sea's cells are joined. Places are (n, 2) longitudes and latitudes of cells, the largest case first."""

    water_km: np.ndarray  # by side
    cut_cells: np.ndarray  # places where land parts a cell's water
    cut_off: np.ndarray  # places of the cells that the water joins to a larger sea, but `water_km` does not


class _Crossings(NamedTuple):
    """Each stretch of a side that has water on both hands."""

    side: np.ndarray
    parts: np.ndarray  # (2, crossing)
    metres: np.ndarray


def find_waterways(cells: SeaMap, sides: np.ndarray) -> Waterways:
    """`sides` are (2, side): the northern or western cell of each, and the other, numbered row by row over the sea."""
    row, column = np.nonzero(cells.area > 0)
    x, y = cells.grid.x_edges, cells.grid.y_edges
    bounds = np.array([x[column], y[row + 1], x[column + 1], y[row]])
    parts, cell = _parts(cells, bounds, cells.exact_m2[row, column])
    faces_south = row[sides[0]] != row[sides[1]]
    crossings = _crossings(parts, cell, bounds, sides, faces_south, _NARROWEST * 1000 * cells.cell_km)
    area = shapely.area(parts)
    # Rounded, so that a tie between equal parts goes by their position.
    order = np.lexsort((*shapely.bounds(parts).round(3).T, -area.round(), cell))
    main = np.zeros(row.size, int)
    main[cell[order[::-1]]] = order[::-1]
    part_graph = _graph(crossings.parts, len(parts))
    if cells.centres is None:
        counted = _through_main_parts(crossings, main[sides], sides, part_graph, row.size)
    else:  # an island cuts a strip in two, and the water on both sides of it counts
        counted = np.ones(crossings.side.size, bool)
    metres = np.bincount(crossings.side[counted], crossings.metres[counted], sides.shape[1])
    water_km = np.round(metres / (1000 * cells.cell_km), _DECIMALS) * cells.cell_km

    def places(chosen: np.ndarray, size: np.ndarray) -> np.ndarray:
        found = np.flatnonzero(chosen)[np.argsort(-size[chosen], kind="stable")]
        points = shapely.point_on_surface(parts[main[found]])
        if not found.size:
            return np.empty((0, 2))
        return shapely.get_coordinates(projection.project(points, cells.sea.crs, projection.LON_LAT))

    other_parts, large = np.bincount(cell, area, row.size) - area[main], _LARGE_PART * (1000 * cells.cell_km) ** 2
    water = csgraph.connected_components(part_graph, directed=False)[1][main]
    joined = csgraph.connected_components(_graph(sides[:, water_km > 0], row.size), directed=False)[1]
    joined_area, largest = np.bincount(joined, area[main])[joined], np.zeros(len(parts))
    np.maximum.at(largest, water, joined_area)
    cut_off = (joined_area < largest[water]) & (joined_area > large)
    return Waterways(water_km, places(other_parts > large, other_parts), places(cut_off, joined_area))


def _parts(cells: SeaMap, bounds: np.ndarray, sea_m2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each connected part of a cell's sea as a polygon, and its cell."""
    shapes = shapely.box(*bounds)
    coastal = np.flatnonzero(sea_m2 < _ALL_SEA * shapely.area(shapes))
    clipped, owner = cells.sea.clip(shapes[coastal])
    order = np.argsort(owner, kind="stable")
    found, first, counts = np.unique(owner[order], return_index=True, return_counts=True)
    shapes[coastal[found]] = clipped[order[first]]
    for index, start, count in zip(found[counts > 1], first[counts > 1], counts[counts > 1], strict=True):
        shapes[coastal[index]] = shapely.union_all(clipped[order[start : start + count]])  # the sea comes in tiles
    return polygon_parts(shapes)


def _crossings(
    parts: np.ndarray, cell: np.ndarray, bounds: np.ndarray, sides: np.ndarray, faces_south: np.ndarray, least_m: float
) -> _Crossings:
    """Where the outlines of two cells' parts run together along their common side."""
    points, owner = shapely.get_coordinates(shapely.get_exterior_ring(parts), return_index=True)
    is_edge = owner[:-1] == owner[1:]
    ends, part = np.array([points[:-1][is_edge], points[1:][is_edge]]), owner[1:][is_edge]
    found = []
    # For each direction: the coordinate that is constant along a side, and the rows of `bounds` that give it.
    for chosen, axis, limits in ((faces_south, 1, (1, 3)), (~faces_south, 0, (2, 0))):
        low, high = np.sort(ends[:, :, 1 - axis], axis=0)
        on_side = []
        for own, limit in zip(sides, limits, strict=True):
            side_of = np.full(bounds.shape[1], -1)
            side_of[own[chosen]] = np.flatnonzero(chosen)
            side = side_of[cell[part]]
            is_along = (np.abs(ends[:, :, axis] - bounds[limit, cell[part]]) < _ON_THE_SIDE_M).all(axis=0)
            edge = np.flatnonzero(is_along & (side >= 0))
            on_side.append(coo_array((np.ones(edge.size), (side[edge], edge)), (sides.shape[1], part.size)).tocsr())
        first, second = (on_side[0].T @ on_side[1]).nonzero()  # every pair of edges that face each other
        metres = np.minimum(high[first], high[second]) - np.maximum(low[first], low[second])
        first, second, metres = (each[metres > least_m] for each in (first, second, metres))
        found.append((side[second], np.array([part[first], part[second]]), metres))
    return _Crossings(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))


def _through_main_parts(
    crossings: _Crossings, main_parts: np.ndarray, sides: np.ndarray, part_graph: coo_array, cells: int
) -> np.ndarray:
    """By crossing, whether it counts. `main_parts` are (2, side): the largest part of each side's two cells.

    A channel may run through a cell's smaller part. That crossing also counts, if the two cells would else lie in
    separate waters although a short way leads from one to the other.
    """
    mains, neighbours = main_parts[:, crossings.side], sides[:, crossings.side]
    counted = (crossings.parts == mains).all(axis=0)
    water = csgraph.connected_components(_graph(neighbours[:, counted], cells), directed=False)[1]
    parted = np.flatnonzero(water[neighbours[0]] != water[neighbours[1]])
    if parted.size:
        step = (part_graph + part_graph.T).astype(bool).tocsr()
        rows = np.arange(parted.size)
        reached = coo_array((np.ones(rows.size, bool), (rows, mains[0, parted])), (rows.size, step.shape[0])).tocsr()
        for _ in range(_LONGEST_DETOUR):
            reached = reached + reached @ step
        counted[parted] = reached[rows, mains[1, parted]]
    return counted


def _graph(pairs: np.ndarray, nodes: int) -> coo_array:
    return coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (nodes, nodes))
