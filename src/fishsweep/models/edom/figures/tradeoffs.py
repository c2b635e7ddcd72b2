"""The paper's Fig. 3: catch against biomass, by proposal, under low, high and optimised effort."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fishsweep.models.edom.analysis.comparison import PROPOSAL
from fishsweep.models.edom.figures.panels import Subject, add_panels, from_zero, grid_shape, label, wrapped
from fishsweep.plots.drawing import Drawing, Drawings

_MARKERS = "vo^*sDPX"
_COLUMNS = 3


def draw(subject: Subject) -> Drawings:
    if len(subject.shown) < 2:
        yield "it needs two or more proposals"
        return
    efforts = subject.range_of_efforts()[: len(_MARKERS)]
    names = sorted(subject.shown, key=lambda name: (subject.closed[name], name != subject.baseline))
    points = [subject.at(effort).sel({PROPOSAL: names}) for effort in efforts]
    colours = [subject.colour(name) for name in names]
    heights = [1.8 * grid_shape(count, _COLUMNS)[0] for count in (len(efforts), len(subject.stocks))]
    note = (
        "Long run. Lines join the proposals in order of the habitat closed: one that rises to the right means more "
        "fish and more catch. The upper panels are for all stocks, and each has a scale of its own. "
        "The lower ones repeat their markers, stock by stock."
    )
    figure, caption = subject.figure(sum(heights) + 0.4, "Catch against biomass", note)
    halves = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    panels = add_panels(above, len(efforts), _COLUMNS)
    for panel, effort, point, marker in zip(panels, efforts, points, _MARKERS, strict=False):
        _join(panel, point.total_biomass.values, point.total_catch.values, colours, marker)
        panel.set(title=wrapped(str(effort), 4.4 / grid_shape(len(efforts), _COLUMNS)[1]), xlabel="biomass (t)")
        panel.xaxis.set_major_locator(MaxNLocator(2, min_n_ticks=2))
        panel.margins(0.12)
    by_stock = add_panels(below, len(subject.stocks), _COLUMNS)
    for panel, stock in zip(by_stock, subject.stocks, strict=True):
        for point, marker in zip(points, _MARKERS, strict=False):
            own = point.sel(species=stock)
            _join(panel, own.depletion.values, own.catch.values.sum(axis=-1), colours, marker)
        panel.set(title=wrapped(label(stock), 1.5), xlabel="biomass over unfished", xlim=(0, None))
        from_zero(panel)
    for panel in (*panels, *by_stock):
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("catch (t/yr)")
    subject.add_key(figure, marker="o", linestyle="")
    yield Drawing("tradeoffs", figure, caption)


def _join(panel: Axes, x: np.ndarray, y: np.ndarray, colours: list[Any], marker: str) -> None:
    panel.plot(x, y, color="0.75", linewidth=0.7, zorder=1)
    size = 70 if marker == "*" else 28
    panel.scatter(x, y, size, colours, marker=marker, edgecolors="white", linewidths=0.3, zorder=2, clip_on=False)
