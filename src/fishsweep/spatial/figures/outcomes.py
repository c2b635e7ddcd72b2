"""What each proposal yields: its long-run changes and totals, and their sensitivity to each axis."""

from typing import Any, NamedTuple

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.settings import swept_axes
from fishsweep.plots.axes import spread_out, with_units
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing, Drawings, thinned
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, PROPOSAL
from fishsweep.spatial.analysis.caveats import own_effect_advice, value_caveat, whole_cells_caveat
from fishsweep.spatial.analysis.changes import changes
from fishsweep.spatial.analysis.comparison import (
    EffortScenario,
    carrying_on,
    closes_water_today,
    has_age,
    moved_share,
    today_in_words,
)
from fishsweep.spatial.analysis.findings import change_percent
from fishsweep.spatial.effort_rules import FIXED, OPTIMISED
from fishsweep.spatial.figures.layout import (
    GAIN_AND_LOSS,
    SHARES_NOTE,
    PlottedComparison,
    add_panels,
    display_name,
    grid_shape,
    start_y_at_zero,
    wrapped_to,
)
from fishsweep.wording import sentences

_WITH_FISHING = ": includes the change of fishing itself"
_MOST_EFFORTS = 6
_FULL_COLOUR = 2.5  # doublings, or halvings
_MOST_UPRIGHT = 7  # columns whose names fit unturned
_MARKERS = "vo^*sDPX"
_COLUMNS, _MOST_LEVELS = 3, 3
_TRANSIENT = ("years", "start", "discount_rate", "recruitment_noise")
_MOST_AXES, _MOST_VALUES, _MOST_MARKERS = 6, 60, 15


def draw_scorecard(comparison: PlottedComparison) -> Drawing:
    """Each proposal's change against today in biomass by stock, value by fleet, and catch and value by port."""
    efforts, fleets, ports = comparison.nearest_today[:_MOST_EFFORTS], comparison.fleet_headings, comparison.ports
    found = [changes(comparison.at(effort)).sel({PROPOSAL: comparison.shown}) for effort in efforts]
    values = [np.column_stack([each.value_vs_today, each.total_value_vs_today])[:, : len(fleets)] for each in found]
    blocks = [
        [
            _Scores("biomass", comparison.stocks, [each.biomass_vs_today.values for each in found]),
            _Scores("value", fleets, values),
        ]
    ]
    if ports:
        by_port = [each.sel(port=ports) for each in found]
        blocks.append(
            [
                _Scores(f"{name}, by port", ports, [each[f"{name}_by_port_vs_today"].values for each in by_port])
                for name in ("catch", "value")
            ]
        )
    rows = len(efforts) * (1.15 * comparison.list_height + 0.4)
    heights = [rows + (0.5 if _columns(block) <= _MOST_UPRIGHT else 1.3) for block in blocks]
    reading = f"Blue is a gain and red a loss. {SHARES_NOTE}{comparison.optimum_note(efforts)}"
    note = sentences(
        comparison.resolution_warning,
        _fishing_note(comparison, efforts),
        whole_cells_caveat(comparison.data, efforts),
        value_caveat(comparison.data),
        comparison.today_note(efforts),
        reading,
        comparison.ports_note,
    )
    title = f"Long-run change against {today_in_words(comparison.data)}"
    figure, caption = comparison.figure(sum(heights) + 0.4, title, note)
    if not ports:
        _draw_block(comparison, figure, efforts, blocks[0])
        return Drawing("scorecard", figure, caption)
    halves = figure.add_gridspec(2, height_ratios=heights)
    for number, block in enumerate(blocks):
        _draw_block(comparison, figure.add_subfigure(halves[number]), efforts, block)
    return Drawing("scorecard", figure, caption)


def _fishing_note(comparison: PlottedComparison, efforts: list[EffortScenario]) -> str:
    if not (changed := [str(effort) for effort in efforts if effort.changes_fishing]):
        return ""
    return (
        f"Under {' and under '.join(changed)}, the numbers include the change of fishing itself. "
        f"{own_effect_advice(comparison)}"
    )


class _Scores(NamedTuple):
    heading: str
    names: list[str]
    values: list[np.ndarray]  # for each way of fishing, the relative changes by (proposal, name)


def _columns(block: list[_Scores]) -> int:
    return sum(len(scores.names) for scores in block)


def _draw_block(
    comparison: PlottedComparison, figure: Figure | SubFigure, efforts: list[EffortScenario], block: list[_Scores]
) -> None:
    """A row of shaded tables for each way of fishing."""
    widths = [len(scores.names) for scores in block]
    rows = figure.subplots(len(efforts), len(block), sharex="col", width_ratios=widths, squeeze=False)
    for number, (effort, row) in enumerate(zip(efforts, rows, strict=True)):
        for panel, scores in zip(row, block, strict=True):
            _draw_scores(panel, scores.values[number], scores.names, _columns(block))
            panel.tick_params(length=0, labelbottom=effort == efforts[-1])
        row[0].set_yticks(np.arange(len(comparison.shown)) + 0.5, comparison.row_labels, rotation=0)
        row[0].set_title(f"{effort}{_WITH_FISHING if effort.changes_fishing else ''}")
    for panel, scores in zip(rows[-1], block, strict=True):
        panel.set_xlabel(scores.heading)
    figure.align_xlabels()


def _draw_scores(panel: Axes, values: np.ndarray, names: list[str], columns: int) -> None:
    """Draw relative changes by (proposal, name) as a shaded table. `columns` counts those of the whole page."""
    doublings = np.nan_to_num(np.log2(np.clip(1 + values, 1e-3, None)))
    # The square root lets small changes show too.
    shades = np.sign(doublings) * np.sqrt(np.minimum(abs(doublings) / _FULL_COLOUR, 1))
    scale = {"cmap": GAIN_AND_LOSS, "vmin": -1.35, "vmax": 1.35, "cbar": False}
    text = {"annot": np.vectorize(change_percent)(values), "annot_kws": {"fontsize": 8 if columns <= 9 else 6}}
    sns.heatmap(shades, fmt="", linewidths=1, xticklabels=False, yticklabels=False, ax=panel, **scale, **text)
    centres, names = np.arange(len(names)) + 0.5, [display_name(name) for name in names]
    if columns <= _MOST_UPRIGHT:
        panel.set_xticks(centres, [wrapped_to(name, 5.2 / columns) for name in names], rotation=0)
    else:
        panel.set_xticks(centres, [wrapped_to(name, 1.5, lines=3) for name in names], rotation=90, fontsize=7)


def draw_tradeoffs(comparison: PlottedComparison) -> Drawing | str:
    """Catch against biomass, by proposal, under low, high and optimised effort."""
    if len(comparison.shown) < 2:
        return "it needs two or more proposals"
    efforts = comparison.range_of_efforts()[: len(_MARKERS)]
    names = sorted(comparison.shown, key=lambda name: (comparison.closed[name], name != comparison.no_closures))
    points = [comparison.at(effort, names) for effort in efforts]
    colours = [comparison.colour(name) for name in names]
    heights = [1.8 * grid_shape(count, _COLUMNS)[0] for count in (len(efforts), len(comparison.stocks))]
    note = (
        "Long run. Lines join the proposals in order of the habitat closed: one that rises to the right means more "
        "fish and more catch. The upper panels are for all stocks, and each has a scale of its own. "
        "The lower ones repeat their markers, stock by stock."
    )
    figure, caption = comparison.figure(sum(heights) + 0.4, "Catch against biomass", note)
    halves = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    panels = add_panels(above, len(efforts), _COLUMNS, "catch (t/yr)")
    for panel, effort, point, marker in zip(panels, efforts, points, _MARKERS, strict=False):
        _draw_joined_points(panel, point.total_biomass.values, point.total_catch.values, colours, marker)
        panel.set(title=wrapped_to(str(effort), 4.4 / grid_shape(len(efforts), _COLUMNS)[1]), xlabel="biomass (t)")
        panel.xaxis.set_major_locator(MaxNLocator(2, min_n_ticks=2))
        panel.margins(0.12)
    by_stock = add_panels(below, len(comparison.stocks), _COLUMNS, "catch (t/yr)")
    for panel, stock in zip(by_stock, comparison.stocks, strict=True):
        for point, marker in zip(points, _MARKERS, strict=False):
            own = point.sel(species=stock)
            _draw_joined_points(panel, own.depletion.values, own.catch.values.sum(axis=-1), colours, marker)
        panel.set(title=wrapped_to(display_name(stock), 1.5), xlabel="biomass over unfished", xlim=(0, None))
        start_y_at_zero(panel)
    comparison.add_legend(figure, marker="o", linestyle="")
    return Drawing("tradeoffs", figure, caption)


def _draw_joined_points(panel: Axes, x: np.ndarray, y: np.ndarray, colours: list[Any], marker: str) -> None:
    panel.plot(x, y, color="0.75", linewidth=0.7, zorder=1)
    size = 70 if marker == "*" else 28
    panel.scatter(x, y, size, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2, clip_on=False)


def draw_value(comparison: PlottedComparison) -> Drawing | str:
    """Each fleet's long-run value, by proposal and way of fishing."""
    efforts = [each for each in comparison.range_of_efforts() if each.has_value]
    if not efforts:
        return "under open access no fleet makes a profit"
    efforts = list(dict.fromkeys([*comparison.under(FIXED)[:1], *efforts]))
    usual = f"the value of {today_in_words(comparison.data)}" if has_age(comparison.data) else "today's value"
    note = f"Revenue less cost, in the long run. The dashed line is {usual}."
    if comparison.baseline is not None:
        note += f" Percentages compare with {today_in_words(comparison.data)}, where that makes a profit."
    elif comparison.no_closures is not None:
        note += " Percentages compare with no closures under the same effort, where that makes a profit."
    against = "vs_today" if comparison.baseline is not None else "vs_no_closures"
    figure, caption, rows = comparison.figure_for_bars(efforts, "Value to each fleet", note, "currency/yr")
    for effort, row in zip(efforts, rows, strict=True):
        data = comparison.at(effort)
        data = data.assign(changes(data)).sel({PROPOSAL: comparison.shown})
        values, by_fleet = np.column_stack([data.value, data.total_value]), carrying_on(data, "value")
        today = np.column_stack([by_fleet, by_fleet.sum("fleet", skipna=False)])
        for number, panel in enumerate(row):
            texts = []
            if f"value_{against}" in data:
                effects = np.column_stack([data[f"value_{against}"], data[f"total_value_{against}"]])[:, number]
                effects[np.equal(comparison.shown, comparison.status_quo or "") & (effects == 0)] = np.nan
                texts = ["" if np.isnan(each) else change_percent(each) for each in effects]
            comparison.draw_bars(panel, values[:, number], texts)
            panel.axvline(np.fmax.reduce(today[:, number]), color=INK, linewidth=0.8, linestyle="--")
    return Drawing("value", figure, caption)


def draw_one_fleet_optimised(comparison: PlottedComparison) -> Drawing | str:
    """The value to a fleet that is optimised while the others are held, against the habitat closed."""
    nearest = [effort for effort in comparison.nearest_today if effort.optimised_fleet]
    if not nearest or len(comparison.shown) < 2:
        return "it needs two or more proposals, and optimised effort with an 'optimised_fleet'"
    efforts = []
    for usual in nearest:
        levels = [each for each in comparison.efforts if each.optimised_fleet == usual.optimised_fleet]
        efforts += spread_out(levels, _MOST_LEVELS, keep=usual)
    note = "Long run. The other fleets keep today's map of effort times the multiplier, less what is closed to them."
    if compared := comparison.status_quo:
        without = "without closures" if compared == comparison.no_closures else f"under '{compared}'"
        note += f" Above the dashed line, the fleet does better than {without}."
    height = max(0.5 + 2.1 * grid_shape(len(efforts), _MOST_LEVELS)[0], 0.9 + comparison.list_height)
    figure, caption = comparison.figure(height, "Value to one fleet that adapts, while the others do not", note)
    shares = [comparison.closed[name] for name in comparison.shown]
    panels = add_panels(figure, len(efforts), _MOST_LEVELS, "its value (currency/yr)")
    for panel, effort in zip(panels, efforts, strict=True):
        values = comparison.at(effort).value.sel(fleet=effort.optimised_fleet).to_series()
        panel.scatter(shares, values[comparison.shown], 32, comparison.colours, zorder=2, clip_on=False)
        if compared:
            panel.axhline(values[compared], color="0.4", linewidth=0.8, linestyle="--")
        panel.set(title=wrapped_to(str(effort), 4.6 / min(len(efforts), _MOST_LEVELS)), xlabel="habitat closed")
        panel.margins(0.08)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    comparison.add_legend(figure, marker="o", linestyle="")
    return Drawing("one_fleet_optimised", figure, caption)


def draw_density_ratios(comparison: PlottedComparison) -> Drawing | str:
    """Biomass density inside reserves over that outside, today and in the long run."""
    efforts = list(dict.fromkeys([comparison.usual_effort, *comparison.under(OPTIMISED)]))
    points = [comparison.at(effort, comparison.shown) for effort in efforts]
    # Cubes from earlier releases have only the ratio per unit of sea.
    per, ratio = "habitat", "habitat_density_ratio"
    if f"{ratio}_before" not in comparison.data:
        per, ratio = "sea", "density_ratio"
    if all(point[f"{ratio}_before"].isnull().all() for point in points):
        return f"no proposal closes part of the {per} to every fleet"
    if closes_water_today(comparison.data):
        before_means = (
            "Today's ratio is that of today's fish over the proposal's reserves, some of which exist already."
        )
    else:
        before_means = (
            "Today's ratio comes from where the reserves are put: a survey would find it before any recovery."
        )
    note = f"All stocks, per km² of {per}. {before_means} A proposal without reserves has no ratio."
    figure, caption = comparison.figure(1.2 + 1.3 * comparison.list_height, "Biomass inside and outside reserves", note)
    panels, colours = add_panels(figure, len(efforts), 2, sharex=True, sharey=True), comparison.colours
    for panel, effort, point in zip(panels, efforts, points, strict=True):
        rows, before, after = comparison.list_proposals(panel), point[f"{ratio}_before"], point[f"{ratio}_after"]
        panel.axvline(1, color="0.6", linewidth=0.6, zorder=0)
        panel.hlines(rows, before, after, colours, linewidth=1.2, zorder=1)
        panel.scatter(before, rows, 30, "white", edgecolors=colours, linewidths=1.2, zorder=2)
        panel.scatter(after, rows, 30, colours, zorder=3)
        panel.set(title=wrapped_to(str(effort), 2.2), xlabel=f"inside over outside, per km² of {per}")
    panels[0].set_xlim(left=0)
    handles = [Line2D([], [], color=INK, marker="o", linestyle="", markerfacecolor=fill) for fill in ("white", INK)]
    figure.legend(handles, ["today", "long run"], loc="outside right center")
    return Drawing("density_ratios", figure, caption)


def draw_sensitivity(comparison: PlottedComparison) -> Drawings:
    """A row for each axis that bears on the long run, with a line for each proposal."""
    cube, effort = comparison.cube, comparison.usual_effort
    unused = [PROPOSAL, EFFORT_MODEL, OPTIMISED_FLEET, "maps", *_TRANSIENT]
    if effort.multiplier is None:
        unused.append(MULTIPLIER)
    axes = [axis for axis in swept_axes(cube) if axis not in unused]
    if not axes:
        yield "the grid varies neither the effort multiplier nor the map, stocks or fleets"
    for first in range(0, len(axes), _MOST_AXES):
        yield _draw_axes(comparison, axes[first : first + _MOST_AXES])


def _draw_axes(comparison: PlottedComparison, axes: list[str]) -> Drawing:
    note = f"Long run; {comparison.usual_effort}, unless the row varies that. Each row varies one setting."
    on_same_cells = [axis for axis in axes if comparison.has_maps and not axis.startswith(("cell_", "region"))]
    if on_same_cells:
        note += (
            " The shift is the share of a stock's biomass that lies in other cells than at the row's first value, for "
            "the stock that shifts most."
        )
    if set(axes) != {MULTIPLIER}:
        note += " A catchability or cost that is not given is calibrated anew for each setting."
    height = max(0.7 + 1.4 * len(axes) + 0.4, 1.1 + comparison.list_height)
    # A lone axis is held in no other row, so the caption must not say that it is.
    about = PlottedComparison(comparison.cube, axes) if len(axes) == 1 else comparison
    figure, caption = about.figure(height, "How much the settings matter", note)
    rows = figure.subplots(len(axes), 3 if on_same_cells else 2, squeeze=False)
    for axis, row in zip(axes, rows, strict=True):
        data = comparison.usual_effort.of(PlottedComparison(comparison.cube, [axis]).data, keep=axis)
        data = thinned(data.sel({PROPOSAL: comparison.shown}), [axis], _MOST_VALUES)
        _draw_lines(comparison, row[0], data.total_biomass, axis)
        _draw_lines(comparison, row[1], data.total_value, axis)
        if axis in on_same_cells:
            shifts = moved_share(data.biomass_map, data.biomass_map.isel({axis: 0}, drop=True)).compute()
            _draw_lines(comparison, row[2], shifts.fillna(-1).max("species").where(lambda shift: shift >= 0), axis)
            row[2].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            row[2].set_ylim(0, max(row[2].get_ylim()[1], 0.2))
        elif on_same_cells:
            row[2].set_axis_off()
    for panel, title in zip(rows[0], ("biomass (t)", "value (currency/yr)", "shift in the pattern"), strict=False):
        panel.set_title(title)
    comparison.add_legend(figure)
    return Drawing("sensitivity", figure, caption)


def _draw_lines(comparison: PlottedComparison, panel: Axes, values: xr.DataArray, axis: str) -> None:
    x = values[axis].values
    if labelled := isinstance(x[0], str):
        panel.set_xticks(range(x.size), [wrapped_to(display_name(each), 1.2) for each in x], rotation=30, ha="right")
        panel.set_xlim(-0.5, x.size - 0.5)
    marker, line = "o" if labelled or x.size <= _MOST_MARKERS else "", "" if labelled else "-"
    for colour, y in zip(comparison.colours, values.transpose(PROPOSAL, axis).values, strict=True):
        panel.plot(np.arange(x.size) if labelled else x, y, color=colour, markersize=2.5, marker=marker, linestyle=line)
    start_y_at_zero(panel)
    name = axis.removeprefix("stocks.").replace(".", " ")
    panel.set_xlabel(wrapped_to(with_units(values[axis], name), 1.7), fontsize=8)
