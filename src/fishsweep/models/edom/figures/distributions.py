"""Where the fish are (the paper's Fig. 2), and where each proposal changes that."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from fishsweep.models.edom.analysis.comparison import NO_BASELINE, NO_MAPS
from fishsweep.models.edom.figures.charts import OUTLINES, Chart
from fishsweep.models.edom.figures.panels import GAIN_AND_LOSS, Subject, from_zero, label, wrapped
from fishsweep.models.edom.figures.shapes import colour_range
from fishsweep.plots.drawing import Drawing, Drawings

_RATIO = "biomass, as a multiple of that without closures"
_LAYERS = {
    "biomass_map": ("Biomass, by home cell", "biomass by home cell\n(t per km)"),
    "exposed_biomass_map": ("Biomass exposed to fishing", "exposed biomass\n(t per km)"),
    "settlement_map": ("Larval settlement", "larval settlement\n(unfished mean = 1)"),
}
_TRACE = 0.01  # of the mean biomass in a cell


def draw_stocks(subject: Subject) -> Drawings:
    if not subject.has_maps:
        yield NO_MAPS
        return
    chart = Chart(subject)
    for names in subject.in_detail(subject.usual):
        if isinstance(names, str):
            yield names
        elif chart.is_narrow:
            yield _stock_profiles(subject, chart, names)
        else:
            yield from (_stock_maps(subject, chart, names, layer) for layer in _LAYERS)


def _stock_profiles(subject: Subject, chart: Chart, names: list[str]) -> Drawing:
    note = (
        f"Long run; {subject.usual}. Shading marks the closures. Exposed biomass is where the fish spend their time. "
        "Settlement is per unit of habitat, and has gaps where there is none."
    )
    figure, caption = subject.figure(1.0 + 1.15 * len(subject.stocks), "Each stock along the coast", note)
    panels = figure.subplots(len(subject.stocks), len(_LAYERS), sharex=True, squeeze=False)
    closed = chart.closed(names[-1]).mean(axis=0)
    for column, (layer, (_, heading)) in zip(panels.T, _LAYERS.items(), strict=True):
        for name in names[::-1]:
            for panel, values in zip(column, chart.cut(subject.at(subject.usual, name)[layer]), strict=True):
                along = chart.mean_across(values, values > 0) if layer == "settlement_map" else chart.per_km(values)
                chart.draw_profile(panel, along, subject.colour(name), linewidth=0.7)
        for panel in column:
            chart.shade(panel, closed, subject.colour(names[-1]))
            from_zero(panel)
        column[0].set_title(heading)
    for row, stock in zip(panels, subject.stocks, strict=True):
        row[0].set_ylabel(wrapped(label(stock), 1.1))
    panels[-1, 1].set_xlabel(chart.along)
    subject.add_key(figure, names)
    return Drawing(f"stocks_profile-{names[-1]}", figure, caption)


def _stock_maps(subject: Subject, chart: Chart, names: list[str], layer: str) -> Drawing:
    values = np.array([chart.cut(subject.at(subject.usual, name)[layer]) for name in names])
    if layer == "settlement_map":
        key = "larvae per unit of habitat (unfished mean = 1; 0 where there is no habitat)"
    else:
        means = np.nansum(values, axis=(2, 3), keepdims=True).max(axis=0) / np.nansum(chart.area)
        values = values / chart.area / np.where(means > 0, means, 1)
        key = "density, over the stock's mean density" + " in the fuller of its two maps" * (len(names) > 1)
    maps = [
        (f"{label(stock)}\n{label(name)}", each, closed)
        for name, by_stock, closed in zip(names, values, map(chart.closed, names), strict=True)
        for stock, each in zip(subject.stocks, by_stock, strict=True)
    ]
    group = len(subject.stocks)
    note = f"Long run; {subject.usual}. {OUTLINES}"
    figure, caption = subject.figure(chart.size(len(maps), group), _LAYERS[layer][0], note)
    chart.draw_maps(figure, maps, key, group, cmap="YlGnBu", **colour_range([values]))
    return Drawing(f"{layer}-{names[-1]}", figure, caption)


def draw_change(subject: Subject) -> Drawings:
    solved = subject.at(subject.usual).total_value.to_series().dropna().index
    names = [name for name in subject.shown if name != subject.baseline and name in solved]
    if not subject.has_maps or subject.baseline not in solved or not names:
        lacking = NO_BASELINE if subject.baseline is None else "it needs solved points with and without closures"
        yield lacking if subject.has_maps else NO_MAPS
        return
    chart = Chart(subject)
    before, *after = (
        chart.cut(subject.at(subject.usual, name).biomass_map).sum(axis=0) for name in (subject.baseline, *names)
    )
    if not np.nansum(before):
        yield "without closures every stock collapses"
        return
    title = "Where each proposal changes the biomass"
    note = f"All stocks, by home cell, in the long run; {subject.usual}."
    if chart.is_line:
        figure, caption = subject.figure(max(2.8, 0.8 + subject.list_height), title, note)
        panel = figure.subplots()
        for name, biomass in zip(names, after, strict=True):
            chart.draw_profile(panel, _ratio(biomass, before).ravel(), subject.colour(name))
        panel.axhline(1, color="0.6", linewidth=0.6, zorder=0)
        panel.set(xlabel=chart.along, ylabel=wrapped(_RATIO, 2))
        subject.add_key(figure, names)
        yield Drawing("biomass_change_profile", figure, caption)
        return
    ratios = [_ratio(biomass, before) for biomass in after]
    logs = np.abs(np.log2(np.clip(ratios, 2.0**-6, 2.0**6)))
    reach = 2.0 ** max(np.ceil(np.nanquantile(logs, 0.99)), 1)
    figure, caption = subject.figure(
        chart.size(len(names)), title, f"{note} Cells with almost no fish are white. {OUTLINES}"
    )
    shown = (np.where(chart.area > 0, np.nan_to_num(ratio, nan=1), np.nan).clip(1e-9) for ratio in ratios)
    maps = [(subject.named(name), ratio, chart.closed(name)) for name, ratio in zip(names, shown, strict=True)]
    _, bar = chart.draw_maps(figure, maps, _RATIO, cmap=GAIN_AND_LOSS, norm=LogNorm(1 / reach, reach), extend="both")
    steps = 2.0 ** np.arange(-np.log2(reach), np.log2(reach) + 1)
    bar.set_ticks(steps, labels=[f"{step:g}" if step >= 1 else f"1/{1 / step:g}" for step in steps])
    bar.ax.xaxis.set_minor_locator(NullLocator())
    yield Drawing("biomass_change_map", figure, caption)


def _ratio(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A ratio of mere traces would be noise."""
    return after / np.where(before > _TRACE * np.nanmean(before), before, np.nan)
