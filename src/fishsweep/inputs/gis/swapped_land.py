"""Tells from a layer of habitat that land was given as the sea.

Land then holds habitat only along its edge, where two drawings of one shore overlap. A small share of the habitat is
no proof by itself: a narrow depth band or a 3-mile limit also holds little of a reef layer, but about as much per km2
as the water around it. Only habitat within the map's frame counts, so a layer may reach far beyond the region.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.gis import projection
from fishsweep.inputs.gis.layer_files import LayerFile
from fishsweep.inputs.gis.polygons import Patches, SeaPolygons, polygon_parts, tile
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.vector_layers import read_features
from fishsweep.inputs.gis.vector_patches import DEFAULT_SNAP_KM
from fishsweep.wording import percent

_EDGE_M = 1000
_ENOUGH_POINTS = 10
# Each is a share of the habitat that is in the sea, and its habitat per km2 over that of the rest of the frame.
_REFUSED = (0.03, 0.1)
_REFUSED_IF_WIDE = (0.2, 0.25)  # coarse layers, such as squares of 1 km, overlap the land by this much
_NOTED_IF_WIDE = (0.5, 1)
_TRACE = 0.01  # of the habitat that is in the sea


def check_patches(
    sea: SeaPolygons, request: Request, inside: float, outside: float, read: Callable[[], Patches]
) -> list[str]:
    """Notes, or an InputError, for habitat with these m2 `inside` the sea and `outside` it in the map's frame."""

    def habitat_in(part: shapely.Geometry) -> float:
        tiles, _ = tile(polygon_parts(np.array([part]))[0])
        tree, total = shapely.STRtree(tiles), 0.0
        for polygons, values in read().batches:
            which, found = tree.query(polygons, predicate="intersects")
            total += shapely.area(shapely.intersection(polygons[which], tiles[found])) @ values[which]
        return total

    return _check(sea, request, inside, outside, habitat_in, 0, "cut the layer to it first")


def check_points(sea: SeaPolygons, layer_file: LayerFile, request: Request) -> list[str]:
    """The same for points with an area, before they are moved to the sea. A stated `snap_km` allows that move."""
    if request.snap_km is not None:
        return []
    features, margin_m = read_features(layer_file, request), 1000 * DEFAULT_SNAP_KM
    boxes = shapely.MultiPolygon([shapely.box(*box) for box in sea.surroundings(features.crs, margin_m)])
    near = shapely.intersects(boxes, features.shapes)
    points = projection.project(features.shapes[near], features.crs, sea.crs)
    areas = features.values[features.owner][near] * shapely.dwithin(shapely.box(*sea.extent), points, margin_m)
    if np.count_nonzero(areas) < _ENOUGH_POINTS:
        return []

    def habitat_in(part: shapely.Geometry) -> float:
        shapely.prepare(part)
        return areas[shapely.intersects(part, points)].sum()

    at_sea, advice = sea.holds(points), "give 'snap_km', the farthest that a point may be moved to reach its sea"
    return _check(sea, request, areas[at_sea].sum(), areas[~at_sea].sum(), habitat_in, margin_m, advice)


def _check(
    sea: SeaPolygons,
    request: Request,
    inside: float,
    outside: float,
    habitat_in: Callable[[shapely.Geometry], float],
    margin_m: float,
    advice: str,
) -> list[str]:
    """`margin_m` is how far beyond the frame `outside` was counted. `advice` is for a user whose region is right."""
    rest_m2 = shapely.box(*sea.extent).buffer(margin_m, join_style="mitre").area - sea.area_m2

    def is_below(share: float, density: float) -> bool:
        return inside < share * (inside + outside) and inside * rest_m2 < density * outside * sea.area_m2

    is_mostly_outside = inside < _REFUSED_IF_WIDE[0] * (inside + outside)
    if not (is_mostly_outside or is_below(*_NOTED_IF_WIDE)):
        return []
    interior = _away_from_the_edge(sea)
    in_interior = cache(lambda: habitat_in(interior))  # it may read the whole layer again
    is_wide = interior.area > sea.area_m2 / 2
    is_refused = is_below(*_REFUSED) or (is_wide and is_below(*_REFUSED_IF_WIDE))
    # Small islands fill so little of their frame that their rims hold more per km2 than all the water around them.
    if is_wide and is_mostly_outside and not is_refused:
        is_refused = in_interior() < _TRACE * inside
    if not (is_refused or (is_wide and is_below(*_NOTED_IF_WIDE))):
        return []
    if in_interior() > max(inside / (2 if is_wide else 4), outside / 200):
        return []
    message = (
        f"{percent(outside / (inside + outside))} of the habitat that {request.name} has within the map's frame lies "
        f"outside the sea. Are land and sea swapped? {sea.if_land_and_sea_are_swapped()}"
    )
    if is_refused:
        raise InputError(f"{message} If the region is right, {advice}.")
    return [message]


def _away_from_the_edge(sea: SeaPolygons) -> shapely.Geometry:
    return shapely.multipolygons(sea.polygons).simplify(_EDGE_M / 10).buffer(-_EDGE_M)
