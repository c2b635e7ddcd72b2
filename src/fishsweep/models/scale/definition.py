"""The scale model as the sweep engine sees it: its outputs, and what each point depends on.

That includes the user's own coast and efforts, which are read here from a list or from a column of a table.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.errors import InputError, ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables.reader import Table, read_table
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.scale.parameters import MAX_PATCHES, CoastTable, HabitatTable, ScaleAnalysis, ScaleParameters

_MAX_EFFORT_LEVELS = 10_000
_MAX_BOUNDARY_CELLS = 100_000_000  # of 8 bytes each
_RANDOM_COAST = ("phi", "clipping")
_SURVEY = ("survey_error", "survey_error_kind", "survey_error_km")
_SEARCH = ("strategy", "scale_km", "effort_step", "max_effort", "boundaries", *_SURVEY)
_FECUNDITY = ("fecundity_intercept", "fecundity_per_kg", "fecundity_coefficient")
_POSITION = re.compile(r"((distance|dist|alongshore|position)[ _(]*)?km\)?", re.IGNORECASE)


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The values that `compute` will see: files are read, and parameters that have no effect are left out."""
    del values["species"]  # it has set the defaults, and does nothing else
    habitat, fixed_effort = values.pop("habitat"), values.pop("fixed_effort")
    ignored: dict[str, str] = {}
    notes: list[str] = []
    if habitat is not None:
        values["habitat"] = _read_habitat(habitat, files, notes)
        values["patches"] = values["habitat"].size
        ignored |= dict.fromkeys([*_RANDOM_COAST, "patches"], "'habitat' gives the coast")
        values = {name: value for name, value in values.items() if name not in _RANDOM_COAST}
    if fixed_effort is not None:
        fixed_effort = _read_by_patch("fixed_effort", fixed_effort, files, notes)
        if len(fixed_effort) != values["patches"]:
            message = f"it has {len(fixed_effort)} values, but the coast has {values['patches']} patches."
            raise ParameterError("fixed_effort", message)
        ignored |= dict.fromkeys(_SEARCH, "'fixed_effort' replaces the search")
        values = {name: value for name, value in values.items() if name not in _SEARCH}
        values["fixed_effort"] = fixed_effort
    else:
        _check_search(values)
        # The paper has equal units and an exact map. Its points are keyed, and computed, without these options.
        if values["boundaries"] == "equal":
            del values["boundaries"]
        if values["survey_error"] == 0:
            values = {name: value for name, value in values.items() if name not in _SURVEY}
            ignored |= dict.fromkeys(_SURVEY[1:], "'survey_error' is 0")
    _check_life_history(values)
    by_weight = values["fecundity_intercept"].max() + values["fecundity_per_kg"].max()
    if by_weight > 0 and values["fecundity_coefficient"].max() > 0:
        notes.append(f"eggs are the sum of the terms in {', '.join(_FECUNDITY)}. Set to 0 those that you do not mean.")
    return Inputs(values, random=habitat is None or "survey_error" in values, ignored=ignored, notes=notes)


def _check_search(values: Mapping[str, Any]) -> None:
    step, highest = values["effort_step"], values["max_effort"]
    if step > highest:
        raise ParameterError("effort_step", f"{step:g} is above max_effort ({highest:g}), so nothing could be fished.")
    if highest / step > _MAX_EFFORT_LEVELS:
        message = f"{step:g} up to max_effort {highest:g} makes over {_MAX_EFFORT_LEVELS:,} levels, the limit."
        raise ParameterError("effort_step", message)
    if values["boundaries"] == "optimised" and (cells := _boundary_cells(values)) > _MAX_BOUNDARY_CELLS:
        size = f"patches x units x effort levels is {cells:,.0f}, and the limit is {_MAX_BOUNDARY_CELLS:,}"
        advice = "Raise the smallest scale_km or effort_step, or lower max_effort."
        raise ParameterError("boundaries", f"too large to optimise: {size}. {advice}")


def _boundary_cells(values: Mapping[str, Any]) -> float:
    """The most that the table of the search for boundaries can hold."""
    units = math.ceil(values["patches"] / values["scale_km"].min())
    return values["patches"] * units * (values["max_effort"] / values["effort_step"] + 1)


def _check_life_history(values: Mapping[str, Any]) -> None:
    for name in ("maturity_age", "legal_age"):
        if values[name] > values["max_age"]:
            raise ParameterError(name, f"{name} {values[name]} is above max_age {values['max_age']}.")
    if sum(values[name].min() for name in _FECUNDITY) == 0:
        raise ParameterError(_FECUNDITY[0], f"the stock lays no eggs: {', '.join(_FECUNDITY)} are all 0.")


def _read_habitat(given: list[float] | HabitatTable, files: InputFiles, notes: list[str]) -> np.ndarray:
    """Habitat quality by patch, rescaled if the table asks for it. Warnings are added to `notes`."""
    quality = _read_by_patch("habitat", given, files, notes)
    if isinstance(given, list):
        return quality
    if not quality.any():
        raise ParameterError("habitat.file", f"{given.file} has no habitat: column {given.column!r} is all 0.")
    if given.mean and given.divide_by:
        raise ParameterError("habitat.divide_by", "give 'mean' or 'divide_by', not both.")
    if given.mean or given.divide_by:
        return quality * (given.mean / quality.mean()) if given.mean else quality / given.divide_by
    # A column in square metres runs without complaint, and gives profits of no meaning.
    if not 0.1 <= quality.mean() <= 10:
        advice = "'capacity' is for a quality of 1; rescale it with 'mean' or 'divide_by' beside 'column'."
        notes.append(f"habitat {given.column!r} has a mean of {quality.mean():.3g}. {advice}")
    return quality


def _read_by_patch(parameter: str, given: list[float] | CoastTable, files: InputFiles, notes: list[str]) -> np.ndarray:
    if isinstance(given, list):
        return np.array(given)
    try:
        table = files.read(given.file, read_table, given.column, given.sheet, given.decimal)
        column = files.once((table, given.column), lambda: table.numbers(given.column))
        if column.values.size > MAX_PATCHES:
            raise InputError(f"{given.file} has more than {MAX_PATCHES:,} rows, the limit.")
        for row in np.flatnonzero(column.values < 0):
            raise InputError(f"{column.places[row]}: {column.values[row]:g} is out of range. Allowed: at least 0.")
    except InputError as error:
        raise ParameterError(f"{parameter}.file", str(error)) from None
    notes += files.once((table, _POSITION), lambda: _position_warnings(table))
    return column.values


def _position_warnings(table: Table) -> list[str]:
    """A warning if a column of kilometres does not go in steps of 1, since only the order of the rows counts."""
    for heading in filter(_POSITION.fullmatch, table.headings):
        try:
            km = table.numbers(heading)
        except InputError:
            continue
        steps = np.diff(km.values)
        for row in np.flatnonzero(~np.isclose(steps, np.sign(steps[:1]), atol=0.01) | (steps == 0)):
            jump = f"{km.values[row + 1]:g} follows {km.values[row]:g}"
            return [f"{km.places[row + 1]}: {jump}, but rows are taken as 1 km apart, in order."]
    return []


def estimate(values: Mapping[str, Any]) -> Cost:
    """The rough time, output size and working memory of one point."""
    patches = values["patches"]
    if "fixed_effort" in values:
        return Cost(1e-5 + 6e-8 * patches, 16 * patches + 56)
    # Set-up, then a search that costs a little more for each patch of a long coast, and for a finer grid of efforts.
    series_seconds = 5e-5 + 2.2e-6 * patches * (patches / 128) ** 0.2 * max(1, 0.1 / values["effort_step"]) ** 0.7
    seconds = series_seconds / (values["strategy"].size * values["scale_km"].size)
    outputs_by_patch, working_bytes = 3 if "survey_error" in values else 2, 0
    if "boundaries" in values:
        cells = _boundary_cells(values)
        seconds, working_bytes = seconds + 3e-4 * (patches / 128) ** 2 + 2e-10 * cells, int(8 * cells)
        outputs_by_patch += 1
    return Cost(seconds, 8 * outputs_by_patch * patches + 56, working_bytes)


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
