import shutil

import pytest

from fishsweep.inputs.files import InputFiles
from fishsweep.study.study import Outline, open_study
from fishsweep.sweep.planning import up_to_date
from fishsweep.sweep.planning.up_to_date import SweepRecords
from tests.support import run_jobs

SWEEP = {"model": "toy", "grid": {"a": [1, 2], "b": [3]}, "fixed": {"offset_file": "offset.txt"}}


def finished_names(until="summary", seed=0, **changes):
    outline = Outline(open_study({"seed": seed, "sweeps": {"s": SWEEP | changes}}))
    return [sweep.name for sweep in SweepRecords(outline).finished_sweeps(until)]


def run_and_enter():
    study = {"sweeps": {"s": SWEEP}}
    plan, outline = run_jobs(study, "results", "summary"), Outline(open_study(study))
    SweepRecords(outline).enter(outline.resolve().sweeps[0], plan.sweeps[0].stamps)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(up_to_date, "model_names", lambda: ("toy",))
    (tmp_path / "offset.txt").write_text("5")
    return tmp_path


def test_any_change_to_the_sweep_or_the_software_has_it_resolved_again(folder, monkeypatch):
    run_and_enter()
    assert finished_names() == finished_names("cube") == ["s"]
    assert not finished_names("figures")
    assert not finished_names(seed=1)
    assert not finished_names(grid={"b": [3], "a": [1, 2]})
    assert not finished_names(replicates=2)
    assert not finished_names(analysis={"figures": "responses"})
    (folder / "site/numpy-9.0.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(folder / "site")
    assert not finished_names()


def test_any_change_to_a_file_has_it_resolved_again(folder):
    run_and_enter()
    patterns = ["offset.txt", "results/.fishsweep/store/*/*/*.zip", "results/s/cube.zarr/total/c/0/0"]
    for pattern in [*patterns, "results/s/tables/points.csv", "results/s/.made/settled.json"]:
        (file,) = folder.glob(pattern)
        shutil.copy(file, folder / "kept")
        file.write_bytes(b"6" + file.read_bytes()[1:])
        assert not finished_names(), pattern
        file.unlink()
        assert not finished_names(), pattern
        shutil.move(folder / "kept", file)
        assert finished_names() == ["s"], pattern


def test_a_point_that_raised_keeps_its_sweep_unfinished(folder, monkeypatch):
    monkeypatch.setenv("TOY_RAISES_AT", "2")
    run_and_enter()
    assert not finished_names("cube")


def test_a_side_file_that_appears_in_any_letter_case_is_a_change(tmp_path):
    files = InputFiles(tmp_path)
    assert files.side_file("reef.prj") is None
    assert InputFiles(tmp_path).are_unchanged(files.consulted)
    (tmp_path / "REEF.PRJ").write_text("")
    assert not InputFiles(tmp_path).are_unchanged(files.consulted)
