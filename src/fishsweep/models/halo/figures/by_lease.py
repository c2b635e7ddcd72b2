"""Outcomes against the lease fraction: the article's Fig. 2A, with what drives it, and the proof's dX/dL."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fishsweep.analysis.settings import setting
from fishsweep.models.halo.best import LEASE
from fishsweep.models.halo.figures.panels import (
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
from fishsweep.plots.axes import with_units
from fishsweep.plots.colours import BLUE, GREEN, INK, PURPLE, RED
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_RESPONSES = ["status", "biomass", "equilibrium_biomass", "biomass_slope", "effort_illegal", "detection"]
_FLEETS = {"open": ("fished patch", BLUE, "-"), "lease": ("lease zone", GREEN, "--"), "illegal": ("poachers", RED, ":")}
_INCOMES = {"fee_income": ("fees", PURPLE, "-"), "fine_income": ("fines", INK, "-.")}
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "ncols": 6}
_SNAPSHOT: dict[str, Any] = {"color": "0.4", "marker": ".", "markersize": 2.5, "linestyle": ""}


def draw_response(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    for view in halo_views(cube, [LEASE]):
        data, best = thinned_by_lease(view.of(cube)[_RESPONSES]).load(), view.of(summary)
        flagged = bool((data.status != OK).any())
        note = sentences(_best_note(best), _jump_note(data), _shading_note(data), view.held_note, thinning_note(cube))
        figure = new_figure(4.9, f"What the lease zone does: {subject(data)}", note)
        body = figure.subfigures(squeeze=False)[0, 0]  # so that the legend goes above the note
        biomass, slope, poaching, detection = panels = body.subplots(2, 2, sharex=True).ravel()

        draw_by_lease(biomass, over_capacity(data, "equilibrium_biomass"), BLUE)
        _draw_snapshots(biomass, over_capacity(data, "biomass"), data.status)
        mark_best(biomass, best, BLUE)
        biomass.set(title="biomass", ylabel="share of capacity, X/K")
        slope.axhline(0, color=INK, linewidth=0.6)
        draw_by_lease(slope, over_capacity(data, "biomass_slope"), BLUE)
        slope.set(title="slope of equilibrium biomass", ylabel="d(X/K)/dL")
        for panel, name in ((poaching, "effort_illegal"), (detection, "detection")):
            draw_by_lease(panel, data[name].where(data.status == OK), BLUE)
            _draw_snapshots(panel, data[name], data.status)
        poaching.set(title="poaching", xlabel=LEASE_LABEL, ylabel=with_units(data.effort_illegal, "effort"))
        detection.set(title="detection", xlabel=LEASE_LABEL, ylabel="chance of detection")

        if np.isfinite(at := float(best.best_lease_fraction)):
            for panel in panels:
                panel.axvline(at, color="0.6", linewidth=0.7, linestyle="--", zorder=1)
        if flagged:
            lines = [Line2D([], [], color=BLUE, label="equilibrium"), Line2D([], [], label="final year", **_SNAPSHOT)]
            body.legend(handles=[*lines, *shade_statuses(panels, data.status)], **_LEGEND)
        letter_panels(panels)
        caption = "Biomass (Fig. 2A of the article), its slope in L (the proof's question), poaching and detection."
        yield Drawing(view.name("lease_response"), figure, sentences(caption, note))


def draw_fleets(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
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


def _draw_snapshots(panel: Axes, values: xr.DataArray, status: xr.DataArray) -> None:
    """Final years that are no equilibrium are not joined up, so that they cannot be read as one."""
    panel.plot(values[LEASE], values.where(status != OK), **_SNAPSHOT)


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
