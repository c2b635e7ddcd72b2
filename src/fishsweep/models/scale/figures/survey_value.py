"""Managing by a map with errors: what is earned, at which scale, and what a better map would add."""

import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting
from fishsweep.models.scale.analysis.best_scale import CHARGE, compares_surveys, cost_text, nearest_to_linear
from fishsweep.models.scale.analysis.coasts import SCALE, STRATEGY, SURVEY, SURVEY_KIND
from fishsweep.models.scale.figures.panels import (
    HABITAT_GREY,
    all_coasts_note,
    baseline_text,
    draw_by_patch,
    example_coast,
    label_scale_axis,
    subject,
)
from fishsweep.plots.axes import make_logarithmic, spread_out
from fishsweep.plots.colours import BLUE, FAINT, GREEN, ORANGE, PURPLE, ordered_colours
from fishsweep.plots.drawing import Drawn, View
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_MOST_ERRORS = 5
_COST_STYLES = ((BLUE, 3.4), (ORANGE, 2.2), (GREEN, 1.5), (PURPLE, 0.7))  # lines often coincide, so each is thinner
_ERROR_LABEL = "survey error (coefficient of variation)"


def draw(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    """The figure survey_value, from the cube, a view of it, and that view's part of the summary."""
    if not compares_surveys(cube):
        return "the grid does not vary survey_error"
    if data.true_gain_mean.isnull().all():
        return "every coast has a failed point"
    data = nearest_to_linear(data)
    note = all_coasts_note(cube, data, view)
    if setting(data, SURVEY_KIND) == "proportional":
        note = sentences(note, "The map is right about which patches have no habitat.")
    figure = new_figure(5.8, f"Error in the habitat map under {setting(data, STRATEGY)}: {subject(data)}", note)
    coast, gain, scale, value = panels = figure.subplots(2, 2).ravel()
    errors = spread_out(data[SURVEY].values.tolist(), _MOST_ERRORS)
    colours = dict(zip(errors, ordered_colours(len(errors)), strict=True))
    middle = errors[len(errors) // 2]
    _draw_map(coast, view.of(cube), middle, colours[middle])
    _draw_gains(gain, data, colours)
    _draw_choices(scale, value, data)
    letter_panels(panels)
    caption = (
        "The manager plans on a map with errors, and is scored on the true coast. (a) One such map. (b) True profit by "
        f"scale, less that of {baseline_text(data)} at an error of {errors[0]:g}. (c) The scale that earns most after "
        "each cost of management in (d); a rising line means that a worse map calls for coarser units. (d) What "
        f"cutting the error to {errors[0]:g} adds each year, with the best scale before and after: the most that such "
        "a survey should cost."
    )
    return figure, f"{caption} {note}"


def _draw_map(panel: Axes, cube: xr.Dataset, error: float, colour: object) -> None:
    coast = example_coast(cube).sel({SURVEY: error}).isel({SCALE: 0})
    draw_by_patch(panel, coast.habitat_quality, fill=True, color=HABITAT_GREY, label="true")
    draw_by_patch(panel, coast.surveyed_quality, baseline=None, color=colour, linewidth=0.9, label="surveyed")
    which = f", replicate {coast[REPLICATE].item()}" if REPLICATE in cube.dims else ""
    panel.set(title=f"error {error:g}{which}", xlabel="distance along the coast (km)", ylabel="habitat quality")
    panel.set_ylim(top=1.2 * panel.get_ylim()[1])  # room for the legend
    panel.legend(loc="upper right", ncols=2, columnspacing=1)


def _draw_gains(panel: Axes, data: xr.Dataset, colours: dict[float, object]) -> None:
    panel.axhline(0, color=FAINT, zorder=0)
    for error, colour in colours.items():
        line = data.sel({SURVEY: error})
        draw_estimate(panel, line.management_units, line, "true_gain", colour, label=f"{error:g}")
    label_scale_axis(panel, data, logarithmic=True)
    panel.set_ylabel("true gain (currency/yr)")
    panel.legend(title="survey error", loc="best", ncols=2, columnspacing=1)


def _draw_choices(scale: Axes, value: Axes, data: xr.Dataset) -> None:
    costs = data.survey_subdivision_cost
    levels = spread_out([0, *costs[CHARGE].values[costs.values > 0].tolist()], len(_COST_STYLES))
    for level, (colour, width) in zip(levels, _COST_STYLES, strict=False):
        line = data.sel({CHARGE: level}).rename(survey_best_scale_km="survey_best_scale_mean")
        label = cost_text(line) if level else "none"
        style = {"linewidth": width, "marker": "o", "markersize": 1.5 + 2 * width, "markeredgewidth": 0}
        draw_estimate(scale, line[SURVEY], line, "survey_best_scale", colour, **style)
        draw_estimate(value, line[SURVEY], line, "survey_value", colour, label=label, **style)
    make_logarithmic(scale.yaxis)
    scale.set_yticks(spread_out(data[SCALE].values.tolist(), 10))
    scale.minorticks_off()
    scale.set(xlabel=_ERROR_LABEL, ylabel="best scale (km)", ylim=(data[SCALE][0] / 1.3, data[SCALE][-1] * 1.3))
    value.set(xlabel=_ERROR_LABEL, ylabel="survey's worth (currency/yr)")
    value.legend(title="yearly cost of N units", loc="upper left")
