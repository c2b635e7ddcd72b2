"""What the figures share: the choice of proposals to show, their names and colours, captions, and rows of bars.

A proposal has one colour in all figures. Stocks, fleets and ways of fishing get panels.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.settings import status_meanings
from fishsweep.errors import show
from fishsweep.plots.axes import settings_text, spread_out
from fishsweep.plots.colours import INK, NOTHING, axis_colours
from fishsweep.plots.theme import PAGE_WIDTH, new_figure
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.changes import NO_CHANGE
from fishsweep.spatial.analysis.comparison import (
    Comparison,
    EffortScenario,
    designed_proposals,
    has_age,
    today_in_words,
)
from fishsweep.spatial.analysis.findings import age_caveat, closed_percent, ports_caveat
from fishsweep.spatial.effort_rules import BY_PROFIT, FIXED, GRAVITY, OPTIMISED
from fishsweep.wording import sentences

_JOINT_OPTIMUM = " Optimised effort serves the fleets' sum, so it can move much of the value from one to another."
SHARES_NOTE = "In brackets: the share of habitat closed to all fleets."
GAIN_AND_LOSS = "RdBu"  # a colour map
_MOST_PROPOSALS, _MOST_PORTS = 24, 8
_CHARACTERS_PER_INCH, _FITS_BESIDE_TITLE = 14, 40
_MOST_FULL_SIZE = 3  # panels in a row, beyond which their type is smaller


class PlottedComparison(Comparison):
    """A comparison, with what to show of it and how.

    shown          the proposals to draw: those that have a solved point, or an even choice of them if they are many
    colours        theirs, in the same order
    fleet_headings each fleet's name, and then "all fleets" if there are several
    ports          the ports to draw: all, or if they are many those with most catch today
    usual_effort   the way of fishing nearest to today's

    `resolution_warning` is that of the resolution check, if it gave one.
    """

    def __init__(
        self,
        cube: xr.Dataset,
        vary: Iterable[str] = (),
        detail: Sequence[str] | None = None,
        resolution_warning: str = "",
    ) -> None:
        super().__init__(cube, vary)
        self.resolution_warning = resolution_warning
        self.shown: list[str] = spread_out(list(self.closed), _MOST_PROPOSALS, keep=self.status_quo)
        self.stocks: list[str] = self.data.species.values.tolist()
        self.fleets: list[str] = self.data.fleet.values.tolist()
        self.ports = _main_ports(self.data)
        self.usual_effort = self.nearest_today[0]
        self._detail, self._shows_one_design = detail, bool(designed_proposals(cube)) and not vary
        self._colours = axis_colours(cube, PROPOSAL)
        self.colours = [self.colour(name) for name in self.shown]
        self.fleet_headings = [display_name(fleet) for fleet in self.fleets]
        if len(self.fleets) > 1:
            self.fleet_headings.append("all fleets")

    def optimum_note(self, efforts: Sequence[EffortScenario]) -> str:
        """A sentence to add to a caption if `efforts` optimises several fleets together; or else empty."""
        return _JOINT_OPTIMUM if EffortScenario(OPTIMISED) in efforts and len(self.fleets) > 1 else ""

    def today_note(self, efforts: Sequence[EffortScenario]) -> str:
        """Sentences for a caption on what is compared with, under these ways of fishing."""
        if self.baseline is None:
            parts = ["Today is the equilibrium without any proposal."]
        elif has_age(self.data):
            parts = [f"Changes are against {today_in_words(self.data)}.", age_caveat(self.at(efforts[0]))]
        else:
            parts = [f"Today is the equilibrium under '{self.baseline}'."]
        if len({effort.model in BY_PROFIT for effort in efforts}) > 1:
            parts.append("Where fleets follow profit they do so today too, so today differs from that of the others.")
        return sentences(*parts)

    @property
    def ports_note(self) -> str:
        """Sentences for a caption on the fleets and ports that are left out, if any are."""
        count = self.data.sizes.get("port", 0)
        fewer = f"It shows the {len(self.ports)} of {count:,} ports with most catch today; tables/ports.csv has all."
        return sentences(ports_caveat(self.data), fewer if len(self.ports) < count else "")

    def colour(self, proposal: str) -> Any:
        """The proposal's colour in every figure. The one that keeps today's rules is grey."""
        return NOTHING if proposal == self.status_quo else self._colours.get(proposal, NOTHING)

    def name_with_share(self, proposal: str) -> str:
        """A proposal's name, with the share of habitat that it closes in brackets."""
        if proposal == self.no_closures:
            return display_name(proposal)
        return f"{display_name(proposal)} ({self.closed_shares[proposal]})"

    @cached_property
    def closed_shares(self) -> dict[str, str]:
        """Each proposal's share of habitat closed, and the baseline's, with the digits that tell them apart."""
        if (today := self.closed_today(self.usual_effort)) is None:
            return {name: closed_percent(part) for name, part in self.closed.items()}
        usual = float(today.closed_habitat_fraction)
        others = [part for part in self.closed.values() if abs(part - usual) > NO_CHANGE]
        nearest = min(others, key=lambda part: abs(part - usual), default=None)
        every = self.closed | {str(self.baseline): usual}
        return {name: closed_percent(part, usual if part in others else nearest) for name, part in every.items()}

    def detailed_proposals(self, effort: EffortScenario) -> Iterator[list[str] | str]:
        """For each proposal that gets figures of its own: today's rules and it, or why it cannot be drawn."""
        solved, compared = self.solved(effort), self.status_quo
        for name in self._detail or [self.largest]:
            if name not in self.proposals:
                yield f"'detail' names {show(name)}, which is not a proposal of this grid"
            elif name not in solved:
                yield f"the point for {show(name)} has failed"
            else:
                yield [each for each in dict.fromkeys([compared, name]) if each is not None and each in solved]

    def range_of_efforts(self) -> list[EffortScenario]:
        """Low, today's and high effort, as far as the grid has them, and then each other effort model."""
        levels = next(filter(None, map(self.under, (GRAVITY, *BY_PROFIT, FIXED))), [])
        levels = [each for each in levels if each.multiplier] or levels
        chosen = [each for each in levels if each in (levels[0], levels[-1], *self.nearest_today)]
        others = [
            each for each in self.nearest_today if each.model not in (GRAVITY, FIXED) and not each.optimised_fleet
        ]
        return list(dict.fromkeys([*chosen, *others])) or self.nearest_today

    def figure(self, height: float, title: str, note: str, width: float = PAGE_WIDTH) -> tuple[Figure, str]:
        """An empty figure of this size in inches, and its caption. Both say what is held or left out."""
        parts = [note, f"Held at {settings_text(self.held)}." if self.held else ""]
        if len(self.shown) < len(self.proposals):
            parts.append(f"It shows {len(self.shown)} of {len(self.proposals)} proposals.")
        closed = self.data.closed_habitat_fraction
        if (closed.round(6).to_series().groupby(PROPOSAL).nunique() > 1).any() and self._shows_one_design:
            usual = self.usual_effort
            parts.append(f"Designs differ with the fishing; a share of habitat beside a name is for {usual}.")
        meanings = status_meanings(self.data)
        statuses = {meanings[code] for code in np.unique(self.data.status)}
        if "target_missed" in statuses:
            parts.append("A calibration target was missed, so today is not as the study describes it.")
        if "needs_rebuilding" in statuses:
            parts.append("Under a quota, some long-run figures are for a stock that does not rebuild by itself.")
        if "optimum_not_reached" in statuses:
            parts.append("Under a quota, some optima are not reached by fishing from today.")
        if self.data.total_value.isnull().any():
            parts.append("Failed points are left out.")
        caption = sentences(*parts)
        return new_figure(height, title, caption, width), f"{title}. {caption}"

    def add_legend(self, figure: Figure, proposals: Sequence[str] = (), **style: Any) -> None:
        """Add a legend of `proposals`, or of all those shown. A short one stands beside the title."""
        names = proposals or self.shown
        handles = [Line2D([], [], color=self.colour(name), **style) for name in names]
        texts = [self.name_with_share(name) for name in names]
        if proposals and len(texts) <= 2 and sum(map(len, texts)) <= _FITS_BESIDE_TITLE:
            figure.legend(handles, texts, loc="upper right", ncols=2, handlelength=1.4, borderaxespad=0.2)
            return
        texts = [wrapped_to(text, 1.5) for text in texts]
        title = "proposal\n(habitat closed)"
        figure.legend(handles, texts, title=title, loc="outside right center", alignment="left", handlelength=1.4)

    @property
    def row_labels(self) -> list[str]:
        """The proposals shown, as they are named down the side of a panel."""
        return [wrapped_to(self.name_with_share(name), 2.2, lines=2) for name in self.shown]

    def list_proposals(self, panel: Axes) -> np.ndarray:
        """Name the proposals down the side, and return their positions."""
        rows = np.arange(len(self.shown))
        panel.set_yticks(rows, self.row_labels)
        panel.set_ylim(rows.size - 0.5, -0.5)
        return rows

    @property
    def list_height(self) -> float:
        """The inches that `list_proposals` needs."""
        has_two_lines = any("\n" in wrapped_to(self.name_with_share(name), 2.2) for name in self.shown)
        return len(self.shown) * (0.29 if has_two_lines else 0.2)

    def figure_for_bars(
        self, efforts: Sequence[EffortScenario], title: str, note: str, units: str
    ) -> tuple[Figure, str, np.ndarray]:
        """A figure, its caption, and its named panels by (way of fishing, fleet heading), for `draw_bars`."""
        height, columns = 0.9 + len(efforts) * (self.list_height + 0.3) + 0.2, len(self.fleet_headings)
        figure, caption = self.figure(height, title, note + self.optimum_note(efforts))
        rows = figure.subplots(len(efforts), columns, sharex="col", sharey=True, squeeze=False)
        is_crowded = columns > _MOST_FULL_SIZE
        for effort, first in zip(efforts, rows[:, 0], strict=True):
            first.set_title(" ")  # a title would keep to its panel's width, and this text runs on over the next ones
            first.annotate(str(effort), (0, 1), (0, 5), "axes fraction", "offset points").set_in_layout(False)
        for panel in rows.flat if is_crowded else ():
            panel.tick_params(axis="x", labelsize=6, labelrotation=90)
        for panel, heading in zip(rows[-1], self.fleet_headings, strict=True):
            panel.set_xlabel(f"{wrapped_to(heading, 4.6 / columns)}\n({units})", fontsize=7 if is_crowded else 9)
        return figure, caption, rows

    def draw_bars(self, panel: Axes, values: np.ndarray, texts: Sequence[str] = ()) -> None:
        """Draw a bar for each proposal shown. The texts stand in a column at the right, clear of the bars."""
        panel.barh(self.list_proposals(panel), values, 0.72, color=self.colours, linewidth=0)
        panel.axvline(0, color=INK, linewidth=0.6)
        panel.spines["left"].set_visible(False)
        panel.tick_params(axis="y", length=0)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        for row, text in enumerate(texts):
            offset, edge = (4.5 * max(map(len, texts)) + 4, 0), panel.get_yaxis_transform()
            panel.annotate(text, (1, row), offset, edge, "offset points", ha="right", va="center", fontsize=7)


def _main_ports(data: xr.Dataset) -> list[str]:
    if "catch_by_port_today" not in data:
        return []
    catch = data.catch_by_port_today.fillna(0)
    largest = catch.max([dim for dim in catch.dims if dim != "port"]).to_series().nlargest(_MOST_PORTS).index
    return [port for port in data.port.values.tolist() if port in largest]


def display_name(name: str) -> str:
    """A user's label, short enough to draw. Long names often differ only at the end, so the middle is cut."""
    text = name.replace("_", " ")
    return text if len(text) <= 48 else f"{text[:30]}…{text[-17:]}"


def wrapped_to(text: str, inches: float, lines: int = 6) -> str:
    """The text broken into lines of about this width."""
    width = max(8, int(inches * _CHARACTERS_PER_INCH))
    return textwrap.fill(text, width, max_lines=lines, break_long_words=False, placeholder="…")


def grid_shape(count: int, most_columns: int) -> tuple[int, int]:
    """The rows and columns for `count` panels, with the rows as evenly filled as can be."""
    rows = math.ceil(count / most_columns)
    return rows, math.ceil(count / rows)


def add_panels(
    figure: Figure | SubFigure, count: int, most_columns: int, ylabel: str = "", **shared: Any
) -> list[Axes]:
    """`count` new panels in a grid, with `ylabel` on each row. `shared` holds matplotlib's `sharex` and `sharey`."""
    rows, columns = grid_shape(count, most_columns)
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in panels[::columns]:
        panel.set_ylabel(ylabel)
    for number in range(count, len(panels)):
        panels[number - columns].tick_params(labelbottom=True)
        panels[number].remove()
    return panels[:count]


def start_y_at_zero(panel: Axes) -> None:
    """Start the y axis at 0, unless the panel holds values below it."""
    low, high = panel.dataLim.intervaly
    if low >= 0 and np.isfinite(high):
        panel.set_ylim(0, 1.08 * high or 1)
