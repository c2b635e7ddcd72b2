"""Numbers, tables, figures and paths, each on its own."""

import base64
import io
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from fishsweep.analysis.summary import write_table
from fishsweep.report.folders import SweepFolder
from fishsweep.report.page import PathShortener, embed, loading_lines, opening_findings
from fishsweep.report.tables import aligned, distinct, read_csv
from tests.support import run_jobs


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.200000000001, 0.299999999987], ["0.2", "0.3"]),
        ([489.690319728, -60.26, -0.0], ["489.7", "−60.3", "0.0"]),
        ([5113965.93525, 7304.99], ["5,113,966", "7,305"]),
        ([1999, 2020], ["1999", "2020"]),
        ([12345.678, 0.00123456], ["12,346", "0.001235"]),
        ([1, -3.33066907388e-16, float("inf")], ["1", "−3.331e−16", "inf"]),
    ],
)
def test_a_column_is_rounded_alike_but_never_to_zero(values, texts):
    assert aligned(values) == texts


def test_a_parameters_values_are_never_rounded_together():
    assert distinct([1.0000001, 1.0000002, 1.0000002]) == ["1.0000001", "1.0000002", "1.0000002"]


def test_labels_come_back_as_they_were_written(tmp_path):
    labels = ["=1+1", "-5", "'tis", 'two\n"lines"', "@home"]
    numeric = ["1.23456789", "10", "2", "3", "4"]
    table = pd.DataFrame({"+name": labels, "zone": numeric, "x": [-1.23456789, np.nan, 2, 3, 4]})
    write_table(table, tmp_path / "table.csv")
    cube = SimpleNamespace(variables={"zone": SimpleNamespace(is_text=True)}, axes={})
    read = read_csv(tmp_path / "table.csv", cube)
    assert read.length == read.shown == 5
    assert [(column.name, column.kind, column.cells) for column in read.columns] == [
        ("+name", "label", labels),
        ("zone", "label", numeric),
        ("x", "number", ["−1.235", "", "2.000", "3.000", "4.000"]),
    ]


def test_a_heat_map_keeps_its_shades(tmp_path):
    red, green = np.meshgrid(np.arange(256), np.arange(256))
    pixels = np.dstack([red, green, (red + 3 * green) % 256]).astype(np.uint8)
    Image.fromarray(pixels).save(tmp_path / "map.png")
    embedded = Image.open(io.BytesIO(base64.b64decode(embed(tmp_path / "map.png").base64)))
    np.testing.assert_array_equal(embedded, pixels)


def test_paths_are_cut_to_what_tells_them_apart():
    files = ["/srv/ada lovelace/2010/kelp.csv", "/srv/ada lovelace/2020/kelp.csv", "maps/reef.tif"]
    cube = SimpleNamespace(input_digests=files, attributes={"model": "/srv/code/mine.py:grow"})
    shorten = PathShortener(Path("/data/ada/results"), [cube])
    assert [shorten(file) for file in files] == ["…/2010/kelp.csv", "…/2020/kelp.csv", "maps/reef.tif"]
    assert shorten("/srv/code/mine.py:grow") == "…/mine.py:grow"
    assert shorten("No such file: '/data/ada/x.csv'") == "No such file: '…/x.csv'"
    assert shorten("failure: /opt/my code/aid.py, line 5: x / 0") == "failure: …/aid.py, line 5: x / 0"
    assert shorten("kg/km/yr </b> /north/south") == "kg/km/yr </b> /north/south"


def test_a_long_study_opens_with_each_sweeps_first_new_finding():
    usual = "Profit rises by +14% (95% interval +12% to +17%), to 477,951. Held at phi 0.9."
    again = "Profit rises by +15% (95% interval +13% to +16%), to 481,968."
    other = "Profit rises by +30%, to 600,000."
    findings = [[usual, "B."], [again, "B.", "C."], [other, "D."], [usual], [], [], []]
    assert opening_findings(findings)[:5] == [[usual], ["C."], [other], [usual], []]
    assert opening_findings(findings[:2]) == findings[:2]


@pytest.mark.parametrize("name", ["a::b", "why?", "run #2"])
def test_the_loading_lines_open_a_sweep_whose_name_looks_like_a_url(tmp_path, monkeypatch, name):
    run_jobs({"sweeps": {name: {"model": "schaefer"}}}, tmp_path, until="summary")
    folder, names = SweepFolder.open(tmp_path / name, 1, True), {}
    monkeypatch.chdir(tmp_path)
    exec(loading_lines(folder, folder.cube, str), names)
    assert names["cube"].attrs["model"] == names["summary"].attrs["model"] == "schaefer"
