"""Optimised boundaries beside equal ones."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.models.scale.analysis.coasts import BOUNDARIES, SCALE
from fishsweep.models.scale.analysis.unequal_units import compares_boundaries
from fishsweep.models.scale.figures.panels import (
    STRATEGY_STYLES,
    all_coasts_note,
    by_strategy,
    draw_habitat,
    draw_plan,
    example_coast,
    label_scale_axis,
    subject,
)
from fishsweep.plots.axes import make_logarithmic
from fishsweep.plots.colours import FAINT, INK
from fishsweep.plots.drawing import Drawn, View
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure

_EXAMPLE_UNITS = 8


def draw(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """The figure unequal_units, from the cube, a view of it, and that view's part of the summary."""
    if not compares_boundaries(cube):
        return "the grid does not have both equal and optimised boundaries"
    if data.boundary_gain_mean.isnull().all():
        return "equal units make no profit"
    note = all_coasts_note(cube, data, view)
    figure = new_figure(5.2, f"Unequal management units: {subject(data)}", note)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[3, 2])
    gain, match, coast = panels.values()
    ends = [1, float(data.equal_units.max())]
    match.plot(ends, ends, color=FAINT, zorder=0)
    gain.axhline(0, color=FAINT, zorder=0)
    for strategy, line in by_strategy(data):
        percent = 100 * line[[f"boundary_gain_{end}" for end in ("mean", "low", "high")]]
        draw_estimate(gain, line.equal_units, percent, "boundary_gain", **STRATEGY_STYLES[strategy])
        named = line.rename(matching_units="matching_units_mean")
        draw_estimate(match, line.equal_units, named, "matching_units", **STRATEGY_STYLES[strategy])
    for panel in (gain, match):
        label_scale_axis(panel, data, logarithmic=True)
    make_logarithmic(match.yaxis)
    match.set_yticks(match.get_xticks())
    match.minorticks_off()
    match.set(xlabel="equal units, N", ylabel="unequal units to match")
    match.legend(loc="upper left", borderaxespad=0.2)
    match.set_ylim(top=ends[1] * 2)  # room for the legend
    gain.set_ylabel("gain over equal units (%)")
    _draw_example(coast, view.of(cube), data)
    letter_panels(panels.values())
    caption = (
        "(a) What N units gain when their boundaries are optimised. (b) The fewest unequal units in the grid that earn "
        "as much as N equal ones; the further below the grey line, the more units are saved. (c) The efforts on one "
        "coast, over its habitat in grey: a boundary lies at each step, and a unit at 0 is closed."
    )
    return figure, f"{caption} {note}"


def _draw_example(panel: Axes, cube: xr.Dataset, data: xr.Dataset) -> None:
    at = int(np.nanargmin(np.abs(np.log(data.equal_units.values / _EXAMPLE_UNITS))))
    strategy, coast = next(by_strategy(example_coast(cube).isel({SCALE: at})))
    top = max(float(coast.effort.fillna(0).max()), 0.1)
    draw_habitat(panel, coast.isel({BOUNDARIES: 0}), top)
    draw_plan(panel, coast.sel({BOUNDARIES: "equal"}), color=INK, linewidth=0.9, linestyle="--", label="equal")
    colour = STRATEGY_STYLES[strategy]["color"]
    draw_plan(panel, coast.sel({BOUNDARIES: "optimised"}), color=colour, linewidth=1.6, label="optimised")
    which = f", replicate {coast[REPLICATE].item()}" if REPLICATE in cube.dims else ""
    panel.set(title=f"{data.equal_units.values[at]:,.0f} units under {strategy}{which}", ylim=(-0.05 * top, 1.3 * top))
    panel.set(xlabel="distance along the coast (km)", ylabel="effort (1/yr)")
    panel.legend(loc="upper right", ncols=2, borderaxespad=0)
