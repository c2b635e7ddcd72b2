"""A fleet's ports, typed or from a file, on GIS maps and typed maps."""

import numpy as np
import pytest
import shapely
from pydantic import TypeAdapter, ValidationError

from fishsweep.errors import ParameterError
from fishsweep.spatial.study.ports import GivenPorts, read_ports
from fishsweep.spatial.study.study_map import StudyMap
from tests.inputs.gis.maps import SEA, lon_lat

KEY = "fleets.boats.ports"


def read(given, study_map, travel_km=10):
    return read_ports(KEY, TypeAdapter(GivenPorts).validate_python(given), travel_km, study_map)


def at(x_km, y_km, **more):
    return dict(zip(("lon", "lat"), lon_lat(x_km, y_km), strict=True), **more)


def home(study_map, distances):
    """The row and column of each port's cell."""
    assert ((distances == 0).sum(axis=1) == 1).all()
    return np.argwhere(study_map.is_sea)[distances.argmin(axis=1)].tolist()


def typed_map(maps, rows=((1, 1, 1, 1),), cell_km=3):
    return StudyMap(None, [list(row) for row in rows], cell_km, "square", maps.files)


def test_typed_ports_are_sorted_and_their_distances_run_along_the_coast(maps):
    coast = typed_map(maps)
    ports = {"west": {"x_km": -2, "y_km": 1, "share": 30}, "east": {"x_km": 7, "y_km": 0, "share": 70}}
    names, shares, distances = read(ports, coast)
    assert names == ("east", "west")
    assert shares == pytest.approx([0.7, 0.3])
    assert distances.tolist() == [[6, 3, 0, 3], [0, 3, 6, 9]]
    assert coast.notes == []


def test_y_runs_south_and_no_route_crosses_land(maps):
    coast = typed_map(maps, [[1], [None], [1], [1]])
    assert read({"a": {"x_km": 0, "y_km": 9}}, coast)[2].tolist() == [[np.inf, 3, 0]]


@pytest.mark.parametrize(
    ("shares", "expected", "note"),
    [((1, 3), [0.25, 0.75], "neither 1 nor 100"), ((None, None), [0.5, 0.5], "equal effort"), ((0, 1), [0, 1], None)],
)
def test_shares_are_relative(maps, shares, expected, note):
    coast = typed_map(maps)
    ports = {name: {"x_km": 0, "y_km": 0, "share": share} for name, share in zip("ab", shares, strict=True)}
    assert read(ports, coast)[1].tolist() == expected
    assert [note in each for each in coast.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("ports", "key", "message"),
    [
        ({"a": at(1, 1, share=1), "b": at(2, 2)}, ".b", "has no share"),
        ({"a": at(1, 1, share=0), "b": at(2, 2, share=0)}, "", "every port's share is 0"),
        ({"Avila": at(1, 1), "avila": at(2, 2)}, ".avila", "repeated"),
        ({"a": {"x_km": 0, "y_km": 0}}, ".a", "give lon and lat"),
        ({"a": at(-31.5, 3)}, ".a", "no sea in reach. It is 31.[4-6] km .* limit is 31 km"),
        ({"a": at(1, 1) | {"lon": -lon_lat(1, 1)[0]}}, ".a", "Has lon lost or gained a minus sign"),
    ],
)
def test_impossible_ports_are_refused_by_key(maps, ports, key, message):
    with pytest.raises(ParameterError, match=message) as raised:
        read(ports, maps.study_map())
    assert raised.value.parameter == KEY + key


def test_swapped_coordinates_are_named(maps):
    with pytest.raises(ParameterError, match="Are lon and lat swapped"):
        read({"a": {"lon": 56.1, "lat": 3.1}}, maps.study_map(5, bounds=[3, 56, 3.5, 56.5]))
    with pytest.raises(ValidationError, match="swapped"):
        read({"a": {"lon": 36, "lat": -122}}, None)
    with pytest.raises(ParameterError, match="a typed map has no lon and lat"):
        read({"a": at(1, 1)}, typed_map(maps))


def test_a_port_on_land_starts_from_the_nearest_water(maps):
    # The shore is x + y = 12, so the nearest water to (9.5, 4.5) is (8.5, 3.5).
    coast = maps.study_map()
    distances = read({"town": at(9.5, 4.5, share=0.5), "far": at(-7, 0.5, share=0.5)}, coast)[2]
    assert home(coast, distances) == [[5, 0], [2, 8]]
    assert len(coast.notes) == 1
    assert "far is 7" in coast.notes[0]


def test_a_port_is_not_trapped_in_a_pond_but_may_be_on_an_island(maps):
    waters = [SEA, shapely.box(9.2, 5.2, 9.8, 5.8), shapely.box(20, 0, 24, 4)]
    coast = maps.study_map(file=maps.vector("waters.gpkg", waters))
    distances = read({"island": at(23.5, 0.5, share=0.5), "lagoon": at(9.3, 5.9, share=0.5)}, coast)[2]
    assert home(coast, distances) == [[5, 23], [1, 7]]
    assert len(coast.notes) == 1
    assert "nearest to lagoon is 0.36 km2" in coast.notes[0]


def test_ports_lie_on_strips(maps):
    coast = maps.study_map(2, "strips")
    assert read({"a": at(4.5, -1)}, coast)[2].argmin() == 2


def test_a_table_and_a_layer_give_what_is_typed(maps):
    coast = maps.study_map()
    typed = read({"Avila": at(0.5, 0.5, share=0.25), "Morro Bay": at(5.5, 4.5, share=0.75)}, coast)
    rows = [(5.5, 4.5, "Morro Bay", 300, "open"), (0.5, 0.5, "Avila", 100, ""), (500, 0, "Gone", "", "shut")]
    table = maps.points("ports.csv", rows, "Longitude,Latitude,Port,Share,state")
    points = shapely.points([row[:2] for row in rows])
    layer = maps.vector("ports.shp", points, title=["Morro Bay", "Avila", "Gone"], trips=[3, 1, 9])
    for given in (
        {"file": table, "where": {"state": {"not": "shut"}}},
        {"file": layer, "name_column": "title", "column": "trips", "where": {"trips": [1, 3]}},
    ):
        for got, expected in zip(read(given, coast), typed, strict=True):
            np.testing.assert_array_equal(got, expected)


@pytest.mark.parametrize(
    "text",
    [
        "port,x_km,y_km,share\nb,9,0,0.75\na,0,0,0.25\n",
        "Our ports\r\n\r\nNAME;X_km;Y_km;Share\r\nb;9;0;0,75\r\n a ;0;0;0,25\r\n;;;\r\n",
    ],
)
def test_a_typed_map_takes_a_table_in_kilometres(maps, text):
    names, shares, distances = read({"file": maps.text("ports.csv", text)}, typed_map(maps))
    assert (names, shares.tolist(), distances[:, 0].tolist()) == (("a", "b"), [0.25, 0.75], [0, 9])


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        ([(1, 1, "a", 1), (2, 2, "A", 1)], "port,share", "row 3: the name 'A' is repeated"),
        ([(1, 1, "a", 1), (2, 2, "b", "")], "port,share", "row 3: 'b' has no share"),
        ([(1, 1, "a", 1), (2, 2, "", 1)], "port,share", "row 3: the port has no name"),
        ([(1, 1, "\x1b[32ma", 1)], "port,share", "row 2: the name .* holds a control character"),
        ([(1, 1, "a", "n/a")], "port,share", "row 2, column 'share': 'n/a' is not a number"),
        ([(1, 1, "a", 1), (1, 1, "Total", 1)], "port,share", "row 3 looks like a total"),
        ([(1, 1, "a", -1)], "port,share", "row 2: the share '-1' is not allowed"),
        ([(1, 1, "a", 1)], "harbour,share", "'name_column'"),
        ([(1, 1, "a", 1)], "port,effort_share", "If 'effort_share' is meant"),
    ],
)
def test_a_faulty_table_is_refused_by_row(maps, rows, header, message):
    with pytest.raises(ParameterError, match=message) as raised:
        read({"file": maps.points("ports.csv", rows, f"lon,lat,{header}")}, maps.study_map())
    assert raised.value.parameter == KEY


def test_a_name_does_not_depend_on_how_it_was_saved(maps):
    file = maps.points("ports.csv", [(1, 1, '"An\u0303o\nNuevo "'), (2, 2, "Avila")], "lon,lat,port")
    assert read({"file": file}, maps.study_map())[0] == ("Avila", "A\u00f1o Nuevo")


def test_scenarios_that_differ_in_shares_measure_distances_once(maps):
    first, second = (read({"a": at(1, 1, share=share), "b": at(5, 5, share=1)}, maps.study_map()) for share in (1, 2))
    assert first[2] is second[2]
