"""The figures of Walters, Hilborn and Costello, and those of the transient, for whatever grid was run."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.edom.figures import (
    distributions,
    effort,
    outcomes,
    proposals,
    scorecard,
    sensitivity,
    tradeoffs,
    transients,
)
from fishsweep.models.edom.figures.panels import Subject
from fishsweep.models.edom.options import EdomAnalysis
from fishsweep.plots.drawing import Drawing, LeftOut

_FIGURES = {
    "scorecard": scorecard.draw,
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


def draw(cube: xr.Dataset, summary: xr.Dataset, options: EdomAnalysis) -> Iterator[Drawing | LeftOut]:
    subject = Subject(cube, detail=options.detail) if "biomass" in cube else None
    for name, figures in _FIGURES.items():
        if options.figures is None or name in options.figures:
            for drawn in figures(subject) if subject and subject.closed else ["every point to show has failed"]:
                yield LeftOut(name, drawn) if isinstance(drawn, str) else drawn
