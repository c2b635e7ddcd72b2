"""The scale model as the sweep engine sees it: its outputs, and what each point depends on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.errors import InputError, ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables import read_column
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.scale.parameters import MAX_PATCHES, HabitatTable, ScaleAnalysis, ScaleParameters

_MAX_EFFORT_LEVELS = 10_000
_RANDOM_COAST = ("phi", "clipping")
_SEARCH = ("strategy", "scale_km", "effort_step", "max_effort")
_FECUNDITY = ("fecundity_intercept", "fecundity_per_kg", "fecundity_coefficient")


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    del values["species"]  # it has set the defaults, and does nothing else
    habitat, fixed_effort = values.pop("habitat"), values.pop("fixed_effort")
    ignored: dict[str, str] = {}
    notes = []
    if habitat is not None:
        values["habitat"] = _read_habitat(habitat, files) if isinstance(habitat, HabitatTable) else np.array(habitat)
        values["patches"] = values["habitat"].size
        if isinstance(habitat, HabitatTable) and habitat.mean is None:
            notes = _doubt_units(values["habitat"].mean(), habitat)
        ignored |= dict.fromkeys([*_RANDOM_COAST, "patches"], "'habitat' gives the coast")
        values = {name: value for name, value in values.items() if name not in _RANDOM_COAST}
    if fixed_effort is not None:
        if len(fixed_effort) != values["patches"]:
            message = f"it has {len(fixed_effort)} values, but the coast has {values['patches']} patches."
            raise ParameterError("fixed_effort", message)
        ignored |= dict.fromkeys(_SEARCH, "'fixed_effort' replaces the search")
        values = {name: value for name, value in values.items() if name not in _SEARCH}
        values["fixed_effort"] = np.array(fixed_effort)
    else:
        _check_effort_grid(values["effort_step"], values["max_effort"])
    _check_life_history(values)
    return Inputs(values, random=habitat is None, ignored=ignored, notes=notes)


def _read_habitat(table: HabitatTable, files: InputFiles) -> np.ndarray:
    try:
        column = files.read(table.file, read_column, table.column, table.sheet, table.decimal)
    except InputError as error:
        raise ParameterError("habitat.file", str(error)) from None
    quality = column.values
    if quality.size > MAX_PATCHES:
        raise ParameterError("habitat.file", f"{table.file} has more than {MAX_PATCHES:,} rows, the limit.")
    if quality.min() < 0:
        row = int(np.argmax(quality < 0))
        raise ParameterError("habitat.file", f"{column.places[row]}: habitat is {quality[row]:g}. Allowed: at least 0.")
    if not quality.any():
        raise ParameterError("habitat.file", f"{table.file} has no habitat: column {table.column!r} is all 0.")
    return quality if table.mean is None else quality * (table.mean / quality.mean())


def _doubt_units(mean: float, table: HabitatTable) -> list[str]:
    """A column in square metres or in shares runs without complaint, and gives profits of no meaning."""
    advice = "'capacity' is for a quality of 1; add 'mean: 1' beside 'column' to rescale it."
    return [] if 0.1 <= mean <= 10 else [f"habitat {table.column!r} has a mean of {mean:.3g}. {advice}"]


def _check_effort_grid(step: float, highest: float) -> None:
    if step > highest:
        raise ParameterError("effort_step", f"{step:g} is above max_effort ({highest:g}), so nothing could be fished.")
    if highest / step > _MAX_EFFORT_LEVELS:
        message = f"{step:g} up to max_effort {highest:g} makes over {_MAX_EFFORT_LEVELS:,} levels, the limit."
        raise ParameterError("effort_step", message)


def _check_life_history(values: Mapping[str, Any]) -> None:
    for name in ("maturity_age", "legal_age"):
        if values[name] > values["max_age"]:
            raise ParameterError(name, f"{name} {values[name]} is above max_age {values['max_age']}.")
    if sum(values[name].min() for name in _FECUNDITY) == 0:
        raise ParameterError(_FECUNDITY[0], f"the stock lays no eggs: {', '.join(_FECUNDITY)} are all 0.")


def estimate(values: Mapping[str, Any]) -> Cost:
    patches = values["patches"]
    if "fixed_effort" in values:
        return Cost(3e-4 + 1e-7 * patches, 16 * patches + 56)
    ladder_seconds = 5e-4 + 2e-5 * patches * max(1, 0.1 / values["effort_step"])
    return Cost(ladder_seconds / (values["strategy"].size * values["scale_km"].size), 16 * patches + 56)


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
        "mean_effort": Quantity("1/yr", "mean effort on fished patches (0 if there are none)"),
        "unprofitable_patches": Quantity("1", "fished patches whose own profit is negative"),
        "management_units": Quantity("1", "number of management units"),
        "effort": Quantity("1/yr", "effort (fishing mortality)", ("patch",)),
        "habitat_quality": Quantity("1", "habitat quality", ("patch",)),
    },
    dimensions={"patch": Quantity("km", "distance along the coast")},
    warnings={1: "collapsed", 2: "no_habitat"},
    resolve=resolve,
    estimate=estimate,
)
