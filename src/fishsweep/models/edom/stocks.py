"""EDOM's stocks as a study gives them: the built-in ones, the keys of any, and the traits that are read from those."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, ValidationError

from fishsweep import fields
from fishsweep.errors import InputError, ParameterError, blaming, show, suggest
from fishsweep.fields import NonNegative, Number, Positive, Section, Share, Text
from fishsweep.inputs.tables.reader import read_table
from fishsweep.inputs.tables.sheets import match_label
from fishsweep.models.edom.solver.biology import StockTraits
from fishsweep.spatial.dispersal import Dispersal, dispersal_kernel
from fishsweep.spatial.study.connectivity import Connectivity, read_connectivity
from fishsweep.spatial.study.layers import DecimalMark, Habitat
from fishsweep.spatial.study.sections import by_name, optional
from fishsweep.spatial.study.study_map import StudyMap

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


class Stock(Section):
    """What is left out comes from the stock's row of a table, or from the built-in stock of its name."""

    price: NonNegative | None = optional("currency/t")
    survival: Annotated[float, Number(above=0, below=1)] | None = optional("1/yr")
    growth_intercept: NonNegative | None = optional("kg")
    growth_slope: Share | None = optional("1")
    recruit_weight: Positive | None = optional("kg")
    recruit_age: Annotated[int, Number(at_least=1, at_most=100)] | None = optional("yr")
    compensation: Annotated[float, Number(above=1, at_most=1e6)] | None = optional("1")
    larval_km: NonNegative | None = optional("km")
    emigration: Share | None = optional("1/yr")
    adult_km: NonNegative | None = optional("km")
    home_range_km: NonNegative | None = optional("km")
    unfished_biomass: Positive | None = optional("t")
    landings: Positive | None = optional("t/yr")
    outside_larvae: Share | None = optional("1")
    depletion: Annotated[float, Number(above=0, at_most=1)] | None = optional("1")
    max_harvest_rate: Annotated[float, Number(above=0, at_most=1)] | None = optional("1/yr")
    habitat: Habitat | None = None
    connectivity: Connectivity | None = None


class StockTable(BaseModel):
    """A table with a row for each stock. Any further key names a stock, and changes its values."""

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Stock] = Field(init=False)
    file: Text
    sheet: Text | None = None
    decimal: DecimalMark | None = None


def _with_stock_defaults(given: Any) -> Any:
    if not isinstance(named := by_name(given), Mapping):
        return named
    return {name: stock_defaults(name) | entry if isinstance(entry, dict) else entry for name, entry in named.items()}


def _names_or_table(given: Any) -> str:
    return "<table>" if isinstance(given, StockTable) or (isinstance(given, dict) and "file" in given) else "<names>"


Stocks = Annotated[
    Annotated[dict[Text, Stock], Field(min_length=1), BeforeValidator(_with_stock_defaults), Tag("<names>")]
    | Annotated[StockTable, Tag("<table>")],
    Discriminator(_names_or_table),
]


_NEEDED = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation", "unfished_biomass")
_WITH_DEFAULTS = ("price", "recruit_age", "emigration", "adult_km", "home_range_km")  # missing only if typed as null
_IN_TABLES = [name for name in Stock.model_fields if name not in ("habitat", "connectivity")]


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
    stocks = _read_stocks(values["stocks"], study_map)
    traits = {name: _stock_traits(name, given, values, study_map) for name, given in stocks.items()}
    names, is_calibrated = sorted(stocks), any(fleet.catchability is None for fleet in values["fleets"].values())
    landings = tuple(stocks[name].get("landings") for name in names)
    outside_larvae = tuple(stocks[name].get("outside_larvae", 0.0) for name in names)
    return StudyStocks(
        list(stocks),
        tuple(traits[name] for name in names),
        [
            (f"stocks.{name}.habitat", stocks[name]["habitat"])
            if "habitat" in stocks[name]
            else ("habitat", values["habitat"])
            for name in names
        ],
        _depletion_targets(stocks, is_calibrated, study_map),
        landings if any(landings) else None,
        outside_larvae if any(outside_larvae) else None,
        tuple(stocks[name].get("max_harvest_rate", math.inf) for name in names),
    )


def _stock_traits(name: str, given: Mapping[str, Any], values: Mapping[str, Any], study_map: StudyMap) -> StockTraits:
    """From what the study, a table and the built-in values give for one stock."""

    def own_or_shared(key: str) -> tuple[str, Any]:
        return (f"stocks.{name}.{key}", given[key]) if key in given else (key, values[key])

    (habitat_place, habitat), (connectivity_place, connectivity) = map(own_or_shared, ("habitat", "connectivity"))
    needed = [*_NEEDED, *_WITH_DEFAULTS] if connectivity is not None else [*_NEEDED, "larval_km", *_WITH_DEFAULTS]
    if "landings" in given:
        given = {**given, "unfished_biomass": _BIOMASS_PER_LANDING * given["landings"]}
    if missing := [key for key in needed if key not in given]:
        built_in = "" if len(missing) < len(_NEEDED) else f" It is not built in: {suggest(name, DEFAULT_STOCKS)}"
        raise ParameterError(f"stocks.{name}", f"{show(name)} needs {', '.join(missing)}.{built_in}")
    if habitat is None:
        raise ParameterError("habitat", f"it is needed, since {show(name)} has no habitat of its own.")
    habitat_share = study_map.habitat(habitat_place, habitat)
    larval_dispersal: Dispersal
    if connectivity is None:
        drift = _drift(values["drift_km"], values["drift_bearing"], study_map)
        larval_dispersal = dispersal_kernel(values["routes"] == "sea", given["larval_km"], *drift)
    else:
        larval_dispersal = read_connectivity(connectivity_place, connectivity, study_map)
    emigration, adult_km = given["emigration"], given["adult_km"]
    if emigration == 0 or adult_km == 0:
        if emigration > 0:
            study_map.notes.append(f"adults of {name} do not move, because its adult_km is 0.")
        emigration = adult_km = 0.0
    return StockTraits(
        name=name,
        **{key: given[key] for key in (*_NEEDED, "price", "home_range_km")},
        emigration=emigration,
        adult_km=adult_km,
        habitat=habitat_share,
        larval_dispersal=larval_dispersal,
        recruit_age=given["recruit_age"] if values["years"] else None,
    )


def _drift(km: float, bearing: float | None, study_map: StudyMap) -> tuple[float, float]:
    """Kilometres east and south. Without a bearing, larvae drift along the map's longer side."""
    if bearing is None:
        rows, columns = study_map.is_sea.shape
        bearing = 90 if columns >= rows else 180
    east, south = math.sin(math.radians(bearing)), -math.cos(math.radians(bearing))
    return round(km * east, 12) + 0.0, round(km * south, 12) + 0.0  # -0.0 would get a key of its own


def _depletion_targets(
    stocks: Mapping[str, Mapping[str, Any]], is_calibrated: bool, study_map: StudyMap
) -> tuple[float, ...] | None:
    """By stock in order of name; None unless some catchability `is_calibrated` to them."""
    if not is_calibrated:
        if any(given.get("depletion") != stock_defaults(name).get("depletion") for name, given in stocks.items()):
            study_map.notes.append("'depletion' has no effect, because every fleet has a catchability.")
        return None
    for name, given in stocks.items():
        if "depletion" not in given:
            message = f"{show(name)} needs a depletion, unless every fleet has a catchability."
            raise ParameterError(f"stocks.{name}", message)
    return tuple(stocks[name]["depletion"] for name in sorted(stocks))


def _given_keys(stock: Stock) -> dict[str, Any]:
    return {key: value for key, value in stock if value is not None}


def _read_stocks(given: Mapping[str, Stock] | StockTable, study_map: StudyMap) -> dict[str, dict[str, Any]]:
    """The keys that each stock has, by its name, in the order typed. An empty cell of a table takes the default."""
    if not isinstance(given, StockTable):
        return {name: _given_keys(stock) for name, stock in given.items()}
    with blaming("stocks.file"):
        table = study_map.files.read(given.file, read_table, "stock", given.sheet, given.decimal)
        names = table.labels("stock")
        columns = {key: table.numbers(key, empty_as_nan=True) for key in _IN_TABLES if table.has(key)}
        for heading in table.headings:
            if match_label(heading, ("stock", *_IN_TABLES)) is None:
                # A misspelt column would leave a built-in value in force.
                if guess := suggest(heading, _IN_TABLES).partition("Allowed")[0]:
                    raise InputError(f"{table.name} has the unknown column {show(heading)}. {guess}")
                study_map.notes.append(f"column {show(heading)} of {table.name} is not used.")
        stocks: dict[str, dict[str, Any]] = {}
        for row, name in enumerate(names.values.tolist()):
            if name in stocks:
                raise InputError(f"{names.places[row]}: {show(name)} is repeated from an earlier row.")
            cells = {
                key: column.values[row].item() for key, column in columns.items() if not math.isnan(column.values[row])
            }
            try:
                stocks[name] = _given_keys(Stock.model_validate(stock_defaults(name) | cells))
            except ValidationError as error:
                detail = error.errors()[0]
                raise InputError(f"{columns[str(detail['loc'][0])].places[row]}: {detail['ctx']['error']}") from None
    for name, changes in (given.model_extra or {}).items():
        if (listed := match_label(name, stocks)) is None:
            raise ParameterError(f"stocks.{name}", f"{given.file} has no such stock. {suggest(name, stocks)}")
        stocks[listed] |= _given_keys(changes)
    return stocks
