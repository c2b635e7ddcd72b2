"""The halo model as the sweep engine sees it: its outputs, and what each point depends on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.halo.parameters import START_PERCENT, HaloAnalysis, HaloParameters

_LONGEST_TRAJECTORY = 10_000
_TWO_PATCHES = ("reserve_share", "retention_fished", "retention_reserve")
_UNEQUAL_PATCHES = (
    "dispersal ignores 'reserve_share'. Away from 0.5, fish crowd the smaller patch and even the unfished stock falls "
    "below capacity, unless the retentions are changed to suit."
)
_NO_EQUILIBRIUM = "the run reaches no equilibrium (collapsed, cycling or undetermined)"

_STOCK_AND_EFFORTS = {
    "biomass": Quantity("t", "biomass"),
    "biomass_fished": Quantity("t", "biomass in the fished patch"),
    "biomass_reserve": Quantity("t", "biomass in the reserve, lease zone included"),
    "effort_open": Quantity("day/yr", "effort in the fished patch"),
    "effort_lease": Quantity("day/yr", "legal effort in the lease zone"),
    "effort_illegal": Quantity("day/yr", "poaching effort"),
    "effort_enforcement": Quantity("day/yr", "enforcement effort"),
    "detection": Quantity("1", "chance that poaching is detected"),
}
_ACCOUNTS = {
    "catch_open": Quantity("t/yr", "catch in the fished patch"),
    "catch_lease": Quantity("t/yr", "legal catch in the lease zone"),
    "catch_illegal": Quantity("t/yr", "poachers' catch"),
    "profit_open": Quantity("USD/yr", "profit in the fished patch"),
    "profit_lease": Quantity("USD/yr", "profit in the lease zone, after fees"),
    "profit_illegal": Quantity("USD/yr", "poachers' profit, after fines"),
    "fee_income": Quantity("USD/yr", "fees paid"),
    "fine_income": Quantity("USD/yr", "fines paid"),
    "biomass_change": Quantity("1/yr", "relative change of biomass over the final year"),
}
_LONG_RUN = {
    "equilibrium_biomass": Quantity("t", "biomass at the equilibrium that the run reaches", missing=_NO_EQUILIBRIUM),
    "biomass_slope": Quantity(
        "t", "slope of equilibrium biomass in lease_fraction, dX/dL", missing=f"{_NO_EQUILIBRIUM}, or is at a kink"
    ),
}
_BY_YEAR = {f"{name}_by_year": replace(output, dims=("year",)) for name, output in _STOCK_AND_EFFORTS.items()}


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The parameters that these points use, with the variant's initial biomass (t) if none is given."""
    ignored: dict[str, str] = {}
    if values["pooled_share"] is not None:
        ignored |= dict.fromkeys(_TWO_PATCHES, "'pooled_share' makes the two patches one stock")
    if values["fixed_detection"] is not None:
        ignored["detection_rate"] = "'fixed_detection' gives the chance of detection"
    if values["initial_biomass"] is None:
        # Dividing last gives the decimal that a person would type, and so the same key.
        values["initial_biomass"] = values["capacity"] * START_PERCENT[values["variant"]] / 100
    if values["trajectories"]:
        _check_trajectory_length(values["years"])
    notes = [_UNEQUAL_PATCHES] if "reserve_share" not in ignored and np.any(values["reserve_share"] != 0.5) else []
    return Inputs({name: value for name, value in values.items() if name not in ignored}, ignored=ignored, notes=notes)


def _check_trajectory_length(years: np.ndarray) -> None:
    longest = years.max()
    if years.min() < longest:
        message = f"with 'trajectories', years takes one value. Give {longest}: its trajectory holds the shorter ones."
        raise ParameterError("years", message)
    if longest > _LONGEST_TRAJECTORY:
        message = f"{longest} is too long for 'trajectories'. Allowed: up to {_LONGEST_TRAJECTORY}."
        raise ParameterError("years", message)


def estimate(values: Mapping[str, Any]) -> Cost:
    """The rough time and output size of one point."""
    years = float(np.mean(values["years"]))
    numbers = len(_STOCK_AND_EFFORTS | _ACCOUNTS | _LONG_RUN)
    if values["trajectories"]:
        return Cost(1.5e-6 + 1e-7 * years, 8 * (numbers + len(_BY_YEAR) * int(years + 1)))
    return Cost(1.5e-6 + 1.5e-8 * years, 8 * numbers)


MODEL = Model(
    name="halo",
    question="How much of a reserve should be leased, to pay for guarding the rest?",
    citation='"Ocean Halos Model Proof" (2019) and Millage et al. (2021), "Self-financed marine protected areas"',
    package=__package__,
    parameters=HaloParameters,
    analysis=HaloAnalysis,
    columns=frozenset(HaloParameters.model_fields) - {"variant", "trajectories"},
    outputs=_STOCK_AND_EFFORTS | _LONG_RUN | _ACCOUNTS | _BY_YEAR,
    dimensions={"year": Quantity("yr", "years since the start")},
    warnings={1: "collapsed", 2: "cycling", 3: "unsettled", 4: "undetermined"},
    resolve=resolve,
    estimate=estimate,
)
