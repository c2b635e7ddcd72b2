"""Open access: each fleet grows, spread by gravity, until it makes no profit; or it leaves."""

import numpy as np

from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.fishery import Equilibrium
from fishsweep.models.edom.fixed_point import NotConvergedError

_TYPICAL_MORTALITY = 0.1  # per year; sets the unit in which totals are searched
_TOLERANCE = 1e-7  # on profit over cost
_DIFFERENCE = 1e-6


def under_open_access(today: Today, is_open: np.ndarray) -> Equilibrium:
    from scipy.optimize import least_squares  # slow to import

    fishery = today.fishery
    catching = fishery.catchability.max(axis=0)
    unit = _TYPICAL_MORTALITY * (is_open @ fishery.sea.area) / np.where(catching > 0, catching, 1)
    latest = today.equilibrium

    def margins(sizes: np.ndarray) -> np.ndarray:
        """Profit over cost, by fleet."""
        nonlocal latest
        latest = fishery.under_gravity(sizes * unit, is_open, latest.states)
        shares = fishery.shares_at(latest.states, is_open)
        revenue, cost = fishery.revenue_per_effort(latest, shares), (fishery.cost * shares).sum(axis=1)
        return np.divide(revenue, cost, out=np.zeros_like(cost), where=cost > 0) - 1

    def imbalance(sizes: np.ndarray) -> np.ndarray:
        """Fischer and Burmeister's function: 0 where a fleet breaks even, or is absent and would lose."""
        margin = margins(sizes)
        return np.hypot(sizes, margin) - sizes + margin

    def slopes(sizes: np.ndarray) -> np.ndarray:
        here = imbalance(sizes)
        return np.array([imbalance(sizes + step) - here for step in _DIFFERENCE * np.eye(sizes.size)]).T / _DIFFERENCE

    # The search starts where some fleet still pays: with every stock gone, nothing shows it the way.
    sizes = np.full(unit.size, 1 / unit.size)
    for _ in range(10):
        if margins(sizes).max() > -0.5:
            break
        sizes /= 3
    sizes = least_squares(
        imbalance, sizes, slopes, bounds=(0, np.inf), xtol=1e-12, gtol=None, ftol=None, max_nfev=200
    ).x
    sizes[sizes < -margins(sizes)] = 0
    margin = margins(sizes)
    if np.any(np.where(sizes > 0, np.abs(margin), margin) > _TOLERANCE):
        raise NotConvergedError
    return latest
