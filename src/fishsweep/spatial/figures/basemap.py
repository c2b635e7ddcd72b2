"""The sea of a comparison, on which values by cell are drawn as maps or as profiles along the coast."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import PowerNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from fishsweep.analysis.scenarios import position_in
from fishsweep.analysis.settings import setting, typed
from fishsweep.plots.colours import BLUE, INK, PURPLE, RED
from fishsweep.plots.theme import PAGE_WIDTH
from fishsweep.spatial.analysis import PROPOSAL
from fishsweep.spatial.analysis.comparison import EffortScenario, has_projected_squares
from fishsweep.spatial.figures.layout import PlottedComparison, display_name, wrapped_to

LAND_NOTE = "Pale grey is land, or outside the region."
OUTLINES_NOTE = (
    "Cells in a black outline are at least half closed to all fleets; in a pale one, less, or only to some. "
    f"{LAND_NOTE}"
)
# Water that is closed today and stays so; newly closed; and no longer closed. A pale grey would pass for land.
KEPT, ADDED, REOPENED = PURPLE, BLUE, RED
_BACKGROUND = "0.82"
_CLOSED: dict[str, Any] = {"colors": INK}
# On a fine map a side is shorter than a dash, so the shade must differ too.
_PARTLY_CLOSED: dict[str, Any] = {"colors": "0.5", "linestyles": [(0, (2, 1.2))]}
_OPACITY, _OPACITY_IN_OUTLINE = 0.6, 0.3  # of a cell that is wholly closed; the habitat must show through
_WIDTH, _TALLEST, _TITLE_HEIGHT, _GAP = PAGE_WIDTH - 0.2, 7.5, 0.4, 0.12  # inches
_NARROWEST, _WIDEST, _LARGEST_CELL = 4.2, 4.5, 0.5  # inches
_LEGEND_WIDTH = 1.2  # inches
_TURNED_AREA = 0.6  # of the area of the north-up map; a coast is turned only if it then needs less
_DECIMALS = 4  # of a share of a cell, beyond which it is the overlay's error
_MOST_PORTS_NAMED = 12
_NARROW = 8  # length over mean width, from which a coast is best read as a profile

Map = tuple[str, np.ndarray, np.ndarray]  # a heading, values by (y, x), and the shares closed by (fleet, y, x)


class BaseMap:
    """The sea, cropped to the cells that have any. A coast that runs diagonally is turned upright to fill its panels.

    area, habitat   by (y, x): km2 of sea, and the share of it that is habitat
    closed_today    by (fleet, y, x): the share of each cell that the baseline closes; None if there is no baseline
    edges           of the cells along the coast, in km
    is_line         the map is one cell wide, and so can only be a profile
    is_narrow       it is long enough to be best read as a profile
    """

    def __init__(self, comparison: PlottedComparison) -> None:
        self._comparison, first = comparison, _first_solved(comparison.data)
        area = first.sea_map.values
        rows, columns = np.nonzero(area > 0)
        self._window = np.s_[..., rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        self.area, self.habitat = area[self._window], self.cropped(first.habitat_map)
        self.cell_km: float = setting(comparison.data, "cell_km")
        self._corner = first.x.values[columns.min()], first.y.values[rows.min()]  # the first cell's centre, in m
        self.closed_today = np.nan_to_num(self.cropped(first.closed_map_today)) if "closed_map_today" in first else None
        self._is_projected = "crs_wkt" in comparison.data.attrs
        height, width = self.area.shape
        self._across = -1 if height > width else -2
        self.is_line = min(height, width) == 1
        self.is_narrow = self.is_line or max(height, width) ** 2 >= _NARROW * rows.size
        self.edges = self.cell_km * np.arange(max(height, width) + 1)
        by_compass, by_rows = ("southward", "down the rows") if height > width else ("eastward", "along the row")
        self.distance_label = f"distance {by_compass if self._is_projected else by_rows} (km)"
        centres = np.argwhere(self.area > 0)[:, ::-1] * [1, -1] + [0.5, -0.5]
        boxes = {angle: _bounding_box(centres, angle) for angle in (range(-60, 61, 3) if self._is_projected else [0])}
        sizes = {angle: np.prod(high - low) for angle, (low, high) in boxes.items()}
        best = min(sizes, key=sizes.__getitem__)
        self._angle = best if sizes[best] < _TURNED_AREA * sizes[0] else 0
        self._low, self._high = boxes[self._angle]

    def cropped(self, layer: xr.DataArray) -> np.ndarray:
        """A layer's values by (..., y, x), cropped like `area`."""
        return layer.values[self._window]

    def layer(self, name: str, proposal: str, effort: EffortScenario | None = None) -> np.ndarray:
        """One point's output by (..., y, x), cropped. By default it is for the fishing nearest to today's."""
        return self.cropped(self._comparison.at(effort or self._comparison.usual_effort, proposal)[name])

    def closed(self, proposal: str, effort: EffortScenario | None = None) -> np.ndarray:
        """The share of each cell that a proposal closes, by (fleet, y, x).

        A design's cells differ with the fishing. If the point for `effort` has failed, another stands in.
        """
        points = self._comparison.at(effort or self._comparison.usual_effort, proposal)
        if points.total_value.isnull().all():
            points = self._comparison.data.sel({PROPOSAL: proposal})
        return np.nan_to_num(self.cropped(_first_solved(points).closed_map))

    def per_km(self, amounts: np.ndarray) -> np.ndarray:
        """From (..., y, x) to totals across the coast, per kilometre along it. NaN where there is no sea."""
        has_sea = (self.area > 0).any(axis=self._across)
        return np.where(has_sea, np.nansum(amounts, axis=self._across) / self.cell_km, np.nan)

    def mean_across(self, values: np.ndarray, where: Any = True) -> np.ndarray:
        """Means across the coast, weighted by area of sea, over the cells that `where` marks."""
        total = self.per_km(self.area * where)
        return self.per_km(values * self.area * where) / np.where(total > 0, total, np.nan)

    def draw_profile(self, panel: Axes, values: np.ndarray, colour: Any, **style: Any) -> None:
        """Draw one value for each cell along the coast, as steps."""
        panel.stairs(values, self.edges, baseline=None, color=colour, **{"linewidth": 0.9, **style})
        panel.set_xlim(0, self.edges[-1])

    def shade(self, panel: Axes, closed: np.ndarray, colour: Any, strength: float = 0.22, span: Any = None) -> None:
        """Shade a profile, deeper where more of the sea is closed. `span` is the part of its height to fill."""
        shares = np.nan_to_num(self.mean_across(closed))
        starts = np.flatnonzero(np.diff(shares, prepend=-1))
        for start, stop in zip(starts, [*starts[1:], shares.size], strict=True):
            if shares[start] > 0:
                ends = self.edges[start], self.edges[stop]
                panel.axvspan(*ends, *(span or ()), color=colour, alpha=strength * shares[start], linewidth=0, zorder=0)

    def _layout(self, count: int, group: int, room: float) -> tuple[int, float, float]:
        """The columns that give the largest maps and keep each `group` together, with a map's width and height.

        `room` is the width for all of them, in inches.
        """
        across, down = self._high - self._low

        def width(columns: int) -> float:
            tallest = max(_TALLEST / math.ceil(count / columns) - _TITLE_HEIGHT, 0.1 * columns)
            return min(
                room / columns - _GAP,
                _WIDEST * max(1, across / down),
                min(tallest, 6.5) * across / down,
                _LARGEST_CELL * across,
            )

        fitting = [n for n in range(1, count + 1) if n % group == 0 or group % n == 0]
        columns = max(fitting, key=lambda n: (width(n) * (count / (n * math.ceil(count / n))) ** 2, n))
        return columns, width(columns), width(columns) * down / across

    def draw_maps(
        self, title: str, note: str, maps: Sequence[Map], bar_label: str, group: int = 1, **style: Any
    ) -> tuple[Figure, str, Colorbar]:
        """A figure of the maps, with each `group` of them kept together; its caption; and its colour bar."""
        legend_width = style.pop("legend_width", 0)  # inches, at the right
        columns, width, height = self._layout(len(maps), group, _WIDTH - legend_width)
        lines = math.ceil(len(maps) / columns)
        page_width = min(PAGE_WIDTH, max(_NARROWEST, columns * (max(width, 1.2) + _GAP) + 0.2 + legend_width))
        figure, caption = self._comparison.figure(lines * (height + _TITLE_HEIGHT) + 1.2, title, note, page_width)
        figure.set_layout_engine("compressed")
        title_width = min((page_width - legend_width) / columns - _GAP, max(width, 1.2))
        grid = figure.add_gridspec(lines, columns)
        panels = [figure.add_subplot(grid[number]) for number in range(len(maps))]
        extend, (rows, cells) = style.pop("extend"), self.area.shape
        for panel, (heading, values, closed) in zip(panels, maps, strict=True):
            turned = Affine2D().rotate_deg(self._angle) + panel.transData
            extent = (0, cells, -rows, 0)
            image = panel.imshow(values, extent=extent, transform=turned, interpolation="nearest", **style)
            shares = closed.round(_DECIMALS)
            for marked, line in ((shares.any(axis=0), _PARTLY_CLOSED), (shares.min(axis=0) >= 0.5, _CLOSED)):
                outline = LineCollection(outline_segments(marked), linewidths=0.7, **line)
                panel.add_collection(outline, autolim=False).set_transform(turned)
            xlim, ylim = zip(self._low, self._high, strict=True)
            panel.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[], facecolor=_BACKGROUND)
            panel.spines[:].set_visible(False)
            panel.set_title("\n".join(wrapped_to(line, 1.1 * title_width) for line in heading.split("\n")), fontsize=8)
        self._add_scale(panels[(len(maps) - 1) // columns * columns])
        shrink = min(1, 3.2 / (columns * width))
        bar = figure.colorbar(image, ax=panels, location="bottom", shrink=shrink, aspect=30, pad=0.01, extend=extend)
        bar.set_label(wrapped_to(bar_label, page_width - 0.8))
        bar.outline.set_linewidth(0.4)
        return figure, caption, bar

    @property
    def closures_note(self) -> str:
        """How to read `draw_closures`."""
        coast = " A cell is greyer the less sea it holds." if self._land_shares.any() else ""
        if self.closed_today is None:
            return f"A cell's tint is deeper the more of it is closed to all fleets. {OUTLINES_NOTE}{coast}"
        return (
            f"Against the closures of '{self._comparison.baseline}'. A cell's colour is deeper the more of it is "
            f"closed or reopened, averaged over the fleets. Cells that change are outlined. {LAND_NOTE}{coast}"
        )

    @cached_property
    def _land_shares(self) -> np.ndarray:
        """By (y, x), the share of each cell of the sea that is land. It is 0 on typed maps and strips."""
        if not has_projected_squares(self._comparison.data):
            return np.zeros(self.area.shape)
        return np.where(self.area > 0, 1 - self.area / self.cell_km**2, 0).round(_DECIMALS)

    def against_today(self, closed: np.ndarray) -> np.ndarray:
        """By (3, y, x), the shares that stay closed, are added and are reopened, averaged over the fleets."""
        assert self.closed_today is not None
        kept = np.minimum(closed, self.closed_today)
        return np.array([kept, closed - kept, self.closed_today - kept]).mean(axis=1).round(_DECIMALS)

    def draw_closures(self, title: str, note: str, closures: Sequence[tuple[str, np.ndarray]]) -> tuple[Figure, str]:
        """A map of the habitat for each heading and its closed shares, by (fleet, y, x); and the figure's caption.

        With a baseline, the maps show what is kept, added and reopened.
        """
        has_baseline = self.closed_today is not None
        maps = [(heading, self.habitat, 0 * closed if has_baseline else closed) for heading, closed in closures]
        shades = sns.blend_palette(["white", "#b5d98a", "#2c8c48"], as_cmap=True)
        label = "share of the cell's sea that is habitat"
        scale: dict[str, Any] = {"cmap": shades, "legend_width": _LEGEND_WIDTH * has_baseline}
        scale |= colour_range(self.habitat)
        figure, caption, _ = self.draw_maps(title, note, maps, label, **scale)
        panels = figure.axes[: len(maps)]
        for panel, (_, closed) in zip(panels, closures, strict=True):
            _tint(panel, self._land_shares, _BACKGROUND)  # or an island that fills no whole cell would vanish
            if has_baseline:
                self._mark_changes(panel, closed)
            else:  # an outline has two sides, so the inside is marked
                _tint(panel, _OPACITY_IN_OUTLINE * closed.min(axis=0) * (1 - self._land_shares), KEPT)
            self._mark_ports(panel, is_named=panel is panels[-1])  # a later panel would cover the names
        if has_baseline:
            add_changes_legend(figure)
        return figure, caption

    def _mark_changes(self, panel: Axes, closed: np.ndarray) -> None:
        for share, colour in zip(self.against_today(closed), (KEPT, ADDED, REOPENED), strict=True):
            _tint(panel, _OPACITY * share * (1 - self._land_shares), colour)
            if colour != KEPT:
                outline = LineCollection(outline_segments(share > 0), linewidths=0.8, colors=[colour], zorder=3)
                panel.add_collection(outline, autolim=False).set_transform(panel.images[0].get_transform())

    def _mark_ports(self, panel: Axes, is_named: bool) -> None:
        places, turned = self._port_places, Affine2D().rotate_deg(self._angle)
        for name, place in places.items():
            at = np.clip(turned.transform(place), self._low, self._high)  # a port may lie just beyond the map
            panel.plot(*at, marker="^", markersize=4, color=INK, markeredgecolor="white", mew=0.4, clip_on=False)
            if is_named and len(places) <= _MOST_PORTS_NAMED:
                side = 1 if at[0] < 0.75 * self._high[0] + 0.25 * self._low[0] else -1
                style: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": 6}
                text = panel.annotate(display_name(name), tuple(at), (4 * side, 0), textcoords="offset points", **style)
                text.set(in_layout=False, path_effects=[withStroke(linewidth=1.5, foreground="white")])

    @cached_property
    def _port_places(self) -> dict[str, np.ndarray]:
        """In cell widths east and north of the map's corner. The cube does not hold those of ports from a file."""
        data, places = self._comparison.data, {}
        for fleet in self._comparison.fleets:
            ports = typed(data, "fleets", fleet, "ports")
            for name, port in ports.items() if isinstance(ports, Mapping) and "file" not in ports else ():
                keys = ("lon", "lat") if self._is_projected else ("x_km", "y_km")
                given = [typed(data, "fleets", fleet, "ports", name, key) for key in keys]
                if isinstance(port, Mapping) and None not in given:
                    places[name] = self._place(*map(float, given))
        return places if setting(data, "cell_shape") == "square" else {}

    def _place(self, east: float, other: float) -> np.ndarray:
        """From longitude and latitude, or from km east and south on a typed map."""
        if self._is_projected:
            from pyproj import Transformer  # slow to import, and typed maps do not need it

            x, y = Transformer.from_crs(4326, self._comparison.data.crs_wkt, always_xy=True).transform(east, other)
            offset = x - self._corner[0], y - self._corner[1]
        else:
            offset = 1000 * east - self._corner[0], self._corner[1] - 1000 * other
        return np.array(offset) / (1000 * self.cell_km) + [0.5, -0.5]

    def _add_scale(self, panel: Axes) -> None:
        """Add a scale bar and a north arrow under the map, where they can hide nothing."""
        width_km = (self._high - self._low)[0] * self.cell_km
        length = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, width_km * 0.6)[1]
        below = panel.secondary_xaxis("bottom", functions=(lambda x: x - self._low[0], lambda x: x + self._low[0]))
        below.spines["bottom"].set(bounds=(0, length / self.cell_km), position=("outward", 5), linewidth=1.5)
        below.set_xticks([0], [f"{length:g} km"], ha="left", fontsize=7)
        below.tick_params(length=0)
        if self._is_projected:
            at: dict[str, Any] = {"xy": (1, 0), "xycoords": "axes fraction", "textcoords": "offset points"}
            centred: dict[str, Any] = {"ha": "center", "va": "center"}
            panel.annotate("↑", **at, xytext=(-6, -11), rotation=self._angle, fontsize=12, **centred)
            panel.annotate(
                "N", **at, xytext=(-16, -11 + 2 * math.sin(math.radians(self._angle))), fontsize=7, **centred
            )


def add_changes_legend(figure: Figure) -> None:
    """Name the colours of closures that are kept, added and reopened."""
    handles = [Patch(facecolor=colour, alpha=_OPACITY) for colour in (KEPT, ADDED, REOPENED)]
    figure.legend(handles, ["stays closed", "added", "reopened"], loc="outside right center", handlelength=1)


def _tint(panel: Axes, opacity: np.ndarray, colour: Any) -> None:
    """Lay a colour over the panel's map, with an opacity by (y, x) from 0 to 1."""
    layer = np.empty((*opacity.shape, 4))
    layer[..., :3], layer[..., 3] = to_rgb(colour), np.nan_to_num(opacity).clip(0, 1)
    base, limits = panel.images[0], {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
    panel.imshow(layer, extent=base.get_extent(), transform=base.get_transform(), interpolation="nearest")
    panel.set(**limits)


def _first_solved(points: xr.Dataset) -> xr.Dataset:
    return points.isel(position_in(points.total_value, points.total_value.notnull().values.argmax()))


def _bounding_box(centres: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the box that holds the cells once they are turned."""
    turned = Affine2D().rotate_deg(angle).transform(centres)
    margin = 0.5 + 0.01 * np.ptp(turned, axis=0).max() + (0.25 if angle else 0)
    return turned.min(axis=0) - margin, turned.max(axis=0) + margin


def outline_segments(marked: Any) -> list[Any]:
    """The sides that part marked cells from the others, each as two (x, y) ends in cell widths."""
    padded = np.pad(marked, 1)
    tops, lefts = np.argwhere(np.diff(padded[:, 1:-1], axis=0)), np.argwhere(np.diff(padded[1:-1], axis=1))
    return [[(x, -y), (x + 1, -y)] for y, x in tops] + [[(x, -y), (x, -y - 1)] for y, x in lefts]


def colour_range(maps: np.ndarray, power: float = 1) -> dict[str, Any]:
    """The `norm` and `extend` for `draw_maps`, such that a few extreme cells do not wash out the rest."""
    values = maps[maps > 0]
    top = np.quantile(values, 0.98 if values.size > 200 else 1) if values.size else 1
    return {"norm": PowerNorm(power, 0, top), "extend": "max" if values.max(initial=0) > top else "neither"}
