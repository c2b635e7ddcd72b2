import numpy as np
import pytest
from scipy.optimize import lsq_linear

from fishsweep.numerics.lbfgs import maximise


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_maximum_of_a_quadratic_within_bounds_though_values_are_only_as_good_as_asked(seed, noise):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(60, 40)) * np.geomspace(0.01, 0.3, 40), rng.normal(size=60) / 4
    upper = np.full(40, 0.5)

    def function(point, tolerance):
        assert ((point >= 0) & (point <= upper)).all()
        miss = target - matrix @ point
        return -miss @ miss / 2 + noise * tolerance * rng.uniform(-1, 1), matrix.T @ miss

    expected = lsq_linear(matrix, target, (0, upper), "bvls", tol=1e-14).x
    assert (expected < 1e-12).any()
    assert (expected > 0.5 - 1e-12).any()
    np.testing.assert_allclose(maximise(function, np.full(40, 0.1), upper, 1e-14), expected, atol=1e-4)


def test_it_stays_at_a_bound_from_which_every_way_is_down():
    top = maximise(lambda point, _: (-point.sum(), -np.ones(3)), np.array([0.0, 2, 50]), np.full(3, 100.0), 1e-9)
    np.testing.assert_array_equal(top, 0)
