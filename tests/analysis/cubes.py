"""Cubes of known functions, built without a run."""

import json

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import SampleDesign

ABOUT = {"units": "1", "long_name": "for a test"}


def grid_cube(axes, outputs, coords=None, sample=None):
    """`outputs` maps a name to a function of the cube's coordinates."""
    labelled = {
        name: (name, np.array(values, object if isinstance(values[0], str) else None), ABOUT)
        for name, values in axes.items()
    }
    grid = {name: [] for name in axes if name not in ("sample", "replicate")}
    sweep = {"grid": grid, "sample": sample, "fixed": {}, "as_typed": {"fixed": {}}}
    cube = xr.Dataset(coords=labelled | (coords or {}), attrs={"sweep": json.dumps(sweep)})
    status = np.zeros([len(values) for values in axes.values()], np.int8)
    cube["status"] = (list(axes), status, ABOUT | {"flag_values": [0, 102], "flag_meanings": "ok raised"})
    for name, function in outputs.items():
        cube[name] = (list(axes), (function(cube) + 0.0 * cube.status).transpose(*axes).values, ABOUT)
    return cube


def sample_cube(method, n, outputs, names=("a", "b", "c"), grid=None, replicates=0):
    """Every parameter runs from 0 to 1."""
    design = SampleDesign(method, n, tuple(names), seed=0, levels=4)
    axes = (grid or {}) | {"sample": range(design.size)} | ({"replicate": range(replicates)} if replicates else {})
    coords = {name: ("sample", column, ABOUT) for name, column in zip(names, design.shares.T, strict=True)}
    return grid_cube(axes, outputs, coords, {"ranges": {name: {"log": False} for name in names}}), design


def ishigami(cube):
    a, b, c = (np.pi * (2 * cube[name] - 1) for name in "abc")
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def linear(cube):
    return 3 * cube.a - cube.b
