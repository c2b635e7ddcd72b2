"""What each proposal does to each stock and fleet, as variables, tables, maps and notes."""

import xarray as xr

from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.claims import check_claims
from fishsweep.models.edom.options import EdomAnalysis
from fishsweep.models.edom.summary_changes import changes, years_to_settle
from fishsweep.models.edom.summary_cube import Comparison, partly_loaded
from fishsweep.models.edom.summary_maps import geotiffs
from fishsweep.models.edom.summary_notes import headlines, warnings
from fishsweep.models.edom.summary_tables import tables

_MOST_NUMBERS = 5_000_000  # in one variable: a summary is loaded whole


def summarise(cube: xr.Dataset, options: EdomAnalysis) -> Summary:
    if "biomass" not in cube:  # every point failed
        return Summary()
    comparison = Comparison(cube)
    notes = Summary(notes=[*warnings(cube), *headlines(comparison)])
    return Summary.merged([notes, _by_point(cube), geotiffs(comparison), check_claims(comparison)])


def _by_point(cube: xr.Dataset) -> Summary:
    if cube.catch.size > _MOST_NUMBERS:
        return Summary(notes=["left out the changes and their tables: the grid is too large. Query the cube instead."])
    cube = partly_loaded(cube.drop_dims(["y", "x"], errors="ignore"))
    derived = changes(cube)
    if "biomass_by_year" in cube:
        derived["years_to_settle"] = years_to_settle(cube).compute()
    return Summary.merged([Summary(derived), tables(cube, derived)])
