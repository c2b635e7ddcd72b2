"""A study's stocks, as any map model takes them: their common keys, and what is read from those in the same way.

A trait may have several forms, such as landings and unfished biomass for a stock's size. A study gives one form of
each, and a model's default yields to it.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from fishsweep.errors import ParameterError, blaming, show, suggest
from fishsweep.fields import LONE_OR_LIST, AnyCase, Count, NonNegative, Number, Positive, Section, Share
from fishsweep.inputs.tables.sheets import match_label
from fishsweep.spatial.dispersal import Dispersal, dispersal_kernel
from fishsweep.spatial.life_history import LifeHistory, age_at_maturity
from fishsweep.spatial.study.connectivity import Connectivity, read_connectivity
from fishsweep.spatial.study.layers import Habitat
from fishsweep.spatial.study.sections import optional
from fishsweep.spatial.study.stock_table import Defaulted, StockFile, given_keys, read_stock_rows
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import amount, joined, listed

_HIGH_PRICE = 10
_HEAVY_LANDINGS = 2  # t/km2/yr of one stock, over all the sea
_LONGEST_LIFE = 300  # years
_LONGEST_FISH_CM = 450  # a few sharks and billfishes pass it
_EARLIEST_MATURITY = 0.12  # as a share of the asymptotic length
# Weight over length cubed, in kg/cm3: from well under an eel's to a lobster's by its carapace. Most fishes have 1e-5.
_PLAUSIBLE_CONDITION = (3e-7, 2e-3)


def _refuse_no_landings(given: Any) -> Any:
    if re.fullmatch(r"-?0+\.?0*", str(given).strip()):
        raise ValueError("landings of 0 say nothing of a stock's size. Give its unfished_biomass instead.")
    return given


class CommonStock(Section):
    """The keys of a stock in any map model. spatial/life_history.py has the equations."""

    price: NonNegative | None = optional("currency/t")
    natural_mortality: Annotated[float, Number(at_least=0.001, at_most=10)] | None = optional("1/yr")
    mortality_length_power: Annotated[float, Number(at_least=-2, at_most=2)] | None = optional("1")
    asymptotic_length_cm: Annotated[float, Number(at_least=0.1, at_most=1e4)] | None = optional("cm")
    growth_rate: Annotated[float, Number(at_least=0.001, at_most=10)] | None = optional("1/yr")
    age_at_zero_length: Annotated[float, Number(at_least=-50, at_most=50)] | None = optional("yr")
    weight_scale: Annotated[float, Number(at_least=1e-15, at_most=1000)] | None = optional("kg")
    weight_power: Annotated[float, Number(at_least=1, at_most=5)] | None = optional("1")
    oldest_age: Annotated[int, Number(at_least=1, at_most=_LONGEST_LIFE)] | None = optional("yr")
    mature_age: Annotated[float, Number(above=0, at_most=100)] | None = optional("yr")
    mature_length_cm: Positive | None = optional("cm")
    mature_width_cm: NonNegative | None = optional("cm")
    length_cv: Share | None = optional("1")
    maturity: Annotated[list[Share], LONE_OR_LIST] | None = optional("1")
    fecundity_power: Positive | None = optional("1")
    steepness: Annotated[float, Number(above=0.2, at_most=1)] | None = optional("1")
    density_dependence: Annotated[Literal["after_dispersal", "before_dispersal", "pooled"], AnyCase()] | None = None
    spawning_seasons: Annotated[list[Count], LONE_OR_LIST] | None = None
    larval_km: NonNegative | None = optional("km")
    adult_km: NonNegative | None = optional("km")
    home_range_km: NonNegative | None = optional("km")
    unfished_biomass: Positive | None = optional("t")
    landings: Annotated[Positive, BeforeValidator(_refuse_no_landings)] | None = optional("t/yr")
    outside_larvae: Share | None = optional("1")
    depletion: Annotated[float, Number(above=0, at_most=1)] | None = optional("1")
    max_harvest_rate: Annotated[float, Number(above=0, at_most=1)] | None = optional("1/yr")
    habitat: Habitat | None = None
    connectivity: Connectivity | None = None


TraitForms = Mapping[str, Sequence[Sequence[str]]]  # by trait, in words: the keys of each of its forms
GROWTH_KEYS = ("asymptotic_length_cm", "growth_rate", "weight_scale", "age_at_zero_length", "weight_power")
MATURITY_KEYS = ("mature_length_cm", "mature_age", "maturity")
SIZE_FORMS: TraitForms = {"size": (("unfished_biomass",), ("landings",))}


class StockEntry(NamedTuple):
    """One stock, with the keys that the study, a table and the model's defaults give it."""

    name: str
    keys: Mapping[str, Any]
    row: str = ""  # the file and row, if it is from a table
    advice: str = ""  # on that table's columns, for a message that some key is missing

    def error(self, key: str, message: str) -> ParameterError:
        """An error about one of its keys, or about the whole stock if `key` is empty."""
        place = f"stocks.{self.name}.{key}" if key else f"stocks.{self.name}"
        return ParameterError(place, f"{self.row}: {message}" if self.row else message)


def with_defaults(given: Mapping[str, Any], defaults: Mapping[str, Any], forms: TraitForms) -> dict[str, Any]:
    """`given`, and the `defaults` of every trait that it does not give in another form."""
    yielding: set[str] = set()
    for trait in forms.values() if given else ():
        if chosen := [form for form in trait if any(given.get(key) is not None for key in form)]:
            yielding.update(key for form in trait if form not in chosen or len(chosen) > 1 for key in form)
    return {key: value for key, value in defaults.items() if key not in yielding} | dict(given)


def read_entries(
    given: Mapping[str, CommonStock] | StockFile,
    kind: type[CommonStock],
    fill: Callable[[str, Mapping[str, Any]], Mapping[str, Any]],
    defaulted: Defaulted,
    study_map: StudyMap,
) -> list[StockEntry]:
    """The stocks in the order typed. Typed stocks come with their defaults; `fill(name, keys)` adds a table's."""
    if not isinstance(given, StockFile):
        return [StockEntry(name, given_keys(stock)) for name, stock in given.items()]
    with blaming("stocks.file"):
        rows = read_stock_rows(given, kind, defaulted, study_map.files)
    study_map.notes += rows.notes
    stocks = dict(rows.keys)
    for name, changes in (given.model_extra or {}).items():
        if (in_table := match_label(name, stocks)) is None:
            raise ParameterError(f"stocks.{name}", f"{given.file} has no such stock. {suggest(name, stocks)}")
        stocks[in_table] = stocks[in_table] | given_keys(changes)
    return [StockEntry(name, fill(name, keys), rows.places[name], rows.advice) for name, keys in stocks.items()]


def refuse_two_forms(stock: StockEntry, forms: TraitForms) -> None:
    """Raise if the stock has one trait in two forms, be they typed, in its row of a table, or one in each."""
    for trait, choices in forms.items():
        given = [keys[0] for form in choices if (keys := [key for key in form if key in stock.keys])]
        if len(given) > 1:
            message = f"{show(stock.name)} has both {given[0]} and {given[1]}, which give its {trait} in two ways."
            raise stock.error(given[1], f"{message} Remove one.")


def read_life_history(stock: StockEntry, natural_mortality: float) -> LifeHistory:
    """The life history of a stock that has a growth curve. Without an oldest age, its fish never stop growing."""
    keys = stock.keys
    traits = {key: keys[key] for key in (*GROWTH_KEYS, "mortality_length_power") if key in keys}
    oldest_age = keys.get("oldest_age", len(keys["maturity"]) - 1 if "maturity" in keys else _LONGEST_LIFE)
    return LifeHistory(**traits, natural_mortality=natural_mortality, oldest_age=oldest_age)


def read_mature_age(stock: StockEntry, history: LifeHistory | None) -> float:
    """The age at maturity in years, from whichever of `MATURITY_KEYS` the stock has. A length needs the `history`."""
    keys = stock.keys
    key = next(key for key in MATURITY_KEYS if key in keys)
    if key == "mature_age":
        age = keys[key]
    elif key == "maturity":
        _check_maturity_by_age(stock)
        age = age_at_maturity(keys[key])
    elif history is None:
        raise stock.error(key, f"mature_length_cm needs a growth curve: give {joined(GROWTH_KEYS[:3])} too.")
    elif keys[key] >= history.asymptotic_length_cm:
        limit = f"below the asymptotic_length_cm of {history.asymptotic_length_cm:g}"
        raise stock.error(key, f"fish never reach a mature_length_cm of {keys[key]:g}. Allowed: {limit}.")
    elif (age := history.age_at_length(keys[key])) <= 0:
        limit = f"above {history.length(np.zeros(1))[0]:.3g}, their length at age 0. Check age_at_zero_length too"
        raise stock.error(key, f"fish are born longer than a mature_length_cm of {keys[key]:g}. Allowed: {limit}.")
    check_mature_age(stock, key, age, history)
    return age


def check_mature_age(stock: StockEntry, key: str, age: float, history: LifeHistory | None) -> None:
    """Raise unless fish have a length at the `age` at maturity that `key` gives, and live beyond it."""
    oldest_age = history.oldest_age if history else stock.keys.get("oldest_age", _LONGEST_LIFE)
    matures = f"by its {key}, {show(stock.name)} matures at age {age:.3g}"
    if age >= oldest_age:
        raise stock.error(key, f"{matures}. Allowed: below its oldest_age of {oldest_age}.")
    if history and age <= history.age_at_zero_length:
        raise stock.error(key, f"{matures}. Allowed: above its age_at_zero_length of {history.age_at_zero_length:g}.")


def _check_maturity_by_age(stock: StockEntry) -> None:
    shares, oldest_age = stock.keys["maturity"], stock.keys.get("oldest_age")
    if len(shares) < 2:
        message = "maturity is a list of the shares mature at ages 0, 1, 2 and so on."
        raise stock.error("maturity", f"{message} One number goes under mature_age or mature_length_cm.")
    if oldest_age is not None and len(shares) != oldest_age + 1:
        message = f"it needs {oldest_age + 1}: one for each age from 0 to the oldest_age of {oldest_age}"
        raise stock.error("maturity", f"maturity has {len(shares)} values, but {message}.")
    if not any(shares[1:]):
        raise stock.error("maturity", "maturity is 0 at every age from 1 on, so no fish spawns.")


def habitat_source(stock: StockEntry, values: Mapping[str, Any]) -> tuple[str, Habitat]:
    """The parameter that gives the stock's habitat, its own or the study's, and what the study has there."""
    place, habitat = _own_or_shared(stock, "habitat", values)
    if habitat is None:
        raise ParameterError("habitat", f"it is needed, since {show(stock.name)} has no habitat of its own.")
    return place, habitat


def has_connectivity(stock: StockEntry, values: Mapping[str, Any]) -> bool:
    """Whether a matrix, its own or the study's, says where the stock's larvae go."""
    return _own_or_shared(stock, "connectivity", values)[1] is not None


def read_larval_dispersal(stock: StockEntry, values: Mapping[str, Any], study_map: StudyMap) -> Dispersal:
    """The stock's connectivity matrix, or else the spread of its `larval_km` with the study's drift."""
    if has_connectivity(stock, values):
        return read_connectivity(*_own_or_shared(stock, "connectivity", values), study_map)
    drift = _drift(values["drift_km"], values["drift_bearing"], study_map)
    return dispersal_kernel(values["routes"] == "sea", stock.keys["larval_km"], *drift)


def _own_or_shared(stock: StockEntry, key: str, values: Mapping[str, Any]) -> tuple[str, Any]:
    return (f"stocks.{stock.name}.{key}", stock.keys[key]) if key in stock.keys else (key, values[key])


def _drift(km: float, bearing: float | None, study_map: StudyMap) -> tuple[float, float]:
    """Kilometres east and south. Without a bearing, larvae drift along the map's longer side."""
    if bearing is None:
        rows, columns = study_map.is_sea.shape
        bearing = 90 if columns >= rows else 180
    east, south = math.sin(math.radians(bearing)), -math.cos(math.radians(bearing))
    return round(km * east, 12) + 0.0, round(km * south, 12) + 0.0  # -0.0 would get a key of its own


def depletion_targets(
    stocks: Sequence[StockEntry], is_calibrated: bool, defaults: Callable[[str], Mapping[str, Any]], study_map: StudyMap
) -> tuple[float, ...] | None:
    """Today's depletion of each stock; None unless some catchability `is_calibrated` to them."""
    if not is_calibrated:
        if any(stock.keys.get("depletion") != defaults(stock.name).get("depletion") for stock in stocks):
            study_map.notes.append("'depletion' has no effect, because every fleet has a catchability.")
        return None
    for stock in stocks:
        if "depletion" not in stock.keys:
            raise stock.error("", f"{show(stock.name)} needs a depletion, unless every fleet has a catchability.")
        if stock.keys["depletion"] == 1 and "landings" in stock.keys:
            message = f"{show(stock.name)} has landings, but a depletion of 1 says that it is not fished."
            raise stock.error("landings", f"{message} Give a depletion below 1, or its unfished_biomass instead.")
    return tuple(stock.keys["depletion"] for stock in stocks)


def landings_today(stocks: Sequence[StockEntry]) -> tuple[float | None, ...] | None:
    """Each stock's catch today in t/yr, or None for one without; None if no stock has any."""
    landings = tuple(stock.keys.get("landings") for stock in stocks)
    return landings if any(landings) else None


def outside_larvae(
    stocks: Sequence[StockEntry], values: Mapping[str, Any], study_map: StudyMap
) -> tuple[float, ...] | None:
    """The share of each stock's settlement that comes from beyond the map; None if all are 0.

    Notes the stocks that have none, though their larvae travel farther than half the map's length.
    """
    shares = tuple(stock.keys.get("outside_larvae", 0.0) for stock in stocks)
    half_length = _sea_length_km(study_map) / 2
    far_travelling = {
        stock.name: stock.keys["larval_km"]
        for stock, share in zip(stocks, shares, strict=True)
        if not share and not has_connectivity(stock, values) and stock.keys["larval_km"] > half_length
    }
    note_once(study_map, _closed_population, far_travelling)
    return shares if any(shares) else None


def _sea_length_km(study_map: StudyMap) -> float:
    """The longer side of the rectangle that holds the sea's cells."""

    def measure() -> float:
        spans = [np.flatnonzero(study_map.is_sea.any(axis=axis)) for axis in (0, 1)]
        return max(int(span[-1] - span[0]) + 1 for span in spans) * study_map.cell_km

    return study_map.files.once((_sea_length_km, study_map.gis), measure) if study_map.gis else measure()


def _closed_population(larval_km: Mapping[str, float]) -> str:
    return (
        f"the larval_km of {listed(list(larval_km))} is over half the map's length, yet all recruits come from "
        "parents on the map, as in a closed population. Set outside_larvae, the share of settlement that comes from "
        "beyond the map, or use a longer map."
    )


def note_doubtful_units(stock: StockEntry, history: LifeHistory, study_map: StudyMap) -> None:
    """Note lengths that look like millimetres, and weights that no animal of that length has."""
    length = history.asymptotic_length_cm
    if length > _LONGEST_FISH_CM or stock.keys.get("mature_length_cm", length) < _EARLIEST_MATURITY * length:
        note_once(study_map, _doubtful_lengths, {stock.name: length})
    if not _PLAUSIBLE_CONDITION[0] < history.asymptotic_weight / length**3 < _PLAUSIBLE_CONDITION[1]:
        note_once(study_map, _doubtful_weights, {stock.name: history.asymptotic_weight})


def note_doubtful_catches(stocks: Sequence[StockEntry], study_map: StudyMap) -> None:
    """Note a price that seems to have been left out, and landings that seem to be in kilograms."""
    if max(stock.keys["price"] for stock in stocks) >= _HIGH_PRICE:
        note_once(study_map, _default_prices, {stock.name: 0 for stock in stocks if stock.keys["price"] == 1})
    if study_map.gis is not None:
        per_km2 = {stock.name: stock.keys.get("landings", 0) / study_map.area_map.sum() for stock in stocks}
        note_once(study_map, _doubtful_landings, {name: t for name, t in per_km2.items() if t > _HEAVY_LANDINGS})


def _default_prices(stocks: Mapping[str, float]) -> str:
    return (
        f"the price of {listed(list(stocks))} is 1, the default, and so far below the others that it hardly counts in "
        "value or draws any effort. Is it missing?"
    )


def _doubtful_landings(per_km2: Mapping[str, float]) -> str:
    stocks = listed([f"{name} ({amount(tonnes)} t)" for name, tonnes in per_km2.items()])
    return (
        f"few fisheries land as much from each km2 of sea in a year as those of {stocks}. "
        "Are the landings in tonnes, and from this map alone?"
    )


def _doubtful_lengths(lengths: Mapping[str, float]) -> str:
    stocks = listed([f"{name} ({amount(length)} cm)" for name, length in lengths.items()])
    return f"the asymptotic_length_cm of {stocks} is very long, or far above the length at maturity. Is it in mm?"


def _doubtful_weights(weights: Mapping[str, float]) -> str:
    stocks = listed([f"{name} ({amount(weight)} kg)" for name, weight in weights.items()])
    return (
        f"the asymptotic weight of {stocks} is implausible for that length. weight_scale gives kg from cm, and is near "
        "1e-5 for most fishes. Is it for grams or millimetres?"
    )


@dataclass
class _SweepNote:
    notes: list[str]  # of the first scenario that called for it
    text: str = ""
    greatest: dict[str, float] = field(default_factory=dict)  # by stock, over the scenarios so far


def note_once(study_map: StudyMap, word: Callable[[Mapping[str, float]], str], by_stock: Mapping[str, float]) -> None:
    """Give the whole sweep one note: `word` of each stock's greatest value in any scenario. No stock gives no note.

    A note for each scenario of a sample would crowd out all others, so later scenarios reword the first one's.
    """
    if not by_stock:
        return
    note = study_map.files.once((note_once, word), lambda: _SweepNote(study_map.notes))
    if greater := {name: value for name, value in by_stock.items() if value > note.greatest.get(name, -math.inf)}:
        note.greatest |= greater
        at = note.notes.index(note.text) if note.text else len(note.notes)
        note.text = word(note.greatest)
        note.notes[at : at + 1] = [note.text]
