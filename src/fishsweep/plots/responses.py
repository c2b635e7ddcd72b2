"""Figures that fit any grid: outputs against its axes, as curves and heat maps."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import mean
from fishsweep.analysis.outputs import extremes, varying_outputs, why_unvarying
from fishsweep.analysis.settings import swept_axes
from fishsweep.plots.axes import inches_below, label, settings_text
from fishsweep.plots.colours import BLUE
from fishsweep.plots.cube_outputs import CubeOutputs, not_shown
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.panels import MOST_CELLS, add_legend, draw_curves, draw_heat_map
from fishsweep.plots.theme import new_figure
from fishsweep.wording import sentences

_COLUMNS, _MOST_AXES, _MOST_LINES = 3, 3, 5


def draw_responses(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[Drawing | LeftOut]:
    """One figure for each axis, with every output that varies along it."""
    results = CubeOutputs(cube, summary)
    if not (axes := swept_axes(cube)):
        yield LeftOut("response", "the grid has no axis with two or more values")
    for axis in axes:
        view = results.view([axis])
        draws = {name: results.draws(name, view.held) for name in results.outputs}
        shown = [name for name, values in draws.items() if _changes(mean(values).values)]
        if not shown:
            yield LeftOut(f"response_to_{axis}", "no output varies along that axis")
            continue
        flat = ", ".join(name for name in draws if name not in shown)
        left_out = f"Not shown, as they do not vary: {flat}." if flat else ""
        note = sentences(results.means_note(), view.held_note, left_out)
        rows, columns = math.ceil(len(shown) / _COLUMNS), min(len(shown), _COLUMNS)
        title = f"Response to {cube[axis].attrs['long_name']}"
        figure = new_figure(0.3 + (1.9 + inches_below(cube[axis])) * rows, title, note, width=max(4.8, 2.4 * columns))
        for number, name in enumerate(shown, start=1):
            panel = figure.add_subplot(rows, columns, number)
            draw_curves(panel, draws[name], axis, None, {None: BLUE})
            panel.set(xlabel=label(cube[axis]), ylabel=label(cube[name]))
        yield Drawing(f"response_to_{axis}", figure, f"Each output against {axis}. {note}")


def _changes(values: np.ndarray) -> bool:
    """Whether the values vary, or some are missing and some not."""
    return not why_unvarying(values) or 0 < np.isnan(values).sum() < values.size


def draw_leading_responses(results: CubeOutputs) -> Drawing | str:
    """The first outputs that vary against the axes that matter most, with a row of panels for each axis."""
    cube, (outputs, axes) = results.cube, _leading(results)
    if not axes:
        return "no output varies along any axis"
    axes = axes[:_MOST_AXES]
    held = results.view(axes[:1] if len(axes) > 2 else axes).held  # each panel shows the first axis and one more
    thinned = any(cube.sizes[axis] > _MOST_LINES for axis in axes[:2]) and len(axes) > 1
    note = sentences(
        results.means_note(),
        "Colours show some of their axis's values." if thinned else "",
        f"Unless a panel shows them, axes are held at {settings_text(held)}." if held else "",
        not_shown(results.reasons(), outputs),
    )
    title = "Responses to the axes that matter most" if len(results.parameters) > 1 else f"Responses to {axes[0]}"
    width = max(4.8, 2.1 * len(outputs) + 0.9)
    figure = new_figure(0.3 + sum(1.9 + inches_below(cube[axis]) for axis in axes), title, note, width=width)
    for axis, panels in zip(axes, figure.subplots(len(axes), len(outputs), squeeze=False), strict=True):
        hue = next((other for other in axes if other != axis), None)
        lines = {hue: results.some_values(hue, _MOST_LINES)} if hue else {}
        colours = results.colours(hue, lines)
        where = {other: value for other, value in held.items() if other != axis} | lines
        for name, panel in zip(outputs, panels, strict=True):
            draw_curves(panel, results.draws(name, where), axis, hue, colours)
            panel.set(xlabel=label(cube[axis]), ylabel=label(cube[name]))
        if hue:
            add_legend(panels[-1], cube[hue], colours)
    reading = (
        f"Each row follows one axis, in the order of their shares of the variance of {outputs[0]}. "
        "Where the colours do not run parallel, the two axes interact."
        if len(axes) > 1
        else f"The first outputs that vary, against {axes[0]}."
    )
    return Drawing("responses", figure, sentences(reading, "A gap means no value.", note))


def draw_heat_maps(results: CubeOutputs, fewest_values: int) -> Drawing | str:
    """The first outputs that vary, over the two axes that matter most among those with `fewest_values` or more."""
    cube, (outputs, axes) = results.cube, _leading(results)
    long_enough = [axis for axis in axes if cube.sizes[axis] >= fewest_values]
    if len(long_enough) < 2:
        return "the outputs vary along fewer than two axes"
    chosen = sorted(long_enough, key=lambda axis: cube.sizes[axis] < 3)[:2]  # an axis of two values is a last resort
    x, y = sorted(chosen, key=lambda axis: -cube.sizes[axis])
    view = results.view([x, y])
    where = view.held | {axis: results.some_values(axis, MOST_CELLS) for axis in (x, y)}
    maps = {name: values for name in outputs if not why_unvarying((values := mean(results.draws(name, where))).values)}
    if not maps:
        return f"no output varies with {x} and {y} where the other axes are held"
    gaps = "Grey cells have no value." if any(values.isnull().any() for values in maps.values()) else ""
    note = sentences(results.means_note(intervals=False), view.held_note, gaps)
    figure = new_figure(3.1 + inches_below(cube[x]), f"Outputs by {x} and {y}", note, width=max(4.2, 2.4 * len(maps)))
    panels = figure.subplots(1, len(maps), squeeze=False, sharey=True)[0]
    for (name, values), panel in zip(maps.items(), panels, strict=True):
        mesh = draw_heat_map(panel, values, x, y, extremes(values.values))
        bar = figure.colorbar(mesh, ax=panel, location="top", label=label(cube[name], 30), aspect=14)
        bar.ax.locator_params(nbins=3)
        panel.set_xlabel(label(cube[x]))
    panels[0].set_ylabel(label(cube[y]))
    reading = "Lighter is higher. Bands that run straight across or straight up mean that only one of the axes matters."
    return Drawing("heat_maps", figure, sentences(f"The first outputs that vary, by {x} and {y}.", reading, note))


def _leading(results: CubeOutputs) -> tuple[list[str], list[str]]:
    """The first outputs that vary; and the axes that move them, by their total share of the first."""
    reasons = results.reasons()
    outputs = varying_outputs(reasons)[:_COLUMNS]
    totals = results.measure("total_share")[[list(reasons).index(name) for name in outputs]]
    order = np.lexsort(-np.nan_to_num(totals[::-1])) if outputs else np.arange(0)
    return outputs, [results.parameters[axis] for axis in order if (totals[:, axis] != 0).any()]
