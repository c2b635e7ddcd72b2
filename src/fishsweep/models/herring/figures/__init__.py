"""The figures of Voss et al., and three of our own, for whatever grid was run."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishsweep.analysis.intervals import FEWEST_RESAMPLED
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import by_label, within
from fishsweep.analysis.settings import grid_axes, reference_value, setting, swept_axes, values_of
from fishsweep.models.herring.analysis.best_rates import (
    equilibrium_catch,
    has_own_ring,
    has_rate_curves,
    homogeneous_stock,
    is_coarse,
)
from fishsweep.models.herring.parameters import (
    BEHAVIOUR,
    BEHAVIOURS,
    HOMOGENEOUS,
    MANAGED_AS,
    MANAGEMENT,
    RATE,
    HerringAnalysis,
)
from fishsweep.models.points import FIRST_FAILURE
from fishsweep.plots.axes import make_logarithmic, settings_text, spread_out, value_text
from fishsweep.plots.colours import FAINT, GREY, INK, label_colours
from fishsweep.plots.drawing import Drawing, Drawings, LeftOut, View, draw_wanted, split_axes, views
from fishsweep.plots.generic import draw_responses
from fishsweep.plots.panels import draw_band, draw_estimate, draw_line
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences

COLOURS: dict[str, Any] = dict(zip(BEHAVIOURS, label_colours(BEHAVIOUR, BEHAVIOURS), strict=True), homogeneous=INK)
_MARKERS = {"DIFF": "o", "GWOFF": "s", HOMOGENEOUS: "D"}
_RATE_LABEL, _CATCH_LABEL, _LOST_LABEL = "harvest rate, F (1/yr)", "catch per site (biomass/yr)", "spawning sites lost"
_SPREAD = "bands are one standard deviation, and upright strips the best rate's 95% interval"
_COLUMNS, _MOST_PANELS, _MOST_MARKERS = 3, 6, 20
_PAPER_YEARS = 100


def draw(cube: xr.Dataset, summary: xr.Dataset, options: HerringAnalysis) -> Iterator[Drawing | LeftOut]:
    """Each figure that `options` asks for, or the reason why this grid cannot show it."""

    def draw_kind(name: str) -> Drawings:
        if name in ("catch_by_rate", "lost_sites", "mismanagement") and not has_rate_curves(cube):
            yield "the grid does not have three or more values of harvest_rate under global management"
            return
        items = _FIGURES[name](cube, summary)
        yield next(items, "the points that it would show have all failed")
        yield from items

    return draw_wanted(_FIGURES, options.figures, draw_kind)


def _draw_catch(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The mean catch under each behaviour, beside that of the homogeneous ring: Fig. 2."""
    for view in _views_with_results(cube, [RATE]):
        data = _means_in(view, cube, summary)
        note = f"{_rings_note(cube, view, _SPREAD)} {_best_rate_note(data)}"
        figure = new_figure(3.7, "Catch under one harvest rate for all sites", note, width=5.6)
        panel = figure.subplots()
        _draw_catch_curves(panel, view.of(cube), data, name_rates=True)
        panel.set_ylabel(_CATCH_LABEL)
        _start_at_zero(panel, view.of(cube), 1.22)
        panel.legend(loc="upper right")
        caption = "The homogeneous curve is the equilibrium of like sites with the same mean productivity. As Fig. 2."
        yield Drawing(view.name("catch_by_rate"), figure, f"{caption} {note}")


def _draw_lost_sites(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The mean share of sites lost under each behaviour: Fig. 3."""
    for view in _views_with_results(cube, [RATE]):
        data = _means_in(view, cube, summary)
        rings = _rings_note(cube, view, "bands are 95% intervals")
        note = f"A site is lost below 10% of its own MSY biomass. {rings} {_best_rate_note(data)}"
        figure = new_figure(3.7, "Spawning sites lost under one harvest rate for all sites", note, width=5.6)
        panel = figure.subplots()
        for behaviour, line in by_label(data, BEHAVIOUR):
            draw_estimate(panel, line[RATE], line, "lost_fraction", COLOURS[behaviour], label=behaviour)
            if np.isfinite(best := float(line.best_rate_mean)):
                top = float(data.managed_lost_fraction_mean.sel({MANAGED_AS: behaviour}).max())
                label = f"its best rate, {best:.3f}"
                panel.plot([best, best], [0, top], ":", color=COLOURS[behaviour], linewidth=1.2, label=label)
        panel.set_xlabel(_RATE_LABEL)
        panel.margins(x=0)
        _label_as_percent(panel, _LOST_LABEL)
        panel.legend(loc="best")
        yield Drawing(view.name("lost_sites"), figure, f"The share of sites lost. As Fig. 3. {note}")


def _draw_sensitivity(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """For each further axis, a panel like Fig. 2 at each of its values: Fig. 4."""
    varied = swept_axes(cube)
    if varied and not has_rate_curves(cube):
        yield from draw_responses(cube, summary)
        return
    taken = {RATE, BEHAVIOUR, MANAGEMENT, *_ignored_axes(cube, "global"), *split_axes(cube, _ring_axes(cube))}
    axes = [name for name in varied if name not in taken]
    if not axes:
        yield "the grid varies no further parameter, such as straying"
    for axis in axes:
        values = spread_out(cube[axis].values.tolist(), _MOST_PANELS, keep=reference_value(cube[axis]))
        columns = 2 if len(values) in (2, 4) else _COLUMNS
        rows = math.ceil(len(values) / columns)
        for view in _views_with_results(cube, [RATE, axis]):
            data = _means_in(view, cube, summary).sel({axis: values})
            note = f"{_rings_note(cube, view, _SPREAD)} {_best_rate_note(data)}"
            figure = new_figure(0.7 + 2.2 * rows, f"Sensitivity to {value_text(axis)}", note)
            grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
            panels = grid.ravel()[: len(values)]
            for panel, value in zip(panels, values, strict=True):
                _draw_catch_curves(panel, view.of(cube).sel({axis: value}), data.sel({axis: value}))
                panel.set_title(f"{value_text(axis)} {value_text(value)}")
            for spare in grid.ravel()[len(values) :]:
                spare.remove()
            for panel in grid[:, 0]:
                panel.set_ylabel(_CATCH_LABEL)
            _start_at_zero(panels[0], view.of(cube), 1)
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
        _draw_spread(panel, rates, line.catch_mean, line.catch_sd, colour, label=label(behaviour, best))
        if np.isfinite(best):
            _mark_peak(panel, behaviour, best, float(line.best_catch_mean))
            # An end that is unknown may lie anywhere beyond the grid.
            if _is_random(cube) and line.rings_kept >= FEWEST_RESAMPLED:
                ends = [float(line.best_rate_low.fillna(rates[0])), float(line.best_rate_high.fillna(rates[-1]))]
                panel.fill_between(ends, 0, float(line.best_catch_mean), color=colour, alpha=0.3, linewidth=0)
    panel.set(xlabel=_RATE_LABEL, xlim=(rates[0], rates[-1]))


def _mark_peak(panel: Axes, model: str, rate: float, catch: float) -> None:
    panel.vlines(rate, 0, catch, color=COLOURS[model], linestyle=":", linewidth=1)
    panel.plot(rate, catch, color=COLOURS[model], marker=_MARKERS[model], markersize=3)


def _draw_mismanagement(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """What a GWOFF stock loses if its harvest rate comes from another model. The paper has no such figure."""
    if "GWOFF" not in values_of(cube, BEHAVIOUR):
        yield "the grid has no GWOFF stock"
        return
    for view in _views_with_results(cube, [RATE]):
        both = _means_in(view, cube, summary)
        stock = dict(by_label(both, BEHAVIOUR))["GWOFF"]
        known = stock[MANAGED_AS].values[stock.managed_catch_loss_mean.notnull().values].tolist()
        models = [model for model in ("GWOFF", HOMOGENEOUS, "DIFF") if model in known]
        if len(models) < 2:
            reason = "the grid of harvest_rate does not hold the best rates to compare"
            yield LeftOut(view.name("mismanagement"), reason)
            continue
        note = (
            "The stock is GWOFF throughout; the manager applies the best rate of the model that they assume. "
            f"{_rings_note(cube, view, 'the band and whiskers are 95% intervals')} {_best_rate_note(both)}"
        )
        figure = new_figure(3.1, "Managing a GWOFF stock by the wrong model", note)
        curve, catch, sites = panels = figure.subplots(1, 3, width_ratios=[1.15, 1, 1])
        _draw_assumed_rates(curve, stock, models)
        managed = stock.sel({MANAGED_AS: models})
        _draw_bars(catch, managed, "managed_catch_loss", "catch given up", "share of the best catch")
        _draw_bars(sites, managed, "managed_lost_fraction", _LOST_LABEL, "share of sites")
        letter_panels(panels)
        caption = "Where each model's best rate falls on the GWOFF catch curve, and what it costs in catch and sites."
        yield Drawing(view.name("mismanagement"), figure, f"{caption} {note}")


def _draw_assumed_rates(panel: Axes, stock: xr.Dataset, models: list[str]) -> None:
    draw_estimate(panel, stock[RATE], stock, "catch", GREY)
    for model in models:
        point = stock.sel({MANAGED_AS: model})
        rate, catch = float(point.managed_rate_mean), float(point.managed_catch_mean)
        panel.vlines(rate, 0, catch, color=COLOURS[model], linestyle=":", linewidth=1)
        panel.plot(rate, catch, _MARKERS[model], color=COLOURS[model], label=f"{model}, {rate:.3f}")
    panel.set(title="rate applied", xlabel=_RATE_LABEL, ylabel=_CATCH_LABEL, ylim=(0, 1.45 * panel.get_ylim()[1]))
    panel.margins(x=0)
    panel.legend(loc="upper right", frameon=True, handletextpad=0.1, borderaxespad=0.1)


def _draw_bars(panel: Axes, stock: xr.Dataset, name: str, title: str, label: str) -> None:
    models = stock[MANAGED_AS].values.tolist()
    mean, low, high = (stock[f"{name}_{end}"].values for end in ("mean", "low", "high"))
    places = np.arange(len(models))
    panel.bar(places, mean, 0.62, color=["0.55" if model == HOMOGENEOUS else COLOURS[model] for model in models])
    panel.vlines(places, low, high, color=INK, linewidth=1)
    for place, value, top in zip(places, mean, np.fmax(mean, high), strict=True):
        panel.annotate(f"{value:.1%}", (place, top), (0, 2), textcoords="offset points", ha="center", fontsize=8)
    panel.set_xticks(places, [model.replace("homo", "homo-\n") for model in models])
    panel.set(title=title, xlabel="managed as")
    panel.margins(y=0.12)
    _label_as_percent(panel, label)
    panel.set_ylim(bottom=0)


def _draw_local_management(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The catch under local and global management against the spread of productivity: the paper's Fig. 5."""
    managements = sorted(values_of(cube, MANAGEMENT), reverse=True)
    if "local" not in managements or cube.sizes.get("sigma", 0) < 2 or has_own_ring(cube):
        yield "the grid does not vary the sigma of random rings under local management"
        return
    for view in _views_with_results(cube, [MANAGEMENT, "sigma"]):
        yield _draw_managements(cube, summary, view, managements)


def _draw_managements(cube: xr.Dataset, summary: xr.Dataset, view: View, managements: list[str]) -> Drawing | str:
    data = _means_in(view, cube, summary)
    unit = float(data.homogeneous_msy)
    if not unit > 0:
        return "a homogeneous ring, which it takes as the unit, gives no catch"
    both = len(managements) == 2
    rings = _rings_note(cube, view, "bands are one standard deviation", None if both else "local")
    note = f"1 is the best catch of a homogeneous ring, {unit:.4g} per site. {rings}"
    figure = new_figure(3.3, "What site-by-site management is worth", note, width=7.2 if both else 4.8)
    panels = figure.subplots(1, len(managements), sharey=True, squeeze=False)[0]
    for panel, management in zip(panels, managements, strict=True):
        panel.axhline(1, color=FAINT, linewidth=1, zorder=0)
        for behaviour, line in by_label(within(data, {MANAGEMENT: management}), BEHAVIOUR):
            style = {"label": behaviour, "linestyle": "--" if behaviour == "GWOFF" else "-"}
            _draw_spread(panel, line.sigma, line.catch_mean / unit, line.catch_sd / unit, COLOURS[behaviour], **style)
        rule = "each site's optimal escapement" if management == "local" else f"F = {setting(data, RATE):g} everywhere"
        panel.set(title=f"{management}: {rule}", xlabel="spread of log productivity, sigma")
        panel.margins(x=0)
    panels[0].set_ylabel("catch (homogeneous ring = 1)")
    panels[0].legend(loc="upper left")
    letter_panels(panels)
    caption = "The catch as sites grow unlike. Local management is the feasible rule. As Fig. 5."
    return Drawing("local_management", figure, f"{caption} {note}")


def _draw_ring(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The productivity and the final biomass of each site of the first ring. Any grid supports it."""
    first = cube.isel({REPLICATE: 0}, missing_dims="ignore")
    for view in _views_with_results(first, []):
        shown = [(name, ring) for name, ring in by_label(view.of(first), BEHAVIOUR) if ring.catch.notnull()]
        rings = _rings_note(first, view, management=setting(view.of(cube), MANAGEMENT))
        which = "It is replicate 0." if _is_random(cube) else ""
        note = sentences(rings, which, "The last site lies next to the first.")
        figure = new_figure(4.0, f"One ring under {_rule_text(view.of(cube))}", note)
        above, below = figure.subplots(2, sharex=True, height_ratios=[1, 2])
        productivity = shown[0][1].site_productivity.dropna("site").values
        edges = np.arange(productivity.size + 1) - 0.5
        above.stairs(np.exp(productivity), edges, fill=True, color=GREY, alpha=0.6)
        above.set(title="productivity at low density", ylabel="recruits per\nspawner")
        for behaviour, ring in shown:
            catch, lost = float(ring.catch), float(ring.lost_fraction)
            label = f"{behaviour}: catch {catch:#.3g} per site, {lost:.0%} of sites lost"
            style = {"color": COLOURS[behaviour], "linewidth": 1.4, "zorder": 3, "clip_on": False}
            below.stairs(ring.biomass.values[: productivity.size], edges, baseline=None, label=label, **style)
        below.set(title="biomass before harvest", xlabel="spawning site", ylabel="biomass", xlim=(edges[0], edges[-1]))
        _start_at_zero(below, view.of(cube), 1.15)
        below.xaxis.set_major_locator(MaxNLocator(integer=True))
        below.legend(loc="upper right", ncols=2, borderaxespad=0)
        letter_panels([above, below])
        yield Drawing(view.name("ring"), figure, f"Each site's productivity, and the biomass that it ends with. {note}")


def _draw_run_length(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The catch, the sites lost and, if the grid gives it, the best rate, each against `years`."""
    if cube.sizes.get("years", 0) < 2:
        yield "the grid does not vary years"
        return
    years, curves = cube.years.values, has_rate_curves(cube)
    for view in _views_with_results(cube, ["years", RATE] if curves else ["years"]):
        data = _means_in(view, cube, summary)
        if curves:
            data = data.sel({RATE: _rate_nearest_best(data)})
        management, rule = setting(data, MANAGEMENT), _rule_text(data)
        rings = _rings_note(cube, view, "bands are 95% intervals", management)
        note = f"{rings} {_best_rate_note(data) if curves else ''}"
        shown = {"catch": f"catch at {rule}", "lost_fraction": f"sites lost at {rule}"}
        if curves:
            shown["best_rate"] = "best harvest rate"
        figure = new_figure(3.0, "Has the stock settled?", note)
        panels = figure.subplots(1, len(shown))
        for panel, (name, title) in zip(panels, shown.items(), strict=True):
            for behaviour, line in by_label(data, BEHAVIOUR):
                marker = _MARKERS[behaviour] if years.size <= _MOST_MARKERS else None
                draw_estimate(panel, years, line, name, COLOURS[behaviour], marker=marker, label=behaviour)
            if years[0] <= _PAPER_YEARS <= years[-1]:
                panel.axvline(_PAPER_YEARS, color=GREY, linestyle=":", linewidth=1, label=f"year {_PAPER_YEARS}")
            if years[-1] >= 20 * years[0]:
                make_logarithmic(panel.xaxis)
            panel.set(title=title, xlabel="length of the run (yr)", ylabel="harvest rate (1/yr)")
        panels[0].set_ylabel(_CATCH_LABEL)
        _label_as_percent(panels[1], _LOST_LABEL)
        panels[1].legend(loc="best")
        letter_panels(panels)
        caption = f"A settled stock gives level lines. The paper reads its results in year {_PAPER_YEARS}."
        yield Drawing(view.name("settling"), figure, f"{caption} {note}")


def _rate_nearest_best(data: xr.Dataset) -> float:
    """The grid's rate nearest to the best one at the default length of run: GWOFF's, if the grid has it."""
    *_, (_, stock) = by_label(data, BEHAVIOUR)
    best = float(stock.best_rate_mean.sel(years=reference_value(data.years)))
    return data[RATE].sel({RATE: best}, method="nearest").item() if np.isfinite(best) else reference_value(data[RATE])


# What the figures share.


def _ring_axes(cube: xr.Dataset) -> list[str]:
    """The axes that choose among the user's own rings, each of which gets figures of its own."""
    return [name for name in grid_axes(cube) if name.startswith("productivity.")]


def _views_with_results(cube: xr.Dataset, show: Iterable[str]) -> Iterator[View]:
    """The views along the axes in `show` that have a point that did not fail. Both behaviours share a panel."""
    every = views(cube, [BEHAVIOUR, *show], _ring_axes(cube))
    return (view for view in every if (view.of(cube).status < FIRST_FAILURE).any())


def _ignored_axes(cube: xr.Dataset, management: str) -> list[str]:
    """The grid's axes that change nothing under this management."""
    ignored = ["discount_factor" if management == "global" else RATE]
    if has_own_ring(cube):
        ignored += ["sigma", "sites"]
    return [name for name in grid_axes(cube) if name in ignored]


def _is_random(cube: xr.Dataset) -> bool:
    """Whether there are several rings to average."""
    return cube.sizes.get(REPLICATE, 1) > 1 and not has_own_ring(cube)


def _rings_note(cube: xr.Dataset, view: View, spread: str = "", management: str | None = "global") -> str:
    """Sentences on which rings a figure shows, and at which settings.

    `spread` says what its bands are. `management` is None if the figure shows both kinds.
    """
    data = view.of(cube)
    if _is_random(cube):
        rings = f"Means of {cube.sizes[REPLICATE]:,} random rings" + (f"; {spread}." if spread else ".")
    else:
        rings = "The ring is the one given by 'productivity'." if has_own_ring(cube) else "One random ring."
    ignored = _ignored_axes(cube, management) if management else []
    stated = {name: value for name in ("sigma", "years") if (value := setting(data, name)) is not None}
    stated = {name: value for name, value in (stated | view.split | view.held).items() if name not in ignored}
    failures = "Failed points are left out." if (data.status >= FIRST_FAILURE).any() else ""
    return sentences(rings, f"At {settings_text(stated)}." if stated else "", failures)


def _best_rate_note(data: xr.Dataset) -> str:
    missing = "A curve with no peak inside the grid has no best rate." if data.best_rate_mean.isnull().any() else ""
    rough = "The grid is coarse, so best rates are rough." if is_coarse(data.rate_step).any() else ""
    return sentences(missing, rough)


def _rule_text(data: xr.Dataset) -> str:
    """The harvest rule of one scenario, for a title: "local management", or such as "F = 0.2"."""
    return "local management" if setting(data, MANAGEMENT) == "local" else f"F = {setting(data, RATE):g}"


def _means_in(view: View, cube: xr.Dataset, summary: xr.Dataset) -> xr.Dataset:
    """A view of the summary, with the outputs' means and spreads even where the sweep has no replicates."""
    cube, summary = view.of(cube), view.of(summary)
    if REPLICATE in cube.dims:
        return summary
    outputs = {name: cube[name].load() for name in ("catch", "lost_fraction")}
    means = {f"{name}_mean": output for name, output in outputs.items()}
    unknown = {f"{name}_{end}": outputs[name] * np.nan for name in outputs for end in ("low", "high", "sd")}
    return summary.assign(means | unknown)


def _draw_spread(panel: Axes, x: Any, mean: xr.DataArray, sd: xr.DataArray, color: Any, **style: Any) -> None:
    draw_band(panel, np.asarray(x), (mean - sd).clip(0), mean + sd, color)
    draw_line(panel, x, mean, color, **style)


def _start_at_zero(panel: Axes, cube: xr.Dataset, headroom: float) -> None:
    """Start an axis of biomass or catch at 0. It keeps some height, or a collapsed stock's traces would fill it."""
    least = 0.01 / max(values_of(cube, "density_dependence"))
    panel.set_ylim(0, headroom * max(panel.get_ylim()[1], least))


def _label_as_percent(panel: Axes, label: str) -> None:
    top = float(np.clip(panel.get_ylim()[1], 0.06, 1.12))
    panel.set(ylabel=label, ylim=(-0.02 * top, top))
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


_FIGURES = {
    "catch_by_rate": _draw_catch,
    "lost_sites": _draw_lost_sites,
    "sensitivity": _draw_sensitivity,
    "local_management": _draw_local_management,
    "mismanagement": _draw_mismanagement,
    "settling": _draw_run_length,
    "ring": _draw_ring,
}
