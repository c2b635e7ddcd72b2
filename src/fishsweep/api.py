"""The Python interface. Its functions import what they need, since every command and job imports this module."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

_MOST_BYTES_LOADED = 2**30


def evaluate(model: str, /, *, seed: int | None = None, replicate: int = 0, **parameters: Any) -> xr.Dataset:
    """Compute one point, with no results folder and no Snakemake.

    `model` is a name, or "my_model.py:function". The result equals the cell of any cube with the same
    parameters, `seed` (0 if left out) and `replicate`. Parameters left out take their defaults, which
    `fishsweep models NAME` lists. Raises InputError for a bad one, and RunError if the model raises.
    """
    from fishsweep.study.study import one_point
    from fishsweep.sweep.steps.evaluate import evaluate_point

    return evaluate_point(one_point(model, parameters, seed, replicate))


def run(
    study: str | PathLike[str] | Mapping[str, Any] | None = None,
    cores: int | None = None,
    *,
    output: str | PathLike[str] | None = None,
    only: str | Sequence[str] = (),
    until: str = "report",
    profile: str | PathLike[str] | None = None,
    quiet: bool = False,
    recompute: bool = False,
) -> xr.DataTree:
    """Do what `fishsweep run` does, and return the cubes by sweep name.

    `study` is a path, or a dict with a study's keys. Cubes of up to 1 GiB are loaded. Larger ones are
    read on demand, so use them before a later run replaces them. Raises InputError before any job
    starts, and RunError if a job fails or a point raises. With `recompute`, the stored points of these
    sweeps are removed and computed again.
    """
    import xarray as xr

    from fishsweep.cli.running import run_study
    from fishsweep.cli.terminal import terminal
    from fishsweep.study.study import Outline, open_study
    from fishsweep.sweep.products import CUBE
    from fishsweep.sweep.steps.cubes import open_zarr

    outline = Outline(open_study(study), output, [only] if isinstance(only, str) else only)
    profiles = [os.fspath(profile)] if profile else []
    run_study(outline, terminal(quiet=quiet), cores, until, profiles, recompute=recompute)
    cubes = {name: open_zarr(outline.output / name / CUBE) for name in outline.wanted}
    return xr.DataTree.from_dict(
        {name: cube.load() if cube.nbytes <= _MOST_BYTES_LOADED else cube for name, cube in cubes.items()}
    )


def snakefile() -> str:
    """The path of fishsweep's Snakefile, for the `module` directive of another."""
    from fishsweep.sweep.runner.launch import workflow_folder

    return str(workflow_folder() / "Snakefile")
