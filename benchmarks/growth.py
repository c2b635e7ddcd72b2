"""How a model's time and memory grow with the size of the job."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.points import Points
from fishsweep.models.registry import find_model
from fishsweep.study.study import check_study, open_study

LINEAR = 15  # ten times, and room for noise and for outgrowing the CPU's caches


def points_of(model: str, **section: Any) -> Points:
    """All the points of a sweep that takes one call."""
    (sweep,) = check_study(open_study({"seed": 1, "sweeps": {"bench": {"model": model, **section}}})).sweeps
    return sweep.points(np.arange(sweep.size))


def tenfold(
    model: str, things: str, usual: int, section: Callable[[int], dict[str, Any]], limit: float = LINEAR
) -> Iterator[Comparison]:
    """Time and peak memory with ten times the `usual` number of `things`. `section` gives the sweep for a number."""
    compute = find_model(model).load("model").compute
    small, large = (partial(compute, points_of(model, **section(size))) for size in (usual, 10 * usual))
    work, base = f"{model}: {10 * usual:,} {things}", f"times that of {usual:,}"
    slow, fast = side_by_side(large, small)
    yield Comparison(work, f"{limit:g} {base}", slow, limit * fast, 1)
    yield Comparison(f"{work}, peak memory", f"{LINEAR} {base}", _peak(large), LINEAR * _peak(small), 1, "MiB")


def _peak(work: Callable[[], object]) -> int:
    """The most bytes that `work` holds at once. Arrays that kernels make are traced too."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
