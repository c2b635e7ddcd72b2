"""Each stock's traits, from the study, a table and the built-in values."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from fishsweep.errors import InputError, ParameterError, blaming, show, suggest
from fishsweep.inputs.tables.cells import match_label
from fishsweep.inputs.tables.reader import read_table
from fishsweep.models.edom.chart import Chart
from fishsweep.models.edom.connectivity import read_connectivity
from fishsweep.models.edom.defaults import DEFAULT_STOCKS, stock_defaults
from fishsweep.models.edom.sections import Stock, StockTable

_NEEDED = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation", "unfished_biomass")
_IN_TABLES = [name for name in Stock.model_fields if name not in ("habitat", "connectivity")]


def resolve_stocks(values: Mapping[str, Any], chart: Chart) -> dict[str, dict[str, Any]]:
    """By name, in the order typed."""
    given = values["stocks"]
    stocks = (
        _read_stocks(given, chart)
        if isinstance(given, StockTable)
        else {name: _set(each) for name, each in given.items()}
    )
    bearing = values["drift_bearing"]
    if bearing is None:
        bearing = 90 if chart.area.shape[1] >= chart.area.shape[0] else 180
    east, south = (
        round(values["drift_km"] * each, 12) + 0.0
        for each in (math.sin(math.radians(bearing)), -math.cos(math.radians(bearing)))
    )
    for name, traits in stocks.items():
        own = {key: f"stocks.{name}.{key}" if key in traits else key for key in ("habitat", "connectivity")}
        habitat, connectivity = (traits.pop(key, values[key]) for key in own)
        if missing := [key for key in (*_NEEDED, *["larval_km"] * (connectivity is None)) if key not in traits]:
            built_in = "" if len(missing) < len(_NEEDED) else f" It is not built in: {suggest(name, DEFAULT_STOCKS)}"
            raise ParameterError(f"stocks.{name}", f"{show(name)} needs {', '.join(missing)}.{built_in}")
        if habitat is None:
            raise ParameterError("habitat", f"it is needed, since {show(name)} has no habitat of its own.")
        traits["habitat"] = chart.habitat(own["habitat"], habitat)
        if connectivity is None:
            traits["drift"] = [east, south]
        else:
            traits.pop("larval_km", None)
            traits["connectivity"] = read_connectivity(own["connectivity"], connectivity, chart)
        if traits["emigration"] == 0 or traits["adult_km"] == 0:
            if traits["emigration"] > 0:
                chart.notes.append(f"adults of {name} do not move, because its adult_km is 0.")
            traits["emigration"] = traits["adult_km"] = 0.0
    return stocks


def _set(stock: Stock) -> dict[str, Any]:
    return {key: value for key, value in stock if value is not None}


def _read_stocks(given: StockTable, chart: Chart) -> dict[str, dict[str, Any]]:
    """An empty cell takes the default."""
    with blaming("stocks.file"):
        table = chart.files.read(given.file, read_table, "stock", given.sheet, given.decimal)
        names = table.labels("stock")
        columns = {key: table.numbers(key, empty_as_nan=True) for key in _IN_TABLES if table.has(key)}
        for heading in table.headings:
            if match_label(heading, ("stock", *_IN_TABLES)) is None:
                # A misspelt column would leave a built-in value in force.
                if guess := suggest(heading, _IN_TABLES).partition("Allowed")[0]:
                    raise InputError(f"{table.name} has the unknown column {show(heading)}. {guess}")
                chart.notes.append(f"column {show(heading)} of {table.name} is not used.")
        stocks: dict[str, dict[str, Any]] = {}
        for row, name in enumerate(names.values.tolist()):
            if name in stocks:
                raise InputError(f"{names.places[row]}: {show(name)} is repeated from an earlier row.")
            cells = {
                key: column.values[row].item() for key, column in columns.items() if not math.isnan(column.values[row])
            }
            try:
                stocks[name] = _set(Stock.model_validate(stock_defaults(name) | cells))
            except ValidationError as error:
                detail = error.errors()[0]
                raise InputError(f"{columns[str(detail['loc'][0])].places[row]}: {detail['ctx']['error']}") from None
    for name, changes in (given.model_extra or {}).items():
        if (listed := match_label(name, stocks)) is None:
            raise ParameterError(f"stocks.{name}", f"{given.file} has no such stock. {suggest(name, stocks)}")
        stocks[listed] |= _set(changes)
    return stocks
