"""A map model's summary: what each proposal does to each stock and fleet, as variables, tables, maps and words.

Its notes explain the warnings in the cube's `status`: missed targets, passed limits and collapsed stocks.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.scenarios import position_in
from fishsweep.analysis.settings import first_replicate, setting, status_meanings, typed
from fishsweep.analysis.summary import Summary, file_stem
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, POLICY_AXES, PROPOSAL
from fishsweep.spatial.analysis.changes import summarise_changes
from fishsweep.spatial.analysis.comparison import (
    Comparison,
    StockDefaults,
    designed_proposals,
    has_projected_squares,
    partly_loaded,
    stock_setting,
    without_padding,
)
from fishsweep.spatial.analysis.findings import change_findings
from fishsweep.spatial.analysis.frontier import summarise_designs
from fishsweep.spatial.analysis.ranking import summarise_ranking
from fishsweep.spatial.effort_rules import OPTIMISING
from fishsweep.wording import named_values

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole
_MOST_FINDINGS = 3
_NOT_FOR_SAMPLES = "left out the paper's claims and any GeoTIFFs: they are for one scenario, and a sample has many."
_DEPLETION_TOLERANCE, _LIMIT_TOLERANCE = 1e-6, 1e-4  # the solvers' own; the second is relative
_MOST_FILES = 200
_MOST_BYTES = 2**29  # of all the files, which are in memory together
_BY_EFFORT = ("biomass_map", "exposed_biomass_map", "settlement_map", "effort")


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
    if setting(point, EFFORT_MODEL) in OPTIMISING and (passed := _over_limit(point, defaults)):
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


def geotiffs(comparison: Comparison) -> Summary:
    """Each proposal's maps under the fishing nearest to today's, and maps.csv. Empty if they cannot be exported."""
    data = comparison.data
    if not comparison.has_maps or not has_projected_squares(data):
        return Summary()
    files: dict[str, bytes] = {}
    rows, size, waiting = [], 0, _maps(comparison)
    for labels, layer in waiting:
        name = str(layer.name).removesuffix("_map")
        words = [name, *(label for label in labels.values() if isinstance(label, str))]
        stem = file_stem("-".join(words), taken=files)
        files[stem], bands = _geotiff(layer, 1000 * setting(data, "cell_km"), data.crs_wkt)
        about = {"holds": layer.long_name, "units": layer.units, "bands": "; ".join(bands)}
        rows.append({"file": f"{stem}.tif", **about, **labels, **comparison.held})
        size += len(files[stem])
        if len(files) == _MOST_FILES or size > _MOST_BYTES:
            break
    if not files:
        return Summary()
    held = f" They are for {named_values(comparison.held)}." if comparison.held else ""
    left = sum(1 for _ in waiting)
    cut = f" Left out {left:,} more: give those proposals a sweep of their own." if left else ""
    note = f"maps/ has {len(files):,} GeoTIFFs, at the effort nearest today's (tables/maps.csv).{held}{cut}"
    return Summary(tables={"maps": pd.DataFrame(rows)}, notes=[note], maps=files)


def _maps(comparison: Comparison) -> Iterator[tuple[dict[str, Any], xr.DataArray]]:
    """Each map with the settings that tell it from the others, those most wanted first. None is loaded here."""
    seen: set[str] = set()
    designed = designed_proposals(comparison.cube)
    for effort in comparison.nearest_today:
        fishing = {EFFORT_MODEL: effort.model, OPTIMISED_FLEET: effort.optimised_fleet, MULTIPLIER: effort.multiplier}
        for proposal in comparison.solved(effort):
            point, labels = comparison.at(effort, proposal), {PROPOSAL: proposal, **fishing}
            if not seen:
                yield from (({}, point[name]) for name in ("habitat_map", "sea_map"))
            if proposal in designed:
                yield labels, point.closed_map
            elif proposal not in seen:
                yield {PROPOSAL: proposal}, point.closed_map
            seen.add(proposal)
            yield from ((labels, point[name]) for name in _BY_EFFORT)


def _geotiff(layer: xr.DataArray, cell_m: float, crs_wkt: str) -> tuple[bytes, list[str]]:
    """The file's content, and the names of its bands."""
    from fishsweep.inputs.gis.export import geotiff_bytes  # slow to import, and typed maps do not need it

    layer = without_padding(layer)
    names = layer[layer.dims[0]].values.tolist() if layer.ndim == 3 else [str(layer.name).removesuffix("_map")]
    bands = dict(zip(names, layer.values.reshape(-1, *layer.shape[-2:]), strict=True))
    return geotiff_bytes(bands, layer.x.values, layer.y.values, (cell_m, cell_m), crs_wkt, layer.units), names
