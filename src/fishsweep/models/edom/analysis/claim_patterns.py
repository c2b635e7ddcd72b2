"""Measurements for the paper's claims about where fish and effort are."""

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation

from fishsweep.analysis.old_claims import Untestable
from fishsweep.analysis.settings import grid_axes, setting
from fishsweep.models.edom.analysis.claim_checks import (
    Measurement,
    no_closures,
    optimised,
    peak,
    reserves,
    solved,
    without_sources,
)
from fishsweep.models.edom.analysis.comparison import GRAVITY, NO_MAPS, Comparison, Effort, closures, stock_setting

_UNFISHED = 1e-3  # of the mean fishing pressure
_TIGHT_LIMIT = 0.02  # per year; the paper's example
_WEAK_COMPENSATION = 5
_CONCENTRATION = "larval_concentration"


def moved_share(one: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """The share of one map's biomass that must change cells to give the other's pattern."""
    shares = [each / each.sum(["y", "x"]).where(lambda total: total > 0) for each in (one, other)]
    return abs(shares[0] - shares[1]).sum(["y", "x"], min_count=1) / 2


def _mapped(comparison: Comparison, effort: Effort, proposal: str) -> xr.Dataset:
    if not comparison.has_maps:
        raise Untestable(NO_MAPS)
    return solved(comparison.at(effort, proposal))


def _pressure(point: xr.Dataset) -> np.ndarray:
    """Fishing mortality by cell, averaged over the stocks, so that fleets can be added. NaN on land."""
    pressure = ((point.catchability.mean("species") * point.effort).sum("fleet") / point.sea_map).values
    if not np.nansum(pressure):
        raise Untestable("nobody fishes")
    return pressure


def _unfished_share(point: xr.Dataset, weights: np.ndarray) -> float:
    pressure = _pressure(point)
    return np.nansum(weights[pressure < _UNFISHED * np.nanmean(pressure)]) / np.nansum(weights)


def likeness_of_efforts(comparison: Comparison) -> Measurement:
    without_sources(comparison)
    none = no_closures(comparison)
    points = [_mapped(comparison, effort, none) for effort in (optimised(comparison), peak(comparison, none))]
    area = points[0].sea_map.values
    spread = np.cov([_pressure(point)[area > 0] for point in points], aweights=area[area > 0], ddof=0)
    if min(spread[0, 0], spread[1, 1]) <= 1e-12 * np.nanmean(_pressure(points[0])) ** 2:
        raise Untestable("effort is the same everywhere")
    unfished = f"the optimum leaves {_unfished_share(points[0], area):.0%} of the sea unfished"
    return spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]), f"correlation over cells, without closures; {unfished}"


def pull_of_boundaries(model: str, comparison: Comparison) -> Measurement:
    """Effort beside reserves over effort elsewhere, as a multiple of the same ratio without them."""
    effort = next((each for each in comparison.like_today if each.model == model and not each.free_fleet), None)
    if effort is None:
        raise Untestable(f"it needs {model} effort for all fleets")
    name = max(reserves(comparison), key=comparison.closed.__getitem__)
    after, before = (_mapped(comparison, effort, each) for each in (name, no_closures(comparison)))
    closed, area = (after.closed_map == 1).all("fleet").values, after.sea_map.fillna(0).values
    near = binary_dilation(closed)
    (edge, rest), (edge_before, rest_before) = (
        [np.nansum((_pressure(point) * area)[cells]) for cells in (near & ~closed, ~near)] for point in (after, before)
    )
    if not (rest and edge_before and rest_before):
        raise Untestable("it needs fishing both beside the reserves and away from them")
    measured = f"effort beside {name} over effort elsewhere, as a multiple of that ratio without it ({effort})"
    return (edge / rest) / (edge_before / rest_before), measured


def closed_share_of_sources(comparison: Comparison) -> Measurement:
    """A cube has no map of the sources, but a proposal that closes the same area shows where they are."""
    given = setting(comparison.data, "larval_output")
    area = {key: value for key, value in given.items() if key != "elsewhere"} if isinstance(given, dict) else None
    same = [name for name in comparison.proposals if closures(comparison.data).get(name) == [area]]
    if not same:
        raise Untestable("it needs an area of sources in 'larval_output', and a proposal that closes the same area")
    marked, free = (_mapped(comparison, optimised(comparison), name) for name in (same[0], no_closures(comparison)))
    habitat, is_source = (free.habitat_map * free.sea_map).values, (marked.closed_map == 1).all("fleet").values
    if not (np.nansum(habitat * is_source) and np.nansum(habitat * ~is_source)):
        raise Untestable("it needs habitat both in the sources and elsewhere")
    inside, outside = (_unfished_share(free, habitat * cells) for cells in (is_source, ~is_source))
    within, beyond = (
        np.nansum(_pressure(free) * habitat * cells) / np.nansum(habitat * cells) for cells in (is_source, ~is_source)
    )
    measured = f"share of the sources' habitat left unfished without closures; elsewhere it is {outside:.0%}"
    return inside, measured + (f". Sources are fished {within / beyond:.0%} as hard as the rest" if beyond else "")


def _varying(comparison: Comparison, key: str) -> tuple[Comparison, str, list[str]]:
    """The comparison along the first axis that varies `key`, that axis, and the stocks that it bears on."""
    cube = comparison.cube
    for axis in grid_axes(cube):
        if cube.sizes[axis] > 1 and (axis == key or (axis.startswith("stocks.") and axis.endswith(f".{key}"))):
            stock = axis.removeprefix("stocks.").removesuffix(f".{key}")
            return Comparison(cube, [axis]), axis, cube.species.values.tolist() if axis == key else [stock]
    raise Untestable(f"the grid does not vary {key}")


def sheltered_share(comparison: Comparison) -> Measurement:
    varied, axis, (stock,) = _varying(comparison, "max_harvest_rate")
    if (limit := varied.data[axis].values[0]) > _TIGHT_LIMIT:
        raise Untestable(f"it needs a max_harvest_rate of {_TIGHT_LIMIT:g} or less")
    if not stock_setting(varied.data, stock, "home_range_km", comparison.stock_defaults) <= setting(
        varied.data, "cell_km"
    ):
        raise Untestable(f"the study does not give {stock} a home range within one cell")
    points = _mapped(varied, optimised(varied), no_closures(varied))
    tight, loose = (
        _unfished_share(point, point.biomass_map.sel(species=stock).values)
        for point in (points.isel({axis: end}) for end in (0, -1))
    )
    return tight, f"share of {stock} in unfished cells at a limit of {limit:g}; at the loosest it is {loose:.0%}"


def _shift(varied: Comparison, axis: str, stocks: list[str], effort: Effort) -> float:
    low, high = varied.data[axis].values[[0, -1]]
    if high - low < 0.5 if axis == _CONCENTRATION else high < 4 * low:
        raise Untestable(f"{axis} spans less than {'0.5' if axis == _CONCENTRATION else 'a factor of 4'}")
    maps = _mapped(varied, effort, varied.largest).biomass_map.sel(species=stocks)
    shifts = moved_share(maps.isel({axis: 0}, drop=True), maps.isel({axis: -1}, drop=True)).values
    if np.isnan(shifts).any():
        raise Untestable(f"a stock collapses at one end of {axis}")
    return shifts.max().item()


def pattern_shift(key: str, comparison: Comparison) -> Measurement:
    varied, axis, stocks = _varying(comparison, key)
    effort, (low, high) = varied.like_today[0], varied.data[axis].values[[0, -1]]
    span = f"{axis} goes from {low:g} to {high:g}"
    return _shift(varied, axis, stocks, effort), f"share of biomass that moves as {span} ({varied.largest}; {effort})"


def shift_with_growth(comparison: Comparison) -> Measurement:
    _, _, (stock,) = _varying(comparison, "growth_intercept")
    if stock_setting(comparison.data, stock, "compensation", comparison.stock_defaults) < _WEAK_COMPENSATION:
        raise Untestable(f"the paper says so only for a compensation of {_WEAK_COMPENSATION} or more")
    return pattern_shift("growth_intercept", comparison)


def heavy_over_light_shift(key: str, comparison: Comparison) -> Measurement:
    """The shift in the pattern under the heaviest fishing, over that under the lightest."""
    varied, axis, stocks = _varying(comparison, key)
    reserves(varied)
    efforts = varied.under(GRAVITY)
    if not efforts or (efforts[-1].multiplier or 0) <= 3 * (efforts[0].multiplier or 0):
        raise Untestable("it needs gravity effort, with multipliers over 3 times apart")
    light, heavy = (_shift(varied, axis, stocks, effort) for effort in (efforts[0], efforts[-1]))
    measured = f"{axis} moves {heavy:.1%} of the biomass ({efforts[-1]}), against {light:.1%} ({efforts[0]})"
    return heavy / max(light, 1e-9), measured
