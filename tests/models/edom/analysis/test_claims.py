"""The paper's claims: what the default study can test, and how each is measured."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fishsweep
from fishsweep.models.edom.analysis.claims import CLAIMS
from fishsweep.models.edom.analysis.summary import summarise
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.spatial.analysis.comparison import moved_share
from tests.models.studies import default_grids
from tests.support import cube_in, run_jobs, run_sweep

PROPOSALS = {"proposal": ["open", "small", "half"]}
LEVELS = [0.1, 0.4, 0.5, 0.6, 0.7, 2]


def claims_of(cube):
    return summarise(cube, EdomAnalysis()).tables["claims"]


def claim(cube, words):
    claims = claims_of(cube)
    (found,) = claims[claims.claim.str.contains(words, regex=False)].itertuples()
    return found


@pytest.mark.slow
def test_the_default_study_tests_every_claim(tmp_path):
    study = default_grids("edom")
    # Coarser cells and two replicates keep it quick.
    sweeps = {
        name: sweep | {"fixed": sweep["fixed"] | {"cell_km": 12}} | ({"replicates": 2} if "replicates" in sweep else {})
        for name, sweep in study["sweeps"].items()
        if name != "edom_design"  # the paper designs nothing
    }
    run_jobs(study | {"sweeps": sweeps}, tmp_path, until="cube")
    claims = pd.concat(claims_of(cube_in(tmp_path / name)) for name in sweeps)
    tested = claims[claims.verdict != "not tested"]
    assert set(tested.claim) == {each.text for each in CLAIMS}
    assert claims.caveat.str.contains("qualitative").all()
    assert set(tested[tested.claim.str.contains("Eq. 9|under (?:low|high|optimised) effort")].verdict) == {"holds"}


@pytest.fixture(scope="module")
def cube(tmp_path_factory, coast):
    grid = PROPOSALS | {"effort_model": ["fixed", "gravity", "optimised"], "effort_multiplier": LEVELS}
    return cube_in(run_sweep(tmp_path_factory.mktemp("coast"), model="edom", grid=grid, fixed=coast))


def test_losses_are_those_of_points_computed_alone(cube, coast):
    def value(proposal, model, level=1):
        point = fishsweep.evaluate("edom", **coast, proposal=proposal, effort_model=model, effort_multiplier=level)
        return point.total_value.item()

    best = max(value("open", "gravity", level) for level in LEVELS[1:-1])
    assert_allclose(
        claim(cube, "costs half").value, 1 - value("half", "fixed", 0.1) / value("open", "fixed", 0.1), 1e-6
    )
    assert_allclose(claim(cube, "costs 20%").value, 1 - value("half", "optimised") / value("open", "optimised"), 1e-6)
    assert_allclose(claim(cube, "5 to 10%").value, value("open", "optimised") / best - 1)

    failed = cube.assign(total_value=cube.total_value.where((cube.proposal != "half") | (cube.effort_model != "fixed")))
    assert claim(failed, "costs half").note == "a point that it needs has failed"
    assert claim(cube.assign(mortality_inflation=1.001 * cube.mortality_inflation), "Eq. 9").verdict == "fails"


def test_the_moved_share_ignores_the_total():
    one, other = (xr.DataArray([row], dims=["y", "x"]) for row in ([1, 1, np.nan, 2], [30, 0, np.nan, 10]))
    assert moved_share(one, other) == 0.5
    assert moved_share(one, 7 * one) == 0
    assert moved_share(one, 0 * one).isnull()


def test_c_star_does_not_move_fish_where_every_cell_has_the_same_habitat(tmp_path, coast):
    fixed = coast | {"habitat": [0.3] * 12, "proposal": "half"}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"larval_concentration": [0, 1]}, fixed=fixed))
    found = claim(cube, "c*")
    assert (found.verdict, found.value) == ("fails", pytest.approx(0, abs=1e-7))


@pytest.mark.parametrize(
    ("part", "words", "reason"),
    [
        ({"proposal": ["small", "half"]}, "under low effort", "no proposal that closes nothing"),
        ({"effort_multiplier": [0.7, 2]}, "under high effort", "on both sides"),
        ({"effort_multiplier": LEVELS[1:]}, "under low effort", "lacks gravity effort near"),
        ({"effort_multiplier": [0.1, 0.5, 2]}, "5 to 10%", "over 1.5 times apart"),
        ({"proposal": ["open", "small"]}, "costs 20%", "40% to 60%"),
        ({"effort_model": ["fixed"]}, "Eq. 9", "needs gravity"),
    ],
)
def test_a_grid_that_cannot_test_a_claim_says_why(cube, part, words, reason):
    found = claim(cube.sel(part), words)
    assert found.verdict == "not tested"
    assert reason in found.note


def test_a_claim_is_not_tested_on_stocks_unlike_those_it_concerns(tmp_path, coast):
    axes = {"compensation": [3, 4], "growth_intercept": [0.5, 2], "max_harvest_rate": [0.02, 1]}
    grid = {f"stocks.lingcod.{key}": values for key, values in axes.items()}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid=grid, fixed=coast | {"proposal": "open"}))
    assert "factor of 4" in claim(cube, "to compensation").note
    assert "5 or more" in claim(cube, "to growth").note
    assert "home range" in claim(cube, "sedentary").note
