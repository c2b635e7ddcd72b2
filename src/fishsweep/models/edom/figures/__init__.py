"""EDOM's figures, which are those of any map model. These follow Walters, Hilborn and Costello:

Fig. 1  proposals        Fig. 4  effort
Fig. 2  stocks           Fig. 5  density_ratios
Fig. 3  tradeoffs        Fig. 6  one_fleet_optimised
"""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.spatial.figures import draw_map_figures


def draw(cube: xr.Dataset, summary: xr.Dataset, options: EdomAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each wanted figure, or the reason why this grid cannot have it."""
    return draw_map_figures(cube, summary, options)
