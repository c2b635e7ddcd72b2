"""EDOM as the sweep engine sees it: from its parameters to all that its points depend on, and no more."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from fishsweep.errors import InputError, ParameterError, blaming, show, suggest
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables.reader import read_table
from fishsweep.inputs.tables.sheets import match_label
from fishsweep.models.contract import Inputs, Model
from fishsweep.models.edom import parameters
from fishsweep.models.edom.parameters import LarvalOutput, LarvalSources, Stock, StockTable, stock_defaults
from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.models.maps import declaration
from fishsweep.spatial.dispersal import Dispersal, GaussianKernel
from fishsweep.spatial.interface import MapModel, MapScenario
from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.connectivity import read_connectivity
from fishsweep.spatial.study.proposals import notes_on_today, read_fleets
from fishsweep.spatial.study.study_map import StudyMap

_NEEDED = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation", "unfished_biomass")
_WITH_DEFAULTS = ("price", "recruit_age", "emigration", "adult_km", "home_range_km")  # missing only if typed as null
_IN_TABLES = [name for name in Stock.model_fields if name not in ("habitat", "connectivity")]


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The scenario, and the management, effort rule and design of each point."""
    study_map = StudyMap(values["region"], values["habitat"], values["cell_km"], values["cell_shape"], files)
    stocks = _read_stocks(values["stocks"], study_map)
    traits = {name: _stock_traits(name, given, values, study_map) for name, given in stocks.items()}
    names = tuple(sorted(stocks))
    fleets = read_fleets(values["fleets"], list(stocks), study_map, parameters.default_relative_catchability)
    depletion = _depletion_targets(stocks, any(fleet.catchability is None for fleet in fleets), study_map)
    study_map.notes += notes_on_today(values["fleets"])
    if values["habitat"] is None:
        habitat = np.mean([traits[name].habitat for name in names], axis=0)
    else:
        habitat = study_map.habitat("habitat", values["habitat"])
    larval_output = _larval_output(values["larval_output"], study_map)
    biology = EdomBiology(tuple(traits[name] for name in names), values["larval_concentration"], larval_output)
    map_axes = {"x": study_map.x, "y": study_map.y} if values["maps"] else None
    seascape, transient = study_map.seascape(habitat), declaration.transient_settings(values)
    scenario = MapScenario(seascape, names, biology, fleets, depletion, transient, map_axes)
    harvest_limits = tuple(stocks[name].get("max_harvest_rate", math.inf) for name in names)
    ignored = {}
    if not any(isinstance(stock.larval_dispersal, GaussianKernel) for stock in biology.stocks):
        ignored = dict.fromkeys(("drift_km", "drift_bearing"), "'connectivity' says where larvae go")
    return declaration.map_inputs(values, scenario, study_map, _build, harvest_limits, list(stocks), ignored)


def _build(seascape: Seascape, biology: EdomBiology) -> MapModel:
    """Planning solves the model only to check a design's biomass targets. No other study loads the kernels."""
    from fishsweep.models.edom.solver.populations import EdomPopulations

    return EdomPopulations(seascape, biology)


def _stock_traits(name: str, given: Mapping[str, Any], values: Mapping[str, Any], study_map: StudyMap) -> StockTraits:
    """From what the study, a table and the built-in values give for one stock."""

    def own_or_shared(key: str) -> tuple[str, Any]:
        return (f"stocks.{name}.{key}", given[key]) if key in given else (key, values[key])

    (habitat_place, habitat), (connectivity_place, connectivity) = map(own_or_shared, ("habitat", "connectivity"))
    needed = [*_NEEDED, *_WITH_DEFAULTS] if connectivity is not None else [*_NEEDED, "larval_km", *_WITH_DEFAULTS]
    if missing := [key for key in needed if key not in given]:
        built_in = (
            "" if len(missing) < len(_NEEDED) else f" It is not built in: {suggest(name, parameters.DEFAULT_STOCKS)}"
        )
        raise ParameterError(f"stocks.{name}", f"{show(name)} needs {', '.join(missing)}.{built_in}")
    if habitat is None:
        raise ParameterError("habitat", f"it is needed, since {show(name)} has no habitat of its own.")
    habitat_share = study_map.habitat(habitat_place, habitat)
    larval_dispersal: Dispersal
    if connectivity is None:
        drift = _drift(values["drift_km"], values["drift_bearing"], study_map)
        larval_dispersal = GaussianKernel(given["larval_km"], *drift)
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


def _larval_output(given: LarvalOutput | None, study_map: StudyMap) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, LarvalSources):
        output = np.where(study_map.marked("larval_output", given), 1.0, given.elsewhere)
    else:
        output = study_map.by_cell("larval_output", given)
    if not output.any():
        raise ParameterError("larval_output", "no cell sends out larvae.")
    return output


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


MODEL = Model(
    name="edom",
    question="What would each MPA proposal do to each stock and fleet?",
    citation=(
        'Walters, Hilborn and Costello, "Comparison of marine protected area policies using a multispecies, '
        'multigear equilibrium optimization model (EDOM)"'
    ),
    package=__package__,
    parameters=parameters.EdomParameters,
    analysis=parameters.EdomAnalysis,
    columns=declaration.COLUMNS,
    outputs=declaration.OUTPUTS,
    dimensions=declaration.DIMENSIONS,
    warnings=declaration.WARNINGS,
    resolve=resolve,
    estimate=declaration.estimate,
    reads_samples=True,
)
