"""Figures against the global harvest rate: the paper's Figs 2 to 4, and the cost of the wrong model's rate."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.intervals import FEWEST_RESAMPLED
from fishsweep.analysis.scenarios import by_label
from fishsweep.analysis.settings import reference_value, swept_axes, values_of
from fishsweep.models.herring.analysis.scenarios import (
    BEHAVIOUR,
    HOMOGENEOUS,
    MANAGED_AS,
    MANAGEMENT,
    RATE,
    equilibrium_catch,
    has_rate_curves,
    homogeneous_stock,
    ignored_axes,
)
from fishsweep.models.herring.figures.panels import (
    CATCH_LABEL,
    COLOURS,
    LOST_LABEL,
    MARKERS,
    NO_CURVES,
    RATE_LABEL,
    best_rate_note,
    draw_spread,
    herring_views,
    is_random,
    label_as_percent,
    means_in,
    ring_axes,
    rings_note,
    start_at_zero,
)
from fishsweep.plots.axes import spread_out, value_text
from fishsweep.plots.colours import GREY, INK
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, split_axes
from fishsweep.plots.panels import draw_estimate, draw_line
from fishsweep.plots.responses import draw_responses
from fishsweep.plots.theme import letter_panels, new_figure

_COLUMNS, _MOST_PANELS = 3, 6
_SPREAD = "bands are one standard deviation, and upright strips the best rate's 95% interval"


def draw_catch(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The mean catch under each behaviour, beside that of the homogeneous ring: Fig. 2."""
    if not has_rate_curves(cube):
        yield NO_CURVES
        return
    for view in herring_views(cube, [RATE]):
        data = means_in(view, cube, summary)
        note = f"{rings_note(cube, view, _SPREAD)} {best_rate_note(data)}"
        figure = new_figure(3.7, "Catch under one harvest rate for all sites", note, width=5.6)
        panel = figure.subplots()
        _draw_catch_curves(panel, view.of(cube), data, name_rates=True)
        panel.set_ylabel(CATCH_LABEL)
        start_at_zero(panel, view.of(cube), 1.22)
        panel.legend(loc="upper right")
        caption = "The homogeneous curve is the equilibrium of like sites with the same mean productivity. As Fig. 2."
        yield Drawing(view.name("catch_by_rate"), figure, f"{caption} {note}")


def draw_lost_sites(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The mean share of sites lost under each behaviour: Fig. 3."""
    if not has_rate_curves(cube):
        yield NO_CURVES
        return
    for view in herring_views(cube, [RATE]):
        data = means_in(view, cube, summary)
        note = (
            "A site is lost below 10% of its own MSY biomass. "
            f"{rings_note(cube, view, 'bands are 95% intervals')} {best_rate_note(data)}"
        )
        figure = new_figure(3.7, "Spawning sites lost under one harvest rate for all sites", note, width=5.6)
        panel = figure.subplots()
        for behaviour, line in by_label(data, BEHAVIOUR):
            draw_estimate(panel, line[RATE], line, "lost_fraction", COLOURS[behaviour], label=behaviour)
            if np.isfinite(best := float(line.best_rate_mean)):
                top = float(data.managed_lost_fraction_mean.sel({MANAGED_AS: behaviour}).max())
                label = f"its best rate, {best:.3f}"
                panel.plot([best, best], [0, top], ":", color=COLOURS[behaviour], linewidth=1.2, label=label)
        panel.set_xlabel(RATE_LABEL)
        panel.margins(x=0)
        label_as_percent(panel, LOST_LABEL)
        panel.legend(loc="best")
        yield Drawing(view.name("lost_sites"), figure, f"The share of sites lost. As Fig. 3. {note}")


def draw_sensitivity(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """For each further axis, a panel like Fig. 2 at each of its values: Fig. 4."""
    varied = swept_axes(cube)
    if varied and not has_rate_curves(cube):
        yield from draw_responses(cube, summary)
        return
    taken = {RATE, BEHAVIOUR, MANAGEMENT, *ignored_axes(cube, "global"), *split_axes(cube, ring_axes(cube))}
    axes = [name for name in varied if name not in taken]
    if not axes:
        yield "the grid varies no further parameter, such as straying"
    for axis in axes:
        values = spread_out(cube[axis].values.tolist(), _MOST_PANELS, keep=reference_value(cube[axis]))
        columns = 2 if len(values) in (2, 4) else _COLUMNS
        rows = math.ceil(len(values) / columns)
        for view in herring_views(cube, [RATE, axis]):
            data = means_in(view, cube, summary).sel({axis: values})
            note = f"{rings_note(cube, view, _SPREAD)} {best_rate_note(data)}"
            figure = new_figure(0.7 + 2.2 * rows, f"Sensitivity to {value_text(axis)}", note)
            grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
            panels = grid.ravel()[: len(values)]
            for panel, value in zip(panels, values, strict=True):
                _draw_catch_curves(panel, view.of(cube).sel({axis: value}), data.sel({axis: value}))
                panel.set_title(f"{value_text(axis)} {value_text(value)}")
            for spare in grid.ravel()[len(values) :]:
                spare.remove()
            for panel in grid[:, 0]:
                panel.set_ylabel(CATCH_LABEL)
            start_at_zero(panels[0], view.of(cube), 1)
            entries = panels[0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside upper right", ncols=3, columnspacing=1, borderaxespad=0.2)
            letter_panels(panels)
            caption = f"The catch against the harvest rate, as {axis} changes. As Fig. 4. {note}"
            yield Drawing(view.name(f"sensitivity_to_{axis}"), figure, caption)


def _draw_catch_curves(panel: Axes, cube: xr.Dataset, data: xr.Dataset, name_rates: bool = False) -> None:
    def label(model: str, rate: float) -> str:
        return f"{model}, best at {rate:.3f}" if name_rates and np.isfinite(rate) else model

    rates = data[RATE].values
    fine, best = np.linspace(rates[0], rates[-1], 400), float(data.homogeneous_rate)
    curve = equilibrium_catch(fine, *map(float, homogeneous_stock(cube)))
    draw_line(panel, fine, curve, COLOURS[HOMOGENEOUS], linestyle="--", linewidth=1, label=label(HOMOGENEOUS, best))
    if rates[0] <= best <= rates[-1]:
        _mark_peak(panel, HOMOGENEOUS, best, float(data.homogeneous_msy))
    for behaviour, line in by_label(data, BEHAVIOUR):
        best, colour = float(line.best_rate_mean), COLOURS[behaviour]
        draw_spread(panel, rates, line.catch_mean, line.catch_sd, colour, label=label(behaviour, best))
        if np.isfinite(best):
            _mark_peak(panel, behaviour, best, float(line.best_catch_mean))
            # An end that is unknown may lie anywhere beyond the grid.
            if is_random(cube) and line.rings_kept >= FEWEST_RESAMPLED:
                ends = [float(line.best_rate_low.fillna(rates[0])), float(line.best_rate_high.fillna(rates[-1]))]
                panel.fill_between(ends, 0, float(line.best_catch_mean), color=colour, alpha=0.3, linewidth=0)
    panel.set(xlabel=RATE_LABEL, xlim=(rates[0], rates[-1]))


def _mark_peak(panel: Axes, model: str, rate: float, catch: float) -> None:
    panel.vlines(rate, 0, catch, color=COLOURS[model], linestyle=":", linewidth=1)
    panel.plot(rate, catch, color=COLOURS[model], marker=MARKERS[model], markersize=3)


def draw_mismanagement(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """What a GWOFF stock loses if its harvest rate comes from another model. The paper has no such figure."""
    if not has_rate_curves(cube) or "GWOFF" not in values_of(cube, BEHAVIOUR):
        yield "the grid has no GWOFF stock" if has_rate_curves(cube) else NO_CURVES
        return
    for view in herring_views(cube, [RATE]):
        both = means_in(view, cube, summary)
        stock = dict(by_label(both, BEHAVIOUR))["GWOFF"]
        known = stock[MANAGED_AS].values[stock.managed_catch_loss_mean.notnull().values].tolist()
        models = [model for model in ("GWOFF", HOMOGENEOUS, "DIFF") if model in known]
        if len(models) < 2:
            yield LeftOut(
                view.name("mismanagement"), "the grid of harvest_rate does not hold the best rates to compare"
            )
            continue
        note = (
            "The stock is GWOFF throughout; the manager applies the best rate of the model that they assume. "
            f"{rings_note(cube, view, 'the band and whiskers are 95% intervals')} {best_rate_note(both)}"
        )
        figure = new_figure(3.1, "Managing a GWOFF stock by the wrong model", note)
        curve, catch, sites = figure.subplots(1, 3, width_ratios=[1.15, 1, 1])
        _draw_assumed_rates(curve, stock, models)
        _draw_bars(catch, stock.sel({MANAGED_AS: models}), "managed_catch_loss", "share of the best catch")
        _draw_bars(sites, stock.sel({MANAGED_AS: models}), "managed_lost_fraction", "share of sites")
        for panel, title in ((curve, "rate applied"), (catch, "catch given up"), (sites, LOST_LABEL)):
            panel.set_title(title)
        letter_panels([curve, catch, sites])
        caption = "Where each model's best rate falls on the GWOFF catch curve, and what it costs in catch and sites."
        yield Drawing(view.name("mismanagement"), figure, f"{caption} {note}")


def _draw_assumed_rates(panel: Axes, stock: xr.Dataset, models: list[str]) -> None:
    draw_estimate(panel, stock[RATE], stock, "catch", GREY)
    for model in models:
        point = stock.sel({MANAGED_AS: model})
        rate, catch = float(point.managed_rate_mean), float(point.managed_catch_mean)
        panel.vlines(rate, 0, catch, color=COLOURS[model], linestyle=":", linewidth=1)
        panel.plot(rate, catch, MARKERS[model], color=COLOURS[model], label=f"{model}, {rate:.3f}")
    panel.set(xlabel=RATE_LABEL, ylabel=CATCH_LABEL, ylim=(0, 1.45 * panel.get_ylim()[1]))
    panel.margins(x=0)
    panel.legend(loc="upper right", frameon=True, handletextpad=0.1, borderaxespad=0.1)


def _draw_bars(panel: Axes, stock: xr.Dataset, name: str, label: str) -> None:
    models = stock[MANAGED_AS].values.tolist()
    mean, low, high = (stock[f"{name}_{end}"].values for end in ("mean", "low", "high"))
    places = np.arange(len(models))
    panel.bar(places, mean, 0.62, color=["0.55" if model == HOMOGENEOUS else COLOURS[model] for model in models])
    panel.vlines(places, low, high, color=INK, linewidth=1)
    for place, value, top in zip(places, mean, np.fmax(mean, high), strict=True):
        panel.annotate(f"{value:.1%}", (place, top), (0, 2), textcoords="offset points", ha="center", fontsize=8)
    panel.set_xticks(places, [model.replace("homo", "homo-\n") for model in models])
    panel.set_xlabel("managed as")
    panel.margins(y=0.12)
    label_as_percent(panel, label)
    panel.set_ylim(bottom=0)
