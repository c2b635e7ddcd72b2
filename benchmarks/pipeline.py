"""Ten million halo points through the whole command, beside one million."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from benchmarks.timing import Comparison


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as temporary:
        _run(Path(temporary, "compile"), fines=2, fees=2)
        small_seconds, _ = _run(Path(temporary, "small"), fines=100, fees=100)
        seconds, peak = _run(large := Path(temporary, "large"), fines=1000, fees=100)
        files = sum(path.is_file() for path in large.rglob("*"))
        read = _chunks_read(large / "halo/cube.zarr")
    work = "pipeline: 1e7 halo points"
    yield Comparison(f"{work}, to figures", "11 times that of 1e6", seconds, 11 * small_seconds, goal=1, unit="s")
    yield Comparison(f"{work}, peak memory of any process", "1 GiB", peak, 2**30, goal=1, unit="MiB")
    yield Comparison(f"{work}, files in all", "1,000", files, 1000, goal=1, unit="files")
    yield Comparison(f"{work}, chunks read for one curve", "a few", read, 3, goal=1, unit="files")


def _run(output: Path, fines: int, fees: int) -> tuple[float, int]:
    """Seconds on the clock, and the largest resident memory of the command or any of its descendants."""
    grid = {
        "fine": {"start": 1e5, "stop": 2e6, "num": fines},
        "access_fee": {"start": 0, "stop": 20000, "num": fees},
        "lease_fraction": {"start": 0.01, "stop": 1, "num": 100},
    }
    study = output.with_suffix(".yaml")
    study.write_text(
        json.dumps({"sweeps": {"halo": {"model": "halo", "grid": grid, "fixed": {"variant": "published"}}}})
    )
    command = [sys.executable, "-m", "fishsweep", "run", str(study), "--output", str(output)]
    started = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.monotonic() - started, usage.ru_maxrss * 1024


def _chunks_read(path: Path) -> int:
    cube, opened = xr.open_zarr(path), []
    sys.addaudithook(lambda event, details: opened.append(details[0]) if event == "open" else None)
    cube.biomass.sel(fine=1e6, access_fee=1500, method="nearest").load()
    return sum(str(file).startswith(str(path)) for file in opened)
