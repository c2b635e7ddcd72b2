"""How the totals, and the pattern of biomass, respond to the effort multiplier and to each further axis."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fishsweep.analysis.settings import grid_axes
from fishsweep.models.edom.analysis.claim_patterns import moved_share
from fishsweep.models.edom.analysis.comparison import FREE_FLEET, MODEL, MULTIPLIER, PROPOSAL
from fishsweep.models.edom.figures.panels import Subject, from_zero, label, wrapped
from fishsweep.plots.axes import spread_out, with_units
from fishsweep.plots.drawing import Drawing, Drawings

_TRANSIENT = ("years", "start", "discount_rate", "recruitment_noise")
_MOST_AXES, _MOST_VALUES, _MOST_MARKERS = 6, 60, 15


def draw(subject: Subject) -> Drawings:
    cube, effort = subject.cube, subject.usual
    unused = (PROPOSAL, MODEL, FREE_FLEET, "maps", *_TRANSIENT, *[MULTIPLIER] * (effort.multiplier is None))
    axes = [axis for axis in grid_axes(cube) if cube.sizes[axis] > 1 and axis not in unused]
    if not axes:
        yield "the grid varies neither the effort multiplier nor the map, stocks or fleets"
    for first in range(0, len(axes), _MOST_AXES):
        yield _draw_axes(subject, axes[first : first + _MOST_AXES])


def _draw_axes(subject: Subject, axes: list[str]) -> Drawing:
    note = f"Long run; {subject.usual}, unless the row varies that. Each row varies one setting."
    on_same_cells = [axis for axis in axes if subject.has_maps and not axis.startswith(("cell_", "region"))]
    if on_same_cells:
        note += (
            " The shift is the share of a stock's biomass that lies in other cells than at the row's first value, for "
            "the stock that shifts most."
        )
    if set(axes) != {MULTIPLIER}:
        note += " A catchability or cost that is not given is calibrated anew for each setting."
    height = max(0.7 + 1.4 * len(axes) + 0.4, 1.1 + subject.list_height)
    about = Subject(subject.cube, axes) if len(axes) == 1 else subject  # a lone axis is held in no other row
    figure, caption = about.figure(height, "How much the settings matter", note)
    rows = figure.subplots(len(axes), 2 + bool(on_same_cells), squeeze=False)
    for axis, row in zip(axes, rows, strict=True):
        data = subject.usual.of(Subject(subject.cube, [axis]).data, keep=axis).sel({PROPOSAL: subject.shown})
        data = data.isel({axis: spread_out(list(range(data.sizes[axis])), _MOST_VALUES)})
        _draw_lines(subject, row[0], data.total_biomass, axis)
        _draw_lines(subject, row[1], data.total_value, axis)
        if axis in on_same_cells:
            shifts = moved_share(data.biomass_map, data.biomass_map.isel({axis: 0}, drop=True)).compute()
            _draw_lines(subject, row[2], shifts.fillna(-1).max("species").where(lambda shift: shift >= 0), axis)
            row[2].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            row[2].set_ylim(0, max(row[2].get_ylim()[1], 0.2))
        elif on_same_cells:
            row[2].set_axis_off()
    for panel, title in zip(rows[0], ("biomass (t)", "value (currency/yr)", "shift in the pattern"), strict=False):
        panel.set_title(title)
    subject.add_key(figure)
    return Drawing("sensitivity", figure, caption)


def _draw_lines(subject: Subject, panel: Axes, values: xr.DataArray, axis: str) -> None:
    x = values[axis].values
    if labelled := isinstance(x[0], str):
        panel.set_xticks(range(x.size), [wrapped(label(each), 1.2) for each in x], rotation=30, ha="right")
        panel.set_xlim(-0.5, x.size - 0.5)
    style: dict[str, Any] = {
        "marker": "o" if labelled or x.size <= _MOST_MARKERS else "",
        "linestyle": "" if labelled else "-",
    }
    for name, y in zip(subject.shown, values.transpose(PROPOSAL, axis).values, strict=True):
        panel.plot(np.arange(x.size) if labelled else x, y, color=subject.colour(name), markersize=2.5, **style)
    from_zero(panel)
    panel.set_xlabel(wrapped(with_units(values[axis], axis.removeprefix("stocks.").replace(".", " ")), 1.7), fontsize=8)
