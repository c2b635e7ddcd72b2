"""Each proposal's long-run totals: the scorecard, catch against biomass, value by fleet, and density ratios."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.spatial.analysis.changes import changes
from fishsweep.spatial.analysis.comparison import FIXED, OPEN_ACCESS, OPTIMISED, PROPOSAL
from fishsweep.spatial.figures.layout import (
    GAIN_AND_LOSS,
    PlottedComparison,
    add_panels,
    display_name,
    draw_bars,
    fleet_headings,
    grid_shape,
    name_columns,
    start_y_at_zero,
    title_row,
    wrapped_to,
)
from fishsweep.wording import signed_percent

_MOST_EFFORTS = 6
_FULL_COLOUR = 2.5  # doublings, or halvings
_MOST_UPRIGHT = 7  # columns whose names fit unturned
_MARKERS = "vo^*sDPX"
_COLUMNS = 3
_MOST_LEVELS = 3


def draw_scorecard(comparison: PlottedComparison) -> Drawings:
    """Each proposal's change against today in each stock's biomass and each fleet's value, on one page."""
    efforts = comparison.nearest_today[:_MOST_EFFORTS]
    fleets = fleet_headings(comparison)
    columns = len(comparison.stocks) + len(fleets)
    note = (
        "Today has no closures. Blue is a gain and red a loss. In brackets: the share of habitat closed to all fleets."
    )
    height = len(efforts) * (1.15 * comparison.list_height + 0.4) + (0.9 if columns <= _MOST_UPRIGHT else 1.7)
    figure, caption = comparison.figure(
        height, "Long-run change against today", note + comparison.optimum_note(efforts)
    )
    widths = [len(comparison.stocks), len(fleets)]
    rows = figure.subplots(len(efforts), 2, sharex="col", width_ratios=widths, squeeze=False)
    for effort, row in zip(efforts, rows, strict=True):
        found = changes(comparison.at(effort)).sel({PROPOSAL: comparison.shown})
        value = np.column_stack([found.value_vs_today.values, found.total_value_vs_today.values])[:, : len(fleets)]
        for panel, values, names in zip(
            row, (found.biomass_vs_today.values, value), (comparison.stocks, fleets), strict=True
        ):
            doublings = np.nan_to_num(np.log2(np.clip(1 + values, 1e-3, None)))
            # The square root lets small changes show too.
            shades = np.sign(doublings) * np.sqrt(np.minimum(abs(doublings) / _FULL_COLOUR, 1))
            scale = {"cmap": GAIN_AND_LOSS, "vmin": -1.35, "vmax": 1.35}
            sns.heatmap(
                shades,
                annot=np.vectorize(signed_percent)(values),
                annot_kws={"fontsize": 8 if columns <= 9 else 6},
                fmt="",
                linewidths=1,
                cbar=False,
                xticklabels=False,
                yticklabels=False,
                ax=panel,
                **scale,
            )
            _name_score_columns(panel, names, columns)
            panel.tick_params(length=0, labelbottom=effort == efforts[-1])
        texts = [wrapped_to(comparison.name_with_share(name), 2.2, lines=2) for name in comparison.shown]
        row[0].set_yticks(np.arange(len(texts)) + 0.5, texts, rotation=0)
        row[0].set_title(str(effort))
    rows[-1, 0].set_xlabel("biomass")
    rows[-1, 1].set_xlabel("value")
    figure.align_xlabels()
    yield Drawing("scorecard", figure, caption)


def _name_score_columns(panel: Axes, names: list[str], columns: int) -> None:
    centres = np.arange(len(names)) + 0.5
    if columns <= _MOST_UPRIGHT:
        panel.set_xticks(centres, [wrapped_to(display_name(name), 5.2 / columns) for name in names], rotation=0)
    else:
        panel.set_xticks(
            centres, [wrapped_to(display_name(name), 1.5, lines=3) for name in names], rotation=90, fontsize=7
        )


def draw_tradeoffs(comparison: PlottedComparison) -> Drawings:
    """Catch against biomass, by proposal, under low, high and optimised effort."""
    if len(comparison.shown) < 2:
        yield "it needs two or more proposals"
        return
    efforts = comparison.range_of_efforts()[: len(_MARKERS)]
    names = sorted(comparison.shown, key=lambda name: (comparison.closed[name], name != comparison.baseline))
    points = [comparison.at(effort).sel({PROPOSAL: names}) for effort in efforts]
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
    panels = add_panels(above, len(efforts), _COLUMNS)
    for panel, effort, point, marker in zip(panels, efforts, points, _MARKERS, strict=False):
        _draw_joined_points(panel, point.total_biomass.values, point.total_catch.values, colours, marker)
        panel.set(title=wrapped_to(str(effort), 4.4 / grid_shape(len(efforts), _COLUMNS)[1]), xlabel="biomass (t)")
        panel.xaxis.set_major_locator(MaxNLocator(2, min_n_ticks=2))
        panel.margins(0.12)
    by_stock = add_panels(below, len(comparison.stocks), _COLUMNS)
    for panel, stock in zip(by_stock, comparison.stocks, strict=True):
        for point, marker in zip(points, _MARKERS, strict=False):
            own = point.sel(species=stock)
            _draw_joined_points(panel, own.depletion.values, own.catch.values.sum(axis=-1), colours, marker)
        panel.set(title=wrapped_to(display_name(stock), 1.5), xlabel="biomass over unfished", xlim=(0, None))
        start_y_at_zero(panel)
    for panel in (*panels, *by_stock):
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("catch (t/yr)")
    comparison.add_legend(figure, marker="o", linestyle="")
    yield Drawing("tradeoffs", figure, caption)


def _draw_joined_points(panel: Axes, x: np.ndarray, y: np.ndarray, colours: list[Any], marker: str) -> None:
    panel.plot(x, y, color="0.75", linewidth=0.7, zorder=1)
    size = 70 if marker == "*" else 28
    panel.scatter(x, y, size, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2, clip_on=False)


def draw_value(comparison: PlottedComparison) -> Drawings:
    """Each fleet's long-run value, by proposal and way of fishing."""
    efforts = [each for each in comparison.range_of_efforts() if each.model != OPEN_ACCESS]
    if not efforts:
        yield "under open access no fleet makes a profit"
        return
    efforts = list(dict.fromkeys([*comparison.under(FIXED)[:1], *efforts]))
    headings = fleet_headings(comparison)
    note = "Revenue less cost, in the long run. The dashed line is today's value."
    if comparison.baseline is not None:
        note += " Percentages compare with no closures under the same effort, where that makes a profit."
    note += comparison.optimum_note(efforts)
    figure, caption = comparison.figure(
        0.9 + len(efforts) * (comparison.list_height + 0.3) + 0.2, "Value to each fleet", note
    )
    rows = figure.subplots(len(efforts), len(headings), sharex="col", sharey=True, squeeze=False)
    for effort, row in zip(efforts, rows, strict=True):
        data = comparison.at(effort)
        data = data.assign(changes(data)).sel({PROPOSAL: comparison.shown})
        values = np.column_stack([data.value, data.total_value])
        today = np.column_stack([data.value_today, data.value_today.sum("fleet", skipna=False)])
        for number, panel in enumerate(row):
            texts = []
            if comparison.baseline is not None:
                effects = np.column_stack([data.value_vs_no_closures, data.total_value_vs_no_closures])[:, number]
                pairs = zip(comparison.shown, effects, strict=True)
                texts = [
                    "" if name == comparison.baseline or np.isnan(each) else signed_percent(each)
                    for name, each in pairs
                ]
            draw_bars(comparison, panel, values[:, number], texts)
            panel.axvline(np.fmax.reduce(today[:, number]), color=INK, linewidth=0.8, linestyle="--")
        title_row(row, effort)
    name_columns(rows[-1], headings, "currency/yr")
    yield Drawing("value", figure, caption)


def draw_one_fleet_optimised(comparison: PlottedComparison) -> Drawings:
    """The value to a fleet that is optimised while the others are held, against the habitat closed."""
    nearest = [effort for effort in comparison.nearest_today if effort.optimised_fleet]
    if not nearest or len(comparison.shown) < 2:
        yield "it needs two or more proposals, and optimised effort with an 'optimised_fleet'"
        return
    efforts = [
        effort
        for usual in nearest
        for effort in spread_out(
            [each for each in comparison.efforts if each.optimised_fleet == usual.optimised_fleet], _MOST_LEVELS, usual
        )
    ]
    note = "Long run. The other fleets keep today's map of effort times the multiplier, less what is closed to them."
    if comparison.baseline is not None:
        note += " Above the dashed line, the fleet does better than without closures."
    height = max(0.5 + 2.1 * grid_shape(len(efforts), _MOST_LEVELS)[0], 0.9 + comparison.list_height)
    figure, caption = comparison.figure(height, "Value to one fleet that adapts, while the others do not", note)
    shares = [comparison.closed[name] for name in comparison.shown]
    for panel, effort in zip(add_panels(figure, len(efforts), _MOST_LEVELS), efforts, strict=True):
        values = comparison.at(effort).value.sel(fleet=effort.optimised_fleet)
        colours = [comparison.colour(name) for name in comparison.shown]
        panel.scatter(shares, values.sel({PROPOSAL: comparison.shown}), 32, colours, zorder=2, clip_on=False)
        if comparison.baseline is not None:
            panel.axhline(
                values.sel({PROPOSAL: comparison.baseline}).item(), color="0.4", linewidth=0.8, linestyle="--"
            )
        panel.set(title=wrapped_to(str(effort), 4.6 / min(len(efforts), _MOST_LEVELS)), xlabel="habitat closed")
        panel.margins(0.08)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("its value (currency/yr)")
    comparison.add_legend(figure, marker="o", linestyle="")
    yield Drawing("one_fleet_optimised", figure, caption)


def draw_density_ratios(comparison: PlottedComparison) -> Drawings:
    """Biomass density inside reserves over that outside, today and in the long run."""
    efforts = list(dict.fromkeys([comparison.usual_effort, *comparison.under(OPTIMISED)]))
    points = [comparison.at(effort).sel({PROPOSAL: comparison.shown}) for effort in efforts]
    if all(point.density_ratio_before.isnull().all() for point in points):
        yield "no proposal closes part of the sea to every fleet"
        return
    note = (
        "All stocks, per km² of sea. A ratio above 1 today comes from where the reserves are put: a survey would find "
        "it before any recovery. A proposal without reserves has no ratio."
    )
    figure, caption = comparison.figure(1.2 + 1.3 * comparison.list_height, "Biomass inside and outside reserves", note)
    colours = [comparison.colour(name) for name in comparison.shown]
    panels = add_panels(figure, len(efforts), 2, sharex=True, sharey=True)
    for panel, effort, point in zip(panels, efforts, points, strict=True):
        rows, before, after = comparison.list_proposals(panel), point.density_ratio_before, point.density_ratio_after
        panel.axvline(1, color="0.6", linewidth=0.6, zorder=0)
        panel.hlines(rows, before, after, colours, linewidth=1.2, zorder=1)
        panel.scatter(before, rows, 30, "white", edgecolors=colours, linewidths=1.2, zorder=2)
        panel.scatter(after, rows, 30, colours, zorder=3)
        panel.set(title=wrapped_to(str(effort), 2.2), xlabel="density inside over outside")
    panels[0].set_xlim(left=0)
    handles = [Line2D([], [], color=INK, marker="o", linestyle="", markerfacecolor=fill) for fill in ("white", INK)]
    figure.legend(handles, ["today", "long run"], loc="outside right center")
    yield Drawing("density_ratios", figure, caption)
