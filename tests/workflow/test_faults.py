"""After any fault the earlier cube still opens, and the same command finishes the sweep."""

import fcntl
import json
import os
import pty
import re
import shutil
import signal
import subprocess

import pytest

from tests.support import command

SLOW = {"a": {"start": 1, "stop": 3000, "step": 1}}
LARGE = SLOW | {"b": {"start": 0, "stop": 0.9, "num": 100}}


@pytest.mark.slow
def test_ctrl_c_on_a_terminal_that_shows_points_and_time_left(trial):
    trial.prepare(SLOW, noise=1)
    screen, terminal = pty.openpty()
    run, shown = trial.start(*trial.ARGUMENTS, seconds=0.03, stdout=terminal), b""
    os.close(terminal)
    while not (seen := re.search(rb"(\d+) of 3,000 points, about \d+ \w+ left", shown)):
        shown += os.read(screen, 4096)
    os.killpg(run.pid, signal.SIGINT)
    assert "Interrupted" in run.communicate()[1]
    os.close(screen)
    assert run.returncode == 1
    trial.assert_earlier_cube_is_whole()
    assert int(seen[1]) <= trial.finish() < 3000


def test_sigkill_while_simulating_though_points_take_far_longer_than_estimated(trial):
    trial.prepare(SLOW, noise=1)
    earlier = trial.store_files()
    run = trial.start(*trial.ARGUMENTS, seconds=0.03)
    trial.wait_for(trial.computed)
    second = trial.run()
    assert second.returncode == 2
    assert f"Another run is using {trial.results} (process {run.pid} on " in second.stderr
    trial.wait_for(lambda: trial.store_files() - earlier)
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    computed = trial.computed()
    trial.assert_earlier_cube_is_whole()
    assert max(1, computed - 1000) <= trial.finish() <= computed < 3000  # 1,000 points take half a minute


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_killing_the_command_alone_stops_its_jobs_and_keeps_their_points(trial, how):
    trial.prepare(SLOW)
    run = trial.start(*trial.ARGUMENTS, seconds=0.03)
    computed = trial.wait_for(trial.computed)
    run.send_signal(how)
    run.communicate()
    with (trial.results / ".fishsweep/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # waits for Snakemake to end
    trial.assert_earlier_cube_is_whole()
    plan = json.loads(command("plan", "study.yaml", "--json", cwd=trial.folder, env=trial.env).stdout)
    assert computed <= plan["toy"]["stored"] < 3000


@pytest.mark.slow
def test_sigkill_while_collecting(trial):
    trial.prepare(LARGE)
    run = trial.start(*trial.ARGUMENTS)
    trial.wait_for(lambda: list(trial.results.glob("toy/.made/new-*/cube.zarr")))
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    trial.assert_earlier_cube_is_whole()
    assert trial.finish() == 300_000
    assert not list(trial.results.glob("toy/.made/new-*"))


@pytest.mark.slow
def test_a_copied_folder_is_reused_and_its_damage_mended(trial):
    trial.prepare(SLOW, noise=1)
    earlier = trial.store_files()
    assert trial.finish() == 0
    original = trial.results.rename(trial.folder / "original")
    shutil.copytree(original, trial.results, copy_function=shutil.copy, ignore=shutil.ignore_patterns("runs"))
    (trial.results / "toy/cube.zarr/total/c/0").unlink()
    (trial.results / "toy/notes.txt").write_text("mine")
    assert trial.finish() == 3000

    for file in trial.store_files() - earlier:
        file.write_bytes(file.read_bytes()[:-100])
    assert trial.finish() == 0
    assert (trial.results / "toy/notes.txt").read_text() == "mine"

    (trial.results / ".fishsweep/format.json").write_text('{"format_version": 2}')
    before = {file: file.stat().st_mtime_ns for file in trial.results.rglob("*")}
    refused = trial.run()
    assert (refused.returncode, "is in format 2" in refused.stderr) == (2, True)
    assert {file: file.stat().st_mtime_ns for file in trial.results.rglob("*")} == before


@pytest.fixture
def small_disk(trial):
    trial.results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=60m", "tmpfs", trial.results]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    yield
    subprocess.run(["umount", "--lazy", trial.results], check=True)


@pytest.mark.usefixtures("small_disk")
@pytest.mark.slow
def test_a_full_disk(trial):
    trial.prepare(LARGE)
    (trial.results / "ballast").write_bytes(bytes(shutil.disk_usage(trial.results).free - 3 * 2**20))
    failed = trial.run()
    assert failed.returncode == 1
    assert "No space left on device" in failed.stderr or "The disk is full" in failed.stderr
    assert "Traceback" not in failed.stderr
    trial.assert_earlier_cube_is_whole()
    (trial.results / "ballast").unlink()
    trial.finish()
