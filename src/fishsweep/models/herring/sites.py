"""What each site has of its own: its productivity, and its optimum in isolation."""

import math

import numpy as np

from fishsweep.numerics.compilation import inlined, kernel
from fishsweep.numerics.vector_math import exp, multiply_add

_HALLEY_STEPS = 2
_LOSS_THRESHOLD = 0.1  # of the MSY biomass in isolation


@kernel
def spread_productivity(draws: np.ndarray, row: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """l = sigma U - phi by (ring, site), from each ring's `row` of U. With this phi, E[exp(l)] is 1."""
    productivity = np.empty((row.size, draws.shape[1]))
    for ring in range(row.size):
        spread, uniform = sigma[ring], draws[row[ring]]
        phi = math.log(math.sinh(spread) / spread) if spread > 0 else 0.0
        for site in range(uniform.size):
            productivity[ring, site] = spread * uniform[site] - phi + 0.0  # never -0.0
    return productivity


@kernel
def isolated_optimum(
    productivity: np.ndarray, survival: np.ndarray, beta: np.ndarray, discount: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each site's optimal escapement, and the biomass that it grows to in a year, by (ring, site).

    E* = max(0, 1 - W((1/rho - alpha) exp(1 - l))) / beta, where W is Lambert's function.
    """
    escapement, biomass = np.empty(productivity.shape), np.empty(productivity.shape)
    sites = productivity.shape[1]
    for ring in range(len(productivity)):
        hurdle = 1 / discount[ring] - survival[ring]
        for site in range(sites):
            escapement[ring, site] = hurdle
    # Flat, so that no ring ends in a scalar remainder.
    flat_productivity, crowding, recruits = productivity.reshape(-1), escapement.reshape(-1), biomass.reshape(-1)
    for i in range(crowding.size):
        argument = crowding[i] * exp(1 - flat_productivity[i])
        crowding[i] = 0.0 if argument >= math.e else max(1 - _lambert_w(argument), 0.0)
    for i in range(crowding.size):
        recruits[i] = exp(flat_productivity[i] - crowding[i])
    for ring in range(len(productivity)):
        alpha, scale = survival[ring], 1 / beta[ring]
        for site in range(sites):
            escapement[ring, site] *= scale
            biomass[ring, site] = escapement[ring, site] * (alpha + biomass[ring, site])
    return escapement, biomass


@inlined
def _lambert_w(z: float) -> float:
    """For z from 0 to e. The start, a Pade approximant bent to give 1 at e, is within 2%; each step cubes that."""
    w = z * (60 + z * (114 + z * 13.63)) / (60 + z * (174 + z * 101))
    for _ in range(_HALLEY_STEPS):
        grown = exp(w)
        excess = multiply_add(w, grown, -z)
        w -= 2 * (w + 1) * excess / (2 * (w + 1) * (w + 1) * grown - (w + 2) * excess)
    return w


@kernel
def count_losses(
    biomass: np.ndarray, msy_biomass: np.ndarray, row: np.ndarray, lost: np.ndarray, collapsed: np.ndarray
) -> None:
    """Fill in each ring's share of lost sites, and whether it has collapsed, from its `row` of `msy_biomass`."""
    sites = biomass.shape[1]
    for ring in range(len(biomass)):
        count, total, least = 0, 0.0, 0.0
        for site in range(sites):
            threshold = _LOSS_THRESHOLD * msy_biomass[row[ring], site]
            count += biomass[ring, site] < threshold
            total += biomass[ring, site]
            least += threshold
        lost[ring], collapsed[ring] = count / sites, total < least or least == 0
