"""The arithmetic under the herring model."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fishsweep.models.herring.solver import dynamics
from fishsweep.models.herring.solver.sites import isolated_optimum, uniform_draws
from fishsweep.models.points import Points
from fishsweep.numerics.lanes import LANES
from tests.reference import herring as reference
from tests.support import cube_in, run_sweep


@pytest.mark.parametrize(("survival", "discount"), [(0, 1), (0.7, 1), (0.999, 1), (0.7, 0.95), (0.5, 0.2)])
def test_the_optimum_matches_scipys_lambert_function(survival, discount):
    productivity = np.linspace(-20, 20, 4001)[None]
    ours = isolated_optimum(productivity, np.array([survival], float), np.array([0.01]), np.array([discount], float))
    assert_allclose(ours, reference.isolated_optimum(productivity, survival, 0.01, discount), rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("follow_adults", [False, True])
def test_a_ring_does_not_depend_on_the_others_even_if_they_overflow(follow_adults):
    count = 2 * LANES + 3
    rings = reference.random_rings(0, range(count), sites=9)
    random = np.random.default_rng(1)
    parameters = dynamics.RingParameters(*random.uniform(0.01, 0.5, (5, count)), years=random.choice([30, 31], count))
    parameters.initial_biomass[4] = np.inf

    def project(chosen):
        some = dynamics.RingParameters(*(column[chosen] for column in parameters))
        return dynamics.project(rings[chosen], rings[:0], some, np.argsort(some.years), follow_adults)[0]

    together = project(np.arange(count))
    assert np.isfinite(together).all(axis=1).tolist() == [ring != 4 for ring in range(count)]
    assert_array_equal(together, np.concatenate([project([ring]) for ring in range(count)]))


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**128 - 1, 2**128, 3**200])
@pytest.mark.parametrize("replicates", [[*range(200), 2**31, 2**32 - 1], [3, 2**32]])
def test_the_draws_are_those_of_each_replicates_own_stream(seed, replicates):
    chosen = np.arange(len(replicates))
    points = Points(chosen.size, {}, {}, chosen, seed, np.array(replicates))
    expected = [points.generator(point).uniform(-1, 1, 70) for point in chosen]
    for _ in range(2):  # the second time from the cache, which a caller's edit must not reach
        draws = uniform_draws(seed, points.replicate, 70)
        assert_array_equal(draws, expected)
        draws[:] = 0


def test_rings_that_share_a_replicate_but_not_its_growth_count_their_own_losses(tmp_path):
    grid = {"sigma": [0.5, 1.5], "adult_survival": [0.5, 0.8], "density_dependence": [0.01, 0.05]}
    section = {"grid": grid | {"harvest_rate": [0.2, 0.3]}, "fixed": {"behaviour": "GWOFF", "years": 30}}
    cube = cube_in(run_sweep(tmp_path, seed=3, model="herring", replicates=4, **section))
    for values in itertools.product(*section["grid"].values()):
        point = dict(zip(section["grid"], values, strict=True))
        lost = cube.lost_fraction.sel(point)
        rings = reference.random_rings(3, range(4), sigma=point.pop("sigma"))
        assert_array_equal(lost, reference.outputs(rings, "GWOFF", years=30, **point)["lost_fraction"])
