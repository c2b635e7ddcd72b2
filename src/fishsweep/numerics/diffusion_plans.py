"""Plans for exp(Q), where Q gives the rates of a random walk between neighbouring cells. diffusion.py applies them.

With r the highest rate at which any cell is left, P = I + Q / r is one step of the walk, and exp(Q) is a Chebyshev
series in P whose coefficients are Bessel functions of r (Tal-Ezer's method). It takes about 7.5 sqrt(r) terms, each
one pass of a five-point stencil. P keeps the total, and the coefficients sum to 1, so the series keeps it too.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.tile_plans import BY_SERIES, TiledOperator

WIDTH = 4  # cells in a vector
TOLERANCE = 1e-12  # the sum of the terms that are left out
# After the header of any plan come these numbers. Then come each cell's place in a field, and for each vector the
# places of its stencil, and of the vectors above and below it. The weights are the stencils, 1 / area and the series.
# REACH is the most vectors by which a vector and its neighbour lie apart.
VECTORS, STENCILS_SIZE, TERMS, IS_POSITIVE, REACH, COUNTS = range(6)
CENTRE, LEFT, RIGHT, ABOVE, BELOW, POINTS = range(6)
MARGIN = 8  # zeros at each end of a field
# With drift the terms grow before they cancel. The walk is cut into stages, in which they grow by at most exp of this.
_MOST_GROWTH = 2.0


class Walk(NamedTuple):
    """A random walk on some of a grid's cells, for one unit of time."""

    row: np.ndarray  # by cell
    column: np.ndarray
    area: np.ndarray
    sides: np.ndarray  # (2, side): a cell, and the next in its row or column
    flows: np.ndarray  # (2, side): what crosses from each of the two cells, per unit of its density

    def rates(self) -> np.ndarray:
        """By cell, the rate at which it is left."""
        return np.bincount(self.sides.ravel(), self.flows.ravel(), self.area.size) / self.area


def plan_series(
    walk: Walk, transposed: bool = False, less_identity: bool = False, tolerance: float = TOLERANCE
) -> TiledOperator:
    """The operator from the amounts that start in each cell to the densities that the walk leaves.

    `less_identity` subtracts the densities at the start, without loss of precision. It is for walks with no drift.
    """
    rates = walk.rates()
    highest = rates.max() or 1.0
    stages, series = stages_and_series(walk, tolerance * min(highest, 1.0))
    if less_identity:
        series[0] = -series[1:].sum()
    # The kernel's recurrence gives polynomials of the second kind, U, and T_k = (U_k - U_(k-2)) / 2.
    halves = np.concatenate([series[:1], series[1:] / 2, np.zeros(2 + series.size % 2)])  # it takes terms in pairs
    layouts = [(_lay_out(*axes), axes[0]) for axes in ((walk.row, walk.column), (walk.column, walk.row))]
    (place, above, below), line = min(layouts, key=lambda each: each[0][1].size)
    first, second = walk.sides
    is_across = line[first] != line[second]
    to_first, to_second = walk.flows if transposed else walk.flows[::-1]
    stencils = np.zeros((above.size, POINTS, WIDTH))
    vector, lane = np.divmod(place - MARGIN, WIDTH)
    stencils[vector, CENTRE, lane] = 1 - rates / highest
    stencils[vector[first], np.where(is_across, BELOW, RIGHT), lane[first]] = to_first / walk.area[first] / highest
    stencils[vector[second], np.where(is_across, ABOVE, LEFT), lane[second]] = to_second / walk.area[second] / highest
    # All open water shares one stencil, which then stays in the CPU's cache.
    flat = 2 * stencils.reshape(above.size, -1)
    _, examples, counts = np.unique(flat.sum(axis=1) + (flat**2).sum(axis=1), return_index=True, return_counts=True)
    commonest = flat[examples[counts.argmax()]]
    differs = (flat != commonest).any(axis=1)
    table, stencil_place = np.append(commonest, flat[differs]), commonest.size * differs.cumsum() * differs
    field = 2 * MARGIN + WIDTH * above.size
    header = [field, 3 * field + MARGIN, stages, BY_SERIES, above.size, table.size, series.size, not less_identity]
    reach = np.abs(vector[first] - vector[second]).max(initial=0) + 1
    plan = np.concatenate([header, [reach], place, np.array([stencil_place, above, below]).T.ravel()])
    return TiledOperator(plan.astype(np.int32), np.concatenate([table, 1 / walk.area, halves[:-2] - halves[2:]]))


def stages_and_series(walk: Walk, tolerance: float) -> tuple[int, np.ndarray]:
    """The number of equal stages in which to take the walk, and the coefficients of T_k(P) for one of them."""
    highest = walk.rates().max()
    if highest == 0:
        return 1, np.ones(1)
    net_flows = np.tile(np.abs(walk.flows[0] - walk.flows[1]), 2)
    # Drift moves P's numerical range this far off the real axis, where T_k grows as exp(k arcsinh(skew)).
    skew = (np.bincount(walk.sides.ravel(), net_flows, walk.area.size) / walk.area).max() / (2 * highest)
    stages = max(math.ceil(skew**2 * highest / (2 * _MOST_GROWTH)), 1)
    rate = highest / stages
    count = math.ceil(2 * skew * rate + 10 * math.sqrt(rate)) + 30
    ratios = np.ones(count + 1)  # I_k / I_(k-1), by their continued fraction
    ratio = 0.0
    for k in range(count, 0, -1):
        ratios[k] = ratio = rate / (2 * k + rate * ratio)
    series = ratios.cumprod()
    series[1:] *= 2
    sizes = series / series.sum() * np.exp(math.asinh(skew) * np.arange(count + 1))
    series = series[: max(np.count_nonzero(sizes[::-1].cumsum() > tolerance / stages), 2)]
    return stages, series / series.sum()


def _lay_out(line: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's place in a field; and by vector, the places of the vectors beside it in the last and the next line.

    A field holds the runs of water along each line, each in whole vectors. A run includes land that is narrower than a
    vector, so that the water beside any vector lies in one run. What else is read there has a weight of 0.
    """
    order = np.lexsort((along, line))
    line, along = line[order], along[order]
    starts_run = np.append(True, (np.diff(line) > 0) | (np.diff(along) > WIDTH))
    first, run = np.flatnonzero(starts_run), starts_run.cumsum() - 1
    vectors = (along[np.append(first[1:], line.size) - 1] - along[first]) // WIDTH + 1
    place = MARGIN + WIDTH * (vectors.cumsum() - vectors)[run] + along - along[first][run]
    vector, lane = np.divmod(place - MARGIN, WIDTH)
    beside = np.zeros((2, vectors.sum()), int)
    stride = along.max() + 1
    key = line * stride + along
    for places, step in zip(beside, (-stride, stride), strict=True):
        other = np.searchsorted(key, key + step).clip(max=key.size - 1)
        is_water = key[other] == key + step
        places[vector[is_water]] = (place[other] - lane)[is_water]
    return place[np.argsort(order)], beside[0], beside[1]
