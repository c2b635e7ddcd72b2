import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fishsweep import evaluate
from fishsweep.models.registry import find_model
from tests.reference import scale as reference
from tests.support import cube_in, plan_of, run_sweep, summary_in

SCALES = [128, 64, 32, 16, 8, 4, 2, 1]
COAST = [0, 2, 3, 0, 0.4, 0.2, 1, 4, 0, 0.3, 0.1, 2]
STOCK = {"dispersal_km": 3}


@pytest.mark.parametrize("kind", ["proportional", "additive"])
@pytest.mark.parametrize("error_km", [0, 7.5])
def test_the_map_is_the_unchanged_coast_with_errors_of_its_own_stream(error_km, kind):
    survey = {"survey_error": 0.8, "survey_error_km": error_km, "survey_error_kind": kind}
    point = evaluate("scale", **survey, patches=40, seed=3, replicate=7)
    habitat = reference.random_coast(3, 7, 0.9, 40)
    np.testing.assert_array_equal(point.habitat_quality, habitat)
    np.testing.assert_allclose(point.surveyed_quality, reference.surveyed_coast(3, 7, habitat, 0.8, error_km, kind))
    assert point.surveyed_quality[habitat == 0].any() == (kind == "additive")


@pytest.mark.parametrize("habitat", [[0, 0], [5]])
def test_a_map_that_shows_no_habitat_closes_the_coast(habitat):
    survey = {"survey_error": 10, "survey_error_kind": "additive", "dispersal_km": 0.1}
    points = [evaluate("scale", habitat=habitat, **survey, replicate=replicate) for replicate in range(6)]
    blank = [point for point in points if not point.surveyed_quality.any()]
    assert blank
    assert all(point.profit == point.planned_profit == point.effort.max() == 0 for point in blank)
    assert all((point.biomass > 0) == any(habitat) for point in blank)


def test_errors_are_unbiased_and_have_the_size_and_correlation_asked_for():
    survey = {"survey_error": 0.5, "survey_error_km": 4}
    errors = evaluate("scale", habitat=[1] * 50_000, scale_km=50_000, **survey).surveyed_quality.values
    np.testing.assert_allclose([errors.mean(), errors.std()], [1, 0.5], atol=0.02)
    np.testing.assert_allclose(np.corrcoef(np.log([errors[4:], errors[:-4]]))[0, 1], np.exp(-1), atol=0.03)


@pytest.mark.parametrize("boundaries", ["equal", "optimised"])
@pytest.mark.parametrize("replicate", range(3))
def test_the_plan_is_the_best_on_the_map_and_is_scored_on_the_truth(boundaries, replicate):
    search = {"scale_km": 4, "max_effort": 0.4, "boundaries": boundaries}
    point = evaluate("scale", habitat=COAST, survey_error=1.5, replicate=replicate, **search, **STOCK)
    surveyed, efforts = reference.surveyed_coast(0, replicate, np.array(COAST), 1.5), [0.1, 0.2, 0.3, 0.4]
    if boundaries == "equal":
        best = reference.best_profit(surveyed, "FE", 4, efforts, **STOCK)
    else:
        best = reference.best_unequal_profits(surveyed, 3, efforts, **STOCK)["FE"][-1]
    promised = reference.equilibrium(surveyed, point.effort, **STOCK)["profit"]
    np.testing.assert_allclose([point.planned_profit, promised], best, rtol=1e-7)
    for name, expected in reference.equilibrium(COAST, point.effort, **STOCK).items():
        np.testing.assert_allclose(point[name], expected, rtol=1e-7)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Fishing is so dear that a poor map loses money on many coasts."""
    grid = {"survey_error": [0, 0.5, 3], "scale_km": SCALES}
    analysis = {"subdivision_cost": 300, "subdivision_exponent": 1, "figures": "survey_value"}
    sweep = {"grid": grid, "fixed": {"cost": 9000}, "replicates": 30, "analysis": analysis}
    return run_sweep(tmp_path_factory.mktemp("survey"), "figures", model="scale", **sweep)


def test_no_error_is_the_very_point_of_a_study_that_names_none(folder):
    plain = {"model": "scale", "grid": {"scale_km": SCALES}, "fixed": {"cost": 9000}, "replicates": 30}
    assert plan_of({"sweeps": {"plain": plain}}, folder.parent).sweeps[0].to_compute == 0
    point = evaluate("scale", cost=9000, scale_km=4, replicate=5)
    assert point.equals(cube_in(folder)[list(point)].sel(survey_error=0, scale_km=4, replicate=5, drop=True))


def test_scenarios_share_their_errors_and_a_point_alone_equals_its_cell(folder):
    cube = cube_in(folder).sel(scale_km=8, replicate=2, drop=True)
    logs = np.log(cube.surveyed_quality / cube.habitat_quality).sel(survey_error=[0.5, 3]).dropna("patch")
    np.testing.assert_allclose(np.corrcoef(logs), 1)
    point = evaluate("scale", cost=9000, scale_km=8, survey_error=3, replicate=2)
    assert point.equals(cube.sel(survey_error=3, drop=True))


@pytest.mark.parametrize("cost", [0, 300])
def test_the_best_scale_and_the_value_of_a_survey_count_every_coast(folder, cost):
    cube = cube_in(folder)
    assert (cube.profit < 0).any()
    net = (cube.profit - cost * cube.management_units).values
    best = net.mean(-1).argmax(-1)
    worth = net[0, best[0]] - net[2, best[2]]
    table = pd.read_csv(folder / "tables/survey_value.csv").query("survey_subdivision_cost == @cost")
    np.testing.assert_array_equal(table.survey_best_scale_km, cube.scale_km[best])
    assert table.eval("survey_best_scale_low <= survey_best_scale_km <= survey_best_scale_high").all()
    expected = [worth.mean(), *stats.ttest_1samp(worth, 0).confidence_interval()]
    np.testing.assert_allclose(table.iloc[2][["survey_value_mean", "survey_value_low", "survey_value_high"]], expected)
    model = find_model("scale")
    finding = model.load("summary").summarise(cube, model.analysis(subdivision_cost=300)).findings[0]
    assert f"{worth.mean():,.0f} currency/yr (95% interval {expected[1]:,.0f} to" in finding
    assert (folder / "figures/survey_value.png").exists()


def test_the_papers_claims_are_tested_on_an_exact_map_only(folder):
    claims = pd.read_csv(folder / "tables/claims.csv").query("claim.str.contains('diminishing')")
    assert (claims.verdict == "not tested").tolist() == [False, True, True]
    assert claims.note[1:].str.contains("knows the habitat").all()
    assert all({"units", "long_name"} <= each.attrs.keys() for each in summary_in(folder).variables.values())


def test_a_given_coast_is_surveyed_anew_in_each_replicate_and_its_figures_say_so(tmp_path):
    grid = {"boundaries": ["equal", "optimised"], "survey_error": [0, 1], "scale_km": [3, 12]}
    sweep = {"grid": grid, "fixed": {"habitat": COAST, **STOCK}, "replicates": 4}
    folder = run_sweep(tmp_path, "figures", model="scale", analysis={"figures": "sensitivity"}, **sweep)
    cube = cube_in(folder)
    assert (cube.habitat_quality == np.array(COAST)).all()
    assert np.unique(cube.planned_profit.sel(survey_error=1, scale_km=3, boundaries="equal")).size == 4
    assert (cube.profit <= cube.profit.sel(survey_error=0)).all()
    assert "surveys kept of 4" in " ".join((folder / "figures/README.txt").read_text().split())
    assert {"matching_units.csv", "survey_value.csv"} <= {file.name for file in (folder / "tables").iterdir()}


def test_each_kind_of_error_gets_a_finding(tmp_path):
    grid = {"survey_error_kind": ["additive", "proportional"], "survey_error": [0, 2], "scale_km": [1, 12]}
    cube = cube_in(run_sweep(tmp_path, model="scale", grid=grid, fixed={"habitat": COAST, **STOCK}, replicates=3))
    model = find_model("scale")
    findings = model.load("summary").summarise(cube, model.analysis()).findings
    best = cube.profit.mean("replicate").max("scale_km")
    for finding, kind in zip(findings, ["proportional", "additive"], strict=False):
        exact, poor = best.sel(survey_error_kind=kind).values
        assert f"cuts the error back is worth {exact - poor:,.0f} currency/yr" in finding
        assert f"survey_error_kind {kind}" in finding
    assert findings[2].startswith("Managing in units of 1 km")
    assert "means of" not in findings[2]  # the replicates of an exact map of one coast are all alike
    one = model.load("summary").summarise(cube.isel(replicate=[0]), model.analysis()).findings
    assert "rests on one random map" in one[0]
    assert "rests on one random map" not in findings[0]


def test_a_sample_may_range_over_the_error_from_none(tmp_path):
    sample = {"method": "morris", "n": 4, "ranges": {"survey_error": [0, 2], "cost": [1000, 3000]}}
    fixed = {"habitat": COAST, **STOCK}
    cube = cube_in(run_sweep(tmp_path, "summary", model="scale", sample=sample, fixed=fixed, replicates=2))
    assert cube.survey_error.min() == 0
    for row in (cube.survey_error.argmin("sample"), cube.survey_error.argmax("sample")):
        cell = cube.isel(sample=row, replicate=1)
        point = evaluate("scale", **fixed, survey_error=float(cell.survey_error), cost=float(cell.cost), replicate=1)
        assert point.profit == cell.profit


def test_a_given_plan_needs_no_map():
    point = evaluate("scale", habitat=COAST, fixed_effort=[0.1] * 12, survey_error=1, boundaries="optimised")
    assert point.equals(evaluate("scale", habitat=COAST, fixed_effort=[0.1] * 12))
    assert "'survey_error' has no effect" in point.notes
