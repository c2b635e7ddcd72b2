"""Measurements for the paper's claims about totals. Each returns a number and what it is, or raises Untestable."""

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Untestable
from fishsweep.analysis.settings import setting, typed, values_of
from fishsweep.models.edom.analysis.changes import changes
from fishsweep.models.edom.analysis.comparison import (
    FIXED,
    GRAVITY,
    MODEL,
    NO_BASELINE,
    OPTIMISED,
    PROPOSAL,
    Comparison,
    Effort,
    designs,
)
from fishsweep.wording import signed_percent

Measurement = tuple[float, str]
LOW, HIGH = 0.25, 4.0  # times the gravity effort that gives most value without closures
_NEAR_HALF = (0.4, 0.6)
_FINE_STEP = 1.5  # between multipliers, for the best of them to stand for the peak


def solved(data: xr.Dataset) -> xr.Dataset:
    if data.total_value.isnull().any():
        raise Untestable("a point that it needs has failed")
    return data


def no_closures(comparison: Comparison) -> str:
    if comparison.baseline is None:
        raise Untestable(NO_BASELINE)
    return comparison.baseline


def reserves(comparison: Comparison) -> list[str]:
    names = [name for name, share in comparison.closed.items() if 0 < share < 1 and name != comparison.baseline]
    if not names:
        raise Untestable("no proposal closes part of the habitat to every fleet")
    # The claims compare one network under several kinds of fishing, and a design changes with the fishing.
    if not (names := [name for name in names if name not in designs(comparison.cube)]):
        raise Untestable("the paper's proposals were drawn, and all of this grid's are designed")
    return names


def optimised(comparison: Comparison) -> Effort:
    if not comparison.under(OPTIMISED):
        raise Untestable("the grid lacks effort optimised for all fleets")
    return Effort(OPTIMISED)


def peak(comparison: Comparison, proposal: str, step: float = np.inf) -> Effort:
    """The best gravity effort, which must have a neighbour within `step` times on each side."""
    efforts, best = comparison.under(GRAVITY), comparison.best_gravity(proposal)
    at = efforts.index(best) if best else 0
    if best is None or not 0 < at < len(efforts) - 1:
        raise Untestable("it needs gravity effort, with multipliers on both sides of the one that gives most value")
    around = efforts[at - 1 : at + 2]
    for effort in around:
        solved(comparison.at(effort, proposal))
    levels = np.array([effort.multiplier for effort in around])
    if np.any(levels[1:] / step > levels[:-1] * (1 + 1e-9)):
        raise Untestable(f"the multipliers next to the best one are over {step:g} times apart")
    return best


def effort_level(comparison: Comparison, times_best: float, model: str = GRAVITY) -> Effort:
    """The multiplier nearest to `times_best` times the peak's, and within a factor of 2."""
    wanted = times_best * (peak(comparison, no_closures(comparison)).multiplier or 0)
    gaps = {each: abs(np.log(each.multiplier / wanted)) for each in comparison.under(model) if each.multiplier}
    if min(gaps.values(), default=np.inf) > np.log(2) + 1e-9:
        raise Untestable(f"the grid lacks {model} effort near {wanted:.3g} times today's")
    return min(gaps, key=gaps.__getitem__)


def _effects(comparison: Comparison, effort: Effort, names: list[str]) -> xr.Dataset:
    return changes(solved(comparison.at(effort).sel({PROPOSAL: [no_closures(comparison), *names]}))).sel(proposal=names)


def _span(values: xr.DataArray) -> str:
    return " to ".join(dict.fromkeys(signed_percent(end) for end in (values.values.min(), values.values.max())))


def share_with_signs(times_best: float, sign: int, comparison: Comparison) -> Measurement:
    """The share of proposals that raise biomass, and move both catch and value in the direction of `sign`."""
    effort = effort_level(comparison, times_best)
    found = _effects(comparison, effort, reserves(comparison))
    totals = comparison.at(effort)[["total_biomass", "total_catch", "total_value"]]
    gains = totals.sel({PROPOSAL: reserves(comparison)}) - totals.sel({PROPOSAL: comparison.baseline}, drop=True)
    agree = (gains.total_biomass > 0) & (sign * gains.total_catch > 0) & (sign * gains.total_value > 0)
    spans = {name: found[f"total_{name}_vs_no_closures"] for name in ("biomass", "catch", "value")}
    words = ", ".join(f"{name} {_span(each)}" for name, each in spans.items() if each.notnull().all())
    return agree.mean().item(), f"share of the proposals that agree ({effort}){f': {words}' if words else ''}"


def _loss_with_half_closed(comparison: Comparison, effort: Effort) -> Measurement:
    name = min(reserves(comparison), key=lambda name: abs(comparison.closed[name] - 0.5))
    if not _NEAR_HALF[0] <= comparison.closed[name] <= _NEAR_HALF[1]:
        raise Untestable("no proposal closes 40% to 60% of the habitat")
    loss = -_effects(comparison, effort, [name]).total_value_vs_no_closures.item()
    return loss, f"share of value lost to {name}, which closes {comparison.closed[name]:.0%} of the habitat ({effort})"


def loss_if_effort_is_lost(comparison: Comparison) -> Measurement:
    return _loss_with_half_closed(comparison, effort_level(comparison, LOW, FIXED))


def loss_if_optimised(comparison: Comparison) -> Measurement:
    return _loss_with_half_closed(comparison, optimised(comparison))


def share_helped_by_moving(comparison: Comparison) -> Measurement:
    lost, moved = (
        _effects(comparison, effort_level(comparison, LOW, model), reserves(comparison)).total_value_vs_no_closures
        for model in (FIXED, GRAVITY)
    )
    return (
        moved > lost
    ).mean().item(), f"share of the proposals: value {_span(moved)} if it moves, {_span(lost)} if lost"


def best_effect_if_optimised(comparison: Comparison) -> Measurement:
    effects = _effects(comparison, optimised(comparison), reserves(comparison)).total_value_vs_no_closures
    return effects.values.max().item(), f"the largest of the changes in value ({_span(effects)})"


def without_sources(comparison: Comparison) -> None:
    if setting(comparison.data, "larval_output") or typed(comparison.data, "larval_output"):
        raise Untestable("the paper says so only where there are no larval sources and sinks")


def gain_from_optimising(comparison: Comparison) -> Measurement:
    without_sources(comparison)
    none = no_closures(comparison)
    efforts = (optimised(comparison), peak(comparison, none, _FINE_STEP))
    best, gravity = (solved(comparison.at(effort, none)).total_value.item() for effort in efforts)
    split = "; it includes a better split between the fleets" if comparison.data.sizes["fleet"] > 1 else ""
    return best / gravity - 1, f"gain without closures, over the best multiplier ({efforts[1]}){split}"


def density_ratio(when: str, comparison: Comparison) -> Measurement:
    effort = optimised(comparison) if when == "after" else comparison.like_today[0]
    ratios = solved(comparison.at(effort).sel({PROPOSAL: reserves(comparison)}))[f"density_ratio_{when}"].values
    spread = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (ratios.min(), ratios.max())))
    return np.median(ratios).item(), f"the median of the proposals' ratios ({spread})"


def gain_of_free_fleet(comparison: Comparison) -> Measurement:
    efforts = [effort for effort in comparison.like_today if effort.free_fleet]
    if not efforts:
        raise Untestable("the grid lacks effort optimised for one fleet alone")
    effort = next((each for each in efforts if each.free_fleet == "sport"), efforts[0])
    effects = _effects(comparison, effort, reserves(comparison)).value_vs_no_closures.sel(fleet=effort.free_fleet)
    if effects.isnull().any():
        raise Untestable(f"without closures {effort.free_fleet} has no value to compare with")
    name = effects.to_series().idxmax()
    closed = f"{name}, which closes {comparison.closed[name]:.0%} of the habitat"
    return effects.max().item(), f"the largest change in its value, under {closed} ({effort})"


def gap_in_eq_9(comparison: Comparison) -> Measurement:
    data = comparison.data
    if GRAVITY not in values_of(data, MODEL):
        raise Untestable("it needs gravity effort")
    data = data.sel({MODEL: GRAVITY} if MODEL in data.dims else {})
    inflation = data.mortality_inflation.values
    gaps = np.abs(inflation / (1 + data.availability_cv.values**2) - 1)
    if np.isnan(gaps).all():
        raise Untestable("no fleet catches anything")
    reach = f"{np.nanmin(inflation):.3g} to {np.nanmax(inflation):.3g}"
    return np.nanmax(gaps).item(), f"the largest relative gap; the factor runs from {reach}"
