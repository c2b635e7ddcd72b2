"""The nested parts of EDOM's parameters: typed maps, stocks, fleets and proposals."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from fishsweep.errors import show
from fishsweep.fields import ONE_OR_MORE, AnyCase, NonNegative, Number, Positive, Section, Share, Text
from fishsweep.models.edom.defaults import (
    stock_defaults,
)
from fishsweep.models.edom.layers import AreaLayer, HabitatLayer, ValueLayer

Decimal = Literal[".", ","]


def _as_rows(given: Any) -> Any:
    """A flat list is one row, and NaN is land."""
    if not isinstance(given, list):
        raise ValueError(f"expected rows, as in [[0, 1], [1, 0]], or a layer, as in {{file: ...}}; not {show(given)}.")
    rows = given if any(isinstance(row, list) for row in given) else [given]
    return [
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        if isinstance(row, list)
        else row
        for row in rows
    ]


def _rows_or_layer(given: Any) -> str:
    return "<layer>" if isinstance(given, Mapping | BaseModel) else "<rows>"


_ROWS = (BeforeValidator(_as_rows), Tag("<rows>"))
_EITHER = Discriminator(_rows_or_layer)
ShareRows = Annotated[list[list[Share | None]], *_ROWS]
AmountRows = Annotated[list[list[NonNegative | None]], *_ROWS]
FlagRows = Annotated[list[list[bool | None]], *_ROWS]
Habitat = Annotated[ShareRows | Annotated[HabitatLayer, Tag("<layer>")], _EITHER]
Values = Annotated[AmountRows | Annotated[ValueLayer, Tag("<layer>")], _EITHER]
Area = Annotated[FlagRows | Annotated[AreaLayer, Tag("<layer>")], _EITHER]


class Sources(AreaLayer):
    """An area whose fish send out all their larvae. Those `elsewhere` send that share of theirs."""

    elsewhere: Share = 0.1


class ConnectivityTable(Section):
    """The share of each site's larvae that reaches each other site, and a table of where the sites are."""

    file: Text
    sites: Text
    reach_km: Positive | None = None
    sheet: Text | None = None
    decimal: Decimal | None = None


LarvalOutput = Annotated[AmountRows | Annotated[Sources, Tag("<layer>")], _EITHER]
Connectivity = Annotated[AmountRows | Annotated[ConnectivityTable, Tag("<layer>")], _EITHER]


def _optional(unit: str) -> Any:
    return Field(None, json_schema_extra={"unit": unit})


class Stock(Section):
    """What is left out comes from the stock's row of a table, or from the built-in stock of its name."""

    price: NonNegative | None = _optional("currency/t")
    survival: Annotated[float, Number(above=0, below=1)] | None = _optional("1/yr")
    growth_intercept: NonNegative | None = _optional("kg")
    growth_slope: Share | None = _optional("1")
    recruit_weight: Positive | None = _optional("kg")
    recruit_age: Annotated[int, Number(at_least=1, at_most=100)] | None = _optional("yr")
    compensation: Annotated[float, Number(above=1, at_most=1e6)] | None = _optional("1")
    larval_km: NonNegative | None = _optional("km")
    emigration: Share | None = _optional("1/yr")
    adult_km: NonNegative | None = _optional("km")
    home_range_km: NonNegative | None = _optional("km")
    unfished_biomass: Positive | None = _optional("t")
    depletion: Annotated[float, Number(above=0, at_most=1)] | None = _optional("1")
    max_harvest_rate: Annotated[float, Number(above=0, at_most=1)] | None = _optional("1/yr")
    habitat: Habitat | None = None
    connectivity: Connectivity | None = None


class StockTable(BaseModel):
    """A table with a row for each stock. Any further key names a stock, and changes its values."""

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Stock] = Field(init=False)
    file: Text
    sheet: Text | None = None
    decimal: Decimal | None = None


def _by_name(given: Any) -> Any:
    """A list of names, or a name with nothing after it, stands for entries that take every default."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return {name: {} for name in names}
    return (
        {name: {} if entry is None else entry for name, entry in given.items()} if isinstance(given, Mapping) else given
    )


def _with_stock_defaults(given: Any) -> Any:
    if not isinstance(named := _by_name(given), Mapping):
        return named
    return {name: stock_defaults(name) | entry if isinstance(entry, dict) else entry for name, entry in named.items()}


Stocks = Annotated[
    Annotated[dict[Text, Stock], Field(min_length=1), BeforeValidator(_with_stock_defaults), Tag("<names>")]
    | Annotated[StockTable, Tag("<table>")],
    Discriminator(
        lambda given: (
            "<table>" if isinstance(given, StockTable) or (isinstance(given, dict) and "file" in given) else "<names>"
        )
    ),
]


class Fleet(Section):
    total_effort: NonNegative | None = _optional("effort")
    effort: AmountRows | None = None
    catchability: dict[Text, NonNegative] | None = _optional("km2/effort/yr")
    relative_catchability: dict[Text, NonNegative] | None = _optional("1")
    cost: NonNegative | None = _optional("currency/effort/yr")
    cost_ratio: NonNegative | None = _optional("1")
    relative_cost: Values | None = None
    closed: Area | None = None


Fleets = Annotated[dict[Text, Fleet], Field(min_length=1), BeforeValidator(_by_name)]
_FleetNames = Annotated[list[Text], *ONE_OR_MORE]


class ClosedLayer(AreaLayer):
    fleets: _FleetNames | None = None


class ClosedRows(Section):
    closed: FlagRows
    fleets: _FleetNames | None = None


_BiomassShare = Annotated[float, Number(at_least=0, below=1)]
_BiomassTargets = Annotated[
    Annotated[_BiomassShare, Tag("<all>")] | Annotated[dict[Text, _BiomassShare], Field(min_length=1), Tag("<each>")],
    Discriminator(lambda given: "<each>" if isinstance(given, Mapping) else "<all>"),
]


class Design(Section):
    """The network, closed to every fleet, that meets the targets for the most value."""

    habitat_fraction: Share | None = _optional("1")
    biomass_fraction: _BiomassTargets | None = _optional("1")
    compactness: Annotated[float, Number(at_least=0, at_most=1e100)] = Field(
        0.0, json_schema_extra={"unit": "currency/yr/km"}
    )
    block_km: Positive | None = _optional("km")
    locked_in: Area | None = None
    locked_out: Area | None = None
    effort_model: Annotated[Literal["fixed", "gravity", "optimised"], AnyCase()] | None = None
    effort_multiplier: NonNegative | None = _optional("1")
    trials: Annotated[int, Number(at_least=50, at_most=20_000)] | None = _optional("1")


class DesignedClosure(Section):
    design: Design


def _as_closures(given: Any) -> Any:
    """A proposal is nothing, one closure, or a list of them. Bare rows close cells to every fleet."""
    if given is None or isinstance(given, Mapping):
        return [given] if given else []
    return (
        given if isinstance(given, list) and all(isinstance(part, Mapping) for part in given) else [{"closed": given}]
    )


def _kind_of_closure(given: Any) -> str:
    """A target with no 'design' above it is a slip in a design, and should be reported as one."""
    keys = dict(given).keys()
    if keys & {"design", "habitat_fraction", "biomass_fraction"}:
        return "<design>"
    return "<rows>" if "closed" in keys else "<layer>"


Closure = Annotated[
    Annotated[ClosedRows, Tag("<rows>")]
    | Annotated[ClosedLayer, Tag("<layer>")]
    | Annotated[DesignedClosure, Tag("<design>")],
    Discriminator(_kind_of_closure),
]
Proposal = Annotated[list[Closure], BeforeValidator(_as_closures)]
