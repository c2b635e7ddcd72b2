"""Figures that fit any cube: each scalar output against each axis."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.overview import scalar_outputs
from fishsweep.analysis.settings import REPLICATE, grid_axes
from fishsweep.plots.curves import draw_estimate, draw_line
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.labels import make_logarithmic, value_text, with_units
from fishsweep.plots.theme import BLUE, new_figure
from fishsweep.plots.views import views

_COLUMNS = 3
_MOST_MARKERS = 30


def draw_responses(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[Drawing | LeftOut]:
    axes, outputs = [name for name in grid_axes(cube) if cube.sizes[name] > 1], scalar_outputs(cube)
    if not axes:
        yield LeftOut("response", "the grid has no axis with two or more values")
    for axis in axes:
        view = next(views(cube, [axis]))
        spread = f"Means of {cube.sizes[REPLICATE]} replicates, with 95% intervals." if REPLICATE in cube.dims else ""
        note = f"{spread} {view.held_note}".strip()
        rows = math.ceil(len(outputs) / _COLUMNS)
        figure = new_figure(0.3 + 1.9 * rows, f"Response to {axis}", note)
        for number, name in enumerate(outputs, start=1):
            panel = figure.add_subplot(rows, _COLUMNS, number)
            _draw_response(panel, cube[axis], view.of(summary if REPLICATE in cube.dims else cube), name)
            panel.set(xlabel=with_units(cube[axis]), ylabel=textwrap.fill(with_units(cube[name]), 24))
        yield Drawing(f"response_to_{axis}", figure, f"Each output against {axis}. {note}")


def _draw_response(panel: Axes, axis: xr.DataArray, data: xr.Dataset, name: str) -> None:
    labelled = isinstance(axis.values[0], str)
    x = np.arange(axis.size) if labelled else axis.values
    marker = "o" if labelled or axis.size <= _MOST_MARKERS else None
    if name in data:
        draw_line(panel, x, data[name], BLUE, marker=marker, linestyle="" if labelled else "-")
    elif labelled:
        panel.vlines(x, data[f"{name}_low"], data[f"{name}_high"], color=BLUE)
        draw_line(panel, x, data[f"{name}_mean"], BLUE, marker=marker, linestyle="")
    else:
        draw_estimate(panel, x, data, name, BLUE, marker=marker)
    if labelled:
        panel.set_xticks(x, [value_text(label) for label in axis.values], rotation=30, ha="right")
        panel.set_xlim(-0.5, axis.size - 0.5)
    elif x[0] > 0 and x[-1] / x[0] >= 100 and np.median(x) < x[-1] / 5:
        make_logarithmic(panel.xaxis)
