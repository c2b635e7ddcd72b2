"""The figures of Millage et al., and the answer to the proof's question, for whatever grid was run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.settings import (
    axis_or_setting,
    first_replicate,
    grid_axes,
    setting,
    swept_axes,
    values_of,
    with_axis,
)
from fishsweep.models.halo.analysis.best import FEE, LEASE, best_along
from fishsweep.models.halo.definition import MODEL
from fishsweep.models.halo.parameters import HaloAnalysis
from fishsweep.models.points import OK
from fishsweep.plots.axes import cell_edges, make_logarithmic, spread_out, value_text, with_units
from fishsweep.plots.colours import BLUE, FAINT, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, ordered_colours
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, View, draw_wanted, thinned, views
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_LEASE_LABEL, _BIOMASS_LABEL = "lease fraction, L", "equilibrium biomass, X/K"
_MOST_CURVES, _MOST_ON_A_CURVE, _MOST_MARKERS = 5, 2001, 25
_FEWEST_ROWS, _MOST_CELLS, _MOST_TICKS = 8, 501, 9  # of a heat map; cells are along either side
_ROW = "row"
_RETENTIONS = ("retention_fished", "retention_reserve")
_RESPONSES = ["status", "biomass", "equilibrium_biomass", "biomass_slope", "effort_illegal", "detection"]
_FLEETS = {"open": ("fished patch", BLUE, "-"), "lease": ("lease zone", GREEN, "--"), "illegal": ("poachers", RED, ":")}
_INCOMES = {"fee_income": ("fees", PURPLE, "-"), "fine_income": ("fines", INK, "-.")}
_YEARLY_PANELS = {
    "biomass_by_year": ("biomass", "share of capacity, X/K"),
    "effort_lease_by_year": ("fishing in the lease zone", "effort (day/yr)"),
    "effort_illegal_by_year": ("poaching", "effort (day/yr)"),
    "detection_by_year": ("detection", "chance of detection"),
}
_STATUS_COLOURS = {"collapsed": RED, "cycling": ORANGE, "unsettled": SKY, "undetermined": PURPLE}
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "ncols": 6}
_FINAL_YEAR: dict[str, Any] = {"color": "0.4", "marker": ".", "markersize": 2.5, "linestyle": ""}


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HaloAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        if name != "trajectories" and LEASE not in swept_axes(cube):
            yield f"the grid does not have two or more values of {LEASE}"
        else:
            yield from _FIGURES[name](first_replicate(cube), summary)

    return draw_wanted(_FIGURES, options.figures, draw_kind)


def _draw_response(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Equilibrium biomass (Fig. 2A), its slope, poaching and detection."""
    for view in views(cube, [LEASE], split=["variant"]):
        data, best = _thinned_by_lease(view.of(cube)[_RESPONSES]).load(), view.of(summary)
        note = sentences(_best_note(best), _jump_note(data), _shading_note(data), view.held_note, _thinning_note(cube))
        figure = new_figure(4.9, f"What the lease zone does: {_subject(data)}", note)
        body = figure.subfigures(squeeze=False)[0, 0]  # so that the legend goes above the note
        biomass, slope, poaching, detection = panels = body.subplots(2, 2, sharex=True).ravel()

        _draw_by_lease(biomass, _over_capacity(data, "equilibrium_biomass"), BLUE)
        _draw_final_years(biomass, _over_capacity(data, "biomass"), data.status)
        _mark_best(biomass, best, BLUE)
        biomass.set(title="biomass", ylabel="share of capacity, X/K")
        slope.axhline(0, color=INK, linewidth=0.6)
        _draw_by_lease(slope, _over_capacity(data, "biomass_slope"), BLUE)
        slope.set(title="slope of equilibrium biomass", ylabel="d(X/K)/dL")
        for panel, name in ((poaching, "effort_illegal"), (detection, "detection")):
            _draw_by_lease(panel, data[name].where(data.status == OK), BLUE)
            _draw_final_years(panel, data[name], data.status)
        poaching.set(title="poaching", xlabel=_LEASE_LABEL, ylabel=with_units(data.effort_illegal, "effort"))
        detection.set(title="detection", xlabel=_LEASE_LABEL, ylabel="chance of detection")

        if np.isfinite(at := float(best.best_lease_fraction)):
            for panel in panels:
                panel.axvline(at, color="0.6", linewidth=0.7, linestyle="--", zorder=1)
        if (data.status != OK).any():
            lines = [Line2D([], [], color=BLUE, label="equilibrium"), Line2D([], [], label="final year", **_FINAL_YEAR)]
            body.legend(handles=[*lines, *_shade_statuses(panels, data.status)], **_LEGEND)
        letter_panels(panels)
        caption = "Biomass (Fig. 2A of the article), its slope in L (the proof's question), poaching and detection."
        yield Drawing(view.name("lease_response"), figure, sentences(caption, note))


def _draw_fleets(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Each fleet's catch and profit in the final year, and the reserve's income."""
    names = [f"{kind}_{fleet}" for kind in ("catch", "profit") for fleet in _FLEETS]
    for view in views(cube, [LEASE], split=["variant"]):
        data = _thinned_by_lease(view.of(cube)[["status", *names, *_INCOMES]]).load()
        unspent = "Fines do not pay for enforcement in this model." if setting(data, "variant") == "published" else ""
        year = f"Values in year {setting(data, 'years')}."
        note = sentences(year, unspent, _shading_note(data), view.held_note, _thinning_note(cube))
        figure = new_figure(3.0, f"Who gains from the lease zone: {_subject(data)}", note)
        body = figure.subfigures(squeeze=False)[0, 0]
        catch, profit, income = panels = body.subplots(1, 3)
        for fleet, (label, colour, line) in _FLEETS.items():
            _draw_by_lease(catch, data[f"catch_{fleet}"] / 1e3, colour, linestyle=line, label=label)
            _draw_by_lease(profit, data[f"profit_{fleet}"] / 1e6, colour, linestyle=line)
        for name, (label, colour, line) in _INCOMES.items():
            _draw_by_lease(income, data[name] / 1e6, colour, linestyle=line, label=label)
        catch.set(title="catch", xlabel=_LEASE_LABEL, ylabel="thousand t/yr")
        profit.set(title="profit", xlabel=_LEASE_LABEL, ylabel="million USD/yr")
        income.set(title="the reserve's income", xlabel=_LEASE_LABEL, ylabel="million USD/yr")
        lines = [line for panel in (catch, income) for line in panel.get_legend_handles_labels()[0]]
        body.legend(handles=[*lines, *_shade_statuses(panels, data.status)], **_LEGEND)
        letter_panels(panels)
        caption = "Each fleet's catch, its profit after fees or fines, and the fees and fines themselves."
        yield Drawing(view.name("fleets"), figure, sentences(caption, note))


def _draw_final_years(panel: Axes, values: xr.DataArray, status: xr.DataArray) -> None:
    """Final years that are no equilibrium are not joined up, so that they cannot be read as one."""
    panel.plot(values[LEASE], values.where(status != OK), **_FINAL_YEAR)


def _best_note(best: xr.Dataset) -> str:
    if best.best_lease_fraction.isnull():
        return "No lease fraction leads to an equilibrium."
    biomass = float(_over_capacity(best, "biomass_at_best_lease"))
    return f"Dashed: the best equilibrium on the grid, X/K = {biomass:.3f} at L = {float(best.best_lease_fraction):g}."


def _jump_note(data: xr.Dataset) -> str:
    unguarded = data.detection.values[data.status.values == OK] == 0
    if setting(data, "variant") == "proof" and unguarded.any() and not unguarded.all():
        return "Where detection leaves 0, fines start to pay for it and biomass can jump; the slope leaves that out."
    return ""


def _shading_note(data: xr.Dataset) -> str:
    return f"Shaded: year {setting(data, 'years')} is not an equilibrium." if (data.status != OK).any() else ""


def _draw_best_fee(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Equilibrium biomass when each lease zone charges its best fee (Fig. S3), and that fee."""
    if FEE not in swept_axes(cube):
        yield f"the grid does not have two or more values of {FEE}"
        return
    fees = cube[FEE].values
    for one_fee in views(cube, [LEASE], split=["variant"]):
        view = View(one_fee.split, {name: value for name, value in one_fee.held.items() if name != FEE})
        best = view.of(summary[["best_access_fee", "biomass_at_best_fee"]])
        peak = best_along(_over_capacity(best, "biomass_at_best_fee"), LEASE)
        best, fixed = _thinned_by_lease(best), _thinned_by_lease(one_fee.of(cube[["equilibrium_biomass"]])).load()
        note = sentences(
            f"The best of {fees.size:,} fees from {value_text(fees[0])} to {value_text(fees[-1])} USD/day;",
            "the lowest, if several tie. A gap in a curve: no equilibrium.",
            f"Dot: the best of all, L = {float(peak.at):g}." if peak.at.notnull() else "",
            "Dotted: the highest fee tried; a higher one may be better." if fees[-1] in best.best_access_fee else "",
            view.held_note,
            _thinning_note(cube),
        )
        figure = new_figure(3.1, f"The lease zone at its best fee: {_subject(fixed)}", note)
        biomass, fee = panels = figure.subplots(1, 2)
        _draw_by_lease(biomass, _over_capacity(best, "biomass_at_best_fee"), BLUE, label="best fee")
        label = f"{value_text(one_fee.held[FEE])} USD/day"
        _draw_by_lease(biomass, _over_capacity(fixed, "equilibrium_biomass"), ORANGE, linestyle="--", label=label)
        biomass.plot(peak.at, peak.biomass, "o", color=BLUE, markeredgecolor=INK, markersize=5)
        biomass.set(title="biomass", xlabel=_LEASE_LABEL, ylabel=_BIOMASS_LABEL)
        biomass.legend(loc="best")
        _draw_by_lease(fee, best.best_access_fee, BLUE)
        if fees[-1] in best.best_access_fee:
            fee.axhline(fees[-1], color=INK, linewidth=0.7, linestyle=":")
        fee.set(title="best fee", xlabel=_LEASE_LABEL, ylabel=with_units(cube[FEE], "access fee"))
        letter_panels(panels)
        caption = "Equilibrium biomass when each lease zone charges the fee that leaves the most fish. As Fig. S3."
        yield Drawing(view.name("best_fee"), figure, sentences(caption, note))


@dataclass(frozen=True)
class _Driver:
    """A parameter that the grid varies besides the lease fraction, or the two retentions together."""

    name: str
    label: str
    axes: tuple[str, ...]  # they move together
    values: list[float]

    def holding_others(self, view: View) -> View:
        return View(view.split, {name: value for name, value in view.held.items() if name not in self.axes})

    def rows(self, data: xr.Dataset, view: View, values: list[float]) -> xr.Dataset:
        return self.holding_others(view).of(data).sel(dict.fromkeys(self.axes, xr.DataArray(values, dims=_ROW)))


def _drivers(cube: xr.Dataset) -> list[_Driver]:
    names = [name for name in swept_axes(cube) if name not in (LEASE, "variant", "trajectories")]
    drivers = {name: _Driver(name, with_units(cube[name]), (name,), cube[name].values.tolist()) for name in names}
    fished, reserve = (drivers.get(name) for name in _RETENTIONS)
    if fished and reserve and fished.values == reserve.values:  # the article moves both at once
        drivers[fished.name] = _Driver("retention", "retention, in both patches", _RETENTIONS, fished.values)
        del drivers[reserve.name]
    return list(drivers.values())


def _draw_curves(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """A panel for each other parameter, with equilibrium biomass against L at a few of its values: Figs 2B to E."""
    if not (drivers := _drivers(cube)):
        yield f"the grid varies no number but {LEASE}"
        return
    biomass = _thinned_by_lease(cube[["equilibrium_biomass"]])
    columns = min(len(drivers), 2 if len(drivers) <= 4 else 3)
    rows = math.ceil(len(drivers) / columns)
    for view in views(cube, [LEASE], split=["variant"]):
        held = view.held_note.replace("Held", "Where not varied, held") if len(drivers) > 1 else ""
        note = sentences("Dots: the best L. A gap, or a missing curve: no equilibrium.", held, _thinning_note(cube))
        title = f"What moves the best lease zone: {_subject(view.of(cube))}"
        figure = new_figure(0.5 + 2.5 * rows, title, note, width=4.8 if columns == 1 else 7.2)
        panels = figure.subplots(rows, columns, squeeze=False, sharey=True).ravel()
        for panel, driver in zip(panels, drivers, strict=False):
            values = spread_out(driver.values, _MOST_CURVES, keep=view.held[driver.axes[0]])
            _draw_family(panel, driver.rows(biomass, view, values).load(), driver.rows(summary, view, values), values)
            panel.set(title=driver.label, xlabel=_LEASE_LABEL)
        for panel in panels[::columns]:
            panel.set_ylabel(_BIOMASS_LABEL)
        for panel in panels[len(drivers) :]:
            panel.remove()
        low, high = panels[0].get_ylim()
        panels[0].set_ylim(low - 0.25 * (high - low), high)  # space for the legends
        if len(drivers) > 1:
            letter_panels(panels[: len(drivers)])
        caption = "Equilibrium biomass against L, as one other parameter moves at a time. As Figs 2B to E."
        yield Drawing(view.name("lease_drivers"), figure, sentences(caption, note))


def _draw_family(panel: Axes, data: xr.Dataset, best: xr.Dataset, values: list[float]) -> None:
    for row, (value, colour) in enumerate(zip(values, ordered_colours(len(values)), strict=True)):
        _draw_by_lease(panel, _over_capacity(data[{_ROW: row}], "equilibrium_biomass"), colour, label=_rounded(value))
        _mark_best(panel, best[{_ROW: row}], colour)
    columns = 3 if max(len(_rounded(value)) for value in values) <= 6 else 2
    panel.legend(loc="lower center", ncols=columns, fontsize=7, handlelength=1, handletextpad=0.4, columnspacing=0.9)


def _draw_maps(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """A heat map of equilibrium biomass over L and each parameter that has enough values: Figs 3 and S1."""
    drivers = [driver for driver in _drivers(cube) if len(driver.values) >= _FEWEST_ROWS]
    if not drivers:
        yield f"no axis but {LEASE} has {_FEWEST_ROWS} or more values"
        return
    biomass = _thinned_by_lease(cube[["equilibrium_biomass"]], most=_MOST_CELLS)
    for view in views(cube, [LEASE], split=["variant"]):
        for driver in drivers:
            values = spread_out(driver.values, _MOST_CELLS)
            cells = _over_capacity(driver.rows(biomass, view, values).load(), "equilibrium_biomass")
            note = sentences(
                "Dots: the best L in each row; the lowest, if several tie.",
                "Grey: no equilibrium." if cells.isnull().any() else "",
                driver.holding_others(view).held_note,
                *(_thinning_note(cube, axis, _MOST_CELLS) for axis in (LEASE, driver.axes[0])),
            )
            figure = new_figure(3.9, f"Lease zone and {value_text(driver.name)}: {_subject(view.of(cube))}", note, 5.4)
            panel = figure.subplots()
            _draw_map(panel, cells, driver.rows(summary, view, values).best_lease_fraction.values, values)
            panel.set(xlabel=_LEASE_LABEL, ylabel=driver.label)
            caption = f"Equilibrium biomass over L and {driver.name}. As Figs 3 and S1."
            yield Drawing(view.name(f"lease_map-{driver.name}"), figure, sentences(caption, note))


def _draw_map(panel: Axes, cells: xr.DataArray, best: np.ndarray, values: list[float]) -> None:
    rows, edges = _lay_out_rows(panel, np.array(values, float))
    colours = colormaps["viridis"].with_extremes(bad=FAINT)
    lease_edges = cell_edges(cells[LEASE].values)
    mesh = panel.pcolormesh(lease_edges, edges, cells.transpose(_ROW, LEASE), cmap=colours, rasterized=True)
    if cells.notnull().any():
        panel.figure.colorbar(mesh, ax=panel, label=_BIOMASS_LABEL)
    size, rim = (5, 0.6) if rows.size <= 40 else (1.8, 0)
    panel.plot(best, rows, "o", color=RED, markersize=size, markeredgecolor="white", markeredgewidth=rim)


def _lay_out_rows(panel: Axes, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows' centres and edges: on a log or linear axis if that spaces them evenly, and else one after another."""
    if values[0] > 0 and values[-1] >= 100 * values[0] and _is_even(np.log(values)):
        make_logarithmic(panel.yaxis)
        return values, cell_edges(values, log=True)
    if _is_even(values):
        return values, cell_edges(values)
    rows = np.arange(values.size)
    ticks = spread_out(rows.tolist(), _MOST_TICKS)
    panel.set_yticks(ticks, [_rounded(values[row]) for row in ticks])
    return rows, cell_edges(rows)


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps.max() < 3 * steps.min())


def _rounded(value: float) -> str:
    return value_text(round(value) if value >= 1000 else float(f"{value:.4g}"))


def _draw_trajectories(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Biomass, lease effort, poaching and detection in each year."""
    if cube.sizes.get("year", 0) < 2:
        yield "the sweep does not set 'trajectories: true' with at least one year"
        return
    if "trajectories" in cube.dims:
        cube = cube.sel(trajectories=True)
    if set(cube.status.dims) - set(grid_axes(cube)):
        yield "the points are not on a grid"
        return
    for view in views(cube, [LEASE], split=["variant"]):
        data = with_axis(view.of(cube[["status", *_YEARLY_PANELS]]), LEASE)
        leases = spread_out(data[LEASE].values.tolist(), _MOST_CURVES)
        data = data.sel({LEASE: leases, "year": slice(setting(data, "years"))}).load()
        data["biomass_by_year"] = _over_capacity(data, "biomass_by_year")
        figure = new_figure(4.7, f"Year by year: {_subject(data)}", view.held_note)
        panels = figure.subplots(2, 2, sharex=True).ravel()
        for lease, colour in zip(leases, ordered_colours(len(leases)), strict=True):
            run = data.sel({LEASE: lease})
            label = f"{lease:g}" + ("" if run.status == OK else f" ({_status_word(int(run.status))})")
            for panel, name in zip(panels, _YEARLY_PANELS, strict=True):
                draw_line(panel, run.year, run[name], colour, label=label, linewidth=1.1)
        for panel, (title, label) in zip(panels, _YEARLY_PANELS.values(), strict=True):
            panel.set(title=title, ylabel=label)
        for panel in panels[2:]:
            panel.set_xlabel("year")
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        figure.legend(*panels[0].get_legend_handles_labels(), title=_LEASE_LABEL, loc="outside right center")
        letter_panels(panels)
        caption = "The stock and the fleets in each year, from the start to the final year."
        yield Drawing(view.name("trajectories"), figure, sentences(caption, view.held_note))


# What the figures share.


def _subject(data: xr.Dataset) -> str:
    """The form of the model, for a title: such as "proof model, pooled stock"."""
    options = {"pooled_share": "pooled stock", "fixed_detection": "constant detection"}
    in_use = [words for name, words in options.items() if values_of(data, name)]
    return ", ".join([f"{setting(data, 'variant')} model", *in_use])


def _over_capacity(data: xr.Dataset, name: str) -> xr.DataArray:
    return data[name] / axis_or_setting(data, "capacity")


def _thinned_by_lease(data: xr.Dataset, most: int = _MOST_ON_A_CURVE) -> xr.Dataset:
    return thinned(data, [LEASE], most)


def _thinning_note(cube: xr.Dataset, axis: str = LEASE, most: int = _MOST_ON_A_CURVE) -> str:
    return f"Drawn from {most:,} of the {cube.sizes[axis]:,} values of {axis}." if cube.sizes[axis] > most else ""


def _draw_by_lease(panel: Axes, values: xr.DataArray, colour: Any, **style: Any) -> None:
    """Draw a curve against L. A value with a gap on both sides gets a dot, since a line would not show it."""
    lease, y = values[LEASE].values, values.values
    draw_line(panel, lease, y, colour, marker="." if lease.size <= _MOST_MARKERS else None, **style)
    present = np.pad(np.isfinite(y), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    panel.plot(lease[alone], y[alone], ".", color=colour, markersize=3)
    margin = 0.02 * (lease[-1] - lease[0])
    panel.set_xlim(lease[0] - margin, lease[-1] + margin)


def _mark_best(panel: Axes, scenario: xr.Dataset, colour: Any) -> None:
    """Put a dot at the best lease fraction of `scenario`, which is one cell of the summary."""
    biomass = _over_capacity(scenario, "biomass_at_best_lease")
    panel.plot(scenario.best_lease_fraction, biomass, "o", color=colour, markeredgecolor=INK, markersize=5, zorder=5)


def _status_word(code: int) -> str:
    return MODEL.warnings.get(code, "failed")


def _shade_statuses(panels: Sequence[Axes], status: xr.DataArray) -> list[Patch]:
    """Shade the lease fractions whose status is not ok, and return the legend's entries."""
    lease, codes = status[LEASE].values, status.values
    edges = np.concatenate([lease[:1], (lease[1:] + lease[:-1]) / 2, lease[-1:]])
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    widths = np.diff(edges[[*starts, -1]])
    entries = []
    for code in np.unique(codes[codes != OK]).tolist():
        style: dict[str, Any] = {"color": _STATUS_COLOURS.get(_status_word(code), GREY), "alpha": 0.2, "linewidth": 0}
        spans = list(zip(edges[starts][codes[starts] == code], widths[codes[starts] == code], strict=True))
        for panel in panels:
            panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), zorder=0, **style)
        entries.append(Patch(label=_status_word(code), **style))
    return entries


_FIGURES = {
    "lease_response": _draw_response,
    "fleets": _draw_fleets,
    "lease_drivers": _draw_curves,
    "lease_map": _draw_maps,
    "best_fee": _draw_best_fee,
    "trajectories": _draw_trajectories,
}
