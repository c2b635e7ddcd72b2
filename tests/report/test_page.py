"""What the page says."""

import hashlib
import html
import json
import re
import shutil
import subprocess
import sys

import pytest
import xarray as xr

from fishsweep.report.page import render_report
from tests.report.awkward import HOME, LONG, SEA, SWEEPS, TOY, sections, words
from tests.support import ROOT


@pytest.fixture
def copy(results, tmp_path):
    return shutil.copytree(results, tmp_path / "results")


def receipt_of(folder, step):
    return json.loads((folder / f".made/{step}.json").read_text())


def test_failures_come_before_all_else_and_again_with_their_reasons(report):
    opening, _, toy, *_ = map(words, sections(report))
    assert opening.index(f"{TOY}: 8 of 24 points failed") < opening.index("Contents")
    assert "No point failed" not in opening
    assert "8 carry a warning" in opening
    assert "=1+1 666 not_finite an output is NaN or infinite" in toy
    assert "8 negative, 8 not_finite" in toy


def test_findings_notes_and_captions_are_those_of_the_receipts(report, results):
    opening, sea, *_ = map(words, sections(report))
    summary, figures = (receipt_of(results / SEA, step) for step in ("summary", "figures"))
    assert summary["findings"][0] in opening
    assert all(text in sea for text in summary["findings"] + summary["notes"])
    positions = [sea.index(f"{caption} figures/{stem}.png") for stem, caption in figures["captions"].items()]
    assert positions
    assert positions == sorted(positions)
    assert f"{HOME}: the replicates are all equal" in opening


def test_settings_and_provenance(report):
    _, sea, toy, sampled, long = map(words, sections(report))
    assert "survival: 0.84" in sea  # a default
    assert "a -1, 2, 666 first term (m)" in toy
    assert f"input …/offset.txt SHA-256 {hashlib.sha256(b'0.5').hexdigest()}" in toy
    assert "seed 3 replicates 2 points 100 computed and 0 reused" in long
    assert f"xarray {xr.__version__}" in toy
    assert "Sample (method: lhs, n: 8) a 1 to 2" in sampled
    assert "a 1, 2, 3, …, 50 (50 values)" in long


def test_a_long_table_is_cut_and_says_so(report):
    assert "Showing 12 of 100 rows: the first ones." in words(sections(report)[4])


def test_the_authors_folders_stay_private(report, results):
    assert str(results.parent) not in report
    assert "private notes" not in report


def test_the_lines_that_load_each_cube_run_as_shown(report, results, monkeypatch):
    monkeypatch.chdir(results)
    for name, section in zip(SWEEPS, sections(report)[1:], strict=True):
        names = {}
        exec(html.unescape(re.search(r"(?s)<pre><code>(.*?)</code>", section)[1]), names)
        assert json.loads(names["cube"].attrs["sweep"])["name"] == name
        assert "status_count" in names["summary"]
        if name == TOY:
            assert names["part"].values[:2].tolist() == [10 * -1 + 0.5, 10 * 2 + 0.5]


def test_a_study_without_claims_has_no_section_for_them(results):
    text = words(render_report(results, {LONG: True}, "", 1))
    assert "claims" not in text
    assert "1 sweep, 1 model and 100 points. No point failed." in text
    assert "Read this first" not in text


def test_unchecked_sweeps_are_marked_wherever_they_are_cited(copy):
    shutil.rmtree(copy / HOME)
    (copy / LONG / ".made/figures.json").unlink()
    page = render_report(copy, {SEA: False, HOME: False, LONG: False, TOY: True}, "", 1)
    opening, sea, absent, partial, checked = map(words, sections(page))
    assert f"may be from an earlier version of it: {SEA}, {LONG}." in opening
    assert f"{HOME}: There are no results." in opening
    assert f"{SEA} may be outdated: holds" in opening
    assert "may be from an earlier version" in sea
    assert "There are no results." in absent
    assert "The figures have not been drawn." in partial
    assert "tables/means.csv" in partial
    assert "did not check" not in checked


@pytest.mark.parametrize("file", ["cube.zarr/zarr.json", "tables/claims.csv", "tables/points.csv", "figures/*.png"])
def test_a_damaged_file_is_named_at_the_top(copy, file):
    damaged = next((copy / SEA).glob(file))
    damaged.write_bytes(b"\xff\x00 cut short")
    name = damaged.relative_to(copy / SEA).as_posix().removesuffix("/zarr.json")
    opening = words(sections(render_report(copy, {SEA: False}, "", 1))[0])
    assert f"{name} is missing or cannot be read." in opening


def test_files_of_the_users_own_are_not_included(copy):
    (copy / LONG / "tables/salaries.csv").write_text("name,pay\nAda,1\n")
    assert "salaries" not in render_report(copy, {LONG: True}, "", 1)


def test_results_of_the_first_release_are_reported():
    text = words(render_report(ROOT / "tests/formats/format_1/results", {"coast": False}, "", 1))
    assert "2 points of the model scale" in text
    assert "14 not tested" in text


def test_captions_come_from_the_index_if_the_receipt_has_none(copy):
    receipt = receipt_of(copy / SEA, "figures")
    captions = receipt.pop("captions")
    (copy / SEA / ".made/figures.json").write_text(json.dumps(receipt))
    text = words(render_report(copy, {SEA: False}, "", 1))
    assert all(caption in text for caption in captions.values())


def test_the_job_loads_no_numerical_library():
    code = "import sys, fishsweep.report.page; print({'numpy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
