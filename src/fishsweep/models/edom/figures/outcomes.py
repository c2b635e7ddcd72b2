"""Value by proposal and fleet, one fleet's best response, and densities inside and outside reserves."""

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.models.edom.analysis.changes import changes
from fishsweep.models.edom.analysis.comparison import FIXED, OPEN_ACCESS, OPTIMISED, PROPOSAL
from fishsweep.models.edom.figures.bars import draw_bars, fleet_headings, head_row, name_columns
from fishsweep.models.edom.figures.panels import Subject, add_panels, grid_shape, wrapped
from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.wording import signed_percent

_MOST_LEVELS = 3


def draw_value(subject: Subject) -> Drawings:
    efforts = [each for each in subject.range_of_efforts() if each.model != OPEN_ACCESS]
    if not efforts:
        yield "under open access no fleet makes a profit"
        return
    efforts = list(dict.fromkeys([*subject.under(FIXED)[:1], *efforts]))
    headings = fleet_headings(subject)
    note = "Revenue less cost, in the long run. The dashed line is today's value."
    if subject.baseline is not None:
        note += " Percentages compare with no closures under the same effort, where that makes a profit."
    note += subject.optimum_note(efforts)
    figure, caption = subject.figure(
        0.9 + len(efforts) * (subject.list_height + 0.3) + 0.2, "Value to each fleet", note
    )
    rows = figure.subplots(len(efforts), len(headings), sharex="col", sharey=True, squeeze=False)
    for effort, row in zip(efforts, rows, strict=True):
        data = subject.at(effort)
        data = data.assign(changes(data)).sel({PROPOSAL: subject.shown})
        values = np.column_stack([data.value, data.total_value])
        today = np.column_stack([data.value_today, data.value_today.sum("fleet", skipna=False)])
        for number, panel in enumerate(row):
            texts = []
            if subject.baseline is not None:
                effects = np.column_stack([data.value_vs_no_closures, data.total_value_vs_no_closures])[:, number]
                pairs = zip(subject.shown, effects, strict=True)
                texts = [
                    "" if name == subject.baseline or np.isnan(each) else signed_percent(each) for name, each in pairs
                ]
            draw_bars(subject, panel, values[:, number], texts)
            panel.axvline(np.fmax.reduce(today[:, number]), color=INK, linewidth=0.8, linestyle="--")
        head_row(row, effort)
    name_columns(rows[-1], headings, "currency/yr")
    yield Drawing("value", figure, caption)


def draw_one_fleet(subject: Subject) -> Drawings:
    """The paper's Fig. 6."""
    nearest = [effort for effort in subject.like_today if effort.free_fleet]
    if not nearest or len(subject.shown) < 2:
        yield "it needs two or more proposals, and optimised effort with an 'optimised_fleet'"
        return
    efforts = [
        effort
        for usual in nearest
        for effort in spread_out(
            [each for each in subject.efforts if each.free_fleet == usual.free_fleet], _MOST_LEVELS, usual
        )
    ]
    note = "Long run. The other fleets keep today's map of effort times the multiplier, less what is closed to them."
    if subject.baseline is not None:
        note += " Above the dashed line, the fleet does better than without closures."
    height = max(0.5 + 2.1 * grid_shape(len(efforts), _MOST_LEVELS)[0], 0.9 + subject.list_height)
    figure, caption = subject.figure(height, "Value to one fleet that adapts, while the others do not", note)
    shares = [subject.closed[name] for name in subject.shown]
    for panel, effort in zip(add_panels(figure, len(efforts), _MOST_LEVELS), efforts, strict=True):
        values = subject.at(effort).value.sel(fleet=effort.free_fleet)
        colours = [subject.colour(name) for name in subject.shown]
        panel.scatter(shares, values.sel({PROPOSAL: subject.shown}), 32, colours, zorder=2, clip_on=False)
        if subject.baseline is not None:
            panel.axhline(values.sel({PROPOSAL: subject.baseline}).item(), color="0.4", linewidth=0.8, linestyle="--")
        panel.set(title=wrapped(str(effort), 4.6 / min(len(efforts), _MOST_LEVELS)), xlabel="habitat closed")
        panel.margins(0.08)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("its value (currency/yr)")
    subject.add_key(figure, marker="o", linestyle="")
    yield Drawing("one_fleet_optimised", figure, caption)


def draw_density_ratios(subject: Subject) -> Drawings:
    """The paper's Fig. 5."""
    efforts = list(dict.fromkeys([subject.usual, *subject.under(OPTIMISED)]))
    points = [subject.at(effort).sel({PROPOSAL: subject.shown}) for effort in efforts]
    if all(point.density_ratio_before.isnull().all() for point in points):
        yield "no proposal closes part of the sea to every fleet"
        return
    note = (
        "All stocks, per km² of sea. A ratio above 1 today comes from where the reserves are put: a survey would find "
        "it before any recovery. A proposal without reserves has no ratio."
    )
    figure, caption = subject.figure(1.2 + 1.3 * subject.list_height, "Biomass inside and outside reserves", note)
    colours = [subject.colour(name) for name in subject.shown]
    panels = add_panels(figure, len(efforts), 2, sharex=True, sharey=True)
    for panel, effort, point in zip(panels, efforts, points, strict=True):
        rows, before, after = subject.list_down(panel), point.density_ratio_before, point.density_ratio_after
        panel.axvline(1, color="0.6", linewidth=0.6, zorder=0)
        panel.hlines(rows, before, after, colours, linewidth=1.2, zorder=1)
        panel.scatter(before, rows, 30, "white", edgecolors=colours, linewidths=1.2, zorder=2)
        panel.scatter(after, rows, 30, colours, zorder=3)
        panel.set(title=wrapped(str(effort), 2.2), xlabel="density inside over outside")
    panels[0].set_xlim(left=0)
    handles = [Line2D([], [], color=INK, marker="o", linestyle="", markerfacecolor=fill) for fill in ("white", INK)]
    figure.legend(handles, ["today", "long run"], loc="outside right center")
    yield Drawing("density_ratios", figure, caption)
