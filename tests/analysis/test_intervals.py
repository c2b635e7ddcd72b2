import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fishsweep.analysis.intervals import Bootstrap, mean_estimate, ratio_estimate


def test_a_mean_has_students_interval_over_the_replicates_that_count():
    values = np.array([[1, 2, 4, np.nan, 9], [3, np.nan, np.nan, np.nan, np.nan], [np.nan] * 5])
    estimate = mean_estimate(xr.DataArray(values, dims=["case", "replicate"]))
    low, high = stats.ttest_1samp([1, 2, 4, 9], 0).confidence_interval()
    assert_allclose(estimate, [[4, 3, np.nan], [low, np.nan, np.nan], [high, np.nan, np.nan]])


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    baseline = xr.DataArray(rng.gamma(3, 1, (4000, 100)), dims=["trial", "replicate"])
    estimate = ratio_estimate(baseline + rng.gamma(2, 0.3, baseline.shape), baseline)
    assert 0.935 < ((estimate.low < 1.2) & (estimate.high > 1.2)).mean() < 0.965


def test_the_first_sample_is_the_data_and_the_others_always_redraw_as_many_in_the_same_way():
    weights = Bootstrap(12, resamples=50).weights
    assert weights.shape == (51, 12)
    assert (weights[0] == 1).all()
    assert (weights.sum(axis=1) == 12).all()
    assert_allclose((weights[1:] == 0).mean(), (11 / 12) ** 12, atol=0.04)  # the chance of not being drawn
    assert_array_equal(Bootstrap(12, resamples=50).weights, weights)


@pytest.mark.parametrize(("most_pools", "pool_of"), [(None, range(7)), (9, range(7)), (3, [0, 0, 1, 1, 2, 2, 2])])
def test_resampled_means_are_those_of_the_replicates_drawn_and_kept(most_pools, pool_of):
    values = np.random.default_rng(1).normal(size=(2, 7, 3))
    kept = np.array([[1, 1, 0, 1, 1, 0, 1], [1, 0, 0, 0, 0, 0, 0]], bool)
    values[~kept] = np.nan
    bootstrap = Bootstrap(7, resamples=20, most_pools=most_pools)
    means = bootstrap.means(values, kept[..., None])
    assert means.shape == (2, 21, 3)
    assert np.isnan(means[1]).any()  # some resamples miss the one replicate that is kept
    for case, sample in np.ndindex(2, 21):
        counts = bootstrap.weights[sample, list(pool_of)].astype(int) * kept[case]
        drawn = np.repeat(values[case], counts, axis=0)
        assert_allclose(means[case, sample], drawn.mean(axis=0) if len(drawn) else np.nan)


@pytest.mark.parametrize("most_pools", [None, 250])
def test_resampled_means_scatter_by_the_standard_error_with_or_without_pools(most_pools):
    values = np.random.default_rng(2).normal(0, 3, (1000, 40))
    means = Bootstrap(1000, resamples=400, most_pools=most_pools).means(values, np.ones((1000, 1), bool))
    assert_allclose(means[1:].std(axis=0).mean(), 3 / np.sqrt(1000), rtol=0.03)


@pytest.mark.parametrize(("replicates", "ends"), [(10**6, [24, 976]), (10, [8, 992])])
def test_percentiles_are_moved_out_for_few_replicates(replicates, ends):
    """With 10, t = 2.262, and the normal tail beyond 2.262 sqrt(10 / 9) is 0.86%. With many, it is just under 2.5%."""
    samples = np.append(400.0, np.random.default_rng(3).permutation(np.arange(1, 1000)))
    assert_array_equal(Bootstrap.estimate(samples, np.array(replicates)), [400, *ends])


def test_a_bootstrap_interval_of_few_replicates_covers_the_truth_95_times_in_100():
    values = np.random.default_rng(4).normal(5, 2, (2000, 12, 1))
    means = Bootstrap(12, resamples=999).means(values, np.ones_like(values, bool))[..., 0]
    _, low, high = Bootstrap.estimate(means, np.array(12)).T
    assert 0.935 < ((low < 5) & (high > 5)).mean() < 0.965


def test_resamples_with_no_value_widen_both_ends_until_they_are_unknown():
    samples = np.tile(np.append(400.0, np.arange(1, 1000)), (4, 1))
    samples[0, 500:505] = samples[1, 500:508] = samples[2, 0] = np.nan
    found = Bootstrap.estimate(samples, np.array([10, 10, 10, 9]))
    assert_array_equal(found, [[400, 3, 997], [400, np.nan, np.nan], [np.nan] * 3, [400, np.nan, np.nan]])


def test_without_resamples_there_is_a_value_and_no_interval():
    means = Bootstrap(3, resamples=0).means(np.array([[1.0], [2], [6]]), np.ones((3, 1), bool))
    assert_array_equal(Bootstrap.estimate(means[:, 0], np.array(3)), [3, np.nan, np.nan])
