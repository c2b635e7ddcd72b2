"""Designed networks: the frontier of value against protection, and where the reserves lie."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.scenarios import position_in
from fishsweep.plots.axes import spread_out
from fishsweep.plots.drawing import Drawing
from fishsweep.spatial.analysis.comparison import OPEN_ACCESS, PROPOSAL, design_axes, designed_proposals
from fishsweep.spatial.analysis.frontier import (
    BIOMASS,
    HABITAT,
    VALUE,
    design_fishing_warning,
    design_settings,
    frontier,
)
from fishsweep.spatial.figures.basemap import OUTLINES_NOTE, BaseMap
from fishsweep.spatial.figures.layout import PlottedComparison, display_name, wrapped_to
from fishsweep.wording import named_values, sentences, share

_MOST_EFFORTS, _MOST_NETWORKS = 4, 6
_MARKERS = {True: "o", False: "D"}  # by whether it is designed


def draw_frontier(comparison: PlottedComparison) -> Drawing | str:
    """Value against habitat closed and against biomass, for designed and drawn networks."""
    designed = designed_proposals(comparison.cube)
    comparison = PlottedComparison(comparison.cube, design_axes(comparison.cube))
    candidates = dict.fromkeys([*comparison.range_of_efforts(), *comparison.nearest_today])
    efforts = [each for each in candidates if each.model != OPEN_ACCESS]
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
        closures.append((heading, basemap.cropped(closed) == 1))
    note = sentences(
        f"Fishing: {comparison.usual_effort}.",
        design_fishing_warning(comparison.cube),
        f"In brackets: the share of habitat closed. {OUTLINES_NOTE}",
        f"It shows {len(closures)} of {len(table):,} networks." if len(closures) < len(table) else "",
    )
    return Drawing("networks", *basemap.draw_closures("The designed networks", note, closures))
