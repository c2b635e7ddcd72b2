import numpy as np
import pandas as pd
import pytest

from tests.support import cube_in, default_study, run_jobs, run_sweep, summary_in

SCALES = [128, 64, 32, 16, 8, 4, 2, 1]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    study, output = default_study("scale"), tmp_path_factory.mktemp("paper")
    study["sweeps"] = {name: study["sweeps"][name] for name in ("scale", "scale_sensitivity")}
    run_jobs(study, output, until="summary")
    return output


@pytest.fixture(scope="module")
def costly(tmp_path_factory):
    """Fishing is so dear that many coasts are dropped."""
    sweep = {"grid": {"cost": [12000, 1e7], "scale_km": SCALES}, "replicates": 60}
    analysis = {"subdivision_cost": [900, 0, 1e9], "subdivision_exponent": 1.2}
    return run_sweep(tmp_path_factory.mktemp("costly"), "summary", model="scale", analysis=analysis, **sweep)


# An independent implementation's means over 400 other coasts.
@pytest.mark.parametrize(
    ("species", "phi", "name", "expected"),
    [
        ("cabezon", 0.9, "relative_profit", 1.14),
        ("cabezon", 0, "relative_profit", 1.37),
        ("red_abalone", 0.9, "relative_profit", 1.25),
        ("red_abalone", 0, "relative_profit", 1.68),
        ("cabezon", 0.9, "relative_biomass", 0.892),
        ("cabezon", 0.9, "kept_reserve_fraction", 0.042),
        ("red_abalone", 0.9, "kept_mean_effort", 0.249),
    ],
)
def test_the_papers_design_gives_the_known_curves(paper, species, phi, name, expected):
    finest = summary_in(paper / "scale").sel(species=species, phi=phi, strategy="FE", scale_km=1)
    assert finest[f"{name}_low"] < expected < finest[f"{name}_high"]


def test_the_robust_claims_hold_and_the_wrong_one_fails(paper):
    claims = pd.read_csv(paper / "scale/tables/claims.csv")
    verdicts = claims.groupby("claim").verdict.agg(set)
    for claim in ("diminishing", "near linear", "biomass falls", "more reserve", "higher effort", "vanish sooner"):
        assert verdicts.filter(like=claim).item() == {"holds"}
    assert verdicts.filter(like="no power-law").item() == {"fails"}
    assert claims.caveat.str.contains("fitted").all()
    assert "fitted" in summary_in(paper / "scale").claim_verdict.comment
    sensitivity = pd.read_csv(paper / "scale_sensitivity/tables/claims.csv")
    assert sensitivity[sensitivity.claim.str.contains("survives")].verdict.item() == "holds"


def test_a_claims_value_comes_from_the_cube(paper):
    profit = cube_in(paper / "scale").profit.sel(species="red_abalone", phi=0.9, strategy="FE")
    curve = profit.where(profit.sel(scale_km=128) > 0).mean("replicate").sel(scale_km=[128, 8, 1]).values
    claims = pd.read_csv(paper / "scale/tables/claims.csv").query("species == 'red_abalone'")
    assert claims.value.iloc[0] == pytest.approx((curve[1] - curve[0]) / (curve[2] - curve[0]))


def test_curves_are_ratios_of_means_over_the_coasts_that_pay(costly):
    cube, summary = cube_in(costly).sel(cost=12000), summary_in(costly).sel(cost=12000)
    profit = cube.profit.values
    kept = profit[-1] > 0
    assert 5 < kept.sum() < 55
    assert (summary.coasts_kept, summary.coasts_unprofitable) == (kept.sum(), 60 - kept.sum())
    np.testing.assert_allclose(summary.relative_profit_mean, profit[:, kept].mean(1) / profit[-1, kept].mean())
    np.testing.assert_allclose(summary.kept_biomass_mean, cube.biomass.values[:, kept].mean(1))
    np.testing.assert_allclose(summary.profit_mean, profit.mean(1))
    first = kept & (np.arange(60) < 25)
    expected = profit[:, first].mean(1) / profit[-1, first].mean()
    np.testing.assert_allclose(summary.relative_profit_by_trials.sel(trials=25), expected)
    second_set = kept & (np.arange(60) // 12 == 1)
    expected = cube.reserve_fraction.values[:, second_set].mean(1)
    np.testing.assert_allclose(summary.reserve_fraction_by_set.sel(trial_set=12), expected)


def test_the_best_scale_maximises_profit_less_its_cost(costly):
    profit = cube_in(costly).profit.sel(cost=12000)
    benefit = profit.values[:, profit.values[-1] > 0].mean(1) - 900 * (128 / profit.scale_km.values) ** 1.2
    summary = summary_in(costly).sel(cost=12000, subdivision_exponent=1.2)
    np.testing.assert_array_equal(summary.subdivision_cost, [0, 900, 1e9])
    np.testing.assert_allclose(summary.net_benefit.sel(cost_level=1), benefit)
    np.testing.assert_array_equal(summary.best_scale_km, [1, profit.scale_km[benefit.argmax()], 128])


def test_a_scenario_where_nothing_pays_has_no_ratios_and_no_verdicts(costly):
    summary = summary_in(costly).sel(cost=1e7)
    assert summary.coasts_kept == 0
    assert summary.relative_profit_mean.isnull().all()
    assert (summary.kept_profit_mean == 0).all()
    assert (summary.best_scale_km == 128).all()
    assert (summary.claim_verdict == "not tested").all()


def test_every_summary_variable_is_described(costly):
    for variable in summary_in(costly).variables.values():
        assert {"units", "long_name"} <= variable.attrs.keys()


def test_an_effort_grid_too_coarse_or_too_low_is_pointed_out(tmp_path):
    slow = {"natural_mortality": 0.044, "max_age": 100, "maturity_age": 20, "settler_survival": 1e-4, "cost": 0}
    grid = {"effort_step": [0.01, 0.1], "scale_km": [4, 128]}
    study = {"sweeps": {"slow": {"model": "scale", "grid": grid, "fixed": slow | {"max_effort": 0.1}}}}
    notes = " ".join(run_jobs(study, tmp_path, "summary").products(0).receipt("summary").notes)
    assert summary_in(tmp_path / "slow").effort_step_binds.values.tolist() == [False, True]
    assert "in 1 of 2 scenarios" in notes
    assert "reaches max_effort" in notes


def test_profiles_rescaled_to_one_mean_are_pointed_out(tmp_path):
    (tmp_path / "kelp.csv").write_text("km,before,after\n0,50,5\n1,150,15\n")
    sweeps = {
        key: {
            "model": "scale",
            "grid": {"habitat.column": ["before", "after"]},
            "fixed": {"habitat": {"file": tmp_path / "kelp.csv", key: value}, "dispersal_km": 1},
        }
        for key, value in {"mean": 1, "divide_by": 100}.items()
    }
    plan = run_jobs({"sweeps": sweeps}, tmp_path / "results", "summary")
    assert ["same amount" in " ".join(plan.products(n).receipt("summary").notes) for n in (0, 1)] == [True, False]
    np.testing.assert_allclose(cube_in(tmp_path / "results/divide_by").habitat_quality, [[0.5, 1.5], [0.05, 0.15]])
