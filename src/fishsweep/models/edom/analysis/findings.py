"""What each proposal does, and when it pays, in words."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting
from fishsweep.models.edom.analysis.changes import changes, median_year
from fishsweep.models.edom.analysis.comparison import PROPOSAL, Comparison
from fishsweep.wording import joined, sentences, signed_percent

_MOST_PROPOSALS = 6
_UNMOVED = 1e-6


def findings(comparison: Comparison) -> Iterator[str]:
    effort = comparison.like_today[0]
    data = comparison.at(effort)
    data = data.assign(changes(data))
    names = [name for name in comparison.proposals if data.total_value.sel({PROPOSAL: name}).notnull()]
    # With no proposal in force things may change too, and the others must be read against that.
    moved = abs(data.biomass_vs_today).fillna(0).max("species") > _UNMOVED
    names = [name for name in names if name != comparison.baseline or moved.sel({PROPOSAL: name})]
    if not names:
        return
    shown, rest = names[:_MOST_PROPOSALS], len(names) - _MOST_PROPOSALS
    held = " " + sentences(f"Fishing: {effort}.", comparison.held_sentence)
    effects = " ".join(_effect(data.sel({PROPOSAL: name})) for name in shown)
    others = f" The other {rest:,} are in tables/proposals.csv." * (rest > 0)
    yield f"In the long run and against today, {effects[0].lower()}{effects[1:]}{held}{others}"
    if "years_to_break_even" in data:
        points = effort.of(comparison.replicates)
        paybacks = [text for name in shown if (text := _payback(points.sel({PROPOSAL: name})))]
        is_random = REPLICATE in points.dims and setting(points, "recruitment_noise")
        medians = " Years are medians of the replicates." if is_random else ""
        if paybacks:
            yield f"Against carrying on as today, {'; '.join(paybacks)}.{medians}{held}"


def _effect(point: xr.Dataset) -> str:
    ends = dict.fromkeys(signed_percent(point.biomass_vs_today.to_series().agg(end)) for end in ("min", "max"))
    values = joined(f"{signed_percent(each)} for {fleet}" for fleet, each in point.value_vs_today.to_series().items())
    by_fleet, to_all = point.closed_habitat_by_fleet.to_series(), float(point.closed_habitat_fraction)
    more = "".join(f", {share:.0%} to {fleet}" for fleet, share in by_fleet.items() if share > to_all + _UNMOVED)
    closed = f"{to_all:.{int(0 < to_all < 0.01)}%} of the habitat closed{f' to all fleets{more}' * bool(more)}"
    stocks = "the stocks' biomass" if point.sizes["species"] > 1 else "biomass"
    name = point[PROPOSAL].item()
    return f"Under '{name}' ({closed}) {stocks} changes by {' to '.join(ends)}, and value by {values}."


def _payback(point: xr.Dataset) -> str:
    years = [median_year(each).item() for each in (point.years_to_recover, point.years_to_break_even)]
    if not any(years) or not setting(point, "years"):
        return ""
    behind = f"is behind in year {setting(point, 'years')}"
    yearly, summed = (
        behind if np.isnan(year) else f"catches up in year {year:g}" if year else "never lags" for year in years
    )
    if np.isnan(years[0]):
        yearly = "does not catch up for good by the last year"
    return f"yearly value under '{point[PROPOSAL].item()}' {yearly}, and its discounted sum {summed}"
