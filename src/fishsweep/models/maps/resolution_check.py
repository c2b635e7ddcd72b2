"""The points of a map model's resolution check. spatial/analysis/resolution.py compares them with the sweep's own."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fishsweep.models.contract import Check
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.options import MapAnalysis

if TYPE_CHECKING:
    import xarray as xr

_NAME = "resolution"


def choose_resolution_check(
    parameters: Any, options: MapAnalysis, cube_without_outputs: Callable[[], "xr.Dataset"]
) -> Check | None:
    """The headline scenario on cells of half the size. None if the check is off, or the map is typed."""
    if not options.resolution_check or parameters.region is None:
        return None
    from fishsweep.spatial.analysis.resolution import Headline  # slow to import, and typed maps do not need it

    cube = cube_without_outputs()
    headline = Headline(cube)
    if not headline.proposals:
        return Check(_NAME, obstacle="every proposal is designed, and on smaller cells it would be another network.")
    half = headline.cell_km / 2
    fixed = headline.settings | {"cell_km": half}
    # Neither maps nor a transient alter an equilibrium. If the grid has these points with them, they cost nothing.
    if not ("cell_km" in cube.dims and half in cube.cell_km.values):
        fixed |= {"maps": False, "years": 0}
    grid = {PROPOSAL: headline.proposals} if PROPOSAL in cube.dims else {}
    return Check(_NAME, grid, fixed, condition=f"at a cell_km of {half:g}")
