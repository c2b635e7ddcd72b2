"""Bars by proposal, in a panel for each fleet and a row for each effort."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fishsweep.models.edom.analysis.comparison import Effort
from fishsweep.models.edom.figures.panels import Subject, label, wrapped
from fishsweep.plots.colours import INK

_MOST_ROOMY = 3  # panels in a row


def fleet_headings(subject: Subject) -> list[str]:
    return [*map(label, subject.fleets), *["all fleets"] * (len(subject.fleets) > 1)]


def draw_bars(subject: Subject, panel: Axes, values: np.ndarray, texts: Sequence[str] = ()) -> None:
    """A bar for each proposal shown. The texts stand in a column at the right, clear of the bars."""
    rows = subject.list_down(panel)
    panel.barh(rows, values, 0.72, color=[subject.colour(name) for name in subject.shown], linewidth=0)
    panel.axvline(0, color=INK, linewidth=0.6)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.xaxis.set_major_locator(MaxNLocator(3))
    for row, text in zip(rows, texts, strict=False):
        at = {
            "xycoords": panel.get_yaxis_transform(),
            "xytext": (4.5 * max(map(len, texts)) + 4, 0),
            "textcoords": "offset points",
        }
        panel.annotate(text, (1, row), ha="right", va="center", fontsize=7, **at)  # type: ignore[arg-type]


def head_row(row: Sequence[Axes], effort: Effort) -> None:
    """A title would keep to its panel's width; this runs on over the next ones."""
    row[0].set_title(" ")
    row[0].annotate(str(effort), (0, 1), (0, 5), "axes fraction", "offset points").set_in_layout(False)
    for panel in row if len(row) > _MOST_ROOMY else ():
        panel.tick_params(axis="x", labelsize=6, labelrotation=90)


def name_columns(row: Sequence[Axes], headings: Sequence[str], units: str) -> None:
    for panel, heading in zip(row, headings, strict=True):
        panel.set_xlabel(f"{wrapped(heading, 4.6 / len(row))}\n({units})", fontsize=9 if len(row) <= _MOST_ROOMY else 7)
