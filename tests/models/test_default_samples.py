"""Each model's global sensitivity sweep, cut short."""

import pytest

from fishsweep.models.points import FIRST_FAILURE
from tests.support import cube_in, default_study, run_sweep


@pytest.mark.parametrize(
    ("model", "output", "n"),
    [
        ("scale", "profit", 4),
        ("herring", "catch", 16),
        ("schaefer", "uniform_msy", 64),
        ("halo", "equilibrium_biomass", 64),
        ("edom", "total_value", 2),
    ],
)
@pytest.mark.slow
def test_the_default_sample_has_a_result_at_every_point(tmp_path, model, output, n):
    sweep = default_study(model)["sweeps"][f"{model}_global"]
    cube = cube_in(run_sweep(tmp_path, **sweep | {"sample": sweep["sample"] | {"n": n}}))
    assert (cube.status < FIRST_FAILURE).all()
    assert cube[output].notnull().all()
    assert cube[output].std("sample").min() > 0
    assert all(cube[name].units for name in sweep["sample"]["ranges"])
