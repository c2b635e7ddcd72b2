"""By how much the conventional MSY overstates each spatial one."""

import xarray as xr

from fishsweep.analysis.settings import axis_or_setting, first_replicate
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.schaefer.claims import check_claims
from fishsweep.models.schaefer.findings import findings
from fishsweep.models.schaefer.parameters import SchaeferAnalysis
from fishsweep.models.schaefer.ratios import CAP, recovers_conventional
from fishsweep.wording import counted

_MOST_POINTS = 5_000_000  # a summary is loaded whole
_FAILED = "the point failed"


def summarise(cube: xr.Dataset, options: SchaeferAnalysis) -> Summary:
    cube = first_replicate(cube)
    if "global_rate" not in cube:  # every point raised
        return Summary()
    by_point = _by_point(cube)
    capped, solved = int(by_point.cap_binds.sum()), int(by_point.cap_binds.count())
    where = f"in {capped:,} of {counted(solved, 'point')}"
    notes = [f"a best rate is at {CAP} {where}, and may limit their yield."] * bool(capped)
    if cube.status.size > _MOST_POINTS:
        notes.append(f"left out the overestimates: over {_MOST_POINTS:,} points. Divide the cube's yields instead.")
        own = Summary(notes=notes)
    else:
        own = Summary(by_point, {"overestimates": as_table(by_point)}, notes)
    return Summary.merged([own, Summary(findings=list(findings(cube, by_point, bool(capped)))), check_claims(cube)])


def _by_point(cube: xr.Dataset) -> xr.Dataset:
    variables = {
        f"{regime}_overestimate": described(
            cube.conventional_msy / cube[f"{regime}_msy"],
            "1",
            f"conventional MSY over {regime.replace('_', '-')} MSY",
            _FAILED,
        )
        for regime in ("uniform", "global", "well_mixed")
    }
    cap = axis_or_setting(cube, CAP)
    flags = {
        "recovers_conventional": (recovers_conventional(cube), "1 if the global MSY equals the conventional"),
        "cap_binds": (
            (cube.global_rate >= cap).any("patch") | (cube.uniform_rate >= cap),
            f"1 if a best rate is at {CAP}",
        ),
    }
    for name, (flag, meaning) in flags.items():
        variables[name] = described(flag.astype(float).where(cube.global_msy.notnull()), "1", meaning, _FAILED)
    return xr.Dataset(variables)
