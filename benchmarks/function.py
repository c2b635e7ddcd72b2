"""What fishsweep adds to each call of a user's function, beside a bare loop that keeps the same results."""

import itertools
import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Comparison, side_by_side
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.steps.compute import SweepComputer

_ALLOWANCE = 5e-6  # seconds a point
_SOURCE = """
import math
import numpy as np

def numbers(x, y, a=7, b=0.1):
    return {"value": math.sin(x) + a * math.sin(y) ** 2 + b * math.sin(x), "sum": x + y}

def random(x, y, rng):
    return {"value": x + y * rng.random()}

def array(x, y):
    return {"value": x + y, "series": np.full(10, x)}
"""


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "model.py")).write_text(_SOURCE)
        for name in ("numbers", "random", "array"):
            yield _compare(file, name)


def _compare(file: Path, name: str) -> Comparison:
    axis = np.linspace(0, 1, 150).tolist()
    sweep = {"model": f"{file}:{name}", "grid": {"x": axis, "y": axis}}
    computer = SweepComputer(check_study(open_study({"sweeps": {name: sweep}})).sweeps[0])
    function, numbers = runpy.run_path(str(file))[name], np.arange(len(axis) ** 2)
    rng = np.random.default_rng(0)

    def bare() -> list[object]:
        if name == "random":
            return [function(x=x, y=y, rng=rng) for x, y in itertools.product(axis, axis)]
        return [function(x=x, y=y) for x, y in itertools.product(axis, axis)]

    assert not computer.compute(numbers).raised
    ours, theirs = (seconds / numbers.size for seconds in side_by_side(lambda: computer.compute(numbers), bare))
    work = f"function: one point with its key, {name} ({(ours - theirs) * 1e6:.1f} µs more)"
    return Comparison(work, "a bare loop", ours, theirs, goal=theirs / (theirs + _ALLOWANCE))
