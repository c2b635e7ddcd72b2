"""What the pipeline adds to five minutes of kernels, and what a second core gives."""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.commands import run_sweep
from benchmarks.timing import Comparison
from fishsweep.study.study import check_study, open_study

_KERNEL_SECONDS = 300
_RATES = 100
_SHARE_TIMED = 0.05  # of the rings, before and again after: they all cost the same
_POINTS_PER_CALL = 2000


def measure() -> Iterator[Comparison]:
    _bare_seconds(1)  # compile
    rings = round(_KERNEL_SECONDS / (_bare_seconds(100) / 100))
    timed = round(_SHARE_TIMED * rings)
    with tempfile.TemporaryDirectory() as temporary:
        before = _bare_seconds(timed)
        one = run_sweep(_sweep(rings), Path(temporary, "one"), cores=1)
        alone = (before + _bare_seconds(timed)) / 2
        with ProcessPoolExecutor(2) as pool:
            together = max(pool.map(_bare_seconds, [timed] * 2, [time.monotonic] * 2))
        two = run_sweep(_sweep(rings), Path(temporary, "two"), cores=2)
    work = f"{rings * _RATES:,} herring points, to a cube"
    bare = alone / timed * rings
    yield Comparison(f"{work}: CPU time", "the bare kernels in a loop", one.cpu_seconds, bare, goal=1 / 1.1, unit="s")
    yield Comparison("the same on 2 cores", "1 core", two.seconds, one.seconds, goal=1.8, unit="s")
    # Two virtual cores may share one real one, and then no program gets twice as fast.
    yield Comparison("a sample of its bare kernels, in 2 processes", "1 process", together / 2, alone, 1.8, unit="s")


def _sweep(rings: int) -> dict[str, Any]:
    grid = {"harvest_rate": {"start": 0.1, "stop": 0.3, "num": _RATES}}
    return {"model": "herring", "grid": grid, "fixed": {"behaviour": "GWOFF", "years": 10_000}, "replicates": rings}


def _bare_seconds(rings: int, clock: Callable[[], float] = time.process_time) -> float:
    """The model's own `compute`, with its results thrown away."""
    sweep = check_study(open_study({"sweeps": {"bare": _sweep(rings)}})).sweeps[0]
    compute = sweep.model.load("model").compute
    calls = np.array_split(np.arange(sweep.size), max(1, sweep.size // _POINTS_PER_CALL))
    points = [sweep.points(numbers) for numbers in calls]
    started = clock()
    for each in points:
        compute(each)
    return clock() - started
