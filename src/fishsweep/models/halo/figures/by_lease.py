"""Outcomes against the lease fraction: the article's Figs 2A and S3, the proof's dX/dL, and who gains."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fishsweep.analysis.settings import setting
from fishsweep.models.halo.analysis.best import FEE, LEASE, best_along, varies
from fishsweep.models.halo.figures.panels import (
    BIOMASS_LABEL,
    LEASE_LABEL,
    draw_by_lease,
    halo_views,
    mark_best,
    over_capacity,
    shade_statuses,
    subject,
    thinned_by_lease,
    thinning_note,
)
from fishsweep.models.points import OK
from fishsweep.plots.axes import value_text, with_units
from fishsweep.plots.colours import BLUE, GREEN, INK, ORANGE, PURPLE, RED
from fishsweep.plots.drawing import Drawing, Drawings, View
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_RESPONSES = ["status", "biomass", "equilibrium_biomass", "biomass_slope", "effort_illegal", "detection"]
_FLEETS = {"open": ("fished patch", BLUE, "-"), "lease": ("lease zone", GREEN, "--"), "illegal": ("poachers", RED, ":")}
_INCOMES = {"fee_income": ("fees", PURPLE, "-"), "fine_income": ("fines", INK, "-.")}
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "ncols": 6}
_FINAL_YEAR: dict[str, Any] = {"color": "0.4", "marker": ".", "markersize": 2.5, "linestyle": ""}


def draw_response(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Equilibrium biomass (Fig. 2A), its slope, poaching and detection."""
    for view in halo_views(cube, [LEASE]):
        data, best = thinned_by_lease(view.of(cube)[_RESPONSES]).load(), view.of(summary)
        flagged = bool((data.status != OK).any())
        note = sentences(_best_note(best), _jump_note(data), _shading_note(data), view.held_note, thinning_note(cube))
        figure = new_figure(4.9, f"What the lease zone does: {subject(data)}", note)
        body = figure.subfigures(squeeze=False)[0, 0]  # so that the legend goes above the note
        biomass, slope, poaching, detection = panels = body.subplots(2, 2, sharex=True).ravel()

        draw_by_lease(biomass, over_capacity(data, "equilibrium_biomass"), BLUE)
        _draw_final_years(biomass, over_capacity(data, "biomass"), data.status)
        mark_best(biomass, best, BLUE)
        biomass.set(title="biomass", ylabel="share of capacity, X/K")
        slope.axhline(0, color=INK, linewidth=0.6)
        draw_by_lease(slope, over_capacity(data, "biomass_slope"), BLUE)
        slope.set(title="slope of equilibrium biomass", ylabel="d(X/K)/dL")
        for panel, name in ((poaching, "effort_illegal"), (detection, "detection")):
            draw_by_lease(panel, data[name].where(data.status == OK), BLUE)
            _draw_final_years(panel, data[name], data.status)
        poaching.set(title="poaching", xlabel=LEASE_LABEL, ylabel=with_units(data.effort_illegal, "effort"))
        detection.set(title="detection", xlabel=LEASE_LABEL, ylabel="chance of detection")

        if np.isfinite(at := float(best.best_lease_fraction)):
            for panel in panels:
                panel.axvline(at, color="0.6", linewidth=0.7, linestyle="--", zorder=1)
        if flagged:
            lines = [Line2D([], [], color=BLUE, label="equilibrium"), Line2D([], [], label="final year", **_FINAL_YEAR)]
            body.legend(handles=[*lines, *shade_statuses(panels, data.status)], **_LEGEND)
        letter_panels(panels)
        caption = "Biomass (Fig. 2A of the article), its slope in L (the proof's question), poaching and detection."
        yield Drawing(view.name("lease_response"), figure, sentences(caption, note))


def draw_fleets(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Each fleet's catch and profit in the final year, and the reserve's income."""
    names = [f"{kind}_{fleet}" for kind in ("catch", "profit") for fleet in _FLEETS]
    for view in halo_views(cube, [LEASE]):
        data = thinned_by_lease(view.of(cube)[["status", *names, *_INCOMES]]).load()
        unspent = "Fines do not pay for enforcement in this model." if setting(data, "variant") == "published" else ""
        year = f"Values in year {setting(data, 'years')}."
        note = sentences(year, unspent, _shading_note(data), view.held_note, thinning_note(cube))
        figure = new_figure(3.0, f"Who gains from the lease zone: {subject(data)}", note)
        body = figure.subfigures(squeeze=False)[0, 0]
        catch, profit, income = panels = body.subplots(1, 3)
        for fleet, (label, colour, line) in _FLEETS.items():
            draw_by_lease(catch, data[f"catch_{fleet}"] / 1e3, colour, linestyle=line, label=label)
            draw_by_lease(profit, data[f"profit_{fleet}"] / 1e6, colour, linestyle=line)
        for name, (label, colour, line) in _INCOMES.items():
            draw_by_lease(income, data[name] / 1e6, colour, linestyle=line, label=label)
        catch.set(title="catch", xlabel=LEASE_LABEL, ylabel="thousand t/yr")
        profit.set(title="profit", xlabel=LEASE_LABEL, ylabel="million USD/yr")
        income.set(title="the reserve's income", xlabel=LEASE_LABEL, ylabel="million USD/yr")
        lines = [line for panel in (catch, income) for line in panel.get_legend_handles_labels()[0]]
        body.legend(handles=[*lines, *shade_statuses(panels, data.status)], **_LEGEND)
        letter_panels(panels)
        caption = "Each fleet's catch, its profit after fees or fines, and the fees and fines themselves."
        yield Drawing(view.name("fleets"), figure, sentences(caption, note))


def _draw_final_years(panel: Axes, values: xr.DataArray, status: xr.DataArray) -> None:
    """Final years that are no equilibrium are not joined up, so that they cannot be read as one."""
    panel.plot(values[LEASE], values.where(status != OK), **_FINAL_YEAR)


def _best_note(best: xr.Dataset) -> str:
    if best.best_lease_fraction.isnull():
        return "No lease fraction leads to an equilibrium."
    biomass = float(over_capacity(best, "biomass_at_best_lease"))
    return f"Dashed: the best equilibrium on the grid, X/K = {biomass:.3f} at L = {float(best.best_lease_fraction):g}."


def _jump_note(data: xr.Dataset) -> str:
    unguarded = data.detection.values[data.status.values == OK] == 0
    if setting(data, "variant") == "proof" and unguarded.any() and not unguarded.all():
        return "Where detection leaves 0, fines start to pay for it and biomass can jump; the slope leaves that out."
    return ""


def _shading_note(data: xr.Dataset) -> str:
    return f"Shaded: year {setting(data, 'years')} is not an equilibrium." if (data.status != OK).any() else ""


def draw_best_fee(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Equilibrium biomass when each lease zone charges its best fee (Fig. S3), and that fee."""
    if not varies(cube, FEE):
        yield f"the grid does not have two or more values of {FEE}"
        return
    fees = cube[FEE].values
    for one_fee in halo_views(cube, [LEASE]):
        view = View(one_fee.split, {name: value for name, value in one_fee.held.items() if name != FEE})
        best = view.of(summary[["best_access_fee", "biomass_at_best_fee"]])
        peak = best_along(over_capacity(best, "biomass_at_best_fee"), LEASE)
        best, fixed = thinned_by_lease(best), thinned_by_lease(one_fee.of(cube[["equilibrium_biomass"]])).load()
        note = sentences(
            f"The best of {fees.size:,} fees from {value_text(fees[0])} to {value_text(fees[-1])} USD/day;",
            "the lowest, if several tie. A gap in a curve: no equilibrium.",
            f"Dot: the best of all, L = {float(peak.at):g}." if peak.at.notnull() else "",
            "Dotted: the highest fee tried; a higher one may be better." if fees[-1] in best.best_access_fee else "",
            view.held_note,
            thinning_note(cube),
        )
        figure = new_figure(3.1, f"The lease zone at its best fee: {subject(fixed)}", note)
        biomass, fee = panels = figure.subplots(1, 2)
        draw_by_lease(biomass, over_capacity(best, "biomass_at_best_fee"), BLUE, label="best fee")
        label = f"{value_text(one_fee.held[FEE])} USD/day"
        draw_by_lease(biomass, over_capacity(fixed, "equilibrium_biomass"), ORANGE, linestyle="--", label=label)
        biomass.plot(peak.at, peak.biomass, "o", color=BLUE, markeredgecolor=INK, markersize=5)
        biomass.set(title="biomass", xlabel=LEASE_LABEL, ylabel=BIOMASS_LABEL)
        biomass.legend(loc="best")
        draw_by_lease(fee, best.best_access_fee, BLUE)
        if fees[-1] in best.best_access_fee:
            fee.axhline(fees[-1], color=INK, linewidth=0.7, linestyle=":")
        fee.set(title="best fee", xlabel=LEASE_LABEL, ylabel=with_units(cube[FEE], "access fee"))
        letter_panels(panels)
        caption = "Equilibrium biomass when each lease zone charges the fee that leaves the most fish. As Fig. S3."
        yield Drawing(view.name("best_fee"), figure, sentences(caption, note))
