"""Means over replicates, with 95% confidence intervals. NaN marks a replicate to leave out."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.summary import described


class Estimate(NamedTuple):
    mean: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray

    def named(self, name: str, units: str, long_name: str, missing: str) -> dict[str, xr.DataArray]:
        too_few = "fewer than two replicates count"
        return {
            f"{name}_mean": described(self.mean, units, long_name, missing),
            f"{name}_low": described(self.low, units, f"{long_name}: low end of the 95% interval", too_few),
            f"{name}_high": described(self.high, units, f"{long_name}: high end of the 95% interval", too_few),
        }


def mean(values: xr.DataArray) -> xr.DataArray:
    count = values.count(REPLICATE)
    return values.sum(REPLICATE) / count.where(count > 0)


def standard_deviation(values: xr.DataArray) -> xr.DataArray:
    count = values.count(REPLICATE)
    return (((values - mean(values)) ** 2).sum(REPLICATE) / (count - 1).where(count > 1)) ** 0.5


def mean_estimate(values: xr.DataArray) -> Estimate:
    return _around(mean(values), values)


def ratio_estimate(values: xr.DataArray, baseline: xr.DataArray) -> Estimate:
    """A ratio of means, with the delta method's interval, which allows for the two sharing their replicates."""
    paired = values.notnull() & baseline.notnull()
    values, baseline = values.where(paired), baseline.where(paired).transpose(*paired.dims)
    denominator = mean(baseline).where(lambda below: below != 0)
    ratio = mean(values) / denominator
    return _around(ratio, (values - ratio * baseline) / denominator)


def _around(centre: xr.DataArray, deviations: xr.DataArray) -> Estimate:
    count = deviations.count(REPLICATE).where(lambda count: count > 1)
    quantile = xr.apply_ufunc(stdtrit, count - 1, 0.975, dask="parallelized", output_dtypes=[float])
    half_width = quantile * standard_deviation(deviations) / np.sqrt(count)
    return Estimate(centre, centre - half_width, centre + half_width)
