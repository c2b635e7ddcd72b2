"""What the halo model's figures share: their views, their axis of lease fractions, and their marks."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from fishsweep.analysis.settings import setting
from fishsweep.models.halo.analysis.best import LEASE
from fishsweep.models.halo.definition import MODEL
from fishsweep.models.points import OK
from fishsweep.plots.colours import GREY, INK, ORANGE, PURPLE, RED, SKY
from fishsweep.plots.drawing import View, thinned, views
from fishsweep.plots.panels import draw_line

LEASE_LABEL = "lease fraction, L"
BIOMASS_LABEL = "equilibrium biomass, X/K"
_MOST_ON_A_CURVE = 2001
_MOST_MARKERS = 25
_STATUS_COLOURS = {"collapsed": RED, "cycling": ORANGE, "unsettled": SKY, "undetermined": PURPLE}


def halo_views(cube: xr.Dataset, show: Iterable[str]) -> Iterator[View]:
    """One view for each variant, with the other axes held nearest to that variant's own defaults."""
    return views(cube, show, ["variant"])


def subject(data: xr.Dataset) -> str:
    """The form of the model, for a title: such as "proof model, pooled stock"."""
    options = {"pooled_share": "pooled stock", "fixed_detection": "constant detection"}
    in_use = [words for name, words in options.items() if name in data.coords or setting(data, name) is not None]
    return ", ".join([f"{setting(data, 'variant')} model", *in_use])


def over_capacity(data: xr.Dataset, name: str) -> xr.DataArray:
    """A biomass variable as a share of the carrying capacity, X/K."""
    return data[name] / (data.capacity if "capacity" in data.coords else setting(data, "capacity"))


def thinned_by_lease(data: xr.Dataset, most: int = _MOST_ON_A_CURVE) -> xr.Dataset:
    """The data at no more than `most` of its lease fractions."""
    return thinned(data, [LEASE], most)


def thinning_note(cube: xr.Dataset, axis: str = LEASE, most: int = _MOST_ON_A_CURVE) -> str:
    """A sentence to say that only `most` of the axis's values are drawn; empty if all are."""
    return f"Drawn from {most:,} of the {cube.sizes[axis]:,} values of {axis}." if cube.sizes[axis] > most else ""


def draw_by_lease(panel: Axes, values: xr.DataArray, colour: Any, **style: Any) -> None:
    """Draw a curve against L. A value with a gap on both sides gets a dot, since a line would not show it."""
    lease, y = values[LEASE].values, values.values
    draw_line(panel, lease, y, colour, marker="." if lease.size <= _MOST_MARKERS else None, **style)
    present = np.pad(np.isfinite(y), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    panel.plot(lease[alone], y[alone], ".", color=colour, markersize=3)
    margin = 0.02 * (lease[-1] - lease[0])
    panel.set_xlim(lease[0] - margin, lease[-1] + margin)


def mark_best(panel: Axes, scenario: xr.Dataset, colour: Any) -> None:
    """Put a dot at the best lease fraction of `scenario`, which is one cell of the summary."""
    biomass = over_capacity(scenario, "biomass_at_best_lease")
    panel.plot(scenario.best_lease_fraction, biomass, "o", color=colour, markeredgecolor=INK, markersize=5, zorder=5)


def status_word(code: int) -> str:
    """The meaning of a status other than ok, in one word."""
    return MODEL.warnings.get(code, "failed")


def shade_statuses(panels: Iterable[Axes], status: xr.DataArray) -> list[Patch]:
    """Shade the lease fractions whose status is not ok, and return the legend's entries."""
    lease, codes = status[LEASE].values, status.values
    edges = np.concatenate([lease[:1], (lease[1:] + lease[:-1]) / 2, lease[-1:]])
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    widths = np.diff(edges[[*starts, -1]])
    panels, entries = list(panels), []
    for code in np.unique(codes[codes != OK]).tolist():
        style: dict[str, Any] = {"color": _STATUS_COLOURS.get(status_word(code), GREY), "alpha": 0.2, "linewidth": 0}
        spans = list(zip(edges[starts][codes[starts] == code], widths[codes[starts] == code], strict=True))
        for panel in panels:
            panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), zorder=0, **style)
        entries.append(Patch(label=status_word(code), **style))
    return entries
