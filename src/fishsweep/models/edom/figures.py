"""EDOM's figures."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.edom.options import EdomAnalysis
from fishsweep.plots.drawing import Drawing, LeftOut


def draw(cube: xr.Dataset, summary: xr.Dataset, options: EdomAnalysis) -> Iterator[Drawing | LeftOut]:
    yield from ()
