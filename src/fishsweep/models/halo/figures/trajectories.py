"""The years from the start to the final one, for a few lease fractions."""

import xarray as xr
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.settings import grid_axes, setting, with_axis
from fishsweep.models.halo.analysis.best import LEASE
from fishsweep.models.halo.figures.panels import halo_views, over_capacity, status_word, subject
from fishsweep.models.points import OK
from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import ordered_colours
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_MOST_CURVES = 5
_PANELS = {
    "biomass_by_year": ("biomass", "share of capacity, X/K"),
    "effort_lease_by_year": ("fishing in the lease zone", "effort (day/yr)"),
    "effort_illegal_by_year": ("poaching", "effort (day/yr)"),
    "detection_by_year": ("detection", "chance of detection"),
}


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """Biomass, lease effort, poaching and detection in each year."""
    if cube.sizes.get("year", 0) < 2:
        yield "the sweep does not set 'trajectories: true' with at least one year"
        return
    if "trajectories" in cube.dims:
        cube = cube.sel(trajectories=True)
    if set(cube.status.dims) - set(grid_axes(cube)):
        yield "the points are not on a grid"
        return
    for view in halo_views(cube, [LEASE]):
        data = with_axis(view.of(cube[["status", *_PANELS]]), LEASE)
        leases = spread_out(data[LEASE].values.tolist(), _MOST_CURVES)
        data = data.sel({LEASE: leases, "year": slice(setting(data, "years"))}).load()
        data["biomass_by_year"] = over_capacity(data, "biomass_by_year")
        figure = new_figure(4.7, f"Year by year: {subject(data)}", view.held_note)
        panels = figure.subplots(2, 2, sharex=True).ravel()
        for lease, colour in zip(leases, ordered_colours(len(leases)), strict=True):
            run = data.sel({LEASE: lease})
            label = f"{lease:g}" + ("" if run.status == OK else f" ({status_word(int(run.status))})")
            for panel, name in zip(panels, _PANELS, strict=True):
                draw_line(panel, run.year, run[name], colour, label=label, linewidth=1.1)
        for panel, (title, label) in zip(panels, _PANELS.values(), strict=True):
            panel.set(title=title, ylabel=label)
        for panel in panels[2:]:
            panel.set_xlabel("year")
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        figure.legend(*panels[0].get_legend_handles_labels(), title="lease fraction, L", loc="outside right center")
        letter_panels(panels)
        caption = "The stock and the fleets in each year, from the start to the final year."
        yield Drawing(view.name("trajectories"), figure, sentences(caption, view.held_note))
