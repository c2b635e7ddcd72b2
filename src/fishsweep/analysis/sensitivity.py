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
    extremes,
    independent_rows,
    row_means,
    why_unvarying,
)
from fishsweep.analysis.sampling import REPLICATE, SampleDesign
from fishsweep.analysis.settings import grid_axes
from fishsweep.analysis.summary import OUTPUT, PARAMETER, REASON, Summary, SummaryNames, as_table, described, label_axis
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
SampleStatistics = dict[str, np.ndarray]  # of one output: each measure by scenario, and then by parameter
_WIDE = 0.2  # an interval's half-width, as a share of the leading index


def analyse_sample(output: xr.DataArray, design: SampleDesign) -> SampleStatistics:
    """The indices and the distribution of an output that is in memory, in each scenario of the grid."""
    rows = row_means(output).values.reshape(-1, design.size)
    # Morris's steps are shares of the ranges. Ranks need the values, in which whole numbers tie.
    x = np.column_stack([output[name].values for name in design.names]) if design.method == "lhs" else design.shares
    independent = independent_rows(design)
    scenarios = [_indices(design, x, y) | _distribution(y[independent]) for y in rows]
    return {key: np.array([each[key] for each in scenarios], object if key == REASON else None) for key in scenarios[0]}


def _indices(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    """One scenario's indices, or NaN and the reason. A run that lacks one row is left out whole."""
    estimator, runs = ESTIMATORS[design.method], y.reshape(design.n, design.run_length)
    whole = np.isfinite(runs).all(axis=1)
    reason = why_unvarying(y) or (TOO_MANY_LOST if np.count_nonzero(~whole) > MOST_LOST * design.n else "")
    measures = None
    if not reason and not why_unvarying(runs[whole]):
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


def sample_summary(
    cube: xr.Dataset, design: SampleDesign, statistics: Mapping[str, SampleStatistics], names: SummaryNames
) -> Summary:
    """Every output's statistics as variables, as indices.csv and distribution.csv, and in words."""
    axes, output, parameter = grid_axes(cube), names.take(OUTPUT), names.take(PARAMETER)
    reason = names.take(REASON)
    basis = f", of the means of {counted(cube.sizes[REPLICATE], 'replicate')}" if REPLICATE in cube.dims else ""

    def variable(key: str, units: str, meaning: str, missing: str = "") -> xr.DataArray:
        values = np.stack([each[key] for each in statistics.values()], axis=1)
        values = values.reshape(*(cube.sizes[axis] for axis in axes), *values.shape[1:])
        return described(xr.DataArray(values, dims=[*axes, output, parameter][: values.ndim]), units, meaning, missing)

    units = _OWN_UNITS if design.method == "morris" else "1"
    indices = {
        names.take(key): variable(key, units, meaning + basis, f"{reason} gives a reason")
        for key, meaning in ESTIMATORS[design.method].measures.items()
    }
    indices[names.take("runs_used")] = variable("runs_used", "1", f"runs, of {design.n}, with a value in every row")
    indices[reason] = variable(REASON, "1", "why an output has no indices; empty if it has")
    distribution = {
        names.take(key): variable(key, _OWN_UNITS, f"{meaning} over the sample{basis}", "too few rows have a value")
        for key, meaning in _DISTRIBUTION.items()
    }
    rows = f"independent rows, of {independent_rows(design).size}, that have a value"
    distribution[names.take("rows_used")] = variable("rows_used", "1", rows)
    labels = {
        output: label_axis(output, statistics, "output"),
        parameter: label_axis(parameter, design.names, "sampled parameter"),
    }
    data = xr.Dataset(indices | distribution, {axis: cube[axis].variable for axis in axes} | labels)
    tables = {"indices": as_table(data[list(indices)]), "distribution": as_table(data[list(distribution)])}
    return Summary(data, tables, _notes(design, statistics), findings=_findings(cube, design, statistics))


def _contenders(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The leading parameter, and then those whose intervals reach its own."""
    order = np.argsort(-value, kind="stable")
    return order[high[order] >= low[order[0]]]


def too_wide_to_rank(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    """Whether the intervals, by parameter, are too wide to say which matters most.

    Narrow intervals that overlap mean a tie, which more runs would not break.
    """
    if np.isnan(value).any() or (close := _contenders(value, low, high)).size < 2:
        return False
    return bool((high - value)[close].max() > _WIDE * value[close[0]])


def _ranking(design: SampleDesign, statistics: SampleStatistics) -> list[tuple[np.ndarray, ...]]:
    """For each scenario that has indices: the measure that ranks parameters, and its interval."""
    key, usable = ESTIMATORS[design.method].ranks_by, statistics[REASON] == ""
    return list(zip(*(statistics[key + end][usable] for end in ("", "_low", "_high")), strict=True))


def _notes(design: SampleDesign, statistics: Mapping[str, SampleStatistics]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, each in statistics.items():
        for reason, count in Counter(filter(None, each[REASON])).items():
            where = f" (in {count:,} of {each[REASON].size:,} scenarios)" if count < each[REASON].size else ""
            by_reason.setdefault(reason, []).append(name + where)
    causes = "; ".join(f"for {listed(names)}, as {reason}" for reason, names in by_reason.items())
    notes = [f"no indices {causes}."] if causes else []
    used = {name: each["runs_used"][each[REASON] == ""].min(initial=design.n) for name, each in statistics.items()}
    if partial := [name for name in statistics if used[name] < design.n]:
        lost = f"up to {design.n - min(used.values()):,} of {design.n:,} runs"
        notes.append(f"indices of {listed(partial)} leave out {lost}, which failed or have no value.")
    if wide := [
        name for name, each in statistics.items() if any(too_wide_to_rank(*row) for row in _ranking(design, each))
    ]:
        notes.append(f"the intervals are too wide to say which parameter matters most for {listed(wide)}. Raise n.")
    return notes


def _findings(cube: xr.Dataset, design: SampleDesign, statistics: Mapping[str, SampleStatistics]) -> list[str]:
    """The parameter that matters most to the first output that varies, and that output's distribution."""
    name = next((name for name, each in statistics.items() if set(each[REASON]) - {CONSTANT, NO_VALUES}), None)
    if name is None:
        return []
    leading, replicates = statistics[name], cube.sizes.get(REPLICATE, 1)
    subject = f"{name} (the mean of {replicates} replicates)" if replicates > 1 else name
    ranking, scenarios = _ranking(design, leading), leading[REASON].size
    if not ranking:
        reason = next(each for each in leading[REASON] if each not in (CONSTANT, NO_VALUES))
        main = f"The parameters are not ranked for {subject}, as {reason}."
    elif scenarios == 1:
        main = _leader_in_one_scenario(design, subject, cube[name], *ranking[0])
    else:
        main = _leaders_over_scenarios(design, subject, ranking, scenarios)
    return [main, *_distribution_in_words(design, name, cube[name], leading)]


def _leader_in_one_scenario(design: SampleDesign, subject: str, output: xr.DataArray, *measure: np.ndarray) -> str:
    estimator, (value, low, high) = ESTIMATORS[design.method], measure
    close = _contenders(value, low, high)
    first, names = close[0], [design.names[parameter] for parameter in close]
    if too_wide_to_rank(value, low, high):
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


def _leaders_over_scenarios(
    design: SampleDesign, subject: str, ranking: list[tuple[np.ndarray, ...]], scenarios: int
) -> str:
    clear = Counter(design.names[close[0]] for row in ranking if (close := _contenders(*row)).size == 1)
    if not clear:
        return (
            f"For {subject}, the sample singles out no parameter as mattering most in any of {scenarios:,} scenarios."
        )
    alone = " on its own" if design.method == "lhs" else ""
    if max(clear.values()) == scenarios:
        return f"For {subject}, the parameter that matters most{alone} is {min(clear)}, in every scenario of the grid."
    counts = joined(f"{name} in {count:,}" for name, count in clear.most_common())
    rest = scenarios - clear.total()
    unclear = f" In the other {rest:,}, the sample singles out none." if rest else ""
    return f"For {subject}, the parameter that matters most{alone} is {counts} of the {scenarios:,} scenarios.{unclear}"


def _distribution_in_words(
    design: SampleDesign, name: str, output: xr.DataArray, statistics: SampleStatistics
) -> list[str]:
    rows, used = independent_rows(design).size, statistics["rows_used"]
    if design.method == "morris" or not used.any():  # a lattice of a few levels says little of the distribution
        return []
    if used.size > 1:
        gaps = ", over the rows that have a value" if used.min() < rows else ""
        low, high = extremes(statistics["sample_median"])
        verb = "is" if low == high else "ranges from"
        return [f"Across the scenarios, the median of {name} {verb} {span(low, high, output)}{gaps}."]
    gaps = f" It has no value in {rows - used[0]:,} of {rows:,} rows." if used[0] < rows else ""
    middle = span(statistics["sample_p05"][0], statistics["sample_p95"][0], output)
    median = with_unit(number(statistics["sample_median"][0]), output)
    return [f"Over the sample, {name} has a median of {median}, and the middle 90% of its values span {middle}.{gaps}"]
