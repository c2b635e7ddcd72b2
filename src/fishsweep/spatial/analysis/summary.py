"""A map model's summary: what each proposal does to each stock and fleet, as variables, tables, maps and words.

Its notes explain the warnings in the cube's `status`: missed targets, passed limits and collapsed stocks.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.scenarios import position_in
from fishsweep.analysis.settings import first_replicate, setting, status_meanings, typed
from fishsweep.analysis.summary import Summary
from fishsweep.spatial.analysis.changes import change_findings, summarise_changes
from fishsweep.spatial.analysis.comparison import (
    EFFORT_MODEL,
    OPTIMISED,
    POLICY_AXES,
    Comparison,
    StockDefaults,
    partly_loaded,
    stock_setting,
)
from fishsweep.spatial.analysis.frontier import summarise_designs
from fishsweep.spatial.analysis.geotiffs import geotiffs
from fishsweep.spatial.analysis.ranking import summarise_ranking
from fishsweep.wording import named_values

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole
_MOST_FINDINGS = 3
_NOT_FOR_SAMPLES = "left out the paper's claims and any GeoTIFFs: they are for one scenario, and a sample has many."
_DEPLETION_TOLERANCE, _LIMIT_TOLERANCE = 1e-6, 1e-4  # the solvers' own; the second is relative


def summarise_proposals(
    cube: xr.Dataset, stock_defaults: StockDefaults, check_claims: Callable[[Comparison], Summary] | None = None
) -> Summary:
    """The whole summary of a map model's cube. It is empty if every point has failed.

    The model gives what is its own: the defaults of its stocks, and the test of its paper's claims if it has any.
    """
    if "biomass" not in cube:
        return Summary()
    notes = list(_status_notes(cube, stock_defaults))
    if SAMPLE in cube.dims:
        return Summary.merged([Summary(notes=[*notes, _NOT_FOR_SAMPLES]), _every_point(cube), summarise_designs(cube)])
    comparison = Comparison(cube, stock_defaults=stock_defaults)
    parts = [
        Summary(notes=notes),
        summarise_designs(cube),
        Summary(findings=list(change_findings(comparison))),
        _every_point(cube),
        geotiffs(comparison),
    ]
    if check_claims:
        parts.append(check_claims(comparison))
    whole = Summary.merged(parts)
    return replace(whole, findings=whole.findings[:_MOST_FINDINGS])


def _every_point(cube: xr.Dataset) -> Summary:
    """The changes and the ranking, which hold no axis at one value and so grow with the cube."""
    if cube.catch.size > _MOST_NUMBERS:
        return Summary(notes=["left out the changes and the ranking: the grid is too large. Query the cube instead."])
    cube = partly_loaded(cube.drop_dims(["y", "x"], errors="ignore"))
    return Summary.merged([summarise_changes(cube), summarise_ranking(cube)])


def _status_notes(cube: xr.Dataset, defaults: StockDefaults) -> Iterator[str]:
    """A note for each kind of warning in the cube, with the numbers of the first point that has it."""
    cube = first_replicate(cube)
    status = cube.status.compute()
    codes = {meaning: code for code, meaning in status_meanings(cube).items()}
    explanations = {"target_missed": _missed_targets, "limit_passed": _passed_limits, "collapsed": _collapsed_stocks}
    for meaning, explain in explanations.items():
        if meaning in codes and (count := int((status == codes[meaning]).sum())):
            point = cube.isel(position_in(status, np.argmax(status.values == codes[meaning])))
            axes = [axis for axis in status.dims if meaning != "target_missed" or axis not in POLICY_AXES]
            where = f", first at {named_values({axis: point[axis].item() for axis in axes})}" if axes else ""
            yield f"{meaning} in {count:,} of {status.size:,} points{where}: {explain(point, defaults)}"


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
        depletions = named_values(reached[unknown].round(4).to_dict())
        missed.append(f"compare the table's depletions with those reached ({depletions})")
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


def _collapsed_stocks(point: xr.Dataset, defaults: StockDefaults) -> str:
    biomass = point.biomass.to_series()
    return f"nothing is left of {', '.join(biomass.index[biomass == 0])}."
