"""What a sample shows: each output's sensitivity indices and its distribution, in each scenario of the grid.

First come the summary and its words, and then the estimator for each method of sampling.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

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
_WIDE = 0.2  # an interval's half-width, as a share of the leading index
_RESAMPLES = 100
_RESAMPLED_VALUES = 2**22  # at a time
_NORMAL_QUANTILE = 1.959964  # for a 95% interval
_MOST_BINS = 50

Measures = dict[str, np.ndarray]  # of one output in one scenario: each measure by parameter
SampleStatistics = dict[str, np.ndarray]  # of one output: each measure by scenario, and then by parameter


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
    coords = {axis: cube[axis].variable for axis in axes}
    coords[output] = label_axis(output, statistics, "output")
    coords[parameter] = label_axis(parameter, design.names, "sampled parameter")
    data = xr.Dataset(indices | distribution, coords)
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
    wide = [name for name, each in statistics.items() if any(too_wide_to_rank(*row) for row in _ranking(design, each))]
    if wide:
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
    is_effect = design.method == "morris"  # in the output's units; the other measures are shares
    size, lowest, highest = (number(each[first], 3) if is_effect else f"{each[first]:.2f}" for each in measure)
    size = with_unit(size, output) if is_effect else size
    index = f"{estimator.with_intervals[estimator.ranks_by]} is {size} (95% interval {lowest} to {highest})"
    alone = " on its own" if design.method == "lhs" else ""
    if close.size > 1:
        return f"For {subject}, {listed(names)} matter most, and cannot be told apart. The largest {index}."
    return f"For {subject}, the parameter that matters most{alone} is {names[0]}: its {index}."


def _leaders_over_scenarios(
    design: SampleDesign, subject: str, ranking: list[tuple[np.ndarray, ...]], total: int
) -> str:
    clear = Counter(design.names[close[0]] for row in ranking if (close := _contenders(*row)).size == 1)
    if not clear:
        return f"For {subject}, the sample singles out no parameter as mattering most in any of {total:,} scenarios."
    alone = " on its own" if design.method == "lhs" else ""
    if max(clear.values()) == total:
        return f"For {subject}, the parameter that matters most{alone} is {min(clear)}, in every scenario of the grid."
    counts = joined(f"{name} in {count:,}" for name, count in clear.most_common())
    rest = total - clear.total()
    unclear = f" In the other {rest:,}, the sample singles out none." if rest else ""
    return f"For {subject}, the parameter that matters most{alone} is {counts} of the {total:,} scenarios.{unclear}"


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


@dataclass(frozen=True)
class Estimator:
    """How one method of sampling is analysed.

    `estimate` takes one output's whole runs: `x` by (run, row, parameter) and `y` by (run, row). It gives each
    measure by parameter, or None if these runs cannot support them.
    """

    estimate: Callable[[SampleDesign, np.ndarray, np.ndarray], Measures | None]
    ranks_by: str  # the measure that says which parameter matters most
    with_intervals: Mapping[str, str]  # each measure's long name
    plain: Mapping[str, str] = field(default_factory=dict)  # likewise, for those without an interval

    @property
    def measures(self) -> dict[str, str]:
        """The long name of each measure, and of each end of its interval."""
        ends = {"": "", "_low": ": low end of the 95% interval", "_high": ": high end of the 95% interval"}
        both = {name + end: text + more for name, text in self.with_intervals.items() for end, more in ends.items()}
        return both | dict(self.plain)


def _sobol(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """First-order and total Sobol indices, with bootstrap intervals."""
    from SALib.analyze import sobol  # slow to import

    if why_unvarying(y[:, [0, -1]]):  # these rows give the variance, and without one SALib returns zeros
        return None
    at_once = int(np.clip(_RESAMPLED_VALUES // len(y), 2, _RESAMPLES))
    options = {"calc_second_order": False, "num_resamples": at_once, "keep_resamples": True}
    seeds = range(1, 1 + math.ceil(_RESAMPLES / at_once))  # SALib takes 0 for no seed, and uses NumPy's global state
    parts = [sobol.analyze(_problem(design), _scaled(y).ravel(), seed=seed, **options) for seed in seeds]
    measures: Measures = {}
    for name, key in {"first_order": "S1", "total_order": "ST"}.items():
        resamples = np.concatenate([part[f"{key}_conf_all"] for part in parts])
        measures |= _with_interval(name, parts[0][key], _NORMAL_QUANTILE * resamples.std(axis=0, ddof=1))
    return measures


def _morris(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """Statistics of the elementary effects, in the output's units per whole range of the parameter."""
    from SALib.analyze import morris

    size = np.abs(y).max()
    found = morris.analyze(
        _problem(design), x.reshape(y.size, -1), y.ravel() / size, _RESAMPLES, num_levels=design.levels, seed=1
    )
    mu_star, half_width, mu, sigma = size * np.array([found[key] for key in ("mu_star", "mu_star_conf", "mu", "sigma")])
    if not mu_star.any():
        return None
    return _with_interval("mu_star", mu_star, half_width) | {"mu": mu, "sigma": sigma}


def _lhs(design: SampleDesign, x: np.ndarray, y: np.ndarray) -> Measures | None:
    """First-order shares from binned means, and partial rank correlations."""
    from scipy.stats import rankdata

    x, y = x[:, 0], _scaled(y[:, 0])
    if len(y) < x.shape[1] + 4:
        return None
    bins = np.array([equal_bins(column, bin_count(len(y))) for column in x.T])
    generator = np.random.default_rng(1)
    chosen = (generator.integers(len(y), size=len(y)) for _ in range(_RESAMPLES))
    resamples = np.array([_binned_shares(bins[:, rows], y[rows]) for rows in chosen])
    shares = _with_interval("first_order", _binned_shares(bins, y), _NORMAL_QUANTILE * resamples.std(axis=0, ddof=1))
    return shares | _partial_correlations(rankdata(x, axis=0), rankdata(y))


def bin_count(rows: int) -> int:
    """How many bins to sort this many rows into."""
    return int(np.clip(np.sqrt(rows), 2, _MOST_BINS))


def equal_bins(values: np.ndarray, count: int) -> np.ndarray:
    """Each value's bin. Bins hold about as many values each, and equal values share one."""
    return np.searchsorted(np.sort(values), values) * count // values.size


def _binned_shares(bins: np.ndarray, y: np.ndarray) -> np.ndarray:
    """1 - variance within bins / variance. Both are unbiased, so a parameter with no effect scatters around 0."""
    y = y - y.mean()
    whole, shares = y @ y, np.zeros(len(bins))
    for parameter, labels in enumerate(bins if np.ptp(y) else ()):
        counts, sums = np.bincount(labels), np.bincount(labels, y)
        within = (whole - (sums**2 / np.maximum(counts, 1)).sum()) / (y.size - np.count_nonzero(counts))
        shares[parameter] = 1 - within / (whole / (y.size - 1))
    return shares


def _partial_correlations(x: np.ndarray, y: np.ndarray) -> Measures:
    """From one regression on all the parameters. The interval is Fisher's, with the variance for ranks."""
    x, y = x - x.mean(axis=0), y - y.mean()
    inverse = np.linalg.pinv(x.T @ x)
    coefficients = inverse @ (x.T @ y)
    # Where one parameter fixes the ranks, the others' correlations would be rounding over rounding.
    unexplained = max(((y - x @ coefficients) ** 2).sum(), 1e-14 * (y @ y))
    z = np.arcsinh(coefficients / np.sqrt(unexplained * np.maximum(np.diag(inverse), np.finfo(float).tiny)))
    half_width = _NORMAL_QUANTILE * np.sqrt(1.06 / (len(y) - x.shape[1] - 2))
    return {name: np.tanh(value) for name, value in _with_interval("prcc", z, half_width).items()}


def _with_interval(name: str, value: np.ndarray, half_width: np.ndarray) -> Measures:
    return {name: value, f"{name}_low": value - half_width, f"{name}_high": value + half_width}


def _scaled(y: np.ndarray) -> np.ndarray:
    """The values over the largest of them, so that squares neither overflow nor vanish."""
    return y / np.abs(y).max()


def _problem(design: SampleDesign) -> dict[str, object]:
    count = len(design.names)
    return {"num_vars": count, "names": list(design.names), "bounds": [[0, 1]] * count}


_SOBOL_INDICES = {"first_order": "first-order Sobol index", "total_order": "total Sobol index"}
_SIGNED_EFFECTS = {"mu": "mean effect", "sigma": "standard deviation of the effects"}
ESTIMATORS = {
    "sobol": Estimator(_sobol, "total_order", _SOBOL_INDICES),
    "morris": Estimator(_morris, "mu_star", {"mu_star": "mean absolute effect"}, plain=_SIGNED_EFFECTS),
    "lhs": Estimator(_lhs, "first_order", {"first_order": "first-order share", "prcc": "partial rank correlation"}),
}
