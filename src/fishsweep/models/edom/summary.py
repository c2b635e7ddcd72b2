"""EDOM's summaries."""

import xarray as xr

from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.options import EdomAnalysis


def summarise(cube: xr.Dataset, options: EdomAnalysis) -> Summary:
    return Summary()
