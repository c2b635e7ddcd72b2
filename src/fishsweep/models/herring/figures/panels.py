"""What the herring model's figures share: their views, styles and notes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, setting, values_of
from fishsweep.models.herring.analysis.best_rates import is_coarse
from fishsweep.models.herring.analysis.scenarios import (
    BEHAVIOUR,
    BEHAVIOURS,
    HOMOGENEOUS,
    MANAGEMENT,
    RATE,
    has_own_ring,
    ignored_axes,
)
from fishsweep.models.points import FIRST_FAILURE
from fishsweep.plots.axes import settings_text
from fishsweep.plots.colours import INK, label_colours
from fishsweep.plots.drawing import View, views
from fishsweep.plots.panels import draw_band, draw_line
from fishsweep.wording import sentences

COLOURS: dict[str, Any] = dict(zip(BEHAVIOURS, label_colours(BEHAVIOUR, BEHAVIOURS), strict=True), homogeneous=INK)
MARKERS = {"DIFF": "o", "GWOFF": "s", HOMOGENEOUS: "D"}
RATE_LABEL, CATCH_LABEL, LOST_LABEL = "harvest rate, F (1/yr)", "catch per site (biomass/yr)", "spawning sites lost"
NO_CURVES = "the grid does not have three or more values of harvest_rate under global management"


def ring_axes(cube: xr.Dataset) -> list[str]:
    """The axes that choose among the user's own rings, each of which gets figures of its own."""
    return [name for name in grid_axes(cube) if name.startswith("productivity.")]


def herring_views(cube: xr.Dataset, show: Iterable[str]) -> Iterator[View]:
    """The views along the axes in `show` that have a point that did not fail. Both behaviours share a panel."""
    every = views(cube, [BEHAVIOUR, *show], ring_axes(cube))
    return (view for view in every if (view.of(cube).status < FIRST_FAILURE).any())


def is_random(cube: xr.Dataset) -> bool:
    """Whether there are several rings to average."""
    return cube.sizes.get(REPLICATE, 1) > 1 and not has_own_ring(cube)


def rings_note(cube: xr.Dataset, view: View, spread: str = "", management: str | None = "global") -> str:
    """Sentences on which rings a figure shows, and at which settings.

    `spread` says what its bands are. `management` is None if the figure shows both kinds.
    """
    data = view.of(cube)
    if is_random(cube):
        rings = f"Means of {cube.sizes[REPLICATE]:,} random rings{spread and f'; {spread}'}."
    else:
        rings = "The ring is the one given by 'productivity'." if has_own_ring(cube) else "One random ring."
    ignored = ignored_axes(cube, management) if management else []
    stated = {name: value for name in ("sigma", "years") if (value := setting(data, name)) is not None}
    stated = {name: value for name, value in (stated | view.split | view.held).items() if name not in ignored}
    failures = "Failed points are left out." if (data.status >= FIRST_FAILURE).any() else ""
    return sentences(rings, f"At {settings_text(stated)}." if stated else "", failures)


def best_rate_note(data: xr.Dataset) -> str:
    """Sentences on best rates in `data` that are missing or rough; empty if none is."""
    notes = {
        "A curve with no peak inside the grid has no best rate.": data.best_rate_mean.isnull().any(),
        "The grid is coarse, so best rates are rough.": is_coarse(data.rate_step).any(),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def rule_text(data: xr.Dataset) -> str:
    """The harvest rule of one scenario, for a title: "local management", or such as "F = 0.2"."""
    return "local management" if setting(data, MANAGEMENT) == "local" else f"F = {setting(data, RATE):g}"


def means_in(view: View, cube: xr.Dataset, summary: xr.Dataset) -> xr.Dataset:
    """A view of the summary, with the outputs' means and spreads even where the sweep has no replicates."""
    cube, summary = view.of(cube), view.of(summary)
    if REPLICATE in cube.dims:
        return summary
    outputs = {name: cube[name].load() for name in ("catch", "lost_fraction")}
    means = {f"{name}_mean": output for name, output in outputs.items()}
    unknown = {f"{name}_{end}": outputs[name] * np.nan for name in outputs for end in ("low", "high", "sd")}
    return summary.assign(means | unknown)


def draw_spread(panel: Axes, x: Any, mean: xr.DataArray, sd: xr.DataArray, color: Any, **style: Any) -> None:
    """Draw a mean, in a band of one standard deviation."""
    draw_band(panel, np.asarray(x), (mean - sd).clip(0), mean + sd, color)
    draw_line(panel, x, mean, color, **style)


def start_at_zero(panel: Axes, cube: xr.Dataset, headroom: float) -> None:
    """Start an axis of biomass or catch at 0. It keeps some height, or a collapsed stock's traces would fill it."""
    least = 0.01 / max(values_of(cube, "density_dependence"))
    panel.set_ylim(0, headroom * max(panel.get_ylim()[1], least))


def label_as_percent(panel: Axes, label: str) -> None:
    """Label a vertical axis of shares, with its ticks in percent."""
    top = float(np.clip(panel.get_ylim()[1], 0.06, 1.12))
    panel.set(ylabel=label, ylim=(-0.02 * top, top))
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
