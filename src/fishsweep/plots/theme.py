"""One look for every figure: its type, its page and its files."""

import string
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from fishsweep.plots.fonts import font_families

PAGE_WIDTH = 7.2  # inches: two columns of a journal
_NOTE_CHARACTERS_PER_INCH = 18.5
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.dpi": 200,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # text that an editor can change
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
}


@contextmanager
def themed() -> Iterator[None]:
    """A context in which figures are made and saved with our look."""
    seaborn = {**sns.axes_style("ticks"), **sns.plotting_context("paper")}
    with mpl.rc_context({**seaborn, "font.family": font_families(), **_STYLE}):
        yield


def new_figure(height: float, title: str, note: str = "", width: float = PAGE_WIDTH) -> Figure:
    """An empty figure. The note stays with it wherever it is pasted, so it says what is needed to read it."""
    lines = textwrap.wrap(note, int(width * _NOTE_CHARACTERS_PER_INCH))
    figure = Figure((width, height + 0.13 * (len(lines) + 1)), layout="constrained")
    figure.suptitle(textwrap.fill(title, int(width * 11.5)), x=0.01, ha="left", fontsize=10, fontweight="bold")
    if lines:
        figure.supxlabel("\n".join(["", *lines]), x=0.01, ha="left", fontsize=7, color="0.35")
    return figure


def letter_panels(panels: Iterable[Axes]) -> None:
    """Start the titles with (a), (b) and so on, if there are several panels."""
    panels = list(panels)
    for letter, panel in zip(string.ascii_lowercase if len(panels) > 1 else "", panels, strict=False):
        panel.set_title(f"({letter}) {panel.get_title('left')}")


def save(figure: Figure, stem: Path) -> None:
    """The page grows to hold whatever the layout could not fit, such as a user's long label."""
    FigureCanvasAgg(figure)
    if figure.axes and (layout := figure.get_layout_engine()):
        layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file is drawn twice
    page = figure.get_tightbbox().padded(0.06)
    figure.savefig(f"{stem}.png", bbox_inches=page, metadata={"Software": None})
    figure.savefig(f"{stem}.pdf", bbox_inches=page, metadata={"CreationDate": None})
