"""The herring model as the sweep engine sees it: its outputs, and what each point depends on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.errors import InputError, ParameterError, blaming
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables.reader import read_column
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.herring.parameters import (
    MAX_PRODUCTIVITY,
    MAX_SITES,
    MIN_SITES,
    HerringAnalysis,
    HerringParameters,
    ProductivityTable,
)
from fishsweep.wording import counted

_IGNORED_BY_MANAGEMENT = {
    "global": {"discount_factor": "global management takes 'harvest_rate' as given"},
    "local": {"harvest_rate": "local management sets each site's escapement"},
}


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The parameters that these points use, with the user's own `productivity` as an array by site."""
    ignored = dict(_IGNORED_BY_MANAGEMENT[values["management"]])
    if (given := values["productivity"]) is not None:
        ignored |= dict.fromkeys(["sigma", "sites"], "'productivity' gives the ring")
        from_table = isinstance(given, ProductivityTable)
        values["productivity"] = _read_productivity(given, files) if from_table else np.array(given, float)
        if not MIN_SITES <= (sites := values["productivity"].size) <= MAX_SITES:
            raise ParameterError(
                "productivity.file" if from_table else "productivity",
                f"{given.file if from_table else 'the list'} gives {counted(sites, 'site')}. "
                f"Allowed: {MIN_SITES} to {MAX_SITES:,}, since recruits spread over {MIN_SITES} sites.",
            )
    used = {name: value for name, value in values.items() if name not in ignored and value is not None}
    return Inputs(used, random=given is None, ignored=ignored)


def _read_productivity(table: ProductivityTable, files: InputFiles) -> np.ndarray:
    with blaming("productivity.file"):
        column = files.read(table.file, read_column, table.column, table.sheet, table.decimal)
        for place, value in zip(column.places, column.values, strict=True):
            if abs(value) > MAX_PRODUCTIVITY:
                raise InputError(
                    f"{place}: productivity is {value:g}. Allowed: {-MAX_PRODUCTIVITY} to {MAX_PRODUCTIVITY}; "
                    "it is the natural logarithm of recruits per spawner."
                )
    return np.array(column.values, float)


def estimate(values: Mapping[str, Any]) -> Cost:
    """The rough time and output size of one point."""
    sites = values["productivity"].size if "productivity" in values else values["sites"]
    by_site = 3 if values["management"] == "local" else 2
    return Cost(1e-6 + 1e-9 * sites * (15 + float(values["years"].mean())), 8 * by_site * sites + 40)


MODEL = Model(
    name="herring",
    question="What is site-by-site management of a herring stock worth, and what if its recruits follow older fish?",
    citation='Voss et al. (2018), "Quantifying the benefits of spatial fisheries management"',
    package=__package__,
    parameters=HerringParameters,
    analysis=HerringAnalysis,
    columns=frozenset(
        {"harvest_rate", "discount_factor", "sigma", "adult_survival", "straying", "density_dependence"}
        | {"initial_biomass", "years"}
    ),
    outputs={
        "catch": Quantity("biomass/yr", "catch per site"),
        "catch_unconstrained": Quantity("biomass/yr", "catch per site if escapement could be held by stocking"),
        "lost_fraction": Quantity("1", "share of sites below 10% of their own MSY biomass"),
        "biomass_change": Quantity("1/yr", "sites' absolute changes in the last year, as a share of the biomass"),
        "biomass": Quantity("biomass", "biomass before harvest", ("site",)),
        "escapement": Quantity("biomass", "optimal escapement", ("site",)),
        "site_productivity": Quantity("1", "log of recruits per spawner at low density", ("site",)),
    },
    dimensions={"site": Quantity("1", "spawning site, in order around the ring")},
    warnings={1: "collapsed", 2: "unsettled"},
    resolve=resolve,
    estimate=estimate,
)
