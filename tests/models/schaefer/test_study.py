"""The model in studies: its inputs, keys, summaries, claims and figures."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fishsweep
from fishsweep.errors import InputError
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.models.schaefer import figures
from fishsweep.models.schaefer.analysis import summary
from fishsweep.models.schaefer.parameters import SchaeferAnalysis
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import themed
from tests.models.studies import claims_in, default_grids
from tests.support import cube_in, run_jobs, run_sweep, summary_in

BY_AREA = {"msy_by_area", "rates_by_area", "well_mixed_limit"}
FINE_AREAS = {"start": 0.01, "stop": 0.99, "step": 0.01}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    run_jobs(default_grids("schaefer"), folder, until="summary")
    return folder


def rows(claims, words):
    return claims[claims.claim.str.contains(words, regex=False)]


def drawings(cube):
    with themed():
        items = list(figures.draw(cube, xr.Dataset(), SchaeferAnalysis()))
        drawn = {item.name: item for item in items if isinstance(item, Drawing)}
        for item in drawn.values():
            item.figure.draw_without_rendering()
    assert len(items) == 5
    return drawn


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"areas": [0.5, 0.5]}, "needs 'capacities'"),
        ({"areas": [0.5, 0.5], "capacities": [1, 2, 3]}, "2 values, but 'capacities' has 3"),
        ({"areas": [2, 3], "capacities": [1, 2]}, "sum to 5"),
        ({"areas": [1e308, 1e308], "capacities": [1, 2]}, "sum to inf"),
        ({"areas": [0, 1], "capacities": [1, 2]}, "out of range"),
        ({"capacities": [1, 0]}, "out of range"),
        ({"capacities": [1, 1e10]}, "ratio of at most"),
        ({"area_fraction": 1}, "out of range"),
        ({"exchange_rate": -1}, "out of range"),
        ({"max_harvest_rate": 0}, "out of range"),
    ],
)
def test_bad_input_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        fishsweep.evaluate("schaefer", **parameters)


def test_a_two_patch_parameter_beside_the_lists_is_reported_as_unused():
    assert "'k_ratio' has no effect" in fishsweep.evaluate("schaefer", capacities=[1, 2, 3], k_ratio=5).notes


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"area_fraction": 0.25}, {"areas": [0.25, 0.75], "capacities": [10, 100]}),
        ({"capacities": [1, 2, 3]}, {"capacities": [1, 2, 3], "areas": [1 / 3] * 3, "k_ratio": 4}),
    ],
)
def test_a_point_spelt_two_ways_is_computed_once(tmp_path, one, other):
    first = cube_in(run_sweep(tmp_path, model="schaefer", fixed=one))
    second = cube_in(run_sweep(tmp_path, model="schaefer", fixed=other))
    assert (first.points_computed, second.points_computed) == (1, 0)


def test_evaluate_equals_the_cell_of_a_cube(results):
    cell = {"k_ratio": 10, "exchange_rate": 10, "growth_rate": 5, "area_fraction": 0.3}
    assert cube_in(results / "schaefer").sel(cell, drop=True).equals(fishsweep.evaluate("schaefer", **cell))


def test_the_default_study_tests_every_claim_and_shows_which_fail(results):
    claims = pd.concat(claims_in(results / name) for name in default_grids("schaefer")["sweeps"])
    tested = claims[claims.verdict != "not tested"]
    assert set(tested.claim) == set(claims.claim)
    doubted = tested[tested.verdict != "holds"]
    reasons = ("2.85", "fairly well", "depend on r", "loss grows", "becomes the source")
    assert [len(rows(doubted, words)) for words in reasons] == [1, 1, 1, 1, 2]
    assert len(doubted) == doubted.note.count() == 6
    for words, value in (("2.85", 2.83349), ("2.63", 2.63175), ("depend on r", 0.927 - 0.382)):
        assert rows(tested, words).value.item() == pytest.approx(value, abs=5e-4)
    assert_allclose(rows(tested, "Eq. 4 fits").value, [0.0013, 0.00011, 0.0129, 0.0011, 0.102, 0.0104], rtol=0.03)


def test_the_largest_overestimates_of_fig_2(results):
    worst = summary_in(results / "schaefer").sel(growth_rate=1, exchange_rate=[1, 10], k_ratio=[2, 10])
    assert_allclose(worst.uniform_overestimate.max("area_fraction"), [[1.05459, 1.11335], [1.75491, 2.83349]], 1e-5)
    assert_allclose(worst.global_overestimate.max("area_fraction"), [[1, 1.08392], [1.12190, 2.63175]], 1e-5)
    assert_allclose(worst.well_mixed_overestimate.sel(k_ratio=10).max(), 3.025)
    assert worst.cap_binds.sel(k_ratio=10, exchange_rate=10, area_fraction=[0.08, 0.1]).values.tolist() == [1, 0]


def test_the_map_marks_where_half_capacity_is_within_reach(results):
    found = summary_in(results / "schaefer_map")
    k, m = found.k_ratio, found.exchange_rate
    poor_rate, rich_rate = 0.5 + m * (k - 1) / 2, 0.5 + m * (1 / k - 1) / 2
    margin = np.minimum(20 - poor_rate, rich_rate)
    assert ((found.recovers_conventional == (margin >= 0)) | (abs(margin) < 1e-4)).all()
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in found.data_vars.values())


@pytest.mark.parametrize(
    ("sweep", "reason"),
    [
        ({"grid": {"area_fraction": [0.1, 0.5, 0.9]}}, "steps no larger"),
        ({"grid": {"area_fraction": FINE_AREAS}, "fixed": {"growth_rate": 2}}, "lacks growth_rate 1"),
        ({"grid": {"area_fraction": FINE_AREAS, "max_harvest_rate": [1, 2]}}, "lacks max_harvest_rate 20"),
        ({"grid": {"area_fraction": FINE_AREAS}, "fixed": {"capacities": [1, 2, 3]}}, "'capacities' gives others"),
    ],
)
def test_a_claim_is_not_tested_away_from_the_papers_settings(tmp_path, sweep, reason):
    claim = rows(claims_in(run_sweep(tmp_path, "summary", model="schaefer", **sweep)), "2.63")
    assert claim.verdict.item() == "not tested"
    assert reason in claim.note.item()


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({}, set()),
        ({"grid": {"area_fraction": [0.5], "exchange_rate": [0, 1]}, "replicates": 2}, set()),
        ({"grid": {"area_fraction": [0.2, 0.3], "capacity": [1, 2]}, "fixed": {"k_ratio": 1}}, BY_AREA),
        ({"grid": {"growth_rate": [1, 2], "k_ratio": [0.5, 1]}}, {"msy_by_exchange", "overestimate_map"}),
        ({"grid": {"growth_rate": [1, 2], "k_ratio": [2, 3]}, "fixed": {"exchange_rate": 0}}, set()),
        (
            {"grid": {"exchange_rate": [0, 1, 9], "k_ratio": [2, 3]}, "fixed": {"capacities": list(range(1, 30))}},
            {"msy_by_exchange"},
        ),
        (
            {"grid": {"exchange_rate": [0, 1, 2, 3, 1e6], "k_ratio": [0.1, 1, 3, 1e4], "area_fraction": [0.1, 0.9]}},
            {*BY_AREA, "msy_by_exchange", "overestimate_map"},
        ),
    ],
)
@pytest.mark.slow
def test_any_grid_gets_a_summary_and_the_figures_that_it_supports(tmp_path, sweep, expected):
    folder = run_sweep(tmp_path, "summary", model="schaefer", **sweep)
    assert (summary_in(folder).uniform_overestimate >= 1).all()
    assert set(drawings(xr.open_zarr(folder / "cube.zarr"))) == expected


@pytest.mark.parametrize("failed_below", [0.3, 1])
@pytest.mark.slow
def test_failed_points_are_gaps_and_never_evidence(tmp_path, failed_below):
    grid = {"k_ratio": [2, 10], "exchange_rate": [1, 10], "area_fraction": FINE_AREAS}
    cube = cube_in(run_sweep(tmp_path, model="schaefer", grid=grid))
    good = cube.area_fraction > failed_below
    cube = cube.where(good).assign(status=cube.status.where(good, NOT_CONVERGED))
    found = summary.summarise(cube, SchaeferAnalysis())
    assert (found.data.to_dataarray().notnull() == good).all()
    assert rows(found.tables["claims"], "2.63").note.item() == "a point that it needs has failed"
    assert "failed points" in drawings(cube)["msy_by_area"].caption


def test_a_figure_says_when_the_cap_and_not_exchange_is_to_blame(tmp_path):
    folder = run_sweep(tmp_path, model="schaefer", grid={"growth_rate": [1, 100]})
    assert "cap is below r/2" in drawings(cube_in(folder))["msy_by_exchange"].caption


def test_a_huge_cube_is_summarised_without_copying_it(results, monkeypatch):
    monkeypatch.setattr(summary, "_MOST_POINTS", 100)
    found = summary.summarise(xr.open_zarr(results / "schaefer_patches" / "cube.zarr"), SchaeferAnalysis())
    assert not found.data
    assert any("left out the overestimates" in note for note in found.notes)


def test_the_figures_option_draws_the_papers_curves(results):
    cube, options = cube_in(results / "schaefer"), SchaeferAnalysis(figures="msy_by_area")
    with themed():
        (drawing,) = figures.draw(cube, xr.Dataset(), options)
    curves = [line.get_ydata() for line in drawing.figure.axes[0].lines if len(line.get_ydata()) > 1]
    assert_allclose([1 / min(curve) for curve in curves], [1.75491, 2.83349, 1.05459, 1.11335], rtol=1e-5)
