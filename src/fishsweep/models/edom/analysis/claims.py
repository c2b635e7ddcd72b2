"""What Walters, Hilborn and Costello report, set beside what a cube shows. The claims are listed at the end.

Before them come their measurements: first those about totals, then those about maps. Each returns a number and what
it is, or raises Untestable with what the grid lacks.
"""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of
from fishsweep.analysis.settings import grid_axes, setting, typed, typed_names, values_of
from fishsweep.analysis.summary import Summary
from fishsweep.spatial.analysis import EFFORT_MODEL, PROPOSAL
from fishsweep.spatial.analysis.changes import changes
from fishsweep.spatial.analysis.comparison import (
    ALL_CLOSE_SOMETHING,
    NO_MAPS,
    Comparison,
    EffortScenario,
    closes_water_today,
    closures,
    designed_proposals,
    moved_share,
    quotas,
    stock_setting,
)
from fishsweep.spatial.effort_rules import EFFORT_RULES, FIXED, GRAVITY, OPTIMISED
from fishsweep.wording import QUALITATIVE, named_values, signed_percent

_LOW, _HIGH = 0.25, 4.0  # times the gravity effort that gives most value without closures
_NEAR_HALF = (0.4, 0.6)
_FINE_STEP = 1.5  # between multipliers, for the best of them to stand for the peak
_UNFISHED = 1e-3  # of the mean fishing mortality
_TIGHT_LIMIT = 0.02  # per year; the paper's example
_WEAK_COMPENSATION = 5
_CONCENTRATION = "larval_concentration"
CAVEAT = f"these {QUALITATIVE}: the paper's map and proposals are not available, so they are for this map."
_SITING = "it depends on how far the proposals favour good habitat"
_PATTERN = "the pattern of biomass is"
_GAPS_IN_EFFORT = "today's map of effort already has gaps"
_OPTIMISER_TOLERANCE = 1e-5  # relative: how near a search comes to the best value


def _solved(data: xr.Dataset) -> xr.Dataset:
    if data.total_value.isnull().any():
        raise Untestable("a point that it needs has failed")
    return data


def _no_closures(comparison: Comparison) -> str:
    if comparison.no_closures is None:
        raise Untestable(ALL_CLOSE_SOMETHING)
    return comparison.no_closures


def _reserve_proposals(comparison: Comparison) -> list[str]:
    """The drawn proposals that close part of the habitat to every fleet."""
    names = [name for name, share in comparison.closed.items() if 0 < share < 1 and name != comparison.no_closures]
    if not names:
        raise Untestable("no proposal closes part of the habitat to every fleet")
    # The claims compare one network under several kinds of fishing, and a design changes with the fishing.
    if not (names := [name for name in names if name not in designed_proposals(comparison.cube)]):
        raise Untestable("the paper's proposals were drawn, and all of this grid's are designed")
    if not (names := [name for name in names if not quotas(comparison.data, name)]):
        raise Untestable("every proposal with reserves also sets a quota, and the paper's set none")
    return names


def _require_no_closures_today(comparison: Comparison, because: str) -> None:
    if closes_water_today(comparison.data):
        raise Untestable(f"it presumes no closures today, but under the baseline '{comparison.baseline}' {because}")


def _mostly_closed(point: xr.Dataset) -> np.ndarray:
    """By (y, x), whether at least half of the cell is closed to every fleet."""
    return (point.closed_map.round(4) >= 0.5).all("fleet").values


def _optimised(comparison: Comparison) -> EffortScenario:
    if not comparison.under(OPTIMISED):
        raise Untestable("the grid lacks effort optimised for all fleets")
    return EffortScenario(OPTIMISED)


def _peak(comparison: Comparison, proposal: str, step: float = np.inf) -> EffortScenario:
    """The best gravity effort, which must have a neighbour within `step` times on each side."""
    efforts, best = comparison.under(GRAVITY), comparison.best_gravity(proposal)
    at = efforts.index(best) if best else 0
    if best is None or not 0 < at < len(efforts) - 1:
        raise Untestable("it needs gravity effort, with multipliers on both sides of the one that gives most value")
    around = efforts[at - 1 : at + 2]
    for effort in around:
        _solved(comparison.at(effort, proposal))
    levels = np.array([effort.multiplier for effort in around])
    if np.any(levels[1:] / step > levels[:-1] * (1 + 1e-9)):
        raise Untestable(f"the multipliers next to the best one are over {step:g} times apart")
    return best


def _effort_level(comparison: Comparison, times_best: float, model: str = GRAVITY) -> EffortScenario:
    """The multiplier nearest to `times_best` times the peak's, and within a factor of 2."""
    wanted = times_best * (_peak(comparison, _no_closures(comparison)).multiplier or 0)
    gaps = {each: abs(np.log(each.multiplier / wanted)) for each in comparison.under(model) if each.multiplier}
    if min(gaps.values(), default=np.inf) > np.log(2) + 1e-9:
        raise Untestable(f"the grid lacks {model} effort near {wanted:.3g} times today's")
    return min(gaps, key=gaps.__getitem__)


def _effects(comparison: Comparison, effort: EffortScenario, only: str | None = None) -> xr.Dataset:
    """The changes that the reserve proposals make, or `only` one of them, against no closures among others."""
    names = [only] if only else _reserve_proposals(comparison)
    return changes(_solved(comparison.at(effort, [_no_closures(comparison), *names]))).sel({PROPOSAL: names})


def _span(values: xr.DataArray) -> str:
    return " to ".join(dict.fromkeys(signed_percent(end) for end in (values.values.min(), values.values.max())))


def _closing(comparison: Comparison, name: str) -> str:
    return f"{name}, which closes {comparison.closed[name]:.0%} of the habitat"


def share_with_signs(times_best: float, sign: int, comparison: Comparison) -> Measurement:
    """The share of proposals that raise biomass, and move both catch and value in the direction of `sign`.

    Gravity effort is `times_best` times that which gives most value without closures.
    """
    effort = _effort_level(comparison, times_best)
    found = _effects(comparison, effort)
    totals = comparison.at(effort)[["total_biomass", "total_catch", "total_value"]]
    gains = totals.sel({PROPOSAL: found[PROPOSAL]}) - totals.sel({PROPOSAL: comparison.no_closures}, drop=True)
    agree = (gains.total_biomass > 0) & (sign * gains.total_catch > 0) & (sign * gains.total_value > 0)
    spans = {name: found[f"total_{name}_vs_no_closures"] for name in ("biomass", "catch", "value")}
    words = ", ".join(f"{name} {_span(each)}" for name, each in spans.items() if each.notnull().all())
    measured = f"share of the proposals that agree ({effort})"
    return Measurement(agree.mean().item(), f"{measured}: {words}" if words else measured)


def _loss_with_half_closed(comparison: Comparison, effort: EffortScenario) -> Measurement:
    name = min(_reserve_proposals(comparison), key=lambda name: abs(comparison.closed[name] - 0.5))
    if not _NEAR_HALF[0] <= comparison.closed[name] <= _NEAR_HALF[1]:
        raise Untestable("no proposal closes 40% to 60% of the habitat")
    loss = -_effects(comparison, effort, name).total_value_vs_no_closures.item()
    return Measurement(loss, f"share of value lost to {_closing(comparison, name)} ({effort})")


def loss_if_effort_is_lost(comparison: Comparison) -> Measurement:
    """The share of value lost by closing about half the habitat, under low effort on a fixed map."""
    _require_no_closures_today(comparison, _GAPS_IN_EFFORT)
    return _loss_with_half_closed(comparison, _effort_level(comparison, _LOW, FIXED))


def loss_if_optimised(comparison: Comparison) -> Measurement:
    """The share of value lost by closing about half the habitat, under optimised effort."""
    return _loss_with_half_closed(comparison, _optimised(comparison))


def share_helped_by_moving(comparison: Comparison) -> Measurement:
    """The share of proposals that have more value under low gravity effort than under low fixed effort."""
    _require_no_closures_today(comparison, _GAPS_IN_EFFORT)
    lost, moved = (_effects(comparison, _effort_level(comparison, _LOW, model)) for model in (FIXED, GRAVITY))
    if_lost, if_moved = lost.total_value_vs_no_closures, moved.total_value_vs_no_closures
    measured = f"share of the proposals: value {_span(if_moved)} if it moves, {_span(if_lost)} if lost"
    return Measurement((if_moved > if_lost).mean().item(), measured)


def best_effect_if_optimised(comparison: Comparison) -> Measurement:
    """The largest relative change in value that any proposal makes, under optimised effort."""
    effects = _effects(comparison, _optimised(comparison)).total_value_vs_no_closures
    return Measurement(effects.values.max().item(), f"the largest of the changes in value ({_span(effects)})")


def _require_no_sources(comparison: Comparison) -> None:
    if setting(comparison.data, "larval_output") or typed(comparison.data, "larval_output"):
        raise Untestable("the paper says so only where there are no larval sources and sinks")


def gain_from_optimising(comparison: Comparison) -> Measurement:
    """The relative gain in value from optimised effort over the best gravity effort, without closures."""
    _require_no_sources(comparison)
    none = _no_closures(comparison)
    efforts = (_optimised(comparison), _peak(comparison, none, _FINE_STEP))
    best, gravity = (_solved(comparison.at(effort, none)).total_value.item() for effort in efforts)
    split = "; it includes a better split between the fleets" if comparison.data.sizes["fleet"] > 1 else ""
    return Measurement(best / gravity - 1, f"gain without closures, over the best multiplier ({efforts[1]}){split}")


def density_ratio(when: str, comparison: Comparison) -> Measurement:
    """The median over proposals of density inside reserves over outside, "before" or "after" recovery.

    It is per unit of sea. The paper's 1.7 before any recovery comes from putting reserves where there is more habitat,
    which a ratio per unit of habitat would take out.
    """
    if when == "before":
        _require_no_closures_today(comparison, "fish have already recovered in some water")
    effort = _optimised(comparison) if when == "after" else comparison.nearest_today[0]
    points = _solved(comparison.at(effort, _reserve_proposals(comparison)))

    def ends(ratios: np.ndarray) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (ratios.min(), ratios.max())))

    ratios = points[f"density_ratio_{when}"].values
    measured = f"the median of the proposals' ratios per km2 of sea ({ends(ratios)})"
    if (by_habitat := points.get(f"habitat_density_ratio_{when}")) is not None and by_habitat.notnull().all():
        measured += f"; per km2 of habitat they are {ends(by_habitat.values)}"
    return Measurement(np.median(ratios).item(), measured)


def gain_of_optimised_fleet(comparison: Comparison) -> Measurement:
    """The largest relative gain that a proposal brings a fleet that is optimised while the others are held."""
    _require_no_closures_today(comparison, _GAPS_IN_EFFORT)
    efforts = [effort for effort in comparison.nearest_today if effort.optimised_fleet]
    if not efforts:
        raise Untestable("the grid lacks effort optimised for one fleet alone")
    effort = next((each for each in efforts if each.optimised_fleet == "sport"), efforts[0])
    effects = _effects(comparison, effort).value_vs_no_closures.sel(fleet=effort.optimised_fleet)
    if effects.isnull().any():
        raise Untestable(f"without closures {effort.optimised_fleet} has no value to compare with")
    closed = _closing(comparison, effects.to_series().idxmax())
    return Measurement(effects.max().item(), f"the largest change in its value, under {closed} ({effort})")


def _follows_fish_alone(comparison: Comparison, fleet: str) -> bool:
    """Whether gravity places its effort with no regard to ports, or to where it is seen to fish today."""
    data, dotted = comparison.data, typed_names(comparison.data)
    if typed(data, "fleets", fleet, "ports") or any(key.startswith(f"fleets.{fleet}.ports.") for key in dotted):
        return False
    if any(key.startswith(f"fleets.{fleet}.effort.") for key in dotted):
        return False
    effort = typed(data, "fleets", fleet, "effort")
    return effort is None or (isinstance(effort, list) and comparison.baseline is None)


def gap_in_eq_9(comparison: Comparison) -> Measurement:
    """The largest relative gap between `mortality_inflation` and 1 + CV^2, over all gravity points."""
    data = comparison.data
    if GRAVITY not in values_of(data, EFFORT_MODEL):
        raise Untestable("it needs gravity effort")
    data = data.sel({EFFORT_MODEL: GRAVITY} if EFFORT_MODEL in data.dims else {})
    if not (fleets := [name for name in data.fleet.values.tolist() if _follows_fish_alone(comparison, name)]):
        raise Untestable("it needs a fleet that follows the fish alone, with no ports or observed effort")
    data = data.sel(fleet=fleets)
    inflation = data.mortality_inflation.values
    gaps = np.abs(inflation / (1 + data.availability_cv.values**2) - 1)
    if np.isnan(gaps).all():
        raise Untestable("no fleet catches anything")
    reach = f"{np.nanmin(inflation):.3g} to {np.nanmax(inflation):.3g}"
    return Measurement(np.nanmax(gaps).item(), f"the largest relative gap; the factor runs from {reach}")


def _with_maps(comparison: Comparison, effort: EffortScenario, proposal: str) -> xr.Dataset:
    if not comparison.has_maps:
        raise Untestable(NO_MAPS)
    return _solved(comparison.at(effort, proposal))


def _fishing_mortality(point: xr.Dataset) -> np.ndarray:
    """Fishing mortality by cell, averaged over the stocks, so that fleets can be added. NaN on land."""
    mortality = ((point.catchability.mean("species") * point.effort).sum("fleet") / point.sea_map).values
    if not np.nansum(mortality):
        raise Untestable("nobody fishes")
    return mortality


def _unfished_share(point: xr.Dataset, weights: np.ndarray) -> float:
    """The share of `weights`, by (y, x), that lies in cells with next to no fishing."""
    mortality = _fishing_mortality(point)
    return np.nansum(weights[mortality < _UNFISHED * np.nanmean(mortality)]) / np.nansum(weights)


def effort_correlation(comparison: Comparison) -> Measurement:
    """The correlation over cells, weighted by area, of fishing mortality under optimised and best gravity effort."""
    _require_no_sources(comparison)
    none = _no_closures(comparison)
    points = [_with_maps(comparison, effort, none) for effort in (_optimised(comparison), _peak(comparison, none))]
    area = points[0].sea_map.values
    covariance = np.cov([_fishing_mortality(point)[area > 0] for point in points], aweights=area[area > 0], ddof=0)
    if min(covariance[0, 0], covariance[1, 1]) <= 1e-12 * np.nanmean(_fishing_mortality(points[0])) ** 2:
        raise Untestable("effort is the same everywhere")
    unfished = f"the optimum leaves {_unfished_share(points[0], area):.0%} of the sea unfished"
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    return Measurement(correlation, f"correlation over cells, without closures; {unfished}")


def boundary_effort_ratio(model: str, comparison: Comparison) -> Measurement:
    """Effort beside reserves over effort elsewhere, as a multiple of the same ratio without them."""
    effort = next((each for each in comparison.nearest_today if each.model == model and not each.optimised_fleet), None)
    if effort is None:
        raise Untestable(f"it needs {model} effort for all fleets")
    name = max(_reserve_proposals(comparison), key=comparison.closed.__getitem__)
    after, before = (_with_maps(comparison, effort, each) for each in (name, _no_closures(comparison)))
    is_inside, area = _mostly_closed(after), after.sea_map.fillna(0).values
    closed = is_inside if EFFORT_RULES[model].whole_cells else after.closed_map.min("fleet").fillna(0).values
    near = binary_dilation(is_inside) | (closed > 0)
    # Of a partly closed cell, only the effort that lay in its open part is comparable.
    (edge, rest), (edge_before, rest_before) = (
        [np.nansum((_fishing_mortality(point) * km2)[cells]) for cells in (near & (closed < 1), ~near)]
        for point, km2 in ((after, area), (before, area * (1 - closed)))
    )
    if not (rest and edge_before and rest_before):
        raise Untestable("it needs fishing both beside the reserves and away from them")
    measured = f"effort beside {name} over effort elsewhere, as a multiple of that ratio without it ({effort})"
    return Measurement((edge / rest) / (edge_before / rest_before), measured)


def closed_share_of_sources(comparison: Comparison) -> Measurement:
    """The share of the larval sources' habitat that optimised effort leaves unfished without closures.

    A cube has no map of the sources, but a proposal that closes the same area shows where they are.
    """
    given = setting(comparison.data, "larval_output")
    area = {key: value for key, value in given.items() if key != "elsewhere"} if isinstance(given, dict) else None
    same = [name for name in comparison.proposals if closures(comparison.data).get(name) == [area]]
    if not same:
        raise Untestable("it needs an area of sources in 'larval_output', and a proposal that closes the same area")
    names = same[0], _no_closures(comparison)
    marked, unclosed = (_with_maps(comparison, _optimised(comparison), name) for name in names)
    habitat, is_source = (unclosed.habitat_map * unclosed.sea_map).values, _mostly_closed(marked)
    if not (np.nansum(habitat * is_source) and np.nansum(habitat * ~is_source)):
        raise Untestable("it needs habitat both in the sources and elsewhere")
    inside, outside = (_unfished_share(unclosed, habitat * cells) for cells in (is_source, ~is_source))
    within, beyond = (
        np.nansum(_fishing_mortality(unclosed) * habitat * cells) / np.nansum(habitat * cells)
        for cells in (is_source, ~is_source)
    )
    measured = f"share of the sources' habitat left unfished without closures; elsewhere it is {outside:.0%}"
    if beyond:
        measured += f". Sources are fished {within / beyond:.0%} as hard as the rest"
    return Measurement(inside, measured)


def _varying(comparison: Comparison, key: str) -> tuple[Comparison, str, list[str]]:
    """The comparison along the first axis that varies `key`, that axis, and the stocks that it bears on."""
    cube = comparison.cube
    for axis in grid_axes(cube):
        if cube.sizes[axis] > 1 and (axis == key or (axis.startswith("stocks.") and axis.endswith(f".{key}"))):
            stock = axis.removeprefix("stocks.").removesuffix(f".{key}")
            return Comparison(cube, [axis]), axis, cube.species.values.tolist() if axis == key else [stock]
    raise Untestable(f"the grid does not vary {key}")


def unfished_share_at_tight_limit(comparison: Comparison) -> Measurement:
    """The share of a sedentary stock that lives in unfished cells, under its tightest limit on harvest rate."""
    varied, axis, (stock,) = _varying(comparison, "max_harvest_rate")
    if (limit := varied.data[axis].values[0]) > _TIGHT_LIMIT:
        raise Untestable(f"it needs a max_harvest_rate of {_TIGHT_LIMIT:g} or less")
    home_range = stock_setting(varied.data, stock, "home_range_km", comparison.stock_defaults)
    if not home_range <= setting(varied.data, "cell_km"):
        raise Untestable(f"the study does not give {stock} a home range within one cell")
    points = _with_maps(varied, _optimised(varied), _no_closures(varied))
    ends = (points.isel({axis: end}) for end in (0, -1))
    tight, loose = (_unfished_share(point, point.biomass_map.sel(species=stock).values) for point in ends)
    measured = f"share of {stock} in unfished cells at a limit of {limit:g}; at the loosest it is {loose:.0%}"
    return Measurement(tight, measured)


def _shift(varied: Comparison, axis: str, stocks: list[str], effort: EffortScenario) -> float:
    """The largest share of any of the stocks that changes cells between the two ends of an axis."""
    low, high = varied.data[axis].values[[0, -1]]
    if high - low < 0.5 if axis == _CONCENTRATION else high < 4 * low:
        raise Untestable(f"{axis} spans less than {'0.5' if axis == _CONCENTRATION else 'a factor of 4'}")
    maps = _with_maps(varied, effort, varied.largest).biomass_map.sel(species=stocks)
    shifts = moved_share(maps.isel({axis: 0}, drop=True), maps.isel({axis: -1}, drop=True)).values
    if np.isnan(shifts).any():
        raise Untestable(f"a stock collapses at one end of {axis}")
    return shifts.max().item()


def pattern_shift(key: str, comparison: Comparison) -> Measurement:
    """The share of biomass that changes cells over the grid's range of `key`, under the largest proposal."""
    varied, axis, stocks = _varying(comparison, key)
    effort, (low, high) = varied.nearest_today[0], varied.data[axis].values[[0, -1]]
    shift, span = _shift(varied, axis, stocks, effort), f"{axis} goes from {low:g} to {high:g}"
    return Measurement(shift, f"share of biomass that moves as {span} ({varied.largest}; {effort})")


def shift_with_growth(comparison: Comparison) -> Measurement:
    """The `pattern_shift` for growth, in a stock whose compensation is strong enough for the claim."""
    _, _, (stock,) = _varying(comparison, "growth_intercept")
    if stock_setting(comparison.data, stock, "compensation", comparison.stock_defaults) < _WEAK_COMPENSATION:
        raise Untestable(f"the paper says so only for a compensation of {_WEAK_COMPENSATION} or more")
    return pattern_shift("growth_intercept", comparison)


def heavy_over_light_shift(key: str, comparison: Comparison) -> Measurement:
    """The shift in the pattern under the heaviest fishing, over that under the lightest."""
    varied, axis, stocks = _varying(comparison, key)
    _reserve_proposals(varied)
    efforts = varied.under(GRAVITY)
    if not efforts or (efforts[-1].multiplier or 0) <= 3 * (efforts[0].multiplier or 0):
        raise Untestable("it needs gravity effort, with multipliers over 3 times apart")
    light, heavy = (_shift(varied, axis, stocks, effort) for effort in (efforts[0], efforts[-1]))
    measured = f"{axis} moves {heavy:.1%} of the biomass ({efforts[-1]}), against {light:.1%} ({efforts[0]})"
    return Measurement(heavy / max(light, 1e-9), measured)


def _claim(
    text: str,
    measurement: Callable[[Comparison], Measurement],
    holds: tuple[float, float],
    mostly: tuple[float, float] | None = None,
    paper: float | None = None,
    remark: str = "",
) -> Claim[Comparison]:
    """A claim that holds if our value is in the range `holds`, and mostly holds if it is in `mostly`.

    For a published number, `holds` is its printed precision, and `mostly` is half to twice the effect.
    """

    def judge(value: float) -> str:
        low, high = mostly or holds
        return verdict_of(holds[0] <= value <= holds[1], mostly=low <= value <= high)

    tolerance = None if paper is None else round(holds[1] - paper, 12)
    criterion = _in_words(*holds) + (f"; mostly if {_in_words(*mostly)}" if mostly else "")
    return Claim(text, partial(_noting_held_axes, measurement), paper, tolerance, criterion, judge, remark=remark)


def _noting_held_axes(measurement: Callable[[Comparison], Measurement], comparison: Comparison) -> Measurement:
    """The measurement, with a note of the axes held, except any that it varies and so names itself."""
    found = measurement(comparison)
    if found.value is None or np.isnan(found.value):
        raise Untestable("it compares with something that is not above 0 here")
    held = {axis: at for axis, at in comparison.held.items() if axis not in found.measured}
    return found._replace(note=f"held at {named_values(held)}") if held else found


def _in_words(low: float, high: float) -> str:
    if low == -inf:
        return f"at most {high:g}"
    return f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"


_for_every_proposal = partial(_claim, holds=(1, inf), mostly=(0.5, inf))
_raised = partial(_claim, holds=(1.01, inf))
_nearly_all = partial(_claim, holds=(0.95, inf), mostly=(0.5, inf))
_sensitive = partial(_claim, holds=(0.1, inf), mostly=(0.05, inf))
_insensitive = partial(_claim, holds=(-inf, 0.05), mostly=(-inf, 0.1))

CLAIMS = (
    _for_every_proposal(
        "under low effort, reserves raise biomass at the cost of catch and value", partial(share_with_signs, _LOW, -1)
    ),
    _for_every_proposal(
        "under high effort, reserves raise biomass, catch and value", partial(share_with_signs, _HIGH, 1)
    ),
    _claim(
        "under optimised effort, reserves add no value", best_effect_if_optimised, holds=(-inf, _OPTIMISER_TOLERANCE)
    ),
    _claim(
        "closing half the habitat costs half the value, if effort is low and displaced effort is lost",
        loss_if_effort_is_lost,
        holds=(0.45, 0.55),
        mostly=(0.25, 1),
        paper=0.5,
    ),
    _for_every_proposal("the loss is less if displaced effort moves", share_helped_by_moving),
    _claim(
        "with optimised effort, closing half the habitat costs 20% of the value or less",
        loss_if_optimised,
        holds=(-inf, 0.2),
        mostly=(-inf, 0.4),
        paper=0.2,
    ),
    _claim(
        "optimised effort gives 5 to 10% more value than gravity",
        gain_from_optimising,
        holds=(0.05, 0.1),
        mostly=(0.025, 0.2),
        paper=0.075,
    ),
    _claim(
        "gravity and optimised effort have very similar maps", effort_correlation, holds=(0.8, inf), mostly=(0.5, inf)
    ),
    *(
        _raised(f"{model} effort gathers along the boundaries of reserves", partial(boundary_effort_ratio, model))
        for model in (GRAVITY, OPTIMISED)
    ),
    _claim(
        "a fleet gains from reserves if the other fleet's effort is held",
        gain_of_optimised_fleet,
        holds=(_OPTIMISER_TOLERANCE, inf),
        remark="the paper holds the other fleet at its optimised map; we hold it at today's, less what is closed",
    ),
    _claim(
        "before any recovery, density inside reserves is 1.7 times that outside",
        partial(density_ratio, "before"),
        holds=(1.65, 1.75),
        mostly=(1.35, 2.4),
        paper=1.7,
        remark=_SITING,
    ),
    _claim(
        "in the long run, with optimised effort, it is 3 to 5 times",
        partial(density_ratio, "after"),
        holds=(3, 5),
        mostly=(2, 9),
        paper=4,
        remark=_SITING,
    ),
    _claim("gravity effort raises fishing mortality by 1 + CV^2 (Eq. 9)", gap_in_eq_9, holds=(-inf, 1e-6), paper=0),
    _nearly_all("the optimum closes larval sources by itself", closed_share_of_sources),
    _nearly_all("a tight limit on a sedentary stock closes the cells where it lives", unfished_share_at_tight_limit),
    _sensitive(f"{_PATTERN} very sensitive to compensation", partial(pattern_shift, "compensation")),
    _sensitive(
        f"{_PATTERN} very sensitive to c*",
        partial(pattern_shift, _CONCENTRATION),
        remark="c* acts only through cells that are partly habitat, and differ in how much",
    ),
    _insensitive(f"{_PATTERN} insensitive to growth", shift_with_growth),
    _insensitive(f"{_PATTERN} insensitive to larval distance", partial(pattern_shift, "larval_km")),
    *(
        _raised(
            f"with reserves, heavy fishing makes the pattern more sensitive to {words}",
            partial(heavy_over_light_shift, key),
        )
        for words, key in (("larval distance", "larval_km"), ("home range", "home_range_km"))
    ),
)


def check_claims(comparison: Comparison) -> Summary:
    """The table claims.csv, with a verdict on every claim or the reason why this grid cannot test it."""
    return check_each(CLAIMS, comparison, CAVEAT)
