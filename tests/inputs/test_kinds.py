"""Each kind of table gives its model the same values, however it was saved."""

import csv
import io
import json
import re
import unicodedata

import numpy as np
import pytest

from fishsweep import InputError
from fishsweep.study.study import check_study, open_study
from tests.inputs.books import workbook

TABLES = {
    "habitat": "km,site,reef\n0,Año Nuevo,1250.5\n1,Davenport,0\n2,Piños,0.25\n",
    "productivity": "site,log_recruits\n" + "".join(f"Baía {n},{n / 4 - 0.5}\n" for n in range(12)),
    "stocks": "stock,price,unfished_biomass\nlingcod,2.5,31000\ncabezon,,3600.5\n",
    "points": "name,lon,lat,kind,area\nAño,-121.99,36.01,reef,12500.5\nB,-121.97,36.01,sand,450.25\n",
    "sites": "site,x_km,y_km\nAño,0,0.5\n2,1.25,0\n",
    "pairs": "source,destination,share\nAño,Año,0.3\nAño,2,0.625\n2,2,0.1\n",
    "matrix": "source,2,Año\nAño,0.625,0.3\n2,0.1,0\n",
}
SEA = {"type": "Polygon", "coordinates": [[[-122, 36], [-121.96, 36], [-121.96, 36.02], [-122, 36.02], [-122, 36]]]}
MAP = {"habitat": [[0.5, 1]]}
POINTS = {"file": "points.csv", "column": "area", "unit": "m2", "where": {"kind": "reef"}}
SWEEPS = {
    "habitat": ("scale", {"habitat": {"file": "habitat.csv", "column": "reef"}}),
    "productivity": ("herring", {"productivity": {"file": "productivity.csv", "column": "log_recruits"}}),
    "stocks": ("edom", MAP | {"stocks": {"file": "stocks.csv"}}),
    "points": ("edom", {"region": {"file": "sea.geojson"}, "habitat": POINTS}),
    "sites": ("edom", MAP | {"connectivity": {"file": "pairs.csv", "sites": "sites.csv"}}),
    "pairs": ("edom", MAP | {"connectivity": {"file": "pairs.csv", "sites": "sites.csv"}}),
    "matrix": ("edom", MAP | {"connectivity": {"file": "matrix.csv", "sites": "sites.csv"}}),
}


def as_workbook(text):
    rows = csv.reader(io.StringIO(text))
    return workbook(data=[[float(cell) if re.fullmatch(r"[-0-9.]+", cell) else cell for cell in row] for row in rows])


def with_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


WAYS = {
    "Excel's UTF-8": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "European Excel": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "accents as macOS has them": lambda text: unicodedata.normalize("NFD", text),
    "title and empty rows": lambda text: "Survey, 2020\n\n" + text.replace("\n", "\n,,\n"),
    "headings": with_header(lambda header: header.upper().replace("_", "  ").replace(",", " , ")),
    "choices": lambda text: text.replace(",reef,", ", Reef ,").replace("\nAño,", "\nAÑO ,"),
    "xlsx": lambda text: as_workbook("Survey\n\n" + text),
}


@pytest.fixture
def resolve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sea.geojson").write_text(json.dumps(SEA))
    for kind, text in TABLES.items():
        (tmp_path / f"{kind}.csv").write_bytes(text.encode())

    def resolve(kind, content):
        content = content if isinstance(content, bytes) else content.encode()
        name = f"{kind}.xlsx" if content.startswith(b"PK") else f"{kind}.csv"
        (tmp_path / name).write_bytes(content)
        model, fixed = json.loads(json.dumps(SWEEPS[kind]).replace(f"{kind}.csv", name))
        return check_study(open_study({"sweeps": {"s": {"model": model, "fixed": fixed}}})).sweeps[0]

    return resolve


def values_in(sweep, kind):
    settings = sweep.blocks[0].settings
    if kind in ("habitat", "productivity"):
        return settings[kind]
    seascape, stocks = settings["scenario"].seascape, settings["scenario"].biology.stocks
    if kind == "stocks":
        return [[stock.price, stock.unfished_biomass] for stock in stocks]
    if kind == "points":
        return seascape.habitat @ seascape.area * 1e6
    return next(stock for stock in stocks if stock.name == "lingcod").larval_dispersal.shares


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_gives_the_values_written_in_it(resolve, kind, way):
    expected = {
        "habitat": [1250.5, 0, 0.25],
        "productivity": np.arange(12) / 4 - 0.5,
        "stocks": [[1, 3600.5], [2.5, 31000]],
        "points": 12500.5,
    }.get(kind, [[0.3, 0.625], [0, 0.1]])
    read = values_in(resolve(kind, WAYS[way](TABLES[kind])), kind)
    np.testing.assert_allclose(read, expected, rtol=1e-9 if kind == "points" else 0)


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("stocks", workbook(data=[["stock", "price"], ["lingcod", "=2*3"]]), "row 2, column 'price': its formula"),
        ("stocks", "stock\tprice\tunfished_biomass\nlingcod\t2,5\t31.000\n", "could be 31 or 31000"),
        ("stocks", "stock,price,compensation\nlingcod,2,5,\ncabezon,1,\n", "row 2 has 4 cells"),
        ("pairs", TABLES["pairs"] + "AÑO,2,0.5\n", "row 5, column 'source': this pair of sites is repeated"),
        ("matrix", TABLES["matrix"].replace("0.625", ""), "row 2, column '2': the cell is empty"),
    ],
    ids=["formula", "thousands", "shifted", "repeated", "empty"],
)
def test_a_doubtful_table_is_refused(resolve, kind, content, message):
    with pytest.raises(InputError, match=message):
        resolve(kind, content)


def test_a_destination_that_is_not_a_site_is_pointed_out(resolve):
    notes = resolve("matrix", "source,2,Año,3\nAño,0.1,0.3,0.5\n2,0.1,0,0.5\n").notes
    assert "columns of matrix.csv that are not sites of sites.csv are not used: '3'." in notes


def test_deep_geojson_is_refused_at_a_stated_limit(resolve, tmp_path):
    feature = {"type": "Feature", "properties": {"name": '\\"' + "[" * 200}, "geometry": SEA}
    (tmp_path / "sea.geojson").write_text(json.dumps(feature))
    assert values_in(resolve("points", TABLES["points"]), "points") == pytest.approx(12500.5)
    (tmp_path / "sea.geojson").write_text('{"type": "GeometryCollection", "geometries": [' * 100_000)
    with pytest.raises(InputError, match="nested more than 100 levels"):
        resolve("points", TABLES["points"])
