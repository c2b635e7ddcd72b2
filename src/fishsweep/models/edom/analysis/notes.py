"""What lies behind each warning."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import first_replicate, setting, status_meanings, typed
from fishsweep.models.edom.analysis.comparison import MODEL, OPTIMISED, POLICY, StockDefaults, stock_setting
from fishsweep.wording import named_values

_MISSED, _PASSED = 1e-6, 1e-4  # the model's own tolerances: on depletion, and relative on a limit


def warnings(cube: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    """Each kind of warning, with the numbers of the first point that has it."""
    cube = first_replicate(cube)
    status = cube.status.compute()
    codes = {meaning: code for code, meaning in status_meanings(cube).items()}
    explanations: dict[str, Callable[[xr.Dataset], str]] = {
        "target_missed": partial(_missed_targets, defaults=defaults),
        "limit_passed": partial(_passed_limits, defaults=defaults),
        "collapsed": _collapsed_stocks,
    }
    for meaning, explain in explanations.items():
        if count := int((status == codes[meaning]).sum()):
            first = np.unravel_index(np.argmax(status.values == codes[meaning]), status.shape)
            point = cube.isel(dict(zip(status.dims, first, strict=True)))
            axes = [axis for axis in status.dims if meaning != "target_missed" or axis not in POLICY]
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
        if calibrated and abs(reached[stock] - target) > _MISSED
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
    passed = setting(point, MODEL) == OPTIMISED and _over_limit(point, defaults)
    return (
        f"{reasons}. Results rest on what was reached (tables/calibration.csv).{f' Also, {passed}.' if passed else ''}"
    )


def _over_limit(point: xr.Dataset, defaults: StockDefaults) -> str:
    rates = point.harvest_rate.to_series()
    limits = {stock: stock_setting(point, stock, "max_harvest_rate", defaults) for stock in rates.index}
    return "; ".join(
        f"{stock} is harvested at {rates[stock]:.4g} a year, over its limit of {limit:g}"
        for stock, limit in limits.items()
        if rates[stock] > limit * (1 + _PASSED)
    )


def _passed_limits(point: xr.Dataset, defaults: StockDefaults) -> str:
    rates = named_values(point.harvest_rate.to_series().round(4).to_dict())
    passed = _over_limit(point, defaults) or f"compare each max_harvest_rate with the rates reached ({rates})"
    return f"{passed}. The fleets that are held pass a limit by themselves, so the optimised fleet does not fish."


def _collapsed_stocks(point: xr.Dataset) -> str:
    biomass = point.biomass.to_series()
    return f"nothing is left of {', '.join(biomass.index[biomass == 0])}."
