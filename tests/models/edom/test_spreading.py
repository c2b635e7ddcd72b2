import numpy as np
import pytest

from fishsweep.models.edom.spreading import bell_between, bell_on_grid, through_sites
from fishsweep.models.edom.tiles import spread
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


@pytest.mark.parametrize("sea", SEAS.values(), ids=SEAS)
@pytest.mark.parametrize("sd", [0, 0.3, 2, 4, 11, 45, 5000])
def test_the_bell_matches_its_dense_matrix(sea, sd):
    centres, values = np.argwhere(sea)[:, ::-1], np.random.default_rng(1).random(sea.sum())
    for drift in [(0, 0), (1.3 * sd, -0.4 * sd), (0, 4 * sd)]:
        expected = bell(centres, sd, drift) @ values
        atol = 1e-12 * (bell(centres, sd) @ values).max()
        np.testing.assert_allclose(spread(bell_on_grid(sea, sd, drift), values), expected, rtol=0, atol=atol)


def test_cells_may_lie_anywhere():
    rng = np.random.default_rng(2)
    centres, values = rng.random((50, 2)) * [5, 100], rng.random(50)
    np.testing.assert_allclose(spread(bell_between(centres, 3, (1, 2)), values), bell(centres, 3, (1, 2)) @ values)


def test_sites_pool_their_cells():
    matrix = np.array([[0, 2, 0], [0, 0, 0], [1, 0, 3.0]])
    result = spread(through_sites(np.array([2, 0, 1, 0]), matrix), np.array([1, 10, 100, 1000.0]))
    np.testing.assert_array_equal(result, [1013, 200, 0, 200])
