"""The figures of Takashina and Mougi, and two more, for whatever grid was run."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from fishsweep.analysis.scenarios import usual_scenario, within
from fishsweep.analysis.settings import axis_or_setting, first_replicate, reference_value, setting, with_axis
from fishsweep.models.schaefer.analysis.claims import CAUSE, Regime, recovers_conventional, share_of_conventional
from fishsweep.models.schaefer.parameters import AREA, CAP, EXCHANGE, GROWTH, RATIO, SchaeferAnalysis
from fishsweep.plots.axes import cell_edges, make_logarithmic, settings_text, spread_out, value_text
from fishsweep.plots.colours import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, ordered_colours
from fishsweep.plots.drawing import Drawing, Drawings, Drawn, LeftOut, draw_wanted, thinned
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import counted

_TITLES: dict[Regime, str] = {"uniform": "one rate for all patches (uMSY)", "global": "a rate for each patch (gMSY)"}
_SHARE = "share of the conventional MSY"
_MOST_MARKERS = 25
_MOST_ALONG_AXIS = 1000
# The levels within each decade, for a range of less than this ratio.
_STEPS_BY_RANGE = ((12, [1, 1.5, 2, 3, 5]), (200, [1, 2, 5]), (1e4, [1, 3]))
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_ROUNDING = 1e-12
_DASHES = ("-", "--", ":")
_REGIME_COLOURS: dict[Regime, Any] = {"global": BLUE, "uniform": ORANGE}
_MOST_PATCHES = 6
_CONTOURS = (1.01, 1.1, 1.5, 2, 3, 5, 10, 20, 100, 1000)
_FEWEST_FOR_CONTOURS = 10


def draw(cube: xr.Dataset, summary: xr.Dataset, options: SchaeferAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot have it."""
    by_area = {"msy_by_area": _draw_msy_by_area, "rates_by_area": _draw_rates_by_area, "well_mixed_limit": _draw_limit}
    kinds = by_area | {"msy_by_exchange": _draw_msy_by_exchange, "overestimate_map": _draw_overestimate_map}

    def draw_kind(name: str) -> Drawings:
        if "global_rate" not in cube:
            yield "every point has failed"
        elif name != "msy_by_exchange" and setting(cube, "capacities"):
            yield f"'capacities' gives the patches, in place of {AREA} and {RATIO}"
        elif name in by_area and cube.sizes.get(AREA, 1) < 2:
            yield f"the grid does not vary {AREA}"
        else:
            drawn = kinds[name](first_replicate(cube))
            yield drawn if isinstance(drawn, str) else Drawing(name, *drawn)

    return draw_wanted(kinds, options.figures, draw_kind)


# The paper's figures, against the ratio of the two patches' areas


def _draw_msy_by_area(cube: xr.Dataset) -> Drawn:
    """Fig. 2: the uniform and the global MSY, as shares of the conventional MSY."""
    data, note = _curves(cube, [1, 10])
    note = f"{CAUSE} {note}"
    figure = new_figure(3.1, "The yield of two patches, relative to the conventional MSY", note)
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (regime, title) in zip(panels, _TITLES.items(), strict=True):
        share = share_of_conventional(data, regime)
        _draw_scenarios(panel, share)
        _mark_worst(panel, share)
        panel.set_title(title)
    panels[0].set(ylabel=_SHARE, ylim=(0, 1.04))
    _add_legend(panels[-1])
    letter_panels(panels)
    return figure, f"The uniform and the global MSY. The overestimate is 1 over the share shown. As Fig. 2. {note}"


def _draw_rates_by_area(cube: xr.Dataset) -> Drawn:
    """Fig. 3: each patch's harvest rate at the global MSY."""
    data, note = _curves(cube, [1, 10])
    figure = new_figure(3.1, "Harvest rates at the global MSY", note)
    panels = figure.subplots(1, 2)
    for panel, patch, ratio in zip(panels, (1, 2), (data[RATIO], 1 / data[RATIO]), strict=True):
        rate = data.global_rate.sel(patch=patch)
        _draw_scenarios(panel, rate)
        kind = " (poorer)" if (ratio > 1).all() else " (richer)" if (ratio < 1).all() else ""
        panel.set(title=f"patch {patch}{kind}", ylabel="harvest rate (1/yr)")
        if rate.min() > 0 and rate.max() > 30 * rate.min():
            _log_axis(panel.yaxis, 0.99 * rate.min().item(), rate.max().item())
        if rate.max() == (cap := setting(data, CAP)):
            panel.axhline(cap, color="0.6", linewidth=0.6, zorder=0)
            panel.annotate("cap", (1, cap), (0, -2), ("axes fraction", "data"), "offset points", ha="right", va="top")
    _add_legend(panels[-1])
    letter_panels(panels)
    return figure, f"The best rate in each patch. At 0 the patch is a reserve. As Fig. 3. {note}"


def _draw_limit(cube: xr.Dataset) -> Drawn:
    """Fig. A1: the uniform MSY beside its limit under fast exchange, and the gap between the two."""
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
            _draw_curve(above, x, shares.sel({EXCHANGE: rate}), colour, label=f"m = {value_text(rate)}")
            _draw_curve(below, x, gaps.sel({EXCHANGE: rate}), colour)
        draw_line(above, x, limit, INK, linestyle=(0, (2, 2)), linewidth=1, label="well mixed\n(Eq. 4)")
        above.set_title(f"K2/K1 = {value_text(ratio)}")
        _label_areas(below, x)
        if gaps.count():
            _log_axis(below.yaxis, gaps.min().item(), 1.01 * gaps.max().item())
    panels[0, 0].set_ylabel(_SHARE)
    panels[1, 0].set_ylabel("gap to the limit")
    _add_legend(panels[0, -1])
    letter_panels(panels.flat)
    return figure, f"How fast exchange must be for the well-mixed formula to serve. As Fig. A1. {note}"


def _curves(cube: xr.Dataset, paper_rates: Sequence[float]) -> tuple[xr.Dataset, str]:
    """A few K ratios and exchange rates: the paper's if the grid has them all, or else some across its range."""
    data = _shown_part(cube, [AREA, RATIO, EXCHANGE])
    notes = []
    for name, papers, most in ((RATIO, [10, 2], len(_DASHES)), (EXCHANGE, paper_rates, len(_COLOURS))):
        data = with_axis(data, name)
        values = data[name].values.tolist()
        if len(values) > most:
            some = spread_out(values, most, reference_value(data[name]))
            data = data.sel({name: papers if set(papers) <= set(values) else some})
            notes.append(f"{data.sizes[name]} of {cube.sizes[name]:,} values of {name} are shown.")
    data = data.sortby(RATIO, ascending=False).compute()
    return data, " ".join([_settings_note(data), "m is the exchange rate (1/yr).", *notes])


def _area_ratio(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    return data[AREA].values / (1 - data[AREA].values)


def _draw_scenarios(panel: Axes, values: xr.DataArray) -> None:
    x = _area_ratio(values)
    for ratio, dashes in zip(values[RATIO].values.tolist(), _DASHES, strict=False):
        for rate, colour in zip(values[EXCHANGE].values.tolist(), _COLOURS, strict=False):
            label = f"K2/K1 = {value_text(ratio)}, m = {value_text(rate)}"
            _draw_curve(panel, x, values.sel({RATIO: ratio, EXCHANGE: rate}), colour, linestyle=dashes, label=label)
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
    _log_axis(panel.xaxis, x[0], x[-1])
    panel.set_xlabel("area ratio, patch 1 / 2")


def _add_legend(panel: Axes) -> None:
    panel.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), handlelength=2.2)


# Beyond the paper: against m / r, from isolated patches to well mixed


def _draw_msy_by_exchange(cube: xr.Dataset) -> Drawn:
    """Yields and harvest rates, for any number of patches."""
    if (varied := _along_exchange(cube)) is None:
        return "the grid does not have two or more values of m / r above 0"
    cube, axis = varied
    data = _shown_part(cube, [axis])
    capacities = setting(data, "capacities")
    if capacities is None:
        capacities = [setting(data, "capacity") / setting(data, RATIO), setting(data, "capacity")]
    shown = spread_out(np.argsort(capacities, kind="stable").tolist(), _MOST_PATCHES)
    data = data.isel(patch=shown).compute()
    x = _relative_exchange(data)
    note = f"{CAUSE} {_settings_note(data)}"
    if len(shown) < len(capacities):
        note += f" {len(shown)} of the patches are shown, from the poorest to the richest."
    patches = "one patch" if len(capacities) == 1 else f"{len(capacities):,} patches"
    figure = new_figure(3.3, f"From isolated to well mixed: {patches}", note)
    panels = figure.subplots(1, 2)
    _draw_yields(panels[0], x, data)
    _draw_rates(panels[1], x, data, [capacities[index] for index in shown])
    for panel in panels:
        _log_axis(panel.xaxis, x[0], x[-1])
        panel.set_xlabel("exchange rate / growth rate, m/r")
    letter_panels(panels)
    return figure, f"What exchange costs, and how it moves the best fishing to the poorer patches. {note}"


def _draw_yields(panel: Axes, x: np.ndarray, data: xr.Dataset) -> None:
    for regime, colour in _REGIME_COLOURS.items():
        _draw_curve(panel, x, share_of_conventional(data, regime), colour, label=_TITLES[regime])
    limit = share_of_conventional(data, "well_mixed")
    draw_line(panel, x, limit, INK, linestyle=(0, (2, 2)), linewidth=1, label="well mixed")
    panel.set(title="yield", ylabel=_SHARE, ylim=(0, 1.04))
    panel.legend(loc="best")


def _draw_rates(panel: Axes, x: np.ndarray, data: xr.Dataset, capacities: list[float]) -> None:
    for patch, capacity, colour in zip(data.patch.values, capacities, ordered_colours(len(capacities)), strict=True):
        label = f"{patch} (K = {value_text(capacity)})"
        _draw_curve(panel, x, data.global_rate.sel(patch=patch), colour, label=label)
    panel.set(title="harvest rates at the global MSY", ylabel="harvest rate (1/yr)")
    panel.legend(title="patch", loc="center left", bbox_to_anchor=(1.01, 0.5))


def _draw_overestimate_map(cube: xr.Dataset) -> Drawn:
    """The overestimate over m / r and the K ratio, and where a rate for each patch removes it."""
    if (varied := _along_exchange(cube)) is None or cube.sizes.get(RATIO, 1) < 2:
        return f"the grid does not vary both {RATIO} and m / r (above 0)"
    cube, axis = varied
    data = _shown_part(cube, [axis, RATIO]).drop_dims("patch").transpose(RATIO, axis).compute()
    x, y = _relative_exchange(data), data[RATIO].values
    overestimates = {regime: 1 / share_of_conventional(data, regime).values for regime in _TITLES}
    scale = LogNorm(1, np.nanmax(overestimates["uniform"], initial=1.01))
    recovered = recovers_conventional(data).values

    blue = "Blue: rates between 0 and the cap hold both patches at half their capacity, and no yield is lost. "
    note = f"{blue if recovered.any() else ''}{CAUSE} {_settings_note(data)}"
    figure = new_figure(3.5, "How far the conventional MSY overstates the yield of two patches", note)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, (regime, overestimate) in zip(panels, overestimates.items(), strict=True):
        mesh = _draw_overestimate(panel, x, y, overestimate, scale)
        panel.set(title=_TITLES[regime], xlabel="exchange rate / growth rate, m/r")
    panels[0].set_ylabel("ratio of capacities, K2/K1")
    if recovered.any():
        _mark_recovered(panels[1], x, y, recovered)
    bar = figure.colorbar(mesh, ax=panels, label="conventional MSY / spatial MSY", pad=0.02)
    levels = _round_levels(1, float(scale.vmax or 1))
    bar.set_ticks(levels, labels=[value_text(level) for level in levels])
    bar.minorticks_off()
    letter_panels(panels)
    return figure, f"Beyond the paper: the overestimate under each regime. {note}"


def _draw_overestimate(panel: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, scale: LogNorm) -> QuadMesh:
    edges = cell_edges(x, log=True), cell_edges(y, log=True)
    mesh = panel.pcolormesh(
        *edges, values, norm=scale, cmap=sns.color_palette("rocket_r", as_cmap=True), rasterized=True
    )
    _log_axis(panel.xaxis, x[0], x[-1])
    _log_axis(panel.yaxis, y[0], y[-1])
    panel.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    levels = [level for level in _CONTOURS if (values < level).any() and (values > level).any()]
    if levels and min(values.shape) >= _FEWEST_FOR_CONTOURS:
        inks = [INK if scale(level) < 0.45 else "white" for level in levels]
        lines = panel.contour(x, y, values, levels, colors=inks, linewidths=0.6)
        for label in panel.clabel(lines, fmt=value_text, fontsize=7):
            label.set_clip_on(False)
    return mesh


def _mark_recovered(panel: Axes, x: np.ndarray, y: np.ndarray, recovered: np.ndarray) -> None:
    cells = np.where(recovered, 1.0, np.nan)
    edges = cell_edges(x, log=True), cell_edges(y, log=True)
    panel.pcolormesh(*edges, cells, cmap=ListedColormap([SKY]), vmin=0, vmax=1, rasterized=True)
    key = Patch(color=SKY, label="exactly 1")
    panel.legend(handles=[key], loc="upper left", frameon=True, framealpha=1, edgecolor="none", handlelength=1)


def _along_exchange(cube: xr.Dataset) -> tuple[xr.Dataset, str] | None:
    """The cube along the axis that varies m / r, by ascending positive m / r, and that axis. None if there is none."""
    if EXCHANGE in cube.dims and np.count_nonzero(cube[EXCHANGE]) > 1:
        return cube.isel({EXCHANGE: slice(int(cube[EXCHANGE][0] == 0), None)}), EXCHANGE
    if cube.sizes.get(GROWTH, 1) > 1 and setting(within(cube, usual_scenario(cube)), EXCHANGE) > 0:
        return cube.isel({GROWTH: slice(None, None, -1)}), GROWTH
    return None


def _relative_exchange(data: xr.Dataset) -> np.ndarray:
    return (axis_or_setting(data, EXCHANGE) / axis_or_setting(data, GROWTH)).values


# The part of the cube that is shown, its note, and logarithmic axes


def _shown_part(cube: xr.Dataset, show: Iterable[str]) -> xr.Dataset:
    """The cube along `show` alone, with its other axes nearest to their defaults, and thinned to what can be seen."""
    part = within(cube, usual_scenario(cube, show))
    return thinned(part, part.status.dims, _MOST_ALONG_AXIS)


def _settings_note(part: xr.Dataset) -> str:
    """Sentences that give the parameters that bear on a ratio of yields and have one value in this figure."""
    names = [EXCHANGE, GROWTH, CAP] if setting(part, "capacities") else [AREA, RATIO, EXCHANGE, GROWTH, CAP]
    failed = int(np.count_nonzero(part.status))
    gaps = f" Gaps: {counted(failed, 'failed point')}." if failed else ""
    low_cap = np.any(axis_or_setting(part, CAP) < axis_or_setting(part, GROWTH) / 2)
    capped = " Where the cap is below r/2, it lowers the yield even without exchange." if low_cap else ""
    fixed = settings_text({name: setting(part, name) for name in names if name not in part.dims})
    return f"With {fixed}.{capped}{gaps}"


def _draw_curve(panel: Axes, x: np.ndarray, y: xr.DataArray, colour: Any, **style: Any) -> None:
    """With markers if there are few points, so that the straight lines between them are not taken for results."""
    draw_line(panel, x, y, colour, marker="o" if x.size <= _MOST_MARKERS else None, **style)


def _log_axis(axis: Axis, low: float, high: float) -> None:
    """Make `axis` logarithmic, with ticks that suit values from `low` to `high`."""
    make_logarithmic(axis)
    if high < 200 * low:
        axis.set_major_locator(FixedLocator(_round_levels(low, high)))
    elif high > 2e5 * low:  # a label at every decade would crowd
        axis.set_major_locator(LogLocator(100, numticks=5))
        axis.set_minor_locator(LogLocator(10, numticks=40))


def _round_levels(low: float, high: float) -> list[float]:
    """A few round numbers from `low` to `high`, fit for a logarithmic scale."""
    if high < 3 * low:
        levels = np.array(MaxNLocator(5).tick_values(low, high))
    else:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        steps = next((steps for ratio, steps in _STEPS_BY_RANGE if high < ratio * low), [1])
        levels = np.outer(decades, steps).ravel()
    return [level for level in levels.tolist() if low * (1 - 1e-12) <= level <= high * (1 + 1e-12)]
