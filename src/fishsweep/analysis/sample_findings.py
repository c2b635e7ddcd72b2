"""A sample's results in words."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fishsweep.analysis.designs import Design
from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.estimators import ESTIMATORS
from fishsweep.analysis.names import REASON
from fishsweep.analysis.outputs import CONSTANT, NO_VALUES, extremes, independent_rows
from fishsweep.wording import joined, listed, number, span, with_unit

Results = dict[str, np.ndarray]  # of one output: each measure by scenario, and then by parameter
_WIDE = 0.2  # an interval's half-width, as a share of the leading index


def rivals(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The leading parameter, and then those whose intervals reach its own."""
    order = np.argsort(-value, kind="stable")
    return order[high[order] >= low[order[0]]]


def too_wide(value: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    """Narrow intervals that overlap mean a tie, which more runs would not break."""
    if np.isnan(value).any() or (close := rivals(value, low, high)).size < 2:
        return False
    return bool((high - value)[close].max() > _WIDE * value[close[0]])


def _ranking(design: Design, results: Results) -> list[tuple[np.ndarray, ...]]:
    """For each scenario that has indices: the measure that ranks parameters, and its interval."""
    key, usable = ESTIMATORS[design.method].ranks_by, results[REASON] == ""
    return list(zip(*(results[key + end][usable] for end in ("", "_low", "_high")), strict=True))


def sample_notes(design: Design, results: Mapping[str, Results]) -> list[str]:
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


def sample_findings(cube: xr.Dataset, design: Design, results: Mapping[str, Results]) -> list[str]:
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


def _leader(design: Design, subject: str, output: xr.DataArray, *measure: np.ndarray) -> str:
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


def _leaders(design: Design, subject: str, ranking: list[tuple[np.ndarray, ...]], scenarios: int) -> str:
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


def _spread(design: Design, name: str, output: xr.DataArray, results: Results) -> list[str]:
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
