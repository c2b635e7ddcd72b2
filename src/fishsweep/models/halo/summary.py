"""The best lease fraction and the best fee in every scenario, and the article's claims."""

from dataclasses import replace

import xarray as xr

from fishsweep.analysis.settings import first_replicate
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.halo.best import FEE, LEASE, best_along, varies
from fishsweep.models.halo.claims import check_claims
from fishsweep.models.halo.findings import findings
from fishsweep.models.halo.parameters import HaloAnalysis

_WORDS = {LEASE: "lease", FEE: "fee"}


def summarise(cube: xr.Dataset, options: HaloAnalysis) -> Summary:
    cube = first_replicate(cube)
    own = Summary.merged([*(_best(cube, axis) for axis in _WORDS if varies(cube, axis)), check_claims(cube)])
    return replace(own, findings=findings(cube, own.data))


def _best(cube: xr.Dataset, axis: str) -> Summary:
    word, biomass = _WORDS[axis], cube.equilibrium_biomass
    best, passed_over = best_along(biomass, axis), biomass.isnull().sum(axis).compute()
    none = f"no {axis} leads to an equilibrium"
    data = xr.Dataset(
        {
            f"best_{axis}": described(best.at, cube[axis].units, f"{axis} with the most biomass at equilibrium", none),
            f"biomass_at_best_{word}": described(best.biomass, "t", f"equilibrium biomass at the best {axis}", none),
            f"{word}s_passed_over": described(passed_over, "1", f"values of {axis} that lead to no equilibrium"),
        }
    )
    notes = []
    if affected := int((passed_over > 0).sum()):
        where = f", in {affected:,} of {passed_over.size:,} scenarios" if passed_over.size > 1 else ""
        notes.append(f"the best {axis} passes over values that lead to no equilibrium{where}.")
    return Summary(data, {f"best_{word}": as_table(data)}, notes)
