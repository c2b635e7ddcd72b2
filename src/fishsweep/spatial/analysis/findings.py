"""What each proposal changes from today, in words: by stock, fleet and port, and when it pays."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting, status_meanings
from fishsweep.spatial.analysis import BASELINE, BASELINE_YEARS, PROPOSAL
from fishsweep.spatial.analysis.caveats import own_effect_advice, own_effect_suffix, value_caveat, whole_cells_caveat
from fishsweep.spatial.analysis.changes import NO_CHANGE, binding_quotas, changes, median_year
from fishsweep.spatial.analysis.comparison import Comparison, has_age, quotas, today_in_words
from fishsweep.wording import counted, joined, listed, sentences, share, signed_percent

_MOST_PROPOSALS = 6
_SMALLEST_SHOWN = 1e-5  # relative
_ROUNDS_TO_ZERO = 5e-4  # in `signed_percent`


def change_findings(comparison: Comparison) -> Iterator[str]:
    """What each proposal does in the long run, and when it pays, under the fishing nearest to today's."""
    effort = comparison.nearest_today[0]
    data = comparison.at(effort)
    data = data.assign(changes(data))
    # Under today's rules things may change too, with the fishing, and the others must be read against that.
    moved = abs(data.biomass_vs_today).fillna(0).max("species") > NO_CHANGE
    solved = comparison.solved(effort)
    names = [name for name in solved if name != comparison.status_quo or moved.sel({PROPOSAL: name})]
    if not names:
        return
    shown, rest = names[:_MOST_PROPOSALS], len(names) - _MOST_PROPOSALS
    held = sentences(f"Fishing: {effort}.", comparison.held_sentence)
    effects = " ".join(_effect(data.sel({PROPOSAL: name}), comparison.closed_today(effort)) for name in shown)
    mixed = f"The changes against today include the change of fishing itself (to {effort})."
    opening = "With the change of fishing, in the long run and" if effort.changes_fishing else "In the long run and"
    yield sentences(
        sentences(mixed, _own_effects(comparison, data, shown)) if effort.changes_fishing else "",
        f"{opening} against {today_in_words(data)}, {effects[0].lower()}{effects[1:]}",
        age_caveat(data),
        value_caveat(data),
        whole_cells_caveat(data, [effort]),
        ports_caveat(data),
        held,
        f"The other {rest:,} are in tables/proposals.csv." if rest > 0 else "",
    )
    if "years_to_break_even" in data:
        points = effort.of(comparison.replicates)
        paybacks = [text for name in shown if (text := _payback(points.sel({PROPOSAL: name})))]
        is_random = REPLICATE in points.dims and setting(points, "recruitment_noise")
        medians = "Years are medians of the replicates." if is_random else ""
        if paybacks:
            against = carrying_on_in_words(data)
            if effort.changes_fishing:
                against += ", and with the change of fishing included"
            yield sentences(f"Against {against}, {'; '.join(paybacks)}.", medians, held)


def _own_effects(comparison: Comparison, data: xr.Dataset, names: list[str]) -> str:
    """What these proposals change from today's rules under the same fishing, or else how to find that out."""
    compared, suffix = comparison.status_quo, own_effect_suffix(comparison)
    if compared is None:
        return own_effect_advice(comparison)
    if data.total_value.sel({PROPOSAL: compared}).isnull():
        return f"A proposal's own effect is unknown, as the point for '{compared}' has failed."
    effects = []
    for name in (name for name in names if name != compared):
        point = data.sel({PROPOSAL: name})
        values = point[f"value{suffix}"].to_series().dropna()
        by_fleet = [f"{change_percent(each)} for {fleet}" for fleet, each in values.items()]
        value = f", and value by {joined(by_fleet)}" if by_fleet else ""
        effects.append(f"'{name}' changes biomass by {_span(point[f'biomass{suffix}'])}{value}")
    return f"Without it, against '{compared}' under the same fishing, {'; '.join(effects)}." if effects else ""


def carrying_on_in_words(cube: xr.Dataset) -> str:
    """What a transient is compared with, to follow "against"."""
    return "carrying on as today" if (words := today_in_words(cube)) == "today" else words


def age_caveat(points: xr.Dataset) -> str:
    """A sentence on how much the stocks will still change by themselves; empty unless the baseline has an age.

    `points` are by proposal, under one way of fishing.
    """
    if not has_age(points) or "depletion_carrying_on" not in points:
        return ""
    to_come = points.depletion_carrying_on / points.depletion_today.where(points.depletion_today > 0) - 1
    if to_come.isnull().all():
        return ""
    age = counted(int(setting(points, BASELINE_YEARS)), "year")
    return (
        f"After {age} under '{setting(points, BASELINE)}', biomass will still change by {_span(to_come)} with no new "
        "rule, and the changes given here come on top of that."
    )


def ports_caveat(points: xr.Dataset) -> str:
    """A sentence on which fleets the figures by port cover; empty if they cover all, or there are none."""
    if "effort_by_port_today" not in points:
        return ""
    effort = points.effort_by_port_today
    has_ports = (effort > 0).any([dim for dim in effort.dims if dim != "fleet"]).to_series()
    if has_ports.all() or not has_ports.any():
        return ""
    return f"The figures by port are for {joined(has_ports.index[has_ports])} alone."


def _effect(point: xr.Dataset, closed_today: xr.Dataset | None) -> str:
    """One proposal's effect on biomass and value, on its ports and through its quotas, as sentences."""
    values = joined(f"{change_percent(each)} for {fleet}" for fleet, each in point.value_vs_today.to_series().items())
    stocks = "the stocks' biomass" if point.sizes["species"] > 1 else "biomass"
    return sentences(
        f"Under '{point[PROPOSAL].item()}' ({_closed_habitat(point, closed_today)}) {stocks} changes by "
        f"{_span(point.biomass_vs_today)}, and value by {values}.",
        _port_that_loses_most(point),
        _quotas_that_bind(point),
    )


def _span(values: xr.DataArray) -> str:
    return " to ".join(dict.fromkeys(change_percent(end.reduce(values.values, None)) for end in (np.fmin, np.fmax)))


def _closed_habitat(point: xr.Dataset, today: xr.Dataset | None) -> str:
    by_fleet, to_all = point.closed_habitat_by_fleet.to_series(), float(point.closed_habitat_fraction)
    if today is None:
        more = "".join(f", {each:.0%} to {fleet}" for fleet, each in by_fleet.items() if each > to_all + NO_CHANGE)
        return f"{closed_percent(to_all)} of the habitat closed" + (f" to all fleets{more}" if more else "")
    by_fleet_today, to_all_today = today.closed_habitat_by_fleet.to_series(), float(today.closed_habitat_fraction)
    more = "".join(
        f"; to {fleet}, it {_from_to(by_fleet_today[fleet], each)}"
        for fleet, each in by_fleet.items()
        if max(each - to_all, by_fleet_today[fleet] - to_all_today) > NO_CHANGE
    )
    return f"{'habitat closed to all fleets' if more else 'closed habitat'} {_from_to(to_all_today, to_all)}{more}"


def _from_to(before: float, after: float) -> str:
    if abs(after - before) <= NO_CHANGE:
        return f"stays at {closed_percent(before)}"
    return f"goes from {closed_percent(before, after)} to {closed_percent(after, before)}"


def _port_that_loses_most(point: xr.Dataset) -> str:
    """By its share of value; or of catch, if none loses value or one has no profit of which to take a share."""
    if "catch_by_port_vs_today" not in point or (catch := point.catch_by_port_vs_today.to_series().dropna()).empty:
        return ""
    value = point.value_by_port_vs_today.to_series()[catch.index]
    loses_value = value.notna().all() and value.min() < -NO_CHANGE
    if not loses_value and catch.min() >= -NO_CHANGE:
        return "No port loses catch or value." if value.notna().all() else "No port loses catch."
    measure, by_port = ("value", value) if loses_value else ("catch", catch)
    port = by_port.idxmin()
    numbers = f"catch {change_percent(catch[port])}"
    if not np.isnan(value[port]):
        numbers = f"value {change_percent(value[port])}, {numbers}"
    stays_in = ", as its boats stay in" if not point.effort_by_port.sel(port=port).values.any() else ""
    others = [name for name in by_port.index if name != port and by_port[name] <= by_port[port] + NO_CHANGE]
    as_much = f" As large a share is lost by {listed(others)}." if others else ""
    return f"The port that loses the largest share of its {measure} is {port} ({numbers}){stays_in}.{as_much}"


def _quotas_that_bind(point: xr.Dataset) -> str:
    if "quota_binds" not in point or not quotas(point, point[PROPOSAL].item()):
        return ""
    binds, factors = point.quota_binds.to_series(), point.quota_factor.to_series()
    if not (stocks := binds.index[binds == 1].tolist()):
        return "No quota binds."
    text = f"The quota on {stocks[0]} binds" if len(stocks) == 1 else f"The quotas on {joined(stocks)} bind"
    left: dict[str, list[str]] = {}
    for fleet, factor in factors[(factors < 1) & (binding_quotas(point).to_series() != "")].items():
        left.setdefault(share(factor), []).append(str(fleet))
    if left:
        text += ", and cuts effort to " + joined(f"{part} for {joined(fleets)}" for part, fleets in left.items())
    if status_meanings(point)[int(point.status)] == "needs_rebuilding":
        text += ". But these figures are for a rebuilt stock, and under this quota it does not rebuild by itself"
    return f"{text}."


def _payback(point: xr.Dataset) -> str:
    """When one proposal's value catches up with carrying on as today. Empty if it is never behind."""
    recovery, break_even = (median_year(each).item() for each in (point.years_to_recover, point.years_to_break_even))
    if not (recovery or break_even) or not (last := setting(point, "years")):
        return ""

    def catches_up(year: float) -> str:
        return f"catches up in year {year:g}" if year else "never lags"

    yearly = "does not catch up for good by the last year" if np.isnan(recovery) else catches_up(recovery)
    summed = f"is behind in year {last}" if np.isnan(break_even) else catches_up(break_even)
    return f"yearly value under '{point[PROPOSAL].item()}' {yearly}, and its discounted sum {summed}"


def change_percent(change: Any) -> str:
    """As `signed_percent`, but a small change keeps one digit, so that it is not taken for none."""
    if math.isnan(change := float(change)) or not _SMALLEST_SHOWN <= abs(change) < _ROUNDS_TO_ZERO:
        return signed_percent(change)
    return f"{100 * change:+.1g}%".replace("-", "−")


def closed_percent(part: float, beside: float | None = None) -> str:
    """A share of habitat in whole per cent, with a decimal if it is under 1%.

    It has as many more as it takes to show how far it is from the share `beside` it.
    """
    digits = int(0 < part < 0.01)
    if beside is not None and NO_CHANGE < (gap := abs(part - beside)) < 0.03:
        digits = max(1, math.ceil(-math.log10(100 * gap)))
    return f"{part:.{digits}%}"
