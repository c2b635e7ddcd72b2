"""Our Snakefile as a `module` of another."""

import re
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from fishsweep.cli.module import StudyModule
from fishsweep.report.page import write_report
from tests.support import ROOT, command, plan_of, run_jobs

MODEL = "def f(a=1.0):\n    return {'y': 2 * a}\n"


def study(coast=1, other=5):
    values = {"coast": coast, "other {x}": other}
    return {"sweeps": {name: {"model": "model.py:f", "fixed": {"a": a}} for name, a in values.items()}}


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def module(config, prefix=""):
    """As Snakemake's main process would make it."""
    workflow = SimpleNamespace(
        config_settings=SimpleNamespace(configfiles=[]),
        modifier=SimpleNamespace(path_modifier=SimpleNamespace(replace_prefix=lambda path: prefix + path)),
        resource_settings=SimpleNamespace(cores=1, nodes=None),
        is_main_process=True,
        remote_exec=False,
    )
    return StudyModule(workflow, config)


@pytest.mark.slow
def test_the_guides_rule_follows_the_study_and_stops_at_its_failure(tmp_path):
    Path("Snakefile").write_text(
        re.search(r"```snakemake\n(.*?)```", (ROOT / "docs/guides/running.md").read_text(), re.S)[1]
    )

    def snakemake(a, *arguments):
        Path("study.yaml").write_text(f"sweeps: {{coast: {{model: 'model.py:f', grid: {{a: {a}}}}}}}")
        return command("--cores", "1", "--force-use-threads", *arguments, module="snakemake", cwd=tmp_path)

    Path("study.yaml").write_text("sweeps: {coast: {model: 'model.py:f'}}")
    run_jobs("study.yaml", "results", "cube")
    Path("my_table.csv").write_text("from the earlier cube")
    done = snakemake(21)
    assert done.returncode == 0, done.stderr
    assert pd.read_csv("my_table.csv").y.tolist() == [42]
    assert "Nothing to be done" in snakemake(21, "my_table.csv", "fish_all").stderr

    Path("results/.fishsweep/lock").unlink()
    Path("results/.fishsweep/lock").mkdir()  # so the job cannot claim the output
    failed = snakemake(22)
    assert failed.returncode == 1
    assert "cannot be written" in failed.stderr
    assert pd.read_csv("my_table.csv").y.tolist() == [42]
    assert Path("results/coast/cube.zarr/zarr.json").exists()


def test_only_outdated_results_have_a_rule():
    def ruled(config):
        found = module(config, "fish/")
        paths = ["coast/cube.zarr", "other {x}/cube.zarr", "other {x}/tables/points.csv", "report.html", "notes.txt"]
        return [path for path in paths if re.fullmatch(f"{found.datasets}|{found.files}", path)]

    everything = ruled(study())
    assert len(everything) == 4
    assert not Path("fish").exists()
    run_jobs(study(), "fish/results")
    assert ruled(study()) == ["report.html"]
    write_report(plan_of(study(), "fish/results", "report"), threads=1)
    assert ruled(study()) == []
    assert ruled({"study": study(other=6)}) == everything[1:]
    assert ruled({"study": study(), "inputs": "made.csv"}) == everything


def test_a_file_that_a_rule_will_make_need_not_exist_yet():
    waiting = {"sweeps": {"coast": {"model": "scale", "fixed": {"habitat": {"file": "made.csv", "column": "reef"}}}}}
    assert module({"study": waiting, "inputs": ["made.csv"]}).inputs == ["made.csv"]
    with pytest.raises(SystemExit, match="2"):
        module(waiting)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"studdy": "a.yaml"}, "Did you mean 'study'"),
        ({"study": "a.yaml"}, "does not exist"),
        (study() | {"output": "a{b}"}, "for a wildcard"),
    ],
)
def test_a_bad_config_exits_2(config, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        module(config)
    assert message in capsys.readouterr().err
