"""EDOM's summary: the comparison of proposals that any map model gets, and its paper's claims."""

import xarray as xr

from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.analysis.claims import check_claims
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.models.edom.stocks import stock_defaults
from fishsweep.spatial.analysis.resolution import summarise_resolution
from fishsweep.spatial.analysis.summary import summarise_proposals


def summarise(cube: xr.Dataset, options: EdomAnalysis) -> Summary:
    """What each proposal does to each stock and fleet, and a verdict on each claim."""
    return summarise_proposals(cube, stock_defaults, check_claims)


def summarise_check(cube: xr.Dataset, finer: xr.Dataset) -> Summary:
    """How far each change moves on cells of half the size."""
    return summarise_resolution(cube, finer)
