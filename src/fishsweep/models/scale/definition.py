"""The scale model as the sweep engine sees it: its outputs, and what each point depends on."""

import math
from collections.abc import Mapping
from typing import Any

from fishsweep.errors import ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.scale.parameters import ScaleAnalysis, ScaleParameters
from fishsweep.models.scale.profiles import read_by_patch, read_habitat

_MAX_EFFORT_LEVELS = 10_000
_MAX_BOUNDARY_CELLS = 100_000_000  # of 8 bytes each
_RANDOM_COAST = ("phi", "clipping")
_SURVEY = ("survey_error", "survey_error_kind", "survey_error_km")
_SEARCH = ("strategy", "scale_km", "effort_step", "max_effort", "boundaries", *_SURVEY)
_FECUNDITY = ("fecundity_intercept", "fecundity_per_kg", "fecundity_coefficient")


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    del values["species"]  # it has set the defaults, and does nothing else
    habitat, fixed_effort = values.pop("habitat"), values.pop("fixed_effort")
    ignored: dict[str, str] = {}
    notes: list[str] = []
    if habitat is not None:
        values["habitat"] = read_habitat(habitat, files, notes)
        values["patches"] = values["habitat"].size
        ignored |= dict.fromkeys([*_RANDOM_COAST, "patches"], "'habitat' gives the coast")
        values = {name: value for name, value in values.items() if name not in _RANDOM_COAST}
    if fixed_effort is not None:
        fixed_effort = read_by_patch("fixed_effort", fixed_effort, files, notes)
        if len(fixed_effort) != values["patches"]:
            message = f"it has {len(fixed_effort)} values, but the coast has {values['patches']} patches."
            raise ParameterError("fixed_effort", message)
        ignored |= dict.fromkeys(_SEARCH, "'fixed_effort' replaces the search")
        values = {name: value for name, value in values.items() if name not in _SEARCH}
        values["fixed_effort"] = fixed_effort
    else:
        _check_effort_grid(values["effort_step"], values["max_effort"])
        # The paper's manager is keyed, and computed, without these.
        if values["boundaries"] == "equal":
            del values["boundaries"]
        else:
            _check_boundary_search(values)
        if values["survey_error"] == 0:
            values = {name: value for name, value in values.items() if name not in _SURVEY}
            ignored |= dict.fromkeys(_SURVEY[1:], "'survey_error' is 0")
    _check_life_history(values)
    by_weight = values["fecundity_intercept"].max() + values["fecundity_per_kg"].max()
    if by_weight > 0 and values["fecundity_coefficient"].max() > 0:
        notes.append(f"eggs are the sum of the terms in {', '.join(_FECUNDITY)}. Set to 0 those that you do not mean.")
    return Inputs(values, random=habitat is None or "survey_error" in values, ignored=ignored, notes=notes)


def _check_effort_grid(step: float, highest: float) -> None:
    if step > highest:
        raise ParameterError("effort_step", f"{step:g} is above max_effort ({highest:g}), so nothing could be fished.")
    if highest / step > _MAX_EFFORT_LEVELS:
        message = f"{step:g} up to max_effort {highest:g} makes over {_MAX_EFFORT_LEVELS:,} levels, the limit."
        raise ParameterError("effort_step", message)


def _boundary_cells(values: Mapping[str, Any]) -> float:
    """The most that the table of the search for boundaries can hold."""
    units = math.ceil(values["patches"] / values["scale_km"].min())
    return values["patches"] * units * (values["max_effort"] / values["effort_step"] + 1)


def _check_boundary_search(values: Mapping[str, Any]) -> None:
    if (cells := _boundary_cells(values)) > _MAX_BOUNDARY_CELLS:
        size = f"patches x units x effort levels is {cells:,.0f}, and the limit is {_MAX_BOUNDARY_CELLS:,}"
        advice = "Raise the smallest scale_km or effort_step, or lower max_effort."
        raise ParameterError("boundaries", f"too large to optimise: {size}. {advice}")


def _check_life_history(values: Mapping[str, Any]) -> None:
    for name in ("maturity_age", "legal_age"):
        if values[name] > values["max_age"]:
            raise ParameterError(name, f"{name} {values[name]} is above max_age {values['max_age']}.")
    if sum(values[name].min() for name in _FECUNDITY) == 0:
        raise ParameterError(_FECUNDITY[0], f"the stock lays no eggs: {', '.join(_FECUNDITY)} are all 0.")


def estimate(values: Mapping[str, Any]) -> Cost:
    patches = values["patches"]
    if "fixed_effort" in values:
        return Cost(1e-5 + 6e-8 * patches, 16 * patches + 56)
    # Set-up, then a search that costs a little more for each patch of a long coast, and for a finer grid of efforts.
    ladder_seconds = 5e-5 + 2.2e-6 * patches * (patches / 128) ** 0.2 * max(1, 0.1 / values["effort_step"]) ** 0.7
    maps, working_bytes = 2 + ("boundaries" in values) + ("survey_error" in values), 0
    seconds = ladder_seconds / (values["strategy"].size * values["scale_km"].size)
    if "boundaries" in values:
        cells = _boundary_cells(values)
        seconds, working_bytes = seconds + 3e-4 * (patches / 128) ** 2 + 2e-10 * cells, int(8 * cells)
    return Cost(seconds, 8 * maps * patches + 56, working_bytes)


MODEL = Model(
    name="scale",
    question="How finely should a coast be zoned?",
    citation='Takashina and Baskett (2016), "Exploring the effect of the spatial scale of fishery management"',
    package=__package__,
    parameters=ScaleParameters,
    analysis=ScaleAnalysis,
    columns=frozenset(
        {"phi", "strategy", "scale_km", "price", "cost", "settler_survival", "capacity", "natural_mortality"}
        | {"dispersal_km", "asymptotic_length", "growth_rate", "zero_length_age", "weight_coefficient"}
        | {"weight_exponent", "fecundity_exponent", *_FECUNDITY}
    ),
    grouped=("strategy", "scale_km"),
    outputs={
        "profit": Quantity("currency/yr", "profit"),
        "biomass": Quantity("kg", "biomass of all ages"),
        "catch": Quantity("kg/yr", "catch"),
        "reserve_fraction": Quantity("1", "share of habitat patches not fished", missing="the coast has no habitat"),
        "closed_habitat_fraction": Quantity(
            "1", "share of all habitat quality not fished", missing="the coast has no habitat"
        ),
        "mean_effort": Quantity("1/yr", "mean effort on fished patches (0 if there are none)"),
        "unprofitable_patches": Quantity("1", "fished patches whose own profit is negative"),
        "management_units": Quantity("1", "number of management units"),
        "planned_profit": Quantity("currency/yr", "profit that the manager's map promises"),
        "search_gap": Quantity("currency/yr", "most that any other boundaries and efforts could add to the plan"),
        "effort": Quantity("1/yr", "effort (fishing mortality)", ("patch",)),
        "habitat_quality": Quantity("1", "habitat quality", ("patch",)),
        "surveyed_quality": Quantity("1", "habitat quality on the manager's map", ("patch",)),
        "unit": Quantity("1", "management unit, counted from 0 along the coast", ("patch",)),
    },
    dimensions={"patch": Quantity("km", "distance along the coast")},
    warnings={1: "collapsed", 2: "no_habitat"},
    resolve=resolve,
    estimate=estimate,
)
