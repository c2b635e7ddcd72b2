"""The management-scale model of Takashina and Baskett: parameters in, labelled outputs out.

Fish on a line of 1 km patches spawn; larvae spread by a Laplace kernel, and recruit by Beverton-Holt
up to the patch's capacity; adults stay put, age, and die naturally or by fishing. The manager sets
effort by management unit, for the most profit at equilibrium. docs/models/scale.md has the equations.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.points import FIRST_FAILURE, Points, Results
from fishsweep.models.scale.fishery import Fisheries, stock_records
from fishsweep.models.scale.habitat import surveyed_quality, true_quality
from fishsweep.models.scale.ladder import FE, UE
from fishsweep.models.scale.outcomes import TOTALS, Outcomes, score_plans, search_equal_units
from fishsweep.models.scale.unequal import number_units, search_unequal_units

_Extras = dict[str, np.ndarray]  # outputs that only some settings have


def compute(points: Points) -> Results:
    settings, starts = points.settings, points.group_starts
    patches, fixed = settings["patches"], "fixed_effort" in settings
    by_group = {name: column[starts] for name, column in points.columns.items()}
    fisheries = Fisheries(
        stock_records({**settings, **by_group}, starts.size),
        true_quality(points),
        np.array(settings["fixed_effort"], float) if fixed else _effort_grid(settings),
        np.append(starts, points.count),
    )
    extras: _Extras = {}
    if fixed:
        out = score_plans(fisheries, np.arange(patches, dtype=np.uint32)[None])
    else:
        out, extras = (_manage_by_survey if "survey_error" in settings else _manage)(points, fisheries)
        extras["management_units"] = np.ceil(patches / points.columns["scale_km"])
    outputs = dict(zip(TOTALS, out.totals.T, strict=True)) | {"effort": out.effort, "habitat_quality": out.quality}
    return Results(outputs | extras, out.status, {"patch": list(range(patches))})


def _manage(points: Points, fisheries: Fisheries) -> tuple[Outcomes, _Extras]:
    searches = _searches(points.columns, points.settings["patches"])
    if "boundaries" not in points.settings:
        return search_equal_units(fisheries, searches), {}
    plans, gaps = search_unequal_units(fisheries, searches)
    return score_plans(fisheries, plans), {"unit": number_units(plans), "search_gap": gaps}


def _manage_by_survey(points: Points, fisheries: Fisheries) -> tuple[Outcomes, _Extras]:
    """Plan on the manager's map, and score on the true one."""
    planned, extras = _manage(points, fisheries._replace(quality=surveyed_quality(points, fisheries.quality)))
    out = score_plans(fisheries, planned.plans(fisheries.efforts))
    np.copyto(out.status, planned.status, where=planned.status >= FIRST_FAILURE)
    return out, extras | {"planned_profit": planned.totals[:, 0], "surveyed_quality": planned.quality}


def _effort_grid(settings: Mapping[str, Any]) -> np.ndarray:
    """0, step, 2 step, ... as the decimals that a person would type."""
    steps = math.floor(settings["max_effort"] / settings["effort_step"] + 1e-9)
    return np.array([float(f"{k * settings['effort_step']:.15g}") for k in range(steps + 1)])


def _searches(columns: Mapping[str, np.ndarray], patches: int) -> np.ndarray:
    scale = columns["scale_km"]
    rung = np.frexp((patches - 1) // scale)[1]  # the doublings that take the scale to the whole coast
    return np.column_stack([np.where(columns["strategy"] == "FE", FE, UE), scale << rung, rung]).astype(np.int64)
