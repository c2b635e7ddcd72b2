"""Designed networks: the frontier of value against protection, and where the reserves lie."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.plots.axes import spread_out
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.spatial.analysis.comparison import NO_MAPS, OPEN_ACCESS, PROPOSAL, design_axes, designed_proposals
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
from fishsweep.spatial.figures.maps import draw_over_habitat
from fishsweep.wording import named_values, sentences, share

_NO_DESIGN = "no proposal is a design"
_MOST_EFFORTS, _MOST_NETWORKS = 4, 6
_MARKERS = {True: "o", False: "D"}  # by whether it is designed


def draw_frontier(comparison: PlottedComparison) -> Drawings:
    """Value against habitat closed and against biomass, for designed and drawn networks."""
    if not (designed := designed_proposals(comparison.cube)):
        yield _NO_DESIGN
        return
    comparison = PlottedComparison(comparison.cube, design_axes(comparison.cube))
    efforts = [
        each
        for each in dict.fromkeys([*comparison.range_of_efforts(), *comparison.nearest_today])
        if each.model != OPEN_ACCESS
    ]
    tables = {effort: frontier(comparison.at(effort)) for effort in efforts[:_MOST_EFFORTS]}
    shown = {effort: table for effort, table in tables.items() if table is not None and len(table) > 1}
    if not shown:
        yield "it needs two or more solved networks, and an effort model other than open access"
        return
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
    yield Drawing("frontier", figure, caption)


def _scatter(comparison: PlottedComparison, panel: Axes, table: pd.DataFrame, protection: str) -> None:
    ordered = table[table.designed].sort_values([protection, VALUE], ascending=False)
    undominated = ordered[ordered[VALUE] >= ordered[VALUE].cummax()]
    panel.plot(undominated[protection], undominated[VALUE], color="0.6", linewidth=0.9, zorder=1)
    for designed, rows in table.groupby("designed"):
        colours = [comparison.colour(name) for name in rows[PROPOSAL]]
        marker = _MARKERS[bool(designed)]
        panel.scatter(
            rows[protection], rows[VALUE], 26, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2
        )
    panel.margins(0.07)


def draw_networks(comparison: PlottedComparison) -> Drawings:
    """Maps of some of the designed networks, under the fishing nearest to today's."""
    if not (designed := designed_proposals(comparison.cube)) or not comparison.has_maps:
        yield NO_MAPS if designed else _NO_DESIGN
        return
    axes = design_axes(comparison.cube)
    comparison = PlottedComparison(comparison.cube, axes)
    data, basemap = comparison.at(comparison.usual_effort), BaseMap(comparison)
    if (table := frontier(data)) is None or not (table := table[table.designed]).size:
        yield "the points to show are too many, or have all failed"
        return
    maps, sizes = [], data[VALUE].sizes
    for index in spread_out(table.index.tolist(), _MOST_NETWORKS):
        row, place = table.loc[index], dict(zip(sizes, np.unravel_index(index, tuple(sizes.values())), strict=True))
        settings = named_values(design_settings(row, axes)).replace("_", " ")
        title = f"{display_name(row[PROPOSAL])} ({share(row[HABITAT])})\n{settings}"
        maps.append((title, basemap.habitat, basemap.cropped(data.closed_map.isel(place)) == 1))
    note = sentences(
        f"Fishing: {comparison.usual_effort}.",
        design_fishing_warning(comparison.cube),
        "In brackets: the share of habitat closed.",
        OUTLINES_NOTE,
    )
    if len(maps) < len(table):
        note += f" It shows {len(maps)} of {len(table):,} networks."
    figure, caption = comparison.figure(basemap.figure_size(len(maps)), "The designed networks", note)
    draw_over_habitat(figure, basemap, maps)
    yield Drawing("networks", figure, caption)
