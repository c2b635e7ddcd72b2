"""Notes that explain the warnings in a cube's `status`, and the ports whose boats stay in."""

from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.scenarios import position_in
from fishsweep.analysis.settings import axis_or_setting, first_replicate, setting, status_meanings, typed
from fishsweep.spatial.analysis import BASELINE, EFFORT_MODEL, MULTIPLIER
from fishsweep.spatial.analysis.changes import axes_that_keep_today
from fishsweep.spatial.analysis.comparison import StockDefaults, closes_water_today, quotas, stock_setting
from fishsweep.spatial.effort_rules import OPTIMISING, TAKING_MULTIPLIER
from fishsweep.wording import joined, listed, named_values

_DEPLETION_TOLERANCE, _LIMIT_TOLERANCE = 1e-6, 1e-4  # the solvers' own; the second is relative
_LANDINGS_TOLERANCE = 1e-6  # relative


def status_notes(cube: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    """A note for each kind of warning in the cube, with the numbers of the first point that has it."""
    cube = first_replicate(cube)
    status = cube.status.compute()
    codes = {meaning: code for code, meaning in status_meanings(cube).items()}
    explanations = {
        "target_missed": _missed_targets,
        "limit_passed": _passed_limits,
        "needs_rebuilding": _unfilled_quotas,
        "optimum_not_reached": _unreached_optimum,
        "collapsed": _collapsed_stocks,
    }
    for meaning, explain in explanations.items():
        if meaning in codes and (has_it := status == codes[meaning]).any():
            point, where = _first(cube, has_it, axes_that_keep_today(cube) if meaning == "target_missed" else ())
            yield f"{meaning} {where}: {explain(point, defaults)}"


def _first(cube: xr.Dataset, is_marked: xr.DataArray, unnamed: Collection[str] = ()) -> tuple[xr.Dataset, str]:
    """The first point that is marked; and words on how many are, and where it lies on all axes but the `unnamed`."""
    point = cube.isel(position_in(is_marked, np.argmax(is_marked.values)))
    axes = {axis: point[axis].item() for axis in is_marked.dims if axis not in unnamed}
    where = f", first at {named_values(axes)}" if axes else ""
    return point, f"in {int(is_marked.sum()):,} of {is_marked.size:,} points{where}"


def port_notes(cube: xr.Dataset) -> Iterator[str]:
    """A note if boats that fish from a port today spend no effort, unless the multiplier stops all fishing."""
    if "effort_by_port" not in cube:
        return
    cube = first_replicate(cube)
    has_effort = axis_or_setting(cube, MULTIPLIER) != 0
    stays_in = ((cube.effort_by_port == 0) & (cube.effort_by_port_today > 0) & has_effort).compute()
    if not stays_in.any():
        return
    point, where = _first(cube.assign(stays_in=stays_in), stays_in.any(["fleet", "port"]))
    pairs = point.stays_in.transpose("fleet", "port").to_series()
    boats = listed([f"the {fleet} boats of {port}" for fleet, port in pairs.index[pairs]])
    if (point.quota_factor.where(point.stays_in.any("port")) == 0).any():
        why = "A quota of 0 stops their fleet."
    elif setting(point, EFFORT_MODEL) not in TAKING_MULTIPLIER:
        why = "Either no water in their reach is open, or fishing it does not pay."
    else:
        why = "None of the water that they could fish is open. Their effort is lost: it does not move to other ports."
    yield f"a port is idle {where}: {boats} stay in. {why}"


def _missed_targets(point: xr.Dataset, defaults: StockDefaults) -> str:
    fleets = point.fleet.values.tolist()
    earning = ((point.depletion_today > 0) * point.catchability).sum("species").to_series()
    missed = [*_missed_depletions(point, defaults), *_missed_landings(point, defaults)]
    missed += [
        f"{fleet} catches nothing today, so its cost cannot be a share of its revenue"
        for fleet in fleets
        if not earning[fleet] and typed(point, "fleets", fleet, "cost") is None
    ]
    unexplained = "a fleet earns nothing today, so its cost cannot be a share of its revenue"
    reasons = "; ".join(missed) or ("today's effort is less than was observed" if _filled_today(point) else unexplained)
    text = f"{reasons}. Results rest on what was reached (tables/calibration.csv)."
    if held := _filled_today(point):
        text += (
            f" Today's catch would pass the baseline's quota on {joined(held)}, which holds the fleets back from "
            "every stock that they catch. Check the quota against the stock's size and depletion."
        )
    if setting(point, EFFORT_MODEL) in OPTIMISING and (passed := _over_limit(point, defaults)):
        text += f" Also, {passed}."
    return text


def _missed_depletions(point: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    calibrated = [name for name in point.fleet.values.tolist() if typed(point, "fleets", name, "catchability") is None]
    if not calibrated:
        return
    reached = point.depletion_today.to_series()
    targets = {stock: stock_setting(point, stock, "depletion", defaults) for stock in reached.index}
    is_caught = point.catchability.sel(fleet=calibrated).sum("fleet").to_series() > 0
    # A stock that is caught, and is not held up by a quota, stays above its target only if it is out of reach.
    is_sheltered = closes_water_today(point) and not _filled_today(point)
    for stock, target in targets.items():
        if abs(reached[stock] - target) > _DEPLETION_TOLERANCE:
            text = f"{stock} is at {reached[stock]:.4g} of unfished today, not at its target of {target:g}"
            if is_sheltered and is_caught[stock] and reached[stock] > target:
                text += ", because today's reserves protect too much of it for any fishing to deplete it so far"
            yield text
    if unknown := [stock for stock, target in targets.items() if np.isnan(target)]:
        text = (
            f"compare the table's depletions with those reached ({named_values(reached[unknown].round(4).to_dict())})"
        )
        yield text + (", which are higher where today's reserves protect too much of a stock" if is_sheltered else "")


def _missed_landings(point: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    if "unfished_biomass" not in point:  # no stock has landings
        return
    landed = point.catch_today.sum("fleet").to_series()
    targets = {stock: stock_setting(point, stock, "landings", defaults) for stock in landed.index}
    for stock, target in targets.items():
        if abs(landed[stock] / target - 1) > _LANDINGS_TOLERANCE:
            yield f"today's catch of {stock} is {landed[stock]:.4g} t, not its landings of {target:g} t"
    if typed(point, "stocks", "file") and (unknown := [stock for stock in targets if np.isnan(targets[stock])]):
        yield f"compare the table's landings with those reached ({named_values(landed[unknown].round(3).to_dict())})"


def _filled_today(point: xr.Dataset) -> list[str]:
    """The baseline's quotas that today's catch fills, in words."""
    if (baseline := setting(point, BASELINE)) is None:
        return []
    return [
        f"{quota.stock} ({quota.tonnes:g} t)"
        for quota in quotas(point, baseline)
        if point.catch_today.sel(species=quota.stock, fleet=list(quota.fleets)).sum()
        >= quota.tonnes * (1 - _LANDINGS_TOLERANCE)
    ]


def _unfilled_quotas(point: xr.Dataset, defaults: StockDefaults) -> str:
    binds = point.quota_binds.to_series()
    return (
        "starting from today's biomass, full effort leaves too few fish to fill the quota on "
        f"{' or '.join(binds.index[binds == 1])}. So the fleets are not held back, and the stock does not rebuild by "
        "itself. The long-run figures are those of the lesser effort that would take the quota from a rebuilt stock. "
        "To get there, the quota must be lower at first."
    )


def _unreached_optimum(point: xr.Dataset, defaults: StockDefaults) -> str:
    return (
        "the long-run figures are those of the optimum, but its effort, cut each year to the quotas, leads from today "
        "to another size of stock. Set 'years' to see where. If the optimum overfishes a stock, give it a "
        "'max_harvest_rate'."
    )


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


def _collapsed_stocks(point: xr.Dataset, defaults: StockDefaults) -> str:
    biomass = point.biomass.to_series()
    return f"nothing is left of {', '.join(biomass.index[biomass == 0])}."
