"""EDOM's gravity equilibrium beside the dense reference, and how its time and memory grow with the map."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.timing import Comparison, side_by_side
from fishsweep.study.study import one_point
from fishsweep.sweep.pieces import compute_piece
from tests.reference import edom as reference

_CATCHABILITY = np.outer([0.254, 0.193, 0.113, 0.145], [0.6, 1])
_GIB = 2**30
_PEAK_MEMORY = """
import resource
from benchmarks.edom import coast, solver
solver(coast(158, 158))()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def coast(rows: int, columns: int) -> dict[str, Any]:
    """Four stocks and two fleets on 1 km cells of patchy habitat, with a fifth of the coast closed."""
    habitat = np.random.default_rng(0).beta(0.6, 1.5, (rows, columns))
    fleets = {
        name: {"cost": 1, "catchability": dict(zip(reference.STOCKS, catchability, strict=True))}
        for name, catchability in zip(("sport", "commercial"), _CATCHABILITY.T, strict=True)
    }
    closed = np.broadcast_to(np.arange(columns) % 50 < 10, habitat.shape)
    return {"habitat": habitat, "fleets": fleets, "proposals": {"reserves": closed}}


def solver(parameters: dict[str, Any]) -> Any:
    """Each call starts from new settings, so it pays for the set-up: bells, unfished stocks and today's fishery."""
    sweep = one_point("edom", parameters, seed=0, replicate=0)
    points = sweep.points(np.arange(1))
    return lambda: compute_piece(sweep.model, replace(points, settings=dict(points.settings)))


def _dense(parameters: dict[str, Any]) -> np.ndarray:
    centres, area, habitat = reference.cells_of(parameters["habitat"], 1)
    stocks = [reference.Stock(traits, centres, area, habitat, tolerance=1e-11) for traits in reference.STOCKS.values()]
    is_open, totals = ~parameters["proposals"]["reserves"].ravel(), np.full(2, area.sum() / 2)
    fish, _ = reference.under_gravity(stocks, np.ones(4), _CATCHABILITY, totals, is_open, tolerance=1e-9)
    return np.array([biomass.sum() for _, biomass in fish])


def measure() -> Iterator[Comparison]:
    paper = coast(1, 243)
    ours = solver(paper)
    np.testing.assert_allclose(np.sort(ours().arrays["biomass"][0]), np.sort(_dense(paper)), rtol=1e-6)
    times = side_by_side(ours, lambda: _dense(paper))
    yield Comparison("edom: a 243-cell gravity equilibrium, with set-up", "the dense reference", *times, goal=50)
    for shape, small, large in (("a square", (50, 50), (158, 158)), ("a coast 10 km wide", (10, 250), (10, 2500))):
        larger, smaller = side_by_side(solver(coast(*large)), solver(coast(*small)))
        yield Comparison(f"edom: 25,000 cells, {shape}", "15 times that of 2,500 cells", larger, 15 * smaller, goal=1)
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY]))
    yield Comparison("edom: peak memory of a process, 25,000 cells", "1 GiB", peak, _GIB, goal=1, unit="MiB")
