"""What a GWOFF stock loses if its harvest rate comes from another model. The paper has no such figure."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.scenarios import by_label
from fishsweep.analysis.settings import values_of
from fishsweep.models.herring.figures.panels import (
    CATCH_LABEL,
    COLOURS,
    LOST_LABEL,
    MARKERS,
    NO_CURVES,
    RATE_LABEL,
    best_rate_note,
    herring_views,
    label_as_percent,
    means_in,
    rings_note,
)
from fishsweep.models.herring.scenarios import BEHAVIOUR, HOMOGENEOUS, MANAGED_AS, RATE, has_rate_curves
from fishsweep.plots.colours import GREY, INK
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure

_NAME = "mismanagement"


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    if not has_rate_curves(cube) or "GWOFF" not in values_of(cube, BEHAVIOUR):
        yield "the grid has no GWOFF stock" if has_rate_curves(cube) else NO_CURVES
        return
    for view in herring_views(cube, [RATE]):
        both = means_in(view, cube, summary)
        stock = dict(by_label(both, BEHAVIOUR))["GWOFF"]
        known = stock[MANAGED_AS].values[stock.managed_catch_loss_mean.notnull().values].tolist()
        models = [model for model in ("GWOFF", HOMOGENEOUS, "DIFF") if model in known]
        if len(models) < 2:
            yield LeftOut(view.name(_NAME), "the grid of harvest_rate does not hold the best rates to compare")
            continue
        note = (
            "The stock is GWOFF throughout; the manager applies the best rate of the model that they assume. "
            f"{rings_note(cube, view, 'the band and whiskers are 95% intervals')} {best_rate_note(both)}"
        )
        figure = new_figure(3.1, "Managing a GWOFF stock by the wrong model", note)
        curve, catch, sites = figure.subplots(1, 3, width_ratios=[1.15, 1, 1])
        _draw_curve(curve, stock, models)
        _draw_bars(catch, stock.sel({MANAGED_AS: models}), "managed_catch_loss", "share of the best catch")
        _draw_bars(sites, stock.sel({MANAGED_AS: models}), "managed_lost_fraction", "share of sites")
        for panel, title in ((curve, "rate applied"), (catch, "catch given up"), (sites, LOST_LABEL)):
            panel.set_title(title)
        letter_panels([curve, catch, sites])
        caption = "Where each model's best rate falls on the GWOFF catch curve, and what it costs in catch and sites."
        yield Drawing(view.name(_NAME), figure, f"{caption} {note}")


def _draw_curve(panel: Axes, stock: xr.Dataset, models: list[str]) -> None:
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
