"""Find the article's settings in a cube, or say why they are not there."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Untestable
from fishsweep.analysis.settings import setting
from fishsweep.models.halo.parameters import START_PERCENT, HaloParameters

ARTICLE = HaloParameters.model_validate({"variant": "published"}).model_dump(exclude={"trajectories"})
_SAME_SETTING = {"budget": 1e-4}  # relative, where it is not 1e-12: people round 10^4.3 to 19953


def at_article(cube: xr.Dataset, changes: Mapping[str, Any]) -> xr.Dataset:
    part = cube[["biomass", "effort_illegal"]]
    start = ARTICLE["capacity"] * START_PERCENT["published"] / 100
    for name, wanted in (ARTICLE | dict(changes)).items():  # the variant is first, and sets the other defaults
        if name in changes and wanted is None:
            continue
        if name == "initial_biomass":
            wanted = start if name in part.dims or setting(part, name) is not None else None
        if wanted is None:
            if name in part.coords or setting(part, name) is not None:
                raise Untestable(f"the article has no {name}")
        elif name in part.dims:
            part = part.isel({name: _positions(name, part[name].values, wanted)})
        else:
            _positions(name, np.array([setting(part, name)]), wanted)
    if unknown := set(part.dims) - set(changes):
        raise Untestable(f"the claims need a grid, and the points vary by {', '.join(map(str, unknown))}")
    return part


def _positions(name: str, values: np.ndarray, wanted: Any) -> Any:
    """Where each wanted value lies among `values`, which ascend if they are numbers."""
    if isinstance(wanted, str):
        if wanted in values.tolist():
            return values.tolist().index(wanted)
        raise Untestable(f"the claim needs {name} {wanted}")
    if values[0] is not None:
        slack = np.abs(wanted) * _SAME_SETTING.get(name, 1e-12)
        positions = np.searchsorted(values, wanted - slack).clip(max=values.size - 1)
        if np.all(np.abs(values[positions] - wanted) <= slack):
            return positions
    each = np.atleast_1d(wanted)
    words = [f"{value:.{6 if name in _SAME_SETTING else 15}g}" for value in each]
    listed = " and ".join(words) if len(words) <= 2 else f"{words[0]}, {words[1]}, ..., {words[-1]}"
    raise Untestable(f"the claim needs {name} {listed}")
