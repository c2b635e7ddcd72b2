"""The paper's Fig. 4: where each fleet fishes, by gravity and when effort is optimised."""

from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.analysis.comparison import NO_MAPS, OPTIMISED, Effort
from fishsweep.models.edom.figures.bars import fleet_headings
from fishsweep.models.edom.figures.charts import LAND, Chart
from fishsweep.models.edom.figures.panels import Subject, label, wrapped
from fishsweep.models.edom.figures.shapes import colour_range
from fishsweep.plots.drawing import Drawing, Drawings

_MOST_MAPS = 12


class _Shown(NamedTuple):
    proposals: list[str]
    efforts: list[Effort]
    values: np.ndarray  # by (proposal, effort, fleet, y, x); a last fleet is their sum, if there are several
    closed: np.ndarray  # likewise
    note: str


def draw(subject: Subject) -> Drawings:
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
        closed = np.array([[chart.closed(name, each) for each in efforts] for name in names])
        is_best = match and len(subject.under(match.model)) > 1
        note = f"Long run; {'; and '.join(map(str, efforts))}."
        note += " Gravity is at the multiplier that gives most value." * bool(is_best)
        if len(subject.fleets) > 1:
            power = subject.at(subject.usual, names[0]).catchability.mean("species").values
            together = np.tensordot(values, power / (power.mean() or 1), (2, 0))
            values = np.concatenate([values, together[:, :, None]], axis=2)
            closed = np.concatenate([closed, closed.all(axis=2, keepdims=True)], axis=2)
            note += " The sum weights the fleets by their catchability."
        shown = _Shown(names, efforts, values, closed, note)
        yield from [_as_profiles(subject, chart, shown)] if chart.is_narrow else _as_maps(subject, chart, shown)


def _as_profiles(subject: Subject, chart: Chart, shown: _Shown) -> Drawing:
    (names, efforts, values, closed, note), fleets = shown, fleet_headings(subject)
    note += " Shading marks what is closed to the fleet."
    figure, caption = subject.figure(1.0 + 1.3 * len(fleets), "Where each fleet fishes", note)
    panels = figure.subplots(len(fleets), len(efforts), sharex=True, sharey="row", squeeze=False)
    for (fleet, effort), panel in np.ndenumerate(panels):
        for name, each in zip(names[::-1], values[::-1, effort, fleet], strict=True):
            if np.isfinite(each).any():
                chart.draw_profile(panel, chart.per_km(each), subject.colour(name), linewidth=0.7)
        chart.shade(panel, closed[-1, effort, fleet], subject.colour(names[-1]))
    for row, name, by_point in zip(panels, fleets, np.moveaxis(values, 2, 0), strict=True):
        row[0].set_ylabel(f"{wrapped(name, 1.2)}\n(effort per km)")
        row[0].set_ylim(0, 1.08 * np.nanmax(chart.per_km(by_point)) or 1)
    for column, each in zip(panels.T, efforts, strict=True):
        column[0].set_title(wrapped(str(each), 5 / len(efforts)))
        column[-1].set_xlabel(chart.along)
    subject.add_key(figure, names)
    return Drawing(f"effort_profile-{names[-1]}", figure, caption)


def _as_maps(subject: Subject, chart: Chart, shown: _Shown) -> Drawings:
    """Fleets count effort in units of their own, so each has its own scale."""
    (names, efforts, values, closed, note), headings = shown, fleet_headings(subject)
    means = np.nansum(values, axis=(3, 4), keepdims=True).max(axis=(0, 1)) / np.nansum(chart.area)
    values = values / chart.area / np.where(means > 0, means, 1)
    group = len(names) * len(efforts)
    note += f" Outlined cells are closed to the fleet. {LAND}"
    for first in range(0, len(headings), _MOST_MAPS // group):
        fleets = list(enumerate(headings))[first : first + _MOST_MAPS // group]
        maps = [
            (f"{fleet}, {each.model.replace('_', ' ')}\n{label(name)}", values[p, e, f], closed[p, e][[f]])
            for f, fleet in fleets
            for p, name in enumerate(names)
            for e, each in enumerate(efforts)
        ]
        figure, caption = subject.figure(chart.size(len(maps), group), "Where each fleet fishes", note)
        key = "effort per km², over the fleet's mean" + " in its busiest map" * (group > 1)
        chart.draw_maps(figure, maps, key, group, cmap="RdPu", **colour_range([values], power=0.6))
        yield Drawing(f"effort_map-{names[-1]}", figure, caption)
