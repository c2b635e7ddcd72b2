"""What a sample shows: each output's sensitivity indices and its distribution, in each scenario of the grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fishsweep.analysis.designs import Design
from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.estimators import ESTIMATORS
from fishsweep.analysis.names import OUTPUT, PARAMETER, REASON, Names
from fishsweep.analysis.outputs import MOST_LOST, TOO_FEW, TOO_MANY_LOST, by_row, independent_rows, why_flat
from fishsweep.analysis.sample_findings import Results, sample_findings, sample_notes
from fishsweep.analysis.settings import grid_axes
from fishsweep.analysis.summary import Summary, described
from fishsweep.analysis.tables import as_table
from fishsweep.wording import counted

_QUANTILES = {"sample_min": 0, "sample_p05": 0.05, "sample_median": 0.5, "sample_p95": 0.95, "sample_max": 1}
_DISTRIBUTION = {
    "sample_mean": "mean",
    "sample_sd": "standard deviation",
    "sample_min": "lowest value",
    "sample_p05": "5th percentile",
    "sample_median": "median",
    "sample_p95": "95th percentile",
    "sample_max": "highest value",
}
_OWN_UNITS = "those of the output"


def analyse_sample(output: xr.DataArray, design: Design) -> Results:
    """Of an output that is in memory."""
    rows = by_row(output).values.reshape(-1, design.size)
    # Morris's steps are shares of the ranges. Ranks need the values, in which whole numbers tie.
    x = np.column_stack([output[name].values for name in design.names]) if design.method == "lhs" else design.shares
    independent = independent_rows(design)
    scenarios = [_indices(design, x, y) | _distribution(y[independent]) for y in rows]
    return {key: np.array([each[key] for each in scenarios], object if key == REASON else None) for key in scenarios[0]}


def _indices(design: Design, x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    """A run that lacks one row is left out whole."""
    estimator, runs = ESTIMATORS[design.method], y.reshape(design.n, design.run_length)
    whole = np.isfinite(runs).all(axis=1)
    reason = why_flat(y) or (TOO_MANY_LOST if np.count_nonzero(~whole) > MOST_LOST * design.n else "")
    measures = None
    if not reason and not why_flat(runs[whole]):
        measures = estimator.estimate(design, x.reshape(*runs.shape, -1)[whole], runs[whole])
    blank = dict.fromkeys(estimator.measures, np.full(len(design.names), np.nan))
    return {**(measures or blank), "runs_used": whole.sum(), REASON: "" if measures else reason or TOO_FEW}


def _distribution(y: np.ndarray) -> dict[str, object]:
    y = y[np.isfinite(y)]
    found = dict.fromkeys(_DISTRIBUTION, np.nan)
    if y.size:
        size = np.abs(y).max() or 1
        found |= dict(zip(_QUANTILES, np.quantile(y, list(_QUANTILES.values())), strict=True))
        found["sample_mean"] = size * (y / size).mean()
        found["sample_sd"] = size * (y / size).std(ddof=1) if y.size > 1 else np.nan
    return {**found, "rows_used": y.size}


def sample_summary(cube: xr.Dataset, design: Design, results: Mapping[str, Results], names: Names) -> Summary:
    axes, output, parameter = grid_axes(cube), names.claim(OUTPUT), names.claim(PARAMETER)
    reason = names.claim(REASON)
    basis = f", of the means of {counted(cube.sizes[REPLICATE], 'replicate')}" if REPLICATE in cube.dims else ""

    def variable(key: str, units: str, meaning: str, missing: str = "") -> xr.DataArray:
        values = np.stack([each[key] for each in results.values()], axis=1)
        values = values.reshape(*(cube.sizes[axis] for axis in axes), *values.shape[1:])
        return described(xr.DataArray(values, dims=[*axes, output, parameter][: values.ndim]), units, meaning, missing)

    units = _OWN_UNITS if design.method == "morris" else "1"
    indices = {
        names.claim(key): variable(key, units, meaning + basis, f"{reason} gives a reason")
        for key, meaning in ESTIMATORS[design.method].measures.items()
    }
    indices[names.claim("runs_used")] = variable("runs_used", "1", f"runs, of {design.n}, with a value in every row")
    indices[reason] = variable(REASON, "1", "why an output has no indices; empty if it has")
    distribution = {
        names.claim(key): variable(key, _OWN_UNITS, f"{meaning} over the sample{basis}", "too few rows have a value")
        for key, meaning in _DISTRIBUTION.items()
    }
    rows = f"independent rows, of {independent_rows(design).size}, that have a value"
    distribution[names.claim("rows_used")] = variable("rows_used", "1", rows)
    labels = {
        dim: xr.Variable(dim, np.array(values, object), {"units": "1", "long_name": meaning})
        for dim, values, meaning in [(output, list(results), "output"), (parameter, design.names, "sampled parameter")]
    }
    data = xr.Dataset(indices | distribution, {axis: cube[axis].variable for axis in axes} | labels)
    tables = {"indices": as_table(data[list(indices)]), "distribution": as_table(data[list(distribution)])}
    return Summary(data, tables, sample_notes(design, results), findings=sample_findings(cube, design, results))
