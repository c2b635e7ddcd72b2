"""How each other axis of the grid moves the profit curve: the paper's Fig. S1."""

import math

import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, reference_value, setting
from fishsweep.models.scale.coasts import SCALE, STRATEGY
from fishsweep.models.scale.figures.captions import baseline_text, one_coast_note, step_note, subject
from fishsweep.models.scale.figures.panels import Drawn, label_scale_axis, separate_axes
from fishsweep.models.scale.scenarios import replicates_noun
from fishsweep.plots.axes import settings_text, spread_out, value_text, with_units
from fishsweep.plots.colours import ordered_colours
from fishsweep.plots.drawing import View, split_axes
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure

_COLUMNS = 3
_MOST_LINES = 6


def further_axes(cube: xr.Dataset) -> list[str]:
    taken = {SCALE, STRATEGY, *split_axes(cube, separate_axes(cube))}
    return [name for name in grid_axes(cube) if name not in taken and cube.sizes[name] > 1]


def draw(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    if not (axes := further_axes(cube)):
        return "the grid varies no further parameter, such as cost"
    reference = {name: reference_value(data[name]) for name in axes}
    total = cube.sizes.get(REPLICATE, 1)
    relative = bool(data.coasts_kept.sel(reference) > 0)
    spread = (
        f"Means with 95% intervals; in brackets, {replicates_noun(data)} kept of {total}. "
        if total > 1
        else one_coast_note(data)
    )
    note = f"{spread}One parameter moves in each panel. The thick line is {settings_text(reference)}."
    note = f"{note} {step_note(data.sel(reference))}".strip()
    rows, columns = math.ceil(len(axes) / _COLUMNS), min(len(axes), _COLUMNS)
    title = f"Sensitivity of {setting(data, STRATEGY)} profit: {subject(data)}"
    figure = new_figure(0.3 + 3.5 * rows, title, f"{note} {view.held_note}", width=max(4.8, 2.4 * columns))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(axes))]
    for panel, axis in zip(panels, axes, strict=True):
        others = {name: value for name, value in reference.items() if name != axis}
        _draw_axis(panel, data.sel(others), axis, relative, total > 1)
    for panel in panels[::columns]:
        panel.set_ylabel(f"profit, relative to {baseline_text(data)}" if relative else "profit (currency/yr)")
    letter_panels(panels)
    caption = "Does the shape of the profit curve survive a change in each parameter? As Fig. S1."
    return figure, f"{caption} {note} {view.held_note}"


def _draw_axis(panel: Axes, data: xr.Dataset, axis: str, relative: bool, show_counts: bool) -> None:
    reference = reference_value(data[axis])
    values = spread_out(data[axis].values.tolist(), _MOST_LINES, keep=reference)
    for value, colour in zip(values, ordered_colours(len(values)), strict=True):
        line = data.sel({axis: value})
        kept = int(line.coasts_kept)
        count = " (no baseline profit)" if relative and not kept else f" ({kept})" if show_counts else ""
        style = {"linewidth": 2.8, "zorder": 1.9} if value == reference else {"linewidth": 1.1}
        draw_estimate(
            panel,
            line.management_units,
            line,
            "relative_profit" if relative else "kept_profit",
            colour,
            label=value_text(value) + count,
            **style,
        )
    if axis == "patches":  # a unit's length then differs from line to line
        panel.set_xlabel("management units, N")
    else:
        label_scale_axis(panel, data)
    panel.legend(
        title=with_units(data[axis]).replace(" (", "\n("),
        loc="upper left",
        bbox_to_anchor=(0, -0.27),
        alignment="left",
        borderaxespad=0,
    )
