"""The years after a change, and when it pays."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.outputs import draws
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting, values_of
from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.plots.panels import draw_band
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.changes import NO_CHANGE, median_year
from fishsweep.spatial.analysis.comparison import (
    EffortScenario,
    today_in_words,
)
from fishsweep.spatial.analysis.findings import age_caveat, carrying_on_in_words
from fishsweep.spatial.figures.layout import (
    PlottedComparison,
    add_panels,
    display_name,
    grid_shape,
    wrapped_to,
)
from fishsweep.wording import sentences

_NOISE = "recruitment_noise"
_MOST_IN_TWO_COLUMNS = 10
_MOST_EFFORTS_BY_YEAR = 3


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
            yield Drawing(name + suffix, *_by_year(part, effort, point, _stock_and_fleet_series))
            if part.ports and effort == efforts[0]:
                yield Drawing(f"{name}-ports{suffix}", *_by_year(part, effort, point, _port_series))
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


_Series = list[tuple[str, str, xr.DataArray]]  # each panel's heading, its quantity, and its values by year


def _stock_and_fleet_series(comparison: PlottedComparison, point: xr.Dataset, suffix: str) -> _Series:
    """`suffix` ends the names of the outputs."""
    biomass, catch, value = (point[f"{name}_by_year{suffix}"].compute() for name in ("biomass", "catch", "value"))
    series = [(display_name(stock), "biomass (t)", biomass.sel(species=stock)) for stock in comparison.stocks]
    series.append(("all stocks", "catch (t/yr)", catch.sum("species", skipna=False)))
    series += [(display_name(fleet), "value (currency/yr)", value.sel(fleet=fleet)) for fleet in comparison.fleets]
    if len(comparison.fleets) > 1:
        series.append(("all fleets", "value (currency/yr)", value.sum("fleet", skipna=False)))
    return series


def _port_series(comparison: PlottedComparison, point: xr.Dataset, suffix: str) -> _Series:
    value = point[f"value_by_port_by_year{suffix}"].compute()
    return [(display_name(port), "value (currency/yr)", value.sel(port=port)) for port in comparison.ports]


def _by_year(
    comparison: PlottedComparison,
    effort: EffortScenario,
    point: xr.Dataset,
    series_of: Callable[[PlottedComparison, xr.Dataset, str], _Series],
) -> tuple[Figure, str]:
    series, none = series_of(comparison, point, ""), comparison.no_closures
    start = "today's state" if setting(point, "start") == "today" else "the unfished state"
    note = f"From {start}, with the proposal and the new effort in force from year 0.{_noise_note(point, 'bands')}"
    title, compared = "The years after the change", []
    if "value_by_year_carrying_on" in point:
        # A change to today's rules is often small beside what the stocks will do anyway.
        compared = [each for _, _, each in series_of(comparison, point, "_carrying_on")]
        title = f"Change against {today_in_words(point)}"
        note = sentences(note, age_caveat(comparison.at(effort)))
    elif _is_random(point) and none in comparison.shown and len(comparison.shown) > 1:
        # Proposals share their good and bad years, so differences are far more certain than levels.
        compared = [each.sel({PROPOSAL: none}, drop=True) for _, _, each in series]
        title = "Change against no closures"
        note += " Each replicate is compared with its own run without closures."
    if compared:
        series = [
            (name, f"change in\n{unit}", (each - other).where(abs(each - other) > NO_CHANGE * abs(other), 0 * each))
            for (name, unit, each), other in zip(series, compared, strict=True)
        ]
    if series_of is _port_series:
        title, note = f"{title}, by port", sentences(note, comparison.ports_note)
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
        f"Value of years 0 to {last}, discounted at {100 * rate:g}% a year, less that of "
        f"{carrying_on_in_words(points[0])}. At the right, for all fleets together: the year from which yearly value "
        "is no longer behind / the same for "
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
