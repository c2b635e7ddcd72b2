import numpy as np
import xarray as xr
from scipy import stats

from fishsweep.analysis.intervals import mean_estimate, ratio_estimate


def test_a_mean_has_students_interval_over_the_replicates_that_count():
    values = np.array([[1, 2, 4, np.nan, 9], [3, np.nan, np.nan, np.nan, np.nan], [np.nan] * 5])
    estimate = mean_estimate(xr.DataArray(values, dims=["case", "replicate"]))
    low, high = stats.ttest_1samp([1, 2, 4, 9], 0).confidence_interval()
    np.testing.assert_allclose(estimate, [[4, 3, np.nan], [low, np.nan, np.nan], [high, np.nan, np.nan]])


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    baseline = xr.DataArray(rng.gamma(3, 1, (4000, 100)), dims=["trial", "replicate"])
    estimate = ratio_estimate(baseline + rng.gamma(2, 0.3, baseline.shape), baseline)
    assert 0.935 < ((estimate.low < 1.2) & (estimate.high > 1.2)).mean() < 0.965
