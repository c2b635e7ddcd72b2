"""docs/guides/own-model.md as a user would follow it, and functions on clusters."""

import importlib
import json
import re
import shlex
import shutil
import sys
import tomllib

import numpy as np
import pytest

import fishsweep
from fishsweep.cli import main
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.planning.batches import Machine
from fishsweep.sweep.planning.planner import plan_run
from fishsweep.sweep.steps.collect import collect
from fishsweep.sweep.steps.simulate import simulate
from tests.support import ROOT, command, cube_in, run_sweep
from tests.workflow.test_clusters import LOOPBACK, jobs_of, slurm  # noqa: F401

BLOCKS = re.findall(r"```(\w+)\n(?:# (\S+)\n)?(.*?)```", (ROOT / "docs/guides/own-model.md").read_text(), re.DOTALL)


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """A working folder with the guide's files."""
    folder = tmp_path / "mon étude"
    for _, name, text in BLOCKS:
        if name:
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_text(text)
    monkeypatch.chdir(folder)
    return folder


def test_the_guide_runs_as_written(guide):
    for language, name, text in BLOCKS:
        if language == "python" and not name:
            exec(text, {})
        for line in text.splitlines() if language == "sh" else ():
            done = command(*shlex.split(line)[1:], cwd=guide)
            assert done.returncode == 0, done.stderr
    cube = cube_in("results/harvest")
    assert cube.catch.mean("replicate").idxmax() == 0.2  # r/2
    assert (cube.catch.units, cube.biomass.shape) == ("t/yr", (9, 20, 51))
    assert cube.catch[2, 7] == fishsweep.evaluate("stock.py:logistic", harvest_rate=0.1, replicate=7).catch
    assert list(guide.glob("results/harvest/figures/*.png"))
    alive = fishsweep.evaluate("ages.py:survival").alive
    assert (alive.sel(age=5), alive.age.units) == (pytest.approx(np.exp(-1)), "yr")


@pytest.fixture
def install(guide, monkeypatch):
    """Register entry points as an installed distribution does."""
    monkeypatch.syspath_prepend(guide)

    def install(package, entries):
        (info := guide / f"{package}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        lines = "".join(f"{name} = {target}\n" for name, target in entries.items())
        (info / "entry_points.txt").write_text(f"[fishsweep.models]\n{lines}")
        importlib.invalidate_caches()

    install(
        "surplus", tomllib.loads((guide / "pyproject.toml").read_text())["project"]["entry-points"]["fishsweep.models"]
    )
    yield install
    for name in [name for name in sys.modules if name.partition(".")[0] == "surplus"]:
        del sys.modules[name]


def test_the_guides_package_is_a_model(guide, install):
    folder = run_sweep(guide / "results", "figures", model="surplus", grid={"growth_rate": [0.2, 0.4]})
    assert cube_in(folder).msy.values.tolist() == [50, 100]
    assert "The greatest yield is 100 t/yr." in json.loads((folder / ".made/summary.json").read_text())["findings"]


def test_a_bad_plugin_is_explained_and_harms_no_other_model(guide, install, capsys, monkeypatch):
    ours = "surplus.definition:MODEL"
    install("bad", {"gone": "no_such:MODEL", "halo": ours, "other": ours, "twice": ours})
    install("rival", {"twice": ours})
    assert main(["models"]) == main(["models", "surplus"]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"^surplus +What is the maximum", shown, re.MULTILINE)
    assert "'halo', from bad, cannot be used: a built-in model has that name" in shown
    for name, cause in {
        "gone": "No module named 'no_such'",
        "other": "name is 'other'",
        "twice": "bad and rival",
    }.items():
        assert cause in shown
        with pytest.raises(fishsweep.InputError, match=cause):
            fishsweep.evaluate(name)
    assert fishsweep.evaluate("surplus").msy == 100
    monkeypatch.setattr("importlib.metadata.entry_points", None)  # a built-in model must not look
    assert check_study(open_study({"sweeps": {"s": {"model": "halo"}}})).sweeps[0].model.name == "halo"


def write_study(folder, scheduler=None):
    folder.mkdir()
    (folder / "my model.py").write_text(
        "from pathlib import Path\n"
        "def f(x, data: Path):\n"
        "    from helper import FACTOR\n"
        "    return {'y': FACTOR * x + float(data.read_text())}\n"
    )
    (folder / "helper.py").write_text("FACTOR = 10")
    (folder / "data.txt").write_text("0.5")
    sweep = {"model": "my model.py:f", "grid": {"x": [1, 2, 3]}, "fixed": {"data": "data.txt"}}
    (folder / "study.yaml").write_text(json.dumps({"scheduler": scheduler, "sweeps": {"own": sweep}}))
    return folder / "study.yaml"


@pytest.mark.usefixtures("slurm")
def test_a_function_runs_on_slurm(tmp_path):
    study = write_study(tmp_path / "étude")
    done = command("run", study, "--profile", "slurm", "--until", "cube", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert {job[1:3] for job in jobs_of(tmp_path)} == {("COMPLETED", "simulate")}
    assert cube_in(tmp_path / "results/own").y.values.tolist() == [10.5, 20.5, 30.5]


@pytest.mark.slow
def test_dask_workers_need_none_of_the_users_files(trial, tmp_path, monkeypatch):
    monkeypatch.undo()  # the fixture's toy model
    scheduler = trial.folder / "scheduler.json"
    trial.start("--scheduler-file", scheduler, "--port", "0", *LOOPBACK, module="distributed.cli.dask_scheduler")
    trial.start(
        "--scheduler-file", scheduler, "--nthreads", "2", "--no-nanny", *LOOPBACK, module="distributed.cli.dask_worker"
    )
    trial.wait_for(scheduler.exists)
    study = write_study(tmp_path / "étude", str(scheduler))
    plan = plan_run(check_study(open_study(study), tmp_path / "results"), Machine(cores=1), until="cube")
    shutil.rmtree(study.parent)
    simulate(plan, 0, threads=1)
    collect(plan, 0, threads=1)
    assert cube_in(tmp_path / "results/own").y.values.tolist() == [10.5, 20.5, 30.5]
