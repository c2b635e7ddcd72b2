"""The management-scale model of Takashina and Baskett: parameters in, labelled outputs out.

Fish on a line of 1 km patches spawn; larvae spread by a Laplace dispersal kernel, and recruit by Beverton-Holt
up to the patch's capacity; adults stay put, age, and die naturally or by fishing. The manager makes a plan, which
is an effort for each management unit, for the most profit at equilibrium. docs/models/scale.md has the equations.

The points of a group differ only in strategy and scale, so they share one coast and one stock.
"""

import math
from collections.abc import Callable

import numpy as np

from fishsweep.models.points import FIRST_FAILURE, Points, Results
from fishsweep.models.scale.solver.equal_units import (
    TOTALS,
    PlanOutcomes,
    evaluate_plans,
    list_searches,
    search_equal_units,
)
from fishsweep.models.scale.solver.equilibrium import FisheryBatch, stock_records
from fishsweep.models.scale.solver.unequal_units import number_units, search_unequal_units
from fishsweep.numerics.compilation import kernel

_Extras = dict[str, np.ndarray]  # outputs that only some settings have


def compute(points: Points) -> Results:
    """The outputs that definition.py lists, with the point as their first dimension."""
    settings, patches = points.settings, points.settings["patches"]
    if "fixed_effort" in settings:
        efforts = np.array(settings["fixed_effort"], float)
    else:
        efforts = _effort_grid(settings["effort_step"], settings["max_effort"])
    bounds = np.append(points.group_starts, points.count)
    batch = FisheryBatch(stock_records(points), _true_quality(points), efforts, bounds)

    extras: _Extras = {}
    if "fixed_effort" in settings:  # patch i is fished at the i-th effort
        outcomes = evaluate_plans(batch, np.arange(patches, dtype=np.uint32)[None])
    else:
        manage = _manage_by_survey if "survey_error" in settings else _manage
        outcomes, extras = manage(points, batch)
        extras["management_units"] = np.ceil(patches / points.columns["scale_km"])
    totals = dict(zip(TOTALS, outcomes.totals.T, strict=True))
    by_patch = {"effort": outcomes.effort, "habitat_quality": outcomes.quality}
    return Results(totals | by_patch | extras, outcomes.status, coords={"patch": list(range(patches))})


def _manage(points: Points, batch: FisheryBatch) -> tuple[PlanOutcomes, _Extras]:
    """Find each point's best plan, for a manager who knows the habitat in `batch`."""
    searches = list_searches(points.columns["strategy"], points.columns["scale_km"], points.settings["patches"])
    if "boundaries" not in points.settings:
        return search_equal_units(batch, searches), {}
    plans, gaps = search_unequal_units(batch, searches)
    return evaluate_plans(batch, plans), {"unit": number_units(plans), "search_gap": gaps}


def _manage_by_survey(points: Points, batch: FisheryBatch) -> tuple[PlanOutcomes, _Extras]:
    """Plan on the manager's map, and evaluate that plan on the true coast."""
    planned, extras = _manage(points, batch._replace(quality=_surveyed_quality(points, batch.quality)))
    outcomes = evaluate_plans(batch, planned.plans(batch.efforts))
    np.copyto(outcomes.status, planned.status, where=planned.status >= FIRST_FAILURE)
    planned_profit = planned.totals[:, TOTALS.index("profit")]
    return outcomes, extras | {"planned_profit": planned_profit, "surveyed_quality": planned.quality}


def _effort_grid(step: float, highest: float) -> np.ndarray:
    """0, step, 2 step, ... as the decimals that a person would type."""
    steps = math.floor(highest / step + 1e-9)
    return np.array([float(f"{k * step:.15g}") for k in range(steps + 1)])


# The coast, and the manager's map of it


def _true_quality(points: Points) -> np.ndarray:
    """Habitat quality by (group, patch): the user's own coast, or a random one.

    That is max(x_i, 0), where x_i = phi x_(i-1) + draw_i. With clipping "inside", the recursion reads clipped values.
    """
    settings, starts = points.settings, points.group_starts
    if "habitat" in settings:
        return np.tile(np.abs(settings["habitat"], dtype=float), (starts.size, 1))
    series, phi = _normal_draws(points, points.generator), np.array(points.columns["phi"][starts], float)
    _autoregress(series, phi, 0.0 if settings["clipping"] == "inside" else -math.inf)
    return np.maximum(series, 0.0, out=series)


def _surveyed_quality(points: Points, quality: np.ndarray) -> np.ndarray:
    """The manager's map of `quality`, by (group, patch).

    Proportional errors are lognormal factors of mean 1, and additive ones are normal. survey_error is their standard
    deviation, relative to the patch's quality or to the coast's mean. Their correlation is 1/e at survey_error_km.
    """
    error, correlation_km = points.settings["survey_error"], points.settings["survey_error_km"]
    # A random stream of its own leaves the true coast's draws as they are, whatever its length.
    draws = _normal_draws(points, lambda point: points.generator(point).spawn(1)[0])
    correlation = math.exp(-1 / correlation_km) if correlation_km else 0.0
    draws[:, 1:] *= math.sqrt(1 - correlation**2)  # so that the series is stationary, with variance 1
    _autoregress(draws, np.full(len(draws), correlation), -math.inf)
    if points.settings["survey_error_kind"] == "proportional":
        variance = math.log1p(error**2)
        return quality * np.exp(math.sqrt(variance) * draws - variance / 2)
    true_mean = quality.mean(axis=1, keepdims=True)
    surveyed = np.maximum(quality + error * true_mean * draws, 0.0)
    # The cut at 0 alone would add habitat, and a poor map would then be an optimistic one too.
    surveyed_mean = surveyed.mean(axis=1, keepdims=True)
    return surveyed * (true_mean / np.where(surveyed_mean > 0, surveyed_mean, 1.0))


def _normal_draws(points: Points, generator: Callable[[int], np.random.Generator]) -> np.ndarray:
    """Standard normal draws by (group, patch). The groups of one replicate share theirs."""
    starts = points.group_starts
    assert points.replicate is not None
    _, firsts, row = np.unique(points.replicate[starts], return_index=True, return_inverse=True)
    return np.array([generator(point).standard_normal(points.settings["patches"]) for point in starts[firsts]])[row]


@kernel
def _autoregress(series: np.ndarray, phi: np.ndarray, floor: float) -> None:
    """Turn each row of draws into the AR(1) series that it drives from 0, kept at or above `floor`."""
    for row in range(len(series)):
        x = 0.0
        for i in range(series.shape[1]):
            x = max(phi[row] * x + series[row, i], floor)
            series[row, i] = x
