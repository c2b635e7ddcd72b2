"""A real SLURM cluster and a real dask scheduler, both on loopback."""

import os
import re
import shutil
import signal
import socket
import subprocess

import pytest
import xarray as xr

import fishsweep
from tests.support import command, cube_in, run_jobs

GRID = {"a": {"start": 1, "stop": 500, "step": 1}}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
REAL_MODELS = {
    "coast": {"model": "scale", "grid": {"scale_km": [1, 8]}, "replicates": 20},
    "lease": {"model": "halo", "grid": {"lease_fraction": {"start": 0, "stop": 1, "num": 50}}},
}


@pytest.fixture
def slurm():
    """Only the throwaway cluster of .ci/slurm-local, never one that others use."""
    described = shutil.which("scontrol") and os.environ.get("SLURM_CONF") and slurm_says("scontrol", "show", "config")
    if not re.search(r"^ClusterName += local$", described or "", re.MULTILINE):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no local SLURM cluster: .ci/slurm-local starts one")


def slurm_says(*arguments):
    return subprocess.run(arguments, capture_output=True, text=True, check=False).stdout


def jobs_of(folder):
    """(id, state, rule, memory in MB, minutes) of the jobs submitted from within `folder`, in order."""
    listed = slurm_says("squeue", "--noheader", "--states=all", "--noconvert", "--sort=i", "--format=%i|%T|%k|%m|%l|%Z")
    rows = [line.split("|") for line in listed.splitlines() if str(folder) in line]
    return [
        (id_, state, rule.split("_")[1], int(memory.rstrip("M")), int(time.split(":")[-2]))
        for id_, state, rule, memory, time, _ in rows
    ]


def assert_equal_local_cubes(results, sweeps):
    run_jobs({"sweeps": sweeps}, results.with_name("local"), "cube")
    for name in sweeps:
        xr.testing.assert_equal(cube_in(results / name), cube_in(results.with_name("local") / name))


@pytest.mark.usefixtures("slurm")
@pytest.mark.slow
def test_a_cancelled_job_is_resubmitted_with_more_and_goes_on_from_its_points(trial):
    trial.prepare(GRID, noise=1)
    earlier = trial.store_files()
    run = trial.start(
        *trial.ARGUMENTS, "--profile", "slurm", "--", "--default-resources", "slurm_partition=local", seconds=0.05
    )
    trial.wait_for(lambda: trial.store_files() - earlier)
    slurm_says("scancel", jobs_of(trial.folder)[0][0])
    trial.assert_earlier_cube_is_whole()
    assert run.wait() == 0, run.communicate()
    first, second = jobs_of(trial.folder)
    assert (first[1:3], second[1:3]) == (("CANCELLED", "simulate"), ("COMPLETED", "simulate"))
    assert second[3:] == (2 * first[3], 2 * first[4])
    assert 500 <= trial.computed() < 700
    trial.assert_as_if_undisturbed()


@pytest.mark.usefixtures("slurm")
def test_bare_snakemake_sends_simulation_to_the_queue_and_nothing_else(checkout):
    (checkout / "study.yaml").write_text(f"sweeps: {REAL_MODELS}")
    options = ("--profile", "workflow/profiles/slurm", "--configfile", "study.yaml", "--until", "collect")
    done = command(*options, module="snakemake", cwd=checkout)
    assert done.returncode == 0, done.stderr
    assert [job[1:3] for job in jobs_of(checkout)] == [("COMPLETED", "simulate")] * 2
    assert_equal_local_cubes(checkout / "results", REAL_MODELS)


@pytest.mark.slow
def test_a_dask_cluster_finishes_the_sweep_though_a_worker_dies(trial):
    trial.prepare(GRID, scheduler="scheduler.json", noise=1, seconds=0.03)
    trial.start("--scheduler-file", "scheduler.json", "--port", "0", *LOOPBACK, module="distributed.cli.dask_scheduler")
    options = ("--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny", *LOOPBACK)
    workers = [trial.start(*options, module="distributed.cli.dask_worker", seconds=0.03) for _ in range(2)]
    trial.wait_for((trial.folder / "scheduler.json").exists)
    del trial.env["TOY_LOG"]  # so the log counts only what the workers compute
    run = trial.start(*trial.ARGUMENTS)
    trial.wait_for(lambda: trial.computed() > 150)
    workers[0].send_signal(signal.SIGKILL)
    trial.assert_earlier_cube_is_whole()
    assert run.wait() == 0, run.communicate()
    assert 500 <= trial.computed() < 600
    trial.assert_as_if_undisturbed()


@pytest.mark.usefixtures("slurm")
@pytest.mark.filterwarnings("ignore")  # dask-jobqueue's own
@pytest.mark.slow
def test_dask_jobqueue_as_the_guide_shows_it(tmp_path, monkeypatch):
    from dask_jobqueue import SLURMCluster

    monkeypatch.chdir(tmp_path)
    local = {
        "scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        "worker_extra_args": list(LOOPBACK),
    }
    with SLURMCluster(cores=1, processes=1, memory="2GB", walltime="00:10:00", **local) as cluster:
        cluster.scale(jobs=1)
        fishsweep.run({"scheduler": cluster.scheduler_address, "sweeps": REAL_MODELS}, until="cube")
    assert_equal_local_cubes(tmp_path / "results", REAL_MODELS)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("fishsweep.sweep.planning.plan._CONNECT_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(fishsweep.InputError, match=f"no dask scheduler answers at {address}"):
            fishsweep.run({"scheduler": address, "sweeps": REAL_MODELS}, output=tmp_path)
