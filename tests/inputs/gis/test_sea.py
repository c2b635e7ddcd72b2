"""The region, its cells and its coordinate system."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from pydantic import ValidationError
from pyproj import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from shapely import box

from fishsweep.errors import InputError
from fishsweep.inputs.gis.export import geotiff_bytes
from fishsweep.spatial.study.layers import AreaLayer, HabitatLayer, Region
from fishsweep.spatial.study.study_map import project_km
from tests.inputs.gis.maps import ALBERS, ORIGIN, SEA, lon_lat


def ellipsoid_km2(west, south, east, north):
    """The area of a lon/lat box on WGS 84, in closed form."""
    flattening = 1 / 298.257223563
    e = np.sqrt(flattening * (2 - flattening))
    sine = np.sin(np.radians([south, north]))
    zone = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return 6378.137**2 * (1 - e**2) / 2 * np.radians(east - west) * (zone[1] - zone[0])


def test_cells_hold_their_exact_sea_with_north_up(maps):
    sea = maps.sea(cell_km=2)
    assert sea.area.tolist() == [[4, 4, 4, 2, 0], [4, 4, 4, 4, 2], [4, 4, 4, 4, 4]]
    assert (sea.x - ORIGIN[0]).tolist() == [1000, 3000, 5000, 7000, 9000]
    assert (sea.y - ORIGIN[1]).tolist() == [5000, 3000, 1000]
    assert (sea.cell_m, sea.centres, sea.notes) == ((2000, 2000), None, [])
    assert CRS(sea.crs_wkt) == CRS(ALBERS)
    assert project_km(sea, *lon_lat(3, 4)) == pytest.approx(np.array([[-197, -196]]), abs=1e-6)


@pytest.mark.parametrize("cell_km", [0.3, 1.7, 50])
def test_an_intricate_sea_with_an_island_keeps_its_area(maps, cell_km):
    ring = shapely.Point(0, 0).buffer(5, quad_segs=250) - shapely.Point(1, 0).buffer(2, quad_segs=250)
    sea = maps.sea(maps.vector("ring.fgb", [ring]), cell_km)
    assert sea.area.sum() == pytest.approx(500 * np.sin(2 * np.pi / 1000) * (25 - 4), rel=1e-8)
    assert all(edge.any() for edge in (sea.area[0], sea.area[-1], sea.area[:, 0], sea.area[:, -1]))


@pytest.mark.parametrize(
    ("crs", "kept"),
    [("EPSG:32610", True), ("EPSG:3857", False), ("EPSG:2228", False), ("EPSG:4326", False), ("EPSG:6933", False)],
)
def test_the_map_keeps_only_a_system_that_is_true_and_in_metres(maps, crs, kept):
    name = maps.vector("other.gpkg", [SEA], crs)
    sea = maps.sea(name)
    assert (CRS(sea.crs_wkt) == CRS(crs)) == kept
    assert sea.area.sum() == pytest.approx(52, rel=1e-3 if kept else 1e-5)
    assert np.hypot(*(project_km(sea, *lon_lat(0, 0)) - project_km(sea, *lon_lat(8, 6)))[0]) == pytest.approx(10, 3e-3)
    assert maps.sea(name, 3).crs_wkt == sea.crs_wkt


@pytest.mark.parametrize("crs", [ALBERS, "EPSG:4326"])
def test_bounds_cut_along_meridians_and_parallels(maps, crs):
    name = maps.vector("wide.gpkg", [box(-100, -100, 100, 100)], crs)
    bounds = [-122.6, 35.9, -121.9, 36.4]
    assert maps.sea(name, 5, bounds=bounds).area.sum() == pytest.approx(ellipsoid_km2(*bounds), rel=1e-5)
    assert maps.sea(name, 20, bounds=[-180, -90, 180, 90]).area.sum() == pytest.approx(40_000, rel=1e-5)
    with pytest.raises(InputError, match=r"wide.gpkg has no sea within the bounds .* It spans longitude -123"):
        maps.sea(name, bounds=[121.9, 35.9, 122.6, 36.4])


def test_a_region_may_cross_the_date_line(maps):
    halves = maps.vector("halves.geojson", [box(179, 51, 180, 52), box(-180, 51, -179, 52)], drawn_in=4326)
    sea = maps.sea(halves, 10)
    assert sea.area.sum() == pytest.approx(ellipsoid_km2(179, 51, 181, 52), rel=1e-6)
    assert maps.sea(halves, 10, bounds=[179.5, 51, -179.5, 52]).area.sum() == pytest.approx(sea.area.sum() / 2)
    for west in (-180, 0):
        world = maps.raster(f"{west}.tif", np.full((90, 180), 0.5), transform=Affine(2, 0, west, 0, -2, 90), crs=4326)
        assert maps.habitat_km2(world, sea) == pytest.approx(sea.area.sum() / 2, rel=1e-6)
    covered, _ = maps.covered(sea=sea, boxes=[[179.5, 50, -179, 53]])
    assert sea.area[covered].sum() / sea.area.sum() == pytest.approx(0.75, abs=0.04)
    with pytest.raises(InputError, match="split it there"):
        maps.sea(maps.vector("unsplit.geojson", [box(-179, 51, 179, 52)], drawn_in=4326))


def test_strips_cross_the_longer_side_and_are_placed_at_their_sea(maps):
    sea = maps.sea(cell_km=2, strips=True)
    assert sea.area.tolist() == [[12, 12, 12, 10, 6]]
    assert sea.cell_m == (2000, 6000)
    # The last strip is a 2 by 2 square under a triangle of area 2, whose centroid is (8 2/3, 2 2/3).
    assert sea.centres[[0, 4]] + 200 == pytest.approx(np.array([[1, 3], [80 / 9, 14 / 9]]), abs=1e-6)
    gap = maps.sea(maps.vector("gap.shp", [box(0, 0, 1, 1), box(1, 2, 2, 3)]), strips=True)
    assert gap.area.tolist() == [[1], [0], [1]]
    assert (gap.centres + 200).tolist() == [[1.5, 2.5], [1, 1.5], [0.5, 0.5]]


def test_the_sea_may_be_a_mask_or_a_depth_band(maps):
    depth = maps.raster("depth.tif", [[-9999, 0, -5], [10, 30, 200]], nodata=-9999)
    assert maps.sea(depth, positive="down").area.tolist() == [[1, 1, 1]]
    assert maps.sea(depth, positive="down", min_depth_m=10, max_depth_m=30).area.tolist() == [[1]]
    assert maps.sea(maps.raster("mask.tif", [[1, 0], [255, 1]], dtype="uint8", nodata=255)).area.sum() == 2
    with pytest.raises(InputError, match=r"depth.tif is not a mask of 0 and 1: its values run from -5 to 200"):
        maps.sea(depth)
    with pytest.raises(InputError, match="say which way its values run"):
        maps.sea(depth, max_depth_m=50)
    with pytest.raises(InputError, match="no pixel in or around the region is in the depth band"):
        maps.sea(depth, positive="up", min_depth_m=10)
    with pytest.raises(InputError, match="'ft', but depths must be in metres"):
        maps.sea(maps.raster("feet.tif", [[10]], units=["ft"]), positive="down")
    with pytest.raises(InputError, match="32767 m, which no sea has"):
        maps.sea(maps.raster("flag.tif", [[10, 32767]]), positive="down")


def test_the_example_has_the_area_of_matplotlibs_sea_pixels(maps):
    from matplotlib import cbook

    with cbook.get_sample_data("topobathy.npz") as grid:
        elevation, lat = grid["topo"], grid["latitude"].astype(float)
    half = np.gradient(lat) / 2
    pixel = np.array([[ellipsoid_km2(0, y - h, 1 / 30, y + h)] for y, h in zip(lat, half, strict=True)])
    sea = maps.sea("example:salish_sea", 10)
    assert sea.area.sum() == pytest.approx((pixel * (elevation < 0)).sum(), rel=1e-4)
    shelf = (pixel * ((elevation < -1) & (elevation >= -100))).sum()
    assert maps.habitat_km2("example:salish_sea", sea, min_depth_m=1, max_depth_m=100) == pytest.approx(shelf, rel=1e-4)
    assert maps.covered(sea=sea, boxes=[[-126, 48, -125.5, 48.3]])[0].any()  # the Pacific
    with pytest.raises(InputError, match="on land or outside"):
        maps.covered(sea=sea, boxes=[[-124.4, 48.75, -124.2, 48.8]])  # Vancouver Island


@pytest.mark.parametrize("cell_km", [0.003, 1e-300])
def test_too_many_cells_are_refused(maps, cell_km):
    with pytest.raises(InputError, match=r"sea.gpkg spans 10 by 6 km.*limit is 4,000,000 cells"):
        maps.sea(cell_km=cell_km)


@pytest.mark.parametrize("strips", [False, True])
def test_a_geotiff_keeps_values_names_and_place(maps, strips):
    sea = maps.sea(cell_km=2, strips=strips)
    bands = {"sea": np.where(sea.area > 0, sea.area, np.nan), "third": sea.area / 3}
    with MemoryFile(geotiff_bytes(bands, sea.x, sea.y, sea.cell_m, sea.crs_wkt, "km2")) as file, file.open() as raster:
        np.testing.assert_array_equal(raster.read(), list(bands.values()))
        assert (raster.descriptions, raster.units) == (("sea", "third"), ("km2", "km2"))
        assert tuple(raster.bounds) == (-200_000, -200_000, -190_000, -194_000)
        assert (raster.crs.to_epsg(), raster.compression.name, np.isnan(raster.nodata)) == (3310, "deflate", True)
    with pytest.raises(ValueError, match="must step"):
        geotiff_bytes(bands, sea.x[::-1], sea.y, sea.cell_m, sea.crs_wkt, "km2")


@pytest.mark.parametrize(
    ("section", "keys", "message"),
    [
        (Region, {"file": "a", "bounds": [34.45, -122.6, 37.19, -120.4]}, "not .west, south, east, north."),
        (Region, {"file": "a", "bounds": [-120.4, 34.45, -122.6, 37.19]}, "not .west, south, east, north."),
        (Region, {"file": "a", "bounds": [1, 2, 3]}, "is not a box"),
        (HabitatLayer, {"file": "a", "min_depth_m": "50", "max_depth_m": "20"}, "must be less than"),
        (HabitatLayer, {"file": "a", "classes": 1, "max_depth_m": 20}, "classes or depths"),
        (HabitatLayer, {"file": "a", "size_km": 1, "size_deg": 1}, "not both"),
        (AreaLayer, {}, "either 'file' or 'boxes'"),
    ],
)
def test_contradictory_keys_are_refused(section, keys, message):
    with pytest.raises(ValidationError, match=message):
        section(**keys)


def test_declaring_layers_loads_no_gis_library():
    code = (
        "import sys, fishsweep.spatial.study.study_map\n"
        "print({'shapely', 'pyproj', 'rasterio', 'pyogrio'} & {*sys.modules})"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
