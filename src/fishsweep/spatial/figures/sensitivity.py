"""How the totals, and the pattern of biomass, respond to the effort multiplier and to each further axis."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fishsweep.analysis.settings import swept_axes
from fishsweep.plots.axes import with_units
from fishsweep.plots.drawing import Drawing, Drawings, thinned
from fishsweep.spatial.analysis.comparison import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, PROPOSAL, moved_share
from fishsweep.spatial.figures.layout import PlottedComparison, display_name, start_y_at_zero, wrapped_to

_TRANSIENT = ("years", "start", "discount_rate", "recruitment_noise")
_MOST_AXES, _MOST_VALUES, _MOST_MARKERS = 6, 60, 15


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
