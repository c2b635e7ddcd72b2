"""Whether the cut-down font (plots/fonts.py) pays: the default study's first run, with it and without."""

import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.commands import measured
from benchmarks.timing import Comparison

_ROOT = Path(__file__).parents[1]


def measure() -> Iterator[Comparison]:
    # At the same time, on a core each, since a machine's speed can drift by more than the difference.
    with ProcessPoolExecutor(2) as pool:
        ours, theirs = pool.map(_cpu_seconds, (False, True))
    yield Comparison("the default study's first run, CPU time", "with the whole font", ours, theirs, 1.03, unit="s")


def _cpu_seconds(whole_font: bool) -> float:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in ("src", "workflow"):
            shutil.copytree(_ROOT / name, folder / name)
        shutil.copy(_ROOT / "Snakefile", folder)
        if whole_font:
            (folder / "src/fishsweep/plots/fonts.py").write_text("def font_families(): return ['DejaVu Sans']")
        run = ["-m", "fishsweep", "run", _ROOT / "config/config.yaml"]
        env = {"PYTHONPATH": "src", "NUMBA_CACHE_DIR": "kernels"}
        return measured(run, folder, cores=1, env=env, first_core=int(whole_font)).cpu_seconds
