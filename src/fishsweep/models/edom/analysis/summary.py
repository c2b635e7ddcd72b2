"""What each proposal does to each stock and fleet, as variables, tables, maps and notes."""

from dataclasses import replace

import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.analysis.changes import changes, years_to_settle
from fishsweep.models.edom.analysis.claims import check_claims
from fishsweep.models.edom.analysis.comparison import Comparison, partly_loaded
from fishsweep.models.edom.analysis.design_summary import summarise_designs
from fishsweep.models.edom.analysis.findings import findings
from fishsweep.models.edom.analysis.maps import geotiffs
from fishsweep.models.edom.analysis.notes import warnings
from fishsweep.models.edom.analysis.ranking_summary import summarise_ranking
from fishsweep.models.edom.analysis.tables import tables
from fishsweep.models.edom.defaults import stock_defaults
from fishsweep.models.edom.options import EdomAnalysis

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole
_MOST_FINDINGS = 3
_NOT_FOR_SAMPLES = "left out the paper's claims and any GeoTIFFs: they are for one scenario, and a sample has many."


def summarise(cube: xr.Dataset, options: EdomAnalysis) -> Summary:
    if "biomass" not in cube:  # every point failed
        return Summary()
    notes = list(warnings(cube, stock_defaults))
    if SAMPLE in cube.dims:
        return Summary.merged([Summary(notes=[*notes, _NOT_FOR_SAMPLES]), _by_point(cube), summarise_designs(cube)])
    comparison = Comparison(cube, stock_defaults=stock_defaults)
    first = [Summary(notes=notes), summarise_designs(cube), Summary(findings=list(findings(comparison)))]
    whole = Summary.merged([*first, _by_point(cube), geotiffs(comparison), check_claims(comparison)])
    return replace(whole, findings=whole.findings[:_MOST_FINDINGS])


def _by_point(cube: xr.Dataset) -> Summary:
    if cube.catch.size > _MOST_NUMBERS:
        return Summary(notes=["left out the changes and the ranking: the grid is too large. Query the cube instead."])
    cube = partly_loaded(cube.drop_dims(["y", "x"], errors="ignore"))
    derived = changes(cube)
    if "biomass_by_year" in cube:
        derived["years_to_settle"] = years_to_settle(cube).compute()
    return Summary.merged([Summary(derived), tables(cube, derived), summarise_ranking(cube)])
