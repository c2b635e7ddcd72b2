"""By how much the conventional MSY overstates each spatial one: as variables, as a table and in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.scenarios import extreme, held_text, usual_scenario, within
from fishsweep.analysis.settings import axis_or_setting, first_replicate
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.schaefer.analysis.claims import CAUSE, check_claims, recovers_conventional
from fishsweep.models.schaefer.parameters import CAP, SchaeferAnalysis
from fishsweep.wording import amount, counted, named_values

_MOST_POINTS = 5_000_000  # a summary is loaded whole
_NO_GAP = 1 + 5e-4  # a smaller overestimate is written as 1
_FAILED = "the point failed"


def summarise(cube: xr.Dataset, options: SchaeferAnalysis) -> Summary:
    """The overestimates at each point, the findings, and the verdicts on the paper's claims."""
    cube = first_replicate(cube)  # the model is not random
    if "global_rate" not in cube:  # every point raised an error
        return Summary()
    by_point = _overestimates(cube)
    capped, solved = int(by_point.cap_binds.sum()), int(by_point.cap_binds.count())
    findings = [*_usual_overestimate(cube, capped > 0), *_largest_overestimates(by_point)]
    notes = []
    if capped:
        notes.append(f"a best rate is at {CAP} in {capped:,} of {counted(solved, 'point')}, and may limit their yield.")
    if cube.status.size > _MOST_POINTS:
        notes.append(f"left out the overestimates: over {_MOST_POINTS:,} points. Divide the cube's yields instead.")
        own = Summary(notes=notes, findings=findings)
    else:
        own = Summary(by_point, {"overestimates": as_table(by_point)}, notes, findings=findings)
    return Summary.merged([own, check_claims(cube)])


def _overestimates(cube: xr.Dataset) -> xr.Dataset:
    """The variables of summary.zarr, which have the dimensions of the grid."""
    variables = {}
    for regime in ("uniform", "global", "well_mixed"):
        overestimate = cube.conventional_msy / cube[f"{regime}_msy"]
        meaning = f"conventional MSY over {regime.replace('_', '-')} MSY"
        variables[f"{regime}_overestimate"] = described(overestimate, "1", meaning, _FAILED)
    cap = axis_or_setting(cube, CAP)
    cap_binds = (cube.global_rate >= cap).any("patch") | (cube.uniform_rate >= cap)
    for name, flag, meaning in (
        ("recovers_conventional", recovers_conventional(cube), "1 if the global MSY equals the conventional"),
        ("cap_binds", cap_binds, f"1 if a best rate is at {CAP}"),
    ):
        variables[name] = described(flag.astype(float).where(cube.global_msy.notnull()), "1", meaning, _FAILED)
    return xr.Dataset(variables)


def _usual_overestimate(cube: xr.Dataset, cap_binds: bool) -> Iterator[str]:
    """The finding at the point nearest to the defaults, unless that point failed."""
    held = usual_scenario(cube)
    yields = within(cube[["conventional_msy", "uniform_msy", "global_msy"]], held).compute()
    conventional, uniform_msy, global_msy = (float(each) for each in yields.data_vars.values())
    if not uniform_msy > 0:
        return
    text = (
        f"The conventional MSY, {amount(conventional)} biomass/area/yr, is {conventional / uniform_msy:.4g} times the "
        f"most that one harvest rate for all patches can yield ({amount(uniform_msy)}), and "
        f"{conventional / global_msy:.4g} times the most with a rate for each patch ({amount(global_msy)})."
    )
    # A cap on the harvest rate is a second cause of the gap, so the first is named only if no cap binds.
    if conventional / uniform_msy > _NO_GAP and not cap_binds:
        text += f" {CAUSE}"
    yield text + held_text(cube, held)


def _largest_overestimates(by_point: xr.Dataset) -> Iterator[str]:
    """The finding over the whole grid, if it has several points and any gap."""
    if by_point.uniform_overestimate.size == 1:
        return
    parts = []
    for regime in ("uniform", "global"):
        ratio, place = extreme(by_point[f"{regime}_overestimate"], highest=True)
        if regime == "uniform" and not ratio > _NO_GAP:  # the global overestimate is never the larger
            return
        where = f" ({named_values(place)})" if ratio > _NO_GAP else ""
        parts.append(f"up to {ratio:.4g} times the {regime} MSY{where}")
    yield f"Over the grid, the conventional MSY is {', and '.join(parts)}."
