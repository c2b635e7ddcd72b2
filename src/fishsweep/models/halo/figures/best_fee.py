"""Biomass against the lease fraction when each lease zone charges its best fee: the article's Fig. S3."""

import xarray as xr

from fishsweep.models.halo.best import FEE, LEASE, best_along, varies
from fishsweep.models.halo.figures.panels import (
    BIOMASS_LABEL,
    LEASE_LABEL,
    draw_by_lease,
    halo_views,
    over_capacity,
    subject,
    thinned_by_lease,
    thinning_note,
)
from fishsweep.plots.axes import value_text, with_units
from fishsweep.plots.colours import BLUE, INK, ORANGE
from fishsweep.plots.drawing import Drawing, Drawings, View
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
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
