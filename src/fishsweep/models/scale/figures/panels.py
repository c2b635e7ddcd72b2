"""What the scale model's figures share: styles, the axis of scales, the map of one coast, and the words of captions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting, typed_as_fixed, with_axis
from fishsweep.models.scale.analysis import coasts
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, STRATEGY, SURVEY, SURVEY_KIND, ScaleParameters
from fishsweep.plots.axes import value_text
from fishsweep.plots.colours import label_colours
from fishsweep.plots.drawing import View
from fishsweep.wording import sentences

_FE, _UE = label_colours(STRATEGY, ["FE", "UE"])
STRATEGY_STYLES: dict[str, dict[str, Any]] = {
    "FE": {"color": _FE, "marker": "s", "linestyle": "-", "label": "FE: an effort for each unit"},
    "UE": {"color": _UE, "marker": "o", "linestyle": "--", "label": "UE: one effort, or closed"},
}
_TICK_SPACING = 0.1  # of the axis's length
HABITAT_GREY = "0.78"


def separate_axes(cube: xr.Dataset) -> list[str]:
    """The axes that make another fishery, and so get a figure for each value."""
    return ["species", *coasts.profile_axes(cube), "phi", SURVEY_KIND]


def label_scale_axis(panel: Axes, data: xr.Dataset, logarithmic: bool = False) -> None:
    """N along the bottom, as in the paper, and the length of a unit along the top."""
    units = data.management_units.max([dim for dim in data.management_units.dims if dim != SCALE]).values
    # The paper's claims are about shapes on a linear axis. One real coast is easier to read on a log axis.
    logarithmic = logarithmic or coasts.has_own_coast(data)
    if logarithmic:
        panel.set_xscale("log")
        panel.minorticks_off()
    position = np.log(units) if logarithmic else units
    spacing = _TICK_SPACING * np.ptp(position)
    # The coarsest is the baseline, so it always gets a tick; the others do where there is room.
    shown = [units.size - 1]
    for index in range(units.size - 1):
        if all(abs(position[index] - position[other]) > spacing for other in shown):
            shown.append(index)
    panel.set_xticks(units[shown], [f"{count:.0f}" for count in units[shown]])
    panel.set_xlabel("management units, N")
    top = panel.secondary_xaxis("top")
    top.set_xticks(units[shown], [str(length) for length in data[SCALE].values[shown]])
    top.minorticks_off()
    top.tick_params(labelsize=7, colors="0.45", length=2, pad=1)
    top.spines["top"].set_visible(False)
    label = "unit length if equal (km)" if coasts.has_unequal_units(data) else "unit length (km)"
    top.set_xlabel(label, fontsize=7, color="0.45", labelpad=3.5)


# One coast, with a plan drawn over its habitat


def example_coast(cube: xr.Dataset) -> xr.Dataset:
    """The outputs by patch of the kept coast with the median profit, so that the example is a typical one."""
    profit = coasts.sort_coasts(cube).values.profit
    total = profit.sum([dim for dim in profit.dims if dim != REPLICATE], skipna=False).values
    replicate = np.argsort(total)[max(np.isfinite(total).sum() - 1, 0) // 2]
    maps = [name for name in ("effort", "habitat_quality", "surveyed_quality", "management_units") if name in cube]
    return with_axis(cube[maps], REPLICATE).isel({REPLICATE: replicate}).load()


def draw_habitat(panel: Axes, coast: xr.Dataset, top: float) -> None:
    """Habitat quality along the coast, in grey, scaled so that the best patch reaches `top`."""
    habitat = coast.habitat_quality
    draw_by_patch(panel, habitat * top / (float(habitat.fillna(0).max()) or 1), fill=True, color=HABITAT_GREY, zorder=0)


def draw_by_patch(panel: Axes, values: xr.DataArray, fill: bool = False, **style: Any) -> None:
    """A step for each patch, as a line or filled. The NaNs that end a coast shorter than the longest are left out."""
    if (known := values.dropna("patch").values).size:
        panel.stairs(known, np.arange(known.size + 1), fill=fill, baseline=0 if fill else None, **style)
    panel.margins(x=0)


# Titles and notes


def subject(data: xr.Dataset) -> str:
    """The species, the coast and any manager but the paper's, where the data has one of each."""
    habitat = setting(data, "habitat")
    table = habitat if isinstance(habitat, dict) else {}
    named = [setting(data, f"habitat.{key}") or table.get(key) for key in ("file", "column", "sheet")]
    coast = ", ".join(filter(None, named)) or ("own coast" if habitat else "")
    if not coast and (phi := setting(data, "phi")) is not None:
        coast = f"habitat autocorrelation {phi:g}"
    species = value_text(setting(data, "species") or "")
    if species and any(name in ScaleParameters.presets["cabezon"] for name in typed_as_fixed(data)):
        species = f"modified {species}"
    parts = [data.attrs.get("species_name") or species, coast]
    if setting(data, BOUNDARIES) == "optimised":
        parts.append("unequal units")
    if error := setting(data, SURVEY):
        parts.append(f"survey error {error:g}")
    if coasts.has_survey_error(data) and setting(data, SURVEY_KIND) == "additive":
        parts.append("additive errors")
    return ", ".join(filter(None, parts))


def baseline_text(data: xr.Dataset) -> str:
    """The coarsest scale in words, as in "one unit" or "64 km units"."""
    coarsest = data.isel({SCALE: -1})
    if setting(data, BOUNDARIES) == "optimised":
        return coasts.scale_text(coarsest)
    return "one unit" if (coarsest.management_units == 1).all() else f"{data[SCALE].values[-1]} km units"


def coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View) -> str:
    """How many coasts stand behind the curves of `data`, a part of the summary."""
    total = coasts.count_draws(cube, data)
    kept, unprofitable, failed = (_span(data[f"coasts_{name}"]) for name in ("kept", "unprofitable", "failed"))
    if kept == "0":
        drawn = f"Means of all {total} {coasts.replicates_noun(data)}, with 95% intervals. " if total > 1 else ""
        note = f"{drawn}There is no profit with {baseline_text(data)}, so values are absolute."
    elif total == 1:
        note = one_coast_note(data)
    else:
        dropped = f"{unprofitable} dropped for making no profit with {baseline_text(data)}"
        note = f"Means of {kept} of {total} random {coasts.replicates_noun(data)}, with 95% intervals; {dropped}."
    failures = f"{failed} left out for a failed point." if failed != "0" else ""
    surveyed = "Plans are the best on the manager's map, and are scored on the true coast."
    return sentences(note, failures, surveyed if coasts.has_survey_error(data) else "", step_note(data), view.held_note)


def all_coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View) -> str:
    """Like `coasts_note`, for summaries that drop no coast for making no profit."""
    total = coasts.count_draws(cube, data)
    means = f"Means of {total} random {coasts.replicates_noun(data)}, with 95% intervals."
    note = means if total > 1 else one_coast_note(data)
    failures = "Those with a failed point are left out." if data.coasts_failed.any() else ""
    return sentences(note, failures, step_note(data), view.held_note)


def one_coast_note(data: xr.Dataset) -> str:
    """What a single replicate stands for. Empty if nothing is random."""
    if not coasts.has_own_coast(data):
        return "One random coast."
    return "One random survey." if coasts.has_survey_error(data) else ""


def step_note(data: xr.Dataset) -> str:
    """A warning if the grid of efforts is too coarse for the baseline; otherwise empty."""
    coarse = "The baseline's effort is at or below one effort_step, so a finer step may shrink the gains."
    return coarse if data.effort_step_binds.any() else ""


def _span(counts: xr.DataArray) -> str:
    low, high = int(counts.min()), int(counts.max())
    return f"{low}" if low == high else f"{low} to {high}"
