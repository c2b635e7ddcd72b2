"""How often each proposal comes first, and what is lost by choosing it when it does not.

A scenario is one value of every axis but `proposal`. Every value of an axis weighs the same, and so does every
effort model, however many of its points are repeats or have failed.
"""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import described
from fishsweep.models.edom.analysis.changes import NO_PROFIT
from fishsweep.models.edom.analysis.comparison import MODEL, PROPOSAL

CRITERION, UNDER, EVERY_MODEL = "criterion", "ranked_under", "all"
VALUE, BIOMASS, WORST_STOCK, PRESENT_VALUE = "total value", "total biomass", "worst-off stock", "net present value"
_TIE = 1e-6  # relative; closer than this is the solver's choice
_OWN_UNITS = "see criterion_units"
_NONE = "no scenario has a result for every proposal"
_NO_BASE = f"{_NONE}, or the value of carrying on as today is not above 0 in one"
_STATISTICS = {
    "first_share": ("1", "share of the scenarios in which the proposal comes first; ties are shared", _NONE),
    "mean_regret": (_OWN_UNITS, "mean shortfall from the scenario's best proposal", _NONE),
    "worst_regret": (_OWN_UNITS, "largest shortfall from the scenario's best proposal", _NONE),
    "mean_relative_regret": ("1", "mean regret, as a share of the best (of today's, for values)", _NO_BASE),
    "worst_relative_regret": ("1", "largest regret, as a share of the best (of today's, for values)", _NO_BASE),
}


class Criterion(NamedTuple):
    """More is better. Values can be 0 or losses, so their regret is relative to `today` and not to the best."""

    name: str
    units: str
    score: xr.DataArray
    today: xr.DataArray | None = None
    noise: xr.DataArray | float = 0.0  # the solver's, where it does not shrink with the score


def sample_of(cube: xr.Dataset) -> dict[str, Any]:
    return json.loads(cube.attrs["sweep"]).get("sample") or {}


def ranked_rows(cube: xr.Dataset) -> xr.Dataset:
    """Of each Sobol run, the first and the last row. The others only mix those two."""
    if (sample := sample_of(cube)).get("method") != "sobol":
        return cube
    length = len(sample["ranges"]) + 2
    return cube.isel({SAMPLE: np.isin(cube[SAMPLE].values % length, (0, length - 1))})


def rank(cube: xr.Dataset) -> xr.Dataset:
    """By criterion, by effort model after all of them together, and by proposal."""
    cube = with_axis(ranked_rows(cube.drop_dims(["y", "x", "year"], errors="ignore")), MODEL)
    cube = cube.compute().transpose(MODEL, ..., PROPOSAL)
    criteria, models = list(_criteria(cube)), cube[MODEL].values.tolist()

    def by_scenario(values: xr.DataArray | float) -> np.ndarray:
        full = xr.DataArray(values).broadcast_like(cube.status).transpose(*cube.status.dims)
        return full.values.reshape(len(models), -1, cube.sizes[PROPOSAL])

    steady = np.concatenate([by_scenario(each.score) for each in criteria if each.name != PRESENT_VALUE], axis=-1)
    statistics, counts = [], []
    for each in criteria:
        scores, noise = by_scenario(each.score), by_scenario(each.noise)
        today = [None] * len(models) if each.today is None else by_scenario(each.today)
        found = np.array([_statistics(*parts) for parts in zip(scores, today, noise, strict=True)])
        statistics.append([_over_models(found), *found])
        # A repeat, such as a multiplier that the effort model ignores, has the very same results.
        results = np.concatenate([steady, scores], axis=-1)
        distinct = [len(np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)) for rows in results]
        counts.append([sum(distinct), *distinct])
    variables = {
        name: described(xr.DataArray(np.array(statistics)[:, :, index], dims=[CRITERION, UNDER, PROPOSAL]), *meaning)
        for index, (name, meaning) in enumerate(_STATISTICS.items())
    }
    scenarios = described(xr.DataArray(counts, dims=[CRITERION, UNDER]), "1", "scenarios ranked, without repeats")
    coords = {
        CRITERION: (CRITERION, [each.name for each in criteria], {"units": "1", "long_name": "what is ranked by"}),
        "criterion_units": (CRITERION, [each.units for each in criteria], {"units": "1", "long_name": "its units"}),
        UNDER: (UNDER, [EVERY_MODEL, *models], {"units": "1", "long_name": "the effort models ranked over"}),
        PROPOSAL: cube[PROPOSAL].variable,
    }
    ranking = xr.Dataset(variables | {"scenarios_ranked": scenarios}, coords)
    return ranking if len(models) > 1 else ranking.isel({UNDER: [0]})


def _criteria(cube: xr.Dataset) -> Iterator[Criterion]:
    noise = NO_PROFIT * (cube.effort_cost * cube.fleet_effort).sum("fleet")
    yield Criterion(VALUE, "currency/yr", cube.total_value, cube.value_today.sum("fleet"), noise)
    yield Criterion(BIOMASS, "t", cube.total_biomass)
    yield Criterion(WORST_STOCK, "share of unfished", cube.depletion.min("species", skipna=False))
    yield Criterion("total catch", "t/yr", cube.total_catch)
    if "net_present_value" in cube:
        present, gain = (cube[name].sum("fleet", skipna=False) for name in ("net_present_value", "net_present_gain"))
        yield Criterion(PRESENT_VALUE, "currency", present, present - gain, noise)
    for fleet in cube.fleet.values.tolist() if cube.sizes["fleet"] > 1 else ():
        own = cube.sel(fleet=fleet, drop=True)
        yield Criterion(f"value to {fleet}", "currency/yr", own.value, own.value_today, noise)


def _statistics(scores: np.ndarray, today: np.ndarray | None, noise: np.ndarray) -> np.ndarray:
    """From (scenario, proposal) to (statistic, proposal). A scenario counts for every proposal, or for none."""
    kept = np.isfinite(scores).all(axis=1)
    if not kept.any():
        return np.full((len(_STATISTICS), scores.shape[1]), np.nan)
    best = scores[kept].max(axis=1, keepdims=True)
    tie = np.maximum(_TIE * abs(best), noise[kept].max(axis=1, keepdims=True))
    first = best - scores[kept] <= tie
    regret = np.where(first, 0, best - scores[kept])
    base = np.where(best > 0, best, 1) if today is None else np.where(today[kept] > tie, today[kept], np.nan)
    relative, wins = regret / base, first / first.sum(axis=1, keepdims=True)
    return np.array([wins.mean(0), regret.mean(0), regret.max(0), relative.mean(0), relative.max(0)])


def _over_models(found: np.ndarray) -> np.ndarray:
    ranked = found[np.isfinite(found[:, 0, 0])]
    if not ranked.size:
        return found[0]
    is_worst = np.array([[name.startswith("worst")] for name in _STATISTICS])
    return np.where(is_worst, ranked.max(axis=0), ranked.mean(axis=0))
