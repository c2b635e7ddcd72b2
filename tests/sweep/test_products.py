import os
import shutil
import time

import pytest

from fishsweep import InputError, RunError
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.runner.lock import claim
from tests.support import cube_in, run_jobs

STUDY = {"sweeps": {"s": {"model": "toy", "grid": {"a": [1, 2]}}}}
GROWN = {"sweeps": {"s": {"model": "toy", "grid": {"a": [1, 2, 3]}}}}


@pytest.fixture(scope="module")
def finished():
    return {}


@pytest.fixture
def output(tmp_path, tmp_path_factory, finished):
    """A copy of a finished run, with new timestamps."""
    if not finished:
        finished["folder"] = tmp_path_factory.mktemp("finished")
        run_jobs(STUDY, finished["folder"])
    return shutil.copytree(finished["folder"], tmp_path / "results", copy_function=shutil.copy)


def test_a_copied_folder_needs_no_work(output):
    assert run_jobs(STUDY, output).sweeps[0].steps == []


@pytest.mark.parametrize(
    ("lost", "steps"),
    [
        ("figures/response_to_a.pdf", ["figures"]),
        ("tables/points.csv", ["summary", "figures"]),
        ("cube.zarr/total/c/0", ["cube", "summary", "figures"]),
    ],
)
def test_a_lost_file_is_made_again_without_computing(output, lost, steps):
    (output / "s" / lost).unlink()
    plan = run_jobs(STUDY, output)
    assert (plan.batches, plan.sweeps[0].steps) == ([], steps)
    assert (output / "s" / lost).exists()


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-20], lambda data: data.replace(b"sole", b"sale"), lambda data: data.replace(b"map.", b"nap.")],
)
def test_a_damaged_store_file_is_computed_again(output, damage):
    (file,) = output.glob(".fishsweep/store/toy/*/*.zip")
    file.write_bytes(damage(file.read_bytes()))
    planned = run_jobs(STUDY, output, "cube").sweeps[0]
    assert planned.to_compute == 2
    assert "damaged" in planned.notes[0]
    assert cube_in(output / "s").total.values.tolist() == [10, 20]


def test_a_new_cube_takes_away_our_old_figures_and_leaves_the_users_files(output):
    for name in ("notes.txt", "figures/mine.png", "tables/mine.csv"):
        (output / "s" / name).write_text("mine")
    run_jobs(GROWN, output, "cube")
    left = {path.relative_to(output / "s").as_posix() for path in (output / "s").glob("[!.]*/*.[cpt]??")}
    assert left == {"figures/mine.png", "tables/mine.csv"}
    assert not (output / "s/summary.zarr").exists()
    assert (output / "s/notes.txt").read_text() == "mine"


def test_a_failure_while_collecting_leaves_the_last_cube(output, monkeypatch):
    monkeypatch.setattr("fishsweep.sweep.store.archives.Address.load", lambda self: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_jobs(GROWN, output)
    assert cube_in(output / "s").total.values.tolist() == [10, 20]
    assert (output / "s/figures/response_to_a.png").exists()


def test_a_cube_is_replaced_on_a_disk_that_cannot_exchange_folders(output, monkeypatch):
    monkeypatch.setattr("fishsweep.sweep.output._exchange", lambda first, second: False)
    run_jobs(GROWN, output, "cube")
    assert cube_in(output / "s").total.values.tolist() == [10, 20, 30]


@pytest.mark.parametrize(("name", "error"), [("cube.zarr/data", InputError), ("tables/points.csv", RunError)])
def test_a_file_that_we_did_not_make_is_never_replaced(tmp_path, name, error):
    file = tmp_path / "s" / name
    file.parent.mkdir(parents=True)
    file.write_text("mine")
    with pytest.raises(error, match="in the way"):
        run_jobs(STUDY, tmp_path)
    assert file.read_text() == "mine"


def test_a_newer_format_is_refused(output):
    (output / ".fishsweep/format.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="format 99"):
        run_jobs(STUDY, output)


def test_one_run_at_a_time(tmp_path):
    with claim(OutputFolder(tmp_path)), pytest.raises(InputError, match=r"Another run .* \(process \d+"):
        claim(OutputFolder(tmp_path))
    claim(OutputFolder(tmp_path)).release()


def test_a_run_on_another_host_holds_the_output_until_its_heartbeat_stops(tmp_path):
    claim(OutputFolder(tmp_path)).release()
    lock = tmp_path / ".fishsweep/lock"
    lock.write_text("process 7 on another-host")
    with pytest.raises(InputError, match=r"process 7 on another-host.*try again in \d+ s"):
        claim(OutputFolder(tmp_path))
    os.utime(lock, (0, time.time() - 61))
    claim(OutputFolder(tmp_path)).release()
    assert lock.read_text() == ""
