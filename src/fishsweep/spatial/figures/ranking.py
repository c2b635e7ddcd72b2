"""How often each proposal comes first, and its regret, by each criterion."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fishsweep.plots.colours import FAINT, INK, NOTHING, axis_colours
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import new_figure
from fishsweep.spatial.analysis.comparison import PROPOSAL, baseline
from fishsweep.spatial.analysis.ranking import CRITERION, EVERY_MODEL, UNDER, rank, ranking_warnings, scenarios_sentence
from fishsweep.spatial.figures.layout import display_name, wrapped_to

_MOST_PROPOSALS, _MOST_CRITERIA = 10, 8
_TITLE = "Which proposal comes first, and what choosing another costs"
_READING = (
    "Each row ranks by one criterion. Left: the share of scenarios in which each proposal is best, with ties shared. "
    "Right: regret over all scenarios, or how far a proposal falls short of the best one there; the bar is its mean "
    "and the tick its worst. A safe choice has short lines in every row that you care about. The worst-off stock is "
    "the one furthest below its unfished biomass."
)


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
    by_name = axis_colours(cube, PROPOSAL) | {baseline(cube): NOTHING}
    colours = [by_name[name] for name in ranking[PROPOSAL].values.tolist()]
    note = " ".join([_READING, *_remarks(cube, whole, ranking)])
    lines = 2 if any("\n" in name for name in _names(ranking)) else 1
    row_height = 0.5 + 0.14 * max(lines * len(colours), ranking.sizes[UNDER])
    figure = new_figure(0.5 + row_height * ranking.sizes[CRITERION], _TITLE, note)
    rows = figure.subplots(ranking.sizes[CRITERION], 2, squeeze=False)
    for index, (left, right) in enumerate(rows):
        _draw_shares(left, ranking.isel({CRITERION: index}), colours)
        _draw_regret(right, ranking.isel({CRITERION: index, UNDER: 0}), colours)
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


def _draw_regret(panel: Axes, ranking: xr.Dataset, colours: list[Any]) -> None:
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
        units = "% of today's" if units.startswith("currency") else "% of the best"
    panel.locator_params(axis="x", nbins=5)
    panel.set_title(f"regret ({units})", fontsize=8, color="0.35")
