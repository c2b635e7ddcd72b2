"""Ten million halo points through the whole command, beside one million."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from benchmarks.commands import Usage, run_sweep
from benchmarks.timing import Comparison


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as temporary:
        _run(Path(temporary, "compile"), fines=2, fees=2)
        small = _run(Path(temporary, "small"), fines=100, fees=100)
        large = _run(folder := Path(temporary, "large"), fines=1000, fees=100)
        files = sum(path.is_file() for path in folder.rglob("*"))
        read = _chunks_read(folder / "results/sweep/cube.zarr")
    work = "pipeline: 1e7 halo points"
    yield Comparison(f"{work}, to the report", "11 times that of 1e6", large.seconds, 11 * small.seconds, 1, unit="s")
    yield Comparison(f"{work}, memory", "1 GiB", large.memory, 2**30, goal=1, unit="MiB")
    yield Comparison(f"{work}, files in all", "1,000", files, 1000, goal=1, unit="files")
    yield Comparison(f"{work}, chunks read for one curve", "a few", read, 3, goal=1, unit="files")


def _run(folder: Path, fines: int, fees: int) -> Usage:
    grid = {
        "fine": {"start": 1e5, "stop": 2e6, "num": fines},
        "access_fee": {"start": 0, "stop": 20000, "num": fees},
        "lease_fraction": {"start": 0.01, "stop": 1, "num": 100},
    }
    return run_sweep({"model": "halo", "grid": grid, "fixed": {"variant": "published"}}, folder, "report")


def _chunks_read(path: Path) -> int:
    cube, opened = xr.open_zarr(path), []
    sys.addaudithook(lambda event, details: opened.append(details[0]) if event == "open" else None)
    cube.biomass.sel(fine=1e6, access_fee=1500, method="nearest").load()
    return sum(str(file).startswith(str(path)) for file in opened)
