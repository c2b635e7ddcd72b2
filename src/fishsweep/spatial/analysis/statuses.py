"""Notes that explain the warnings in a cube's `status`: missed targets, passed limits and collapsed stocks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import first_replicate, setting, status_meanings, typed
from fishsweep.spatial.analysis.comparison import EFFORT_MODEL, OPTIMISED, POLICY_AXES, StockDefaults, stock_setting
from fishsweep.wording import named_values

# The solvers' tolerances.
_DEPLETION_TOLERANCE = 1e-6
_LIMIT_TOLERANCE = 1e-4  # relative


def status_notes(cube: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    """A note for each kind of warning in the cube, with the numbers of the first point that has it."""
    cube = first_replicate(cube)
    status = cube.status.compute()
    codes = {meaning: code for code, meaning in status_meanings(cube).items()}
    explanations: dict[str, Callable[[xr.Dataset], str]] = {
        "target_missed": partial(_missed_targets, defaults=defaults),
        "limit_passed": partial(_passed_limits, defaults=defaults),
        "collapsed": _collapsed_stocks,
    }
    for meaning, explain in explanations.items():
        if meaning in codes and (count := int((status == codes[meaning]).sum())):
            first = np.unravel_index(np.argmax(status.values == codes[meaning]), status.shape)
            point = cube.isel(dict(zip(status.dims, first, strict=True)))
            axes = [axis for axis in status.dims if meaning != "target_missed" or axis not in POLICY_AXES]
            where = f", first at {named_values({axis: point[axis].item() for axis in axes})}" if axes else ""
            yield f"{meaning} in {count:,} of {status.size:,} points{where}: {explain(point)}"


def _missed_targets(point: xr.Dataset, defaults: StockDefaults) -> str:
    reached = point.depletion_today.to_series()
    targets = {stock: stock_setting(point, stock, "depletion", defaults) for stock in reached.index}
    fleets = point.fleet.values.tolist()
    calibrated = any(typed(point, "fleets", fleet, "catchability") is None for fleet in fleets)
    missed = [
        f"{stock} is at {reached[stock]:.4g} of unfished today, not at its target of {target:g}"
        for stock, target in targets.items()
        if calibrated and abs(reached[stock] - target) > _DEPLETION_TOLERANCE
    ]
    if unknown := [stock for stock, target in targets.items() if calibrated and np.isnan(target)]:
        missed.append(
            f"compare the table's depletions with those reached ({named_values(reached[unknown].round(4).to_dict())})"
        )
    earning = ((point.depletion_today > 0) * point.catchability).sum("species").to_series()
    missed += [
        f"{fleet} catches nothing today, so its cost cannot be a share of its revenue"
        for fleet in fleets
        if not earning[fleet] and typed(point, "fleets", fleet, "cost") is None
    ]
    reasons = "; ".join(missed) or "a fleet earns nothing today, so its cost cannot be a share of its revenue"
    text = f"{reasons}. Results rest on what was reached (tables/calibration.csv)."
    if setting(point, EFFORT_MODEL) == OPTIMISED and (passed := _over_limit(point, defaults)):
        text += f" Also, {passed}."
    return text


def _over_limit(point: xr.Dataset, defaults: StockDefaults) -> str:
    rates = point.harvest_rate.to_series()
    limits = {stock: stock_setting(point, stock, "max_harvest_rate", defaults) for stock in rates.index}
    return "; ".join(
        f"{stock} is harvested at {rates[stock]:.4g} a year, over its limit of {limit:g}"
        for stock, limit in limits.items()
        if rates[stock] > limit * (1 + _LIMIT_TOLERANCE)
    )


def _passed_limits(point: xr.Dataset, defaults: StockDefaults) -> str:
    rates = named_values(point.harvest_rate.to_series().round(4).to_dict())
    passed = _over_limit(point, defaults) or f"compare each max_harvest_rate with the rates reached ({rates})"
    return f"{passed}. The fleets that are held pass a limit by themselves, so the optimised fleet does not fish."


def _collapsed_stocks(point: xr.Dataset) -> str:
    biomass = point.biomass.to_series()
    return f"nothing is left of {', '.join(biomass.index[biomass == 0])}."
