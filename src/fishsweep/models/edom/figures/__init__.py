"""The figures of Walters, Hilborn and Costello, and those of the transient, for whatever grid was run."""

from collections.abc import Iterable, Iterator
from typing import get_args

import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.models.edom.analysis.comparison import designs
from fishsweep.models.edom.figures import (
    design,
    distributions,
    effort,
    outcomes,
    proposals,
    ranking,
    scorecard,
    sensitivity,
    tradeoffs,
    transients,
)
from fishsweep.models.edom.figures.panels import Subject
from fishsweep.models.edom.options import EdomAnalysis, Figure
from fishsweep.plots.drawing import Drawing, LeftOut, draw_wanted

_FIGURES = {
    "scorecard": scorecard.draw,
    "frontier": design.draw_frontier,
    "networks": design.draw_networks,
    "proposals": proposals.draw,
    "biomass_change": distributions.draw_change,
    "stocks": distributions.draw_stocks,
    "effort": effort.draw,
    "tradeoffs": tradeoffs.draw,
    "value": outcomes.draw_value,
    "one_fleet_optimised": outcomes.draw_one_fleet,
    "density_ratios": outcomes.draw_density_ratios,
    "transients": transients.draw,
    "sensitivity": sensitivity.draw,
}
_FOR_DESIGNS = ("frontier", "networks")  # not missed where there is none


def draw(cube: xr.Dataset, summary: xr.Dataset, options: EdomAnalysis) -> Iterator[Drawing | LeftOut]:
    subject = Subject(cube, detail=options.detail) if "biomass" in cube and SAMPLE not in cube.dims else None
    wanted = options.figures or [name for name in get_args(Figure) if name not in _FOR_DESIGNS or designs(cube)]
    return draw_wanted(get_args(Figure), wanted, lambda name: _drawn(name, cube, subject))


def _drawn(name: str, cube: xr.Dataset, subject: Subject | None) -> Iterable[Drawing | LeftOut | str]:
    if name == "ranking" and "biomass" in cube:
        return ranking.draw(cube)
    if SAMPLE in cube.dims and name != "ranking":
        return ["they show one scenario, and a sample has many"]
    return _FIGURES[name](subject) if subject and subject.closed else ["every point to show has failed"]
