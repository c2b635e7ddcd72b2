"""A coast's whole ladder, beside the paper's greedy search on the same compiled solver."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.greedy import greedy_ladders
from benchmarks.growth import points_of, tenfold
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.scale.fishery import stock_records
from fishsweep.models.scale.model import compute

_COASTS, _SEED = 10, 1
_SCALES = [128, 64, 32, 16, 8, 4, 2, 1]
_LADDER = {"strategy": ["UE", "FE"], "scale_km": _SCALES}
_EFFORTS = np.arange(51) / 10
_GOAL = 200
_LONGER_COAST = 25  # it also has more rungs, and more near misses to try


def measure() -> Iterator[Comparison]:
    for species in ("cabezon", "red_abalone"):
        for phi in (0, 0.9):
            yield _compare(species, phi)
    for species in ("cabezon", "red_abalone"):
        yield from tenfold("scale", f"patches, {species}", 128, partial(_ladders, species=species), _LONGER_COAST)
    yield from tenfold("scale", "replicates", 20, lambda count: {"grid": _LADDER, "replicates": count})


def _ladders(patches: int, species: str) -> dict:
    return {"grid": _LADDER, "fixed": {"species": species, "patches": patches}, "replicates": _COASTS}


def _compare(species: str, phi: float) -> Comparison:
    points = points_of("scale", grid=_LADDER, fixed={"species": species, "phi": phi}, replicates=_COASTS)
    starts, solved = points.group_starts, compute(points).values
    stocks = stock_records(
        {**points.settings, **{name: each[starts] for name, each in points.columns.items()}}, _COASTS
    )

    def greedy() -> np.ndarray:
        return greedy_ladders(
            stocks, solved["habitat_quality"][starts], _EFFORTS, np.array(_SCALES), np.random.default_rng(_SEED)
        )

    profit, greedy_profit = solved["profit"].reshape(_COASTS, 2, -1)[..., ::-1], greedy()  # an axis ascends
    np.testing.assert_allclose(profit[..., 0], greedy_profit[..., 0], rtol=1e-8)  # with one unit, both are exact
    gain = profit.sum() / greedy_profit.sum() - 1
    assert gain > -1e-9, f"the greedy search earns {-gain:.1e} more"
    ours, theirs = side_by_side(lambda: compute(points), greedy)
    work = f"scale: a whole ladder, {species}, phi {phi} (total profit {round(100 * gain, 4) + 0.0:+.4f}%)"
    return Comparison(work, "the paper's greedy search, on our solver", ours / _COASTS, theirs / _COASTS, _GOAL)
