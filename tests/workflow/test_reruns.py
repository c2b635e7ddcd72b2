"""A point is never computed twice: each promise, through the real Snakemake."""

import re

import numpy as np
import pytest
import xarray as xr

from tests.support import command, cube_in

STUDY = """
seed: 1
sweeps:
  coast:
    model: scale
    grid: {cost: [1000, 3000], phi: [0.1, 0.9], scale_km: [1, 8]}
    replicates: 3
"""
RESPELT = """
seed: 1e0
sweeps:
  renamed:
    model: scale
    grid: {scale_km: [8, 1], strategy: FE, phi: [0.9, 0.10], cost: [3000, 1e3], species: [cabezon]}
    fixed: {price: 1.0, natural_mortality: 0.250}
    replicates: 3
  coast:  # fewer values, and others moved from the grid to `fixed` and to the defaults
    model: scale
    grid: {scale_km: [8]}
    fixed: {cost: 1e3}
    replicates: 2
"""
TOYS = """
sweeps:
  plain: {model: toy, grid: {a: [1, 2]}}
  filed: {model: toy, grid: {a: [1, 2, 3]}, fixed: {offset_file: offset.txt}}
  coast: {model: scale, grid: {scale_km: [1, 2]}}
"""


def run(folder, study, *options, env=None):
    """Returns (computed, reused) by sweep, as the closing table has them."""
    (folder / "study.yaml").write_text(study)
    done = command("run", "study.yaml", *options, cwd=folder, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    rows = re.findall(r"^(\w+) +[\d,]+ +([\d,]+) +([\d,]+) +0 ", done.stdout, re.MULTILINE)
    return {name: tuple(int(count.replace(",", "")) for count in counts) for name, *counts in rows}


def written(folder, pattern="**/*"):
    """All but the record of the code that a run has checked, which follows even a comment."""
    files = (file for file in folder.glob(pattern) if file.is_file() and file.name != "settled.json")
    return {file: file.stat().st_mtime_ns for file in files}


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_a_study_respelt_renamed_reordered_or_shrunk_computes_nothing(tmp_path):
    assert run(tmp_path, STUDY, "--until", "cube") == {"coast": (24, 0)}
    whole, store = cube_in(tmp_path / "results/coast"), written(tmp_path, "results/.fishsweep/store/**/*")
    assert run(tmp_path, RESPELT, "--until", "cube") == {"renamed": (0, 24), "coast": (0, 2)}
    assert written(tmp_path, "results/.fishsweep/store/**/*") == store
    renamed = cube_in(tmp_path / "results/renamed").squeeze(drop=True).transpose(*whole.effort.dims)
    xr.testing.assert_equal(renamed, whole)
    part = whole.sel(cost=1000, phi=0.9, scale_km=[8], replicate=[0, 1], drop=True)
    xr.testing.assert_equal(cube_in(tmp_path / "results/coast"), part)


@pytest.mark.slow
def test_a_cube_grown_in_steps_on_one_core_equals_one_made_at_once_on_two(tmp_path):
    def study(scales, strategies, replicates):
        grid = f"{{species: [red_abalone, cabezon], scale_km: {scales}, strategy: {strategies}}}"
        return f"sweeps: {{coast: {{model: scale, grid: {grid}, replicates: {replicates}}}}}"

    steps = ("--cores", "1", "--until", "cube", "--output", "steps")
    assert run(tmp_path, study([4], "[UE]", 50), *steps) == {"coast": (100, 0)}
    assert run(tmp_path, study([1, 3, 4, 64], "[UE, FE]", 50), *steps) == {"coast": (700, 100)}
    final = study([1, 3, 4, 64], "[UE, FE]", 150)
    assert run(tmp_path, final, *steps) == {"coast": (1600, 800)}
    assert run(tmp_path, final, "--cores", "2", "--until", "cube") == {"coast": (2400, 0)}
    grown, at_once = cube_in(tmp_path / "steps/coast"), cube_in(tmp_path / "results/coast")
    xr.testing.assert_equal(grown, at_once)
    assert all(grown[name].values.tobytes() == at_once[name].values.tobytes() for name in at_once.data_vars)
    assert (grown.points_computed, grown.points_reused) == (1600, 800)


def test_edits_to_code_and_files_recompute_just_what_depends_on_them(checkout):
    log, models, results = checkout / "points.log", checkout / "src/fishsweep/models", checkout / "results"
    (checkout / "offset.txt").write_text("100")

    def computed():
        log.write_text("")
        counts = run(checkout, TOYS, "--until", "cube", env={"PYTHONPATH": "src", "TOY_LOG": str(log)})
        assert len(log.read_text().split()) == counts["plain"][0] + counts["filed"][0]
        return [count for count, _ in counts.values()]

    assert computed() == [2, 3, 2]
    edit(models / "toy/factor.py", "    return", '    """A docstring."""\n\n    # And a comment.\n    return')
    edit(models / "scale/solver/equilibrium.py", "import math", "import math  # for exp")
    (checkout / "offset.txt").write_text("100")
    before = written(results, "[!.]*/**/*")
    assert computed() == [0, 0, 0]
    assert written(results, "[!.]*/**/*") == before

    (checkout / "offset.txt").write_text("200")
    assert computed() == [0, 3, 0]
    np.testing.assert_array_equal(cube_in(results / "filed").total, [210, 220, 230])

    # The callee of a cached kernel, in another file: numba's own cache would miss this.
    edit(models / "toy/factor.py", "10 * a", "11 * a")
    assert computed() == [2, 3, 0]
    np.testing.assert_array_equal(cube_in(results / "plain").total, [11, 22])

    edit(models / "scale/solver/effort_search.py", "_SINGLE_MOVES = 12", "_SINGLE_MOVES = 13")
    plan = command("plan", "study.yaml", cwd=checkout, env={"PYTHONPATH": "src"}).stdout
    assert re.findall(r"^(\w+) +\d+ +\d+ +(\d+)", plan, re.MULTILINE) == [
        ("plain", "0"),
        ("filed", "0"),
        ("coast", "2"),
    ]


@pytest.mark.slow
def test_editing_a_figure_redraws_figures_only(checkout):
    study = "sweeps: {coast: {model: scale, grid: {scale_km: [1, 128]}, analysis: {figures: unprofitable_patches}}}"
    folder = checkout / "results/coast"
    run(checkout, study)
    before, picture = written(folder, "[!.]*/**/*"), (folder / "figures/unprofitable_patches.png").read_bytes()
    edit(checkout / "src/fishsweep/models/scale/figures/by_scale.py", "Patches fished at a loss", "Losses")
    assert run(checkout, study, env={"PYTHONPATH": "src"}) == {"coast": (0, 2)}
    assert {file.parent.name for file, _ in written(folder, "[!.]*/**/*").items() - before.items()} == {"figures"}
    assert (folder / "figures/unprofitable_patches.png").read_bytes() != picture
