"""Figures that compare proposals, for any map model and whatever grid was run.

Each `draw_*` function returns its drawing, or text that says why there is none; one that has several yields them.
To add one, give it a name in `FigureName` and an entry in `_FIGURES`.
"""

from collections.abc import Callable, Iterator
from typing import get_args

import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, draw_wanted
from fishsweep.spatial.analysis.comparison import NO_MAPS, designed_proposals
from fishsweep.spatial.analysis.options import FigureName, MapAnalysis
from fishsweep.spatial.analysis.resolution import resolution_warning
from fishsweep.spatial.figures import choices, maps, outcomes, years
from fishsweep.spatial.figures.layout import PlottedComparison

# These show one scenario. The ranking alone takes in all of them, and so is drawn from the cube.
_FIGURES: dict[str, Callable[[PlottedComparison], Drawing | str | Drawings]] = {
    "scorecard": outcomes.draw_scorecard,
    "frontier": choices.draw_frontier,
    "networks": choices.draw_networks,
    "proposals": maps.draw_proposals,
    "biomass_change": maps.draw_biomass_change,
    "stocks": maps.draw_stocks,
    "effort": maps.draw_effort,
    "tradeoffs": outcomes.draw_tradeoffs,
    "value": outcomes.draw_value,
    "one_fleet_optimised": outcomes.draw_one_fleet_optimised,
    "density_ratios": outcomes.draw_density_ratios,
    "transients": years.draw_transients,
    "sensitivity": outcomes.draw_sensitivity,
}
_FOR_DESIGNS = ("frontier", "networks")  # without a design, these are reported as left out only if asked for
_NEED_MAPS = ("networks", "proposals", "biomass_change", "stocks", "effort")


def draw_map_figures(cube: xr.Dataset, summary: xr.Dataset, options: MapAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this cube cannot have it."""
    is_solved, is_sample = "biomass" in cube, SAMPLE in cube.dims
    comparison = None
    if is_solved and not is_sample:
        comparison = PlottedComparison(cube, detail=options.detail, resolution_warning=resolution_warning(summary))

    def draw(name: str) -> Drawing | str | Drawings:
        if name == "ranking" and is_solved:
            return choices.draw_ranking(cube)
        if name != "ranking" and is_sample:
            return "they show one scenario, and a sample has many"
        if not comparison or not comparison.closed:
            return "every point to show has failed"
        if name in _FOR_DESIGNS and not designed_proposals(cube):
            return "no proposal is a design"
        return NO_MAPS if name in _NEED_MAPS and not comparison.has_maps else _FIGURES[name](comparison)

    names = get_args(FigureName)
    wanted = options.figures or [name for name in names if name not in _FOR_DESIGNS or designed_proposals(cube)]
    return draw_wanted(names, wanted, draw)
