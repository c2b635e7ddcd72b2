"""Formats, filters, digests and bad files."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from shapely import box

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from tests.inputs.gis.maps import ALBERS, SEA, lon_lat

REEF = box(0.5, 0, 2, 1)


@pytest.mark.parametrize("crs", [ALBERS, "EPSG:4326", "EPSG:3857", "EPSG:2228"])
@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "geojson", "fgb"])
def test_every_format_and_projection_gives_the_same_map(maps, suffix, crs):
    name = maps.vector(f"reef.{suffix}", [REEF, box(3, 3, 4, 4)], crs, kind=["récif", "sand"])
    expected = np.zeros((6, 10))
    expected[5, :2] = 0.5, 1
    assert maps.habitat(name, where={"KIND": "Récif"})[0] == pytest.approx(expected, abs=1e-6)
    assert (maps.covered(name, where={"kind": "récif"})[0] == (expected > 0)).all()


@pytest.mark.parametrize("suffix", ["shp", "geojson"])
def test_where_matches_numbers_and_text_and_lists_what_is_there(maps, suffix):
    strips = [box(0, 0, 1, 1), box(1, 0, 3, 1), box(3, 0, 7, 1)]
    name = maps.vector(f"z.{suffix}", strips, zone=[1, 2, 10], rank=[0.1, 2.0, None], code=["01", "1", None])
    for where, km2 in [
        ({"zone": ["1", "10.0"]}, 5),
        ({"rank": ["0.10", 2]}, 3),
        ({"code": "01"}, 1),
        ({"zone": [1, 2], "code": 1}, 2),
    ]:
        assert maps.habitat_km2(name, where=where) == pytest.approx(km2)
    assert maps.covered(name, where={"zone": [1, 3]})[1] == [
        f"{name}: no feature has zone = '3'. Values present: 1, 2, 10."
    ]
    with pytest.raises(InputError, match=r"no feature has zone = '3'. Values present: 1, 2, 10."):
        maps.covered(name, where={"zone": 3})
    with pytest.raises(InputError, match=r"among those that match the rest of 'where'. Values present: 01."):
        maps.covered(name, where={"zone": 1, "code": 1})
    with pytest.raises(InputError, match=r"no column 'zones'. Did you mean 'zone'"):
        maps.covered(name, where={"zones": 1})


@pytest.mark.parametrize("name", ["two.gpkg", "two.zip"])
def test_one_of_several_layers_must_be_chosen(maps, name):
    maps.vector(name, [REEF], layer="reef")
    maps.vector(name, [SEA], layer="water")
    assert maps.habitat_km2(name, layer="Reef") == pytest.approx(1.5)
    with pytest.raises(InputError, match="Choose one with 'layer': reef, water"):
        maps.habitat(name)
    with pytest.raises(InputError, match="has no layer 'rock'"):
        maps.habitat(name, layer="rock")


def test_a_missing_crs_must_be_given_and_a_stated_one_is_not_overruled(maps):
    maps.vector("reef.shp", [REEF])
    (maps.folder / "reef.prj").unlink()
    for name in ("reef.shp", maps.raster("reef.tif", [[1, 0.5]], crs=None)):
        with pytest.raises(InputError, match=f"{name} has no coordinate reference system"):
            maps.habitat(name)
        assert maps.habitat_km2(name, crs="EPSG:3310") == pytest.approx(1.5)
    with pytest.raises(InputError, match="should be in degrees"):
        maps.habitat("reef.shp", crs="EPSG:4326")
    with pytest.raises(InputError, match="crs 'albers-ish' is not a known"):
        maps.habitat("reef.shp", crs="albers-ish")
    with pytest.raises(InputError, match="states its own coordinate system"):
        maps.sea(crs="EPSG:32610")


def test_a_shapefiles_digest_covers_its_side_files_in_any_case(maps):
    maps.vector("reef.shp", [REEF], kind=["rock"])
    (maps.folder / "reef.prj").rename(maps.folder / "reef.PRJ")
    digests = set()
    for side, old, new in [("dbf", b"", b""), ("dbf", b"rock", b"sand"), ("PRJ", b"-120.0", b"-120.00")]:
        path = maps.folder / f"reef.{side}"
        path.write_bytes(path.read_bytes().replace(old, new))
        maps.files = InputFiles(maps.folder)
        maps.habitat("reef.shp")
        digests.add(maps.files.digests["reef.shp"])
    assert len(digests) == 3


def test_nodata_in_a_side_file_counts(maps):
    name = maps.raster("reef.tif", [[1, 0.5]])
    band = '<PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand>'
    maps.text("reef.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert maps.habitat_km2(name) == pytest.approx(0.5)


def test_edits_count_while_a_geopackage_is_still_open_elsewhere(maps):
    name = maps.vector("reef.gpkg", [REEF, box(3, 3, 4, 4)])
    with closing(sqlite3.connect(maps.folder / name, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("DELETE FROM reef WHERE fid = 2")
        assert maps.habitat_km2(name) == pytest.approx(1.5)


def test_a_request_is_computed_once_and_cannot_be_spoilt(maps):
    name = maps.vector("reef.fgb", [REEF])
    share, notes = maps.habitat(name)
    notes.append("mine")
    assert maps.sea() is maps.sea()
    assert (maps.habitat(name)[0] is share, maps.habitat(name)[1], share.flags.writeable) == (True, [], False)


@pytest.mark.parametrize(
    "damaged", ["reef.shp", "reef.shx", "reef.dbf", "reef.zip", "reef.gpkg", "reef.fgb", "reef.geojson"]
)
def test_a_file_cut_short_is_refused(maps, damaged):
    name = damaged.replace("shx", "shp").replace("dbf", "shp")
    maps.vector(name, [box(x, 0, x + 0.1, 1) for x in np.arange(40) / 5], kind=["rock"] * 40)
    content = (maps.folder / damaged).read_bytes()
    (maps.folder / damaged).write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises(InputError, match=name):
        maps.habitat(name)


def test_a_raster_cut_short_is_refused(maps):
    path = maps.folder / maps.raster("reef.tif", np.ones((60, 100)), 0.1)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match=r"reef.tif cannot be read as a GeoTIFF"):
        maps.habitat("reef.tif")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("reef.tif", '<VRTDataset rasterXSize="1" rasterYSize="1"/>', "not in a format that fishsweep reads"),
        ("reef.gpkg", "", "is empty"),
        ("reef.dbf", "x", "Name the .shp file"),
        ("reef.json", '{"type": "FeatureCollection", "features": []}', "has no features"),
        ("reef.json", '{"type": "Polygon", "coordinates": [[[0, 0], [1]]]}', "feature 1 is not valid GeoJSON"),
        ("reef.json", '{"type": "Feature", "geometry": null}', "have no geometry"),
        ("reef.json", '{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "is a line"),
        ("reef.json", '{"type": "Point", "coordinates": [0, 0]}', "holds points"),
        ("reef.json", '{"type": "Point", "coordinates": [0, 0], "crs": {"properties": {"href": "a"}}}', "its 'crs'"),
        ("reef.json", '{"type": null}', "its 'type' is not a name"),
        ("reef.csv", "lon,lat\n-122,36\n,36", "row 3, column 'lon': the coordinate is missing"),
        ("/vsimem/reef.tif", None, "not a local file"),
        ("file:///reef.tif", None, "not a local file"),
        ("absent.shp", None, "does not exist"),
        ("example:atlantis", None, "Allowed: example:salish_sea"),
    ],
)
def test_bad_files_are_named(maps, name, content, message):
    if content is not None:
        maps.text(name, content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        maps.covered(name)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("sea.gpkg", "max_depth_m", 30),
        ("sea.gpkg", "size_km", 1),
        ("sea.gpkg", "unit", "percent"),
        ("reef.tif", "where", {"a": 1}),
        ("reef.tif", "column", "a"),
    ],
)
def test_a_key_that_does_not_apply_is_refused(maps, name, key, value):
    maps.raster("reef.tif", [[1]])
    with pytest.raises(InputError, match=f"'{key}' does not apply"):
        maps.habitat(name, **{key: value})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_as_people_write_it(maps, encoding):
    unclosed = [[*lon_lat(x, y), 0] for x, y in shapely.get_coordinates(REEF)[:-1]]
    features = [
        {"type": "Feature", "properties": {"kind": "récif ", "share": "0.5"}, "geometry": geometry}
        for geometry in ({"type": "Polygon", "coordinates": [unclosed]}, None)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (maps.folder / "reef.txt").write_text(f"\r\n{text}", encoding)
    keys = {"where": {"kind": "récif"}, "column": "share"}
    assert maps.habitat_km2("reef.txt", **keys) == pytest.approx(0.75, rel=1e-4)
    assert "without a geometry are left out (1 of 2)" in maps.habitat("reef.txt", **keys)[1][0]
