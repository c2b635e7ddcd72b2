"""Each grid axis's share of the variance of an output: an analysis of variance in which every cell counts the same."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fishsweep.analysis.outputs import MOST_LOST, TOO_MANY_LOST, extremes, varying_outputs, why_unvarying
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import swept_axes
from fishsweep.analysis.summary import OUTPUT, PARAMETER, REASON, Summary, SummaryNames, as_table, described, label_axis
from fishsweep.wording import listed, percent, span

_NEGLIGIBLE = 1e-13  # what rounding leaves of a share that is 0


@dataclass(frozen=True)
class VarianceShares:
    """How one output's variance divides, in shares from 0 to 1."""

    main: np.ndarray  # by swept axis: the share due to it alone
    total: np.ndarray  # likewise, with its interactions
    replicates: float  # the share that lies between replicates
    points: int  # that have a value
    extremes: tuple[float, float]
    reason: str = ""  # why the shares are NaN, if they are

    @property
    def interactions(self) -> float:
        """The share due to axes acting together."""
        rest = 1 - self.main.sum() - self.replicates
        return 0.0 if abs(rest) < _NEGLIGIBLE else rest


def variance_shares(output: xr.DataArray) -> VarianceShares:
    """The shares for an output that is in memory. It makes one copy, and works in that."""
    shape = [size for dim, size in output.sizes.items() if dim != REPLICATE and size > 1]
    values = output.values.reshape(*shape, -1)
    missing = np.isnan(values)
    points, (low, high) = values.size - int(np.count_nonzero(missing)), extremes(values)
    reason = why_unvarying(np.array([low, high]))
    if not reason and values.size - points > MOST_LOST * values.size:
        reason = TOO_MANY_LOST
    if reason:
        unknown = np.full(len(shape), np.nan)
        return VarianceShares(unknown, unknown, np.nan, points, (low, high), reason)
    cells = values - (low / 2 + high / 2)
    cells /= high / 2 - low / 2  # so that squares neither overflow nor vanish
    cells[missing] = 0
    cells, present, within = _cell_means(cells, missing)
    count = np.count_nonzero(present)
    np.subtract(cells, cells.sum() / count, out=cells, where=present)
    between = float(np.vdot(cells, cells))
    main, total = np.empty((2, len(shape)))
    for axis, length in enumerate(shape):
        by_axis = (int(np.prod(shape[:axis])), length, -1)
        sums, is_whole = cells.reshape(by_axis), count == cells.size
        at_value = count / length if is_whole else np.maximum(present.reshape(by_axis).sum((0, 2)), 1)
        along = length if is_whole else np.maximum(present.reshape(by_axis).sum(1, dtype=np.int32), 1)
        main[axis] = (np.einsum("ijk->j", sums) ** 2 / at_value).sum()
        rest = np.einsum("ijk->ik", sums)
        total[axis] = between - np.vdot(rest, rest / along)
    main, total = (np.where(part > _NEGLIGIBLE * between, part / (between + within), 0) for part in (main, total))
    return VarianceShares(main, total, within / (between + within), points, (low, high))


def _cell_means(values: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The means over replicates, which cells have one, and the sum of the variances within cells."""
    if values.shape[-1] == 1:
        return values[..., 0], ~missing[..., 0], 0.0
    counts = values.shape[-1] - missing.sum(-1)
    means = np.einsum("...r->...", values) / np.maximum(counts, 1)
    values -= means[..., None]
    values[missing] = 0
    return means, counts > 0, float((np.einsum("...r,...r->...", values, values) / np.maximum(counts, 1)).sum())


def variance_summary(cube: xr.Dataset, shares: Mapping[str, VarianceShares], names: SummaryNames) -> Summary:
    """Every output's shares as variables, as variance_shares.csv and in words."""
    output, parameter, reason = names.take(OUTPUT), names.take(PARAMETER), names.take(REASON)

    def variable(field: str, meaning: str, missing: str = f"{reason} gives a reason") -> xr.DataArray:
        values = np.array([getattr(each, field) for each in shares.values()], object if field == "reason" else None)
        return described(xr.DataArray(values, dims=(output, parameter)[: values.ndim]), "1", meaning, missing)

    variables = {
        "main_share": variable("main", "share of the variance due to the axis alone"),
        "total_share": variable("total", "share of the variance due to the axis, with its interactions"),
        "interaction_share": variable("interactions", "share of the variance due to axes acting together"),
        "replicate_share": variable("replicates", "share of the variance that lies between replicates"),
        "points_used": variable("points", "points that have a value", ""),
    }
    data = xr.Dataset(
        {names.take(name): array for name, array in variables.items()}
        | {reason: variable("reason", "why an output has no shares; empty if it has", "")},
        {output: label_axis(output, shares, "output"), parameter: label_axis(parameter, swept_axes(cube), "grid axis")},
    )
    return Summary(data, {"variance_shares": as_table(data)}, _notes(cube, shares), findings=_findings(cube, shares))


def _notes(cube: xr.Dataset, shares: Mapping[str, VarianceShares]) -> list[str]:
    withheld = [name for name, each in shares.items() if each.reason == TOO_MANY_LOST]
    partial = [name for name, each in shares.items() if not each.reason and each.points < cube.status.size]
    notes = [f"no variance shares for {listed(withheld)}: {TOO_MANY_LOST}."] if withheld else []
    if partial:
        lost = cube.status.size - min(shares[name].points for name in partial)
        extent = f"up to {lost:,} of {cube.status.size:,} points"
        notes.append(f"variance shares of {listed(partial)} leave out {extent}, which have no value.")
    return notes


def _findings(cube: xr.Dataset, shares: Mapping[str, VarianceShares]) -> list[str]:
    """The axis that matters most to the first output that varies, and that output's range."""
    axes, size = swept_axes(cube), cube.status.size
    if not (outputs := varying_outputs({name: each.reason for name, each in shares.items()})):
        return []
    name, leading = outputs[0], shares[outputs[0]]
    where = f"Along {axes[0]}" if len(axes) == 1 else "Over the grid"
    gaps = f", and has no value at {size - leading.points:,} of {size:,} points" if leading.points < size else ""
    single = " in single replicates" if cube.sizes.get(REPLICATE, 1) > 1 else ""
    extent = f"{where}, {name} ranges from {span(*leading.extremes, cube[name])}{single}{gaps}."
    if leading.reason or (len(axes) == 1 and not leading.replicates):
        return [extent]
    if not leading.total.any():
        return [f"No axis changes the mean of {name}: it varies only between replicates.", extent]
    order = np.argsort(-leading.total, kind="stable")
    first, *others = order
    is_close = np.isclose(leading.total, leading.total[first], rtol=0.01, atol=0)
    about_equal = [axes[axis] for axis in order if is_close[axis]]
    alone, together = percent(leading.main[first]), percent(leading.total[first])
    if not others:
        text = f"Of the variance of {name}, {axes[first]} explains {alone}"
    elif len(about_equal) > 1:
        text = f"For {name}, {listed(about_equal)} matter about equally: each has a part in {together} of the variance"
    else:
        share = f"{alone} of the variance"
        if alone != together:
            share += f" alone and {together} with its interactions"
        text = f"For {name}, the axis that matters most is {axes[first]}, which explains {share}"
        if runner_up := leading.total[others[0]]:
            text += f"; next is {axes[others[0]]}, with {percent(runner_up)} in all"
    chance = f". Replicates account for {percent(leading.replicates)}" if leading.replicates > _NEGLIGIBLE else ""
    return [f"{text}{chance}.", extent]
