"""Figures of which parameters matter: a sample's indices and responses, and a grid's shares of variance."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.outputs import varying_outputs
from fishsweep.analysis.sensitivity import ESTIMATORS, too_wide_to_rank
from fishsweep.analysis.settings import grid_axes, sampled_on_log_scale
from fishsweep.plots.axes import label, settings_text, with_units, wrapped
from fishsweep.plots.colours import BLUE, FAINT, GREEN, INK, ORANGE
from fishsweep.plots.cube_outputs import CubeOutputs, not_shown
from fishsweep.plots.drawing import Drawing, View, split_axes, views
from fishsweep.plots.panels import MOST_DOTS, draw_sample_points
from fishsweep.plots.theme import new_figure
from fishsweep.wording import sentences

_COLUMNS, _MOST_OUTPUTS, _MOST_PARAMETERS = 3, 6, 20
_MOST_OUTPUTS_WITH_SHARES = 20
_FEW_ROWS = 200
_SCATTER_ROWS, _SCATTER_COLUMNS = 3, 4
_ENDS = ("", "_low", "_high")
_TITLES = {"sobol": "Sobol indices", "morris": "Morris's elementary effects", "lhs": "Latin hypercube measures"}
_QUANTITIES = {"sobol": "share of variance", "morris": "effect", "lhs": "share, or correlation"}
_SERIES = {
    "sobol": {"total_order": ("total", BLUE, "o"), "first_order": ("first order", ORANGE, "s")},
    "morris": {"mu_star": ("mu star", BLUE, "o"), "mu": ("mu", GREEN, "D"), "sigma": ("sigma", ORANGE, "s")},
    "lhs": {"first_order": ("first-order share", ORANGE, "s"), "prcc": ("partial rank correlation", GREEN, "D")},
}
_READING = {
    "sobol": "First order is the share of the variance that a parameter explains alone, and total adds its "
    "interactions. A total near 0 means that the parameter can be fixed.",
    "morris": "Effects are changes in the output per whole range of the parameter. Mu star is their mean size, and "
    "ranks the parameters; mu keeps their signs; a large sigma means curvature or interactions.",
    "lhs": "The first-order share is the part of the variance that a parameter explains alone. The correlation gives "
    "its direction, and misses effects that rise and then fall. Both miss interactions.",
}


def draw_indices(results: CubeOutputs) -> Iterator[Drawing | str]:
    """Each output's sensitivity indices with their intervals, in a figure for each value of one short grid axis."""
    for view in views(results.cube, [], split_axes(results.cube, grid_axes(results.cube))[:1]):
        yield _draw_indices(results, view)


def _draw_indices(results: CubeOutputs, view: View) -> Drawing | str:
    assert results.design
    design, reasons = results.design, results.reasons(view)
    rows = [row for row, reason in enumerate(reasons.values()) if not reason][:_MOST_OUTPUTS]
    if not rows:
        where = settings_text(view.split | view.held)
        return f"no output has indices{f' at {where}' if where else ''}; tables/indices.csv says why"
    outputs, key = list(reasons), ESTIMATORS[design.method].ranks_by
    ranking = results.measure(key, view)[rows]
    # A parameter is shown if it matters to any output; the first output sets the order.
    relative = (ranking / np.abs(ranking).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)).max(axis=0)
    chosen = np.argsort(-relative, kind="stable")[:_MOST_PARAMETERS]
    chosen = chosen[np.argsort(-ranking[0, chosen], kind="stable")]
    left_out = not_shown(reasons, [outputs[row] for row in rows])
    if chosen.size < len(design.names):
        left_out = sentences(f"The {chosen.size} of {len(design.names)} parameters that matter most.", left_out)
    note = sentences(f"{design.n:,} runs; bars are 95% intervals.", _replicates_note(results), view.held_note, left_out)
    columns = 2 if len(rows) == 4 else min(len(rows), _COLUMNS)
    lines = math.ceil(len(rows) / columns)
    title = ": ".join(filter(None, [_TITLES[design.method], settings_text(view.split)]))
    figure = new_figure(0.6 + lines * (0.9 + 0.27 * chosen.size), title, note, width=max(5.2, 1.5 + 1.9 * columns))
    for number, row in enumerate(rows):
        panel = figure.add_subplot(lines, columns, number + 1)
        _draw_measures(panel, results, view, row, chosen)
        names = [wrapped(design.names[each], 28, 2) if number % columns == 0 else "" for each in chosen]
        panel.set_yticks(range(chosen.size), names)
        used = results.measure("runs_used", view)[row]
        heading = wrapped(outputs[row])
        if used < design.n:
            heading += f"\n({used:,} runs)"
        if too_wide_to_rank(*(results.measure(key + end, view)[row] for end in _ENDS)):
            heading += "\n(too wide to rank)"
        panel.set_title(heading)
        quantity = _QUANTITIES[design.method]
        panel.set_xlabel(with_units(results.cube[outputs[row]], quantity) if design.method == "morris" else quantity)
    figure.axes[columns - 1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), handletextpad=0.2)
    return Drawing(view.name("indices"), figure, sentences(_READING[design.method], note))


def _draw_measures(panel: Axes, results: CubeOutputs, view: View, row: int, chosen: np.ndarray) -> None:
    assert results.design
    series, estimator = _SERIES[results.design.method], ESTIMATORS[results.design.method]
    panel.axvline(0, color="0.6", linewidth=0.8)
    panel.hlines(np.arange(1, chosen.size) - 0.5, 0, 1, FAINT, linewidth=0.4, transform=panel.get_yaxis_transform())
    for number, (key, (text, colour, marker)) in enumerate(series.items()):
        at = np.arange(chosen.size) + 0.75 * ((number + 0.5) / len(series) - 0.5)
        if key in estimator.with_intervals:
            low, high = (results.measure(key + end, view)[row, chosen] for end in _ENDS[1:])
            panel.hlines(at, low, high, color=colour)
        values = results.measure(key, view)[row, chosen]
        panel.plot(values, at, marker, color=colour, markersize=3.5, label=wrapped(text, 12))
    panel.set_ylim(chosen.size - 0.5, -0.5)
    panel.tick_params(axis="y", length=0)
    panel.locator_params(axis="x", nbins=3)


def draw_scatter(results: CubeOutputs) -> Drawing | str:
    """The first outputs that vary against the sampled parameters that matter most, and each one's histogram."""
    assert results.design
    cube, design, view = results.cube, results.design, results.view([])
    reasons = results.reasons(view)
    if not (outputs := varying_outputs(reasons)[:_SCATTER_ROWS]):
        return "no output varies" + (f" at {settings_text(view.held)}" if view.held else "")
    rows = {name: results.rows(name, view.held) for name in outputs}
    columns = min(len(design.names), _SCATTER_COLUMNS)
    note = sentences(
        sample_points_note(results, list(rows.values())),
        f"Each row has the {columns} parameters that matter most for its output, or the first {columns} if it has "
        "no indices."
        if columns < len(design.names)
        else "",
        view.held_note,
        not_shown(reasons, outputs),
    )
    width = max(4.8, 1.6 + 1.5 * columns)
    figure = new_figure(0.4 + 1.8 * len(outputs), "Outputs against the sampled parameters", note, width=width)
    grid = figure.subplots(len(outputs), columns + 1, squeeze=False, sharey="row", width_ratios=[*[2] * columns, 1])
    ranking = dict(zip(reasons, results.measure(ESTIMATORS[design.method].ranks_by, view), strict=True))
    for (name, values), (*panels, margin) in zip(rows.items(), grid, strict=True):
        for at, panel in zip(np.argsort(-ranking[name], kind="stable"), panels, strict=False):
            parameter = design.names[at]
            draw_sample_points(panel, values[parameter].values, values.values, sampled_on_log_scale(cube, parameter))
            panel.set_xlabel(label(cube[parameter], 20))
        panels[0].set_ylabel(label(cube[name], 17))
        known = values.values[np.isfinite(values.values)]
        counts, edges = np.histogram(known, 20)
        margin.stairs(counts, edges, orientation="horizontal", fill=True, color=BLUE, alpha=0.6)
        margin.set_xlabel("rows")
        margin.locator_params(axis="x", nbins=2, integer=True)
    reading = (
        "A line that slopes or bends shows the parameter's own effect, and a cloud that fans out shows interactions. "
        "On the right is the output's distribution."
    )
    return Drawing("scatter", figure, sentences(reading, note))


def sample_points_note(results: CubeOutputs, samples: list[xr.DataArray]) -> str:
    """How to read panels of `draw_sample_points`, given the rows that they show."""
    count = samples[0].shape[-1]
    dots = f"the sample's {count:,} independent rows"
    if count > MOST_DOTS:
        dots = f"the first {MOST_DOTS:,} of {dots}"
    return sentences(
        f"Dots are {dots}; lines join the means of all in bins.",
        "With so few, a line may bend by chance." if count < _FEW_ROWS else "",
        _replicates_note(results),
        "Ticks along the foot mark rows with no value." if any(each.isnull().any() for each in samples) else "",
    )


def _replicates_note(results: CubeOutputs) -> str:
    return f"Each row of the sample is the mean of {results.replicates} replicates." if results.replicates > 1 else ""


def draw_variance_shares(results: CubeOutputs) -> Drawing | str:
    """Each grid axis's share of each output's variance, as shaded tables."""
    reasons = results.reasons()
    rows = [row for row, reason in enumerate(reasons.values()) if not reason][:_MOST_OUTPUTS_WITH_SHARES]
    if not rows:
        return "no output both varies and has a value at enough points"
    outputs = [list(reasons)[row] for row in rows]
    main, total = (results.measure(name)[rows] for name in ("main_share", "total_share"))
    order = np.argsort(-total[0], kind="stable")
    axes = [wrapped(results.parameters[axis], 22, 3) for axis in order]
    rest = {"interactions": "interaction_share"} if len(axes) > 1 else {}
    if results.replicates > 1:
        rest["replicates"] = "replicate_share"
    parts = np.column_stack([main[:, order], *(results.measure(name)[rows] for name in rest.values())])
    tables = [("Alone: each row adds up to 100", parts, [*axes, *rest])]
    if len(axes) > 1:
        tables.append(("With its interactions", total[:, order], axes))
    lacking = (results.measure("points_used")[rows] < results.cube.status.size).tolist()
    note = sentences(
        "Per cent of the variance over this grid, so shares depend on the values chosen for each axis.",
        "* Leaves out points that have no value." if any(lacking) else "",
        not_shown(reasons, outputs),
    )
    widths = [values.shape[1] for _, values, _ in tables]
    width = max(6, 2 + 0.36 * sum(widths))
    figure = new_figure(1.6 + 0.27 * len(rows), "What explains each output", note, width=width)
    panels = figure.subplots(1, len(tables), squeeze=False, sharey=True, width_ratios=widths)[0]
    for panel, (title, values, columns) in zip(panels, tables, strict=True):
        _draw_table(panel, values, columns)
        panel.set_title(title)
    if rest:
        panels[0].axvline(len(axes) - 0.5, color="white", linewidth=5)
    labels = [wrapped(name, 32, 2) + (" *" if lacks else "") for name, lacks in zip(outputs, lacking, strict=True)]
    panels[0].set_yticks(range(len(rows)), labels)
    reading = "Each row divides an output's variance among the axes, and darker is more."
    if len(axes) > 1:
        reading += " An axis with a larger share on the right acts through others; one with 0 there has no effect."
    return Drawing("variance_shares", figure, sentences(reading, note))


def _draw_table(panel: Axes, shares: np.ndarray, columns: list[str]) -> None:
    rows, edges = np.arange(len(shares) + 1) - 0.5, np.arange(len(columns) + 1) - 0.5
    panel.pcolormesh(edges, rows, shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white", linewidth=1)
    for (row, column), share in np.ndenumerate(shares):
        text = "<1" if 0 < abs(share) < 0.005 else f"{100 * share:.0f}"
        colour = "white" if share > 0.6 else INK
        panel.text(column, row, text, ha="center", va="center", fontsize=8, color=colour, in_layout=False)
    panel.set_xticks(range(len(columns)), columns, rotation=45, ha="right", rotation_mode="anchor")
    panel.set_ylim(rows[-1], rows[0])
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
