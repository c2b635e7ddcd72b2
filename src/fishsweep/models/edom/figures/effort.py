"""The paper's Fig. 4: where each fleet fishes, by gravity and when effort is optimised."""

import numpy as np

from fishsweep.models.edom.figures.charts import LAND, Chart, colour_range
from fishsweep.models.edom.figures.panels import Drawn, Subject, label, wrapped
from fishsweep.models.edom.summary_cube import NO_MAPS, OPTIMISED, Effort
from fishsweep.plots.drawing import Drawing

_MOST_MAPS = 12


def draw(subject: Subject) -> Drawn:
    if not subject.has_maps:
        yield NO_MAPS
        return
    chart = Chart(subject)
    best = [each for each in subject.like_today if each.model == OPTIMISED][:1]
    for names in subject.in_detail(subject.usual):
        if isinstance(names, str):
            yield names
            continue
        # The optimum sets its own level, so the fair match is the level at which gravity does best.
        match = subject.best_gravity(names[0]) if best == [Effort(OPTIMISED)] else None
        efforts = list(dict.fromkeys([match or subject.usual, *best]))
        values = np.array([[chart.cut(subject.at(each, name).effort) for each in efforts] for name in names])
        is_best = match and len(subject.under(match.model)) > 1
        note = "Long run." + " Gravity is at the multiplier that gives most value." * bool(is_best)
        if chart.is_narrow:
            yield _as_profiles(subject, chart, names, efforts, values, note)
        else:
            yield from _as_maps(subject, chart, names, efforts, values, note)


def _as_profiles(
    subject: Subject, chart: Chart, names: list[str], efforts: list[Effort], values: np.ndarray, note: str
) -> Drawing:
    """`values` is by (proposal, effort, fleet, y, x)."""
    note += " Shading marks what is closed to the fleet."
    figure, caption = subject.figure(1.0 + 1.4 * len(subject.fleets), "Where each fleet fishes", note)
    panels = figure.subplots(len(subject.fleets), len(efforts), sharex=True, sharey="row", squeeze=False)
    closed = chart.closed(names[-1])
    for (fleet, effort), panel in np.ndenumerate(panels):
        for name, each in zip(names[::-1], values[::-1, effort, fleet], strict=True):
            if np.isfinite(each).any():
                chart.draw_profile(panel, chart.per_km(each), subject.colour(name), linewidth=0.7)
        chart.shade(panel, closed[fleet], subject.colour(names[-1]))
    for row, name, by_point in zip(panels, subject.fleets, np.moveaxis(values, 2, 0), strict=True):
        row[0].set_ylabel(f"{wrapped(label(name), 1.3)}\n(effort per km)")
        row[0].set_ylim(0, 1.08 * np.nanmax(chart.per_km(by_point)) or 1)
    for column, each in zip(panels.T, efforts, strict=True):
        column[0].set_title(wrapped(str(each), 5 / len(efforts)))
        column[-1].set_xlabel(chart.along)
    subject.add_key(figure, names)
    return Drawing(f"effort_profile-{names[-1]}", figure, caption)


def _as_maps(
    subject: Subject, chart: Chart, names: list[str], efforts: list[Effort], values: np.ndarray, note: str
) -> Drawn:
    """Fleets count effort in units of their own, so each has its own scale."""
    means = np.nansum(values, axis=(3, 4), keepdims=True).max(axis=(0, 1)) / np.nansum(chart.area)
    values = values / chart.area / np.where(means > 0, means, 1)
    closed, group = [chart.closed(name) for name in names], len(names) * len(efforts)
    note += f" It compares {' with '.join(map(str, efforts))}." if len(efforts) > 1 else f" With {efforts[0]}."
    note += f" Outlined cells are closed to the fleet. {LAND}"
    for first in range(0, len(subject.fleets), _MOST_MAPS // group):
        fleets = list(enumerate(subject.fleets))[first : first + _MOST_MAPS // group]
        maps = [
            (f"{label(fleet)}, {each.model.replace('_', ' ')}\n{label(name)}", values[p, e, f], closed[p][[f]])
            for f, fleet in fleets
            for p, name in enumerate(names)
            for e, each in enumerate(efforts)
        ]
        figure, caption = subject.figure(chart.height(len(maps), group), "Where each fleet fishes", note)
        key = "effort per km², over the fleet's mean" + " in its busiest map" * (group > 1)
        chart.draw_maps(figure, maps, key, group, cmap="RdPu", **colour_range([values]))
        yield Drawing(f"effort_map-{names[-1]}", figure, caption)
