"""Whether the cut-down font (plots/fonts.py) pays: the whole default study, with it and without."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import measured
from benchmarks.timing import Comparison

_ROOT = Path(__file__).parents[1]


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in ("src", "workflow"):
            shutil.copytree(_ROOT / name, folder / name)
        shutil.copy(_ROOT / "Snakefile", folder)

        def cpu_seconds(*options: str) -> float:
            shutil.rmtree(folder / "results", ignore_errors=True)
            run = ["-m", "fishsweep", "run", _ROOT / "config/config.yaml", *options]
            return measured(run, folder, env={"PYTHONPATH": "src"}).cpu_seconds

        cpu_seconds("--until", "cube")  # compiles the kernels
        ours = cpu_seconds()
        (folder / "src/fishsweep/plots/fonts.py").write_text("def font_families(): return ['DejaVu Sans']")
        yield Comparison("the default study, CPU time", "with the whole font", ours, cpu_seconds(), 1.05, unit="s")
