"""What the scale model's figures share: their views, their axis of scales, and their notes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.settings import grid_axes, setting, typed_as_fixed
from fishsweep.models.scale.coasts import BOUNDARIES, SCALE, STRATEGY, SURVEY
from fishsweep.models.scale.parameters import ScaleParameters
from fishsweep.models.scale.scenarios import (
    has_own_coast,
    has_survey_error,
    has_unequal_units,
    replicates_noun,
    scale_text,
)
from fishsweep.plots.labels import value_text
from fishsweep.plots.theme import label_colours
from fishsweep.plots.views import View

Drawn = tuple[Figure, str] | str  # a figure and its caption, or why there is none
_FE, _UE = label_colours(STRATEGY, ["FE", "UE"])
STRATEGY_STYLES: dict[str, dict[str, Any]] = {
    "FE": {"color": _FE, "marker": "s", "linestyle": "-", "label": "FE: an effort for each unit"},
    "UE": {"color": _UE, "marker": "o", "linestyle": "--", "label": "UE: one effort, or closed"},
}
_TICK_SPACING = 0.1  # of the axis's length


def separate_axes(cube: xr.Dataset) -> list[str]:
    """Those that make another fishery, and so get figures of their own."""
    own_coasts = [name for name in grid_axes(cube) if name in ("habitat.file", "habitat.column", "habitat.sheet")]
    return ["species", *own_coasts, "phi"]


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
    boundaries = "unequal units" * (setting(data, BOUNDARIES) == "optimised")
    survey = f"survey error {error:g}" if (error := setting(data, SURVEY)) else ""
    return ", ".join(filter(None, [data.attrs.get("species_name") or species, coast, boundaries, survey]))


def by_strategy(data: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    if STRATEGY not in data.dims:
        yield setting(data, STRATEGY), data
        return
    yield from ((name, data.sel({STRATEGY: name})) for name in STRATEGY_STYLES if name in data[STRATEGY].values)


def baseline_text(data: xr.Dataset) -> str:
    units = data.management_units.isel({SCALE: -1})
    if setting(data, BOUNDARIES) == "optimised":
        return scale_text(data.isel({SCALE: -1}))
    return "one unit" if (units == 1).all() else f"{data[SCALE].values[-1]} km units"


def coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View, bands: bool = True) -> str:
    """How many coasts stand behind the curves of `data`, a part of the summary."""
    total = cube.sizes.get(REPLICATE, 1)
    kept, unprofitable, failed = (_span(data[f"coasts_{name}"]) for name in ("kept", "unprofitable", "failed"))
    intervals = ", with 95% intervals" if bands else ""
    if kept == "0":
        drawn = f"Means of all {total} {replicates_noun(data)}{intervals}. " if total > 1 else ""
        note = f"{drawn}There is no profit with {baseline_text(data)}, so values are absolute."
    elif total == 1:
        note = one_coast_note(data)
    else:
        dropped = f"{unprofitable} dropped for making no profit with {baseline_text(data)}"
        note = f"Means of {kept} of {total} {_draws_text(data)}{intervals}; {dropped}."
    failures = f"{failed} left out for a failed point." if failed != "0" else ""
    return " ".join(filter(None, [note.strip(), failures, _survey_note(data), step_note(data), view.held_note]))


def all_coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View) -> str:
    """For summaries that drop no coast for making no profit."""
    total = cube.sizes.get(REPLICATE, 1)
    note = f"Means of {total} {_draws_text(data)}, with 95% intervals." if total > 1 else one_coast_note(data).strip()
    failures = "Those with a failed point are left out." * bool(data.coasts_failed.any())
    return " ".join(filter(None, [note, failures, step_note(data), view.held_note]))


def one_coast_note(data: xr.Dataset) -> str:
    return "One random coast. " if not has_own_coast(data) else "One random survey. " * has_survey_error(data)


def _draws_text(data: xr.Dataset) -> str:
    return f"random {replicates_noun(data)}"


def _survey_note(data: xr.Dataset) -> str:
    return "Plans are the best on the manager's map, and are scored on the true coast." * has_survey_error(data)


def step_note(data: xr.Dataset) -> str:
    coarse = "The baseline's effort is at or below one effort_step, so a finer step may shrink the gains."
    return coarse if data.effort_step_binds.any() else ""


def label_scale_axis(panel: Axes, data: xr.Dataset, logarithmic: bool = False) -> None:
    """N along the bottom, as in the paper, and the length of a unit along the top."""
    units = data.management_units.max([dim for dim in data.management_units.dims if dim != SCALE]).values
    # The paper's claims are about shapes on a linear axis. One real coast is easier to read on a log axis.
    logarithmic = logarithmic or has_own_coast(data)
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
    top.set_xlabel(
        "unit length if equal (km)" if has_unequal_units(data) else "unit length (km)",
        fontsize=7,
        color="0.45",
        labelpad=3.5,
    )


def _span(counts: xr.DataArray) -> str:
    low, high = int(counts.min()), int(counts.max())
    return f"{low}" if low == high else f"{low} to {high}"
