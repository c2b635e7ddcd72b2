"""Figures that fit any grid, those that a study asks for under `plots` and `best`, and which of them a sweep gets."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.best import nullable_values
from fishsweep.analysis.intervals import mean
from fishsweep.analysis.outputs import extremes, varying_outputs, why_unvarying
from fishsweep.analysis.requests import GENERIC_FIGURES, GRID_FIGURES, SAMPLE_FIGURES, BestRequest, Plot, Requests
from fishsweep.analysis.settings import sampled_on_log_scale, swept_axes
from fishsweep.analysis.summary import name_in
from fishsweep.plots.axes import (
    fit_axis,
    inches_below,
    is_labelled,
    label,
    positions,
    settings_text,
    value_text,
    wrapped,
)
from fishsweep.plots.colours import BLUE, INK
from fishsweep.plots.cube_outputs import CubeOutputs, not_shown
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.panels import MOST_CELLS, add_legend, dodge, draw_curves, draw_heat_map, draw_sample_points
from fishsweep.plots.sensitivity import draw_indices, draw_scatter, draw_variance_shares, sample_points_note
from fishsweep.plots.theme import new_figure
from fishsweep.wording import listed, sentences

_MOST_LINES, _MOST_FACETS, _MOST_BEST_LINES = 10, 6, 6
_NO_VALUE = "its output has no value where the other axes are held"
_COLUMNS, _MOST_AXES, _MOST_RESPONSE_LINES = 3, 3, 5


def draw_generic(results: CubeOutputs, wanted: list[str] | None, has_responses: bool) -> Iterator[Drawing | LeftOut]:
    """The generic figures among those `wanted`, or by default those that suit the sweep.

    Only a figure that the study lists is reported as left out. `has_responses` says that the sweep gets
    response_to_AXIS figures as well.
    """
    for name in _default_figures(results, has_responses) if wanted is None else wanted:
        for item in _draw(results, name, wanted is not None) if name in GENERIC_FIGURES else ():
            if isinstance(item, Drawing):
                yield item
            elif wanted is not None:
                yield LeftOut(name, item)


def _default_figures(results: CubeOutputs, has_responses: bool) -> tuple[str, ...]:
    if results.design or not results.is_analysed:
        return SAMPLE_FIGURES
    if len(results.parameters) > 1:
        return GRID_FIGURES
    # A lone axis explains all that replicates do not, and response_to_AXIS has its curves.
    shares = ("variance_shares",) if results.replicates > 1 else ()
    return shares if has_responses else (*shares, "responses")


def _draw(results: CubeOutputs, name: str, is_listed: bool) -> Iterator[Drawing | str]:
    if (name in SAMPLE_FIGURES) != bool(results.design):
        yield "the sweep is a sample, not a grid alone" if results.design else "the sweep has no 'sample'"
    elif not results.outputs:
        yield "no output has one number for each point"
    elif not results.is_analysed:
        yield "the grid has no axis with two or more values"
    elif name == "heat_maps":
        yield draw_heat_maps(results, fewest_values=2 if is_listed else 3)
    elif name == "indices":
        yield from draw_indices(results)
    else:
        draw = {"variance_shares": draw_variance_shares, "responses": draw_leading_responses, "scatter": draw_scatter}
        yield draw[name](results)


def draw_requested(results: CubeOutputs, requests: Requests) -> Iterator[Drawing | LeftOut]:
    """The figures that a study asks for under `plots` and `best`."""
    yield from filter(None, (_draw_plot(results, plot) for plot in requests.plots or ()))
    yield from filter(None, (_draw_best(results, best) for best in requests.best or ()))


def _draw_plot(results: CubeOutputs, plot: Plot) -> Drawing | LeftOut | None:
    """None if the cube lacks the output, which the summary's notes say."""
    cube, is_heat_map = results.cube, plot.y in results.cube.dims
    output, hue = (str(plot.hue), None) if is_heat_map else (plot.y, plot.hue)
    if output not in results.outputs:
        return None
    is_scatter, across = plot.x not in cube.dims, [plot.x, plot.y] if is_heat_map else [plot.x]
    most_values = {hue: _MOST_LINES, plot.row: _MOST_FACETS, plot.col: _MOST_FACETS}
    most_values |= dict.fromkeys(across if is_heat_map else [], MOST_CELLS)
    chosen = {axis: results.some_values(axis, most) for axis, most in most_values.items() if axis}
    view, name = results.view([*across, *chosen]), "_".join([output, "by", *dict.fromkeys([*across, *chosen])])
    values = (results.rows if is_scatter else results.draws)(output, view.held | chosen)
    if values.isnull().all():
        return LeftOut(name, _NO_VALUE)
    thinned = [axis for axis in chosen if len(chosen[axis]) < cube.sizes[axis]]
    counts = [f"{len(chosen[axis])} of the {cube.sizes[axis]:,} values of {axis}" for axis in thinned]
    has_gaps = not is_scatter and bool(values.isnull().any())
    note = sentences(
        sample_points_note(results, [values]) if is_scatter else results.means_note(intervals=not is_heat_map),
        f"Shows {listed(counts)}." if thinned else "",
        view.held_note,
        "Missing values are left out; a gap or a grey cell has none." if has_gaps else "",
    )
    facets: list[list[dict[str, Any]]]
    facets = [[{axis: value} for value in chosen[axis]] if axis else [{}] for axis in (plot.row, plot.col)]
    rows, columns = map(len, facets)
    title = f"{output} by {listed(across)}"
    height = max(3, 0.6 + 1.9 * rows) + inches_below(cube[plot.x])
    figure = new_figure(height, title, note, width=max(5.2, 1.6 + 1.9 * columns))
    grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    colours = results.colours(hue, chosen)
    means = mean(values) if is_heat_map else values
    for panel, (row, column) in zip(grid.flat, itertools.product(*facets), strict=True):
        part = means.sel(row | column)
        if is_heat_map:
            mesh = draw_heat_map(panel, part, plot.x, plot.y, extremes(means.values))
        elif is_scatter:
            for value, colour in colours.items():
                y, log = part.sel({hue: value} if hue else {}).values, sampled_on_log_scale(cube, plot.x)
                draw_sample_points(panel, part[plot.x].values, y, log, colour, colour if hue else INK)
        else:
            draw_curves(panel, part, plot.x, hue, colours)
        panel.set_title("\n".join(wrapped(f"{key} {value_text(at)}", 26, 2) for key, at in (row | column).items()))
        panel.set(xlabel=label(cube[plot.x]), ylabel=label(cube[plot.y]))
        panel.label_outer()
    if is_heat_map:
        figure.colorbar(mesh, ax=grid, label=label(cube[output], 40))
    elif hue:
        add_legend(grid[0, -1], cube[hue], colours)
    roles = {"a colour": hue, "a row": plot.row, "a column": plot.col}
    key = listed([f"{role} for each {axis}" for role, axis in roles.items() if axis])
    caption = sentences(f"{title}{f', with {key}' if key else ''}.", "Lighter is higher." if is_heat_map else "", note)
    return Drawing(name, figure, caption)


def _draw_best(results: CubeOutputs, request: BestRequest) -> Drawing | LeftOut | None:
    """The output against the axis, with a star at each best value. None if the cube lacks the output."""
    if request.output not in results.outputs:
        return None
    cube, axis, best = results.cube, request.axis, results.summary[name_in(results.summary, request.name)]
    others = [other for other in swept_axes(cube) if other != axis]
    hue = max(others, key=lambda other: _changes_along(best, other), default=None)
    view, lines = results.view([axis, hue]), {hue: results.some_values(hue, _MOST_BEST_LINES)} if hue else {}
    values, best = results.draws(request.output, view.held | lines), best.sel(view.held)
    if values.isnull().all():
        return LeftOut(request.name, _NO_VALUE)
    at_edge = results.summary[name_in(results.summary, f"{request.name}_at_edge")].sel(view.held)
    note = sentences(
        f"Stars mark the {request.extreme} value on the grid, or the first of those that tie.",
        "A hollow one is at the edge of the grid, so a better value may lie beyond." if at_edge.any() else "",
        results.means_note(),
        view.held_note,
    )
    height = 3 + max(inches_below(cube[each]) for each in [axis, *lines])
    figure = new_figure(height, f"The best {axis} for {request.output}", note, width=7.2 if hue else 4.8)
    curves, *side = figure.subplots(1, 2 if hue else 1, squeeze=False)[0]
    colours, means = results.colours(hue, lines), mean(values)
    recorded = nullable_values(cube[axis]).tolist()
    place = dict(zip(recorded, positions(cube[axis]), strict=True))
    draw_curves(curves, values, axis, hue, colours)
    for number, (value, colour) in enumerate(colours.items()):
        line = {hue: value} if hue else {}
        if (at := best.sel(line).item()) in place:
            x = place[at] + (dodge(number, len(colours)) if is_labelled(cube[axis]) else 0)
            _star(curves, x, means.sel(line).values[recorded.index(at)], colour, at_edge.sel(line).item())
            if hue:
                across = cube[hue].values.tolist().index(value)
                _star(side[0], positions(cube[hue])[across], place[at], colour, at_edge.sel(line).item())
    curves.set(xlabel=label(cube[axis]), ylabel=label(cube[request.output]))
    if hue:
        joined = "" if is_labelled(cube[hue]) or is_labelled(cube[axis]) else "-"
        path = [place.get(at, np.nan) for at in best.values.tolist()]
        side[0].plot(positions(cube[hue]), path, f".{joined}", color=INK, linewidth=0.8, markersize=3)
        side[0].update_datalim([(0, at) for at in positions(cube[axis])[[0, -1]]], updatex=False)
        fit_axis(side[0].xaxis, cube[hue])
        fit_axis(side[0].yaxis, cube[axis])
        side[0].set(xlabel=label(cube[hue]), ylabel=f"best {label(cube[axis])}")
        add_legend(side[0], cube[hue], colours)
    reading = f"{request.output} against {axis}" + (f", and on the right the best {axis} by {hue}." if hue else ".")
    return Drawing(request.name, figure, sentences(reading, "On a flat curve, the choice matters little.", note))


def _changes_along(best: xr.DataArray, axis: str) -> float:
    """About how many times the best value changes from one end of another axis to the other."""
    return np.mean(best.isel({axis: slice(1, None)}).values != best.isel({axis: slice(-1)}).values) * best.sizes[axis]


def _star(panel: Axes, x: Any, y: Any, colour: Any, hollow: bool) -> None:
    face, edge = ("white", colour) if hollow else (colour, INK)
    panel.plot(x, y, "*", markersize=11, markerfacecolor=face, markeredgecolor=edge, markeredgewidth=0.9, zorder=4)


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
    thinned = any(cube.sizes[axis] > _MOST_RESPONSE_LINES for axis in axes[:2]) and len(axes) > 1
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
        lines = {hue: results.some_values(hue, _MOST_RESPONSE_LINES)} if hue else {}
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
