"""How far each change ranges over a sample: its median, and its 5th and 95th percentiles."""

import warnings

import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, sample_of
from fishsweep.analysis.summary import MAX_ROWS, Summary
from fishsweep.spatial.analysis import MULTIPLIER, PROPOSAL
from fishsweep.spatial.analysis.caveats import own_effect_advice, value_caveat, whole_cells_caveat
from fishsweep.spatial.analysis.changes import NO_CHANGE, changes, tidy_table
from fishsweep.spatial.analysis.comparison import Comparison, today_in_words, with_proposal_axis
from fishsweep.spatial.analysis.findings import change_percent, ports_caveat
from fishsweep.spatial.analysis.ranking import independent_rows
from fishsweep.wording import counted, sentences

_QUANTILES = {"median": 0.5, "percentile_5": 0.05, "percentile_95": 0.95}
_WHOSE = ("species", "fleet", "port")
_QUOTED = {  # the changes among which the finding seeks the widest range
    "biomass_vs_today": "the biomass of {}",
    "catch_vs_today": "the catch of {}",
    "value_vs_today": "the value to {}",
    "catch_by_port_vs_today": "the catch at {}",
    "value_by_port_vs_today": "the value at {}",
}
_MOST_PROPOSALS = 6
_FEW_ROWS = 40  # with fewer, not even two lie beyond each percentile


def summarise_ranges(cube: xr.Dataset) -> Summary:
    """change_ranges.csv and one finding, over the rows of a sample that are drawn independently."""
    cube = with_proposal_axis(first_replicate(independent_rows(cube.drop_dims("year", errors="ignore"))))
    return Summary(tables={"change_ranges": _table(cube)}, findings=[text] if (text := _finding(cube)) else [])


def _ranges(change: xr.DataArray) -> xr.Dataset:
    """The quantiles of a change over the rows in which it is defined, and the count of those rows."""
    change = change.reset_coords(drop=True).compute()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        found = change.quantile(list(_QUANTILES.values()), SAMPLE)
    ranges = found.assign_coords(quantile=list(_QUANTILES)).to_dataset("quantile")
    return ranges.assign(rows_used=change.count(SAMPLE))


def _row_counts(points: xr.Dataset) -> xr.Dataset:
    has_failed = points.total_value.isnull()
    has_warning = (points.status != 0) & ~has_failed
    return xr.Dataset({"rows_failed": has_failed, "rows_with_warning": has_warning}).sum(SAMPLE).compute()


def _table(cube: xr.Dataset) -> pd.DataFrame | None:
    """A row for each point of the grid and each change of each stock, fleet and port; None if that is too many."""
    found = {name: each for name, each in changes(cube).items() if str(name).endswith(("_vs_today", "_vs_baseline"))}
    if sum(each.size for each in found.values()) > MAX_ROWS * cube.sizes[SAMPLE]:
        return None
    counts, one_row = _row_counts(cube).reset_coords(drop=True), cube.isel({SAMPLE: 0}, drop=True)
    parts = [
        tidy_table(_ranges(each).assign(counts).to_dataframe().reset_index(), one_row).assign(change=name)
        for name, each in found.items()
    ]
    table = pd.concat(parts, ignore_index=True)
    keys = [name for name in dict.fromkeys((PROPOSAL, *grid_axes(cube), "change", *_WHOSE)) if name in table]
    return table[[*keys, *_QUANTILES, "rows_used", "rows_failed", "rows_with_warning"]]


def _finding(cube: xr.Dataset) -> str:
    """Each proposal's change in total value and its widest range, under the fishing nearest to today's."""
    comparison, sample = Comparison(cube.isel({SAMPLE: 0}, drop=True)), sample_of(cube)
    effort = comparison.nearest_today[0]
    points = effort.of(cube.sel(comparison.held))
    found = changes(points)
    moved = (abs(found.biomass_vs_today) > NO_CHANGE).any([SAMPLE, "species"]).to_series()
    solved = points.total_value.notnull().any(SAMPLE).to_series()
    names = [name for name in comparison.proposals if solved[name] and (name != comparison.status_quo or moved[name])]
    if not (shown := names[:_MOST_PROPOSALS]):
        return ""
    is_effort_sampled = MULTIPLIER in sample["ranges"] and effort.multiplier is not None
    fishing = str(effort).replace("today's effort", "the sampled effort") if is_effort_sampled else str(effort)
    mixes_in_fishing = is_effort_sampled or effort.changes_fishing
    count, counts = points.sizes[SAMPLE], _row_counts(points.sel({PROPOSAL: shown})).sum()
    failed, warned = int(counts.rows_failed), int(counts.rows_with_warning)
    return sentences(
        f"These changes include the change of fishing itself (to {fishing})." if mixes_in_fishing else "",
        f"Over {counted(count, 'row')} of the sample, the long-run changes against {today_in_words(points)} are as "
        "follows (median, and 5th to 95th percentile).",
        *(_effect(found.sel({PROPOSAL: name})) for name in shown),
        own_effect_advice(comparison) if mixes_in_fishing else "",
        f"They leave out {counted(failed, 'failed point')}." if failed else "",
        f"They include {counted(warned, 'point')} with a warning." if warned else "",
        "With so few rows, the percentiles are rough." if count < _FEW_ROWS else "",
        "Morris rows favour the ends of each range; an lhs sample is fairer." if sample["method"] == "morris" else "",
        value_caveat(points),
        whole_cells_caveat(points, [effort]),
        ports_caveat(points),
        "" if mixes_in_fishing else f"Fishing: {fishing}.",
        comparison.held_sentence,
        "tables/change_ranges.csv has every proposal, stock, fleet and port.",
    )


def _effect(found: xr.Dataset) -> str:
    """From one proposal's changes by row of the sample."""
    parts = []
    if (total := _ranges(found.total_value_vs_today)).rows_used:
        parts.append(f"total value changes by {_in_words(total, found.sizes[SAMPLE])}")
    candidates = {
        words.format(whose): row
        for name, words in _QUOTED.items()
        if name in found
        for whose, row in _ranges(found[name]).to_dataframe().dropna().iterrows()
    }
    if candidates:
        widest = max(candidates, key=lambda key: candidates[key].percentile_95 - candidates[key].percentile_5)
        parts.append(f"the widest range is in {widest}, {_in_words(candidates[widest], found.sizes[SAMPLE])}")
    return f"Under '{found[PROPOSAL].item()}', {', and '.join(parts)}." if parts else ""


def _in_words(ranges: xr.Dataset | pd.Series, count: int) -> str:
    median, low, high = (change_percent(ranges[name]) for name in _QUANTILES)
    used = int(ranges["rows_used"])
    fewer = f", in the {counted(used, 'row')} where it is defined" if used < count else ""
    return f"{median} ({low} to {high}{fewer})"
