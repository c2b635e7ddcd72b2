"""Ways for tests to run a study."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import xarray as xr

from fishsweep.study.document import read_document
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.planning.batches import Machine
from fishsweep.sweep.planning.planner import plan_run
from fishsweep.sweep.steps.collect import collect
from fishsweep.sweep.steps.draw import draw
from fishsweep.sweep.steps.simulate import simulate
from fishsweep.sweep.steps.summarise import summarise

ROOT = Path(__file__).parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"
_JOBS = {"cube": collect, "summary": summarise, "figures": draw}


def command(*arguments, cwd, module="fishsweep", env=None):
    """Run `fishsweep` (or `snakemake`) as a user would."""
    return subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        check=False,
    )


def copy_project(folder, *also):
    """A copy that a test may edit, and run with PYTHONPATH=src."""
    for name in ("src", "workflow", *also):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)


def plan_of(study, output, until="figures", only=()):
    return plan_run(check_study(open_study(study), output, only), Machine(cores=1), until=until)


def run_jobs(study, output, until="figures"):
    """Run a study's jobs in this process, which spares the start of Snakemake and turns warnings into errors."""
    plan = plan_of(study, output, until)
    run_plan(plan)
    return plan


def run_plan(plan):
    """All but the report."""
    for batch in range(len(plan.batches)):
        simulate(plan, batch, threads=1)
    for position, sweep in enumerate(plan.sweeps):
        for step in sweep.steps:
            _JOBS[step](plan, position, threads=1)


def run_sweep(output, until="cube", seed=0, **sweep):
    """Run one sweep, and return its folder."""
    run_jobs({"seed": seed, "sweeps": {"sweep": sweep}}, output, until)
    return Path(output, "sweep")


def cube_in(folder):
    return xr.open_zarr(Path(folder, "cube.zarr")).load()


def summary_in(folder):
    return xr.open_zarr(Path(folder, "summary.zarr")).load()


def default_study(model):
    """The default study, with the sweeps of one model."""
    study = read_document(ROOT / "config/config.yaml").content
    return study | {"sweeps": {name: sweep for name, sweep in study["sweeps"].items() if sweep["model"] == model}}
