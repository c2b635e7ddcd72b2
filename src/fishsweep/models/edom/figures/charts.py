"""Values by cell, as maps or as profiles along the coast."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from fishsweep.models.edom.analysis.comparison import PROPOSAL, Effort
from fishsweep.models.edom.figures.panels import Subject, wrapped
from fishsweep.models.edom.figures.shapes import frame, sides
from fishsweep.plots.colours import INK, PURPLE
from fishsweep.plots.theme import PAGE_WIDTH

LAND = "Grey is land, or outside the region."
OUTLINES = f"Cells in a black outline are closed to all fleets; in a pale one, to some. {LAND}"
_BACKGROUND = "0.82"
_CLOSED: dict[str, Any] = {"colors": INK}
# On a fine map a side is shorter than a dash, so the shade must differ too.
_PARTLY_CLOSED: dict[str, Any] = {"colors": "0.5", "linestyles": [(0, (2, 1.2))]}
_HATCHED: dict[str, Any] = {"fill": False, "hatch": "/////", "edgecolor": INK, "hatch_linewidth": 0.3}
_TINTED: dict[str, Any] = {"facecolor": PURPLE, "alpha": 0.3}
_WIDTH, _TALLEST, _TITLE, _GAP = PAGE_WIDTH - 0.2, 7.5, 0.4, 0.12  # inches
_NARROWEST, _WIDEST, _LARGEST_CELL = 4.2, 4.5, 0.5  # inches
_WORTH_TURNING = 0.6  # of the area of the north-up frame
_MOST_CELLS_HATCHED = 120  # along the longer side
_NARROW = 8  # length over mean width, from which a coast is best read as a profile


class Chart:
    """The sea of a comparison. A coast that runs diagonally is turned upright, so that it fills its panels."""

    def __init__(self, subject: Subject) -> None:
        solved = subject.data.total_value.notnull()
        self._subject = subject
        first = dict(zip(solved.dims, np.argwhere(solved.values)[0], strict=True))
        area = subject.data.sea_map.isel(first).values
        rows, columns = np.nonzero(area > 0)
        self._window = np.s_[..., rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        self.area, self.habitat = area[self._window], self.cut(subject.data.habitat_map.isel(first))
        self.cell_km, self._is_real = subject.cell_km, "crs_wkt" in subject.data.attrs
        height, width = self.area.shape
        self._across = -1 if height > width else -2
        self.is_line = min(height, width) == 1
        self.is_narrow = self.is_line or max(height, width) ** 2 >= _NARROW * rows.size
        self.edges = self.cell_km * np.arange(max(height, width) + 1)
        way = ("southward", "down the rows") if height > width else ("eastward", "along the row")
        self.along = f"distance {way[not self._is_real]} (km)"
        centres = np.argwhere(self.area > 0)[:, ::-1] * [1, -1] + [0.5, -0.5]
        frames = {angle: frame(centres, angle) for angle in (range(-60, 61, 3) if self._is_real else [0])}
        sizes = {angle: np.prod(high - low) for angle, (low, high) in frames.items()}
        best = min(sizes, key=sizes.__getitem__)
        self._angle = best if sizes[best] < _WORTH_TURNING * sizes[0] else 0
        self._low, self._high = frames[self._angle]

    def cut(self, layer: xr.DataArray) -> np.ndarray:
        return layer.values[self._window]

    def closed(self, proposal: str, effort: Effort | None = None) -> np.ndarray:
        """By (fleet, y, x). A design's differ with the effort; if that point has failed, another stands in."""
        points = self._subject.at(effort or self._subject.usual, proposal)
        if points.total_value.isnull().all():
            points = self._subject.data.sel({PROPOSAL: proposal})
        solved = points.total_value.notnull()
        return self.cut(points.closed_map.isel(dict(zip(solved.dims, np.argwhere(solved.values)[0], strict=True)))) == 1

    def per_km(self, amounts: np.ndarray) -> np.ndarray:
        """Totals across the coast, per kilometre along it. NaN where there is no sea."""
        has_sea = (self.area > 0).any(axis=self._across)
        return np.where(has_sea, np.nansum(amounts, axis=self._across) / self.cell_km, np.nan)

    def mean_across(self, values: np.ndarray, where: Any = True) -> np.ndarray:
        total = self.per_km(self.area * where)
        return self.per_km(values * self.area * where) / np.where(total > 0, total, np.nan)

    def draw_profile(self, panel: Axes, values: np.ndarray, colour: Any, **style: Any) -> None:
        panel.stairs(values, self.edges, baseline=None, color=colour, **{"linewidth": 0.9, **style})
        panel.set_xlim(0, self.edges[-1])

    def shade(self, panel: Axes, closed: np.ndarray, colour: Any, strength: float = 0.22, span: Any = None) -> None:
        """Deeper where more of the sea across the coast is closed. By default it fills the panel's height."""
        shares = np.nan_to_num(self.mean_across(closed))
        starts = np.flatnonzero(np.diff(shares, prepend=-1))
        for start, stop in zip(starts, [*starts[1:], shares.size], strict=True):
            if shares[start] > 0:
                ends = self.edges[start], self.edges[stop]
                panel.axvspan(*ends, *(span or ()), color=colour, alpha=strength * shares[start], linewidth=0, zorder=0)

    def layout(self, count: int, group: int = 1) -> tuple[int, float, float]:
        """The columns that give the largest maps and keep each `group` together, with a map's width and height."""
        across, down = self._high - self._low

        def width(columns: int) -> float:
            tallest = max(_TALLEST / math.ceil(count / columns) - _TITLE, 0.1 * columns)
            return min(
                _WIDTH / columns - _GAP,
                _WIDEST * max(1, across / down),
                min(tallest, 6.5) * across / down,
                _LARGEST_CELL * across,
            )

        fitting = [n for n in range(1, count + 1) if n % group == 0 or group % n == 0]
        columns = max(fitting, key=lambda n: (width(n) * (count / (n * math.ceil(count / n))) ** 2, n))
        return columns, width(columns), width(columns) * down / across

    def size(self, count: int, group: int = 1) -> tuple[float, float]:
        """The height and width of a figure of `count` maps."""
        columns, width, height = self.layout(count, group)
        width = min(PAGE_WIDTH, max(_NARROWEST, columns * (max(width, 1.2) + _GAP) + 0.2))
        return math.ceil(count / columns) * (height + _TITLE) + 1.2, width

    def draw_maps(
        self, figure: Figure, maps: Sequence[tuple[str, np.ndarray, np.ndarray]], key: str, group: int = 1, **style: Any
    ) -> tuple[list[Axes], Any]:
        """Each map is a title, its values, and the cells closed by fleet. Returns their panels and colour bar."""
        columns, width, _ = self.layout(len(maps), group)
        figure.set_layout_engine("compressed")
        room = min(figure.get_figwidth() / columns - _GAP, max(width, 1.2))
        grid = figure.add_gridspec(math.ceil(len(maps) / columns), columns)
        panels = [figure.add_subplot(grid[number]) for number in range(len(maps))]
        extend, (rows, cells) = style.pop("extend"), self.area.shape
        for panel, (title, values, closed) in zip(panels, maps, strict=True):
            turned = Affine2D().rotate_deg(self._angle) + panel.transData
            extent = (0, cells, -rows, 0)
            image = panel.imshow(values, extent=extent, transform=turned, interpolation="nearest", **style)
            for marked, line in ((closed.any(axis=0), _PARTLY_CLOSED), (closed.all(axis=0), _CLOSED)):
                outline = LineCollection(sides(marked), linewidths=0.7, **line)
                panel.add_collection(outline, autolim=False).set_transform(turned)
            xlim, ylim = zip(self._low, self._high, strict=True)
            panel.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[], facecolor=_BACKGROUND)
            panel.spines[:].set_visible(False)
            panel.set_title("\n".join(wrapped(line, 1.1 * room) for line in title.split("\n")), fontsize=8)
        self._add_scale(panels[(len(maps) - 1) // columns * columns])
        bar = figure.colorbar(
            image,
            ax=panels,
            location="bottom",
            shrink=min(1, 3.2 / (columns * width)),
            aspect=30,
            pad=0.01,
            extend=extend,
        )
        bar.set_label(wrapped(key, figure.get_figwidth() - 0.8))
        bar.outline.set_linewidth(0.4)
        return panels, bar

    def hatch(self, panel: Axes, closed: np.ndarray) -> None:
        """Outlines alone leave doubt over which side is closed. A fine map is tinted, as hatching would hide it."""
        if (marked := closed.min(axis=0)).any():
            squares = np.argwhere(marked)[:, None, ::-1] * [1, -1] + [[0, 0], [1, 0], [1, -1], [0, -1]]
            style = _HATCHED if max(marked.shape) <= _MOST_CELLS_HATCHED else _TINTED
            cells = PathPatch(Path.make_compound_path_from_polys(squares), linewidth=0, **style)
            cells.set_transform(panel.images[0].get_transform())
            panel.add_artist(cells)

    def _add_scale(self, panel: Axes) -> None:
        """Under the map, where they can hide nothing."""
        width_km = (self._high - self._low)[0] * self.cell_km
        length = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, width_km * 0.6)[1]
        below = panel.secondary_xaxis("bottom", functions=(lambda x: x - self._low[0], lambda x: x + self._low[0]))
        below.spines["bottom"].set(bounds=(0, length / self.cell_km), position=("outward", 5), linewidth=1.5)
        below.set_xticks([0], [f"{length:g} km"], ha="left", fontsize=7)
        below.tick_params(length=0)
        if self._is_real:
            north = np.array([-math.sin(math.radians(self._angle)), math.cos(math.radians(self._angle))])
            at: dict[str, Any] = {"xy": (1, 0), "xycoords": "axes fraction", "textcoords": "offset points"}
            centred: dict[str, Any] = {"ha": "center", "va": "center"}
            panel.annotate("↑", **at, xytext=(-6, -11), rotation=self._angle, fontsize=12, **centred)
            panel.annotate("N", **at, xytext=(-16, -11 - 2 * north[0]), fontsize=7, **centred)
