"""The ratios of yields that Takashina and Mougi report, and their claims about them, set beside what a cube shows.

`_claims` lists the statements, and the functions below it measure them. Each takes the cube and one scenario of the
paper, and raises Untestable if the sweep cannot show it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of
from fishsweep.analysis.scenarios import find_scenario
from fishsweep.analysis.settings import setting, values_of, with_axis
from fishsweep.analysis.summary import Summary
from fishsweep.models.schaefer.parameters import AREA, CAP, EXCHANGE, GROWTH, RATIO

Regime = Literal["uniform", "global", "well_mixed"]
_Settings = Mapping[str, float]

CAUSE = "The gap arises because exchange evens out density, not density relative to capacity."
_PAPER = {GROWTH: 1.0, CAP: 20.0}  # in all its figures
_HEADLINE = [(10, 10)]  # scenarios, as (K ratio, exchange rate)
_FIG_2 = [(10, 1), (10, 10), (2, 1), (2, 10)]

# Tolerances
_PRINTED = 0.005  # half the last digit of 2.85 and 2.63
_EXACT = 1e-9
_ROUNDING = 1e-12
_LIMIT = 0.01  # for a limit read off a curve that stops short of it

# What a sweep needs
_WIDEST_STEP = 0.02  # of area_fraction; near a peak this costs under 0.001 of overestimate
_WELL_MIXED = 1e4  # m / r
_MOST_PATCHES_PAIRED = 2000


def share_of_conventional(cube: xr.Dataset, regime: Regime) -> xr.DataArray:
    """At each point, that MSY over the conventional MSY: at most 1, and NaN where the point failed."""
    return cube[f"{regime}_msy"] / cube.conventional_msy


def recovers_conventional(cube: xr.Dataset) -> xr.DataArray:
    """At each point, whether the global MSY equals the conventional MSY, to rounding."""
    return share_of_conventional(cube, "global") >= 1 - _ROUNDING


def check_claims(cube: xr.Dataset) -> Summary:
    """The table claims.csv, with a row for each claim in each scenario of which the paper says it."""
    return check_each(_claims(), cube)


def _claims() -> Iterator[Claim[xr.Dataset]]:
    rounded = "no area fraction gives 2.85; it probably comes from rounding the share to 0.35 before inverting it"
    regime: Regime
    for regime, most, if_not in (("uniform", 2.85, rounded), ("global", 2.63, "")):
        text = f"the {regime} MSY is overestimated by up to {most} times"
        measure = partial(_largest_overestimate, regime)
        yield from _in_each(_HEADLINE, text, measure, paper=most, tolerance=_PRINTED, if_not=if_not)
    for regime in ("uniform", "global"):
        text = f"without exchange the {regime} MSY is the conventional MSY"
        yield from _in_each([(10, 0), (2, 0)], text, partial(_smallest_share, regime), paper=1, tolerance=_EXACT)
    yield from _in_each(
        [(2, 1)],
        "the global MSY hardly declines when exchange and the K ratio are small",
        partial(_smallest_share, "global"),
        paper=1,
        tolerance=_EXACT,
        remark="it does not decline at all: every patch can be held at half its capacity",
    )
    yield from _in_each(
        _FIG_2,
        "with exchange the uniform MSY is always below the conventional MSY",
        _largest_uniform_share,
        criterion="below 1",
        judge=lambda share: verdict_of(share < 1),
    )
    for text, measure, rate in (
        ("as patch 1 grows, its rate nears 0.5", partial(_rate_in_limit, patch=1, patch_1_grows=True), 0.5),
        ("as patch 1 grows, patch 2's rate nears 0", partial(_rate_in_limit, patch=2, patch_1_grows=True), 0),
        ("as patch 1 shrinks, patch 2's rate nears 0.5", partial(_rate_in_limit, patch=2, patch_1_grows=False), 0.5),
    ):
        yield from _in_each(_FIG_2, text, measure, paper=rate, tolerance=_LIMIT)
    yield from _in_each(
        _HEADLINE,
        "as patch 1 shrinks, its rate reaches the cap of 20",
        partial(_rate_in_limit, patch=1, patch_1_grows=False),
        paper=20,
        tolerance=_EXACT,
        remark="the paper expects it to diverge without the cap, but its limit is r/2 + m (K2/K1 - 1)",
    )
    for m, tolerance in ((1000, 0.002), (100, 0.02)):
        text = f"Eq. 4 fits the uniform MSY well at m = {m}"
        yield from _in_each([(10, m), (2, m)], text, _gap_to_well_mixed, paper=0, tolerance=tolerance)
    yield from _in_each(
        [(10, 10), (2, 10)],
        "Eq. 4 fits the uniform MSY fairly well at m = 10",
        _gap_to_well_mixed,
        paper=0,
        tolerance=0.02,
        criterion="mostly within 0.2, as the gap scales with 1/m",
        judge=lambda gap: verdict_of(gap <= 0.02, mostly=gap <= 0.2),
        if_not="the gap is widest where the poor patch is small",
    )
    yield Claim(
        "the well-mixed MSY never exceeds the conventional MSY (Eqs 4 and 7)",
        _largest_well_mixed_share,
        criterion="at most 1",
        judge=lambda share: verdict_of(share <= 1),
    )
    yield Claim(
        "n patches with fast exchange yield the well-mixed MSY (Eq. 7)", _fast_exchange_ratio, paper=1, tolerance=0.005
    )
    yield Claim("the formula for equal areas gives Eq. 7", _equal_area_formula_ratio, paper=1, tolerance=1e-12)
    yield from _in_each(
        [(10, 1)],
        "the ratio of the MSYs does not depend on r",
        _spread_over_growth_rate,
        paper=0,
        tolerance=_EXACT,
        if_not="it depends on m / r, except without exchange and in the well-mixed limit",
    )
    yield from _in_each(
        _HEADLINE,
        "the well-mixed loss grows as the richer patch does",
        _share_of_steps_where_loss_grows,
        paper=1,
        tolerance=0,
        if_not="Eq. 4 is symmetric in the two areas",
    )
    yield from _in_each(
        [(10, 10), (2, 10)],
        "the poorer patch becomes the source once it is the larger",
        _share_with_poor_source,
        paper=1,
        tolerance=0,
        if_not="at the global MSY the richer patch is the denser, so the net flow is out of it",
    )


def _in_each(
    scenarios: Sequence[tuple[float, float]], text: str, measure: Callable[..., Measurement], **rule: Any
) -> Iterator[Claim[xr.Dataset]]:
    """One statement, as a Claim for each (K ratio, exchange rate). `rule` holds the other fields of Claim."""
    for ratio, exchange_rate in scenarios:
        scenario = {RATIO: ratio, EXCHANGE: exchange_rate}
        yield Claim(text, partial(measure, scenario=scenario), scenario=scenario, **rule)


# The paper's two patches


def _largest_overestimate(regime: Regime, cube: xr.Dataset, scenario: _Settings) -> Measurement:
    overestimate = 1 / share_of_conventional(_across_all_areas(cube, scenario), regime)
    return _largest(overestimate, f"largest conventional / {regime} MSY")


def _smallest_share(regime: Regime, cube: xr.Dataset, scenario: _Settings) -> Measurement:
    share = share_of_conventional(_across_all_areas(cube, scenario), regime)
    return Measurement(share.min().item(), f"smallest {regime} / conventional MSY")


def _largest_uniform_share(cube: xr.Dataset, scenario: _Settings) -> Measurement:
    share = share_of_conventional(_across_all_areas(cube, scenario), "uniform")
    return _largest(share, "largest uniform / conventional MSY")


def _rate_in_limit(cube: xr.Dataset, scenario: _Settings, patch: int, patch_1_grows: bool) -> Measurement:
    end = _by_area(cube, scenario).isel({AREA: -1 if patch_1_grows else 0})
    if patch_1_grows and end[AREA] < 0.99:
        raise Untestable(f"it needs an {AREA} of 0.99 or more")
    if not patch_1_grows and end[AREA] > 0.001:
        raise Untestable(f"it needs an {AREA} of 0.001 or less")
    return Measurement(end.global_rate.sel(patch=patch).item(), f"rate at {AREA} {end[AREA].item():g}")


def _gap_to_well_mixed(cube: xr.Dataset, scenario: _Settings) -> Measurement:
    part = _across_all_areas(cube, scenario)
    gap = abs(share_of_conventional(part, "uniform") - share_of_conventional(part, "well_mixed"))
    return _largest(gap, "largest gap between the two shares of the conventional MSY")


def _spread_over_growth_rate(cube: xr.Dataset, scenario: _Settings) -> Measurement:
    part = _by_area(cube, scenario, keep=[GROWTH])
    if part.sizes.get(GROWTH, 1) < 2:
        raise Untestable(f"the grid does not vary {GROWTH}")
    if part[GROWTH].max() > 2 * _PAPER[CAP]:
        raise Untestable(f"{CAP} binds at the highest {GROWTH}, which would change the ratio by itself")
    middle = part.sel({AREA: 0.5}, method="nearest")
    share = share_of_conventional(middle, "uniform")
    ends = " and ".join(f"{share[end].item():.3g} at r = {share[GROWTH][end].item():g}" for end in (0, -1))
    measured = f"range of uniform / conventional MSY at {AREA} {middle[AREA].item():g}: it is {ends}"
    return Measurement(float(np.ptp(share.values)), measured)


def _share_of_steps_where_loss_grows(cube: xr.Dataset, scenario: _Settings) -> Measurement:
    share = share_of_conventional(_across_all_areas(cube, scenario), "well_mixed")
    measured = f"share of steps in {AREA} over which it does; the loss peaks at {share.idxmin(AREA).item():g}"
    return Measurement(float(np.mean(np.diff(share.values) > 0)), measured)


def _share_with_poor_source(cube: xr.Dataset, scenario: _Settings) -> Measurement:
    part = _across_all_areas(cube, scenario).sel({AREA: slice(0.5, None)})
    poor, rich = (part.global_biomass.sel(patch=patch) for patch in (1, 2))
    exports = poor / part[AREA] > rich / (1 - part[AREA])
    return Measurement(exports.mean().item(), f"share of {AREA} values from 0.5 with a net flow out of patch 1")


def _largest(values: xr.DataArray, measured: str) -> Measurement:
    return Measurement(values.max().item(), f"{measured}, at {AREA} {values.idxmax(AREA).item():g}")


# Any number of patches


def _largest_well_mixed_share(cube: xr.Dataset) -> Measurement:
    largest = float(share_of_conventional(cube, "well_mixed").fillna(0).max())
    if largest == 0:
        raise Untestable("every point has failed")
    return Measurement(largest, "largest well-mixed / conventional MSY in the sweep")


def _fast_exchange_ratio(cube: xr.Dataset) -> Measurement:
    _require_capacities(cube)
    fastest, cap = max(values_of(cube, EXCHANGE)), max(values_of(cube, CAP))
    point = _load(cube, {EXCHANGE: fastest, CAP: cap})
    growth_rate = setting(point, GROWTH)
    if fastest < _WELL_MIXED * growth_rate or cap < growth_rate / 2:
        raise Untestable(f"it needs m / r of {_WELL_MIXED:,.0f} or more, and a {CAP} of r / 2 or more")
    ratio = point.uniform_msy / point.well_mixed_msy
    return Measurement(ratio.item(), f"uniform / well-mixed MSY at m / r = {fastest / growth_rate:g}")


def _equal_area_formula_ratio(cube: xr.Dataset) -> Measurement:
    capacities = _require_capacities(cube)
    if len(set(setting(cube, "areas") or [])) > 1 or capacities.size > _MOST_PATCHES_PAIRED:
        raise Untestable(f"it needs equal areas, and at most {_MOST_PATCHES_PAIRED:,} patches")
    first, second = (capacities[index] for index in np.triu_indices(capacities.size, 1))
    printed = capacities.size**2 / (((first**2 + second**2) / (first * second)).sum() + capacities.size)
    share = share_of_conventional(_load(cube, {}), "well_mixed").item()
    return Measurement(share / printed, "well-mixed / conventional MSY, over the formula's value")


# The part of the cube that a claim is about


def _across_all_areas(cube: xr.Dataset, scenario: _Settings) -> xr.Dataset:
    """Like `_by_area`, for a claim about all area fractions, or about the worst of them."""
    part = _by_area(cube, scenario)
    if np.diff([0, *part[AREA].values, 1]).max() > _WIDEST_STEP + 1e-9:
        raise Untestable(f"it needs {AREA} from {_WIDEST_STEP:g} to {1 - _WIDEST_STEP:g}, in steps no larger")
    return part


def _by_area(cube: xr.Dataset, scenario: _Settings, keep: Sequence[str] = ()) -> xr.Dataset:
    """The two patches at the paper's settings, along area_fraction and the axes in `keep`."""
    if setting(cube, "capacities"):
        raise Untestable("the claim is about the paper's two patches, and 'capacities' gives others")
    wanted = {name: value for name, value in {**_PAPER, **scenario}.items() if name not in keep}
    return with_axis(_load(cube, wanted, [AREA, *keep]), AREA)


def _load(cube: xr.Dataset, wanted: _Settings, keep: Sequence[str] = ()) -> xr.Dataset:
    part = cube.sel(find_scenario(cube, wanted, keep)).compute()
    if part.status.any():
        raise Untestable("a point that it needs has failed")
    return part


def _require_capacities(cube: xr.Dataset) -> np.ndarray:
    if not (capacities := setting(cube, "capacities")):
        raise Untestable("the claim is about n patches, which 'capacities' gives")
    return np.array(capacities)
