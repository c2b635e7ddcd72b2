"""The numbers that `Points.generator(point).uniform(-1, 1, sites)` gives, for many replicates at once.

NumPy takes longer to seed one generator than we take to run its ring for a century, and holds the GIL
meanwhile. This follows its SeedSequence and PCG64, whose streams it promises never to change.
"""

import numpy as np

from fishsweep.models.points import Points
from fishsweep.numerics.compilation import kernel, subkernel

_POOL = 4  # 32-bit words
_WORD = 2**32
_ENTROPY_HASH, _STATE_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # a start and a multiplier
_MIX_POOL, _MIX_ENTROPY = 0xCA01F9DD, 0x4973F715
_FACTOR_HIGH, _FACTOR_LOW = np.uint64(2549297995355413924), np.uint64(4865540595714422341)
_ONE, _HALF, _LOW_HALF = np.uint64(1), np.uint64(32), np.uint64(_WORD - 1)


def uniform_draws(points: Points, chosen: np.ndarray, sites: int) -> np.ndarray:
    """By (chosen point, site)."""
    if points.seed is None or points.replicate is None or points.replicate.max() >= _WORD:
        return np.array([points.generator(point).uniform(-1, 1, sites) for point in chosen])
    draws = np.empty((chosen.size, sites))
    _fill(_seeds(int(points.seed), points.replicate[chosen].astype(np.uint32)), draws)
    return draws


def _seeds(seed: int, replicates: np.ndarray) -> np.ndarray:
    """SeedSequence(seed, spawn_key=[replicate]).generate_state(4, uint64), by replicate."""
    hashes_of_seed = _POOL * max(_POOL, -(-seed.bit_length() // 32))
    entropy = _hashed(np.tile(replicates[:, None], _POOL), *_ENTROPY_HASH, hashes_of_seed)
    pool = _MIX_POOL * np.array(np.random.SeedSequence(seed).pool, np.uint32) - _MIX_ENTROPY * entropy
    words = _hashed(np.tile(pool ^ (pool >> 16), 2), *_STATE_HASH, 0).astype(np.uint64)
    return words[:, ::2] | (words[:, 1::2] << _HALF)


def _hashed(words: np.ndarray, start: int, multiplier: int, earlier: int) -> np.ndarray:
    """Each column has a constant of its own, which follows those of `earlier` words."""
    powers = range(earlier, earlier + words.shape[1] + 1)
    constants = np.array([start * pow(multiplier, power, _WORD) % _WORD for power in powers], np.uint32)
    words = (words ^ constants[:-1]) * constants[1:]
    return words ^ (words >> 16)


@kernel
def _fill(seeds: np.ndarray, draws: np.ndarray) -> None:
    for ring in range(len(draws)):
        increment = (seeds[ring, 2] << _ONE) | (seeds[ring, 3] >> np.uint64(63)), (seeds[ring, 3] << _ONE) | _ONE
        state = _add(_multiplied(_add(increment, (seeds[ring, 0], seeds[ring, 1]))), increment)
        for site in range(draws.shape[1]):
            state = _add(_multiplied(state), increment)
            folded, turn = state[0] ^ state[1], state[0] >> np.uint64(58)
            bits = (folded >> turn) | (folded << ((np.uint64(64) - turn) & np.uint64(63)))
            draws[ring, site] = np.int64(bits >> np.uint64(11)) * 2.0**-52 - 1.0


Wide = tuple[np.uint64, np.uint64]  # the high and low halves of a 128-bit number


@subkernel
def _add(a: Wide, b: Wide) -> Wide:
    low = a[1] + b[1]
    return a[0] + b[0] + np.uint64(low < a[1]), low


@subkernel
def _multiplied(state: Wide) -> Wide:
    high, low = state
    a, b, c, d = low >> _HALF, low & _LOW_HALF, _FACTOR_LOW >> _HALF, _FACTOR_LOW & _LOW_HALF
    middle = a * d + ((b * d) >> _HALF)
    carry = a * c + (middle >> _HALF) + (((middle & _LOW_HALF) + b * c) >> _HALF)
    return high * _FACTOR_LOW + low * _FACTOR_HIGH + carry, low * _FACTOR_LOW
