"""EDOM beside the dense reference and the paper's eq. 8, and how its time and memory grow with the map.

The slow references run once. Ours always starts from a new scenario, so it pays for the set-up: dispersal
kernels, unfished stocks and today's fishery.
"""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.growth import points_of
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.edom.model import compute
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.models.points import Results
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.management import Management
from fishsweep.spatial.optimised_effort import optimise_effort
from tests.reference import edom as reference

_CATCHABILITY = np.outer([0.254, 0.193, 0.113, 0.145], [0.6, 1])
_PRICES = np.ones(4)
_GOAL = 100
_YEARS = {"years": 100, "start": "unfished"}
_COST = 11.0  # of the one fleet that is optimised: about half of its revenue today, as in the paper
_NEAR = 0.99  # of the optimum. Eq. 8 linearises catch, and levels off short of it.
_EQUATION_8_WEIGHT = 0.1
_ROUGH_GAIN = 1e-2  # stops our search early, though past _NEAR
_PEAK_MEMORY = """
from pathlib import Path
from benchmarks.edom import _YEARS, coast, solver
solver(coast(50, 50) | _YEARS)()
print(int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024)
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


def solver(parameters: dict[str, Any], **grid: Any) -> Callable[[], Results]:
    points = points_of("edom", fixed=parameters, grid=grid)
    return lambda: compute(replace(points, settings={"scenario": replace(points.settings["scenario"])}))


def measure() -> Iterator[Comparison]:
    yield _gravity()
    yield from _optimised()
    yield from _transient()
    for shape, small, large in (("a square", (50, 50), (158, 158)), ("a coast 10 km wide", (10, 250), (10, 2500))):
        smaller, larger = solver(coast(*small)), solver(coast(*large))
        times = side_by_side(larger, smaller)
        work = f"edom: a gravity equilibrium on 25,000 cells, {shape}"
        yield Comparison(work, "12 times that of 2,500 cells", times[0], 12 * times[1], goal=1)
        sizes = _allocated(larger), 12 * _allocated(smaller)
        yield Comparison(f"{work}: peak of arrays", "12 times that of 2,500 cells", *sizes, goal=1, unit="MiB")


def _gravity() -> Comparison:
    parameters = coast(1, 243)

    def dense() -> list[float]:
        stocks = _dense_stocks(parameters, 1e-11)
        fish, _ = reference.under_gravity(stocks, _PRICES, _CATCHABILITY, *_totals_and_open(parameters), 1e-9)
        return [biomass.sum() for _, biomass in fish]

    ours = solver(parameters)
    np.testing.assert_allclose(_by_stock(ours(), "biomass"), dense(), rtol=1e-6)
    work = "edom: a 243-cell gravity equilibrium, with set-up"
    return Comparison(work, "the dense reference", *side_by_side(ours, dense), _GOAL)


def _optimised() -> Iterator[Comparison]:
    """One fleet, since eq. 8 has each fleet ignore what it costs the others."""
    catchability, cell = _CATCHABILITY[:, 1:], np.arange(243)[None]
    closures = {f"plan_{k}": (cell + 7 * k) % (40 + 2 * k) < 3 * k for k in range(11)}  # from none to half the coast
    fleet = {"cost": _COST, "catchability": dict(zip(reference.STOCKS, catchability[:, 0], strict=True))}
    parameters = coast(1, 243) | {"fleets": {"boats": fleet}, "proposals": closures, "effort_model": "optimised"}
    grid = {"proposal": list(closures)}
    scenario = points_of("edom", fixed=parameters, grid=grid).settings["scenario"]
    to_the_top = solver(parameters, **grid)
    best = to_the_top().values["total_value"]

    def roughly() -> list[float]:
        today, values = calibrate(scenario, EdomPopulations), []
        model, fleets, is_free, no_limits = today.model, today.fleets, np.array([True]), np.full(4, np.inf)
        for closed in closures.values():
            management = Management(1.0 - closed)
            found = optimise_effort(today, management, is_free, today.fixed_effort, no_limits, _ROUGH_GAIN)
            catch = model.catch(fleets, model.living(found.state), found.effort, found.effort)
            values.append((model.prices @ catch - fleets.total_cost(found.effort)).sum())
        return values

    start, stocks = time.process_time(), _dense_stocks(parameters, 1e-7)
    unfished, cost, reached = [stock.unfished for stock in stocks], np.full(cell.shape, _COST), []
    for closed, top in zip(closures.values(), best, strict=True):
        effort = reference.gravity(stocks, _PRICES, catchability, np.array([0.35 * (~closed).sum()]), ~closed, unfished)
        steps = reference.equation_8(stocks, _PRICES, catchability, cost, ~closed, effort, _EQUATION_8_WEIGHT)
        reached.append(next(value for _, (_, value) in zip(range(200), steps, strict=False) if value >= _NEAR * top))
    theirs = time.process_time() - start
    assert np.all((np.array(reached) <= roughly()) & (roughly() <= best * (1 + 1e-9)))
    rough, full = side_by_side(roughly, to_the_top)
    work, paper = "edom: effort optimised for 11 proposals", f"the paper's eq. 8, to {_NEAR:.0%} of the optimum"
    yield Comparison(f"{work}, to at least the same value", paper, rough, theirs, _GOAL)
    yield Comparison(f"{work}, to the optimum", paper, full, theirs, goal=1)


def _transient() -> Iterator[Comparison]:
    """Ours also solves the equilibria of today and of the proposal, and the years of carrying on as today."""
    parameters = coast(50, 50) | _YEARS
    ours, start = solver(parameters), time.process_time()
    stocks = _dense_stocks(parameters, 1e-8)
    dense = reference.course_under_gravity(stocks, _PRICES, _CATCHABILITY, *_totals_and_open(parameters), 100)
    theirs = time.process_time() - start
    for name, expected in zip(("biomass_by_year", "catch_by_year"), dense, strict=True):
        np.testing.assert_allclose(_by_stock(ours(), name), expected, rtol=1e-5)
    work = "edom: 50 x 50 cells, 4 species, 2 fleets, set-up and 100 years"
    yield Comparison(work, "the dense reference", min(side_by_side(ours, ours)), theirs, _GOAL)
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY]))
    yield Comparison(f"{work}: peak memory of the process", "500 MiB", peak, 500 * 2**20, goal=1, unit="MiB")


def _dense_stocks(parameters: dict[str, Any], tolerance: float) -> list[reference.Stock]:
    cells = reference.cells_of(parameters["habitat"], 1)
    return [reference.Stock(traits, *cells, tolerance=tolerance) for traits in reference.STOCKS.values()]


def _totals_and_open(parameters: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    return np.full(2, parameters["habitat"].size / 2), ~parameters["proposals"]["reserves"].ravel()


def _by_stock(results: Results, name: str) -> np.ndarray:
    """In the reference's order."""
    return results.values[name][0][[results.coords["species"].index(stock) for stock in reference.STOCKS]]


def _allocated(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
