"""Open access: the size at which each fleet, spread by gravity, breaks even; or 0 if it would lose at any size."""

import numpy as np

from fishsweep.numerics.convergence import NotConvergedError
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.fishing import gravity_shares
from fishsweep.spatial.interface import Equilibrium, revenue_per_effort
from fishsweep.spatial.management import Management

_TYPICAL_MORTALITY = 0.1  # per year; sets the unit in which the fleets' sizes are sought
_TOLERANCE = 1e-7  # on profit over cost
_DIFFERENCE = 1e-6  # of a size, for finite differences


def under_open_access(today: Today, management: Management) -> Equilibrium:
    """The equilibrium at which every fleet that fishes makes no profit, and no other could make any."""
    from scipy.optimize import least_squares  # slow to import

    model, fleets, area = today.model, today.fleets, today.model.seascape.area
    highest_catchability, open_area = fleets.catchability.max(axis=0), management.open_share * area
    unit = (
        _TYPICAL_MORTALITY
        * (management.open_share @ area)
        / np.where(highest_catchability > 0, highest_catchability, 1)
    )
    latest = today.equilibrium

    def margins(sizes: np.ndarray) -> np.ndarray:
        """Profit over cost, by fleet."""
        nonlocal latest
        latest = model.under_gravity(fleets, sizes * unit, management, latest.state)
        shares = gravity_shares(model.availability(fleets, latest.state), open_area)
        revenue, cost = revenue_per_effort(model, fleets, latest, shares), fleets.total_cost(shares)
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
    if np.any(np.where(sizes > 0, np.abs(margin), margin) > _TOLERANCE):
        raise NotConvergedError
    return latest
