"""What the figures share. A proposal has one colour in all of them; stocks, fleets and efforts get panels."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from fishsweep.analysis.settings import setting, status_meanings
from fishsweep.errors import show
from fishsweep.models.edom.analysis.comparison import (
    FIXED,
    GRAVITY,
    OPEN_ACCESS,
    OPTIMISED,
    PROPOSAL,
    Comparison,
    Effort,
    designs,
)
from fishsweep.plots import colours, theme
from fishsweep.plots.axes import settings_text, spread_out
from fishsweep.wording import sentences

NO_CLOSURES = colours.NOTHING
_JOINT_OPTIMUM = " Optimised effort serves the fleets' sum, so it can move much of the value from one to another."
GAIN_AND_LOSS = "RdBu"
_MOST_PROPOSALS = 24
_CHARACTERS_PER_INCH, _FITS_BESIDE_TITLE = 14, 40


class Subject(Comparison):
    """A comparison, with what to show of it and how."""

    def __init__(self, cube: xr.Dataset, vary: Iterable[str] = (), detail: Sequence[str] | None = None) -> None:
        super().__init__(cube, vary)
        self.shown: list[str] = spread_out(list(self.closed), _MOST_PROPOSALS, keep=self.baseline)
        self.stocks: list[str] = self.data.species.values.tolist()
        self.fleets: list[str] = self.data.fleet.values.tolist()
        self.usual = self.like_today[0]
        self._detail, self._shows_one_design = detail, bool(designs(cube)) and not vary
        self._colours = colours.axis_colours(cube, PROPOSAL)

    def optimum_note(self, efforts: Sequence[Effort]) -> str:
        return _JOINT_OPTIMUM * (Effort(OPTIMISED) in efforts and len(self.fleets) > 1)

    def colour(self, proposal: str) -> Any:
        return NO_CLOSURES if proposal == self.baseline else self._colours.get(proposal, NO_CLOSURES)

    def named(self, proposal: str) -> str:
        share = self.closed[proposal]
        return (
            label(proposal) if proposal == self.baseline else f"{label(proposal)} ({share:.{int(0 < share < 0.01)}%})"
        )

    def in_detail(self, effort: Effort) -> Iterator[list[str] | str]:
        """Each proposal that gets figures of its own, after the baseline; or why it cannot."""
        solved = self.at(effort).total_value.to_series().dropna().index
        for name in self._detail or [self.largest]:
            if name not in self.proposals:
                yield f"'detail' names {show(name)}, which is not a proposal of this grid"
            elif name not in solved:
                yield f"the point for {show(name)} has failed"
            else:
                yield [each for each in dict.fromkeys([self.baseline, name]) if each is not None and each in solved]

    def range_of_efforts(self) -> list[Effort]:
        """Low, today's and high effort, as far as the grid has them, and then effort that finds its own level."""
        levels = self.under(GRAVITY) or self.under(FIXED)
        levels = [each for each in levels if each.multiplier] or levels
        chosen = [each for each in levels if each in (levels[0], levels[-1], *self.like_today)]
        return [*chosen, *self.under(OPTIMISED), *self.under(OPEN_ACCESS)] or self.like_today

    def figure(self, size: float | tuple[float, float], title: str, note: str) -> tuple[Figure, str]:
        """An empty figure of a height, or a height and width, and its caption. Both say what is held or doubtful."""
        height, width = size if isinstance(size, tuple) else (size, theme.PAGE_WIDTH)
        parts = [note, f"Held at {settings_text(self.held)}." if self.held else ""]
        if len(self.shown) < len(self.proposals):
            parts.append(f"It shows {len(self.shown)} of {len(self.proposals)} proposals.")
        closed = self.data.closed_habitat_fraction
        if (closed.round(6).to_series().groupby(PROPOSAL).nunique() > 1).any() and self._shows_one_design:
            parts.append(f"Designs differ with the fishing; a share of habitat beside a name is for {self.usual}.")
        status = self.data.status
        meanings = status_meanings(self.data)
        if "target_missed" in {meanings[code] for code in np.unique(status)}:
            parts.append("A calibration target was missed, so today is not as the study describes it.")
        if self.data.total_value.isnull().any():
            parts.append("Failed points are left out.")
        caption = sentences(*parts)
        return theme.new_figure(height, title, caption, width), f"{title}. {caption}"

    def add_key(self, figure: Figure | SubFigure, proposals: Sequence[str] = (), **style: Any) -> None:
        names = proposals or self.shown
        handles = [Line2D([], [], color=self.colour(name), **style) for name in names]
        texts = [self.named(name) for name in names]
        if proposals and len(texts) <= 2 and sum(map(len, texts)) <= _FITS_BESIDE_TITLE:
            figure.legend(handles, texts, loc="upper right", ncols=2, handlelength=1.4, borderaxespad=0.2)
            return
        texts = [wrapped(text, 1.5) for text in texts]
        title = "proposal\n(habitat closed)"
        figure.legend(handles, texts, title=title, loc="outside right center", alignment="left", handlelength=1.4)

    def list_down(self, panel: Axes) -> np.ndarray:
        """Name the proposals down the side, and return their positions."""
        rows = np.arange(len(self.shown))
        panel.set_yticks(rows, [wrapped(self.named(name), 2.2, lines=2) for name in self.shown])
        panel.set_ylim(rows.size - 0.5, -0.5)
        return rows

    @property
    def list_height(self) -> float:
        """Inches, for `list_down`."""
        has_two_lines = any("\n" in wrapped(self.named(name), 2.2) for name in self.shown)
        return len(self.shown) * (0.29 if has_two_lines else 0.2)

    @property
    def cell_km(self) -> float:
        return setting(self.data, "cell_km")


def label(name: str) -> str:
    """Users' long names often differ only at the end, so it is the middle that is cut."""
    text = name.replace("_", " ")
    return text if len(text) <= 48 else f"{text[:30]}…{text[-17:]}"


def wrapped(text: str, inches: float, lines: int = 6) -> str:
    return textwrap.fill(
        text, max(8, int(inches * _CHARACTERS_PER_INCH)), max_lines=lines, break_long_words=False, placeholder="…"
    )


def grid_shape(count: int, most_columns: int) -> tuple[int, int]:
    rows = math.ceil(count / most_columns)
    return rows, math.ceil(count / rows)


def add_panels(figure: Figure | SubFigure, count: int, most_columns: int, **shared: Any) -> list[Axes]:
    rows, columns = grid_shape(count, most_columns)
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for number in range(count, len(panels)):
        panels[number - columns].tick_params(labelbottom=True)
        panels[number].remove()
    return panels[:count]


def from_zero(panel: Axes) -> None:
    low, high = panel.dataLim.intervaly
    if low >= 0 and np.isfinite(high):
        panel.set_ylim(0, 1.08 * high or 1)
