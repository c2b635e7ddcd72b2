"""Compiled steps of fishing that map models share: survival under fishing, and the gravity model of effort."""

import numpy as np

from fishsweep.numerics.compilation import in_place_kernel, inlined, subkernel
from fishsweep.numerics.rows import absolute_sum
from fishsweep.numerics.vector_math import exp
from fishsweep.spatial.interface import Allocation


@subkernel
def survive(natural: float, fishing: np.ndarray, survival: np.ndarray) -> None:
    """survival = natural * exp(-fishing), by cell"""
    for i in range(fishing.size):
        survival[i] = natural * exp(-fishing[i])


@inlined
def mean_survival(fishing: float, escaping: float) -> float:
    """(1 - exp(-F)) / F, given `escaping` = exp(-F): the share of the fish still there, on average over the season."""
    series = 1 / 24 - fishing * (1 / 120 - fishing * (1 / 720 - fishing * (1 / 5040)))
    return 1 - fishing * (1 / 2 - fishing * (1 / 6 - fishing * series)) if fishing < 0.03 else (1 - escaping) / fishing


@subkernel
def share_out(
    availability: np.ndarray, attraction: np.ndarray, background: np.ndarray, total: float, effort: np.ndarray
) -> None:
    """Fill one fleet's `effort` by cell with its `total`, as an `Allocation` says."""
    for i in range(effort.size):
        effort[i] = attraction[i] * availability[i] + background[i]
    weights = absolute_sum(effort)
    factor = total / weights if weights > 0 else 0.0
    for i in range(effort.size):
        effort[i] *= factor


def gravity_effort(allocation: Allocation, availability: np.ndarray) -> np.ndarray:
    """The fleets' effort under the gravity model. It and `availability` are by (fleet, cell)."""
    effort = np.empty(availability.shape)
    _share_out_each(availability, *allocation, effort)
    return effort


@in_place_kernel
def _share_out_each(
    availability: np.ndarray, totals: np.ndarray, attraction: np.ndarray, background: np.ndarray, effort: np.ndarray
) -> None:
    for fleet in range(len(availability)):
        share_out(availability[fleet], attraction[fleet], background[fleet], totals[fleet], effort[fleet])
