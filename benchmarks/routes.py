"""Routes by sea beside straight ones on California's central coast, and how their time and memory grow with the map.

The layers are those of docs/guides/california.md: in config/california/, or where the tests find them.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.edom import solver
from benchmarks.growth import points_of
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.edom.model import compute
from fishsweep.models.edom.solver.populations import EdomPopulations
from tests.support import ROOT, SHARED_DATA

_FOLDERS = (ROOT / "config" / "california", SHARED_DATA / "california")
_SEA = "MAN_CA_StateWater.shp"
_TENFOLD_KM, _LARGEST_KM = 0.298, 0.174  # ten times the cells of 1 km, and 100,000 cells
# About what calibration gives. The larger maps take it as given, since calibrating them takes minutes.
_CATCHABILITY = {"lingcod": 0.14, "cabezon": 0.07, "black_rockfish": 0.065, "canary_rockfish": 0.07}
_FLEETS = {"fleets": {name: {"catchability": _CATCHABILITY} for name in ("sport", "commercial")}}
_PEAK_MEMORY = """
import json, sys
from pathlib import Path
import fishsweep
point = fishsweep.evaluate("edom", **json.load(sys.stdin))
assert point.total_biomass > 0 and point.sea_map.count() >= 100_000
print(int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024)
"""


def california(cell_km: float, routes: str) -> dict[str, Any]:
    """The four built-in stocks on kelp, with the adopted MPAs as the proposal."""
    folder = next(folder for folder in _FOLDERS if (folder / _SEA).exists())
    return {
        "cell_km": cell_km,
        "routes": routes,
        "region": {"file": str(folder / _SEA), "bounds": [-122.6, 34.45, -120.4, 37.19]},
        "habitat": {"file": str(folder / "kelp_canopy_2009_2021.csv"), "column": "canopy_mean_m2", "size_deg": 0.01},
        "proposals": {"mpas": {"file": str(folder / "ds582.shp")}},
    }


def measure() -> Iterator[Comparison]:
    if not any((folder / _SEA).exists() for folder in _FOLDERS):
        print(f"routes: skipped, since {_FOLDERS[0]} lacks California's layers.", file=sys.stderr)
        return
    work, limit = "routes: a gravity equilibrium by sea, California at 1 km", "5 times that by straight routes"
    by_sea, straight = california(1, "sea"), california(1, "straight")
    # A block's calibration is kept between calls, so these time one more proposal.
    one_more = (partial(compute, points_of("edom", fixed=each)) for each in (by_sea, straight))
    for name, (ours, theirs) in {
        work: one_more,
        f"{work}, with set-up and today's fishery": (solver(by_sea | _FLEETS), solver(straight | _FLEETS)),
        f"{work}, with set-up and calibration": (solver(by_sea), solver(straight)),
    }.items():
        times = side_by_side(ours, theirs)
        yield Comparison(name, limit, times[0], 5 * times[1], goal=1)
    yield Comparison(
        "routes: set-up by sea at 1 km: kernels and unfished stocks",
        "its calibration and first proposal",
        (set_up := min(_seconds(_set_up(by_sea)) for _ in range(3))),
        times[0] - set_up,
        goal=1,
    )
    yield from _tenfold()
    yield _memory()


def _memory() -> Comparison:
    parameters = json.dumps(california(_LARGEST_KM, "sea") | _FLEETS).encode()
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY], input=parameters))
    work = "routes: over 100,000 cells by sea, peak memory from reading the layers to the maps"
    return Comparison(work, "1 GiB", peak, 2**30, goal=1, unit="MiB")


def _tenfold() -> Iterator[Comparison]:
    small, large = (points_of("edom", fixed=california(km, "sea") | _FLEETS) for km in (1, _TENFOLD_KM))
    few, many = (each.settings["scenario"].seascape.area.size for each in (small, large))
    assert many >= 10 * few
    work, limit = f"routes: a gravity equilibrium by sea on {many:,} cells", f"35 times that of {few:,}"
    first_small, first_large = (_seconds(partial(compute, each)) for each in (small, large))
    yield Comparison(f"{work}, with set-up and today's fishery", limit, first_large, 35 * first_small, goal=1)
    rounds = [[_seconds(partial(compute, each)) for each in (large, small)] for _ in range(3)]
    slow, fast = map(min, zip(*rounds, strict=True))
    yield Comparison(work, limit, slow, 35 * fast, goal=1)


def _set_up(parameters: dict[str, Any]) -> Callable[[], object]:
    scenario = points_of("edom", fixed=parameters).settings["scenario"]
    return partial(EdomPopulations, scenario.seascape, scenario.biology)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
