"""Find the paper's scenarios in a cube, or say why they are not there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Untestable
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import values_of, with_axis
from fishsweep.models.herring.parameters import HerringParameters
from fishsweep.models.herring.rate_curves import COARSE_STEP, share_at, step_at, value_at
from fishsweep.models.herring.scenarios import MANAGEMENT, RATE, has_own_ring

PAPER_RINGS = 100
_BASELINE = HerringParameters().model_dump(exclude={"productivity", RATE})
_FINE_GRID = f"harvest_rate in steps of at most {COARSE_STEP}"


@dataclass(frozen=True)
class Evidence:
    """Each method takes the changes from the paper's baseline as keywords. None stands for any value."""

    cube: xr.Dataset
    summary: xr.Dataset

    def scenario(self, **changes: Any) -> xr.Dataset:
        """By replicate, and by harvest rate if that is swept and in use."""
        part = with_axis(self.cube.sel(self._selection(changes)), REPLICATE)
        return part.isel({RATE: 0}, missing_dims="ignore") if changes.get(MANAGEMENT) == "local" else part

    def rings(self, output: str, rate: float | None = None, **changes: Any) -> np.ndarray:
        """An output, by ring. Global management needs a `rate`, which may lie between those of the grid."""
        part = self.scenario(**changes)
        if rate is None or rate in values_of(part, RATE):
            values = (part.sel({RATE: rate}) if RATE in part.dims else part)[output].transpose(REPLICATE, ...).values
        else:
            rates = np.array(values_of(part, RATE))
            if rates.size < 3 or not rates[0] < rate < rates[-1] or _is_coarse(step_at(rates, rate)):
                raise Untestable(f"the sweep has neither harvest_rate {rate:g} nor {_FINE_GRID} around it")
            read = share_at if output == "lost_fraction" else value_at
            values = read(rates, part[output].transpose(REPLICATE, RATE).values, rate)
        values = values[np.isfinite(values).reshape(len(values), -1).any(axis=1)]
        _require_rings(len(values), changes)
        return values

    def mean(self, output: str, rate: float | None = None, **changes: Any) -> float:
        return float(self.rings(output, rate, **changes).mean())

    def best(self, quantity: str, **changes: Any) -> float:
        """The best "rate" or "catch" under global management."""
        selection = self._selection(changes)
        if "rate_step" in self.summary:
            best = self.summary.sel({name: value for name, value in selection.items() if name in self.summary.dims})
            _require_rings(int(best.rings_kept), changes)
            if not _is_coarse(best.rate_step.values):
                return float(best[f"best_{quantity}_mean"])
        raise Untestable(f"the sweep lacks {_FINE_GRID} around the best rate")

    def _selection(self, changes: dict[str, Any]) -> dict[str, Any]:
        if has_own_ring(self.cube):
            raise Untestable("the claims are about random rings, and 'productivity' gives the ring")
        wanted = _BASELINE | changes
        if wanted[MANAGEMENT] == "global":
            wanted["discount_factor"] = None
        selection = {}
        for name, value in wanted.items():
            present = values_of(self.cube, name)
            if value is not None and value not in present:
                raise Untestable(f"the sweep lacks {name} {value if isinstance(value, str) else f'{value:g}'}")
            if name in self.cube.dims:
                selection[name] = present[0] if value is None else value
        return selection


def _is_coarse(step: np.ndarray) -> bool:
    return not step <= COARSE_STEP + 1e-9


def _require_rings(count: int, changes: dict[str, Any]) -> None:
    if count < (needed := 1 if changes.get("sigma") == 0 else PAPER_RINGS):
        raise Untestable(f"it needs {needed} or more replicates with no failed point, and has {count}")
