"""Coordinate reference systems (CRS): finding a layer's, choosing the map's, and projecting between them."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import ProjError

from fishsweep.errors import InputError, show
from fishsweep.inputs.gis.request import Box, Request

LON_LAT = CRS.from_epsg(4326)
MAX_AREA_ERROR = 0.01
MAX_DISTANCE_ERROR = 0.02
_WORLD_EQUAL_AREA = CRS.from_epsg(6933)
_METRES_PER_DEGREE = 111_320
_LONGEST_EDGE_M = 500  # a straight edge of this length bends by millimetres on reprojection


def layer_crs(declared: Any, request: Request, assumed: CRS | None = None) -> CRS:
    """The CRS that the file declares; else the study's `crs`; else the one `assumed` for its format."""
    own = _parse(declared) if declared else None
    if own is not None and own.name.lower().startswith("undefined"):  # how a GeoPackage says it has none
        own = None
    given = _parse(request.crs) if request.crs else None
    if request.crs and given is None:
        raise InputError(
            f"{request.name}: crs {show(request.crs)} is not a known map coordinate system, as EPSG:3310 is."
        )
    if own and given and not own.equals(given, ignore_axis_order=True):
        raise InputError(f"{request.name} states its own coordinate system, {own.name}. Remove 'crs' ({given.name}).")
    if (crs := own or given or assumed) is None:
        raise InputError(
            f"{request.name} has no coordinate reference system (CRS) that fishsweep can use; a Shapefile keeps it in "
            "a .prj file. Name it beside the file, as in crs: EPSG:4326 for longitude and latitude."
        )
    if crs.is_geographic and not (math.isclose(_axis_unit(crs), math.radians(1)) and _from_greenwich(crs)):
        raise InputError(f"{request.name} is in {crs.name}, which is not in degrees from Greenwich. Reproject it.")
    return crs


def check_extent(extent: Box, crs: CRS, name: str) -> None:
    """Raise if `extent` cannot be in `crs`. Metres labelled as degrees, and swapped axes, are the usual causes."""
    west, south, east, north = extent
    if not np.isfinite(extent).all():
        raise InputError(f"{name} has coordinates that are not finite.")
    if crs.is_geographic and (max(-south, north) > 91 or max(-west, east) > 361):
        raise InputError(
            f"{name} should be in degrees, but x (longitude) runs from {west:g} to {east:g} and y (latitude) from "
            f"{south:g} to {north:g}. Either the two are swapped, or the layer needs its true 'crs'."
        )


def _parse(text: Any) -> CRS | None:
    try:
        crs = CRS.from_user_input(text).to_2d()
        _transformer(crs, LON_LAT)
    except ProjError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def _from_greenwich(crs: CRS) -> bool:
    return not crs.is_derived and not (crs.prime_meridian and crs.prime_meridian.longitude)


def _axis_unit(crs: CRS) -> float:
    """In metres, or in radians for a geographic system."""
    return crs.axis_info[0].unit_conversion_factor


def project(shapes: Any, source: CRS, target: CRS, longest_edge_m: float = _LONGEST_EDGE_M) -> Any:
    """A shape, or an array of them, in `target`. Edges are straight in `source`, so long ones get more vertices."""
    if source == target:
        return shapes
    step = longest_edge_m / (_METRES_PER_DEGREE if source.is_geographic else _axis_unit(source))
    shapes = np.array(shapes, object)
    long = shapely.length(shapes) > 2 * step
    shapes[long] = shapely.segmentize(shapes[long], step)
    move = _transformer(source, target).transform
    return shapely.transform(shapes[()], lambda points: np.column_stack(move(points[:, 0], points[:, 1])))


def from_lon_lat(lon: Any, lat: Any, crs: CRS) -> np.ndarray:
    """Longitudes and latitudes as (n, 2) coordinates in `crs`."""
    points = np.column_stack(_transformer(LON_LAT, crs).transform(np.array(lon, float), np.array(lat, float)))
    if not np.isfinite(points).all():
        raise InputError("Some points are not on the map. Check that longitude and latitude are not swapped.")
    return points


def area_km2(polygons: np.ndarray, crs: CRS) -> np.ndarray:
    """Each polygon's area: roughly, but anywhere on the globe."""
    with np.errstate(invalid="ignore"):
        areas = shapely.area(project(polygons, crs, _WORLD_EQUAL_AREA, 20_000)) / 1e6
    return np.where(np.isfinite(areas), areas, 0)


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def lon_lat_box(extent: Box, crs: CRS) -> Box:
    """`extent` in degrees. East exceeds west, past 180 if need be."""
    west, south, east, north = extent if crs.is_geographic else _transformer(crs, LON_LAT).transform_bounds(*extent)
    return west, south, east + 360 if east < west else east, north


def describe(extent: Box, crs: CRS) -> str:
    """`extent` in words, for a message."""
    west, south, east, north = lon_lat_box(extent, crs)
    return f"longitude {west:.2f} to {east:.2f} and latitude {south:.2f} to {north:.2f}"


def around_the_globe(box: Box) -> list[Box]:
    """A lon/lat box shifted by -360, 0 and 360 degrees, since layers number their longitudes in several ways."""
    west, south, east, north = box
    if east < west:
        east += 360
    return [(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]


def box_in_degrees(box: Box) -> shapely.Geometry:
    """A lon/lat box as a shape that meets a layer however that numbers its longitudes."""
    return shapely.union_all([shapely.box(*turn) for turn in around_the_globe(box)])


def covering_boxes(extent: Box, source: CRS, target: CRS) -> list[Box]:
    """Boxes in `target` that together hold `extent`."""
    box = _transformer(source, target).transform_bounds(*extent, densify_pts=100)
    if not np.isfinite(box).all():
        return []
    return around_the_globe(box) if target.is_geographic else [box]


def surroundings(extent: Box, map_crs: CRS, crs: CRS, margin_m: float = 0) -> list[Box]:
    """Boxes in `crs` that hold `extent`, which is in the map's CRS, with a margin."""
    west, south, east, north = extent
    margin = margin_m + 100 + 0.001 * max(east - west, north - south)
    return covering_boxes((west - margin, south - margin, east + margin, north + margin), map_crs, crs)


def sample_lon_lat(shapes: Any, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes of points around the convex hull. Longitudes do not jump at the date line."""
    x, y = shapely.get_coordinates(shapely.convex_hull(shapes)).T
    lon, lat = (x, y) if crs.is_geographic else _transformer(crs, LON_LAT).transform(x, y)
    with np.errstate(invalid="ignore"):
        middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
        return lon - 360 * np.round((lon - middle) / 360), lat


def distortion(crs: CRS, lon: np.ndarray, lat: np.ndarray) -> tuple[float, float]:
    """The largest relative errors of area and of distance at these points."""
    factors = Proj(crs).get_factors(lon, lat)
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    return float(np.abs(np.array(factors.areal_scale) - 1).max()), float(np.abs(scales - 1).max())


def is_undistorted(crs: CRS, lon: np.ndarray, lat: np.ndarray) -> bool:
    """Whether `crs` is a north-up map in metres that keeps area and distance at these points."""
    if not crs.is_projected or _axis_unit(crs) != 1 or {axis.direction for axis in crs.axis_info} != {"east", "north"}:
        return False
    area, distance = distortion(crs, lon, lat)
    return area <= MAX_AREA_ERROR and distance <= MAX_DISTANCE_ERROR


def local_equal_area(lon: np.ndarray, lat: np.ndarray) -> CRS:
    """Lambert's azimuthal projection, centred on these points to a tenth of a degree."""
    east = round(float((lon.min() + lon.max()) / 2 + 180) % 360 - 180, 1)
    north = round(float(lat.min() + lat.max()) / 2, 1)
    name = f"Lambert azimuthal equal-area at latitude {north:g}, longitude {east:g}"
    crs = ProjectedCRS(LambertAzimuthalEqualAreaConversion(north, east), name, geodetic_crs=LON_LAT)
    return CRS.from_wkt(crs.to_wkt())
