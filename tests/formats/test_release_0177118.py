"""An upgrade from release 0177118, on a folder that the release itself wrote. Never remake the archive.

It holds a study of all five models, a function and a plugin, and its results up to the cubes.
"""

import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from fishsweep.models.versions import RECORD
from tests.support import command, cube_in
from tools.results_versions import latest_version

ARCHIVE = Path(__file__).with_name("release_0177118.tar.xz")


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def fishsweep(folder, *arguments):
    paths = os.pathsep.join(filter(None, ["plugins", os.environ.get("PYTHONPATH")]))
    done = command(*arguments, cwd=folder, env={"PYTHONPATH": paths})
    assert done.returncode == 0, done.stderr
    return done.stdout


def cubes_in(folder):
    return {cube.parent.name: cube_in(cube.parent) for cube in folder.glob("results/*/cube.zarr")}


def keeps_its_points(sweep):
    """Whether the sweep's model still has the results of that release. Users' code is digested anew by each Python."""
    model = sweep.partition("_")[0]
    if model in ("function", "plugin") and sys.version_info[:2] != (3, 11):
        return False
    return model == "plugin" or latest_version(json.loads(RECORD.read_bytes()), model) == 1


def to_compute(folder, study="study.yaml", *options):
    plan = json.loads(fishsweep(folder, "plan", study, "--json", *options))
    return {name: sweep["to_compute"] for name, sweep in plan.items() if keeps_its_points(name) and sweep["to_compute"]}


def test_a_run_reuses_every_point_whose_results_have_not_changed(folder):
    before = cubes_in(folder)
    assert len(before) == 22
    fishsweep(folder, "run", "study.yaml", "--until", "cube")
    after = cubes_in(folder)
    for name in filter(keeps_its_points, before):
        assert (after[name].points_computed, after[name].points_reused) == (0, before[name].status.size), name
        xr.testing.assert_equal(after[name], before[name])
    assert after["schaefer_patches"].model_digest != before["schaefer_patches"].model_digest  # so it was made again


@pytest.mark.slow
def test_a_sweep_that_grows_computes_only_its_new_points_and_prune_keeps_old_and_new(folder):
    study, before = folder / "study.yaml", cubes_in(folder)
    text = study.read_text().replace("exchange_rate: [0.01, 1, 100]", "exchange_rate: [0, 0.01, 1, 100]")
    study.write_text(text.replace("[none, middle]}", "[middle], effort_multiplier: [0, 1]}"))
    grown = list(filter(keeps_its_points, ["schaefer_patches", "edom_connectivity"]))
    assert to_compute(folder) == dict.fromkeys(grown, 1)
    fishsweep(folder, "run", "study.yaml", "--until", "cube", *(f"--only={name}" for name in grown))
    fishsweep(folder, "prune", "study.yaml", "--remove")
    assert to_compute(folder) == {}
    if "schaefer_patches" in grown:
        cube = cube_in(folder / "results/schaefer_patches")
        xr.testing.assert_equal(cube.isel(exchange_rate=slice(1, None)), before["schaefer_patches"])
        # With no exchange each patch yields rK/4 of its own.
        assert cube.global_msy[0] == pytest.approx(np.dot([10, 20, 40, 70, 100], [0.1, 0.3, 0.2, 0.15, 0.25]) / 4)
    if "edom_connectivity" in grown:
        cube = cube_in(folder / "results/edom_connectivity").sel(proposal="middle")
        old = before["edom_connectivity"].sel(proposal="middle")
        assert cube.total_catch.values.tolist() == [0, old.total_catch]


@pytest.mark.slow
def test_recompute_removes_the_old_points_of_its_sweep_alone(folder):
    fishsweep(folder, "run", "study.yaml", "--until", "cube", "--recompute", "--only", "edom_connectivity")
    assert cube_in(folder / "results/edom_connectivity").points_computed == 2
    for versioned in folder.glob("results/.fishsweep/store/edom/results-*"):
        shutil.rmtree(versioned)
    assert to_compute(folder) == ({"edom_connectivity": 2} if keeps_its_points("edom") else {})
