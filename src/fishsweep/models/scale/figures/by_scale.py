"""The figures with the number of management units along the bottom: the paper's, and two for other managers.

Each `draw_` function takes the cube, a view of it, and that view's part of the summary.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import by_label
from fishsweep.analysis.settings import grid_axes, reference_value, setting
from fishsweep.models.scale.analysis.best_scale import CHARGE, EXPONENT, LEVEL, cost_text, nearest_to_linear
from fishsweep.models.scale.analysis.coasts import has_unequal_units, replicates_noun, scale_text
from fishsweep.models.scale.analysis.summary import FEWEST_FOR_CONVERGENCE
from fishsweep.models.scale.figures.panels import (
    HABITAT_GREY,
    STRATEGY_STYLES,
    all_coasts_note,
    baseline_text,
    coasts_note,
    draw_by_patch,
    draw_habitat,
    example_coast,
    label_scale_axis,
    one_coast_note,
    separate_axes,
    step_note,
    subject,
)
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, STRATEGY, SURVEY, SURVEY_KIND
from fishsweep.plots.axes import make_logarithmic, settings_text, spread_out, value_text, with_units
from fishsweep.plots.colours import BLUE, BROWN, FAINT, GREEN, INK, ORANGE, PURPLE, ordered_colours
from fishsweep.plots.drawing import Drawn, View, split_axes
from fishsweep.plots.panels import draw_estimate, draw_line
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_EXAMPLE_MAPS = 4
_MOST_LINES = 6
_COLUMNS = 3
_STAR: dict[str, Any] = {"markersize": 10, "markeredgecolor": INK, "markeredgewidth": 0.5, "zorder": 3}
_WIDTHS = {"FE": 1.5, "UE": 0.9}  # of the lines of a plan
_SET_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, BROWN)
_EXAMPLE_UNITS = 8
_MOST_ERRORS = 5
_COST_STYLES = ((BLUE, 3.4), (ORANGE, 2.2), (GREEN, 1.5), (PURPLE, 0.7))  # lines often coincide, so each is thinner
_ERROR_LABEL = "survey error (coefficient of variation)"


def draw_profit(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Fig. 2: profit by scale, and the efforts behind it on one coast."""
    example = example_coast(view.of(cube))
    which = f"Maps: replicate {example[REPLICATE].item()}." if REPLICATE in cube.dims else ""
    note = f"{coasts_note(cube, data, view)} {which} Grey: habitat quality, scaled to the panel.".strip()
    figure = new_figure(4.3, f"Profit by management scale: {subject(data)}", note)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
    curve = left.subplots()
    _draw_outcome(curve, data, "profit")
    curve.legend(loc="best")
    letter_panels([curve, *_draw_efforts(right, example)])
    caption = "Left: the best profit at each scale. Right: the efforts behind it on one coast; a unit at 0 is closed."
    return figure, f"{caption} As Fig. 2 of the paper. {note}"


def draw_outcomes(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Figs 3, 4, S2 and S3: profit, biomass, reserve fraction and mean effort."""
    note = coasts_note(cube, data, view)
    figure = new_figure(5.6, f"Outcomes by management scale: {subject(data)}", note)
    panels = figure.subplots(2, 2).ravel()
    for panel, name in zip(panels, ("profit", "biomass", "reserve_fraction", "mean_effort"), strict=True):
        _draw_outcome(panel, data, name)
    panels[0].legend(loc="best")
    letter_panels(panels)
    caption = (
        "Profit, biomass, the share of habitat patches that are not fished, and the mean effort on fished "
        "patches, each under the most profitable plan. As Figs 3 and 4 (cabezon) and S2 and S3 (red abalone)."
    )
    return figure, f"{caption} {note}"


def draw_unprofitable_patches(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Fig. 5: the patches that are fished at a loss."""
    relative = bool(data.relative_unprofitable_patches_mean.notnull().all())
    name = "relative_unprofitable_patches" if relative else "kept_unprofitable_patches"
    note = coasts_note(cube, data, view)
    title = f"Patches fished at a loss under {setting(data, STRATEGY)}: {subject(data)}"
    figure = new_figure(3.4, title, note, width=4.8)
    panel = figure.subplots()
    phis = spread_out(data.phi.values.tolist(), _MOST_LINES) if "phi" in data.dims else [None]
    for phi, colour, marker in zip(phis, ordered_colours(len(phis)), "^soDvP", strict=False):
        line = data if phi is None else data.sel(phi=phi)
        label = None if phi is None else f"{phi:g}"
        draw_estimate(panel, line.management_units, line, name, colour, marker=marker, label=label)
    if "phi" in data.dims:
        panel.legend(title="habitat autocorrelation", loc="upper right")
    label_scale_axis(panel, data)
    panel.set(ylabel=f"patches, relative to {baseline_text(data)}" if relative else "patches", ylim=(0, None))
    caption = "Fished patches whose catch does not pay for their effort. Finer units can leave them out. As Fig. 5."
    return figure, f"{caption} {note}"


def _draw_outcome(panel: Axes, data: xr.Dataset, output: str) -> None:
    relative = output in ("profit", "biomass") and bool(data.coasts_kept > 0)
    name = f"relative_{output}" if relative else f"kept_{output}"
    for strategy, line in by_label(data, STRATEGY):
        draw_estimate(panel, line.management_units, line, name, **STRATEGY_STYLES[strategy])
    label_scale_axis(panel, data)
    words = "share of habitat patches closed" if output == "reserve_fraction" else output.replace("_", " ")
    absolute = with_units(data[f"{name}_mean"], words)
    panel.set_ylabel(f"{words}, relative to {baseline_text(data)}" if relative else absolute)


def _draw_efforts(figure: SubFigure, coast: xr.Dataset) -> list[Axes]:
    scales = spread_out(coast[SCALE].values.tolist(), _EXAMPLE_MAPS)[::-1]
    panels = figure.subplots(len(scales), sharex=True, sharey=True)
    top = max(float(coast.effort.sel({SCALE: scales}).fillna(0).max()), 0.1)
    for panel, scale in zip(panels, scales, strict=True):
        for strategy, plan in by_label(coast.sel({SCALE: scale}), STRATEGY):
            draw_habitat(panel, plan, top)
            draw_by_patch(panel, plan.effort, color=STRATEGY_STYLES[strategy]["color"], linewidth=_WIDTHS[strategy])
        title = scale_text(coast.sel({SCALE: scale})) if has_unequal_units(coast) else f"{scale} km units"
        panel.set(title=title, ylim=(-0.05 * top, 1.08 * top))
    panels[-1].set_xlabel("distance along the coast (km)")
    figure.supylabel("effort (1/yr)", fontsize=9)
    return list(panels)


def further_axes(cube: xr.Dataset) -> list[str]:
    """The swept axes other than scale, strategy and those that get a figure for each value."""
    taken = {SCALE, STRATEGY, *split_axes(cube, separate_axes(cube))}
    return [name for name in grid_axes(cube) if name not in taken and cube.sizes[name] > 1]


def draw_sensitivity(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Fig. S1: how each further axis of the grid moves the profit curve."""
    if not (axes := further_axes(cube)):
        return "the grid varies no further parameter, such as cost"
    reference = {name: reference_value(data[name]) for name in axes}
    total = cube.sizes.get(REPLICATE, 1)
    relative = bool(data.coasts_kept.sel(reference) > 0)
    means = f"Means with 95% intervals; in brackets, {replicates_noun(data)} kept of {total}."
    note = sentences(
        means if total > 1 else one_coast_note(data),
        f"One parameter moves in each panel. The thick line is {settings_text(reference)}.",
        step_note(data.sel(reference)),
    )
    title = f"Sensitivity of {setting(data, STRATEGY)} profit: {subject(data)}"
    figure, panels = _panel_rows(len(axes), 3.5, title, f"{note} {view.held_note}")
    for panel, axis in zip(panels, axes, strict=True):
        others = {name: value for name, value in reference.items() if name != axis}
        _draw_axis(panel, data.sel(others), axis, relative, total > 1)
    for panel in panels[::_COLUMNS]:
        panel.set_ylabel(f"profit, relative to {baseline_text(data)}" if relative else "profit (currency/yr)")
    letter_panels(panels)
    caption = "Does the shape of the profit curve survive a change in each parameter? As Fig. S1."
    return figure, f"{caption} {note} {view.held_note}"


def _draw_axis(panel: Axes, data: xr.Dataset, axis: str, relative: bool, show_counts: bool) -> None:
    reference = reference_value(data[axis])
    values = spread_out(data[axis].values.tolist(), _MOST_LINES, keep=reference)
    for value, colour in zip(values, ordered_colours(len(values)), strict=True):
        line = data.sel({axis: value})
        kept = int(line.coasts_kept)
        count = " (no baseline profit)" if relative and not kept else f" ({kept})" if show_counts else ""
        style = {"linewidth": 2.8, "zorder": 1.9} if value == reference else {"linewidth": 1.1}
        name = "relative_profit" if relative else "kept_profit"
        draw_estimate(panel, line.management_units, line, name, colour, label=value_text(value) + count, **style)
    if axis == "patches":  # a unit's length then differs from line to line
        panel.set_xlabel("management units, N")
    else:
        label_scale_axis(panel, data)
    _legend_below(panel, with_units(data[axis]).replace(" (", "\n("), 0.27)


def draw_net_benefit(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Fig. S4, with numbers: the gain from finer units once their management is paid for."""
    gross = data.kept_profit_mean - data.kept_profit_mean.isel({SCALE: -1}, drop=True)
    if not gross.max() > 0 or data.subdivision_cost.isnull().all():
        return "no finer scale earns more than the coarsest"
    note = f"Dotted: before the cost. Stars: the best scale. {coasts_note(cube, data, view)}"
    title = f"Net benefit of {setting(data, STRATEGY)} at a cost a1 N^a2: {subject(data)}"
    figure, panels = _panel_rows(data.sizes[EXPONENT], 3.2 + 0.16 * data.sizes[LEVEL], title, note)
    for number, panel in enumerate(panels):
        _draw_exponent(panel, data.isel({EXPONENT: number}), gross)
        if number % _COLUMNS:
            panel.tick_params(labelleft=False)
        else:
            panel.set_ylabel(f"net gain over {baseline_text(data)} (currency/yr)")
    letter_panels(panels)
    caption = "Profit less the cost of managing N units, as a gain over the coarsest scale. As Fig. S4."
    return figure, f"{caption} {note}"


def _draw_exponent(panel: Axes, data: xr.Dataset, gross: xr.DataArray) -> None:
    panel.axhline(0, color=FAINT, zorder=0)
    draw_line(panel, data.management_units, gross, INK, linestyle=":", linewidth=1)
    for level, colour in enumerate(ordered_colours(data.sizes[LEVEL])):
        line = data.isel({LEVEL: level})
        best = line.sel({SCALE: int(line.best_scale_km)})
        label = f"{value_text(float(f'{float(line.subdivision_cost):.3g}'))} → {int(best[SCALE])} km"
        draw_estimate(panel, line.management_units, line, "net_gain", colour, label=label)
        panel.plot(best.management_units, best.net_gain_mean, "*", color=colour, **_STAR)
    label_scale_axis(panel, data, logarithmic=True)
    panel.set(title=f"a2 = {float(data[EXPONENT]):g}", ylim=(-0.5 * float(gross.max()), 1.1 * float(gross.max())))
    _legend_below(panel, "a1, and its best scale", 0.22)


def _panel_rows(count: int, row_height: float, title: str, note: str) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / _COLUMNS), min(count, _COLUMNS)
    figure = new_figure(0.3 + row_height * rows, title, note, width=max(4.8, 2.4 * columns))
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def _legend_below(panel: Axes, title: str, gap: float) -> None:
    panel.legend(title=title, loc="upper left", bbox_to_anchor=(0, -gap), alignment="left", borderaxespad=0)


def draw_convergence(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Fig. S5: whether there are enough coasts."""
    if "trials" not in data.dims:
        return f"the sweep has fewer than {FEWEST_FOR_CONVERGENCE} random coasts"
    if not data.coasts_kept:
        return f"no coast makes a profit with {baseline_text(data)}"
    note = f"Black: all {replicates_noun(data)}. {coasts_note(cube, data, view)}"
    figure = new_figure(3.5, f"Convergence under {setting(data, STRATEGY)}: {subject(data)}", note)
    profit, reserve = figure.subplots(1, 2)
    units = data.management_units
    *fewer, total = data.trials.values.tolist()
    for count, colour, marker in zip(fewer, ordered_colours(len(fewer) + 1), "vosD^", strict=False):
        curve = data.relative_profit_by_trials.sel(trials=count)
        draw_line(profit, units, curve, colour, marker=marker, linewidth=1, label=str(count))
    draw_estimate(profit, units, data, "relative_profit", INK, label=str(total))
    for first, colour, marker in zip(data.trial_set.values, _SET_COLOURS, "vosD^", strict=True):
        label = f"{first} to {first + data.trial_set.set_size - 1}"
        curve = data.reserve_fraction_by_set.sel(trial_set=first)
        draw_line(reserve, units, curve, colour, marker=marker, linewidth=1, label=label)
    draw_estimate(reserve, units, data, "kept_reserve_fraction", INK)
    for panel, legend, quantity in (
        (profit, f"{replicates_noun(data)} drawn", f"profit, relative to {baseline_text(data)}"),
        (reserve, "replicates", "share of habitat patches closed"),
    ):
        label_scale_axis(panel, data)
        panel.set_ylabel(quantity)
        panel.legend(title=legend, loc="lower right", ncols=2, columnspacing=1)
    letter_panels([profit, reserve])
    caption = "Left: the profit curve as coasts are added. Right: five sets with no coast in common. As Fig. S5."
    return figure, f"{caption} {note}"


# Beyond the paper


def draw_unequal_units(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Optimised boundaries beside equal ones."""
    if "boundary_gain_mean" not in data:
        return "the grid does not have both equal and optimised boundaries"
    if data.boundary_gain_mean.isnull().all():
        return "equal units make no profit"
    note = all_coasts_note(cube, data, view)
    figure = new_figure(5.2, f"Unequal management units: {subject(data)}", note)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[3, 2])
    gain, match, coast = panels.values()
    ends = [1, float(data.equal_units.max())]
    match.plot(ends, ends, color=FAINT, zorder=0)
    gain.axhline(0, color=FAINT, zorder=0)
    for strategy, line in by_label(data, STRATEGY):
        percent = 100 * line[[f"boundary_gain_{end}" for end in ("mean", "low", "high")]]
        draw_estimate(gain, line.equal_units, percent, "boundary_gain", **STRATEGY_STYLES[strategy])
        named = line.rename(matching_units="matching_units_mean")
        draw_estimate(match, line.equal_units, named, "matching_units", **STRATEGY_STYLES[strategy])
    for panel in (gain, match):
        label_scale_axis(panel, data, logarithmic=True)
    make_logarithmic(match.yaxis)
    match.set_yticks(match.get_xticks())
    match.minorticks_off()
    match.set(xlabel="equal units, N", ylabel="unequal units to match")
    match.legend(loc="upper left", borderaxespad=0.2)
    match.set_ylim(top=ends[1] * 2)  # room for the legend
    gain.set_ylabel("gain over equal units (%)")
    _draw_example(coast, view.of(cube), data)
    letter_panels(panels.values())
    caption = (
        "(a) What N units gain when their boundaries are optimised. (b) The fewest unequal units in the grid that earn "
        "as much as N equal ones; the further below the grey line, the more units are saved. (c) The efforts on one "
        "coast, over its habitat in grey: a boundary lies at each step, and a unit at 0 is closed."
    )
    return figure, f"{caption} {note}"


def _draw_example(panel: Axes, cube: xr.Dataset, data: xr.Dataset) -> None:
    at = int(np.nanargmin(np.abs(np.log(data.equal_units.values / _EXAMPLE_UNITS))))
    strategy, coast = next(by_label(example_coast(cube).isel({SCALE: at}), STRATEGY))
    top = max(float(coast.effort.fillna(0).max()), 0.1)
    draw_habitat(panel, coast.isel({BOUNDARIES: 0}), top)
    equal, optimised = (coast.effort.sel({BOUNDARIES: each}) for each in ("equal", "optimised"))
    draw_by_patch(panel, equal, color=INK, linewidth=0.9, linestyle="--", label="equal")
    draw_by_patch(panel, optimised, color=STRATEGY_STYLES[strategy]["color"], linewidth=1.6, label="optimised")
    which = f", replicate {coast[REPLICATE].item()}" if REPLICATE in cube.dims else ""
    panel.set(title=f"{data.equal_units.values[at]:,.0f} units under {strategy}{which}", ylim=(-0.05 * top, 1.3 * top))
    panel.set(xlabel="distance along the coast (km)", ylabel="effort (1/yr)")
    panel.legend(loc="upper right", ncols=2, borderaxespad=0)


def draw_survey_value(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """Managing by a map with errors: what is earned, at which scale, and what a better map would add."""
    if "true_gain_mean" not in data:
        return "the grid does not vary survey_error"
    if data.true_gain_mean.isnull().all():
        return "every coast has a failed point"
    data = nearest_to_linear(data)
    note = all_coasts_note(cube, data, view)
    if setting(data, SURVEY_KIND) == "proportional":
        note = sentences(note, "The map is right about which patches have no habitat.")
    figure = new_figure(5.8, f"Error in the habitat map under {setting(data, STRATEGY)}: {subject(data)}", note)
    coast, gain, scale, value = panels = figure.subplots(2, 2).ravel()
    errors = spread_out(data[SURVEY].values.tolist(), _MOST_ERRORS)
    colours = dict(zip(errors, ordered_colours(len(errors)), strict=True))
    middle = errors[len(errors) // 2]
    _draw_map(coast, view.of(cube), middle, colours[middle])
    _draw_gains(gain, data, colours)
    _draw_choices(scale, value, data)
    letter_panels(panels)
    caption = (
        "The manager plans on a map with errors, and is scored on the true coast. (a) One such map. (b) True profit by "
        f"scale, less that of {baseline_text(data)} at an error of {errors[0]:g}. (c) The scale that earns most after "
        "each cost of management in (d); a rising line means that a worse map calls for coarser units. (d) What "
        f"cutting the error to {errors[0]:g} adds each year, with the best scale before and after: the most that such "
        "a survey should cost."
    )
    return figure, f"{caption} {note}"


def _draw_map(panel: Axes, cube: xr.Dataset, error: float, colour: object) -> None:
    coast = example_coast(cube).sel({SURVEY: error}).isel({SCALE: 0})
    draw_by_patch(panel, coast.habitat_quality, fill=True, color=HABITAT_GREY, label="true")
    draw_by_patch(panel, coast.surveyed_quality, color=colour, linewidth=0.9, label="surveyed")
    which = f", replicate {coast[REPLICATE].item()}" if REPLICATE in cube.dims else ""
    panel.set(title=f"error {error:g}{which}", xlabel="distance along the coast (km)", ylabel="habitat quality")
    panel.set_ylim(top=1.2 * panel.get_ylim()[1])  # room for the legend
    panel.legend(loc="upper right", ncols=2, columnspacing=1)


def _draw_gains(panel: Axes, data: xr.Dataset, colours: dict[float, object]) -> None:
    panel.axhline(0, color=FAINT, zorder=0)
    for error, colour in colours.items():
        line = data.sel({SURVEY: error})
        draw_estimate(panel, line.management_units, line, "true_gain", colour, label=f"{error:g}")
    label_scale_axis(panel, data, logarithmic=True)
    panel.set_ylabel("true gain (currency/yr)")
    panel.legend(title="survey error", loc="best", ncols=2, columnspacing=1)


def _draw_choices(scale: Axes, value: Axes, data: xr.Dataset) -> None:
    costs = data.survey_subdivision_cost
    levels = spread_out([0, *costs[CHARGE].values[costs.values > 0].tolist()], len(_COST_STYLES))
    for level, (colour, width) in zip(levels, _COST_STYLES, strict=False):
        line = data.sel({CHARGE: level}).rename(survey_best_scale_km="survey_best_scale_mean")
        label = cost_text(line) if level else "none"
        style = {"linewidth": width, "marker": "o", "markersize": 1.5 + 2 * width, "markeredgewidth": 0}
        draw_estimate(scale, line[SURVEY], line, "survey_best_scale", colour, **style)
        draw_estimate(value, line[SURVEY], line, "survey_value", colour, label=label, **style)
    make_logarithmic(scale.yaxis)
    scale.set_yticks(spread_out(data[SCALE].values.tolist(), 10))
    scale.minorticks_off()
    scale.set(xlabel=_ERROR_LABEL, ylabel="best scale (km)", ylim=(data[SCALE][0] / 1.3, data[SCALE][-1] * 1.3))
    value.set(xlabel=_ERROR_LABEL, ylabel="survey's worth (currency/yr)")
    value.legend(title="yearly cost of N units", loc="upper left")
