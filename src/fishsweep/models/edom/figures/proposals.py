"""The paper's Fig. 1: what each proposal closes."""

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from fishsweep.models.edom.analysis.comparison import NO_MAPS
from fishsweep.models.edom.figures.charts import OUTLINES, Chart
from fishsweep.models.edom.figures.panels import Subject, from_zero
from fishsweep.models.edom.figures.shapes import colour_range
from fishsweep.plots.drawing import Drawing, Drawings

_TITLE = "Habitat, and what each proposal closes"
_SHARES = "In brackets: the share of habitat closed to all fleets."


def draw(subject: Subject) -> Drawings:
    if not subject.has_maps:
        yield NO_MAPS
        return
    chart = Chart(subject)
    if not chart.is_line:
        yield _as_maps(subject, chart)
    if chart.is_narrow:
        yield _as_profile(subject, chart)


def _as_maps(subject: Subject, chart: Chart) -> Drawing:
    names = [name for name in subject.shown if name != subject.baseline] or subject.shown
    figure, caption = subject.figure(chart.size(len(names)), _TITLE, f"{_SHARES} {OUTLINES}")
    draw_over_habitat(figure, chart, [(subject.named(name), chart.habitat, chart.closed(name)) for name in names])
    return Drawing("proposals_map", figure, caption)


def draw_over_habitat(figure: Figure, chart: Chart, maps: list[tuple[str, np.ndarray, np.ndarray]]) -> None:
    shades = sns.blend_palette(["white", "#b5d98a", "#2c8c48"], as_cmap=True)
    panels, _ = chart.draw_maps(
        figure, maps, "share of the cell's sea that is habitat", cmap=shades, **colour_range([chart.habitat])
    )
    for panel, (_, _, closed) in zip(panels, maps, strict=True):
        chart.hatch(panel, closed)


def _as_profile(subject: Subject, chart: Chart) -> Drawing:
    note = f"{_SHARES} A bar is paler where only some of the fleets, or part of the sea across the coast, is closed."
    heights = [1.3, subject.list_height + 0.1]
    figure, caption = subject.figure(sum(heights) + 0.8, _TITLE, note)
    above, below = figure.subplots(2, sharex=True, height_ratios=heights)
    above.stairs(chart.per_km(chart.habitat * chart.area), chart.edges, fill=True, color="0.55", linewidth=0)
    above.set(ylabel="habitat\n(km² per km)", xlim=(0, chart.edges[-1]))
    from_zero(above)
    rows = subject.list_down(below)
    for row, name in zip(rows, subject.shown, strict=True):
        below.axhline(row, color="0.85", linewidth=0.5, zorder=-1)
        span = (1 - (row + 0.85) / rows.size, 1 - (row + 0.15) / rows.size)
        chart.shade(below, chart.closed(name).mean(axis=0), subject.colour(name), 1, span)
    below.set_xlabel(chart.along)
    return Drawing("proposals_profile", figure, caption)
