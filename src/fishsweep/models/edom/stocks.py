"""EDOM's stocks as a study gives them: the built-in ones, the keys of any, and the traits that are read from those."""

import math
from collections.abc import Collection, Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Discriminator, Field, Tag

from fishsweep import fields
from fishsweep.errors import show, suggest
from fishsweep.fields import NonNegative, Number, Positive, Share, Text
from fishsweep.models.edom.conversion import FORD_BRODY_KEYS, FORMS, convert_life_histories, has_growth_curve
from fishsweep.models.edom.solver.biology import StockTraits
from fishsweep.spatial.study import stocks as common
from fishsweep.spatial.study.layers import Habitat
from fishsweep.spatial.study.sections import by_name, optional
from fishsweep.spatial.study.stock_table import StockFile
from fishsweep.spatial.study.stocks import GROWTH_KEYS, MATURITY_KEYS, CommonStock, StockEntry
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import listed, sentences

# Table 1 of Walters, Hilborn and Costello, which credits assessments by the Pacific Fishery Management Council.
_BUILT_IN_NAMES = ("lingcod", "cabezon", "black_rockfish", "canary_rockfish")
_TABLE_1 = {
    "survival": (0.84, 0.78, 0.79, 0.94),
    "growth_intercept": (1.17, 0.42, 0.19, 0.25),
    "growth_slope": (0.95, 0.93, 0.90, 0.96),
    "recruit_weight": (2.23, 0.57, 0.74, 0.28),
    "compensation": (10, 5, 2, 20),
    "larval_km": (10, 45, 45, 45),
    "emigration": (0.01, 0.01, 0.01, 0.02),
    "adult_km": (5, 5, 5, 10),
    "home_range_km": (10, 0.5, 7, 3),
    "unfished_biomass": (30000, 3500, 24000, 80000),
    "depletion": (0.2, 0.3, 0.3, 0.1),
}
_ANY_STOCK = {"price": 1, "recruit_age": 4, "emigration": 0, "adult_km": 0, "home_range_km": 0}
# Our illustration, not data.
_SPORT_CATCHABILITY = dict(zip(_BUILT_IN_NAMES, (0.6, 0.5, 0.7, 0.3), strict=True))
DEFAULT_STOCKS: dict[str, Any] = {name: {} for name in _BUILT_IN_NAMES}


def stock_defaults(name: str) -> dict[str, float]:
    """The traits of a stock of this name that a study need not give."""
    built_in = fields.match_choice(name, _BUILT_IN_NAMES)
    return _ANY_STOCK | {key: row[_BUILT_IN_NAMES.index(built_in)] for key, row in _TABLE_1.items() if built_in}


def default_relative_catchability(fleet: str, stock: str) -> float:
    """1, but for a fleet named sport on the built-in stocks."""
    built_in = fields.match_choice(stock, _BUILT_IN_NAMES)
    return _SPORT_CATCHABILITY[built_in] if built_in and fleet.casefold() == "sport" else 1.0


class Stock(CommonStock):
    """What is left out comes from the stock's row of a table, or from the built-in stock of its name."""

    survival: Annotated[float, Number(above=0, below=1)] | None = optional("1/yr")
    growth_intercept: NonNegative | None = optional("kg")
    growth_slope: Share | None = optional("1")
    recruit_weight: Positive | None = optional("kg")
    recruit_age: Annotated[int, Number(at_least=1, at_most=100)] | None = optional("yr")
    compensation: Annotated[float, Number(above=1, at_most=1e6)] | None = optional("1")
    emigration: Share | None = optional("1/yr")


class StockTable(StockFile):
    """A table with a row for each stock. Any further key names a stock, and changes its values."""

    __pydantic_extra__: dict[str, Stock] = Field(init=False)


def _fill(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A stock's keys with its defaults."""
    defaults = {key: value if key == "recruit_age" else float(value) for key, value in stock_defaults(name).items()}
    if has_growth_curve(given):
        del defaults["recruit_age"]  # it would set the recruits' weight, which is too much to rest on a default
    return common.with_defaults(given, defaults, FORMS)


def _defaulted(columns: Collection[str]) -> list[str]:
    """The keys that a built-in stock has in a table with these columns, and its limit, which is none by default."""
    return [*_fill(_BUILT_IN_NAMES[0], dict.fromkeys(columns, 1)), "max_harvest_rate"]


def _with_stock_defaults(given: Any) -> Any:
    if not isinstance(named := by_name(given), Mapping):
        return named
    return {name: _fill(name, entry) if isinstance(entry, dict) else entry for name, entry in named.items()}


def _names_or_table(given: Any) -> str:
    return "<table>" if isinstance(given, StockTable) or (isinstance(given, dict) and "file" in given) else "<names>"


Stocks = Annotated[
    Annotated[dict[Text, Stock], Field(min_length=1), BeforeValidator(_with_stock_defaults), Tag("<names>")]
    | Annotated[StockTable, Tag("<table>")],
    Discriminator(_names_or_table),
]

_BIOMASS_PER_LANDING = 10  # a first guess at unfished biomass, from which calibration starts


class StudyStocks(NamedTuple):
    """A scenario's stocks. Each tuple is by stock, in order of name."""

    names_as_typed: list[str]
    traits: tuple[StockTraits, ...]
    habitats: list[tuple[str, Habitat]]  # by stock: the parameter that gives its habitat, and what the study has there
    depletion: tuple[float, ...] | None  # today's; None if every fleet has a catchability
    landings: tuple[float | None, ...] | None  # today's, t/yr; None if no stock has them
    outside_larvae: tuple[float, ...] | None  # None if all are 0
    harvest_limits: tuple[float, ...]  # inf for none


def read_stocks(values: Mapping[str, Any], study_map: StudyMap) -> StudyStocks:
    """The stocks among the study's parameters, `values`."""
    as_typed = common.read_entries(values["stocks"], Stock, _fill, _defaulted, study_map)
    for stock in as_typed:
        has_matrix = common.has_connectivity(stock, values)
        study_map.files.once((_check_keys, has_matrix, *stock.keys), partial(_check_keys, stock, has_matrix))
    stocks = sorted(convert_life_histories(as_typed, study_map), key=lambda stock: stock.name)
    is_calibrated = any(fleet.catchability is None for fleet in values["fleets"].values())
    unmoving = [stock.name for stock in as_typed if _lacks_emigration(stock)]
    common.note_once(study_map, _no_emigration, dict.fromkeys(unmoving, 0))
    common.note_doubtful_catches(as_typed, study_map)
    return StudyStocks(
        [stock.name for stock in as_typed],
        tuple(_stock_traits(stock, values, study_map) for stock in stocks),
        [common.habitat_source(stock, values) for stock in stocks],
        common.depletion_targets(stocks, is_calibrated, stock_defaults, study_map),
        common.landings_today(stocks),
        common.outside_larvae(stocks, values, study_map),
        tuple(stock.keys.get("max_harvest_rate", math.inf) for stock in stocks),
    )


def _check_keys(stock: StockEntry, has_connectivity: bool) -> None:
    """Raise unless the stock has every trait, each in one form. That depends on its keys, and not on their values."""
    common.refuse_two_forms(stock, FORMS)
    keys, has_curve = stock.keys, has_growth_curve(stock.keys)
    growth = [(key,) for key in (GROWTH_KEYS[:3] if has_curve else FORD_BRODY_KEYS)]
    needed = [
        ("survival", "natural_mortality"),
        *growth,
        (*MATURITY_KEYS, "recruit_age"),
        ("compensation", "steepness"),
        ("unfished_biomass", "landings"),
        *([] if has_connectivity else [("larval_km",)]),
        *((key,) for key in _ANY_STOCK if key != "recruit_age"),  # missing only if typed as null
    ]
    if not (missing := [choices for choices in needed if keys.keys().isdisjoint(choices)]):
        return
    names = [f"{first} (or {' or '.join(others)})" if others else first for first, *others in missing]
    advice = ""
    if has_curve and any(key in missing for key in growth):
        advice = "A growth curve takes the place of all the built-in growth." if _is_built_in(stock.name) else ""
    elif all(key in missing for key in growth):
        advice = f"For von Bertalanffy growth, give {', '.join(GROWTH_KEYS[:3])} and mature_age or mature_length_cm."
        if not _is_built_in(stock.name):
            advice += f" It is not built in: {suggest(stock.name, DEFAULT_STOCKS)}"
    raise stock.error("", sentences(f"{show(stock.name)} needs {', '.join(names)}.", advice, stock.advice))


def _is_built_in(name: str) -> bool:
    return fields.match_choice(name, _BUILT_IN_NAMES) is not None


def _lacks_emigration(stock: StockEntry) -> bool:
    """Whether the study says how far adults move, but not that any do."""
    return stock.keys["adult_km"] > 0 and stock.keys["emigration"] == 0 and not _is_built_in(stock.name)


def _no_emigration(stocks: Mapping[str, float]) -> str:
    return (
        f"adults of {listed(list(stocks))} do not move, because emigration is 0. Set it to the share that leave their "
        "cell each year: adult_km says only how far those go."
    )


def _stock_traits(stock: StockEntry, values: Mapping[str, Any], study_map: StudyMap) -> StockTraits:
    """The record of a stock whose life history is in EDOM's own terms."""
    keys = stock.keys
    habitat = study_map.habitat(*common.habitat_source(stock, values))
    emigration, adult_km = keys["emigration"], keys["adult_km"]
    if emigration == 0 or adult_km == 0:
        if emigration > 0:
            study_map.notes.append(f"adults of {stock.name} do not move, because its adult_km is 0.")
        emigration = adult_km = 0.0
    return StockTraits(
        name=stock.name,
        **{key: keys[key] for key in ("price", "survival", *FORD_BRODY_KEYS, "compensation", "home_range_km")},
        unfished_biomass=_BIOMASS_PER_LANDING * keys["landings"] if "landings" in keys else keys["unfished_biomass"],
        emigration=emigration,
        adult_km=adult_km,
        habitat=habitat,
        larval_dispersal=common.read_larval_dispersal(stock, values, study_map),
        recruit_age=keys["recruit_age"] if values["years"] or values["baseline_years"] is not None else None,
    )
