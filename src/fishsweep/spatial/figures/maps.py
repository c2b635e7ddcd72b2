"""Maps of the closures, the stocks, the change in biomass, and the effort.

On a long and narrow coast they are drawn as profiles along it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.spatial.analysis.comparison import ALL_CLOSE_SOMETHING, EffortScenario, today_in_words
from fishsweep.spatial.effort_rules import OPTIMISED
from fishsweep.spatial.figures.basemap import (
    ADDED,
    KEPT,
    LAND_NOTE,
    OUTLINES_NOTE,
    REOPENED,
    BaseMap,
    add_changes_legend,
    colour_range,
)
from fishsweep.spatial.figures.layout import (
    GAIN_AND_LOSS,
    SHARES_NOTE,
    PlottedComparison,
    display_name,
    start_y_at_zero,
    wrapped_to,
)
from fishsweep.wording import sentences

_PROPOSALS_TITLE, _EFFORT_TITLE = "Habitat, and what each proposal closes", "Where each fleet fishes"
_SMALL_RATIOS = (1.01, 1.02, 1.05, 1.1, 1.2, 1.5)  # ends of the colour scale, for changes short of a doubling
_LAYERS = {  # each with the title of its maps, and the heading of its profiles
    "biomass_map": ("Biomass, by home cell", "biomass by home cell\n(t per km)"),
    "exposed_biomass_map": ("Biomass exposed to fishing", "exposed biomass\n(t per km)"),
    "settlement_map": ("Larval settlement", "larval settlement\n(unfished mean = 1)"),
}
_TRACE = 0.01  # of the mean biomass in a cell
_MOST_EFFORT_MAPS = 12


def draw_proposals(comparison: PlottedComparison) -> Drawings:
    """The habitat, and what each proposal closes."""
    basemap = BaseMap(comparison)
    if not basemap.is_line:
        names = [name for name in comparison.shown if name != comparison.status_quo] or comparison.shown
        closures = [(comparison.name_with_share(name), basemap.closed(name)) for name in names]
        note = sentences(SHARES_NOTE, _closed_today(comparison), basemap.closures_note)
        figure, caption = basemap.draw_closures(_title(comparison), note, closures)
        yield Drawing("proposals_map", figure, caption)
    if basemap.is_narrow:
        yield _proposal_profile(comparison, basemap)


def _title(comparison: PlottedComparison) -> str:
    return _PROPOSALS_TITLE if comparison.baseline is None else "Habitat, and what each proposal adds and reopens"


def _closed_today(comparison: PlottedComparison) -> str:
    today = comparison.closed_shares.get(comparison.baseline or "")
    return f"Today it is {today}." if today else ""


def _proposal_profile(comparison: PlottedComparison, basemap: BaseMap) -> Drawing:
    note = "A bar is paler where only some of the fleets, or part of the sea across the coast, is closed."
    heights = [1.3, comparison.list_height + 0.1]
    figure, caption = comparison.figure(sum(heights) + 0.8, _title(comparison), f"{SHARES_NOTE} {note}")
    above, below = figure.subplots(2, sharex=True, height_ratios=heights)
    above.stairs(basemap.per_km(basemap.habitat * basemap.area), basemap.edges, fill=True, color="0.55", linewidth=0)
    above.set(ylabel="habitat\n(km² per km)", xlim=(0, basemap.edges[-1]))
    start_y_at_zero(above)
    rows = comparison.list_proposals(below)
    for row, name in zip(rows, comparison.shown, strict=True):
        below.axhline(row, color="0.85", linewidth=0.5, zorder=-1)
        low, high = 1 - (row + 0.85) / rows.size, 1 - (row + 0.15) / rows.size
        if basemap.closed_today is None:
            basemap.shade(below, basemap.closed(name).mean(axis=0), comparison.colour(name), 1, (low, high))
            continue
        # Each has a band of its own, as one stretch of coast may have all three.
        kept, added, reopened = basemap.against_today(basemap.closed(name))
        bands = pairwise(np.linspace(low, high, 4))
        for shares, colour, band in zip((reopened, kept, added), (REOPENED, KEPT, ADDED), bands, strict=True):
            basemap.shade(below, shares, colour, 1, band)
    if basemap.closed_today is not None:
        add_changes_legend(figure)
    below.set_xlabel(basemap.distance_label)
    return Drawing("proposals_profile", figure, caption)


def draw_stocks(comparison: PlottedComparison) -> Drawings:
    """Each stock's biomass, exposed biomass and larval settlement, under a proposal and under today's rules."""
    basemap = BaseMap(comparison)
    for names in comparison.detailed_proposals(comparison.usual_effort):
        if isinstance(names, str):
            yield names
        elif basemap.is_narrow:
            yield _stock_profiles(comparison, basemap, names)
        else:
            yield from (_stock_maps(comparison, basemap, names, layer) for layer in _LAYERS)


def _stock_profiles(comparison: PlottedComparison, basemap: BaseMap, names: list[str]) -> Drawing:
    note = (
        f"Long run; {comparison.usual_effort}. Shading marks the closures. "
        "Exposed biomass is where the fish spend their time. "
        "Settlement is per unit of habitat, and has gaps where there is none."
    )
    figure, caption = comparison.figure(1.0 + 1.15 * len(comparison.stocks), "Each stock along the coast", note)
    panels = figure.subplots(len(comparison.stocks), len(_LAYERS), sharex=True, squeeze=False)
    closed = basemap.closed(names[-1]).mean(axis=0)
    for column, (layer, (_, heading)) in zip(panels.T, _LAYERS.items(), strict=True):
        for name in names[::-1]:
            for panel, values in zip(column, basemap.layer(layer, name), strict=True):
                along = basemap.mean_across(values, values > 0) if layer == "settlement_map" else basemap.per_km(values)
                basemap.draw_profile(panel, along, comparison.colour(name), linewidth=0.7)
        for panel in column:
            basemap.shade(panel, closed, comparison.colour(names[-1]))
            start_y_at_zero(panel)
        column[0].set_title(heading)
    for row, stock in zip(panels, comparison.stocks, strict=True):
        row[0].set_ylabel(wrapped_to(display_name(stock), 1.1))
    panels[-1, 1].set_xlabel(basemap.distance_label)
    comparison.add_legend(figure, names)
    return Drawing(f"stocks_profile-{names[-1]}", figure, caption)


def _stock_maps(comparison: PlottedComparison, basemap: BaseMap, names: list[str], layer: str) -> Drawing:
    values = np.array([basemap.layer(layer, name) for name in names])
    if layer == "settlement_map":
        bar_label = "larvae per unit of habitat (unfished mean = 1; 0 where there is no habitat)"
    else:
        means = np.nansum(values, axis=(2, 3), keepdims=True).max(axis=0) / np.nansum(basemap.area)
        values = values / basemap.area / np.where(means > 0, means, 1)
        bar_label = "density, over the stock's mean density"
        if len(names) > 1:
            bar_label += " in the fuller of its two maps"
    maps = [
        (f"{display_name(stock)}\n{display_name(name)}", each, closed)
        for name, by_stock, closed in zip(names, values, map(basemap.closed, names), strict=True)
        for stock, each in zip(comparison.stocks, by_stock, strict=True)
    ]
    title, note = _LAYERS[layer][0], f"Long run; {comparison.usual_effort}. {OUTLINES_NOTE}"
    group = len(comparison.stocks)
    figure, caption, _ = basemap.draw_maps(title, note, maps, bar_label, group, cmap="YlGnBu", **colour_range(values))
    return Drawing(f"{layer}-{names[-1]}", figure, caption)


def draw_biomass_change(comparison: PlottedComparison) -> Drawing | str:
    """Biomass under each proposal, cell by cell, as a multiple of that when carrying on under the baseline.

    Without a baseline it is compared with no closures, under the same fishing.
    """
    effort, has_baseline = comparison.usual_effort, "biomass_map_carrying_on" in comparison.data
    if not has_baseline and comparison.no_closures is None:
        return ALL_CLOSE_SOMETHING
    solved = comparison.solved(effort)
    names = [name for name in comparison.shown if name != comparison.status_quo and name in solved]
    if has_baseline and not names:
        return "it needs a solved point for a proposal other than the baseline"
    if not has_baseline and (comparison.no_closures not in solved or not names):
        return "it needs solved points with and without closures"
    basemap = BaseMap(comparison)
    if has_baseline:
        before, when = basemap.layer("biomass_map_carrying_on", names[0]), f"when {today_in_words(comparison.data)}"
    else:
        before, when = basemap.layer("biomass_map", str(comparison.no_closures)), "without closures"
    before, after = before.sum(axis=0), [basemap.layer("biomass_map", name).sum(axis=0) for name in names]
    if not np.nansum(before):
        return f"{when} every stock collapses"
    # Where there were almost no fish, a ratio would be noise.
    ratios = np.array(after) / np.where(before > _TRACE * np.nanmean(before), before, np.nan)
    title, label = "Where each proposal changes the biomass", f"biomass, as a multiple of that {when}"
    note = f"All stocks, by home cell, in the long run; {effort}."
    if has_baseline:
        note = sentences(note, comparison.today_note([effort]))
    if basemap.is_line:
        figure, caption = comparison.figure(max(2.8, 0.8 + comparison.list_height), title, note)
        panel = figure.subplots()
        for name, ratio in zip(names, ratios, strict=True):
            basemap.draw_profile(panel, ratio.ravel(), comparison.colour(name))
        panel.axhline(1, color="0.6", linewidth=0.6, zorder=0)
        panel.set(xlabel=basemap.distance_label, ylabel=wrapped_to(label, 2))
        comparison.add_legend(figure, names)
        return Drawing("biomass_change_profile", figure, caption)
    logs = np.abs(np.log2(np.clip(ratios, 2.0**-6, 2.0**6)))
    # A change to today's network is local and often small, and must still show.
    reach = np.nanquantile(logs, 0.999 if has_baseline else 0.99)
    limit = next((end for end in _SMALL_RATIOS if has_baseline and 2**reach <= end), 2.0 ** max(np.ceil(reach), 1))
    note += f" Cells with almost no fish are white. {OUTLINES_NOTE}"
    shown = np.where(basemap.area > 0, np.nan_to_num(ratios, nan=1), np.nan).clip(1e-9)
    maps = [(comparison.name_with_share(name), shown[row], basemap.closed(name)) for row, name in enumerate(names)]
    scale = LogNorm(1 / limit, limit)
    figure, caption, bar = basemap.draw_maps(title, note, maps, label, cmap=GAIN_AND_LOSS, norm=scale, extend="both")
    steps = 2.0 ** np.arange(-np.log2(limit), np.log2(limit) + 1)
    if limit < 2:
        steps = np.array([1 / limit, 1, limit])
    labels = [f"{step:.3g}" if step >= 1 or limit < 2 else f"1/{1 / step:g}" for step in steps]
    bar.set_ticks(steps.tolist(), labels=labels)
    bar.ax.xaxis.set_minor_locator(NullLocator())
    return Drawing("biomass_change_map", figure, caption)


class _EffortMaps(NamedTuple):
    proposals: list[str]
    efforts: list[EffortScenario]
    values: np.ndarray  # by (proposal, effort, fleet, y, x); a last fleet is their sum, if there are several
    closed: np.ndarray  # likewise
    note: str


def draw_effort(comparison: PlottedComparison) -> Drawings:
    """Where each fleet fishes under a proposal and under today's rules, by gravity and when effort is optimised."""
    basemap = BaseMap(comparison)
    best = [each for each in comparison.nearest_today if each.model == OPTIMISED][:1]
    for names in comparison.detailed_proposals(comparison.usual_effort):
        if isinstance(names, str):
            yield names
            continue
        # The optimum sets its own level, so the fair match is the level at which gravity does best.
        match = comparison.best_gravity(names[0]) if best == [EffortScenario(OPTIMISED)] else None
        efforts = list(dict.fromkeys([match or comparison.usual_effort, *best]))
        values = np.array([[basemap.layer("effort", name, each) for each in efforts] for name in names])
        closed = np.array([[basemap.closed(name, each) for each in efforts] for name in names])
        note = f"Long run; {'; and '.join(map(str, efforts))}."
        if match and len(comparison.under(match.model)) > 1:
            note += " Gravity is at the multiplier that gives most value."
        if len(comparison.fleets) > 1:
            power = comparison.at(comparison.usual_effort, names[0]).catchability.mean("species").values
            together = np.tensordot(values, power / (power.mean() or 1), (2, 0))
            values = np.concatenate([values, together[:, :, None]], axis=2)
            closed = np.concatenate([closed, closed.min(axis=2, keepdims=True)], axis=2)
            note += " The sum weights the fleets by their catchability."
        shown = _EffortMaps(names, efforts, values, closed, note)
        if basemap.is_narrow:
            yield _effort_profiles(comparison, basemap, shown)
        else:
            yield from _effort_maps(comparison, basemap, shown)


def _effort_profiles(comparison: PlottedComparison, basemap: BaseMap, shown: _EffortMaps) -> Drawing:
    (names, efforts, values, closed, note), fleets = shown, comparison.fleet_headings
    note += " Shading marks what is closed to the fleet."
    figure, caption = comparison.figure(1.0 + 1.3 * len(fleets), _EFFORT_TITLE, note)
    panels = figure.subplots(len(fleets), len(efforts), sharex=True, sharey="row", squeeze=False)
    for (fleet, effort), panel in np.ndenumerate(panels):
        for name, each in zip(names[::-1], values[::-1, effort, fleet], strict=True):
            if np.isfinite(each).any():
                basemap.draw_profile(panel, basemap.per_km(each), comparison.colour(name), linewidth=0.7)
        basemap.shade(panel, closed[-1, effort, fleet], comparison.colour(names[-1]))
    for row, name, by_point in zip(panels, fleets, np.moveaxis(values, 2, 0), strict=True):
        row[0].set_ylabel(f"{wrapped_to(name, 1.2)}\n(effort per km)")
        row[0].set_ylim(0, 1.08 * np.nanmax(basemap.per_km(by_point)) or 1)
    for column, each in zip(panels.T, efforts, strict=True):
        column[0].set_title(wrapped_to(str(each), 5 / len(efforts)))
        column[-1].set_xlabel(basemap.distance_label)
    comparison.add_legend(figure, names)
    return Drawing(f"effort_profile-{names[-1]}", figure, caption)


def _effort_maps(comparison: PlottedComparison, basemap: BaseMap, shown: _EffortMaps) -> Drawings:
    """Fleets count effort in units of their own, so each has its own scale."""
    (names, efforts, values, closed, note), headings = shown, comparison.fleet_headings
    means = np.nansum(values, axis=(3, 4), keepdims=True).max(axis=(0, 1)) / np.nansum(basemap.area)
    values = values / basemap.area / np.where(means > 0, means, 1)
    group = len(names) * len(efforts)
    note += f" Cells in a black outline are at least half closed to the fleet; in a pale one, less. {LAND_NOTE}"
    bar_label = "effort per km², over the fleet's mean" + (" in its busiest map" if group > 1 else "")
    for first in range(0, len(headings), _MOST_EFFORT_MAPS // group):
        fleets = list(enumerate(headings))[first : first + _MOST_EFFORT_MAPS // group]
        maps = [
            (f"{fleet}, {each.model.replace('_', ' ')}\n{display_name(name)}", values[p, e, f], closed[p, e][[f]])
            for f, fleet in fleets
            for p, name in enumerate(names)
            for e, each in enumerate(efforts)
        ]
        scale = colour_range(values, power=0.6)
        figure, caption, _ = basemap.draw_maps(_EFFORT_TITLE, note, maps, bar_label, group, cmap="RdPu", **scale)
        yield Drawing(f"effort_map-{names[-1]}", figure, caption)
