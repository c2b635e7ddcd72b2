"""Outcomes against the number of management units: the paper's Figs 2 to 5, S2 and S3."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting
from fishsweep.models.scale.coasts import SCALE, STRATEGY
from fishsweep.models.scale.figures.captions import baseline_text, coasts_note, subject
from fishsweep.models.scale.figures.example import draw_habitat, draw_plan, example_coast
from fishsweep.models.scale.figures.panels import STRATEGY_STYLES, Drawn, by_strategy, label_scale_axis
from fishsweep.models.scale.scenarios import has_unequal_units, scale_text
from fishsweep.plots.axes import spread_out, with_units
from fishsweep.plots.colours import ordered_colours
from fishsweep.plots.drawing import View
from fishsweep.plots.panels import draw_estimate
from fishsweep.plots.theme import letter_panels, new_figure

_EXAMPLE_MAPS = 4
_MOST_LINES = 6


def draw_profit(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    example = example_coast(view.of(cube))
    which = f"Maps: replicate {example[REPLICATE].item()}." if REPLICATE in cube.dims else ""
    note = f"{coasts_note(cube, data, view)} {which} Grey: habitat quality, scaled to the panel.".strip()
    figure = new_figure(4.3, f"Profit by management scale: {subject(data)}", note)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
    curve = left.subplots()
    _draw_outcome(curve, data, "profit")
    curve.legend(loc="best")
    letter_panels([curve, *_draw_efforts(right, example)])
    caption = "Left: the best profit at each scale. Right: the efforts behind it on one coast; a unit at 0 is closed."
    return figure, f"{caption} As Fig. 2 of the paper. {note}"


def draw_outcomes(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    note = coasts_note(cube, data, view)
    figure = new_figure(5.6, f"Outcomes by management scale: {subject(data)}", note)
    panels = figure.subplots(2, 2).ravel()
    for panel, name in zip(panels, ("profit", "biomass", "reserve_fraction", "mean_effort"), strict=True):
        _draw_outcome(panel, data, name)
    panels[0].legend(loc="best")
    letter_panels(panels)
    caption = (
        "Profit, biomass, the share of habitat patches that are not fished, and the mean effort on fished "
        "patches, each under the most profitable plan. As Figs 3 and 4 (cabezon) and S2 and S3 (red abalone)."
    )
    return figure, f"{caption} {note}"


def draw_unprofitable_patches(cube: xr.Dataset, view: View, data: xr.Dataset) -> Drawn:
    relative = bool(data.relative_unprofitable_patches_mean.notnull().all())
    name = "relative_unprofitable_patches" if relative else "kept_unprofitable_patches"
    note = coasts_note(cube, data, view)
    title = f"Patches fished at a loss under {setting(data, STRATEGY)}: {subject(data)}"
    figure = new_figure(3.4, title, note, width=4.8)
    panel = figure.subplots()
    phis = spread_out(data.phi.values.tolist(), _MOST_LINES) if "phi" in data.dims else [None]
    for phi, colour, marker in zip(phis, ordered_colours(len(phis)), "^soDvP", strict=False):
        line = data if phi is None else data.sel(phi=phi)
        label = None if phi is None else f"{phi:g}"
        draw_estimate(panel, line.management_units, line, name, colour, marker=marker, label=label)
    if "phi" in data.dims:
        panel.legend(title="habitat autocorrelation", loc="upper right")
    label_scale_axis(panel, data)
    panel.set(ylabel=f"patches, relative to {baseline_text(data)}" if relative else "patches", ylim=(0, None))
    caption = "Fished patches whose catch does not pay for their effort. Finer units can leave them out. As Fig. 5."
    return figure, f"{caption} {note}"


def _draw_outcome(panel: Axes, data: xr.Dataset, output: str) -> None:
    relative = output in ("profit", "biomass") and bool(data.coasts_kept > 0)
    name = f"relative_{output}" if relative else f"kept_{output}"
    for strategy, line in by_strategy(data):
        draw_estimate(panel, line.management_units, line, name, **STRATEGY_STYLES[strategy])
    label_scale_axis(panel, data)
    words = "share of habitat patches closed" if output == "reserve_fraction" else output.replace("_", " ")
    panel.set_ylabel(
        f"{words}, relative to {baseline_text(data)}" if relative else with_units(data[f"{name}_mean"], words)
    )


def _draw_efforts(figure: SubFigure, coast: xr.Dataset) -> list[Axes]:
    scales = spread_out(coast[SCALE].values.tolist(), _EXAMPLE_MAPS)[::-1]
    panels = figure.subplots(len(scales), sharex=True, sharey=True)
    top = max(float(coast.effort.sel({SCALE: scales}).fillna(0).max()), 0.1)
    for panel, scale in zip(panels, scales, strict=True):
        for strategy, plan in by_strategy(coast.sel({SCALE: scale})):
            draw_habitat(panel, plan, top)
            draw_plan(panel, plan, color=STRATEGY_STYLES[strategy]["color"], linewidth=1.5 if strategy == "FE" else 0.9)
        title = scale_text(coast.sel({SCALE: scale})) if has_unequal_units(coast) else f"{scale} km units"
        panel.set(title=title, ylim=(-0.05 * top, 1.08 * top))
    panels[-1].set_xlabel("distance along the coast (km)")
    figure.supylabel("effort (1/yr)", fontsize=9)
    return list(panels)
