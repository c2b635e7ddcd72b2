"""How far the conventional MSY overshoots, in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.scenarios import extreme, held_text, usual_scenario, within
from fishsweep.models.schaefer.ratios import CAUSE
from fishsweep.wording import amount, named_values

_NO_GAP = 5e-4


def findings(cube: xr.Dataset, by_point: xr.Dataset, capped: bool) -> Iterator[str]:
    """A cap on the harvest rate is a second cause of the gap, so the first is named only if none binds."""
    held = usual_scenario(cube)
    yields = within(cube[["conventional_msy", "uniform_msy", "global_msy"]], held).compute()
    conventional, uniform, patchwise = (float(each) for each in yields.data_vars.values())
    if uniform > 0:
        yield (
            f"The conventional MSY, {amount(conventional)} biomass/area/yr, is {conventional / uniform:.4g} times the "
            f"most that one harvest rate for all patches can yield ({amount(uniform)}), and "
            f"{conventional / patchwise:.4g} times the most with a rate for each patch ({amount(patchwise)})."
            + f" {CAUSE}" * (conventional / uniform > 1 + _NO_GAP and not capped)
            + held_text(cube, held)
        )
    if cube.status.size > 1:
        largest = [extreme(by_point[f"{regime}_overestimate"], highest=True) for regime in ("uniform", "global")]
        if largest[0][0] > 1 + _NO_GAP:
            one, each = (
                f"{ratio:.4g} times the {regime} MSY" + f" ({named_values(place)})" * (ratio > 1 + _NO_GAP)
                for regime, (ratio, place) in zip(("uniform", "global"), largest, strict=True)
            )
            yield f"Over the grid, the conventional MSY is up to {one}, and up to {each}."
