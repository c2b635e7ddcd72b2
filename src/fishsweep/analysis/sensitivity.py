"""What a sample shows: each output's sensitivity indices and its distribution, in each scenario of the grid."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fishsweep.analysis.estimators import ESTIMATORS
from fishsweep.analysis.outputs import (
    CONSTANT,
    MOST_LOST,
    NO_VALUES,
    TOO_FEW,
    TOO_MANY_LOST,
    by_row,
    extremes,
    independent_rows,
    why_flat,
)
from fishsweep.analysis.sampling import REPLICATE, SampleDesign
from fishsweep.analysis.settings import grid_axes
from fishsweep.analysis.summary import OUTPUT, PARAMETER, REASON, Names, Summary, as_table, described
from fishsweep.wording import counted, joined, listed, number, span, with_unit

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
Results = dict[str, np.ndarray]  # of one output: each measure by scenario, and then by parameter
_WIDE = 0.2  # an interval's half-width, as a share of the leading index


def analyse_sample(output: xr.DataArray, design: SampleDesign) -> Results:
    """Of an output that is in memory."""
    rows = by_row(output).values.reshape(-1, design.size)
    # Morris's steps are shares of the ranges. Ranks need the values, in which whole numbers tie.
    x = np.column_stack([output[name].values for name in design.names]) if design.method == "lhs" else design.shares
    independent = independent_rows(design)
    scenarios = [_indices(design, x, y) | _distribution(y[independent]) for y in rows]
    return {key: np.array([each[key] for each in scenarios], object if key == REASON else None) for key in scenarios[0]}


def _indices(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> dict[str, object]:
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


def sample_summary(cube: xr.Dataset, design: SampleDesign, results: Mapping[str, Results], names: Names) -> Summary:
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


def rivals(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The leading parameter, and then those whose intervals reach its own."""
    order = np.argsort(-value, kind="stable")
    return order[high[order] >= low[order[0]]]


def too_wide(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    """Narrow intervals that overlap mean a tie, which more runs would not break."""
    if np.isnan(value).any() or (close := rivals(value, low, high)).size < 2:
        return False
    return bool((high - value)[close].max() > _WIDE * value[close[0]])


def _ranking(design: SampleDesign, results: Results) -> list[tuple[np.ndarray, ...]]:
    """For each scenario that has indices: the measure that ranks parameters, and its interval."""
    key, usable = ESTIMATORS[design.method].ranks_by, results[REASON] == ""
    return list(zip(*(results[key + end][usable] for end in ("", "_low", "_high")), strict=True))


def sample_notes(design: SampleDesign, results: Mapping[str, Results]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, each in results.items():
        for reason, count in Counter(filter(None, each[REASON])).items():
            where = f" (in {count:,} of {each[REASON].size:,} scenarios)" if count < each[REASON].size else ""
            by_reason.setdefault(reason, []).append(name + where)
    causes = "; ".join(f"for {listed(names)}, as {reason}" for reason, names in by_reason.items())
    notes = [f"no indices {causes}."] if causes else []
    used = {name: each["runs_used"][each[REASON] == ""].min(initial=design.n) for name, each in results.items()}
    if partial := [name for name in results if used[name] < design.n]:
        lost = f"up to {design.n - min(used.values()):,} of {design.n:,} runs"
        notes.append(f"indices of {listed(partial)} leave out {lost}, which failed or have no value.")
    if wide := [name for name, each in results.items() if any(too_wide(*row) for row in _ranking(design, each))]:
        notes.append(f"the intervals are too wide to say which parameter matters most for {listed(wide)}. Raise n.")
    return notes


def sample_findings(cube: xr.Dataset, design: SampleDesign, results: Mapping[str, Results]) -> list[str]:
    name = next((name for name, each in results.items() if set(each[REASON]) - {CONSTANT, NO_VALUES}), None)
    if name is None:
        return []
    leading, replicates = results[name], cube.sizes.get(REPLICATE, 1)
    subject = f"{name} (the mean of {replicates} replicates)" if replicates > 1 else name
    ranking, scenarios = _ranking(design, leading), leading[REASON].size
    if not ranking:
        reason = next(each for each in leading[REASON] if each not in (CONSTANT, NO_VALUES))
        main = f"The parameters are not ranked for {subject}, as {reason}."
    elif scenarios == 1:
        main = _leader(design, subject, cube[name], *ranking[0])
    else:
        main = _leaders(design, subject, ranking, scenarios)
    return [main, *_spread(design, name, cube[name], leading)]


def _leader(design: SampleDesign, subject: str, output: xr.DataArray, *measure: np.ndarray) -> str:
    estimator, (value, low, high) = ESTIMATORS[design.method], measure
    close = rivals(value, low, high)
    first, names = close[0], [design.names[parameter] for parameter in close]
    if too_wide(value, low, high):
        return f"For {subject}, the sample is too small to say which of {listed(names)} matters most."
    size, lowest, highest = (
        number(each[first], 3) if design.method == "morris" else f"{each[first]:.2f}" for each in measure
    )
    size = with_unit(size, output) if design.method == "morris" else size
    index = f"{estimator.with_intervals[estimator.ranks_by]} is {size} (95% interval {lowest} to {highest})"
    alone = " on its own" if design.method == "lhs" else ""
    if close.size > 1:
        return f"For {subject}, {listed(names)} matter most, and cannot be told apart. The largest {index}."
    return f"For {subject}, the parameter that matters most{alone} is {names[0]}: its {index}."


def _leaders(design: SampleDesign, subject: str, ranking: list[tuple[np.ndarray, ...]], scenarios: int) -> str:
    clear = Counter(design.names[close[0]] for row in ranking if (close := rivals(*row)).size == 1)
    if not clear:
        return (
            f"For {subject}, the sample singles out no parameter as mattering most in any of {scenarios:,} scenarios."
        )
    alone = " on its own" if design.method == "lhs" else ""
    if max(clear.values()) == scenarios:
        return f"For {subject}, the parameter that matters most{alone} is {min(clear)}, in every scenario of the grid."
    counts = joined(f"{name} in {count:,}" for name, count in clear.most_common())
    unclear = f" In the other {scenarios - clear.total():,}, the sample singles out none." * (clear.total() < scenarios)
    return f"For {subject}, the parameter that matters most{alone} is {counts} of the {scenarios:,} scenarios.{unclear}"


def _spread(design: SampleDesign, name: str, output: xr.DataArray, results: Results) -> list[str]:
    rows, used = independent_rows(design).size, results["rows_used"]
    if design.method == "morris" or not used.any():  # a lattice of a few levels says little of the distribution
        return []
    if used.size > 1:
        gaps = ", over the rows that have a value" if used.min() < rows else ""
        low, high = extremes(results["sample_median"])
        verb = "is" if low == high else "ranges from"
        return [f"Across the scenarios, the median of {name} {verb} {span(low, high, output)}{gaps}."]
    gaps = f" It has no value in {rows - used[0]:,} of {rows:,} rows." if used[0] < rows else ""
    middle = span(results["sample_p05"][0], results["sample_p95"][0], output)
    median = with_unit(number(results["sample_median"][0]), output)
    return [f"Over the sample, {name} has a median of {median}, and the middle 90% of its values span {middle}.{gaps}"]
