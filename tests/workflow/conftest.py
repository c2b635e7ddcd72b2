import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr

from tests.support import ROOT, command, copy_project, cube_in, run_jobs


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project whose code a test may edit, with the toy model added by its folder alone."""
    copy = tmp_path / "checkout"
    copy_project(copy)
    shutil.copy(ROOT / "profiles", copy, follow_symlinks=False)
    shutil.copytree(ROOT / "tests/toy", copy / "src/fishsweep/models/toy")
    return copy


@pytest.fixture
def trial(checkout, toy_model):
    trial = Trial(checkout)
    yield trial
    for process in trial.started:
        with process:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


class Trial:
    """A toy sweep that replaces an earlier cube, and is disturbed on the way."""

    ARGUMENTS = ("run", "study.yaml", "--until", "cube")

    def __init__(self, checkout):
        self.folder, self.results, self.log = checkout, checkout / "results", checkout / "points.log"
        self.env = {"PYTHONPATH": str(checkout / "src"), "TOY_LOG": str(self.log)}
        self.started = []

    def prepare(self, grid, scheduler=None, **fixed):
        run_jobs({"sweeps": {"toy": {"model": "toy", "grid": {"a": [5, 6]}}}}, self.results, "cube")
        self._sweeps = {"toy": {"model": "toy", "grid": grid, "fixed": fixed}}
        (self.folder / "study.yaml").write_text(json.dumps({"sweeps": self._sweeps, "scheduler": scheduler}))

    def start(self, *arguments, seconds=0, module="fishsweep", stdout=subprocess.PIPE):
        """In a process group of its own, as a shell would."""
        env = os.environ | self.env | {"TOY_SECONDS": str(seconds), "TERM": "xterm", "COLUMNS": "100"}
        full = [sys.executable, "-m", module, *arguments]
        options = {"stdout": stdout, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        self.started.append(subprocess.Popen(full, cwd=self.folder, env=env, **options))
        return self.started[-1]

    def run(self):
        return command(*self.ARGUMENTS, cwd=self.folder, env=self.env)

    def wait_for(self, condition):
        deadline = time.monotonic() + 240
        while not (found := condition()):
            assert self.started[-1].poll() is None, self.started[-1].communicate()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return found

    def computed(self):
        return len(self.log.read_text().split()) if self.log.exists() else 0

    def store_files(self):
        return set(self.results.glob(".fishsweep/store/*/*/*.zip"))

    def assert_earlier_cube_is_whole(self):
        assert cube_in(self.results / "toy").total.values.tolist() == [50, 60]

    def assert_as_if_undisturbed(self):
        run_jobs({"sweeps": self._sweeps}, self.folder / "undisturbed", "cube")
        xr.testing.assert_equal(cube_in(self.results / "toy"), cube_in(self.folder / "undisturbed/toy"))

    def finish(self):
        """The same command again. Returns how many points it reused."""
        self.log.unlink(missing_ok=True)
        done = self.run()
        assert done.returncode == 0, done.stderr
        cube = cube_in(self.results / "toy")
        assert self.computed() == cube.points_computed
        self.assert_as_if_undisturbed()
        return cube.points_reused
