"""The default study against the paper, and the reasons given when a claim cannot be tested."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fishsweep.models.herring.analysis.best_rates import msy
from tests.models.studies import claims_in, default_grids
from tests.support import cube_in, run_jobs, run_sweep, summary_in

NOT_REPRODUCED = {
    "Table 2, F = 0.23 as labelled: GWOFF sites lost",
    "Discussion: GWOFF sites lost at F = 0.18",
    "local: gain over the homogeneous catch",
    "local: best site's catch over its ring's mean",
    "GWOFF: a steady state is reached in 100 years",
    "Fig. 5, DIFF: the catch at the homogeneous best rate falls with sigma",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    output = tmp_path_factory.mktemp("default")
    run_jobs(default_grids("herring"), output, until="summary")
    return output


@pytest.fixture(scope="module")
def claims(results):
    return pd.concat(claims_in(results / name) for name in default_grids("herring")["sweeps"])


@pytest.mark.slow
def test_the_default_study_tests_every_claim(claims):
    assert set(claims.claim[claims.verdict != "not tested"]) == set(claims.claim)


@pytest.mark.slow
def test_only_the_known_claims_fail_and_each_says_why(claims):
    failed = claims[claims.verdict == "fails"]
    assert set(failed.claim) == NOT_REPRODUCED
    assert failed.note.notna().all()
    assert claims.claim[claims.verdict == "mostly"].str.endswith(("sites lost", "lost at F = 0.3")).all()


@pytest.mark.parametrize(
    ("claim", "exact", "tolerance"),
    [
        ("homogeneous: best rate", 0.23333529, 1e-4),
        ("homogeneous: best catch", 15.327120, 1e-3),
        ("homogeneous: rate of collapse", 0.7 / 1.7, 1e-7),
        ("homogeneous: lowest rate with 2/3 of the best catch", 0.1045, 3e-4),
        ("homogeneous: highest rate with 2/3 of the best catch", 0.3431, 3e-4),
    ],
)
@pytest.mark.slow
def test_homogeneous_numbers_read_from_the_cube_match_the_closed_forms(claims, claim, exact, tolerance):
    assert_allclose(claims.value[claims.claim == claim].dropna().item(), exact, atol=tolerance)


@pytest.mark.parametrize(("sigma", "gain"), [(0.25, 1.0067714), (0.5, 1.0271779), (0.75, 1.0614766), (1, 1.1100362)])
@pytest.mark.slow
def test_the_local_catch_matches_its_expectation_by_quadrature(results, sigma, gain):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    expected = weights @ msy(sigma * nodes - np.log(np.sinh(sigma) / sigma), 0.7, 0.01) / 2
    assert_allclose(expected / 15.327120, gain, rtol=1e-7)
    local = summary_in(results / "herring_local").sel(management="local", discount_factor=1, sigma=sigma)
    assert (local.catch_unconstrained_low < expected).all()
    assert (expected < local.catch_unconstrained_high).all()


@pytest.mark.parametrize(
    ("sweep", "scenario", "rates", "catches"),
    [
        ("herring_straying", {"straying": 0.05}, [0.251, 0.183], [15.51, 8.22]),
        ("herring_straying", {"straying": 0.2}, [0.250, 0.206], [15.50, 12.72]),
        ("herring_survival", {"adult_survival": 0.9}, [0.270, 0.224], [27.29, 24.72]),
        ("herring_survival", {"adult_survival": 0.5}, [0.220, 0.263], [8.12, 4.79]),
    ],
)
@pytest.mark.slow
def test_optima_match_an_independent_simulation(results, sweep, scenario, rates, catches):
    best = summary_in(results / sweep).sel(scenario).sel(behaviour=["DIFF", "GWOFF"])
    assert_allclose(best.best_rate_mean, rates, atol=0.015)
    assert_allclose(best.best_catch_mean, catches, atol=0.6)


@pytest.mark.slow
def test_the_feasible_rule_never_beats_the_undiscounted_closed_form(results):
    local = cube_in(results / "herring_local").sel(management="local", discount_factor=1)
    assert (local.catch <= local.catch_unconstrained * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    ("sweep", "reason"),
    [
        ({"fixed": {"adult_survival": 0.8}}, "the sweep lacks adult_survival 0.7"),
        ({"fixed": {"productivity": [0, 0, 0, 0, 1]}}, "'productivity' gives the ring"),
        ({"fixed": {"management": "local"}}, "the sweep lacks management global"),
        ({"fixed": {"harvest_rate": 0.18}, "replicates": 99}, "needs 100 or more replicates"),
        ({"grid": {"harvest_rate": [0.1, 0.2, 0.3]}, "replicates": 100}, "neither harvest_rate 0.18 nor"),
    ],
)
def test_a_claim_is_not_tested_away_from_the_papers_settings(tmp_path, sweep, reason):
    claims = claims_in(run_sweep(tmp_path, "summary", model="herring", **sweep)).set_index("claim")
    finding = claims.loc["Table 2, F = 0.18: DIFF catch"]
    assert (finding.verdict, finding.paper) == ("not tested", 14)
    assert reason in finding.note
