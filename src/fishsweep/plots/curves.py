"""A curve with its confidence band."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D


def draw_estimate(panel: Axes, x: Any, summary: xr.Dataset, name: str, color: Any, **style: Any) -> None:
    """Draw the summary's NAME_mean, between NAME_low and NAME_high, against `x`."""
    order = np.argsort(np.asarray(x), kind="stable")
    x, mean, low, high = (
        np.asarray(each)[order] for each in (x, *(summary[f"{name}_{end}"] for end in ("mean", "low", "high")))
    )
    draw_band(panel, x, low, high, color)
    draw_line(panel, x, mean, color, **style)


def draw_band(panel: Axes, x: Any, low: Any, high: Any, color: Any) -> None:
    panel.fill_between(x, low, high, color=color, alpha=0.16, linewidth=0)


def draw_line(panel: Axes, x: Any, y: Any, color: Any, **style: Any) -> None:
    """A NaN leaves a gap: seaborn alone would join the line across it."""
    x, y = np.asarray(x), np.asarray(y, float)
    label = style.pop("label", None)
    if np.isfinite(y).any():
        stretch = np.cumsum(~np.isfinite(y))
        sns.lineplot(x=x, y=y, units=stretch, estimator=None, sort=False, color=color, legend=False, ax=panel, **style)
    if label is not None:
        panel.add_line(Line2D([], [], color=color, label=label, **style))
