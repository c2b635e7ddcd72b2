"""A map model's summary: what each proposal does to each stock and fleet, as variables, tables, maps and words."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.summary import Summary
from fishsweep.spatial.analysis.changes import change_findings, summarise_changes
from fishsweep.spatial.analysis.comparison import Comparison, StockDefaults, partly_loaded
from fishsweep.spatial.analysis.frontier import summarise_designs
from fishsweep.spatial.analysis.geotiffs import geotiffs
from fishsweep.spatial.analysis.ranking import summarise_ranking
from fishsweep.spatial.analysis.statuses import status_notes

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole
_MOST_FINDINGS = 3
_NOT_FOR_SAMPLES = "left out the paper's claims and any GeoTIFFs: they are for one scenario, and a sample has many."


def summarise_proposals(
    cube: xr.Dataset, stock_defaults: StockDefaults, check_claims: Callable[[Comparison], Summary] | None = None
) -> Summary:
    """The whole summary of a map model's cube. It is empty if every point has failed.

    The model gives what is its own: the defaults of its stocks, and the test of its paper's claims if it has any.
    """
    if "biomass" not in cube:
        return Summary()
    notes = list(status_notes(cube, stock_defaults))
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
