"""The words that the scale model's figures share: their subject, and the coasts behind their curves."""

import xarray as xr

from fishsweep.analysis.settings import setting, typed_as_fixed
from fishsweep.models.scale.coasts import BOUNDARIES, SCALE, SURVEY, SURVEY_KIND
from fishsweep.models.scale.parameters import ScaleParameters
from fishsweep.models.scale.scenarios import (
    count_draws,
    has_own_coast,
    has_survey_error,
    replicates_noun,
    scale_text,
)
from fishsweep.plots.axes import value_text
from fishsweep.plots.drawing import View
from fishsweep.wording import sentences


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
    kind = "additive errors" * (has_survey_error(data) and setting(data, SURVEY_KIND) == "additive")
    return ", ".join(filter(None, [data.attrs.get("species_name") or species, coast, boundaries, survey, kind]))


def baseline_text(data: xr.Dataset) -> str:
    units = data.management_units.isel({SCALE: -1})
    if setting(data, BOUNDARIES) == "optimised":
        return scale_text(data.isel({SCALE: -1}))
    return "one unit" if (units == 1).all() else f"{data[SCALE].values[-1]} km units"


def coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View, bands: bool = True) -> str:
    """How many coasts stand behind the curves of `data`, a part of the summary."""
    total = count_draws(cube, data)
    kept, unprofitable, failed = (_span(data[f"coasts_{name}"]) for name in ("kept", "unprofitable", "failed"))
    intervals = ", with 95% intervals" if bands else ""
    if kept == "0":
        drawn = f"Means of all {total} {replicates_noun(data)}{intervals}. " if total > 1 else ""
        note = f"{drawn}There is no profit with {baseline_text(data)}, so values are absolute."
    elif total == 1:
        note = one_coast_note(data)
    else:
        dropped = f"{unprofitable} dropped for making no profit with {baseline_text(data)}"
        note = f"Means of {kept} of {total} random {replicates_noun(data)}{intervals}; {dropped}."
    failures = f"{failed} left out for a failed point." if failed != "0" else ""
    return sentences(note.strip(), failures, _survey_note(data), step_note(data), view.held_note)


def all_coasts_note(cube: xr.Dataset, data: xr.Dataset, view: View) -> str:
    """For summaries that drop no coast for making no profit."""
    total = count_draws(cube, data)
    note = (
        f"Means of {total} random {replicates_noun(data)}, with 95% intervals."
        if total > 1
        else one_coast_note(data).strip()
    )
    failures = "Those with a failed point are left out." * bool(data.coasts_failed.any())
    return sentences(note, failures, step_note(data), view.held_note)


def one_coast_note(data: xr.Dataset) -> str:
    return "One random coast. " if not has_own_coast(data) else "One random survey. " * has_survey_error(data)


def _survey_note(data: xr.Dataset) -> str:
    return "Plans are the best on the manager's map, and are scored on the true coast." * has_survey_error(data)


def step_note(data: xr.Dataset) -> str:
    coarse = "The baseline's effort is at or below one effort_step, so a finer step may shrink the gains."
    return coarse if data.effort_step_binds.any() else ""


def _span(counts: xr.DataArray) -> str:
    low, high = int(counts.min()), int(counts.max())
    return f"{low}" if low == high else f"{low} to {high}"
