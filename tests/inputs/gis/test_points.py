"""Habitat at points."""

import numpy as np
import openpyxl
import pytest
import shapely

from fishsweep.errors import InputError
from tests.inputs.gis.maps import lon_lat


@pytest.mark.parametrize("size", [{}, {"size_km": 2}, {"size_deg": 0.02}])
@pytest.mark.parametrize("cell_km", [0.25, 1, 3])
def test_amounts_hold_across_cell_sizes(maps, cell_km, size):
    # In the open, twice in one place, on the shore, just ashore, and tiny.
    rows = [(2, 2, 1.5), (4, 4, 0.8), (4, 4, 0.8), (8, 4, 1), (9, 4, 0.5), (1, 5, 1e-7)]
    sea = maps.sea(cell_km=cell_km)
    share, notes = maps.habitat(maps.points("reef.csv", rows), sea, column="reef_km2", **size)
    assert (share * sea.area).sum() == pytest.approx(4.6000001, rel=1e-8)
    assert share.max() <= 1
    assert "1 point(s) repeat" in notes[0]


def test_a_point_is_a_square_of_its_own_area_or_of_the_stated_size(maps):
    name = maps.points("reef.csv", [(1.5, 4.5, 25)], "Longitude,Latitude,Reef (ha)")
    share, notes = maps.habitat(name, column="reef (ha)")
    assert (share[1, 1], np.count_nonzero(share), notes) == (0.25, 1, [])
    spread = maps.habitat(name, column="reef (ha)", size_km=2)[0]
    assert spread[:3, :3] == pytest.approx(np.outer([1, 2, 1], [1, 2, 1]) / 64, abs=1e-8)


def test_points_ashore_move_to_the_nearest_sea_or_are_left_out(maps):
    name = maps.points("reef.csv", [(8, 5, 0.01), (10, 6, 0.02), (300, 0, 0.04)])
    share, notes = maps.habitat(name, column="reef_km2")
    assert (np.argwhere(share).tolist(), share[1, 7]) == ([[1, 7]], pytest.approx(0.02))
    assert "1 point(s) with 0.01 km2" in notes[0]
    assert "1 point(s) with 0.02 km2" in notes[1]
    assert "0.04 km2 beyond" in notes[2]
    assert maps.habitat_km2(name, column="reef_km2", snap_km=3) == pytest.approx(0.03)
    with pytest.raises(InputError, match="does not overlap"):
        maps.habitat(name, column="reef_km2", snap_km=0)


def test_points_outside_the_bounds_are_not_drawn_in(maps):
    sea = maps.sea(bounds=[-123, 36, lon_lat(5, 3)[0], 37])
    name = maps.points("reef.csv", [(4, 3, 0.01), (5.5, 3, 0.02)])
    assert maps.habitat_km2(name, sea, column="reef_km2") == pytest.approx(0.01)


def test_presence_squares_count_once_and_lose_their_land(maps):
    name = maps.points("seen.csv", [(1, 1, 0.5), (1, 1, 0.5), (8, 4, 1), (300, 0, 1)], "lon,lat,cover")
    assert maps.habitat_km2(name, size_km=2) == pytest.approx(4 + 2)
    assert maps.habitat_km2(name, size_km=2, column="cover", unit="share") == pytest.approx(2 + 2)
    assert "2 km2 on land or outside the region, within the map's frame; 4 km2" in maps.habitat(name, size_km=2)[1][0]


def test_points_come_from_vectors_workbooks_and_projected_tables(maps):
    shapes = [shapely.MultiPoint([(1.5, 1.5), (3.5, 1.5)]), shapely.Point(1, 5)]
    layer = maps.vector("reef.geojson", shapes, "EPSG:4326", area=[0.5, 9], kind=["rock", "sand"])
    expected = np.zeros((6, 10))
    expected[4, [1, 3]] = 0.25
    rows = [["area", "kind", "E", "N"], [0.25, "rock", -198500, -198500], [0.25, "Rock", -196500, -198500]]
    rows.append(["", "sand", -199000, -195000])
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(maps.folder / "reef.xlsx")
    table = maps.text("reef.csv", "\n".join(";".join(map(str, row)).replace(".", ",") for row in rows))
    keys = {"column": "area", "unit": "km2", "where": {"kind": "rock"}}
    assert maps.habitat(layer, **keys)[0] == pytest.approx(expected)
    for name in (table, "reef.xlsx"):
        assert maps.habitat(name, x_column="E", y_column="N", crs="EPSG:3310", **keys)[0] == pytest.approx(expected)
    with pytest.raises(InputError, match="has no coordinate reference system"):
        maps.habitat(table, x_column="E", y_column="N", **keys)


@pytest.mark.parametrize(
    ("header", "value", "keys", "message"),
    [
        ("lon,lat,a_m2", 1, {}, "Name the column of their areas with 'column' .it has: lon, lat, a_m2"),
        ("lon,lat,area", 1, {"column": "area"}, "say what column 'area' is in"),
        ("lon,lat,kg_per_m2", 1, {"column": "kg_per_m2"}, "say what column"),
        ("lon,lat,a_m2", 1, {"column": "a_m2", "unit": "ha"}, "contradicts unit: ha"),
        ("lon,lat,a_m2", -1, {"column": "a_m2"}, "row 2, column 'a_m2': -1 is negative"),
        ("lon,lat,a_m2", "", {"column": "a_m2"}, "row 2, column 'a_m2': the value is missing"),
        ("lon,lat,a_m2", 0, {"column": "a_m2"}, "is 0 throughout"),
        ("lon,lat,a_km2", 900, {"column": "a_km2"}, "puts 900 km2 of habitat in 52 km2 of sea"),
        ("lon,lat,a_km2", 2, {"column": "a_km2", "size_km": 1}, "row 2: 2 km2 of habitat do not fit"),
        ("lon,lat,cover", 1, {"column": "cover", "unit": "share"}, "Give their squares' side"),
        ("lat,lon,a_m2", 1, {"column": "a_m2"}, "the two are swapped"),
        ("x,y,a_m2", 1, {"column": "a_m2"}, "'x_column' and 'y_column'"),
        ("lon,lat,long", 1, {"size_km": 1}, "the columns lon and long"),
    ],
)
def test_ambiguous_or_bad_points_are_refused(maps, header, value, keys, message):
    with pytest.raises(InputError, match=f"^reef.csv.*{message}"):
        maps.habitat(maps.points("reef.csv", [(2, 2, value)], header), **keys)


@pytest.mark.parametrize("keys", [{"column": "reef_km2"}, {"column": "reef_km2", "size_km": 1}, {"size_deg": 0.01}])
def test_points_that_are_all_elsewhere_are_refused(maps, keys):
    with pytest.raises(InputError, match=r"reef.csv does not overlap"):
        maps.habitat(maps.points("reef.csv", [(300, 0, 1)]), **keys)
