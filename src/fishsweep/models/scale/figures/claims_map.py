"""Where the paper's claims hold, over the two parameters that it omits and the two readings that it allows."""

import itertools
import textwrap

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, NoNorm
from matplotlib.patches import Patch, Rectangle

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import with_axis
from fishsweep.models.scale.analysis.claims import CAVEAT
from fishsweep.models.scale.figures.panels import subject
from fishsweep.models.scale.parameters import SCALE, STRATEGY
from fishsweep.plots.axes import value_text
from fishsweep.plots.colours import BLUE, INK, RED, SKY
from fishsweep.plots.drawing import Drawing, Drawings, View, views
from fishsweep.plots.theme import new_figure
from fishsweep.wording import HOLDS, MOSTLY, NOT_TESTED, VERDICTS

_ALPHA, _CAPACITY = "settler_survival", "capacity"
_VERDICT_COLOURS = (BLUE, SKY, RED, (0.88, 0.88, 0.88))


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """For each species, the number of claims that hold in each cell, and then the verdict on each claim."""
    if min(cube.sizes.get(_ALPHA, 0), cube.sizes.get(_CAPACITY, 0)) < 2:
        yield f"the grid does not vary both {_ALPHA} and {_CAPACITY}"
        return
    if "claim_verdict" not in summary or (summary.claim_verdict == NOT_TESTED).all():
        yield "no claim could be tested (see tables/claims.csv)"
        return
    for view in views(cube, [_ALPHA, _CAPACITY, "clipping", "fishing_age", SCALE, STRATEGY, "phi"], ["species"]):
        data = view.of(summary[["claim_verdict"]])
        verdicts = with_axis(with_axis(data, "clipping"), "fishing_age").claim_verdict
        verdicts = verdicts.transpose(..., "claim", _CAPACITY, _ALPHA)
        readings = {
            f"clipping {clipping},\nfishing_age {age}": verdicts.sel(clipping=clipping, fishing_age=age)
            for clipping, age in itertools.product(verdicts.clipping.values, verdicts.fishing_age.values)
        }
        note = f"{CAVEAT} Outlined: those defaults. {cube.sizes[REPLICATE]} coasts in each cell. {view.held_note}"
        yield _draw_counts(readings, view, subject(data), note)
        yield _draw_each_claim(readings, view, subject(data), note)


def _draw_counts(readings: dict[str, xr.DataArray], view: View, species: str, note: str) -> Drawing:
    rows = 2 if len(readings) > 2 else 1
    note = f"Each cell: claims that hold or mostly hold, of those that could be tested there. {note}"
    figure = new_figure(0.7 + 2.5 * rows, f"How many of the paper's claims hold: {species}", note)
    panels = figure.subplots(rows, len(readings) // rows, sharex=True, sharey=True, squeeze=False)
    for panel, (reading, verdicts) in zip(panels.flat, readings.items(), strict=True):
        holding = verdicts.isin([HOLDS, MOSTLY]).sum("claim").values
        tested = (verdicts != NOT_TESTED).sum("claim").values
        text = np.vectorize(lambda some, all_: f"{some}/{all_}")(holding, tested)
        shading = {"cmap": "Blues", "vmin": 0, "vmax": verdicts.sizes["claim"], "cbar": False}
        sns.heatmap(holding, annot=text, fmt="", annot_kws={"size": 8}, linewidths=0.5, ax=panel, **shading)
        for along, axis in ((panel.xaxis, verdicts[_ALPHA]), (panel.yaxis, verdicts[_CAPACITY])):
            along.set_ticks(np.arange(axis.size) + 0.5, map(value_text, axis.values), rotation=0)
        panel.set_ylim(0, verdicts.sizes[_CAPACITY])
        _outline_defaults(panel, verdicts)
        panel.set(title=reading.replace("\n", " "), xlabel="alpha (recruits/settler)", ylabel="K (recruits/patch)")
        panel.label_outer()
    return Drawing(view.name("claims_map"), figure, f"The claims over alpha, K and the two switches. {note}")


def _draw_each_claim(readings: dict[str, xr.DataArray], view: View, species: str, note: str) -> Drawing:
    claims = next(iter(readings.values())).claim.values
    note = f"In each panel alpha runs across and K runs up. {note}"
    figure = new_figure(9.2, f"Where each claim holds: {species}", note, width=max(5.0, 2.2 + 1.25 * len(readings)))
    panels = figure.subplots(len(claims), len(readings), squeeze=False)
    colours = ListedColormap(_VERDICT_COLOURS)
    for column, (reading, verdicts) in zip(panels.T, readings.items(), strict=True):
        column[0].set_title(reading, fontsize=8)
        for panel, by_cell in zip(column, verdicts, strict=True):
            codes = np.vectorize(VERDICTS.index)(by_cell.values)
            panel.pcolormesh(codes, cmap=colours, norm=NoNorm(), edgecolors="white", linewidth=0.4)
            _outline_defaults(panel, verdicts)
            panel.set(xticks=[], yticks=[], frame_on=False)
        column[-1].set_xticks(*_end_ticks(verdicts[_ALPHA]), fontsize=7)
        column[-1].set_xlabel("alpha", fontsize=8, labelpad=0)
    for row, claim in zip(panels, claims, strict=True):
        row[0].set_ylabel(textwrap.fill(claim, 26), rotation=0, ha="right", va="center", fontsize=8)
        row[-1].yaxis.tick_right()
        row[-1].set_yticks(*_end_ticks(verdicts[_CAPACITY]), fontsize=6)
    keys = [Patch(color=colour, label=verdict) for colour, verdict in zip(_VERDICT_COLOURS, VERDICTS, strict=True)]
    figure.legend(handles=keys, loc="upper right", ncols=len(keys), columnspacing=1, handlelength=1, borderaxespad=0.2)
    return Drawing(view.name("claims_map_by_claim"), figure, f"Each claim over alpha, K and the two switches. {note}")


def _end_ticks(axis: xr.DataArray) -> tuple[list[float], list[str]]:
    return [0.5, axis.size - 0.5], [value_text(value) for value in axis.values[[0, -1]]]


def _outline_defaults(panel: Axes, verdicts: xr.DataArray) -> None:
    axes = verdicts[_ALPHA], verdicts[_CAPACITY]
    columns, rows = (np.flatnonzero(axis == axis.attrs.get("default")) for axis in axes)
    for corner in itertools.product(columns.tolist(), rows.tolist()):
        panel.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=INK, linewidth=1.4, clip_on=False, zorder=3))
