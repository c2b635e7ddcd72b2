"""The resolution check: how far each change against today moves when the cells are half the size.

A cell's fish are mixed, so cells that are large beside a reserve or a home range misjudge the protection and the
spillover. Planning uses `Headline` to choose the finer points, and the summary uses it to find their counterparts.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, sample_of, setting, status_meanings
from fishsweep.analysis.summary import Summary, described
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.changes import changes
from fishsweep.spatial.analysis.comparison import Comparison, designed_proposals, with_proposal_axis
from fishsweep.wording import counted, listed, sentences

_AGAINST_TODAY = "_vs_today"
_MOST_POINTS = 3  # percentage points by which a change may move without a warning
_NEAR_TIE = 0.005  # relative: proposals that are this close at both cell sizes may swap places
_SOLVER_ERROR = 1e-6  # relative
_FAILURES = {"not_converged": "the solver did not converge", "not_finite": "an output is NaN or infinite"}
_LARGEST_MOVE, _WARNING = "resolution_largest_move", "warning"  # a variable of the summary, and its attribute
_UNCHECKED = "the resolution is unchecked"

_Swaps = dict[str, tuple[str, str] | None]  # by criterion, two proposals that change places


class Headline:
    """The scenario of a sweep's first finding: the fishing nearest to today's, with other axes held.

    Of a sample it takes the row nearest to the centre. `cube` need have no outputs.

    proposals   those that can be checked
    designed    those that cannot, since on smaller cells they would be designed anew
    settings    the value of each other axis, and of each sampled parameter
    data        the cube there, by proposal
    """

    def __init__(self, cube: xr.Dataset) -> None:
        sampled = list(sample_of(cube).get("ranges", ()))
        self.row = _central_row(cube, sampled) if sampled else None
        comparison = Comparison(cube if self.row is None else cube.sel({SAMPLE: self.row}))
        self.effort, self._held_sentence = comparison.nearest_today[0], comparison.held_sentence
        self.designed = designed_proposals(cube)
        self.proposals = [name for name in comparison.proposals if name not in self.designed]
        self.data = comparison.at(self.effort)
        varied = [name for name in (*grid_axes(cube), *sampled) if name != PROPOSAL]
        self.settings: dict[str, Any] = {name: self.data[name].values.item() for name in varied}
        self.cell_km: float = self.settings.get("cell_km") or setting(cube, "cell_km")

    def describe(self) -> str:
        """Sentences that say which scenario this is, to end a finding."""
        row = "" if self.row is None else f"This is for row {self.row:,} of the sample, the one nearest to its centre."
        return sentences(f"Fishing: {self.effort}.", self._held_sentence, row)


def _central_row(cube: xr.Dataset, sampled: list[str]) -> int:
    """By ranks, so that neither a parameter's unit nor a logarithmic range plays a part."""
    ranks = pd.DataFrame({name: cube[name].values for name in sampled}).rank()
    return int(((ranks - ranks.mean()) ** 2).sum(axis=1).idxmin())


def summarise_resolution(cube: xr.Dataset, finer: xr.Dataset) -> Summary:
    """resolution.csv and one finding, from a sweep's cube and that of its check; and notes on what is unchecked."""
    headline, finer = Headline(cube), with_proposal_axis(first_replicate(finer))
    sizes = headline.cell_km, headline.cell_km / 2
    both = [each.sel({PROPOSAL: headline.proposals}) for each in (headline.data, finer)]
    both = [each.drop_dims(["y", "x", "year"], errors="ignore").compute() for each in both]
    notes = [note for each, km in zip(both, sizes, strict=True) for note in _failure_notes(each, km)]
    if headline.designed:
        why = "on smaller cells a design would be another network"
        notes.append(f"{_UNCHECKED} for {_quoted(headline.designed)}, because {why}.")
    is_solved = both[0].total_value.notnull() & both[1].total_value.notnull()
    if not is_solved.any():
        return Summary(notes=notes)
    coarse, fine = (each.isel({PROPOSAL: is_solved.values}) for each in both)
    table = _table(coarse, fine, sizes)
    if not _count_changes(table):  # agreement would then say nothing about the cells
        which = _quoted(coarse[PROPOSAL].values.tolist())
        return Summary(notes=[*notes, f"{_UNCHECKED}, because nothing changes from today under {which}."])
    if (one_sided := table[table.change.isna() != table.change_at_half.isna()]).size:
        which = listed(list(dict.fromkeys(map(_named, one_sided.itertuples()))))
        notes.append(f"{_UNCHECKED} for {which}, because today's amount is above 0 at only one of the two cell sizes.")
    criteria = ["total_value", "total_biomass"] if headline.effort.has_value else ["total_biomass"]
    swaps = {name.replace("_", " "): _largest_swap(coarse[name], fine[name]) for name in criteria}
    largest = xr.DataArray(table.difference_percentage_points.abs().max())
    largest = described(
        largest, "percentage points", "largest move of a change against today on cells of half the size"
    )
    if warning := _short_warning(headline, table, swaps):
        largest.attrs[_WARNING] = warning
    finding = _finding(headline, table, coarse, swaps)
    return Summary(xr.Dataset({_LARGEST_MOVE: largest}), {"resolution": table}, notes, findings=[finding])


def resolution_warning(summary: xr.Dataset) -> str:
    """The check's warning in short, for a caption; empty if it gave none, or did not run."""
    return summary[_LARGEST_MOVE].attrs.get(_WARNING, "") if _LARGEST_MOVE in summary else ""


def _short_warning(headline: Headline, table: pd.DataFrame, swaps: _Swaps) -> str:
    worst, effects = next(table.itertuples()), []
    if table.difference_percentage_points.abs().max() > _MOST_POINTS:
        ends = f"from {_percent(worst.change)} to {_percent(worst.change_at_half)}"
        effects.append(f"the change in {_named(worst)} under '{worst.proposal}' goes {ends}")
    if swapped := [name for name, swap in swaps.items() if swap]:
        effects.append(f"the order of the proposals by {' and by '.join(swapped)} changes")
    if not effects:
        return ""
    return (
        f"Warning: the results depend on the cell size. At {headline.cell_km / 2:g} km in place of "
        f"{headline.cell_km:g} km, {', and '.join(effects)} ({headline.effort})."
    )


def _failure_notes(points: xr.Dataset, cell_km: float) -> Iterator[str]:
    statuses = points.status.to_series().map(status_meanings(points))
    error = f" ({points.first_error})" if "first_error" in points.attrs else ""
    for meaning, reason in (_FAILURES | {"raised": f"the model raised an error{error}"}).items():
        if names := statuses.index[statuses == meaning].tolist():
            yield f"{_UNCHECKED} for {_quoted(names)}, because at a cell_km of {cell_km:g} {reason}."


def _table(coarse: xr.Dataset, fine: xr.Dataset, sizes: tuple[float, float]) -> pd.DataFrame:
    """A row for each proposal and each change that is defined at either cell size. A change of 0.1 is a gain of 10%.

    The largest differences come first, since the report shows only the top of a long table.
    """
    at_size, at_half = changes(coarse), changes(fine)
    rows = []
    for proposal in coarse[PROPOSAL].values.tolist():
        for name in (str(name) for name in at_size.data_vars if str(name).endswith(_AGAINST_TODAY)):
            one, other = xr.align(*(each[name].sel({PROPOSAL: proposal}) for each in (at_size, at_half)), join="left")
            other = other.transpose(*one.dims)
            for index in np.ndindex(one.shape):
                whom = ", ".join(str(one[dim].values[at]) for dim, at in zip(one.dims, index, strict=True))
                rows.append((proposal, name.removesuffix(_AGAINST_TODAY), whom, one.values[index], other.values[index]))
    table = pd.DataFrame(rows, columns=[PROPOSAL, "quantity", "of", "change", "change_at_half"])
    table = table.dropna(how="all", subset=["change", "change_at_half"])
    difference = (100 * (table.change_at_half - table.change)).round(7) + 0.0  # adding 0 turns -0 into 0
    table = table.assign(difference_percentage_points=difference, cell_km=sizes[0], half_cell_km=sizes[1])
    return table.sort_values("difference_percentage_points", key=abs, ascending=False, kind="stable", ignore_index=True)


def _count_changes(table: pd.DataFrame) -> int:
    """The rows in which something differs from today, at either cell size."""
    return int((table[["change", "change_at_half"]].abs() > _SOLVER_ERROR).any(axis=1).sum())


def _finding(headline: Headline, table: pd.DataFrame, coarse: xr.Dataset, swaps: _Swaps) -> str:
    size, half = f"{headline.cell_km:g} km", f"{headline.cell_km / 2:g} km"
    cells = "strips" if setting(coarse, "cell_shape") == "strips" else "cells"
    halving = f"the {cells} from {headline.cell_km:g} to {half}"
    moved = table.difference_percentage_points.abs().fillna(0)
    most = (
        f"{max(math.ceil(round(10 * moved.max(), 6)), 1) / 10:,.1f} percentage points"  # rounded up, as it is a bound
    )
    orders = [
        f"The order of the proposals by {name} changed: '{swap[0]}' is ahead of '{swap[1]}' at {size}, and behind it "
        f"at {half}."
        for name, swap in swaps.items()
        if swap
    ]
    if coarse.sizes[PROPOSAL] > 1 and (kept := [name for name, swap in swaps.items() if not swap]):
        orders.append(f"The order of the proposals by {' and by '.join(kept)} stayed the same (ignoring near ties).")
    if beyond := int((moved > _MOST_POINTS).sum()):
        worst = next(table.itertuples())
        movement = (
            f"moved {beyond:,} of the {counted(_count_changes(table), 'change')} against today by more than "
            f"{_MOST_POINTS} percentage points. The largest move is in {_named(worst)} under '{worst.proposal}', "
            f"from {_percent(worst.change)} at {size} to {_percent(worst.change_at_half)} at {half}."
        )
    else:
        movement = f"moved no change against today by more than {most}."
    if not beyond and not any(swaps.values()):
        return sentences(f"Halving {halving} {movement}", *orders, headline.describe())
    advice = "Use a smaller cell_km; tables/resolution.csv has every change at both sizes."
    opening = f"Warning: the results depend on the cell size. Halving {halving} {movement}"
    return sentences(opening, *orders, advice, headline.describe())


def _largest_swap(coarse: xr.DataArray, fine: xr.DataArray) -> tuple[str, str] | None:
    """Of the pairs of proposals that change places, the one furthest from a tie: first the one ahead in `coarse`."""
    leads = []  # by (proposal, other proposal), relative to the larger of the two
    for values in (coarse.values, fine.values):
        larger = np.maximum.outer(abs(values), abs(values))
        leads.append(np.subtract.outer(values, values) / np.where(larger > 0, larger, 1))
    has_swapped = (leads[0] > _SOLVER_ERROR) & (leads[1] < -_SOLVER_ERROR)
    gaps = np.where(has_swapped, np.maximum(leads[0], -leads[1]), 0)
    if gaps.max() <= _NEAR_TIE:
        return None
    ahead, behind = np.unravel_index(gaps.argmax(), gaps.shape)
    return str(coarse[PROPOSAL].values[ahead]), str(coarse[PROPOSAL].values[behind])


def _named(row: Any) -> str:
    """A row's change in words, as in "the catch of lingcod"."""
    quantity = re.sub(r"_by_\w+", "", row.quantity).replace("_", " ")
    return f"the {quantity} of {row.of}" if row.of else f"the {quantity}"


def _percent(change: float) -> str:
    """Always with a decimal, so that the difference of two can be read off."""
    return f"{round(100 * change, 1) + 0.0:+,.1f}%".replace("-", "−")


def _quoted(names: list[str]) -> str:
    return listed([f"'{name}'" for name in names])
