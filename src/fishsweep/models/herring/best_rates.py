"""The best global harvest rate in each scenario, and the price of taking it from the wrong model."""

import math

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import Estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import described
from fishsweep.models.herring.rate_curves import FEWEST_RINGS, Bootstrap, peak, share_at, step_at, value_at
from fishsweep.models.herring.scenarios import BEHAVIOUR, HOMOGENEOUS, MANAGED_AS, RATE, under_global_management

_NUMBERS_AT_ONCE = 2**21
_NO_PEAK = "the catch has no peak inside the grid of harvest rates, or every ring has a failed point"
_NO_RATE = "a harvest rate that it needs is not inside the grid"
_NO_END = f"NaN where fewer than {FEWEST_RINGS} rings count, or this end depends on harvest rates beyond the grid."
_ESTIMATES = {
    "best_rate": ("1/yr", "harvest rate with the highest mean catch", _NO_PEAK),
    "best_catch": ("biomass/yr", "mean catch per site at the best rate", _NO_PEAK),
    "managed_rate": ("1/yr", "best rate of the model that the manager assumes", _NO_PEAK),
    "managed_catch": ("biomass/yr", "mean catch per site at the assumed model's rate", _NO_RATE),
    "managed_catch_loss": ("1", "share of the best catch given up at the assumed model's rate", _NO_RATE),
    "managed_lost_fraction": ("1", "mean share of sites lost at the assumed model's rate", _NO_RATE),
}


def best_rates(cube: xr.Dataset, homogeneous_rate: xr.DataArray) -> xr.Dataset:
    """A ring with a failed point is left out of its scenario at every rate, and under both behaviours."""
    data = with_axis(with_axis(under_global_management(cube[["catch", "lost_fraction"]]), REPLICATE), BEHAVIOUR)
    data = data.transpose(..., BEHAVIOUR, REPLICATE, RATE)
    scenarios = xr.Dataset(coords={dim: data[dim] for dim in data.catch.dims[:-3]})
    axes, shape = data.catch.dims[:-3], data.catch.shape[:-3]
    catch, lost = (data[name].values.reshape(-1, *data.catch.shape[-3:]) for name in ("catch", "lost_fraction"))
    assumed = homogeneous_rate.broadcast_like(scenarios).transpose(*axes).values.reshape(-1)
    rates, bootstrap = data[RATE].values, Bootstrap(data.sizes[REPLICATE])
    pieces = min(len(catch), math.ceil(len(catch) * bootstrap.samples * rates.size / _NUMBERS_AT_ONCE))
    parts = [
        _analyse(rates, bootstrap, *part)
        for part in zip(*(np.array_split(each, pieces) for each in (catch, lost, assumed)), strict=True)
    ]

    def joined(name: str, *dims: str) -> xr.DataArray:
        values = np.concatenate([part[name] for part in parts])
        return xr.DataArray(values.reshape((*shape, *values.shape[1:])), dims=[*axes, *dims])

    variables: dict[str, xr.DataArray] = {}
    for name, meaning in _ESTIMATES.items():
        dims = [BEHAVIOUR] * (name != "managed_rate") + [MANAGED_AS] * name.startswith("managed")
        variables |= Estimate(*joined(name, *dims, "end").transpose("end", ...)).named(name, *meaning)
        for end in ("low", "high"):
            variables[f"{name}_{end}"].attrs["comment"] = _NO_END
    variables["rate_step"] = described(joined("step", BEHAVIOUR), "1/yr", "grid step at the best rate", _NO_PEAK)
    variables["rings_kept"] = described(joined("rings"), "1", "rings with no failed point")
    models = [*data[BEHAVIOUR].values.tolist(), HOMOGENEOUS]
    labels = xr.Variable(MANAGED_AS, models, {"units": "1", "long_name": "the model that the manager assumes"})
    result = xr.Dataset(variables, {**scenarios.coords, BEHAVIOUR: data[BEHAVIOUR], MANAGED_AS: labels})
    return result if BEHAVIOUR in cube.dims else result.squeeze(BEHAVIOUR, drop=True)


def _analyse(
    rates: np.ndarray, bootstrap: Bootstrap, catch: np.ndarray, lost: np.ndarray, homogeneous_rate: np.ndarray
) -> dict[str, np.ndarray]:
    """`catch` and `lost` are by (scenario, behaviour, ring, rate). One resample serves both behaviours."""
    kept = np.isfinite(catch).all(axis=(1, 3), keepdims=True)
    rings = kept.sum(axis=(1, 2, 3))
    catch, lost = bootstrap.means(catch, kept), bootstrap.means(lost, kept)
    best_rate = peak(rates, catch)
    best_catch = value_at(rates, catch, best_rate)
    managed_rate = np.concatenate([best_rate, np.tile(homogeneous_rate[:, None, None], bootstrap.samples)], axis=1)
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
