"""The value of one axis that maximises or minimises an output, in each scenario of the other axes."""

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import mean
from fishsweep.analysis.outputs import ROUNDING, draws
from fishsweep.analysis.requests import BestRequest
from fishsweep.analysis.sampling import REPLICATE, SampleDesign
from fishsweep.analysis.summary import Summary, SummaryNames, as_table, described
from fishsweep.wording import listed, number, span, with_unit


def best_summary(
    output: xr.DataArray, design: SampleDesign | None, request: BestRequest, names: SummaryNames
) -> Summary:
    """The best value of the axis in each scenario, as variables, a table and words. The output is in memory.

    The first of the values that tie is given, and NaN is passed over.
    """
    values, axis = draws(output, design), output[request.axis]
    means = mean(values).transpose(..., request.axis)
    score = means.values if request.maximise else -means.values
    peak = np.fmax.reduce(score, axis=-1, keepdims=True)
    tied = score >= peak - ROUNDING * np.abs(peak)
    position, ties, passed_over = tied.argmax(-1), tied.sum(-1), np.isnan(score).sum(-1)
    labels = nullable_values(axis)
    is_label = labels.dtype == object
    at = np.where(ties > 0, np.asarray(labels[position], labels.dtype), "" if is_label else np.nan)
    at_edge = (tied[..., 0] | tied[..., -1]) & (ties < axis.size) & (not is_label)
    value = np.take_along_axis(means.values, position[..., None], -1)[..., 0]

    scenarios = means.isel({request.axis: 0}, drop=True)
    replicates, subject = values.sizes[REPLICATE], str(output.name)
    if design:
        subject = f"the mean of {subject} over the sample"
    elif replicates > 1:
        subject = f"the mean of {subject} over {replicates} replicates"
    none, name = f"{output.name} has no value at any {request.axis}", request.name
    variables = {
        name: (at, axis.attrs["units"], f"{request.axis} at which {subject} is {request.extreme}", none),
        f"{output.name}_at_best_{request.axis}": (value, output.attrs["units"], f"{subject} at its best", none),
        f"{name}_ties": (ties, "1", f"values of {request.axis} that are best; the first is given", ""),
        f"{name}_passed_over": (passed_over, "1", f"values of {request.axis} where {output.name} has no value", ""),
        f"{name}_at_edge": (at_edge.astype(np.int8), "1", "1 if the best lies at an end of the axis", ""),
    }
    data = xr.Dataset(
        {names.take(key): described(scenarios.copy(data=array), *rest) for key, (array, *rest) in variables.items()}
    )
    counts = values.count(REPLICATE)
    is_partial = ((counts > 0) & (counts < replicates)).any(request.axis).values
    warnings = {
        "lies at the edge of the grid, so a better one may lie beyond": at_edge,
        "ties with other values, and the first is given": ties > 1,
        f"passes over values where {output.name} has none": (passed_over > 0) & (ties > 0),
        "compares means that leave out missing values": is_partial,
        f"is unknown, as {none}": ties == 0,
    }
    warned = "; it ".join(text + _where(holds) for text, holds in warnings.items() if holds.any())
    notes = [f"the best {request.axis} for {output.name} {warned}."] if warned else []
    findings = []
    if (found := ties > 0).any():
        place = _places(at[found], axis) + (f", across {found.sum():,} scenarios" if found.size > 1 else "")
        reach = f", where it is {with_unit(number(value.item()), output)}" if found.size == 1 else ""
        caution = f" That choice {warned}." if warned else ""
        findings = [f"The {request.axis} at which {subject} is {request.extreme} {place}{reach}.{caution}"]
    return Summary(data, {name: as_table(data)}, notes, findings=findings)


def nullable_values(axis: xr.DataArray) -> np.ndarray:
    """An axis's values as the summary records them: floats, where NaN means none, or text, where empty does."""
    values = np.where(axis.values, "true", "false") if axis.dtype == bool else axis.values
    return values.astype(object if isinstance(values[0], str) else float)


def _where(holds: np.ndarray) -> str:
    return f" (in {np.count_nonzero(holds):,} of {holds.size:,} scenarios)" if holds.size > 1 else ""


def _places(at: np.ndarray, axis: xr.DataArray) -> str:
    distinct, counts = np.unique(at, return_counts=True)
    if distinct.size == 1:
        return f"is {distinct[0] if at.dtype == object else with_unit(f'{distinct[0]:.12g}', axis)}"
    if at.dtype != object:
        return f"ranges from {span(distinct[0], distinct[-1], axis)}"
    return "is " + listed([f"{distinct[each]} in {counts[each]:,}" for each in np.argsort(-counts, kind="stable")])
