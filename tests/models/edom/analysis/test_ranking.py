"""First places and regrets, on numbers worked by hand and on a real sample."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fishsweep
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.spatial.analysis.ranking import rank, summarise_ranking
from tests.support import cube_in, run_sweep, summary_in

NAMES = ["open", "small", "half"]
DIMS = ["effort_model", "effort_multiplier", "proposal"]
# Optimised effort ignores the multiplier. Under gravity, the second scenario is a tie and the third all losses.
VALUES = [[[100, 80, 50], [60, 60, 30], [-40, -20, -10]], [[200, 190, 150]] * 3]


@pytest.fixture(scope="module")
def cube(tmp_path_factory, coast):
    grid = {"effort_model": ["gravity", "optimised"], "effort_multiplier": [0.5, 1, 2], "proposal": NAMES}
    return cube_in(run_sweep(tmp_path_factory.mktemp("coast"), model="edom", grid=grid, fixed=coast | {"maps": False}))


@pytest.fixture(scope="module")
def worked(cube):
    """Today's value is 50 + 50."""
    return cube.assign(
        total_value=(DIMS, np.array(VALUES, float)),
        total_biomass=(DIMS, np.tile([10.0, 20, 40], (2, 3, 1))),
        value_today=xr.full_like(cube.value_today, 50),
    )


def test_shares_and_regrets_match_those_worked_by_hand(worked):
    ranking = rank(worked)
    value = ranking.sel(criterion="total value")
    assert value.ranked_under.values.tolist() == ["all", "gravity", "optimised"]
    assert value.scenarios_ranked.values.tolist() == [4, 3, 1]
    assert_allclose(value.first_share, [[3 / 4, 1 / 12, 1 / 6], [1 / 2, 1 / 6, 1 / 3], [1, 0, 0]])
    assert_allclose(value.mean_regret, [[5, 10, 115 / 3], [10, 10, 80 / 3], [0, 10, 50]])
    assert_allclose(value.worst_regret, [[30, 20, 50], [30, 20, 50], [0, 10, 50]])
    assert_allclose(value.mean_relative_regret, value.mean_regret / 100)
    assert_allclose(ranking.worst_relative_regret.sel(criterion="total biomass", ranked_under="all"), [0.75, 0.5, 0])


def test_the_finding_gives_the_trade(worked):
    (finding,) = summarise_ranking(worked).findings
    assert finding.startswith("Over 4 scenarios, 'open' comes first on total value most often (75%), and 'half' comes")
    assert "'half' gives up 38.3 currency/yr of value on average (38% of today's; 50% at worst)" in finding
    assert "'open' gives up 30 t of biomass on average (75% of the best; 75% at worst)" in finding
    assert "weighted equally" in finding


def test_a_scenario_in_which_one_proposal_failed_counts_for_none(worked):
    good = (worked.proposal != "half") | (worked.effort_model != "gravity") | (worked.effort_multiplier != 0.5)
    found = summarise_ranking(worked.where(good).assign(status=worked.status.where(good, NOT_CONVERGED)))
    value = found.data.sel(criterion="total value")
    assert value.scenarios_ranked.values.tolist() == [3, 2, 1]
    assert_allclose(value.first_share[:2], [[5 / 8, 1 / 8, 1 / 4], [1 / 4, 1 / 4, 1 / 2]])
    assert "1 of 6 scenarios" in found.notes[0]
    assert "under gravity effort, 'half' (50%); under optimised effort, 'open' (100%)" in found.findings[1]


def test_other_criteria_read_the_worst_stock_and_each_fleet(cube):
    ranking, gravity = rank(cube).sel(ranked_under="gravity"), cube.sel(effort_model="gravity")
    scores = {"worst-off stock": gravity.depletion.values.min(axis=-1), "value to sport": gravity.value.values[..., 0]}
    for name, score in scores.items():
        assert_allclose(ranking.mean_regret.sel(criterion=name), (score.max(axis=1)[:, None] - score).mean(axis=0))


def test_open_access_is_a_tie_on_value_whatever_the_solver_leaves(tmp_path, coast):
    fixed = coast | {"effort_model": "open_access"}
    found = summarise_ranking(cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": NAMES}, fixed=fixed)))
    assert_allclose(found.data.first_share.sel(criterion="total value"), [[1 / 3] * 3])
    assert "open access" in found.notes[0]


def test_replicates_are_scenarios_for_present_value_alone(tmp_path, coast):
    fixed = coast | {"years": 8, "recruitment_noise": 0.8}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": NAMES}, fixed=fixed, replicates=3))
    ranking = rank(cube).sel(criterion=["total value", "net present value"], ranked_under="all")
    present = cube.net_present_value.values.sum(axis=-1)
    assert ranking.scenarios_ranked.values.tolist() == [1, 3]
    assert_allclose(ranking.worst_regret[1], (present.max(axis=0) - present).max(axis=1))


def test_a_sobol_sample_is_ranked_on_its_independent_rows(tmp_path, coast, table, draw):
    ranges = {"effort_multiplier": [0.2, 2], "stocks.cabezon.larval_km": [5, 50]}
    sweep = {"grid": {"proposal": NAMES}, "sample": {"n": 2, "ranges": ranges}, "fixed": coast}
    folder = run_sweep(tmp_path, "summary", model="edom", **sweep)
    cube, ranking = cube_in(folder), summary_in(folder).sel(criterion="total value", ranked_under="all")
    rows = [{name: cube[name].values[row] for name in ranges} for row in (0, 3, 4, 7)]
    values = pd.DataFrame(
        [fishsweep.evaluate("edom", **coast, **row, proposal=name).total_value.item() for name in NAMES] for row in rows
    )
    assert ranking.scenarios_ranked == 4
    assert_allclose(ranking.mean_regret, values.rsub(values.max(axis=1), axis=0).mean())
    assert_allclose(table(folder, "ranking").mean_regret[:3], ranking.mean_regret)
    assert_allclose(table(folder, "proposals")["effort_multiplier"], np.tile(cube.effort_multiplier, 3))
    assert cube["stocks.cabezon.larval_km"].units == "km"
    drawings, left_out = draw(cube)
    assert list(drawings) == ["ranking"]
    assert "a sample has many" in left_out["scorecard"]
    bars = drawings["ranking"].figure.axes[0].patches
    assert_allclose([bar.get_width() for bar in bars], [(values.idxmax(axis=1) == at).mean() for at in range(3)])
