"""Results against the length of the run, which the paper takes to be long enough at 100 years."""

import numpy as np
import xarray as xr

from fishsweep.analysis.scenarios import by_label
from fishsweep.analysis.settings import reference_value, setting
from fishsweep.models.herring.analysis.scenarios import BEHAVIOUR, MANAGEMENT, RATE, has_rate_curves
from fishsweep.models.herring.figures.panels import (
    CATCH_LABEL,
    COLOURS,
    LOST_LABEL,
    MARKERS,
    best_rate_note,
    herring_views,
    label_as_percent,
    means_in,
    rings_note,
    rule_text,
)
from fishsweep.plots.axes import make_logarithmic
from fishsweep.plots.colours import GREY
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure

_PAPER_YEARS = 100
_MOST_MARKERS = 20


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The catch, the sites lost and, if the grid gives it, the best rate, each against `years`."""
    if cube.sizes.get("years", 0) < 2:
        yield "the grid does not vary years"
        return
    years, curves = cube.years.values, has_rate_curves(cube)
    for view in herring_views(cube, ["years", RATE] if curves else ["years"]):
        data = means_in(view, cube, summary)
        if curves:
            data = data.sel({RATE: _rate_nearest_best(data)})
        management, rule = setting(data, MANAGEMENT), rule_text(data)
        note = " ".join(
            [rings_note(cube, view, "bands are 95% intervals", management), best_rate_note(data) if curves else ""]
        )
        shown = {"catch": f"catch at {rule}", "lost_fraction": f"sites lost at {rule}"}
        if curves:
            shown["best_rate"] = "best harvest rate"
        figure = new_figure(3.0, "Has the stock settled?", note)
        panels = figure.subplots(1, len(shown))
        for panel, (name, title) in zip(panels, shown.items(), strict=True):
            for behaviour, line in by_label(data, BEHAVIOUR):
                marker = MARKERS[behaviour] if years.size <= _MOST_MARKERS else None
                draw_estimate(panel, years, line, name, COLOURS[behaviour], marker=marker, label=behaviour)
            if years[0] <= _PAPER_YEARS <= years[-1]:
                panel.axvline(_PAPER_YEARS, color=GREY, linestyle=":", linewidth=1, label=f"year {_PAPER_YEARS}")
            if years[-1] >= 20 * years[0]:
                make_logarithmic(panel.xaxis)
            panel.set(title=title, xlabel="length of the run (yr)", ylabel="harvest rate (1/yr)")
        panels[0].set_ylabel(CATCH_LABEL)
        label_as_percent(panels[1], LOST_LABEL)
        panels[1].legend(loc="best")
        letter_panels(panels)
        caption = f"A settled stock gives level lines. The paper reads its results in year {_PAPER_YEARS}."
        yield Drawing(view.name("settling"), figure, f"{caption} {note}")


def _rate_nearest_best(data: xr.Dataset) -> float:
    """The grid's rate nearest to the best one at the default length of run: GWOFF's, if the grid has it."""
    *_, (_, stock) = by_label(data, BEHAVIOUR)
    best = float(stock.best_rate_mean.sel(years=reference_value(data.years)))
    return data[RATE].sel({RATE: best}, method="nearest").item() if np.isfinite(best) else reference_value(data[RATE])
