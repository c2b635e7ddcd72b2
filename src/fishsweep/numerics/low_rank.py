"""A wide diffusion as a product of two thin matrices, whose cost per cell does not grow as the cells shrink.

Diffusion over a long way leaves only a few smooth patterns, whatever was released. They are found from what it makes
of random releases (the randomised range finder of Halko, Martinsson and Tropp). Each separate water has its own, so
that no rounding error passes from one to another.
"""

import numpy as np

from fishsweep.numerics.tile_plans import BY_LOW_RANK, TiledOperator
from fishsweep.numerics.tiles import apply_operator

_SPARE_RELEASES = 6  # that must show no new pattern
_NEGLIGIBLE = 1e-12  # of the size of a release


def plan_low_rank(
    forward: TiledOperator, back: TiledOperator, area: np.ndarray, block: np.ndarray, guess: int, most: int
) -> tuple[TiledOperator, TiledOperator] | None:
    """Operators equal to `forward` and its transpose `back`, or None if they need a rank above `most`.

    `forward` takes amounts to densities, and nothing from one `block` (a number by cell) to another. `guess` is a rank.
    A plan has, after its header, each cell's place and each block's size and rank. The weights are pairs of rows.
    """
    order = np.argsort(block, kind="stable")
    blocks = np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    random, spread, count = np.random.default_rng(0), list[np.ndarray](), guess + _SPARE_RELEASES
    while True:
        spread += [
            apply_operator(forward, area * random.standard_normal(area.size)) for _ in range(count - len(spread))
        ]
        samples = np.array(spread)
        bases = [_patterns(samples[:, cells], area[cells]) for cells in blocks]
        if all(len(basis) + _SPARE_RELEASES <= count or len(basis) == basis.shape[1] for basis in bases):
            break
        if count >= most + _SPARE_RELEASES:
            return None
        count = min(count + count // 3, most + _SPARE_RELEASES)
    rows = np.zeros((max(map(len, bases)), area.size))
    for cells, basis in zip(blocks, bases, strict=True):
        rows[: len(basis), cells] = basis
    for row in rows:
        row[:] = apply_operator(back, row)
    pairs = [np.stack([rows[: len(basis), cells], basis], axis=1) for cells, basis in zip(blocks, bases, strict=True)]
    sizes = np.array([basis.shape[::-1] for basis in bases]).ravel()
    header = [area.size, 2 * area.size, len(blocks), BY_LOW_RANK]
    plan = np.concatenate([header, np.argsort(order), sizes]).astype(np.int32)
    product = TiledOperator(plan, np.concatenate([pair.ravel() for pair in pairs]))
    if back is forward:
        return product, product
    return product, TiledOperator(plan, np.concatenate([pair[:, ::-1].ravel() for pair in pairs]))


def _patterns(samples: np.ndarray, area: np.ndarray) -> np.ndarray:
    """(pattern, cell): orthonormal rows that span the samples. They also span `area` and 1, to keep totals exactly."""
    if area.size <= len(samples):
        return np.eye(area.size)
    directions, sizes, _ = np.linalg.svd(samples.T, full_matrices=False)
    kept = directions[:, sizes > _NEGLIGIBLE * max(np.sqrt(area.size), sizes[0])]
    return np.linalg.qr(np.column_stack([area, np.ones(area.size), kept]))[0].T
