"""A map model's summary: what each proposal does to each stock and fleet, as variables, tables, maps and words."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import setting
from fishsweep.analysis.summary import Summary, file_stem
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, PROPOSAL
from fishsweep.spatial.analysis.changes import summarise_changes
from fishsweep.spatial.analysis.comparison import (
    Comparison,
    StockDefaults,
    designed_proposals,
    has_projected_squares,
    partly_loaded,
    without_padding,
)
from fishsweep.spatial.analysis.findings import change_findings
from fishsweep.spatial.analysis.frontier import summarise_designs
from fishsweep.spatial.analysis.notes import port_notes, status_notes
from fishsweep.spatial.analysis.ranges import summarise_ranges
from fishsweep.spatial.analysis.ranking import summarise_ranking
from fishsweep.wording import named_values

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole
_MOST_FINDINGS = 3
_NOT_FOR_SAMPLES = "left out the paper's claims and any GeoTIFFs: they are for one scenario, and a sample has many."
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
    notes = [*status_notes(cube, stock_defaults), *port_notes(cube)]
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
    """The changes, their ranges and the ranking, which hold no axis at one value and so grow with the cube."""
    if max(cube[name].size for name in ("catch", "catch_by_stock_and_port") if name in cube) > _MOST_NUMBERS:
        return Summary(notes=["left out the changes and the ranking: the grid is too large. Query the cube instead."])
    cube = partly_loaded(cube.drop_dims(["y", "x"], errors="ignore"))
    ranges = [summarise_ranges(cube)] if SAMPLE in cube.dims else []
    return Summary.merged([summarise_changes(cube), summarise_ranking(cube), *ranges])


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
                if "closed_map_today" in point:
                    yield {}, point.closed_map_today.rename("closed_today")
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
