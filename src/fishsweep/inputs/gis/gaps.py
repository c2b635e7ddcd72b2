"""The shortest routes by sea between areas, such as reserves, and the shore along which they lie.

A shortest route is straight but where it rounds a headland, so it runs over the graph of headlands that are in sight of
each other. Neither depends on the size of the cells.
"""

from typing import NamedTuple

import numpy as np
import shapely

from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.areas import Area
from fishsweep.inputs.gis.polygons import SeaPolygons

_MOST_VERTICES = 2000  # of the simplified coast; the work grows as their square
_FINEST_M = 0.125
_SHORE_POINTS = 5000


class _Outline(NamedTuple):
    whole: shapely.Geometry  # prepared
    from_headlands_m: np.ndarray  # in a straight line by sea; inf where land is in the way
    by_headlands_m: np.ndarray  # by any route


class SeaRoutes:
    """Routes within the region's sea. Its coast is simplified to `tolerance_m`, and set back by as much."""

    def __init__(self, sea: SeaPolygons) -> None:
        from scipy.sparse import coo_array  # slow to import

        self.tolerance_m = _tolerance_m(sea.polygons)
        simpler = shapely.simplify(shapely.multipolygons(sea.polygons), self.tolerance_m)
        water = shapely.buffer(simpler, 1.01 * self.tolerance_m, join_style="mitre", mitre_limit=2)
        before, self._headlands, after = _headlands(water)
        # Routes run along the edges of the water, and must not fall off them by rounding.
        self._water = shapely.buffer(water, 0.01, join_style="mitre")
        shapely.prepare(self._water)
        # A route that turns at a headland passes it at a tangent, which rules out most pairs.
        towards = self._headlands[:, None] - self._headlands
        grazes = _cross(towards, before - self._headlands) * _cross(towards, after - self._headlands) >= -1e-3
        start, end = np.nonzero(np.triu(grazes & grazes.T, 1))
        metres = self._by_sea_m(shapely.linestrings(self._headlands[np.stack([start, end], axis=1)]))
        seen = np.isfinite(metres)
        self._graph = coo_array((metres[seen], (start[seen], end[seen])), (len(before) + 1,) * 2).tocsr()
        self._outlines: dict[Area, _Outline] = {}
        self._gaps_km: dict[frozenset[Area], float] = {}

    def gap_km(self, one: Area, other: Area) -> float:
        """The shortest route between two areas of sea: 0 if they touch, and inf if no water joins them."""
        if (pair := frozenset((one, other))) not in self._gaps_km:
            here, there = self._outline(one), self._outline(other)
            direct = self._by_sea_m(np.array([shapely.shortest_line(here.whole, there.whole)]))[0]
            around = (here.by_headlands_m + there.from_headlands_m).min(initial=np.inf)
            self._gaps_km[pair] = float(min(direct, around)) / 1000
        return self._gaps_km[pair]

    def _outline(self, area: Area) -> _Outline:
        from scipy.sparse import coo_array, csgraph  # slow to import

        if area not in self._outlines:
            whole, count = shapely.union_all(area.polygons), len(self._headlands)
            # The nearest part of a reserve may be behind land where another is in sight.
            parts = shapely.get_parts(whole)
            parts = [whole, *parts[np.argsort(-shapely.area(parts))[:5]]] if parts.size > 1 else [whole]
            shapely.prepare(parts)
            lines = (shapely.shortest_line(part, shapely.points(self._headlands)) for part in parts)
            straight = np.min([self._by_sea_m(each) for each in lines], axis=0)
            seen = np.flatnonzero(np.isfinite(straight))
            # The area is the graph's last node. A length of 0 would be taken for no edge.
            start = coo_array((straight[seen] + 1e-9, (np.full(seen.size, count), seen)), self._graph.shape)
            around = csgraph.dijkstra(self._graph + start, directed=False, indices=count)[:-1]
            self._outlines[area] = _Outline(whole, straight, around)
        return self._outlines[area]

    def _by_sea_m(self, lines: np.ndarray) -> np.ndarray:
        """The length of each line, or inf if it leaves the water."""
        metres = shapely.length(lines)
        return np.where((metres == 0) | shapely.contains_properly(self._water, lines), metres, np.inf)


def _tolerance_m(polygons: np.ndarray) -> float:
    """The finest to which the coast can be simplified. Islets that are smaller do not count."""
    rings, tolerance = shapely.get_rings(polygons), _FINEST_M
    while shapely.get_num_coordinates(rings).sum() > _MOST_VERTICES:
        tolerance *= 2
        rings = shapely.simplify(rings[shapely.length(rings) > 6 * tolerance], tolerance, preserve_topology=False)
    return tolerance


def _headlands(water: shapely.Geometry) -> np.ndarray:
    """(3, headland, 2): the vertices at which land juts into the water, between those before and after each."""
    found = []
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(water))):
        at = shapely.get_coordinates(ring)[:-1]
        before, after = np.roll(at, 1, axis=0), np.roll(at, -1, axis=0)
        found.append(np.array([before, at, after])[:, _cross(at - before, after - at) < 0])
    return np.concatenate(found, axis=1)


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def shore_km(sea: SeaPolygons) -> np.ndarray:
    """(point, 2): evenly spaced points on the edge of the sea, but not where a straight line merely ends the map."""
    whole = shapely.multipolygons(sea.polygons)
    rings = shapely.get_rings(sea.polygons)
    step, points = shapely.length(rings).sum() / _SHORE_POINTS, []
    for ring in rings[shapely.length(rings) > step]:
        vertices = shapely.get_coordinates(ring)
        along = np.concatenate([[0], np.hypot(*np.diff(vertices, axis=0).T).cumsum()])
        wanted = np.arange(step / 2, along[-1], step)
        points.append(np.column_stack([np.interp(wanted, along, axis) for axis in vertices.T]))
    shore = shapely.points(np.concatenate([np.empty((0, 2)), *points]))
    shore = shore[~shapely.dwithin(whole.convex_hull.boundary, shore, 1)]
    if sea.bounds is not None:
        frame = projection.box_in_degrees(sea.bounds).boundary
        shore = shore[~shapely.dwithin(frame, projection.project(shore, sea.crs, projection.LON_LAT), 1e-4)]
    return shapely.get_coordinates(shore) / 1000


def corners_km(area: Area) -> np.ndarray:
    """(point, 2): the corners of the area's convex hull."""
    return shapely.get_coordinates(shapely.convex_hull(shapely.multipolygons(area.polygons)))[:-1] / 1000
