import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr

import fishsweep
from tests.reference.scale import equilibrium
from tests.support import ROOT, SHARED_DATA, command, cube_in, run_sweep

SMALL = "sweeps:\n  coast:\n    model: scale\n    grid:\n      cost: [1e3, 3000]\n    replicates: 2\n"
KELP = SHARED_DATA / "california/kelp_profile_central.csv"


@pytest.mark.slow
def test_a_wheel_runs_its_starter_study_in_any_folder(tmp_path):
    """.ci/check-wheel goes on to the report."""
    assert command("build", "-t", "wheel", "-d", tmp_path, module="hatchling", cwd=ROOT).returncode == 0
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    folder, env = tmp_path / "my {study} $(of) 'fish'", {"PYTHONPATH": str(tmp_path / "site")}
    assert command("init", folder, cwd=tmp_path, env=env).returncode == 0
    done = command("run", "--verbose", "--until", "summary", cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    assert str(tmp_path / "site/fishsweep/_workflow") in done.stderr
    assert "were fitted to its claims" in " ".join(done.stdout.split())
    assert (folder / "results/zoning/tables/claims.csv").exists()
    installed = {
        path.relative_to(tmp_path / "site").as_posix() for path in tmp_path.glob("site/**/*") if path.is_file()
    }
    assert {name for name in installed if not name.endswith(".pyc")} == set(wheel.namelist())  # so it may be read-only
    assert {path.name for path in folder.iterdir()} == {"config", "results"}


def test_bare_snakemake_runs_the_same_dag(checkout):
    (checkout / "config").mkdir()
    (checkout / "config/config.yaml").write_text("sweeps: {default: {model: scale}}")
    (checkout / "study.yaml").write_text(SMALL)
    done = command("--cores", "2", "--configfile", "study.yaml", "--config", "seed=7", module="snakemake", cwd=checkout)
    assert done.returncode == 0, done.stderr
    assert re.search(r"coast +4 +4 +0 +0 +results/coast", done.stderr)
    assert (checkout / "results/coast/figures/response_to_cost.png").exists()
    assert not (checkout / "results/default").exists()
    point = cube_in(checkout / "results/coast").sel(cost=1000, replicate=1, drop=True)
    xr.testing.assert_equal(point, fishsweep.evaluate("scale", cost=1000, seed=7, replicate=1))

    (checkout / "study.yaml").write_text(f"seed: 7\n{SMALL}")
    plan = json.loads(command("plan", "study.yaml", "--json", cwd=checkout).stdout)
    assert (plan["coast"]["stored"], plan["coast"]["to_compute"], plan["coast"]["to_make"]) == (4, 0, [])
    dry = command("--dry-run", module="snakemake", cwd=checkout)
    assert {"simulate", "collect", "summarise", "draw"} <= set(re.findall(r"rule (\w+)", dry.stdout + dry.stderr))


@pytest.mark.parametrize("call", [("fishsweep", "run"), ("snakemake", "--cores", "1", "--configfile")])
def test_a_bad_study_exits_2_and_touches_nothing(checkout, call):
    (checkout / "study.yaml").write_text(SMALL + "    replicates: 3\n")
    done = command(*call[1:], "study.yaml", module=call[0], cwd=checkout)
    assert done.returncode == 2
    assert "study.yaml, line 7: sweeps.coast.replicates: 'replicates' is repeated from line 6." in done.stderr
    assert "Traceback" not in done.stderr
    assert not (checkout / "results").exists()


def test_run_from_python_returns_the_cubes(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    name = "côte {x} $(touch hit) [red]"
    sweeps = {name: {"model": "scale", "grid": {"phi": np.array([0, 0.5])}}, "other": {"model": "scale"}}
    tree = fishsweep.run({"seed": 3, "sweeps": sweeps}, cores=2, until="cube", only=name)
    assert list(tree.children) == [name]
    assert tree[name].profit.sel(phi=0.5) == fishsweep.evaluate("scale", phi=0.5, seed=3).profit
    shown = capfd.readouterr()
    assert f"results/{name}" in shown.out
    assert "rule collect" not in shown.out + shown.err
    assert "rule collect" in (tmp_path / "results/.fishsweep/snakemake.log").read_text()
    assert not list(tmp_path.rglob("hit"))


def test_a_point_that_raises_exits_1_and_is_tried_again(checkout):
    (checkout / "study.yaml").write_text("sweeps: {toy: {model: toy, grid: {a: [1, 13, 20]}}}")
    arguments = ("run", "study.yaml", "--until", "cube")
    failed = command(*arguments, cwd=checkout, env={"PYTHONPATH": "src", "TOY_RAISES_AT": "13"})
    assert failed.returncode == 1
    assert re.search(r"toy +3 +3 +0 +1 ", failed.stdout)
    assert "ValueError: a is unlucky" in failed.stdout
    assert "raised an error" in failed.stderr
    mended = command(*arguments, cwd=checkout, env={"PYTHONPATH": "src"})
    assert mended.returncode == 0
    assert re.search(r"toy +3 +1 +2 +0 ", mended.stdout)


def test_a_simulation_job_loads_no_plotting_library_and_planning_no_compiler():
    for module, unwanted in [
        ("fishsweep.sweep.steps.simulate, fishsweep.models.scale.model", {"matplotlib", "seaborn", "xarray"}),
        ("fishsweep.cli.commands", {"numba", "matplotlib", "xarray"}),
    ]:
        code = f"import sys, {module}; print(*sys.modules)"
        assert not unwanted & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


@pytest.mark.skipif(not KELP.exists(), reason="the California kelp profile is other people's data, and is not here")
@pytest.mark.slow
def test_the_kelp_coast_runs_through_to_figures(tmp_path):
    habitat = {"file": KELP, "column": "canopy_m2", "mean": 1}
    grid = {"strategy": ["UE", "FE"], "scale_km": [320, 160, 80, 40, 20, 10, 5, 2, 1]}
    cube = cube_in(run_sweep(tmp_path, "figures", model="scale", grid=grid, fixed={"habitat": habitat}))
    canopy = np.loadtxt(KELP, delimiter=",", skiprows=1)[:, 1]
    point = cube.sel(strategy="FE", scale_km=20)
    np.testing.assert_allclose(point.habitat_quality, canopy / canopy.mean())
    np.testing.assert_allclose(point.profit, equilibrium(canopy / canopy.mean(), point.effort)["profit"], rtol=1e-8)
    assert cube.sizes["patch"] == 302
    assert (cube.status == 0).all()
    drawn = {file.stem for file in tmp_path.glob("sweep/figures/*.png")}
    own = {"profit_by_scale", "outcomes_by_scale", "unprofitable_patches", "net_benefit"}
    assert drawn == own | {"variance_shares", "responses"}
