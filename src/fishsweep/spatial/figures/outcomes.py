"""What each proposal yields: its long-run totals, their sensitivity to each axis, and the years after the change."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.outputs import draws
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting, swept_axes, values_of
from fishsweep.plots.axes import spread_out, with_units
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing, Drawings, thinned
from fishsweep.plots.panels import draw_band
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, PROPOSAL
from fishsweep.spatial.analysis.changes import changes, median_year
from fishsweep.spatial.analysis.comparison import EffortScenario, moved_share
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
from fishsweep.wording import signed_percent

_MOST_EFFORTS = 6
_FULL_COLOUR = 2.5  # doublings, or halvings
_MOST_UPRIGHT = 7  # columns whose names fit unturned
_MARKERS = "vo^*sDPX"
_COLUMNS, _MOST_LEVELS = 3, 3
_TRANSIENT = ("years", "start", "discount_rate", "recruitment_noise")
_MOST_AXES, _MOST_VALUES, _MOST_MARKERS = 6, 60, 15
_NOISE = "recruitment_noise"
_MOST_IN_TWO_COLUMNS = 10
_MOST_EFFORTS_BY_YEAR = 3


def draw_scorecard(comparison: PlottedComparison) -> Drawing:
    """Each proposal's change against today in each stock's biomass and each fleet's value, on one page."""
    efforts, fleets = comparison.nearest_today[:_MOST_EFFORTS], comparison.fleet_headings
    columns = len(comparison.stocks) + len(fleets)
    note = f"Today has no closures. Blue is a gain and red a loss. {SHARES_NOTE}{comparison.optimum_note(efforts)}"
    height = len(efforts) * (1.15 * comparison.list_height + 0.4) + (0.9 if columns <= _MOST_UPRIGHT else 1.7)
    figure, caption = comparison.figure(height, "Long-run change against today", note)
    widths = [len(comparison.stocks), len(fleets)]
    rows = figure.subplots(len(efforts), 2, sharex="col", width_ratios=widths, squeeze=False)
    for effort, row in zip(efforts, rows, strict=True):
        found = changes(comparison.at(effort)).sel({PROPOSAL: comparison.shown})
        value = np.column_stack([found.value_vs_today.values, found.total_value_vs_today.values])[:, : len(fleets)]
        _draw_scores(row[0], found.biomass_vs_today.values, comparison.stocks, columns)
        _draw_scores(row[1], value, fleets, columns)
        for panel in row:
            panel.tick_params(length=0, labelbottom=effort == efforts[-1])
        row[0].set_yticks(np.arange(len(comparison.shown)) + 0.5, comparison.row_labels, rotation=0)
        row[0].set_title(str(effort))
    rows[-1, 0].set_xlabel("biomass")
    rows[-1, 1].set_xlabel("value")
    figure.align_xlabels()
    return Drawing("scorecard", figure, caption)


def _draw_scores(panel: Axes, values: np.ndarray, names: list[str], columns: int) -> None:
    """Draw relative changes by (proposal, name) as a shaded table. `columns` counts those of the whole page."""
    doublings = np.nan_to_num(np.log2(np.clip(1 + values, 1e-3, None)))
    # The square root lets small changes show too.
    shades = np.sign(doublings) * np.sqrt(np.minimum(abs(doublings) / _FULL_COLOUR, 1))
    scale = {"cmap": GAIN_AND_LOSS, "vmin": -1.35, "vmax": 1.35, "cbar": False}
    text = {"annot": np.vectorize(signed_percent)(values), "annot_kws": {"fontsize": 8 if columns <= 9 else 6}}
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
    note = "Revenue less cost, in the long run. The dashed line is today's value."
    if comparison.no_closures is not None:
        note += " Percentages compare with no closures under the same effort, where that makes a profit."
    figure, caption, rows = comparison.figure_for_bars(efforts, "Value to each fleet", note, "currency/yr")
    for effort, row in zip(efforts, rows, strict=True):
        data = comparison.at(effort)
        data = data.assign(changes(data)).sel({PROPOSAL: comparison.shown})
        values = np.column_stack([data.value, data.total_value])
        today = np.column_stack([data.value_today, data.value_today.sum("fleet", skipna=False)])
        for number, panel in enumerate(row):
            texts = []
            if comparison.no_closures is not None:
                effects = np.column_stack([data.value_vs_no_closures, data.total_value_vs_no_closures])[:, number]
                effects[np.equal(comparison.shown, comparison.no_closures)] = np.nan
                texts = ["" if np.isnan(each) else signed_percent(each) for each in effects]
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
    if comparison.no_closures is not None:
        note += " Above the dashed line, the fleet does better than without closures."
    height = max(0.5 + 2.1 * grid_shape(len(efforts), _MOST_LEVELS)[0], 0.9 + comparison.list_height)
    figure, caption = comparison.figure(height, "Value to one fleet that adapts, while the others do not", note)
    shares = [comparison.closed[name] for name in comparison.shown]
    panels = add_panels(figure, len(efforts), _MOST_LEVELS, "its value (currency/yr)")
    for panel, effort in zip(panels, efforts, strict=True):
        values = comparison.at(effort).value.sel(fleet=effort.optimised_fleet).to_series()
        panel.scatter(shares, values[comparison.shown], 32, comparison.colours, zorder=2, clip_on=False)
        if comparison.no_closures is not None:
            panel.axhline(values[comparison.no_closures], color="0.4", linewidth=0.8, linestyle="--")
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
    if all(point.density_ratio_before.isnull().all() for point in points):
        return "no proposal closes part of the sea to every fleet"
    note = (
        "All stocks, per km² of sea. A ratio above 1 today comes from where the reserves are put: a survey would find "
        "it before any recovery. A proposal without reserves has no ratio."
    )
    figure, caption = comparison.figure(1.2 + 1.3 * comparison.list_height, "Biomass inside and outside reserves", note)
    panels, colours = add_panels(figure, len(efforts), 2, sharex=True, sharey=True), comparison.colours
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


def draw_transients(comparison: PlottedComparison) -> Drawings:
    """Biomass, catch and value by year, and the net present gain, at the least and the most recruitment noise."""
    if "value_by_year" not in comparison.data:
        yield "'years' is 0"
        return
    levels = spread_out(values_of(comparison.cube, _NOISE), 2)
    for noise in levels:
        part = PlottedComparison(comparison.cube.sel({_NOISE: noise})) if len(levels) > 1 else comparison
        efforts = part.nearest_today[:_MOST_EFFORTS_BY_YEAR]
        points = [effort.of(part.replicates).sel({PROPOSAL: part.shown}) for effort in efforts]
        suffix = f"-noise_{noise:g}" if len(levels) > 1 else ""
        for effort, point in zip(efforts, points, strict=True):
            name = "-".join(filter(None, ["transients", effort.model, effort.optimised_fleet]))
            yield Drawing(name + suffix, *_by_year(part, effort, point))
        yield Drawing(f"net_present_gain{suffix}", *_payback(part, efforts, points))


def _is_random(point: xr.Dataset) -> bool:
    return setting(point, _NOISE) > 0


def _estimate(values: xr.DataArray) -> tuple[np.ndarray, ...]:
    """The mean and the ends of its interval, which are NaN without replicates."""
    return tuple(each.values for each in mean_estimate(draws(values.compute(), None)))


def _noise_note(point: xr.Dataset, marks: str) -> str:
    if not _is_random(point):
        return ""
    noise = f" Log recruitment has a standard deviation of {setting(point, _NOISE):g}"
    if (count := point.sizes.get(REPLICATE, 1)) == 1:
        return f"{noise}, and this is one draw."
    return f"{noise}: means of {count} replicates, with {marks} for their 95% intervals."


def _by_year(comparison: PlottedComparison, effort: EffortScenario, point: xr.Dataset) -> tuple[Figure, str]:
    biomass, value = point.biomass_by_year.compute(), point.value_by_year.compute()
    series = [(display_name(stock), "biomass (t)", biomass.sel(species=stock)) for stock in comparison.stocks]
    series.append(("all stocks", "catch (t/yr)", point.catch_by_year.sum("species", skipna=False)))
    series += [(display_name(fleet), "value (currency/yr)", value.sel(fleet=fleet)) for fleet in comparison.fleets]
    if len(comparison.fleets) > 1:
        series.append(("all fleets", "value (currency/yr)", value.sum("fleet", skipna=False)))
    start = "today's state" if setting(point, "start") == "today" else "the unfished state"
    note = f"From {start}, with the closures and the new effort in force from year 0.{_noise_note(point, 'bands')}"
    title = "The years after the change"
    if _is_random(point) and comparison.no_closures in comparison.shown and len(comparison.shown) > 1:
        # Proposals share their good and bad years, so differences are far more certain than levels.
        series = [
            (name, f"change in\n{unit}", each - each.sel({PROPOSAL: comparison.no_closures}, drop=True))
            for name, unit, each in series
        ]
        title = "Change against no closures"
        note += " Each replicate is compared with its own run without closures."
    columns = 2 if len(series) <= _MOST_IN_TWO_COLUMNS else 3
    height = max(0.5 + 1.5 * grid_shape(len(series), columns)[0], 0.9 + comparison.list_height)
    figure, caption = comparison.figure(height, f"{title}: {effort}", note)
    years = point.year.values
    panels = add_panels(figure, len(series), columns, sharex=True)
    for panel, (heading, quantity, values) in zip(panels, series, strict=True):
        for colour, mean, low, high in zip(comparison.colours, *_estimate(values), strict=True):
            panel.plot(years, mean, color=colour, linewidth=1.2)
            if _is_random(point):
                draw_band(panel, years, low, high, colour)
        panel.set(title=wrapped_to(heading, 4 / columns), xlim=(0, years[-1]))
        panel.set_ylabel(quantity, fontsize=8)
        _keep_flat_lines_flat(panel)
    for panel in panels[-columns:]:
        panel.set_xlabel("year")
    comparison.add_legend(figure)
    return figure, caption


def _keep_flat_lines_flat(panel: Axes) -> None:
    """An axis that hugged a steady stock would show the solver's rounding as a trend."""
    low, high = panel.get_ylim()
    if high - low < (least := 0.02 * abs(high)):
        panel.set_ylim(low - least, high + least)


def _payback(
    comparison: PlottedComparison, efforts: list[EffortScenario], points: list[xr.Dataset]
) -> tuple[Figure, str]:
    last, rate = (setting(points[0], name) for name in ("years", "discount_rate"))
    has_replicates = _is_random(points[0]) and points[0].sizes.get(REPLICATE, 1) > 1
    median = " (medians of the replicates)" if has_replicates else ""
    note = (
        f"Value of years 0 to {last}, discounted at {100 * rate:g}% a year, less that of carrying on as today. At the "
        f"right, for all fleets together: the year from which yearly value is no longer behind / the same for "
        f"its discounted sum{median}." + _noise_note(points[0], "lines")
    )
    figure, caption, rows = comparison.figure_for_bars(efforts, "Net present gain", note, "currency")
    for point, row in zip(points, rows, strict=True):
        gain = point.net_present_gain
        gains = [*(gain.sel(fleet=fleet) for fleet in comparison.fleets), gain.sum("fleet", skipna=False)]
        failed = point.total_value.isnull().values.reshape(len(comparison.shown), -1).any(axis=1)
        years = np.column_stack([median_year(point.years_to_recover), median_year(point.years_to_break_even)])
        texts = [
            "" if has_failed else " / ".join(f">{last}" if np.isnan(year) else f"{year:g}" for year in pair)
            for pair, has_failed in zip(years, failed, strict=True)
        ]
        for panel, values in zip(row, gains, strict=False):
            mean, low, high = _estimate(values)
            comparison.draw_bars(panel, mean, texts if panel is row[-1] else ())
            panel.hlines(np.arange(mean.size), low, high, INK, linewidth=0.8)
    return figure, caption
