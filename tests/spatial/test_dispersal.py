import numpy as np
import pytest

from fishsweep.numerics.tile_plans import through_sites
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.dispersal import ConnectivityMatrix, GaussianKernel
from fishsweep.spatial.seascape import Seascape
from tests.reference.edom import bell

ROW, COLUMN = np.indices((90, 110))
SEAS = {
    "one cell": np.ones((1, 1), bool),
    "a row": np.ones((1, 400), bool),
    "a column with gaps": np.arange(300)[:, None] % 70 > 20,
    "a diagonal coast": np.abs(ROW - COLUMN) < 4,
    "scattered pools": np.random.default_rng(0).random(ROW.shape) < 0.02,
    "an island": (np.hypot(ROW - 45, COLUMN - 50) // 4 == 9) & (ROW % 40 > 3),
}


def seascape_of(is_sea, strip_centres=None):
    ones = np.ones(is_sea.sum())
    return Seascape(is_sea, 1.0, ones, ones, strip_centres)


@pytest.mark.parametrize("sea", SEAS.values(), ids=SEAS)
@pytest.mark.parametrize("sd", [0, 0.3, 2, 4, 11, 45, 5000])
def test_the_gaussian_kernel_matches_its_dense_matrix(sea, sd):
    centres, values = np.argwhere(sea)[:, ::-1], np.random.default_rng(1).random(sea.sum())
    for drift in [(0, 0), (1.3 * sd, -0.4 * sd), (0, 4 * sd)]:
        expected = bell(centres, sd, drift) @ values
        atol = 1e-12 * (bell(centres, sd) @ values).max()
        operator, _ = GaussianKernel(sd, *drift).operators(seascape_of(sea))
        np.testing.assert_allclose(apply_operator(operator, values), expected, rtol=0, atol=atol)


def test_cells_may_lie_anywhere():
    rng = np.random.default_rng(2)
    centres, values = rng.random((50, 2)) * [5, 100], rng.random(50)
    forward, back = GaussianKernel(3, 1, 2).operators(seascape_of(np.ones((50, 1), bool), centres))
    np.testing.assert_allclose(apply_operator(forward, values), bell(centres, 3, (1, 2)) @ values)
    np.testing.assert_allclose(apply_operator(back, values), bell(centres, 3, (1, 2)).T @ values)


def test_what_reaches_a_site_spreads_over_its_water():
    seascape = Seascape(np.ones((1, 3), bool), 2.0, np.array([4.0, 1, 3]), np.ones(3))
    forward, back = ConnectivityMatrix(np.array([0, 1, 1]), np.array([[0.2, 0.8], [0, 0.4]])).operators(seascape)
    dense, values = np.array([[0.05, 0, 0], [0.2, 0.1, 0.1], [0.2, 0.1, 0.1]]), np.array([1, 10, 100.0])
    np.testing.assert_allclose(apply_operator(forward, values), dense @ values)
    np.testing.assert_allclose(apply_operator(back, values), dense.T @ values)


def test_sites_pool_their_cells():
    matrix = np.array([[0, 2, 0], [0, 0, 0], [1, 0, 3.0]])
    result = apply_operator(through_sites(np.array([2, 0, 1, 0]), matrix), np.array([1, 10, 100, 1000.0]))
    np.testing.assert_array_equal(result, [1013, 200, 0, 200])


def test_a_kind_of_gaussian_kernel_stays_that_kind_without_its_drift():
    class BySea(GaussianKernel):
        name = "by_sea"

    assert BySea(5.0, 3.0, -1.0).without_drift() == BySea(5.0)
