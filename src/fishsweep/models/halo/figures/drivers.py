"""How each other parameter moves the best lease fraction: the article's Figs 2B to E, 3 and S1."""

import math
from dataclasses import dataclass

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.settings import swept_axes
from fishsweep.models.halo.analysis.best import LEASE
from fishsweep.models.halo.figures.panels import (
    BIOMASS_LABEL,
    LEASE_LABEL,
    draw_by_lease,
    halo_views,
    mark_best,
    over_capacity,
    subject,
    thinned_by_lease,
    thinning_note,
)
from fishsweep.plots.axes import cell_edges, make_logarithmic, spread_out, value_text, with_units
from fishsweep.plots.colours import FAINT, RED, ordered_colours
from fishsweep.plots.drawing import Drawing, Drawings, View
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

_RETENTIONS = ("retention_fished", "retention_reserve")
_MOST_CURVES = 5
_FEWEST_ROWS, _MOST_CELLS = 8, 501  # of a map; the second along either side
_MOST_TICKS = 9
_ROW = "row"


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


def draw_curves(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """A panel for each other parameter, with equilibrium biomass against L at a few of its values: Figs 2B to E."""
    if not (drivers := _drivers(cube)):
        yield f"the grid varies no number but {LEASE}"
        return
    biomass = thinned_by_lease(cube[["equilibrium_biomass"]])
    columns = min(len(drivers), 2 if len(drivers) <= 4 else 3)
    rows = math.ceil(len(drivers) / columns)
    for view in halo_views(cube, [LEASE]):
        held = view.held_note.replace("Held", "Where not varied, held") if len(drivers) > 1 else ""
        note = sentences("Dots: the best L. A gap, or a missing curve: no equilibrium.", held, thinning_note(cube))
        title = f"What moves the best lease zone: {subject(view.of(cube))}"
        figure = new_figure(0.5 + 2.5 * rows, title, note, width=4.8 if columns == 1 else 7.2)
        panels = figure.subplots(rows, columns, squeeze=False, sharey=True).ravel()
        for panel, driver in zip(panels, drivers, strict=False):
            values = spread_out(driver.values, _MOST_CURVES, keep=view.held[driver.axes[0]])
            _draw_family(panel, driver.rows(biomass, view, values).load(), driver.rows(summary, view, values), values)
            panel.set(title=driver.label, xlabel=LEASE_LABEL)
        for panel in panels[::columns]:
            panel.set_ylabel(BIOMASS_LABEL)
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
        draw_by_lease(panel, over_capacity(data[{_ROW: row}], "equilibrium_biomass"), colour, label=_rounded(value))
        mark_best(panel, best[{_ROW: row}], colour)
    columns = 3 if max(len(_rounded(value)) for value in values) <= 6 else 2
    panel.legend(loc="lower center", ncols=columns, fontsize=7, handlelength=1, handletextpad=0.4, columnspacing=0.9)


def draw_maps(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """A heat map of equilibrium biomass over L and each parameter that has enough values: Figs 3 and S1."""
    drivers = [driver for driver in _drivers(cube) if len(driver.values) >= _FEWEST_ROWS]
    if not drivers:
        yield f"no axis but {LEASE} has {_FEWEST_ROWS} or more values"
        return
    biomass = thinned_by_lease(cube[["equilibrium_biomass"]], most=_MOST_CELLS)
    for view in halo_views(cube, [LEASE]):
        for driver in drivers:
            values = spread_out(driver.values, _MOST_CELLS)
            cells = over_capacity(driver.rows(biomass, view, values).load(), "equilibrium_biomass")
            note = sentences(
                "Dots: the best L in each row; the lowest, if several tie.",
                "Grey: no equilibrium." if cells.isnull().any() else "",
                driver.holding_others(view).held_note,
                *(thinning_note(cube, axis, _MOST_CELLS) for axis in (LEASE, driver.axes[0])),
            )
            figure = new_figure(3.9, f"Lease zone and {value_text(driver.name)}: {subject(view.of(cube))}", note, 5.4)
            panel = figure.subplots()
            _draw_map(panel, cells, driver.rows(summary, view, values).best_lease_fraction.values, values)
            panel.set(xlabel=LEASE_LABEL, ylabel=driver.label)
            caption = f"Equilibrium biomass over L and {driver.name}. As Figs 3 and S1."
            yield Drawing(view.name(f"lease_map-{driver.name}"), figure, sentences(caption, note))


def _draw_map(panel: Axes, cells: xr.DataArray, best: np.ndarray, values: list[float]) -> None:
    rows, edges = _lay_out_rows(panel, np.array(values, float))
    colours = sns.color_palette("viridis", as_cmap=True).with_extremes(bad=FAINT)
    lease_edges = cell_edges(cells[LEASE].values)
    mesh = panel.pcolormesh(lease_edges, edges, cells.transpose(_ROW, LEASE), cmap=colours, rasterized=True)
    if cells.notnull().any():
        panel.figure.colorbar(mesh, ax=panel, label=BIOMASS_LABEL)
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
