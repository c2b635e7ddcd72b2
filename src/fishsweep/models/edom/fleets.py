"""Each fleet's settings, and the cells that each proposal closes to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.models.edom.chart import Chart
from fishsweep.models.edom.defaults import default_relative_catchability
from fishsweep.models.edom.sections import ClosedRows, DesignedClosure, Fleet
from fishsweep.spatial.management import ALL_FLEETS, pack

_COST_RATIO = 0.5  # the paper's
_NO_PROPOSAL = "none"


def resolve_fleets(fleets: Mapping[str, Fleet], stocks: list[str], chart: Chart) -> dict[str, dict[str, Any]]:
    if ALL_FLEETS in fleets:
        raise ParameterError(f"fleets.{ALL_FLEETS}", "that name is reserved, for optimised_fleet.")
    return {name: _resolve_fleet(name, fleet, stocks, chart, len(fleets)) for name, fleet in fleets.items()}


def _resolve_fleet(name: str, fleet: Fleet, stocks: list[str], chart: Chart, fleet_count: int) -> dict[str, Any]:
    for given, calibrated in (("catchability", "relative_catchability"), ("cost", "cost_ratio")):
        if getattr(fleet, given) is not None and getattr(fleet, calibrated) is not None:
            message = f"it serves to calibrate {given}, which is given. Remove one of the two."
            raise ParameterError(f"fleets.{name}.{calibrated}", message)
    key = "relative_catchability" if fleet.catchability is None else "catchability"
    by_stock = getattr(fleet, key) or {}
    for stock in (stock for stock in by_stock if stock not in stocks):
        raise ParameterError(f"fleets.{name}.{key}.{stock}", f"{show(stock)} is not a stock. {suggest(stock, stocks)}")
    if key == "catchability" and (missing := [stock for stock in stocks if stock not in by_stock]):
        raise ParameterError(f"fleets.{name}.{key}", f"it lacks {', '.join(missing)}. Write 0 for a stock not caught.")
    settings: dict[str, Any] = {
        key: {stock: by_stock.get(stock, default_relative_catchability(name, stock)) for stock in stocks}
    }
    usual_total = chart.area.sum() / fleet_count
    if fleet.effort is not None:
        settings["effort"] = chart.amounts(f"fleets.{name}.effort", fleet.effort)
        usual_total = settings["effort"].sum()
    settings["total_effort"] = float(usual_total) if fleet.total_effort is None else fleet.total_effort
    if fleet.cost is None:
        settings["cost_ratio"] = _COST_RATIO if fleet.cost_ratio is None else fleet.cost_ratio
    else:
        settings["cost"] = fleet.cost
    if fleet.relative_cost is not None:
        settings["relative_cost"] = chart.amounts(f"fleets.{name}.relative_cost", fleet.relative_cost)
        if not settings["relative_cost"].all():
            raise ParameterError(f"fleets.{name}.relative_cost", "it is 0 in some sea cells. Allowed: above 0.")
    return settings


def chosen_proposals(values: Mapping[str, Any]) -> np.ndarray:
    proposals, chosen = values["proposals"] or {_NO_PROPOSAL: []}, values["proposal"]
    if chosen is None and len(proposals) > 1:
        message = f"name the one in force with 'proposal', or put that in the grid: proposal: [{', '.join(proposals)}]."
        raise ParameterError("proposals", message)
    return np.array(next(iter(proposals)), object) if chosen is None else chosen


def resolve_closures(values: Mapping[str, Any], chart: Chart) -> np.ndarray:
    """The column `proposal`, with each name replaced by its closed cells, by (fleet in sorted order, cell)."""
    fleets, proposals, chosen = values["fleets"], values["proposals"] or {_NO_PROPOSAL: []}, chosen_proposals(values)
    always = {
        name: np.zeros(chart.cells, bool)
        if fleet.closed is None
        else chart.marked(f"fleets.{name}.closed", fleet.closed)
        for name, fleet in sorted(fleets.items())
    }
    packed = []
    for name in chosen.flat:
        if name not in proposals:
            raise ParameterError("proposal", f"{show(name)} is not among 'proposals'. {suggest(name, proposals)}")
        closed = dict(always)
        for closure in proposals[name]:
            if isinstance(closure, DesignedClosure):
                place, area, affected = f"proposals.{name}.design.locked_in", closure.design.locked_in, None
            else:
                place, affected = f"proposals.{name}", closure.fleets
                area = closure.closed if isinstance(closure, ClosedRows) else closure
            cells = False if area is None else chart.marked(place, area)
            for fleet in affected or fleets:
                if fleet not in fleets:
                    raise ParameterError(f"proposals.{name}", f"{show(fleet)} is not a fleet. {suggest(fleet, fleets)}")
                closed[fleet] = closed[fleet] | cells
        packed.append(pack(np.array(list(closed.values()))))
    return np.array(packed, object).reshape(chosen.shape)
