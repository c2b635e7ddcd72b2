"""A block's inputs in the form on which release 0177118 keyed its points, so that those points are still found.

Nothing here may follow a change elsewhere: the names and values below make those keys. Whatever that release did not
have makes the whole block unknown to it, so a new feature can never be served an old point.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from fishsweep.models.contract import column_of
from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.dispersal import ConnectivityMatrix, GaussianKernel
from fishsweep.spatial.effort_rules import EffortRule, FixedEffort, GravityEffort, OpenAccess, OptimisedEffort
from fishsweep.spatial.interface import FleetTraits, MapScenario, TransientSettings
from fishsweep.spatial.management import Management
from fishsweep.spatial.seascape import Seascape

_KNOWN_FIELDS: dict[type, str] = {
    MapScenario: "seascape stock_names biology fleets depletion transient map_axes",
    Seascape: "is_sea cell_km area habitat strip_centres",
    EdomBiology: "stocks larval_concentration larval_output",
    StockTraits: (
        "name price unfished_biomass survival growth_intercept growth_slope recruit_weight compensation emigration "
        "adult_km home_range_km habitat larval_dispersal recruit_age"
    ),
    GaussianKernel: "name sd_km drift_east_km drift_south_km",
    ConnectivityMatrix: "name site shares",
    FleetTraits: "name total_effort catchability relative_catchability cost cost_ratio relative_cost effort",
    TransientSettings: "years start discount_rate recruitment_noise",
    Management: "open_share",
    FixedEffort: "name multiplier",
    GravityEffort: "name multiplier",
    OpenAccess: "name multiplier",
    OptimisedEffort: "name multiplier fleet harvest_limits",
    DesignProblem: "habitat_fraction biomass_fraction compactness block_cells locked_out effort_rule trials",
}
_EFFORT_COLUMNS = {
    "effort_model": object,
    "effort_multiplier": float,
    "optimised_fleet": object,
    "harvest_limits": object,
}


class _UnknownToReleaseError(Exception):
    """The inputs hold something that the release did not have."""


def legacy_inputs(
    settings: Mapping[str, Any], columns: Mapping[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """The settings and columns that the release had for this block; None if it could not have had the block.

    The four columns about effort all take the shape of `effort_rule`, as broadcasting changes no key.
    """
    if settings.keys() != {"scenario"} or columns.keys() != {"management", "effort_rule", "design"}:
        return None
    try:
        return _settings(settings["scenario"]), _columns(columns)
    except _UnknownToReleaseError:
        return None


def _known(record: Any) -> dict[str, Any]:
    """The record's fields that are not None. Raises unless its very class and all of those fields are known."""
    if type(record) not in _KNOWN_FIELDS:
        raise _UnknownToReleaseError
    given = {field.name: value for field in fields(record) if (value := getattr(record, field.name)) is not None}
    if not given.keys() <= set(_KNOWN_FIELDS[type(record)].split()):
        raise _UnknownToReleaseError
    return given


def _settings(scenario: MapScenario) -> dict[str, Any]:
    _known(scenario)
    seascape, biology, names = _known(scenario.seascape), _known(scenario.biology), scenario.stock_names
    sea_area = np.zeros(seascape["is_sea"].shape)
    sea_area[seascape["is_sea"]] = seascape["area"]
    stocks = {stock.name: _stock(stock) for stock in biology.pop("stocks")}
    for name, depletion in zip(names, scenario.depletion or (), strict=False):
        stocks[name]["depletion"] = depletion
    settings = {
        "sea_area": sea_area,
        "cell_km": seascape["cell_km"],
        "habitat": seascape["habitat"],
        "stocks": stocks,
        "fleets": {fleet.name: _fleet(fleet, names) for fleet in scenario.fleets},
        "maps": scenario.map_axes is not None,
        **biology,
        **(scenario.map_axes or {}),
    }
    if "strip_centres" in seascape:
        settings["centres"] = seascape["strip_centres"]
    if scenario.transient is not None:
        settings |= _known(scenario.transient)
    return settings


def _stock(stock: StockTraits) -> dict[str, Any]:
    traits, larvae = _known(stock), _known(stock.larval_dispersal)
    del traits["name"], traits["larval_dispersal"]
    if isinstance(stock.larval_dispersal, ConnectivityMatrix):
        return traits | {"connectivity": {"site": larvae["site"], "shares": larvae["shares"]}}
    return traits | {"larval_km": larvae["sd_km"], "drift": [larvae["drift_east_km"], larvae["drift_south_km"]]}


def _fleet(fleet: FleetTraits, stock_names: tuple[str, ...]) -> dict[str, Any]:
    traits = _known(fleet)
    del traits["name"]
    for key in traits.keys() & {"catchability", "relative_catchability"}:
        traits[key] = dict(zip(stock_names, traits[key], strict=True))
    return traits


def _columns(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    efforts = column_of(_effort, columns["effort_rule"])
    return {
        "proposal": column_of(_closed_cells, columns["management"]),
        "design": column_of(_design, columns["design"]),
        **{
            name: np.array([effort[name] for effort in efforts.flat], dtype).reshape(efforts.shape)
            for name, dtype in _EFFORT_COLUMNS.items()
        },
    }


def _effort(rule: EffortRule) -> dict[str, Any]:
    given = _known(rule)
    return {
        "effort_model": given["name"],
        "effort_multiplier": float(given["multiplier"]),
        "optimised_fleet": given.get("fleet", "all"),
        "harvest_limits": _packed(np.array(given["harvest_limits"], float)) if "harvest_limits" in given else "",
    }


def _closed_cells(management: Management) -> str:
    open_share = _known(management)["open_share"]
    is_closed = open_share == 0
    if open_share.ndim != 2 or not np.all(is_closed | (open_share == 1)):
        raise _UnknownToReleaseError
    return _packed(is_closed)


def _design(problem: DesignProblem | None) -> str:
    if problem is None:
        return ""
    given = _known(problem)
    given["policy"], given["locked_out"] = _effort(given.pop("effort_rule")), _packed(problem.locked_out)
    return json.dumps(given, sort_keys=True)


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.tobytes())).decode()
