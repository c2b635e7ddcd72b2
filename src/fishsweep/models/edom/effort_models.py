"""The equilibrium under a point's way of fishing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom.calibration import Today
from fishsweep.models.edom.fishery import Equilibrium
from fishsweep.models.edom.open_access import under_open_access
from fishsweep.models.edom.optimiser import SMALLEST_GAIN, optimise
from fishsweep.models.edom.population import TOLERANCE
from fishsweep.spatial.management import ALL_FLEETS, unpack

_ROUGH_TOLERANCE, _ROUGH_GAIN = 1e-8, 1e-6


def equilibrium(
    today: Today, policy: Mapping[str, Any], is_open: np.ndarray, fleets: list[str], near: Equilibrium | None = None
) -> tuple[Equilibrium, bool]:
    """Also returns whether the limits on harvest rates, if any apply, are met.

    With `near`, it starts there, and is solved only as closely as comparing one network with another needs.
    """
    fishery, multiplier = today.fishery, policy["effort_multiplier"]
    start, tolerance = (near.states, _ROUGH_TOLERANCE) if near else (today.equilibrium.states, TOLERANCE)
    fixed = multiplier * today.fixed_effort * is_open
    if policy["effort_model"] == "fixed":
        return fishery.under_fixed(fixed, start, tolerance), True
    if policy["effort_model"] == "gravity":
        return fishery.under_gravity(multiplier * today.totals, is_open, start, tolerance), True
    if policy["effort_model"] == "open_access":
        return under_open_access(today, is_open), True
    limits, smallest_gain = unpack(policy["harvest_limits"], float), _ROUGH_GAIN if near else SMALLEST_GAIN
    return optimise(today, is_open, optimised_fleets(policy, fleets), fixed, limits, smallest_gain, near)


def optimised_fleets(policy: Mapping[str, Any], fleets: list[str]) -> np.ndarray:
    chosen = [policy["optimised_fleet"] in (ALL_FLEETS, name) for name in fleets]
    return np.array(chosen) & (policy["effort_model"] == "optimised")
