"""Years of fishing, in each of which fleets place their effort anew and keep within any quotas."""

from functools import partial

import numpy as np

from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.ideal_free import ideal_free_effort
from fishsweep.spatial.interface import Allocation, Fleets, MapModel, Transient, YearStart, with_gradients
from fishsweep.spatial.management import Management
from fishsweep.spatial.quotas import QuotaSolver
from fishsweep.spatial.segments import ProfitSeeking, Segments

# Of last year's map, in a year under profit. Without it, fleets would deplete the best cells in turn, in a cycle.
_INERTIA = 0.5


def project(
    model: MapModel,
    fleets: Fleets,
    segments: Segments,
    fishing: Allocation | ProfitSeeking,
    management: Management,
    start: YearStart,
    recruitment_deviates: np.ndarray,
) -> Transient:
    """As `MapModel.project`, under the quotas of `management`. Its closures are already in `fishing`."""
    if isinstance(fishing, Allocation) and not management.quotas:
        return model.project(fleets, fishing, start, recruitment_deviates)
    quotas = QuotaSolver(management.quotas, fleets, segments) if management.quotas else None
    records, factors = [], np.ones(fishing.totals.size)
    if quotas and start.effort_before is not None:
        factors = np.minimum(start.effort_before.sum(axis=1) / np.where(fishing.totals > 0, fishing.totals, 1), 1)
    for year in range(len(recruitment_deviates) + 1):
        if isinstance(fishing, Allocation):
            full = gravity_effort(fishing, model.availability(fleets, start.state))
        else:
            full = _following_profit(model, fleets, fishing, factors, start)
        if quotas:
            factors, _ = quotas.factors(partial(_catch, model, fleets, start.state, full))
        effort = factors[:, None] * full
        step = model.project(fleets, Allocation.fixed(effort), start, recruitment_deviates[year : year + 1])
        records.append((step.biomass[..., 0], step.catch[..., 0], step.cost[..., 0]))
        if year < len(recruitment_deviates):
            start = step.last_start._replace(effort_before=effort)
    biomass, catch, cost = (np.stack(series, axis=-1) for series in zip(*records, strict=True))
    return Transient(biomass, catch, cost, start, effort)


def _catch(model: MapModel, fleets: Fleets, state: np.ndarray, full: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(stock, segment): the year's catch if each segment spends its factor of the `full` effort."""
    effort = factors[:, None] * full
    return model.catch(fleets, state, effort, effort)


def _following_profit(
    model: MapModel, fleets: Fleets, fishing: ProfitSeeking, factors: np.ndarray, start: YearStart
) -> np.ndarray:
    """(segment, cell): the year's full effort. Fleets expect quotas to leave them last year's `factors` of it."""
    totals, before = fishing.totals * np.where(factors > 0, factors, 1), start.effort_before
    best = _shares(ideal_free_effort(with_gradients(model), fleets, totals, fishing.allowed, start.state, before))
    staying = np.zeros(best.shape) if before is None else _INERTIA * _shares(before) * fishing.allowed
    return fishing.totals[:, None] * (staying + (1 - staying.sum(axis=1, keepdims=True)) * best)


def _shares(effort: np.ndarray) -> np.ndarray:
    totals = effort.sum(axis=1, keepdims=True)
    return effort / np.where(totals > 0, totals, 1)
