"""Are there enough coasts? The paper's Fig. S5."""

import xarray as xr

from fishsweep.analysis.settings import setting
from fishsweep.models.scale.coasts import STRATEGY
from fishsweep.models.scale.convergence import FEWEST_FOR_CONVERGENCE
from fishsweep.models.scale.figures.captions import baseline_text, coasts_note, subject
from fishsweep.models.scale.figures.panels import Drawn, label_scale_axis
from fishsweep.models.scale.scenarios import replicates_noun
from fishsweep.plots.colours import BLUE, BROWN, GREEN, INK, ORANGE, PURPLE, ordered_colours
from fishsweep.plots.drawing import View
from fishsweep.plots.panels import draw_estimate, draw_line
from fishsweep.plots.theme import letter_panels, new_figure

_SET_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, BROWN)


def draw(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    if "trials" not in data.dims:
        return f"the sweep has fewer than {FEWEST_FOR_CONVERGENCE} random coasts"
    if not data.coasts_kept:
        return f"no coast makes a profit with {baseline_text(data)}"
    note = f"Black: all {replicates_noun(data)}. {coasts_note(cube, data, view)}"
    figure = new_figure(3.5, f"Convergence under {setting(data, STRATEGY)}: {subject(data)}", note)
    profit, reserve = figure.subplots(1, 2)
    units = data.management_units
    *fewer, total = data.trials.values.tolist()
    for count, colour, marker in zip(fewer, ordered_colours(len(fewer) + 1), "vosD^", strict=False):
        curve = data.relative_profit_by_trials.sel(trials=count)
        draw_line(profit, units, curve, colour, marker=marker, linewidth=1, label=str(count))
    draw_estimate(profit, units, data, "relative_profit", INK, label=str(total))
    for first, colour, marker in zip(data.trial_set.values, _SET_COLOURS, "vosD^", strict=True):
        label = f"{first} to {first + data.trial_set.set_size - 1}"
        curve = data.reserve_fraction_by_set.sel(trial_set=first)
        draw_line(reserve, units, curve, colour, marker=marker, linewidth=1, label=label)
    draw_estimate(reserve, units, data, "kept_reserve_fraction", INK)
    for panel, legend, quantity in (
        (profit, f"{replicates_noun(data)} drawn", f"profit, relative to {baseline_text(data)}"),
        (reserve, "replicates", "share of habitat patches closed"),
    ):
        label_scale_axis(panel, data)
        panel.set_ylabel(quantity)
        panel.legend(title=legend, loc="lower right", ncols=2, columnspacing=1)
    letter_panels([profit, reserve])
    caption = "Left: the profit curve as coasts are added. Right: five sets with no coast in common. As Fig. S5."
    return figure, f"{caption} {note}"
