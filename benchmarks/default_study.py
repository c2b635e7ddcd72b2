"""What a newcomer waits for: the default study's first run, a rerun with nothing to do, and --help."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import least, measured
from benchmarks.timing import Comparison

_STUDY = Path(__file__).parents[1] / "config/config.yaml"
_ROUNDS = 5


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        run, cold = ["-m", "fishsweep", "run", _STUDY], {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first = measured(run, folder, env=cold).seconds
        yield Comparison("the default study's first run, compiling included", "3 minutes", first, 180, 1, unit="s")

        (folder / "Snakefile").write_text('rule one:\n    output: touch("done")\n')
        measured(snakemake := ["-m", "snakemake", "--cores", 2], folder)
        ours, theirs = _in_turns(run, snakemake, folder)
        yield Comparison("its rerun, with nothing to do", "that of a one-rule Snakefile", ours, theirs, 0.5, unit="s")

        ours, theirs = _in_turns(["-m", "fishsweep", "--help"], ["-c", "import xarray"], folder)
        yield Comparison("`fishsweep --help`", "`import xarray`", ours, theirs, goal=1)


def _in_turns(ours: list[object], theirs: list[object], folder: Path) -> list[float]:
    rounds = [(measured(ours, folder), measured(theirs, folder)) for _ in range(_ROUNDS)]
    return [least(each).seconds for each in zip(*rounds, strict=True)]
