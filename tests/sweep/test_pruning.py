import json
import shutil
from pathlib import Path

import pytest

from fishsweep.cli import main
from tests.support import cube_in, run_jobs


@pytest.fixture(autouse=True)
def _a_store_that_has_grown(tmp_path, monkeypatch):
    """Points 0 to 9, in five files; and a copy of them all under an older version of the code."""
    monkeypatch.chdir(tmp_path)
    for stop in range(2, 11, 2):
        run_jobs(study(range(stop)), "results", "cube")
    (current,) = Path("results/.fishsweep/store/toy").iterdir()
    shutil.copytree(current, current.with_name("0" * 32))
    (current / "mine.zip").write_text("mine")


def study(values, file=None):
    content = {"sweeps": {"s": {"model": "toy", "grid": {"a": list(values)}}}}
    if file:
        Path(file).write_text(json.dumps(content))
    return content


def stored_files():
    return {file: file.read_bytes() for file in Path("results/.fishsweep/store").rglob("*.zip")}


def test_prune_only_lists_unless_asked(capsys):
    study([1, 2, 7], "a.yaml")
    before = stored_files()
    assert main(["prune", "a.yaml"]) == 0
    rows = [line.split()[:-2] for line in capsys.readouterr().out.splitlines()[1:3]]
    assert rows == [["toy", "other", "0", "10"], ["toy", "in", "use", "3", "7"]]
    assert stored_files() == before


def test_prune_keeps_what_any_of_the_studies_uses_in_one_file():
    study([1, 2, 7], "a.yaml"), study([2, 9], "b.yaml")
    for _ in range(2):
        assert main(["prune", "a.yaml", "b.yaml", "--remove"]) == 0
    assert len(stored_files()) == 2
    assert b"mine" in stored_files().values()
    assert cube_in("results/s").sizes["a"] == 10
    assert run_jobs(study([1, 2, 7, 9]), "results", "cube").sweeps[0].to_compute == 0
    assert cube_in("results/s").total.values.tolist() == [10, 20, 70, 90]
    assert run_jobs(study(range(10)), "results", "cube").sweeps[0].to_compute == 6


def test_plan_estimates_time_and_disk(capsys):
    sweep = {"model": "toy", "grid": {"a": list(range(1000))}, "fixed": {"seconds": 3}}
    Path("a.yaml").write_text(json.dumps({"sweeps": {"s": sweep}}))
    assert main(["plan", "a.yaml", "--json", "--cores", "2"]) == 0
    plan = json.loads(capsys.readouterr().out)["s"]
    assert (plan["batches"], round(plan["cpu_seconds"]), plan["disk_bytes"]) == (6, 3000, 1000 * (100 + 116))
