"""The best global harvest rate in each scenario, and the cost of taking it from the wrong model.

A homogeneous ring has the same productivity at every site, so its equilibrium is that of one site in isolation, and
has closed forms. In them l is the log productivity, alpha the adult survival and beta the density dependence; the
arguments are numbers or arrays that broadcast.

For other rings, both are read from curves of the mean catch against the harvest rate, between the points of the grid.
Every harvest rate sees the same rings, so errors along a curve are far from independent, and the scatter at one rate
says little about where the peak lies. The intervals come from resampling whole rings, which keeps that dependence.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import lambertw

from fishsweep.analysis.intervals import FEWEST_RESAMPLED, Bootstrap, Estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import axis_or_setting, grid_axes, setting, values_of, with_axis
from fishsweep.analysis.summary import described
from fishsweep.models.herring.parameters import BEHAVIOUR, HOMOGENEOUS, MANAGED_AS, MANAGEMENT, RATE

COARSE_STEP = 0.025  # beyond it, a parabola's error can rival the Monte Carlo error of 1,000 rings
_RESAMPLES, _MOST_POOLS = 1000, 2000
_NUMBERS_AT_ONCE = 2**21  # bounds the memory of the resampled curves
_NO_PEAK = "the catch has no peak inside the grid of harvest rates, or every ring has a failed point"
_NO_RATE = "a harvest rate that it needs is not inside the grid"
_NO_END = f"NaN where fewer than {FEWEST_RESAMPLED} rings count, or this end depends on harvest rates beyond the grid."
_BOTH = (BEHAVIOUR, MANAGED_AS)
# Each variable's dimensions after the scenario's, its units, its long name, and where it is NaN.
_ESTIMATES = {
    "best_rate": ((BEHAVIOUR,), "1/yr", "harvest rate with the highest mean catch", _NO_PEAK),
    "best_catch": ((BEHAVIOUR,), "biomass/yr", "mean catch per site at the best rate", _NO_PEAK),
    "managed_rate": ((MANAGED_AS,), "1/yr", "best rate of the model that the manager assumes", _NO_PEAK),
    "managed_catch": (_BOTH, "biomass/yr", "mean catch per site at the assumed model's rate", _NO_RATE),
    "managed_catch_loss": (_BOTH, "1", "share of the best catch given up at the assumed model's rate", _NO_RATE),
    "managed_lost_fraction": (_BOTH, "1", "mean share of sites lost at the assumed model's rate", _NO_RATE),
}


def has_own_ring(cube: xr.Dataset) -> bool:
    """Whether the study gives each site's productivity, in place of random rings."""
    swept = any(str(name).startswith("productivity.") for name in cube.coords)
    return swept or setting(cube, "productivity") is not None


def has_rate_curves(cube: xr.Dataset) -> bool:
    """Whether the grid has the three harvest rates, under global management, that a best rate needs."""
    return cube.sizes.get(RATE, 0) >= 3 and "global" in values_of(cube, MANAGEMENT)


def under_global_management(data: xr.Dataset) -> xr.Dataset:
    """The part of `data` under global management, without the discount factor, which that ignores."""
    if MANAGEMENT in data.dims:
        data = data.sel({MANAGEMENT: "global"}, drop=True)
    return data.isel(discount_factor=0, drop=True, missing_dims="ignore")


def equilibrium_catch(rate: Any, productivity: Any, survival: Any, beta: Any) -> Any:
    """The catch per site (biomass/yr) at equilibrium under a harvest `rate` F: F E / (1 - F).

    The spawners E are given by beta E = max(0, l - ln(1 / (1 - F) - alpha)).
    """
    with np.errstate(divide="ignore"):  # a rate of 1 leaves nothing
        beta_e = np.maximum(productivity - np.log(1 / (1 - rate) - survival), 0)
    return rate * beta_e / (beta * np.maximum(1 - rate, np.finfo(float).eps))


def msy_rate(productivity: Any, survival: Any) -> Any:
    """The harvest rate (1/yr) with the highest equilibrium catch; 0 if the stock dies out even unfished.

    There beta E = 1 - W((1 - alpha) exp(1 - l)), where W is Lambert's function.
    """
    beta_e = 1 - lambertw((1 - survival) * np.exp(1 - productivity)).real
    return (1 - 1 / (survival + np.exp(productivity - beta_e))) * (beta_e > 0) + 0.0  # never -0.0


def msy(productivity: Any, survival: Any, beta: Any) -> Any:
    """The maximum sustainable yield per site (biomass/yr)."""
    return equilibrium_catch(msy_rate(productivity, survival), productivity, survival, beta)


def homogeneous_stock(cube: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """l, alpha and beta of the homogeneous ring with the cube's mean recruits per spawner, by scenario."""
    productivity = xr.DataArray(0.0)
    if has_own_ring(cube):
        others = [name for name in [*grid_axes(cube), REPLICATE] if not name.startswith("productivity.")]
        ring = cube.site_productivity.isel(dict.fromkeys(others, 0), drop=True, missing_dims="ignore").load()
        productivity = xr.apply_ufunc(np.log, np.exp(ring).sum("site", min_count=1) / ring.count("site").clip(1))
    survival, beta = (xr.DataArray(axis_or_setting(cube, name)) for name in ("adult_survival", "density_dependence"))
    return productivity, survival, beta


def best_rates(cube: xr.Dataset, homogeneous_rate: xr.DataArray) -> xr.Dataset:
    """Each of _ESTIMATES as NAME_mean, NAME_low and NAME_high, with rate_step and rings_kept, by scenario.

    A ring with a failed point is left out of its scenario at every rate, and under both behaviours.
    """
    data = with_axis(with_axis(under_global_management(cube[["catch", "lost_fraction"]]), REPLICATE), BEHAVIOUR)
    data = data.transpose(..., BEHAVIOUR, REPLICATE, RATE)
    axes, shape = data.catch.dims[:-3], data.catch.shape[:-3]
    scenarios = xr.Dataset(coords={dim: data[dim] for dim in axes})
    catch, lost = (data[name].values.reshape(-1, *data.catch.shape[-3:]) for name in ("catch", "lost_fraction"))
    assumed = homogeneous_rate.broadcast_like(scenarios).transpose(*axes).values.reshape(-1)
    rates, bootstrap = data[RATE].values, ring_bootstrap(data.sizes[REPLICATE])
    chunks = min(len(catch), math.ceil(len(catch) * len(bootstrap.weights) * rates.size / _NUMBERS_AT_ONCE))
    split = [np.array_split(each, chunks) for each in (catch, lost, assumed)]
    parts = [_analyse(rates, bootstrap, *part) for part in zip(*split, strict=True)]

    def joined(name: str, *dims: str) -> xr.DataArray:
        values = np.concatenate([part[name] for part in parts])
        return xr.DataArray(values.reshape((*shape, *values.shape[1:])), dims=[*axes, *dims])

    variables: dict[str, xr.DataArray] = {}
    for name, (dims, *meaning) in _ESTIMATES.items():
        variables |= Estimate(*joined(name, *dims, "end").transpose("end", ...)).named(name, *meaning)
        for end in ("low", "high"):
            variables[f"{name}_{end}"].attrs["comment"] = _NO_END
    variables["rate_step"] = described(joined("step", BEHAVIOUR), "1/yr", "grid step at the best rate", _NO_PEAK)
    variables["rings_kept"] = described(joined("rings"), "1", "rings with no failed point")
    models = [*data[BEHAVIOUR].values.tolist(), HOMOGENEOUS]
    labels = xr.Variable(MANAGED_AS, models, {"units": "1", "long_name": "the model that the manager assumes"})
    result = xr.Dataset(variables, {**scenarios.coords, BEHAVIOUR: data[BEHAVIOUR], MANAGED_AS: labels})
    return result if BEHAVIOUR in cube.dims else result.squeeze(BEHAVIOUR, drop=True)


def ring_bootstrap(rings: int) -> Bootstrap:
    """Resamples of this many rings. With too few for an interval, it holds only the rings as they are."""
    return Bootstrap(rings, _RESAMPLES if rings >= FEWEST_RESAMPLED else 0, _MOST_POOLS)


def _analyse(
    rates: np.ndarray, bootstrap: Bootstrap, catch: np.ndarray, lost: np.ndarray, homogeneous_rate: np.ndarray
) -> dict[str, np.ndarray]:
    """Each of _ESTIMATES by (scenario, ..., 3), from `catch` and `lost` by (scenario, behaviour, ring, rate).

    One resample serves both behaviours.
    """
    kept = np.isfinite(catch).all(axis=(1, 3), keepdims=True)
    rings = kept.sum(axis=(1, 2, 3))
    catch, lost = bootstrap.means(catch, kept), bootstrap.means(lost, kept)
    best_rate = peak(rates, catch)
    best_catch = value_at(rates, catch, best_rate)
    in_every_sample = np.tile(homogeneous_rate[:, None, None], len(bootstrap.weights))
    managed_rate = np.concatenate([best_rate, in_every_sample], axis=1)
    managed_catch = value_at(rates, catch[:, :, None], managed_rate[:, None])
    samples = {
        "best_rate": best_rate,
        "best_catch": best_catch,
        "managed_rate": managed_rate,
        "managed_catch": managed_catch,
        "managed_catch_loss": 1 - managed_catch / best_catch[:, :, None],
        "managed_lost_fraction": share_at(rates, lost[:, :, None], managed_rate[:, None]),
    }
    estimates = {
        name: bootstrap.estimate(each, rings.reshape(-1, *[1] * (each.ndim - 2))) for name, each in samples.items()
    }
    return estimates | {"step": step_at(rates, best_rate[..., 0]), "rings": rings}


def peak(rates: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """The harvest rate at which each of `curves`, by (..., rate), is highest; by (...).

    It is the vertex of the parabola through the highest point and its neighbours: -inf or inf if the highest point
    is the first or the last, since the peak may lie beyond.
    """
    highest = np.nan_to_num(curves, nan=-np.inf).argmax(axis=-1)
    left, middle, _, slope, curvature = _parabola(rates, curves, highest)
    vertex = (left + middle) / 2 - slope / np.where(curvature < 0, 2 * curvature, np.nan)
    vertex = np.select([highest == 0, highest == rates.size - 1], [-np.inf, np.inf], vertex)
    return np.where(np.isnan(curves).any(axis=-1), np.nan, vertex)


def value_at(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """Each curve's value at `rate`, by the parabola around the nearest grid point. At least 0; NaN beyond the grid."""
    curves, rate = _rate_by_curve(rates, curves, rate)
    left, middle, height, slope, curvature = _parabola(rates, curves, _nearest(rates, rate))
    return np.maximum(height + (rate - middle) * (slope + curvature * (rate - left)), 0)


def share_at(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """As `value_at`, but by a straight line: the share of sites lost rises in steps that a parabola overshoots."""
    curves, rate = _rate_by_curve(rates, curves, rate)
    right = np.asarray(np.searchsorted(rates, rate)).clip(1, rates.size - 1)
    before, after = _take(curves, right - 1), _take(curves, right)
    return before + (after - before) * (rate - rates[right - 1]) / (rates[right] - rates[right - 1])


def step_at(rates: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """The wider of the two grid steps (1/yr) that `value_at` spans at `rate`."""
    steps, middle = np.diff(rates), _nearest(rates, rate).clip(1, rates.size - 2)
    return np.where(np.isfinite(rate), np.maximum(steps[middle - 1], steps[middle]), np.nan)


def is_coarse(step: Any) -> Any:
    """Whether each grid step is too wide to read a curve between its points. False for NaN."""
    return step > COARSE_STEP + 1e-9


def _rate_by_curve(rates: np.ndarray, curves: np.ndarray, rate: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """One rate for each curve, which is NaN if it lies beyond the grid."""
    inside = np.where((rates[0] <= rate) & (rate <= rates[-1]), rate, np.nan)
    shape = np.broadcast_shapes(inside.shape, curves.shape[:-1])
    return np.broadcast_to(curves, (*shape, rates.size)), np.broadcast_to(inside, shape)


def _take(curves: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(curves, np.expand_dims(index, -1), -1)[..., 0]


def _nearest(rates: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.searchsorted((rates[:-1] + rates[1:]) / 2, rate))


def _parabola(rates: np.ndarray, curves: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, ...]:
    """Newton's form: height + (x - middle) (slope + curvature (x - left))."""
    centre = np.asarray(around).clip(1, rates.size - 2)
    x0, x1, x2 = (rates[centre + shift] for shift in (-1, 0, 1))
    y0, y1, y2 = (_take(curves, centre + shift) for shift in (-1, 0, 1))
    slope = (y1 - y0) / (x1 - x0)
    return x0, x1, y1, slope, ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
