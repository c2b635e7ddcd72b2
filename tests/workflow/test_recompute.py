"""--recompute, on a function that reads a file of which fishsweep knows nothing."""

import json

import pytest

import fishsweep
from fishsweep.cli import main
from tests.support import command, cube_in, run_jobs

FUNCTION = "from pathlib import Path\ndef f(x): return {{'y': x * float(Path({file!r}).read_text())}}"
GRIDS = {"first": [1, 2], "second": [2, 3]}


@pytest.fixture(autouse=True)
def _results_of_a_price_that_has_since_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (price := tmp_path / "price.txt").write_text("10")
    (tmp_path / "m.py").write_text(FUNCTION.format(file=str(price)))
    sweeps = {name: {"model": "m.py:f", "grid": {"x": values}} for name, values in GRIDS.items()}
    (tmp_path / "study.yaml").write_text(json.dumps({"sweeps": sweeps}))
    run_jobs("study.yaml", "results", "cube")
    price.write_text("100")


def values():
    return [cube_in(f"results/{name}").y.values.tolist() for name in GRIDS]


def store(folder):
    return sorted(folder.glob("results/.fishsweep/store/*/*/*"))


def test_new_points_replace_the_old_for_good_also_in_a_sweep_that_shares_them(tmp_path):
    assert (
        command("run", "study.yaml", "--until", "cube", "--recompute", "--only", "first", cwd=tmp_path).returncode == 0
    )
    assert values() == [[100, 200], [20, 30]]
    assert cube_in("results/first").points_computed == 2
    plan = run_jobs("study.yaml", "results", "cube")
    assert not plan.batches
    assert values() == [[100, 200], [200, 30]]
    assert plan.sweeps[0].notes == []
    assert plan.sweeps[1].notes[0].startswith("1 of its 2 points date from before the last --recompute")
    assert plan.products(1).receipt("cube").doubts == plan.sweeps[1].notes  # for the report


@pytest.mark.slow
@pytest.mark.parametrize(("pruned", "last", "notes"), [(False, 30, 1), (True, 300, 0)])
def test_an_old_point_that_returns_to_a_grid_is_pointed_out(tmp_path, pruned, last, notes):
    whole = (study := tmp_path / "study.yaml").read_text()
    study.write_text(whole.replace("[2, 3]", "[2]"))
    assert command("run", "study.yaml", "--until", "cube", "--recompute", cwd=tmp_path).returncode == 0
    if pruned:
        assert main(["prune", "study.yaml", "--remove"]) == 0
    study.write_text(whole)
    for _ in range(2):
        assert len(run_jobs("study.yaml", "results", "cube").sweeps[1].notes) == notes
    assert values()[1] == [200, last]


@pytest.mark.slow
def test_python_recomputes_a_built_in_model_that_is_up_to_date():
    study = {"sweeps": {"s": {"model": "schaefer", "grid": {"k_ratio": [2, 3]}}}}
    fishsweep.run(study, until="cube", quiet=True)
    study["sweeps"]["s"]["grid"]["k_ratio"] = [2]
    assert fishsweep.run(study, until="cube", quiet=True)["s"].attrs["points_computed"] == 0
    assert fishsweep.run(study, until="cube", quiet=True, recompute=True)["s"].attrs["points_computed"] == 1


def test_a_plan_a_dry_run_and_a_refused_run_remove_nothing(tmp_path, capsys):
    before = store(tmp_path)
    assert main(["plan", "study.yaml", "--recompute", "--json"]) == 0
    assert [sweep["to_compute"] for sweep in json.loads(capsys.readouterr().out).values()] == [2, 1]
    assert "simulate" in command("run", "study.yaml", "--recompute", "--", "--dry-run", cwd=tmp_path).stdout
    assert command("run", "study.yaml", "--recompute", "--", "--touch", cwd=tmp_path).returncode == 2
    assert (
        "removed" not in command("run", "study.yaml", "--recompute", "--", "--list-target-rules", cwd=tmp_path).stderr
    )
    (tmp_path / "results/report.html").write_text("my own page")
    assert command("run", "study.yaml", "--recompute", cwd=tmp_path).returncode == 2
    assert store(tmp_path) == before
    assert not any(sweep.steps for sweep in run_jobs("study.yaml", "results", "cube").sweeps)


@pytest.mark.slow
def test_if_it_is_cut_short_the_last_cubes_stay_and_a_plain_run_finishes_it(tmp_path):
    stopped = command("run", "study.yaml", "--recompute", "--", "--until", "simulate", cwd=tmp_path)
    assert stopped.returncode == 1
    assert "run again without --recompute" in stopped.stderr
    assert values() == [[10, 20], [20, 30]]
    run_jobs("study.yaml", "results", "cube")
    assert values() == [[100, 200], [200, 300]]
