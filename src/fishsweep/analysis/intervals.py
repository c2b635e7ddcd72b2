"""Means and ratios over replicates with their 95% intervals, and the bootstrap. NaN marks a replicate to leave out."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.summary import described

FEWEST_RESAMPLED = 10  # replicates; a bootstrap of fewer says too little


class Estimate(NamedTuple):
    """A statistic over replicates, and the ends of its 95% confidence interval."""

    mean: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray

    def named(self, name: str, units: str, long_name: str, missing: str) -> dict[str, xr.DataArray]:
        """The variables NAME_mean, NAME_low and NAME_high. `missing` completes "NaN where ..." for the mean."""
        too_few = "fewer than two replicates count"
        return {
            f"{name}_mean": described(self.mean, units, long_name, missing),
            f"{name}_low": described(self.low, units, f"{long_name}: low end of the 95% interval", too_few),
            f"{name}_high": described(self.high, units, f"{long_name}: high end of the 95% interval", too_few),
        }


def mean(values: xr.DataArray) -> xr.DataArray:
    """The mean over `replicate`; NaN where none has a value."""
    count = values.count(REPLICATE)
    return values.sum(REPLICATE) / count.where(count > 0)


def standard_deviation(values: xr.DataArray) -> xr.DataArray:
    """The sample standard deviation over `replicate`; NaN where fewer than two have a value."""
    count = values.count(REPLICATE)
    return (((values - mean(values)) ** 2).sum(REPLICATE) / (count - 1).where(count > 1)) ** 0.5


def mean_estimate(values: xr.DataArray) -> Estimate:
    """The mean over `replicate`, with Student's t interval."""
    return _with_t_interval(mean(values), values)


def ratio_estimate(values: xr.DataArray, baseline: xr.DataArray) -> Estimate:
    """A ratio of means, with the delta method's interval, which allows for the two sharing their replicates."""
    paired = values.notnull() & baseline.notnull()
    values, baseline = values.where(paired), baseline.where(paired).transpose(*paired.dims)
    denominator = mean(baseline).where(lambda below: below != 0)
    ratio = mean(values) / denominator
    return _with_t_interval(ratio, (values - ratio * baseline) / denominator)


def _with_t_interval(centre: xr.DataArray, deviations: xr.DataArray) -> Estimate:
    """centre ± t(0.975, n - 1) sd(deviations) / sqrt(n), for the n replicates that have a value."""
    count = deviations.count(REPLICATE).where(lambda count: count > 1)
    quantile = xr.apply_ufunc(stdtrit, count - 1, 0.975, dask="parallelized", output_dtypes=[float])
    half_width = quantile * standard_deviation(deviations) / np.sqrt(count)
    return Estimate(centre, centre - half_width, centre + half_width)


class Bootstrap:
    """Resamples of whole replicates, which keep the dependence between scenarios that share them.

    Sample 0 is the replicates as they are; the others draw from them with replacement, always in the same way.
    More than `most_pools` replicates are drawn in pools, which bounds the work and estimates the same variance.
    """

    def __init__(self, replicates: int, resamples: int, most_pools: int | None = None) -> None:
        pools = min(replicates, most_pools or replicates)
        self._starts = np.arange(pools) * replicates // pools
        draws = np.random.default_rng(0).multinomial(pools, np.full(pools, 1 / pools), resamples)
        self.weights = np.vstack([np.ones(pools), draws])  # by (sample, pool): how often the pool counts

    def means(self, values: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """From (..., replicate, x) to means by (..., sample, x), over those `kept`, by (..., replicate, 1)."""
        totals, counts = (
            self.weights @ np.add.reduceat(each, self._starts, axis=-2)
            for each in (np.where(kept, values, 0), kept.astype(float))
        )
        return totals / np.where(counts > 0, counts, np.nan)

    @staticmethod
    def estimate(samples: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """From a statistic by (..., sample) to its value and 95% interval, by (..., 3). NaN where one is unknown.

        Plain percentiles are too narrow for few `replicates`, so they are moved out to match Student's t.
        A resample with no value counts against both ends.
        """
        value, draws = samples[..., :1], samples[..., 1:]
        result = np.concatenate([value, np.full((*value.shape[:-1], 2), np.nan)], axis=-1)
        if draws.size:
            count = np.maximum(replicates, FEWEST_RESAMPLED)
            tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
            rank = np.broadcast_to((tail * samples.shape[-1]).astype(int) - 1, value.shape[:-1])[..., None]
            is_known = (replicates >= FEWEST_RESAMPLED) & np.isfinite(value[..., 0])
            for end, sign in ((1, 1), (2, -1)):
                ordered = np.sort(np.where(np.isnan(draws), -np.inf, sign * draws))
                result[..., end] = np.where(is_known, sign * np.take_along_axis(ordered, rank, -1)[..., 0], np.nan)
        return np.where(np.isfinite(result), result, np.nan)
