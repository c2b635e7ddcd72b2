"""Designed networks: the frontier of value against protection, and where the reserves lie."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.models.edom.analysis.comparison import NO_MAPS, OPEN_ACCESS, PROPOSAL, design_axes, designs
from fishsweep.models.edom.analysis.design_findings import own_fishing_text
from fishsweep.models.edom.analysis.frontier import BIOMASS, HABITAT, VALUE, design_settings, frontier
from fishsweep.models.edom.figures.charts import OUTLINES, Chart
from fishsweep.models.edom.figures.panels import Subject, label, wrapped
from fishsweep.models.edom.figures.proposals import draw_over_habitat
from fishsweep.plots.axes import spread_out
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.wording import named_values, sentences, share

_NO_DESIGN = "no proposal is a design"
_MOST_EFFORTS, _MOST_NETWORKS = 4, 6
_MARKERS = {True: "o", False: "D"}  # by whether it is designed


def draw_frontier(subject: Subject) -> Drawings:
    if not (designed := designs(subject.cube)):
        yield _NO_DESIGN
        return
    subject = Subject(subject.cube, design_axes(subject.cube))
    efforts = [
        each for each in dict.fromkeys([*subject.range_of_efforts(), *subject.like_today]) if each.model != OPEN_ACCESS
    ]
    tables = {effort: frontier(subject.at(effort)) for effort in efforts[:_MOST_EFFORTS]}
    shown = {effort: table for effort, table in tables.items() if table is not None and len(table) > 1}
    if not shown:
        yield "it needs two or more solved networks, and an effort model other than open access"
        return
    note = sentences(
        "Long run. Circles are designed networks, and a line joins those that no other design beats on both axes. "
        "A dotted line rises from a proposal to the value of the best design that closes as much habitat. "
        "Habitat that is cheap to close may shelter few fish, so read both panels.",
        own_fishing_text(subject.cube),
    )
    height = max(0.9 + 2.1 * len(shown), 1.1 + subject.list_height)
    figure, caption = subject.figure(height, "The most value for each level of protection", note)
    rows = figure.subplots(len(shown), 2, sharex="col", sharey="row", squeeze=False)
    for (effort, table), (by_habitat, by_biomass) in zip(shown.items(), rows, strict=True):
        table = table[table[PROPOSAL].isin(subject.shown)]
        _scatter(subject, by_habitat, table, HABITAT)
        _scatter(subject, by_biomass, table, BIOMASS)
        own = table[table.value_left > 0]
        by_habitat.vlines(own[HABITAT], own[VALUE], own[VALUE] + own.value_left, "0.4", ":", linewidth=0.9)
        by_habitat.set(title=wrapped(str(effort), 2.6), ylabel="value (currency/yr)")
    rows[-1, 0].set_xlabel("habitat closed to all fleets")
    rows[-1, 0].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    rows[-1, 1].set_xlabel("biomass of all stocks (t)")
    rows[-1, 1].xaxis.set_major_locator(MaxNLocator(4))
    marks = [
        Line2D([], [], color=subject.colour(name), marker=_MARKERS[name in designed], linestyle="")
        for name in subject.shown
    ]
    figure.legend(marks, [wrapped(label(name), 1.5) for name in subject.shown], loc="outside right center")
    yield Drawing("frontier", figure, caption)


def _scatter(subject: Subject, panel: Axes, table: pd.DataFrame, protection: str) -> None:
    ordered = table[table.designed].sort_values([protection, VALUE], ascending=False)
    unbeaten = ordered[ordered[VALUE] >= ordered[VALUE].cummax()]
    panel.plot(unbeaten[protection], unbeaten[VALUE], color="0.6", linewidth=0.9, zorder=1)
    for designed, rows in table.groupby("designed"):
        colours = [subject.colour(name) for name in rows[PROPOSAL]]
        marker = _MARKERS[bool(designed)]
        panel.scatter(
            rows[protection], rows[VALUE], 26, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2
        )
    panel.margins(0.07)


def draw_networks(subject: Subject) -> Drawings:
    if not (designed := designs(subject.cube)) or not subject.has_maps:
        yield NO_MAPS if designed else _NO_DESIGN
        return
    axes = design_axes(subject.cube)
    subject = Subject(subject.cube, axes)
    data, chart = subject.at(subject.usual), Chart(subject)
    if (table := frontier(data)) is None or not (table := table[table.designed]).size:
        yield "the points to show are too many, or have all failed"
        return
    maps, sizes = [], data[VALUE].sizes
    for index in spread_out(table.index.tolist(), _MOST_NETWORKS):
        row, place = table.loc[index], dict(zip(sizes, np.unravel_index(index, tuple(sizes.values())), strict=True))
        settings = named_values(design_settings(row, axes)).replace("_", " ")
        title = f"{label(row[PROPOSAL])} ({share(row[HABITAT])})\n{settings}"
        maps.append((title, chart.habitat, chart.cut(data.closed_map.isel(place)) == 1))
    note = sentences(
        f"Fishing: {subject.usual}.",
        own_fishing_text(subject.cube),
        "In brackets: the share of habitat closed.",
        OUTLINES,
    )
    if len(maps) < len(table):
        note += f" It shows {len(maps)} of {len(table):,} networks."
    figure, caption = subject.figure(chart.size(len(maps)), "The designed networks", note)
    draw_over_habitat(figure, chart, maps)
    yield Drawing("networks", figure, caption)
