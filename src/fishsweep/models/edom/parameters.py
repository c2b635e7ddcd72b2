"""EDOM's parameters, and its built-in stocks and fleets. spatial/study has the sections that map models share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from fishsweep import fields
from fishsweep.fields import AnyCase, NonNegative, Number, Parameters, Positive, Section, Share, Text, parameter
from fishsweep.models.maps.declaration import EffortModel
from fishsweep.spatial.analysis.options import MapAnalysis
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.spatial.study.connectivity import Connectivity
from fishsweep.spatial.study.proposals import NamedFleets, Proposal, by_name, optional
from fishsweep.spatial.study.study_map import ROWS_OR_LAYER, AmountRows, AreaLayer, DecimalMark, Habitat, Region

_PAPER, _OURS, _USER = "paper", "our choice", "your data"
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
DEFAULT_FLEETS: dict[str, Any] = {"sport": {}, "commercial": {}}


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


_Stocks = Annotated[
    Annotated[dict[Text, Stock], Field(min_length=1), BeforeValidator(_with_stock_defaults), Tag("<names>")]
    | Annotated[StockTable, Tag("<table>")],
    Discriminator(_names_or_table),
]


class LarvalSources(AreaLayer):
    """An area whose fish send out all their larvae. Those `elsewhere` send that share of theirs."""

    elsewhere: Share = 0.1


LarvalOutput = Annotated[AmountRows | Annotated[LarvalSources, Tag("<layer>")], ROWS_OR_LAYER]


class EdomParameters(Parameters):
    region: Region | None = parameter(None, "", "the sea, for a map from GIS layers", _USER)
    habitat: Habitat | None = parameter(None, "1", "share of each cell that is nursery habitat; it is needed", _USER)
    cell_km: Positive = parameter(1.0, "km", "cell size", _PAPER)
    cell_shape: Annotated[Literal["square", "strips"], AnyCase()] = parameter(
        "square", "", "how a region is cut: into squares, or into strips across its longer side", "paper has strips"
    )

    stocks: _Stocks = parameter(DEFAULT_STOCKS, "", "the stocks to model, by name or from a table", _PAPER)
    larval_concentration: Share = parameter(
        1.0, "1", "c*: at 0 all larvae over a cell find its habitat; at 1 only those above it", _OURS
    )
    drift_km: Annotated[float, Number(at_least=-1e4, at_most=1e4)] = parameter(0.0, "km", "mean larval drift", _OURS)
    drift_bearing: Annotated[float, Number(at_least=0, at_most=360)] | None = parameter(
        None, "degrees", "direction of drift from map north; by default east on a wide map, south on a tall one", _USER
    )
    larval_output: LarvalOutput | None = parameter(None, "1", "larvae per tonne by cell: sources and sinks", _USER)
    connectivity: Connectivity | None = parameter(None, "1", "larval exchange, in place of the Gaussian kernel", _USER)

    fleets: NamedFleets = parameter(DEFAULT_FLEETS, "", "the fleets, by name", "our illustration")
    effort_model: EffortModel = parameter("gravity", "", "how effort is spread", _PAPER)
    effort_multiplier: NonNegative = parameter(1.0, "1", "effort relative to today's, where it is not free", _OURS)
    optimised_fleet: Text = parameter(ALL_FLEETS, "", "the fleet to optimise; the others keep fixed effort", _PAPER)

    proposals: dict[Text, Proposal] | None = parameter(None, "", "closures, or a design for them, by name", _USER)
    proposal: Text | None = parameter(None, "", "the proposal in force", _USER)

    maps: bool = parameter(True, "", "whether to keep the outputs by cell", _OURS)
    years: Annotated[int, Number(at_least=0, at_most=2000)] = parameter(
        0, "yr", "last year of the transient; 0 for none", _OURS
    )
    start: Annotated[Literal["today", "unfished"], AnyCase()] = parameter(
        "today", "", "the state from which the transient starts", _OURS
    )
    discount_rate: Share = parameter(0.03, "1/yr", "discount rate", _OURS)
    recruitment_noise: Annotated[float, Number(at_least=0, at_most=3)] = parameter(
        0.0, "1", "standard deviation of log recruitment in the transient", _OURS
    )


class EdomAnalysis(MapAnalysis):
    """These options change summaries and figures, never points."""
