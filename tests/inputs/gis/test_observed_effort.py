"""Layers of amounts, laid on the cells as a fleet's effort."""

import numpy as np
import pytest
import shapely

from fishsweep.errors import ParameterError
from fishsweep.spatial.study.observed_effort import EffortLayer, read_observed_effort
from tests.inputs.gis.maps import SEA

WEST, MIDDLE = shapely.box(0, 0, 2, 2), shapely.box(1, 0, 5, 2)


def effort(coast, file, open_share=1.0, habitat=1.0, **keys):
    """As a map of (y, x), with 0 on land. `open_share` and `habitat` are broadcast to that."""
    by_cell = (np.broadcast_to(each, coast.is_sea.shape)[coast.is_sea] for each in (open_share, habitat))
    mapped = np.zeros(coast.is_sea.shape)
    mapped[coast.is_sea] = read_observed_effort("effort", EffortLayer(file=file, **keys), *by_cell, coast)
    return mapped


def test_overlapping_blocks_add_up_in_any_order(maps):
    coast = maps.study_map()
    first = effort(coast, maps.vector("a.gpkg", [WEST, MIDDLE, WEST], hours=[4, 80, 8]), column="hours")
    assert first[4:].tolist() == [[3, 13, 10, 10, 10, 0, 0, 0, 0, 0]] * 2
    assert (first == effort(coast, maps.vector("b.gpkg", [MIDDLE, WEST, WEST], hours=[80, 8, 4]), column="hours")).all()
    assert coast.notes == []


@pytest.mark.parametrize(("cell_km", "shape"), [(0.3, "square"), (1, "square"), (7, "square"), (2, "strips")])
def test_a_block_keeps_the_part_of_its_amount_that_is_in_the_sea(maps, cell_km, shape):
    # A quarter of the first is in the sea, half of the second, and one of the third's two equal parts.
    blocks = [shapely.box(-2, -2, 2, 2), shapely.box(6, 2, 10, 6), WEST | shapely.box(90, 0, 92, 2)]
    coast = maps.study_map(cell_km, shape)
    file = maps.vector("blocks.geojson", blocks, crs="EPSG:4326", hours=[100, 10, 2])
    assert effort(coast, file, column="hours").sum() == pytest.approx(25 + 5 + 1, rel=1e-5)
    assert "72% on land or outside the region" in coast.notes[0]
    assert "give the region its 'land'" in coast.notes[0]


def test_known_land_takes_none_of_a_blocks_effort(maps):
    land = maps.vector("land.gpkg", [shapely.Polygon([(10, 2), (30, 2), (30, 6), (6, 6)])])
    coast = maps.study_map(file="sea.gpkg", land=land)
    # The second has 4 km2 of the region's sea, 8 of water outside it, and 10 of land that reaches beyond the map.
    file = maps.vector("blocks.gpkg", [shapely.box(6, 2, 10, 6), shapely.box(9, 0, 14, 4)], hours=[10, 1050])
    assert effort(coast, file, column="hours").sum() == pytest.approx(10 + 1050 * 2.5 / 10.5, rel=1e-3)


def test_effort_lies_in_open_water_and_on_habitat_if_asked(maps):
    coast = maps.study_map()
    blocks = [shapely.box(0, 0, 3, 1), shapely.box(3, 0, 5, 1), shapely.box(5, 0, 6, 1)]
    file = maps.vector("blocks.gpkg", blocks, hours=[30, 10, 10])
    open_share, habitat = [0, 0.5, 1, 1, 1, 0, 1, 1, 1, 1], [1, 1, 0.1, 0, 0, 1, 0, 0, 0, 0]
    assert effort(coast, file, open_share, habitat, column="hours")[5, :6].tolist() == [0, 10, 20, 5, 5, 0]
    by_habitat = effort(coast, file, open_share, habitat, column="hours", spread="habitat")
    assert by_habitat[5, :6].tolist() == [0, 25, 5, 5, 5, 0]
    assert "20% wholly in water that is closed today" in coast.notes[0]
    with pytest.raises(ParameterError, match="closed today"):
        effort(coast, file, 0, column="hours")


@pytest.mark.parametrize("cell_km", [0.5, 2])
def test_a_raster_holds_an_amount_in_each_pixel(maps, cell_km):
    file = maps.raster("hours.tif", [[8, 4, 4, -9], [0, 0, 16, 2]], corner=(-1, 2), nodata=-9)
    coast = maps.study_map(cell_km)
    mapped = effort(coast, file)
    assert (mapped.sum(), mapped[:, : round(2 / cell_km)].sum()) == pytest.approx((26, 24))
    assert "26 of the 34" in coast.notes[0]


def test_a_table_of_block_centres_adds_its_rows_and_reports_those_without_a_place(maps):
    coast = maps.study_map()
    file = maps.points("t.csv", [(1, 1, "a", 4), (1, 1, "b", 8), (3, 1, "a", 40), (3, 1, "c", 1)], "lon,lat,port,hours")
    maps.text(file, (maps.folder / file).read_text().replace("\n", "\n,,a,13\n", 1))
    mapped = effort(coast, file, column="hours", size_km=2, where={"port": {"not": "c"}})
    assert mapped[4:, :4] == pytest.approx(np.array([[3, 3, 10, 10]] * 2), rel=1e-5)
    assert "20% in rows with no known place" in coast.notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,1,", "row 3, column 'hours': the value is missing"),
        ("b,1,n/a", "row 3, column 'hours': 'n/a' is not a number"),
        ("b,1,-4", "row 3, column 'hours': -4 is negative"),
        ("Total,,4", "row 3 looks like a total"),
    ],
)
def test_a_faulty_row_of_a_table_of_blocks_is_refused(maps, row, message):
    blocks = {"file": maps.vector("blocks.gpkg", [WEST], block=[1]), "id_column": "block"}
    with pytest.raises(ParameterError, match=message):
        effort(maps.study_map(), maps.text("t.csv", f"port,block,hours\na,1,4\n{row}\n"), column="hours", blocks=blocks)


def test_a_table_may_come_from_a_european_spreadsheet(maps):
    blocks = {"file": maps.vector("blocks.gpkg", [WEST], block=[1.0]), "id_column": "block"}
    file = maps.text("t.csv", "\ufeffLogbooks\r\n\r\nPort;Block;Hours\r\na;1;1 234,5\r\n;;\r\nb;001;0,5\r\n")
    assert effort(maps.study_map(), file, column="hours", blocks=blocks).sum() == 1235


def test_points_without_a_size_fall_in_their_cells(maps):
    coast = maps.study_map()
    file = maps.points("t.csv", [(0.5, 0.5, 1), (0.6, 0.6, 2), (3.5, 5.5, 4), (9.5, 5.5, 3)], "lon,lat,hours")
    mapped = effort(coast, file, column="hours")
    assert (mapped[5, 0], mapped[0, 3], mapped.sum()) == (3, 4, 7)
    assert "30% on land" in coast.notes[0]
    assert "in 2 of the 54 open cells" in coast.notes[1]


def test_block_centres_without_a_size_are_refused(maps):
    coast = maps.study_map(5, file=maps.vector("wide.gpkg", [shapely.box(0, 0, 40, 40)]))
    file = maps.points("t.csv", [(x, y, 1) for x in (5, 15, 25, 35) for y in (5, 15, 25)], "lon,lat,hours")
    with pytest.raises(ParameterError, match="about 10 km apart"):
        effort(coast, file, column="hours")


def test_a_table_may_name_the_blocks_of_another_file(maps):
    coast = maps.study_map()
    shapes = [WEST, shapely.box(4, 0, 5, 2), shapely.box(6, 0, 7, 2)]
    blocks = {"file": maps.vector("blocks.gpkg", shapes, block=["007", "B2", "B2"]), "id_column": "block"}
    file = maps.text("t.csv", "block,year,hours\n7,1,4\n7,2,4\nb2,1,12\n99,1,4\n,1,1\n7,3,100\n")
    mapped = effort(coast, file, column="hours", blocks=blocks, where={"year": [1, 2]})
    assert mapped[5].tolist() == [2, 2, 0, 0, 3, 0, 3, 0, 0, 0]
    assert "20% in rows with no known place" in coast.notes[0]
    with pytest.raises(ParameterError, match="The first has 99; the second has 007, B2"):
        effort(coast, file, column="hours", blocks=blocks, where={"block": 99})


@pytest.mark.parametrize(
    ("shape", "hours", "keys", "message"),
    [
        (SEA, 1, {}, "name its amounts with 'column'. It has: hours"),
        (SEA, 0, {"column": "hours"}, "is 0 throughout"),
        (SEA, -1, {"column": "hours"}, "-1 is negative"),
        (SEA, 1, {"column": "hours", "size_km": 1}, "'size_km' does not apply"),
        (shapely.box(50, 0, 60, 5), 1, {"column": "hours"}, "does not overlap the sea"),
        (shapely.Point(50, 0), 1, {"column": "hours"}, "does not overlap the sea"),
    ],
)
def test_a_faulty_layer_is_refused_by_key(maps, shape, hours, keys, message):
    with pytest.raises(ParameterError, match=message) as raised:
        effort(maps.study_map(), maps.vector("e.gpkg", [shape], hours=[hours]), **keys)
    assert raised.value.parameter == "effort"
