"""With a numba whose private interface has changed, kernels fall back on plain njit."""

import os
import subprocess
import sys

import pytest
import xarray as xr

import fishsweep
from tests.support import ROOT

# numba itself keeps working in each: only what fishsweep reaches for is gone or different.
BREAKS = {
    "on import": "import numba.core.ccallback; del numba.core.caching.NullCache",
    "on compiling": "import numba.core.codegen as c; c.JITCodeLibrary = object",
    "on loading": "import numba.core.runtime as r; r.rtsys = None",
}
ADD = """
import numpy as np
from tests.toy.model import _add
a, total = np.array([3.0]), np.zeros(1)
_add(a, a, total)
print(total[0])
"""
POINTS = {
    "scale": {"patches": 16, "scale_km": 4, "boundaries": "optimised"},
    "herring": {"behaviour": "GWOFF"},
    "schaefer": {},
    "halo": {},
    "edom": {
        "habitat": [[1, 0.5, 0.2], [0.1, 0.6, 0.9]],
        "stocks": ["cabezon"],
        "proposals": {"design": {"design": {"habitat_fraction": 0.3, "trials": 50}}},
        "proposal": "design",
        "effort_model": "optimised",
        "years": 5,
    },
}


def python(code, cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def test_the_tested_numba_needs_no_fallback(tmp_path):
    done = python(ADD, tmp_path)
    assert (done.stdout, done.stderr) == ("33.0\n", "")


@pytest.mark.parametrize("when", BREAKS)
def test_a_kernel_still_runs_with_one_warning_and_no_cache(when, tmp_path):
    done = python(f"import numba\n{BREAKS[when]}\n{ADD}", tmp_path)
    assert done.stdout == "33.0\n"
    assert done.stderr.count("kernel cache does not work with numba") == 1
    assert not list(tmp_path.rglob("*.pickle"))


@pytest.mark.slow
@pytest.mark.parametrize("model", POINTS)
def test_each_model_gives_the_same_results(model, tmp_path):
    save = f"import fishsweep; fishsweep.evaluate({model!r}, **{POINTS[model]!r}).to_zarr({str(tmp_path / 'point')!r})"
    assert "kernel cache does not work" in python(f"import numba\n{BREAKS['on import']}\n{save}", tmp_path).stderr
    usual = fishsweep.evaluate(model, **POINTS[model])
    assert usual.status == 0
    xr.testing.assert_allclose(xr.open_zarr(tmp_path / "point").load(), usual, rtol=1e-12, atol=0)
