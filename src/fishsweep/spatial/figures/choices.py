"""Figures for choosing a network: how the proposals rank, and how they stand beside designed networks."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.scenarios import position_in
from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import FAINT, INK, NOTHING, axis_colours
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import new_figure
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.comparison import design_axes, designed_proposals, status_quo
from fishsweep.spatial.analysis.frontier import (
    BIOMASS,
    HABITAT,
    VALUE,
    design_fishing_warning,
    design_settings,
    frontier,
)
from fishsweep.spatial.analysis.ranking import (
    CRITERION,
    EVERY_MODEL,
    UNDER,
    rank,
    ranking_warnings,
    scenarios_sentence,
    usual_value,
)
from fishsweep.spatial.figures.basemap import BaseMap
from fishsweep.spatial.figures.layout import PlottedComparison, display_name, wrapped_to
from fishsweep.wording import named_values, sentences, share

_MOST_PROPOSALS, _MOST_CRITERIA = 10, 8
_TITLE = "Which proposal comes first, and what choosing another costs"
_READING = (
    "Each row ranks by one criterion. Left: the share of scenarios in which each proposal is best, with ties shared. "
    "Right: regret over all scenarios, or how far a proposal falls short of the best one there; the bar is its mean "
    "and the tick its worst. A safe choice has short lines in every row that you care about. The worst-off stock is "
    "the one furthest below its unfished biomass."
)
_MOST_EFFORTS, _MOST_NETWORKS = 4, 6
_MARKERS = {True: "o", False: "D"}  # by whether it is designed


def draw_ranking(cube: xr.Dataset) -> Drawing | str:
    """A row for each criterion, with shares of first places on the left and regret on the right."""
    if cube.sizes.get(PROPOSAL, 1) < 2:
        return "it needs two or more proposals"
    whole = rank(cube)
    ranking = whole.isel({CRITERION: np.flatnonzero(whole.scenarios_ranked[:, 0])[:_MOST_CRITERIA]})
    if not ranking.sizes[CRITERION]:
        return "no scenario has a result for every proposal"
    often = ranking.first_share.sel({UNDER: EVERY_MODEL}).sum(CRITERION).values
    ranking = ranking.isel({PROPOSAL: np.sort(np.argsort(-often, kind="stable")[:_MOST_PROPOSALS])})
    by_name = axis_colours(cube, PROPOSAL) | {status_quo(cube): NOTHING}
    colours = [by_name[name] for name in ranking[PROPOSAL].values.tolist()]
    note = " ".join([_READING, *_remarks(cube, whole, ranking)])
    lines = 2 if any("\n" in name for name in _names(ranking)) else 1
    row_height = 0.5 + 0.14 * max(lines * len(colours), ranking.sizes[UNDER])
    figure = new_figure(0.5 + row_height * ranking.sizes[CRITERION], _TITLE, note)
    rows = figure.subplots(ranking.sizes[CRITERION], 2, squeeze=False)
    for index, (left, right) in enumerate(rows):
        _draw_shares(left, ranking.isel({CRITERION: index}), colours)
        _draw_regret(right, ranking.isel({CRITERION: index, UNDER: 0}), colours, usual_value(cube))
        for panel in (left, right):
            panel.spines["left"].set_visible(False)
            panel.tick_params(axis="y", length=0)
    rows[-1, 0].set_xlabel("share of scenarios in which it comes first")
    rows[-1, 1].set_xlabel("regret: mean, and worst")
    return Drawing("ranking", figure, f"{_TITLE}. {note}")


def _remarks(cube: xr.Dataset, whole: xr.Dataset, shown: xr.Dataset) -> list[str]:
    count = int(shown.scenarios_ranked[0, 0])
    several = f"There are {count:,} scenarios. {scenarios_sentence(cube)}"
    remarks = [several if count > 1 else "There is one long-run scenario."]
    for dim, word in ((PROPOSAL, "proposals, those most often first"), (CRITERION, "criteria")):
        if shown.sizes[dim] < whole.sizes[dim]:
            remarks.append(f"It shows {shown.sizes[dim]} of {whole.sizes[dim]} {word}; tables/ranking.csv has all.")
    return [*remarks, *ranking_warnings(cube)]


def _names(ranking: xr.Dataset) -> list[str]:
    return [wrapped_to(display_name(name), 1.8, lines=2) for name in ranking[PROPOSAL].values.tolist()]


def _draw_shares(panel: Axes, ranking: xr.Dataset, colours: list[Any]) -> None:
    rows, shares = np.arange(ranking.sizes[UNDER]), ranking.first_share.fillna(0).values
    for widths, starts, colour in zip(shares.T, (shares.cumsum(axis=1) - shares).T, colours, strict=True):
        bars = panel.barh(rows, widths, 0.84, starts, color=colour, edgecolor="white", linewidth=0.5)
        texts = [f"{width:.0%}" if width > 0.1 else "" for width in widths]
        ink = "white" if np.dot(colour, (0.3, 0.59, 0.11)) < 0.55 else INK
        panel.bar_label(bars, texts, label_type="center", fontsize=7, color=ink)
    names = ["all scenarios", *map(display_name, ranking[UNDER].values[1:].tolist())]
    panel.set_yticks(rows, names)
    panel.set(xlim=(0, 1), ylim=(max(rows.size, 2) - 0.5, -0.5), facecolor="none")
    panel.set_title(wrapped_to(display_name(ranking[CRITERION].item()), 2.4), fontweight="bold")
    panel.xaxis.set_major_formatter(PercentFormatter(1))


def _draw_regret(panel: Axes, ranking: xr.Dataset, colours: list[Any], usual: str) -> None:
    """In the criterion's own units, if there is nothing for it to be a share of."""
    is_relative = bool(ranking.worst_relative_regret.notnull().all())
    regret = "relative_regret" if is_relative else "regret"
    mean, worst = ranking[f"mean_{regret}"].values, ranking[f"worst_{regret}"].values
    rows = np.arange(mean.size)
    panel.hlines(rows, 0, worst, FAINT, linewidth=1.2, zorder=1)
    panel.barh(rows, mean, 0.72, color=colours, linewidth=0, zorder=2)
    panel.scatter(worst, rows, 45, colours, marker="|", linewidths=2, zorder=3, clip_on=False)
    panel.set_yticks(rows, _names(ranking))
    panel.set(xlim=(0, 1.04 * worst.max() or 1), ylim=(rows.size - 0.5, -0.5))
    units = ranking.criterion_units.item()
    if is_relative:
        panel.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
        units = f"% of {usual}" if units.startswith("currency") else "% of the best"
    panel.locator_params(axis="x", nbins=5)
    panel.set_title(f"regret ({units})", fontsize=8, color="0.35")


def draw_frontier(comparison: PlottedComparison) -> Drawing | str:
    """Value against habitat closed and against biomass, for designed and drawn networks."""
    designed = designed_proposals(comparison.cube)
    comparison = PlottedComparison(comparison.cube, design_axes(comparison.cube))
    candidates = dict.fromkeys([*comparison.range_of_efforts(), *comparison.nearest_today])
    efforts = [each for each in candidates if each.has_value]
    tables = {effort: frontier(comparison.at(effort)) for effort in efforts[:_MOST_EFFORTS]}
    shown = {effort: table for effort, table in tables.items() if table is not None and len(table) > 1}
    if not shown:
        return "it needs two or more solved networks, and an effort model other than open access"
    note = sentences(
        "Long run. Circles are designed networks, and a line joins those that no other design beats on both axes. "
        "A dotted line rises from a proposal to the value of the best design that closes as much habitat. "
        "Habitat that is cheap to close may shelter few fish, so read both panels.",
        design_fishing_warning(comparison.cube),
    )
    height = max(0.9 + 2.1 * len(shown), 1.1 + comparison.list_height)
    figure, caption = comparison.figure(height, "The most value for each level of protection", note)
    rows = figure.subplots(len(shown), 2, sharex="col", sharey="row", squeeze=False)
    for (effort, table), (by_habitat, by_biomass) in zip(shown.items(), rows, strict=True):
        table = table[table[PROPOSAL].isin(comparison.shown)]
        _scatter(comparison, by_habitat, table, HABITAT)
        _scatter(comparison, by_biomass, table, BIOMASS)
        own = table[table.value_left > 0]
        by_habitat.vlines(own[HABITAT], own[VALUE], own[VALUE] + own.value_left, "0.4", ":", linewidth=0.9)
        by_habitat.set(title=wrapped_to(str(effort), 2.6), ylabel="value (currency/yr)")
    rows[-1, 0].set_xlabel("habitat closed to all fleets")
    rows[-1, 0].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    rows[-1, 1].set_xlabel("biomass of all stocks (t)")
    rows[-1, 1].xaxis.set_major_locator(MaxNLocator(4))
    marks = [
        Line2D([], [], color=comparison.colour(name), marker=_MARKERS[name in designed], linestyle="")
        for name in comparison.shown
    ]
    figure.legend(marks, [wrapped_to(display_name(name), 1.5) for name in comparison.shown], loc="outside right center")
    return Drawing("frontier", figure, caption)


def _scatter(comparison: PlottedComparison, panel: Axes, table: pd.DataFrame, protection: str) -> None:
    ordered = table[table.designed].sort_values([protection, VALUE], ascending=False)
    undominated = ordered[ordered[VALUE] >= ordered[VALUE].cummax()]
    panel.plot(undominated[protection], undominated[VALUE], color="0.6", linewidth=0.9, zorder=1)
    for designed, rows in table.groupby("designed"):
        colours = [comparison.colour(name) for name in rows[PROPOSAL]]
        x, y, marker = rows[protection], rows[VALUE], _MARKERS[bool(designed)]
        panel.scatter(x, y, 26, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2)
    panel.margins(0.07)


def draw_networks(comparison: PlottedComparison) -> Drawing | str:
    """Maps of some of the designed networks, under the fishing nearest to today's."""
    axes = design_axes(comparison.cube)
    comparison = PlottedComparison(comparison.cube, axes)
    data, basemap = comparison.at(comparison.usual_effort), BaseMap(comparison)
    if (table := frontier(data)) is None or not (table := table[table.designed]).size:
        return "the points to show are too many, or have all failed"
    closures = []
    for index in spread_out(table.index.tolist(), _MOST_NETWORKS):
        row, closed = table.loc[index], data.closed_map.isel(position_in(data[VALUE], index))
        settings = named_values(design_settings(row, axes)).replace("_", " ")
        heading = f"{display_name(row[PROPOSAL])} ({share(row[HABITAT])})\n{settings}"
        closures.append((heading, np.nan_to_num(basemap.cropped(closed))))
    note = sentences(
        f"Fishing: {comparison.usual_effort}.",
        design_fishing_warning(comparison.cube),
        f"In brackets: the share of habitat closed. {basemap.closures_note}",
        f"It shows {len(closures)} of {len(table):,} networks." if len(closures) < len(table) else "",
    )
    return Drawing("networks", *basemap.draw_closures("The designed networks", note, closures))
