"""What each site has of its own: its productivity, its optimum in isolation, and whether it counts as lost."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fishsweep.numerics.compilation import inlined, kernel
from fishsweep.numerics.vector_math import exp, multiply_add

_HALLEY_STEPS = 2
_LOSS_THRESHOLD = 0.1  # of the MSY biomass in isolation
_CACHE_BYTES, _ENTRY_BYTES = 2**23, 256  # for one seed and size of ring; what an entry takes besides its numbers


def uniform_draws(seed: int | None, replicates: np.ndarray, sites: int) -> np.ndarray:
    """Numbers between -1 and 1 by (replicate, site), from the streams that `Points.generator` gives.

    Seeding a stream takes longer than running 50 sites for a century, so later calls reuse the draws.
    """
    draw = _cached_draw(seed, sites)
    return np.array([draw(replicate) for replicate in replicates.tolist()])


@lru_cache(maxsize=4)
def _cached_draw(seed: int | None, sites: int) -> Callable[[int], np.ndarray]:
    @lru_cache(maxsize=_CACHE_BYTES // (8 * sites + _ENTRY_BYTES))
    def draw(replicate: int) -> np.ndarray:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[replicate])).uniform(-1, 1, sites)

    return draw


@kernel
def spread_productivity(draws: np.ndarray, row: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Log productivity, l = sigma U - phi, by (ring, site). U is each ring's `row` of the uniform `draws`.

    phi = ln(sinh(sigma) / sigma) makes the expected recruits per spawner, exp(l), equal to 1.
    """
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

    E* = max(0, 1 - W((1/rho - alpha) exp(1 - l))) / beta, where W is Lambert's function. The log `productivity` l is
    by (ring, site); the adult `survival` alpha, `beta` and the `discount` factor rho are by ring.
    """
    escapement, biomass = np.empty(productivity.shape), np.empty(productivity.shape)
    sites = productivity.shape[1]
    for ring in range(len(productivity)):
        marginal_recruitment = 1 / discount[ring] - survival[ring]
        for site in range(sites):
            escapement[ring, site] = marginal_recruitment
    # The two results serve as workspace, for beta E* and recruits per spawner.
    # They are flattened, so that no ring ends in a scalar remainder.
    flat_productivity, beta_e, recruits = productivity.reshape(-1), escapement.reshape(-1), biomass.reshape(-1)
    for i in range(beta_e.size):
        argument = beta_e[i] * exp(1 - flat_productivity[i])
        beta_e[i] = 0.0 if argument >= math.e else max(1 - _lambert_w(argument), 0.0)
    for i in range(beta_e.size):
        recruits[i] = exp(flat_productivity[i] - beta_e[i])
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
    """Fill in each ring's share of `lost` sites, and whether it has `collapsed`.

    `biomass` is by (ring, site). A site is lost below a tenth of its MSY biomass, which is in the ring's `row` of
    `msy_biomass`; a ring has collapsed if its total is below a tenth of theirs.
    """
    sites = biomass.shape[1]
    for ring in range(len(biomass)):
        count, total, least = 0, 0.0, 0.0
        for site in range(sites):
            threshold = _LOSS_THRESHOLD * msy_biomass[row[ring], site]
            count += biomass[ring, site] < threshold
            total += biomass[ring, site]
            least += threshold
        lost[ring], collapsed[ring] = count / sites, total < least or least == 0
