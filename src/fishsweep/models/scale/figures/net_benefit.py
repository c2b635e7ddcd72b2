"""The gain from finer units once their management is paid for: the paper's Fig. S4, with numbers."""

import math

import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.settings import setting
from fishsweep.models.scale.coasts import SCALE, STRATEGY
from fishsweep.models.scale.figures.captions import baseline_text, coasts_note, subject
from fishsweep.models.scale.figures.panels import Drawn, label_scale_axis
from fishsweep.models.scale.net_benefit import EXPONENT, LEVEL
from fishsweep.plots.axes import value_text
from fishsweep.plots.colours import FAINT, INK, ordered_colours
from fishsweep.plots.drawing import View
from fishsweep.plots.panels import draw_estimate, draw_line
from fishsweep.plots.theme import letter_panels, new_figure

_COLUMNS = 3


def draw(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    gross = data.kept_profit_mean - data.kept_profit_mean.isel({SCALE: -1}, drop=True)
    if not gross.max() > 0 or data.subdivision_cost.isnull().all():
        return "no finer scale earns more than the coarsest"
    note = f"Dotted: before the cost. Stars: the best scale. {coasts_note(cube, data, view)}"
    count = data.sizes[EXPONENT]
    rows, columns = math.ceil(count / _COLUMNS), min(count, _COLUMNS)
    title = f"Net benefit of {setting(data, STRATEGY)} at a cost a1 N^a2: {subject(data)}"
    figure = new_figure(0.3 + (3.2 + 0.16 * data.sizes[LEVEL]) * rows, title, note, width=max(4.8, 2.4 * columns))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for number, panel in enumerate(panels):
        _draw_exponent(panel, data.isel({EXPONENT: number}), gross)
        if number % columns:
            panel.tick_params(labelleft=False)
        else:
            panel.set_ylabel(f"net gain over {baseline_text(data)} (currency/yr)")
    letter_panels(panels)
    caption = "Profit less the cost of managing N units, as a gain over the coarsest scale. As Fig. S4."
    return figure, f"{caption} {note}"


def _draw_exponent(panel: Axes, data: xr.Dataset, gross: xr.DataArray) -> None:
    panel.axhline(0, color=FAINT, zorder=0)
    draw_line(panel, data.management_units, gross, INK, linestyle=":", linewidth=1)
    for level, colour in enumerate(ordered_colours(data.sizes[LEVEL])):
        line = data.isel({LEVEL: level})
        best = line.sel({SCALE: int(line.best_scale_km)})
        label = f"{value_text(float(f'{float(line.subdivision_cost):.3g}'))} → {int(best[SCALE])} km"
        draw_estimate(panel, line.management_units, line, "net_gain", colour, label=label)
        panel.plot(
            best.management_units,
            best.net_gain_mean,
            "*",
            color=colour,
            markersize=10,
            markeredgecolor=INK,
            markeredgewidth=0.5,
            zorder=3,
        )
    label_scale_axis(panel, data, logarithmic=True)
    panel.set(title=f"a2 = {float(data[EXPONENT]):g}", ylim=(-0.5 * float(gross.max()), 1.1 * float(gross.max())))
    panel.legend(
        title="a1, and its best scale", loc="upper left", bbox_to_anchor=(0, -0.22), alignment="left", borderaxespad=0
    )
