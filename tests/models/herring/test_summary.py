"""Best harvest rates, their intervals, and the closed forms beside them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

from fishsweep.analysis.intervals import Bootstrap
from fishsweep.models.herring.analysis.best_rates import (
    equilibrium_catch,
    msy,
    msy_rate,
    peak,
    ring_bootstrap,
    share_at,
    value_at,
)
from fishsweep.models.herring.analysis.summary import summarise
from fishsweep.models.herring.parameters import HerringAnalysis
from tests.reference import herring as reference
from tests.support import cube_in, run_sweep, summary_in

RING = [0.8, -0.9, -1.1, -0.6, 0.3, -0.2, 0.6, -1.0]
BEHAVIOURS = ["GWOFF", "DIFF"]
UNEVEN = np.array([0, 0.1, 0.15, 0.3, 0.32, 0.6])


def summarised(cube):
    return summarise(cube, HerringAnalysis())


@pytest.fixture(scope="module")
def many_rings(tmp_path_factory):
    grid = {"behaviour": BEHAVIOURS, "harvest_rate": {"start": 0.1, "stop": 0.34, "step": 0.02}}
    return cube_in(run_sweep(tmp_path_factory.mktemp("rings"), model="herring", grid=grid, replicates=3000))


@pytest.mark.parametrize(
    ("survival", "rate", "catch"), [(0.7, 0.23333529, 15.327120), (0.9, 0.2635, 27.956), (0.5, 0.1869, 7.238)]
)
def test_the_homogeneous_optimum(survival, rate, catch):
    assert_allclose([msy_rate(0, survival), msy(0, survival, 0.01)], [rate, catch], rtol=3e-4)


def test_a_homogeneous_stock_gives_nothing_beyond_collapse():
    catch = equilibrium_catch(np.array([0, 0.4117, 0.4118, 1]), 0, 0.7, 0.01)
    assert (catch > 0).tolist() == [False, True, False, False]
    assert (msy_rate(-2, 0.7), msy(-2, 0.7, 0.01)) == (0, 0)


def test_a_parabola_is_read_exactly_on_an_uneven_grid():
    tops = np.array([0.07, 0.2, 0.31, 0.44])
    curves = 5 - (UNEVEN - tops[:, None]) ** 2
    assert_allclose(peak(UNEVEN, curves), tops)
    assert_allclose(value_at(UNEVEN, curves, 0.58), 5 - (0.58 - tops) ** 2)
    assert np.isnan(value_at(UNEVEN, curves, 0.61)).all()


def test_a_share_is_read_along_straight_lines():
    steps, rates = np.array([0, 0, 0, 0.5, 0.5, 1]), np.array([-0.1, 0, 0.12, 0.2, 0.31, 0.6, 0.7])
    assert_allclose(share_at(UNEVEN, steps, rates), np.interp(rates, UNEVEN, steps, np.nan, np.nan))


def test_a_peak_at_the_edge_of_the_grid_is_not_taken_for_one():
    assert_array_equal(peak(UNEVEN, np.array([-UNEVEN, UNEVEN, 0 * UNEVEN])), [-np.inf, np.inf, -np.inf])


@pytest.mark.parametrize("rings", [50, 30_001])
def test_the_bootstrap_of_a_plain_mean_matches_the_textbook_interval(rings):
    values = np.random.default_rng(2).normal(size=(rings, 1))
    samples = ring_bootstrap(rings).means(values, np.ones((rings, 1), bool))[:, 0]
    mean, low, high = Bootstrap.estimate(samples, np.array(rings))
    assert_allclose(mean, values.mean())
    assert_allclose(high - low, 2 * 1.98 * values.std(ddof=1) / np.sqrt(rings), rtol=0.1)


@pytest.mark.parametrize("rings", [20, 100])
def test_95_percent_intervals_cover_the_best_rate_about_that_often(many_rings, rings):
    """The 3,000 rings are the population, and each study draws afresh from them."""
    rates, random, bootstrap = many_rings.harvest_rate.values, np.random.default_rng(0), ring_bootstrap(rings)
    for population in many_rings.catch.transpose(..., "harvest_rate").values:
        studies = population[random.integers(len(population), size=(500, rings))]
        samples = peak(rates, bootstrap.means(studies, np.ones((500, rings, 1), bool)))
        _, low, high = bootstrap.estimate(samples, np.array(rings)).T
        truth = peak(rates, population.mean(axis=0))
        assert 0.92 <= np.mean(~(low > truth) & ~(high < truth)) <= 0.985


def test_best_rates_and_losses_of_an_own_ring_match_a_direct_search(tmp_path):
    grid = {"behaviour": BEHAVIOURS, "harvest_rate": {"start": 0, "stop": 0.5, "step": 0.002}}
    summary = summary_in(run_sweep(tmp_path, "summary", model="herring", grid=grid, fixed={"productivity": RING}))

    def catch(rate, behaviour, ring=RING):
        return reference.outputs(ring, behaviour, harvest_rate=rate)["catch"]

    def best(*stock):
        return minimize_scalar(lambda rate: -catch(rate, *stock), bounds=(0.05, 0.45), options={"xatol": 1e-8}).x

    rates = {behaviour: best(behaviour) for behaviour in BEHAVIOURS}
    assert_allclose(summary.best_rate_mean, list(rates.values()), atol=5e-5)
    rates["homogeneous"] = best("DIFF", [np.log(np.mean(np.exp(RING)))] * 5)
    for truth in BEHAVIOURS:
        for model, rate in rates.items():
            loss = 1 - catch(rate, truth) / catch(rates[truth], truth)
            assert_allclose(summary.managed_catch_loss_mean.sel(behaviour=truth, managed_as=model), loss, atol=1e-4)
    assert summary.best_rate_low.isnull().all()


def test_an_end_beyond_the_grid_is_left_open(many_rings):
    cube = many_rings.sel(harvest_rate=slice(0.16, 0.24), replicate=slice(0, 11))
    summary = summarised(cube)
    gwoff, diff = (summary.data.sel(behaviour=behaviour) for behaviour in BEHAVIOURS)
    assert np.isnan(gwoff.best_rate_low)
    assert gwoff.best_rate_mean < gwoff.best_rate_high
    assert np.isnan([diff.best_rate_mean, diff.best_catch_mean, gwoff.managed_catch_mean.sel(managed_as="DIFF")]).all()
    assert any("no best rate in 1 of 2 scenarios" in note for note in summary.notes)


def test_a_ring_with_a_failed_point_is_left_out_at_every_rate(many_rings):
    cube = many_rings.isel(replicate=slice(40)).copy(deep=True)
    cube.catch[0, 4, 0] = np.nan
    summary = summarised(cube)
    assert summary.data.rings_kept == 39
    assert_allclose(summary.data.best_rate_mean, summarised(cube.isel(replicate=slice(1, None))).data.best_rate_mean)
    assert any("leave out 1 ring with" in note for note in summary.notes)


def test_few_rings_and_a_coarse_grid_are_reported(many_rings):
    summary = summarised(many_rings.isel(replicate=slice(9), harvest_rate=slice(None, None, 3)))
    assert summary.data.best_rate_high.isnull().all()
    assert_allclose(summary.data.rate_step, 0.06)
    assert all(words in " ".join(summary.notes) for words in ("is rough in 2 of 2", "have no interval"))


def test_table_2_holds_the_means_of_the_cube(tmp_path):
    grid = {"harvest_rate": [0.08, 0.18, 0.23, 0.4], "behaviour": BEHAVIOURS}
    folder = run_sweep(tmp_path, "summary", model="herring", grid=grid, replicates=12, seed=4)
    table = pd.read_csv(folder / "tables" / "table_2.csv")
    assert len(table) == 6
    for row in table.itertuples():
        expected = reference.outputs(reference.random_rings(4, range(12)), row.behaviour, harvest_rate=row.harvest_rate)
        assert_allclose(
            [row.catch_mean, row.lost_fraction_mean], [expected["catch"].mean(), expected["lost_fraction"].mean()]
        )
