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
        data = view.of(summary if REPLICATE in cube.dims else cube)
        shown = [name for name in outputs if _varies(data[name if name in data else f"{name}_mean"].values)]
        if not shown:
            yield LeftOut(f"response_to_{axis}", "no output varies along that axis")
            continue
        flat = ", ".join(name for name in outputs if name not in shown)
        spread = f"Means of {cube.sizes[REPLICATE]} replicates, with 95% intervals." if REPLICATE in cube.dims else ""
        note = " ".join(filter(None, [spread, view.held_note, flat and f"Not shown, as they do not vary: {flat}."]))
        rows, columns = math.ceil(len(shown) / _COLUMNS), min(len(shown), _COLUMNS)
        figure = new_figure(
            0.3 + 1.9 * rows, f"Response to {cube[axis].long_name}", note, width=max(4.8, 2.4 * columns)
        )
        for number, name in enumerate(shown, start=1):
            panel = figure.add_subplot(rows, columns, number)
            _draw_response(panel, cube[axis], data, name)
            panel.set(xlabel=_label(cube[axis]), ylabel=_label(cube[name]))
            panel.locator_params(axis="y", nbins=5)
        yield Drawing(f"response_to_{axis}", figure, f"Each output against {axis}. {note}")


def _varies(values: np.ndarray) -> bool:
    return not np.array_equal(values, np.full_like(values, values[0]), equal_nan=True)


def _label(array: xr.DataArray) -> str:
    return textwrap.fill(with_units(array, str(array.name).replace("_", " ")), 26)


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
    else:
        panel.locator_params(axis="x", nbins=4)
