import itertools

import numpy as np
import pytest

from fishsweep.models.herring.draws import uniform_draws
from fishsweep.models.points import Points
from tests.reference import herring as reference
from tests.support import cube_in, run_sweep


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**128 - 1, 2**128, 3**200])
@pytest.mark.parametrize("replicates", [[*range(200), 2**31, 2**32 - 1], [3, 2**32]])
def test_the_draws_are_numpys_to_the_last_bit(seed, replicates):
    chosen = np.arange(len(replicates))
    points = Points(chosen.size, {}, {}, chosen, seed, np.array(replicates))
    expected = [points.generator(point).uniform(-1, 1, 70) for point in chosen]
    np.testing.assert_array_equal(uniform_draws(points, chosen, 70), expected)


def test_rings_that_share_a_replicate_but_not_its_growth_count_their_own_losses(tmp_path):
    grid = {"sigma": [0.5, 1.5], "adult_survival": [0.5, 0.8], "density_dependence": [0.01, 0.05]}
    section = {"grid": grid | {"harvest_rate": [0.2, 0.3]}, "fixed": {"behaviour": "GWOFF", "years": 30}}
    cube = cube_in(run_sweep(tmp_path, seed=3, model="herring", replicates=4, **section))
    for values in itertools.product(*section["grid"].values()):
        point = dict(zip(section["grid"], values, strict=True))
        lost = cube.lost_fraction.sel(point)
        rings = reference.random_rings(3, range(4), sigma=point.pop("sigma"))
        np.testing.assert_array_equal(lost, reference.outputs(rings, "GWOFF", years=30, **point)["lost_fraction"])
