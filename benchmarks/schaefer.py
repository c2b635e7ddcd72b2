"""The spatial Schaefer model's uniform and global MSY, beside one SciPy solve of each for every point."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.growth import tenfold
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.points import Points
from fishsweep.models.schaefer.model import compute
from tests.reference.schaefer import Stock

_GOAL = 1000
_COPIES = 500  # a sweep's calls hold thousands of points; SciPy would take too long over as many


def measure() -> Iterator[Comparison]:
    fractions = [0.05, 0.3, 0.6, 0.9]
    yield _two_patches("two patches, the paper's grid", [2, 10], [1, 10], fractions)
    yield _two_patches("two patches, K ratio 100, m to 1e6", [100], [0.01, 1, 1e3, 1e6], fractions)
    exchange = np.array([0.1, 1, 10, 1000])
    areas, capacities = np.full(10, 0.1), np.linspace(10, 100, 10)
    stocks = [Stock(areas, capacities, m) for m in exchange]
    yield _compare("ten patches", stocks, {"areas": areas, "capacities": capacities}, {"exchange_rate": exchange})
    yield from tenfold("schaefer", "patches", 10, _exchange_rates)


def _exchange_rates(patches: int) -> dict[str, Any]:
    grid = {"exchange_rate": {"start": 0.01, "stop": 1e4, "num": 2000, "log": True}}
    return {"grid": grid, "fixed": {"capacities": np.linspace(10, 100, patches).tolist()}}


def _two_patches(work: str, *axes: Sequence[float]) -> Comparison:
    grid = np.array(list(itertools.product(*axes)))
    stocks = [Stock(np.array([a, 1 - a]), np.array([100 / k, 100]), m) for k, m, a in grid]
    columns = dict(zip(("k_ratio", "exchange_rate", "area_fraction"), grid.T, strict=True))
    return _compare(work, stocks, {}, columns | {"capacity": 100.0})


def _compare(work: str, stocks: list[Stock], settings: dict[str, Any], columns: dict[str, Any]) -> Comparison:
    count = len(stocks) * _COPIES
    columns = columns | {"growth_rate": 1.0, "max_harvest_rate": 20.0}
    columns = {name: np.resize(values, count) for name, values in columns.items()}
    points = Points(count, settings, columns, np.arange(count), None, None)

    def with_scipy() -> list[tuple[float, float]]:
        return [(stock.uniform_msy()[0], stock.global_msy()[0]) for stock in stocks]

    outputs = compute(points).values
    yields = np.column_stack([outputs["uniform_msy"], outputs["global_msy"]])
    np.testing.assert_allclose(yields[: len(stocks)], with_scipy(), rtol=1e-6)
    ours, theirs = side_by_side(lambda: compute(points), with_scipy)
    per_point = ours / count, theirs / len(stocks)
    return Comparison(f"schaefer: one point, {work}", "SciPy (brentq, bounded Brent, L-BFGS-B)", *per_point, _GOAL)
