"""The spatial Schaefer model as the sweep engine sees it: its outputs, and what each point depends on.

Checking a study imports this module, so it loads neither numba nor xarray. models/contract.py explains each field.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.schaefer.parameters import MAX_K_RATIO, SchaeferAnalysis, SchaeferParameters
from fishsweep.wording import counted

_TWO_PATCHES = ("area_fraction", "k_ratio", "capacity")
_AREA_SUM_TOLERANCE = 1e-6
_YIELD = "biomass/area/yr"


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The values that `compute` will see. The patches are either the paper's two, or the user's lists."""
    areas, capacities = values.pop("areas"), values.pop("capacities")
    if capacities is None:
        if areas is not None:
            raise ParameterError("areas", "it needs 'capacities' too, with one value for each patch.")
        return Inputs(values)
    if max(capacities) > MAX_K_RATIO * min(capacities):
        spread = f"they run from {min(capacities):g} to {max(capacities):g}"
        raise ParameterError("capacities", f"{spread}. Allowed: a ratio of at most {MAX_K_RATIO:g}.")
    shares = _shares(areas, len(capacities))
    patches = _as_two_patches(shares, capacities) or {"areas": shares, "capacities": capacities}
    values = {name: value for name, value in values.items() if name not in _TWO_PATCHES}
    return Inputs(
        values | {name: np.array(value) for name, value in patches.items()},
        ignored=dict.fromkeys(_TWO_PATCHES, "'capacities' and 'areas' give the patches"),
    )


def _shares(areas: list[float] | None, patches: int) -> list[float]:
    """Each patch's share of the area, summing to 1. They are equal if no `areas` are given."""
    areas = areas or [1 / patches] * patches
    if len(areas) != patches:
        raise ParameterError("areas", f"it has {counted(len(areas), 'value')}, but 'capacities' has {patches}.")
    total = math.fsum(areas) if max(areas) < 1e300 else math.inf  # fsum raises on overflow
    if abs(total - 1) > _AREA_SUM_TOLERANCE:
        message = f"they sum to {total:.9g}. Allowed: shares of the whole area that sum to 1; leave out for equal ones."
        raise ParameterError("areas", message)
    return [area / total for area in areas]


def _as_two_patches(shares: list[float], capacities: list[float]) -> dict[str, Any] | None:
    """The two-patch parameters that give these very lists, if any do, so that both spellings share a key."""
    if len(shares) != 2 or shares[1] != 1 - shares[0]:
        return None
    first, second = capacities
    ratio = second / first
    return dict(zip(_TWO_PATCHES, (shares[0], ratio, second), strict=True)) if second / ratio == first else None


def estimate(values: Mapping[str, Any]) -> Cost:
    """The rough time and output size of one point."""
    patches = len(values["capacities"]) if "capacities" in values else 2
    return Cost(seconds=1e-6 * patches, output_bytes=16 * patches + 40)


MODEL = Model(
    name="schaefer",
    question="How far does a non-spatial MSY overstate the yield of a patchy stock?",
    citation='Takashina and Mougi, "Maximum sustainable yields from a spatially-explicit harvest model"',
    package=__package__,
    parameters=SchaeferParameters,
    analysis=SchaeferAnalysis,
    columns=frozenset({"exchange_rate", "growth_rate", "max_harvest_rate", *_TWO_PATCHES}),
    outputs={
        "conventional_msy": Quantity(_YIELD, "MSY of the non-spatial model"),
        "well_mixed_msy": Quantity(_YIELD, "MSY in the limit of fast exchange"),
        "uniform_msy": Quantity(_YIELD, "MSY under one harvest rate for all patches"),
        "global_msy": Quantity(_YIELD, "MSY under a harvest rate for each patch"),
        "uniform_rate": Quantity("1/yr", "harvest rate at the uniform MSY"),
        "global_rate": Quantity("1/yr", "harvest rate at the global MSY", ("patch",)),
        "global_biomass": Quantity("biomass/area", "biomass at the global MSY, per unit of the whole area", ("patch",)),
    },
    dimensions={"patch": Quantity("1", "patch, numbered from 1 in the order given")},
    resolve=resolve,
    estimate=estimate,
)
