"""The search of one coast at all scales, beside the paper's greedy search on the same compiled solver."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.greedy import greedy_profits
from benchmarks.growth import points_of, tenfold
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.scale.model import compute
from fishsweep.models.scale.solver.equilibrium import stock_records

_COASTS, _SEED = 10, 1
_SCALES = [128, 64, 32, 16, 8, 4, 2, 1]
_GRID = {"strategy": ["UE", "FE"], "scale_km": _SCALES}
_EFFORTS = np.arange(51) / 10
_GOAL = 200
_LONGER_COAST = 25  # it also has more scales to search, and more near misses to try


def measure() -> Iterator[Comparison]:
    for species in ("cabezon", "red_abalone"):
        for phi in (0, 0.9):
            yield _compare(species, phi)
    for species in ("cabezon", "red_abalone"):
        yield from tenfold("scale", f"patches, {species}", 128, partial(_sweep, species=species), _LONGER_COAST)
    yield from tenfold("scale", "replicates", 20, lambda count: {"grid": _GRID, "replicates": count})


def _sweep(patches: int, species: str) -> dict:
    return {"grid": _GRID, "fixed": {"species": species, "patches": patches}, "replicates": _COASTS}


def _compare(species: str, phi: float) -> Comparison:
    points = points_of("scale", grid=_GRID, fixed={"species": species, "phi": phi}, replicates=_COASTS)
    starts, solved = points.group_starts, compute(points).values
    stocks = stock_records(points)

    def greedy() -> np.ndarray:
        return greedy_profits(
            stocks, solved["habitat_quality"][starts], _EFFORTS, np.array(_SCALES), np.random.default_rng(_SEED)
        )

    profit, greedy_profit = solved["profit"].reshape(_COASTS, 2, -1)[..., ::-1], greedy()  # an axis ascends
    np.testing.assert_allclose(profit[..., 0], greedy_profit[..., 0], rtol=1e-8)  # with one unit, both are exact
    gain = profit.sum() / greedy_profit.sum() - 1
    assert gain > -1e-9, f"the greedy search earns {-gain:.1e} more"
    ours, theirs = side_by_side(lambda: compute(points), greedy)
    work = f"scale: all scales of one coast, {species}, phi {phi} (total profit {round(100 * gain, 4) + 0.0:+.4f}%)"
    return Comparison(work, "the paper's greedy search, on our solver", ours / _COASTS, theirs / _COASTS, _GOAL)
