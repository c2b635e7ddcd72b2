"""Years of fishing, in each of which fleets place their effort anew and keep within any quotas."""

from typing import NamedTuple

import numpy as np

from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.ideal_free import ideal_free_effort
from fishsweep.spatial.interface import Allocation, Fleets, MapModel, Transient, YearStart, with_gradients
from fishsweep.spatial.management import Management
from fishsweep.spatial.quotas import QuotaSolver
from fishsweep.spatial.segments import ProfitSeeking, Segments


class _Year(NamedTuple):
    """The fish at the start of a year, and the fleets that are about to fish them."""

    model: MapModel
    fleets: Fleets
    state: np.ndarray

    def effort(
        self, fishing: Allocation | ProfitSeeking, quotas: QuotaSolver | None, last: np.ndarray | None
    ) -> np.ndarray:
        """(segment, cell): this year's effort. `last` is last year's."""
        model, fleets, state = self
        if isinstance(fishing, Allocation):
            full = gravity_effort(fishing, model.availability(fleets, state))

        def effort_at(factors: np.ndarray) -> np.ndarray:
            if isinstance(fishing, Allocation):
                return factors[:, None] * full
            totals = factors * fishing.totals
            return ideal_free_effort(with_gradients(model), fleets, totals, fishing.allowed, state, last)

        def catch_at(factors: np.ndarray) -> np.ndarray:
            effort = effort_at(factors)
            return model.catch(fleets, state, effort, effort)

        return effort_at(quotas.factors(catch_at)[0] if quotas else np.ones(fishing.totals.size))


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
    records, effort = [], None
    for year in range(len(recruitment_deviates) + 1):
        effort = _Year(model, fleets, start.state).effort(fishing, quotas, effort)
        step = model.project(fleets, Allocation.fixed(effort), start, recruitment_deviates[year : year + 1])
        records.append((step.biomass[..., 0], step.catch[..., 0], step.cost[..., 0]))
        start = step.last_start
    biomass, catch, cost = (np.stack(series, axis=-1) for series in zip(*records, strict=True))
    return Transient(biomass, catch, cost, start, step.last_effort)
