"""Regions less a layer of land, and land that is given as the sea."""

import numpy as np
import pytest
import shapely
from pydantic import ValidationError
from pyproj import Geod
from shapely import box

from fishsweep.errors import InputError, ParameterError
from fishsweep.spatial.study.layers import Region

FRAME = box(0, 0, 10, 6)
LAND = shapely.Polygon([(14, -2), (90, -2), (90, 10), (2, 10)])  # leaves of FRAME the 52 km2 of maps.SEA
BOUNDS = [-122, 36, -121.8, 36.1]


def globe_km2(west, south, east, north):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(box(west, south, east, north).segmentize(0.001))[0]) / 1e6


def in_degrees(maps, name, *shapes, **columns):
    return maps.vector(name, list(shapes), drawn_in="EPSG:4326", **columns)


@pytest.mark.parametrize("crs", ["EPSG:3310", "EPSG:4326", "EPSG:3857"])
def test_a_polygon_less_land_is_the_sea(maps, crs):
    coast = maps.study_map(file=maps.vector("frame.gpkg", [FRAME]), land=maps.vector("land.shp", [LAND], crs))
    np.testing.assert_allclose(coast.area_map, maps.sea().area, atol=1e-5)
    assert coast.notes == []


def test_land_may_be_a_raster_which_should_cover_the_region(maps):
    frame, mask = maps.vector("frame.gpkg", [FRAME]), [[0, 0, 0, 2, 2]] * 3
    coast = maps.study_map(file=frame, land={"file": maps.raster("land.tif", mask, 2), "classes": 2})
    assert (coast.area_map.sum(), coast.notes) == (pytest.approx(36, rel=1e-3), [])
    coast = maps.study_map(file=frame, land=maps.raster("short.tif", [[0, 0, 0, 1, 1]] * 2, 2))
    assert "does not reach 45.5% of the sea" in coast.notes[0]


@pytest.mark.parametrize("land", [box(-121.9, -60, 60, 70), box(-121.9, 36, -121.8, 36.1)])
def test_bounds_less_a_continent_or_less_land_cut_to_the_same_bounds(maps, land):
    file = in_degrees(maps, "land.gpkg", land, box(-122, 36, -121.95, 36.05), kind=["land", "ice"])
    coast = maps.study_map(bounds=BOUNDS, land={"file": file, "where": {"kind": "land"}})
    assert coast.area_map.sum() == pytest.approx(globe_km2(-122, 36, -121.9, 36.1), rel=1e-5)
    assert coast.area_map.shape == (12, 10)  # 11.1 by 9.02 km
    assert coast.notes == []


def test_bounds_take_the_projection_of_the_land_if_it_is_true_there(maps):
    bounds = [-122.3, 36.15, -122.1, 36.25]
    for crs, name in [("EPSG:3310", "California Albers"), ("EPSG:3857", "Lambert azimuthal")]:
        land = maps.vector(f"land{crs[5:]}.gpkg", [LAND], crs)
        assert name in maps.study_map(bounds=bounds, land=land).gis.sea.crs.name


def test_land_joins_across_the_date_line(maps):
    land = in_degrees(maps, "land.gpkg", box(179.9, -17, 180, -16.9), box(-180, -17, -179.9, -16.9))
    coast = maps.study_map(2, bounds=[179.8, -17.1, -179.8, -16.8], land=land)
    expected = globe_km2(0, -17.1, 0.4, -16.8) - globe_km2(0, -17, 0.2, -16.9)
    assert coast.area_map.sum() == pytest.approx(expected, rel=1e-6)
    assert shapely.get_num_interior_rings(coast.gis.sea.polygons).tolist() == [1]


def test_bounds_alone_and_land_that_misses_are_all_sea_with_a_note(maps):
    for keys, note in [({}, "all of that box counts as sea"), ({"land": "sea.gpkg"}, "has no land in the region")]:
        coast = maps.study_map(bounds=BOUNDS, **keys)
        assert coast.area_map.sum() == pytest.approx(globe_km2(*BOUNDS), rel=1e-4)
        assert note in coast.notes[0]


def test_land_that_covers_the_region_is_refused(maps):
    with pytest.raises(ParameterError, match="covers the whole region") as raised:
        maps.study_map(bounds=BOUNDS, land=in_degrees(maps, "land.gpkg", box(-130, 30, -110, 40)))
    assert raised.value.parameter == "region"


def test_lakes_are_not_sea(maps):
    # One lake is a hole that the region's edge cuts. The other lies between two polygons.
    north = box(5, 3, 20, 9) - box(9, 4, 11, 5) - box(6, 3, 7, 4)
    land = maps.vector("land.gpkg", [north, box(5, -3, 20, 3)])
    coast = maps.study_map(file=maps.vector("frame.gpkg", [FRAME]), land=land)
    assert coast.area_map.sum() == pytest.approx(30)
    assert coast.notes == [
        "the land of land.gpkg encloses 2 lakes or lagoons of 2 km2 in all. That water counts as land."
    ]


def test_an_inland_sea_and_a_second_coast_are_kept_with_a_note(maps):
    frame = maps.vector("frame.gpkg", [FRAME])
    coast = maps.study_map(file=frame, land=maps.vector("around.gpkg", [box(-9, -9, 20, 20) - box(1, 1, 5, 5)]))
    assert coast.area_map.sum() == pytest.approx(16)
    assert "It counts as the sea" in coast.notes[0]
    coast = maps.study_map(file=frame, land=maps.vector("isthmus.gpkg", [box(5, -9, 8, 20)]))
    assert coast.area_map.sum() == pytest.approx(42)
    assert "12 km2 of water at the region's edge are cut off" in coast.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"land": "a.shp"}, "give 'bounds'"), ({"bounds": BOUNDS, "land": "a.shp", "crs": "EPSG:3310"}, "under 'land'")],
)
def test_a_region_needs_an_outline_and_no_idle_keys(keys, message):
    with pytest.raises(ValidationError, match=message):
        Region(**keys)


ISLAND = shapely.Point(0, 0).buffer(10)


def ring(inner_km, outer_km):
    return ISLAND.buffer(outer_km) - ISLAND.buffer(inner_km)


@pytest.mark.parametrize("overlap_km", [0.01, 0.1])
def test_land_given_as_the_region_is_refused(maps, overlap_km):
    island, reef = maps.sea(maps.vector("island.gpkg", [ISLAND])), maps.vector("reef.gpkg", [ring(-overlap_km, 2)])
    with pytest.raises(InputError, match=r"Are land and sea swapped\? .* land: island.gpkg"):
        maps.habitat(reef, island)


def test_small_islands_far_apart_are_refused_as_the_region(maps):
    """Their rims hold 5% of the reef, and more of it per km2 than the wide water between them."""
    centres = [shapely.Point(at, at) for at in (0, 150)]
    islands = maps.sea(maps.vector("islands.gpkg", [centre.buffer(8) for centre in centres]), 2)
    reef = maps.vector("reef.gpkg", [centre.buffer(10) - centre.buffer(7.9) for centre in centres])
    with pytest.raises(InputError, match="Are land and sea swapped"):
        maps.habitat(reef, islands)


def test_points_of_habitat_are_not_moved_onto_land_unless_the_study_says_so(maps):
    island = maps.sea(maps.vector("island.gpkg", [ISLAND]))
    kelp = maps.points("kelp.csv", [(10.3 * np.cos(angle), 10.3 * np.sin(angle), 0.01) for angle in range(20)])
    with pytest.raises(InputError, match="Are land and sea swapped"):
        maps.habitat(kelp, island, column="reef_km2")
    assert maps.habitat_km2(kelp, island, column="reef_km2", snap_km=1) == pytest.approx(0.2, rel=1e-5)


@pytest.mark.parametrize(
    ("sea", "reef"),
    [
        (ring(2, 2.05), ring(0, 5)),  # a narrow depth band, with 2% of the reef in its frame
        (box(0, 0, 10, 6), box(9.5, 0, 500, 6)),  # a small region at the end of a long reef
        (box(0, 0, 60, 5) | box(0, 0, 5, 60), box(2, 20, 60, 60)),  # a 3-mile limit that a wide bank crosses
    ],
)
def test_a_sea_may_hold_little_of_a_layer(maps, sea, reef):
    cells, file = maps.sea(maps.vector("region.gpkg", [sea]), 2), maps.vector("reef.gpkg", [reef])
    shares, notes = maps.habitat(file, cells)
    assert (shares * cells.area).sum() == pytest.approx((sea & reef).area, rel=1e-5)
    assert not any("swapped" in note for note in notes)
