"""A user's own function, from a study file to Sobol indices and the report."""

import numpy as np
import xarray as xr

from tests.support import command, cube_in

MODEL = """
from math import sin

def ishigami(x1, x2, x3, a=7, b=0.1):
    return {"y": sin(x1) + a * sin(x2) ** 2 + b * x3**4 * sin(x1), "constant": a}
"""
STUDY = """
sweeps:
  ishigami:
    model: my_model.py:ishigami
    sample:
      method: sobol
      n: {n}
      ranges: {{x1: &turn [-3.14159265359, 3.14159265359], x2: *turn, x3: *turn}}
"""


def test_ishigami_gives_its_analytic_indices_and_a_larger_sample_reuses_the_smaller(tmp_path):
    (tmp_path / "my_model.py").write_text(MODEL)
    for n, until in [(1024, "cube"), (4096, "report")]:
        (tmp_path / "study.yaml").write_text(STUDY.format(n=n))
        done = command("run", "study.yaml", "--until", until, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert cube_in(tmp_path / "results/ishigami").points_reused == 1024 * 5

    a, b = 7, 0.1
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    summary = xr.open_zarr(tmp_path / "results/ishigami/summary.zarr")
    assert summary.first_order.dims == summary.total_order.dims == ("output", "parameter")
    y = summary.sel(output="y", parameter=["x1", "x2", "x3"])
    np.testing.assert_allclose(y.first_order, np.array([v1, v2, 0]) / (v1 + v2 + v13), atol=0.03)
    np.testing.assert_allclose(y.total_order, np.array([v1 + v13, v2, v13]) / (v1 + v2 + v13), atol=0.03)
    assert summary.total_order.sel(output="constant").isnull().all()
    assert summary.output.values.tolist() == ["y", "constant"]
    assert "ishigami/cube.zarr" in (tmp_path / "results/report.html").read_text()
