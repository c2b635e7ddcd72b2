"""The equilibria at which fleets find their own level of effort: under quotas, and under open access.

Under open access each fleet, spread by gravity, has the size at which it breaks even; or 0 if it would lose at any.
Its ports keep their shares of it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.interface import (
    Allocation,
    Equilibrium,
    depletion,
    revenue_per_effort,
)
from fishsweep.spatial.management import Management
from fishsweep.spatial.quotas import QuotaSolver
from fishsweep.spatial.segments import ProfitSeeking
from fishsweep.spatial.transients import project

# Open access.
_TYPICAL_MORTALITY = 0.1  # per year; sets the unit in which the fleets' sizes are sought
_PROFIT_TOLERANCE = 1e-7  # on profit over cost
_DIFFERENCE = 1e-6  # of a size, for finite differences
# Quotas.
_SPELL_YEARS, _MOST_SPELLS = 20, 25
_ARRIVED = 0.02  # of the way from one equilibrium to the other


def under_quotas(
    today: Today,
    management: Management,
    solve: Callable[[Today], Equilibrium],
    yearly: Callable[[Equilibrium], Allocation | ProfitSeeking],
) -> Equilibrium:
    """The equilibrium at the least effort that takes the quotas. `solve` and `yearly` are those of the effort rule.

    Full effort may instead overfish a stock so far that it cannot fill its quota. That is a second equilibrium, and
    the years from today decide between the two. If they lead to it under a quota that is already in force, it is the
    answer. Under a new quota, the answer is the first, marked as needing a rebuilt stock.
    """
    model, latest = today.model, today.equilibrium

    def at(factors: np.ndarray) -> Equilibrium:
        nonlocal latest
        latest = solve(replace(today.with_effort_scaled(factors), equilibrium=latest))
        return latest

    quotas = QuotaSolver(management.quotas or (), today.fleets, today.segments)
    if not (held_back := quotas.equilibrium(model, at)).binding:
        return held_back
    overfished = quotas.equilibrium(model, at, lenient=quotas.quotas)
    high, low = (depletion(model, each.state) for each in (held_back, overfished))
    unfilled = [q for q in held_back.binding if q not in overfished.binding and high[q.stock] > low[q.stock] + 1e-6]
    if not unfilled:
        return held_back
    stocks, start, fishing = [quota.stock for quota in unfilled], today.start, yearly(overfished)
    for _ in range(_MOST_SPELLS):
        rebuilt = ((depletion(model, start.state) - low)[stocks] / (high - low)[stocks]).min()
        if not _ARRIVED < rebuilt < 1 - _ARRIVED:
            break
        usual_years = np.ones((_SPELL_YEARS, model.prices.size))
        start = project(model, today.fleets, today.segments, fishing, management, start, usual_years).last_start
    if rebuilt > 0.5:
        return held_back
    is_in_force = set(unfilled) <= set(today.management.quotas or ())
    return overfished if is_in_force else replace(held_back, needs_rebuilding=True)


def under_open_access(today: Today, management: Management) -> Equilibrium:
    """The equilibrium at which every fleet that fishes makes no profit, and no other could make any."""
    from scipy.optimize import least_squares  # slow to import

    model, fleets, segments = today.model, today.fleets, today.segments
    catchability = fleets.catchability.max(axis=0)[segments.first_of_fleet]
    open_area = management.open_share @ model.seascape.area
    unit = _TYPICAL_MORTALITY * open_area / np.where(catchability > 0, catchability, 1)
    per_unit, latest = today.allocation(segments.share, management), today.equilibrium

    def margins(sizes: np.ndarray) -> np.ndarray:
        """Profit over cost, by fleet."""
        nonlocal latest
        totals = (sizes * unit)[segments.fleet] * segments.share
        latest = model.under_gravity(fleets, per_unit._replace(totals=totals), latest.state)
        shares = gravity_effort(per_unit, model.availability(fleets, latest.state))
        revenue, cost = revenue_per_effort(model, fleets, latest, shares), fleets.total_cost(shares)
        revenue, cost = segments.by_fleet(revenue), segments.by_fleet(cost)
        return np.divide(revenue, cost, out=np.zeros_like(cost), where=cost > 0) - 1

    def imbalance(sizes: np.ndarray) -> np.ndarray:
        """Fischer and Burmeister's function: 0 where a fleet breaks even, or is absent and would lose."""
        margin = margins(sizes)
        return np.hypot(sizes, margin) - sizes + margin

    def jacobian(sizes: np.ndarray) -> np.ndarray:
        here = imbalance(sizes)
        return np.array([imbalance(sizes + step) - here for step in _DIFFERENCE * np.eye(sizes.size)]).T / _DIFFERENCE

    # The search starts where some fleet still pays: with every stock gone, the margins are flat.
    sizes = np.full(unit.size, 1 / unit.size)
    for _ in range(10):
        if margins(sizes).max() > -0.5:
            break
        sizes /= 3
    sizes = least_squares(
        imbalance, sizes, jacobian, bounds=(0, np.inf), xtol=1e-12, gtol=None, ftol=None, max_nfev=200
    ).x
    sizes[sizes < -margins(sizes)] = 0
    margin = margins(sizes)
    if np.any(np.where(sizes > 0, np.abs(margin), margin) > _PROFIT_TOLERANCE):
        raise NotConvergedError
    return latest
