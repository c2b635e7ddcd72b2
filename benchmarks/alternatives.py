"""A user's function through the whole command, beside xyzpy and beside plain Snakemake."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.commands import Usage, least, measured, run_sweep
from benchmarks.timing import Comparison

_ROUNDS = 2
_MODEL = """
import math

def ishigami(a, b, c):
    return {"y": math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)}
"""
# xyzpy takes a bare number; a dict would make it build a Dataset for each point.
_XYZPY = """
import math
import numpy as np
import xyzpy

def ishigami(a, b, c):
    return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)

harvester = xyzpy.Harvester(xyzpy.Runner(ishigami, var_names=["y"]), "theirs.zarr", engine="zarr")
grid = {{name: (np.arange(size) / 100).tolist() for name, size in zip("abc", {shape})}}
harvester.harvest_combos(grid, verbosity=0)
"""
_SNAKEFILE = """
rule cube:
    input: expand("points/{a}_{b}.json", a=range(10), b=range(20))
    output: directory("theirs.zarr")
    script: "cube.py"

rule point:
    output: "points/{a}_{b}.json"
    script: "point.py"
"""
_POINT = """
import json
from model import ishigami

with open(snakemake.output[0], "w") as file:
    json.dump(ishigami(int(snakemake.wildcards.a) / 100, int(snakemake.wildcards.b) / 100, 0), file)
"""
_CUBE = """
import json
import numpy as np
import xarray as xr

y = np.reshape([json.load(open(name))["y"] for name in snakemake.input], (10, 20, 1))
xr.Dataset({"y": (["a", "b", "c"], y)}).to_zarr(snakemake.output[0])
"""


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as temporary:
        yield from _beside_xyzpy(Path(temporary, "large"))
        yield _beside_snakemake(Path(temporary, "small"))


def _beside_xyzpy(folder: Path) -> Iterator[Comparison]:
    rounds = []
    for _ in range(_ROUNDS):
        _start(folder, {"theirs.py": _XYZPY.format(shape=(100, 200, 200))})
        first, theirs = _ours(folder, 100, 200, 200), measured(["theirs.py"], folder)
        _check_agreement(folder)
        rounds.append((first, theirs, _ours(folder, 101, 200, 200)))
    first, theirs, grown = map(least, zip(*rounds, strict=True))
    work = "a function, 4e6 points, to a cube"
    yield Comparison(work, "xyzpy's Harvester", first.seconds, theirs.seconds, goal=1, unit="s")
    yield Comparison(f"{work}: memory", "xyzpy's Harvester", first.memory, theirs.memory, goal=2, unit="MiB")
    yield Comparison("adding 1% more points to it", "its first run", grown.seconds, first.seconds, goal=2.5, unit="s")


def _beside_snakemake(folder: Path) -> Comparison:
    rounds = []
    for _ in range(_ROUNDS):
        _start(folder, {"Snakefile": _SNAKEFILE, "point.py": _POINT, "cube.py": _CUBE})
        rounds.append((_ours(folder, 10, 20, 1), measured(["-m", "snakemake", "--cores", 2], folder)))
        _check_agreement(folder)
    ours, theirs = (least(each).seconds for each in zip(*rounds, strict=True))
    return Comparison("200 cheap points, to a cube", "plain Snakemake, a script for each", ours, theirs, 5, unit="s")


def _start(folder: Path, files: dict[str, str]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, text in (files | {"model.py": _MODEL}).items():
        (folder / name).write_text(text)


def _ours(folder: Path, *shape: int) -> Usage:
    grid = {name: (np.arange(size) / 100).tolist() for name, size in zip("abc", shape, strict=True)}
    return run_sweep({"model": "model.py:ishigami", "grid": grid}, folder)


def _check_agreement(folder: Path) -> None:
    ours, theirs = (xr.open_zarr(folder / name).y for name in ("results/sweep/cube.zarr", "theirs.zarr"))
    np.testing.assert_array_equal(ours, theirs)
