"""Each claim of the paper as a measurement on a cube. A check raises Untestable if the cube cannot make it."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Untestable
from fishsweep.analysis.settings import axis_or_setting, reference_value, setting, with_axis
from fishsweep.models.schaefer.ratios import (
    AREA,
    CAP,
    EXCHANGE,
    GROWTH,
    listed_capacities,
    share_of_conventional,
)

_PAPER = {GROWTH: 1.0, CAP: 20.0}
_WIDEST_STEP = 0.02  # of area_fraction; near a peak this costs under 0.001 of overestimate
_MIXED_EXCHANGE = 1e4
_MOST_PATCHES_PAIRED = 2000


class Measurement(NamedTuple):
    value: float
    words: str


def _select(cube: xr.Dataset, wanted: dict[str, Any], keep: tuple[str, ...] = ()) -> xr.Dataset:
    """Load the cube at `wanted`, along `keep`. Other axes do not bear on the claim, and are held."""
    for name, value in wanted.items():
        if value not in np.atleast_1d(axis_or_setting(cube, name)):
            raise Untestable(f"the sweep lacks {name} {value:g}")
    axes = [str(name) for name in cube.status.dims if name not in keep]
    part = cube.sel({name: wanted.get(name, reference_value(cube[name])) for name in axes}).compute()
    if part.status.any():
        raise Untestable("a point that it needs has failed")
    return part


def _by_area(cube: xr.Dataset, scenario: dict[str, float], keep: tuple[str, ...] = ()) -> xr.Dataset:
    if listed_capacities(cube):
        raise Untestable("the claim is about the paper's two patches, and 'capacities' gives others")
    wanted = {name: value for name, value in (_PAPER | scenario).items() if name not in keep}
    return with_axis(_select(cube, wanted, (AREA, *keep)), AREA)


def _across_areas(cube: xr.Dataset, scenario: dict[str, float]) -> xr.Dataset:
    """For a claim about all area fractions, or about the worst of them."""
    part = _by_area(cube, scenario)
    if np.diff([0, *part[AREA].values, 1]).max() > _WIDEST_STEP + 1e-9:
        raise Untestable(f"it needs {AREA} from {_WIDEST_STEP:g} to {1 - _WIDEST_STEP:g}, in steps no larger")
    return part


def _largest(values: xr.DataArray, words: str) -> Measurement:
    return Measurement(values.max().item(), f"{words}, at {AREA} {values.idxmax(AREA).item():g}")


def largest_overestimate(regime: str, cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    overestimate = 1 / share_of_conventional(_across_areas(cube, scenario), regime)
    return _largest(overestimate, f"largest conventional / {regime} MSY")


def smallest_share(regime: str, cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    share = share_of_conventional(_across_areas(cube, scenario), regime)
    return Measurement(share.min().item(), f"smallest {regime} / conventional MSY")


def largest_uniform_share(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    share = share_of_conventional(_across_areas(cube, scenario), "uniform")
    return _largest(share, "largest uniform / conventional MSY")


def rate_in_large_patch_1(patch: int, cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    end = _by_area(cube, scenario).isel({AREA: -1})
    if end[AREA] < 0.99:
        raise Untestable(f"it needs an {AREA} of 0.99 or more")
    return _rate(end, patch)


def rate_in_small_patch_1(patch: int, cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    end = _by_area(cube, scenario).isel({AREA: 0})
    if end[AREA] > 0.001:
        raise Untestable(f"it needs an {AREA} of 0.001 or less")
    return _rate(end, patch)


def _rate(point: xr.Dataset, patch: int) -> Measurement:
    return Measurement(point.global_rate.sel(patch=patch).item(), f"rate at {AREA} {point[AREA].item():g}")


def gap_to_well_mixed(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    part = _across_areas(cube, scenario)
    gap = abs(share_of_conventional(part, "uniform") - share_of_conventional(part, "well_mixed"))
    return _largest(gap, "largest gap between the two shares of the conventional MSY")


def spread_over_growth_rate(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    part = _by_area(cube, scenario, (GROWTH,))
    if part.sizes.get(GROWTH, 1) < 2:
        raise Untestable(f"the grid does not vary {GROWTH}")
    if part[GROWTH].max() > 2 * _PAPER[CAP]:
        raise Untestable(f"{CAP} binds at the highest {GROWTH}, which would change the ratio by itself")
    middle = part.sel({AREA: 0.5}, method="nearest")
    share = share_of_conventional(middle, "uniform")
    ends = " and ".join(f"{share[end].item():.3g} at r = {share[GROWTH][end].item():g}" for end in (0, -1))
    words = f"range of uniform / conventional MSY at {AREA} {middle[AREA].item():g}: it is {ends}"
    return Measurement(float(np.ptp(share.values)), words)


def share_of_steps_where_loss_grows(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    share = share_of_conventional(_across_areas(cube, scenario), "well_mixed")
    words = f"share of steps in {AREA} over which it does; the loss peaks at {share.idxmin(AREA).item():g}"
    return Measurement(float(np.mean(np.diff(share.values) > 0)), words)


def share_with_poor_source(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    part = _across_areas(cube, scenario).sel({AREA: slice(0.5, None)})
    poor, rich = (part.global_biomass.sel(patch=patch) for patch in (1, 2))
    exports = poor / part[AREA] > rich / (1 - part[AREA])
    return Measurement(exports.mean().item(), f"share of {AREA} values from 0.5 with a net flow out of patch 1")


def largest_well_mixed_share(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    largest = float(share_of_conventional(cube, "well_mixed").fillna(0).max())
    if largest == 0:
        raise Untestable("every point has failed")
    return Measurement(largest, "largest well-mixed / conventional MSY in the sweep")


def _listed(cube: xr.Dataset) -> np.ndarray:
    if not (capacities := listed_capacities(cube)):
        raise Untestable("the claim is about n patches, which 'capacities' gives")
    return np.array(capacities)


def fast_exchange_ratio(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    _listed(cube)
    fastest = float(np.max(axis_or_setting(cube, EXCHANGE)))
    point = _select(cube, {EXCHANGE: fastest, CAP: float(np.max(axis_or_setting(cube, CAP)))})
    growth_rate = setting(point, GROWTH)
    if fastest < _MIXED_EXCHANGE * growth_rate or setting(point, CAP) < growth_rate / 2:
        raise Untestable(f"it needs m / r of {_MIXED_EXCHANGE:,.0f} or more, and a {CAP} of r / 2 or more")
    ratio = point.uniform_msy / point.well_mixed_msy
    return Measurement(ratio.item(), f"uniform / well-mixed MSY at m / r = {fastest / growth_rate:g}")


def equal_area_formula_ratio(cube: xr.Dataset, scenario: dict[str, float]) -> Measurement:
    capacities = _listed(cube)
    if len(set(setting(cube, "areas") or [])) > 1 or capacities.size > _MOST_PATCHES_PAIRED:
        raise Untestable(f"it needs equal areas, and at most {_MOST_PATCHES_PAIRED:,} patches")
    first, second = (capacities[index] for index in np.triu_indices(capacities.size, 1))
    printed = capacities.size**2 / (((first**2 + second**2) / (first * second)).sum() + capacities.size)
    share = share_of_conventional(_select(cube, {}), "well_mixed").item()
    return Measurement(share / printed, "well-mixed / conventional MSY, over the formula's value")
