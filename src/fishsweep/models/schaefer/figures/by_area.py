"""Yields and rates against the ratio of the two patches' areas: the paper's Figs 2, 3 and A1."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.settings import reference_value, setting, with_axis
from fishsweep.models.schaefer.analysis.ratios import (
    AREA,
    CAP,
    CAUSE,
    EXCHANGE,
    RATIO,
    listed_capacities,
    share_of_conventional,
)
from fishsweep.models.schaefer.figures.panels import (
    NOT_TWO_PATCHES,
    SHARE,
    TITLES,
    log_axis,
    marker_for,
    settings_note,
    shown_part,
)
from fishsweep.plots.axes import spread_out, value_text
from fishsweep.plots.colours import BLUE, GREEN, INK, ORANGE, PURPLE, ordered_colours
from fishsweep.plots.drawing import Drawn
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_ROUNDING = 1e-12
_DASHES = ("-", "--", ":")


def draw_yields(cube: xr.Dataset) -> Drawn:
    """Fig. 2: the uniform and the global MSY, as shares of the conventional MSY."""
    if reason := _why_no_areas(cube):
        return reason
    data, note = _curves(cube, [1, 10])
    note = f"{CAUSE} {note}"
    figure = new_figure(3.1, "The yield of two patches, relative to the conventional MSY", note)
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (regime, title) in zip(panels, TITLES.items(), strict=True):
        share = share_of_conventional(data, regime)
        _draw_scenarios(panel, share)
        _mark_worst(panel, share)
        panel.set_title(title)
    panels[0].set(ylabel=SHARE, ylim=(0, 1.04))
    _add_legend(panels[-1])
    letter_panels(panels)
    return figure, f"The uniform and the global MSY. The overestimate is 1 over the share shown. As Fig. 2. {note}"


def draw_rates(cube: xr.Dataset) -> Drawn:
    """Fig. 3: each patch's harvest rate at the global MSY."""
    if reason := _why_no_areas(cube):
        return reason
    data, note = _curves(cube, [1, 10])
    figure = new_figure(3.1, "Harvest rates at the global MSY", note)
    panels = figure.subplots(1, 2)
    for panel, patch, ratio in zip(panels, (1, 2), (data[RATIO], 1 / data[RATIO]), strict=True):
        rate = data.global_rate.sel(patch=patch)
        _draw_scenarios(panel, rate)
        kind = " (poorer)" if (ratio > 1).all() else " (richer)" if (ratio < 1).all() else ""
        panel.set(title=f"patch {patch}{kind}", ylabel="harvest rate (1/yr)")
        if rate.min() > 0 and rate.max() > 30 * rate.min():
            log_axis(panel.yaxis, 0.99 * rate.min().item(), rate.max().item())
        if rate.max() == (cap := setting(data, CAP)):
            panel.axhline(cap, color="0.6", linewidth=0.6, zorder=0)
            panel.annotate("cap", (1, cap), (0, -2), ("axes fraction", "data"), "offset points", ha="right", va="top")
    _add_legend(panels[-1])
    letter_panels(panels)
    return figure, f"The best rate in each patch. At 0 the patch is a reserve. As Fig. 3. {note}"


def draw_well_mixed_limit(cube: xr.Dataset) -> Drawn:
    """Fig. A1: the uniform MSY beside its limit under fast exchange, and the gap between the two."""
    if reason := _why_no_areas(cube):
        return reason
    data, note = _curves(cube, [10, 100, 1000])
    ratios, rates = data[RATIO].values.tolist(), data[EXCHANGE].values.tolist()
    figure = new_figure(4.8, "The uniform MSY and its well-mixed limit", note)
    panels = figure.subplots(2, len(ratios), sharex=True, squeeze=False, height_ratios=[3, 2])
    x = _area_ratio(data)
    for (above, below), ratio in zip(panels.T, ratios, strict=True):
        shares = share_of_conventional(data.sel({RATIO: ratio}), "uniform")
        limits = share_of_conventional(data.sel({RATIO: ratio}), "well_mixed")
        # The limit is the same at every m, so it is taken from any point that did not fail.
        limit = limits.fillna(0).max(EXCHANGE).where(lambda share: share > 0)
        gaps = abs(shares - limit).where(lambda gap: gap > _ROUNDING)
        for rate, colour in zip(rates, ordered_colours(len(rates) + 1), strict=False):
            line = {EXCHANGE: rate}
            draw_line(above, x, shares.sel(line), colour, marker=marker_for(x), label=f"m = {value_text(rate)}")
            draw_line(below, x, gaps.sel(line), colour, marker=marker_for(x))
        draw_line(above, x, limit, INK, linestyle=(0, (2, 2)), linewidth=1, label="well mixed\n(Eq. 4)")
        above.set_title(f"K2/K1 = {value_text(ratio)}")
        _label_areas(below, x)
        if gaps.count():
            log_axis(below.yaxis, gaps.min().item(), 1.01 * gaps.max().item())
    panels[0, 0].set_ylabel(SHARE)
    panels[1, 0].set_ylabel("gap to the limit")
    _add_legend(panels[0, -1])
    letter_panels(panels.flat)
    return figure, f"How fast exchange must be for the well-mixed formula to serve. As Fig. A1. {note}"


def _why_no_areas(cube: xr.Dataset) -> str:
    """Empty if the grid varies the areas of two patches."""
    if listed_capacities(cube):
        return NOT_TWO_PATCHES
    return "" if cube.sizes.get(AREA, 1) > 1 else f"the grid does not vary {AREA}"


def _curves(cube: xr.Dataset, paper_rates: Sequence[float]) -> tuple[xr.Dataset, str]:
    """A few K ratios and exchange rates: the paper's if the grid has them all, or else some across its range."""
    data = shown_part(cube, [AREA, RATIO, EXCHANGE])
    notes = []
    for name, papers, most in ((RATIO, [10, 2], len(_DASHES)), (EXCHANGE, paper_rates, len(_COLOURS))):
        data = with_axis(data, name)
        values = data[name].values.tolist()
        if len(values) > most:
            some = spread_out(values, most, reference_value(data[name]))
            data = data.sel({name: papers if set(papers) <= set(values) else some})
            notes.append(f"{data.sizes[name]} of {cube.sizes[name]:,} values of {name} are shown.")
    data = data.sortby(RATIO, ascending=False).compute()
    return data, " ".join([settings_note(data), "m is the exchange rate (1/yr).", *notes])


def _area_ratio(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    return data[AREA].values / (1 - data[AREA].values)


def _draw_scenarios(panel: Axes, values: xr.DataArray) -> None:
    x = _area_ratio(values)
    for ratio, dashes in zip(values[RATIO].values.tolist(), _DASHES, strict=False):
        for rate, colour in zip(values[EXCHANGE].values.tolist(), _COLOURS, strict=False):
            label = f"K2/K1 = {value_text(ratio)}, m = {value_text(rate)}"
            line = values.sel({RATIO: ratio, EXCHANGE: rate})
            draw_line(panel, x, line, colour, linestyle=dashes, marker=marker_for(x), label=label)
    _label_areas(panel, x)


def _mark_worst(panel: Axes, share: xr.DataArray) -> None:
    """Label the largest overestimate in the panel, if it is large enough to see."""
    by_area = share.fillna(1).min([RATIO, EXCHANGE]).values
    worst = by_area.argmin()
    if by_area[worst] < 0.995:
        across = (np.log(_area_ratio(share)[worst]) - np.log(panel.get_xlim()[0])) / np.ptp(np.log(panel.get_xlim()))
        side = "left" if across < 0.3 else "right" if across > 0.7 else "center"
        place, factor = (_area_ratio(share)[worst], by_area[worst]), 1 / by_area[worst]
        words = f"overestimate {factor:,.{2 if factor < 100 else 0}f}×"
        panel.plot(*place, "o", color=INK, markersize=3)
        lift = -12 if by_area[worst] > 0.08 else 8
        panel.annotate(words, place, (0, lift), textcoords="offset points", ha=side, fontsize=8)


def _label_areas(panel: Axes, x: np.ndarray) -> None:
    log_axis(panel.xaxis, x[0], x[-1])
    panel.set_xlabel("area ratio, patch 1 / 2")


def _add_legend(panel: Axes) -> None:
    panel.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), handlelength=2.2)
