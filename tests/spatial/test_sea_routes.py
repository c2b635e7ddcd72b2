"""Diffusion and drift through the water, beside dense matrix exponentials and closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

from fishsweep.numerics.diffusion_plans import TERMS
from fishsweep.numerics.tile_plans import BY_LOW_RANK, BY_SERIES, HEADER, METHOD
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.dispersal import SeaDiffusion
from fishsweep.spatial.sea_routes import own_share
from fishsweep.spatial.seascape import Seascape
from tests.reference.sea_routes import diffusion

ROW, COLUMN = np.indices((17, 19))
SEAS = {
    "one cell": np.ones((1, 1), bool),
    "a column with gaps": np.arange(120)[:, None] % 50 > 10,
    "a diagonal coast": np.abs(ROW - COLUMN) < 4,
    "islands and pools": np.random.default_rng(0).random(ROW.shape) < 0.68,
    "an inlet behind a spit": (COLUMN != 12) | (ROW > 14),
}


def seascape_of(is_sea, cell_km=1.0, share=1.0):
    ones = np.ones(is_sea.sum())
    return Seascape(is_sea, cell_km, cell_km**2 * share * ones, ones)


def matrix_of(operator, cells):
    return np.array([apply_operator(operator, each) for each in np.eye(cells)]).T


@pytest.mark.parametrize("sea", SEAS.values(), ids=SEAS)
@pytest.mark.parametrize("sd", [0, 0.6, 5, 90])
def test_diffusion_and_its_transpose_match_the_matrix_exponential(sea, sd):
    values = np.random.default_rng(1).normal(size=sea.sum())
    for drift in [(0, 0), (1.3 * sd + 1, -0.4 * sd), (0, 5 * sd + 30)]:
        expected = diffusion(sea, 2, sd, drift) / 4
        forward, back = SeaDiffusion(sd, *drift).operators(seascape_of(sea, 2.0))
        np.testing.assert_allclose(apply_operator(forward, values), expected @ values, rtol=0, atol=1e-10)
        np.testing.assert_allclose(apply_operator(back, values), expected.T @ values, rtol=0, atol=1e-10)


@pytest.mark.parametrize("cell_km", [0.1, 0.5, 4.0])
def test_in_open_water_the_mean_is_the_drift_and_the_variance_is_sd_squared(cell_km):
    half = int(20 / cell_km) + 12
    seascape = seascape_of(np.ones((2 * half + 1,) * 2, bool), cell_km)
    places = seascape.centres() - half * cell_km
    operator, _ = SeaDiffusion(2.0, 0.9, -0.5).operators(seascape)
    settled = seascape.area * apply_operator(operator, ~places.any(axis=1))
    np.testing.assert_allclose(settled @ places, [0.9, -0.5], rtol=1e-8)
    np.testing.assert_allclose(settled @ (places - [0.9, -0.5]) ** 2, 4, rtol=1e-8)


@pytest.mark.parametrize(("sd", "method"), [(0.5, BY_SERIES), (4, BY_SERIES), (60, BY_LOW_RANK)])
@pytest.mark.parametrize("drift", [0, 3])
def test_all_that_is_released_stays_in_its_own_water(sd, drift, method):
    sea = (COLUMN != 9) & (np.abs(ROW - 8) + np.abs(COLUMN - 4) != 3)  # two seas, and a pool that corners close in
    share = 10 ** np.random.default_rng(2).uniform(-6, 6, sea.sum()).clip(max=0)
    seascape, water = seascape_of(sea, 1.0, share), np.where(np.abs(ROW - 8) + np.abs(COLUMN - 4) < 3, 2, COLUMN > 9)
    forward, back = SeaDiffusion(sd, drift, drift).operators(seascape)
    matrix = matrix_of(forward, sea.sum())
    assert matrix.min() >= 0
    assert not matrix[water[sea][:, None] != water[sea]].any()
    np.testing.assert_allclose(seascape.area @ matrix, 1, rtol=1e-9)
    np.testing.assert_allclose(matrix_of(back, sea.sum()), matrix.T, rtol=1e-8, atol=1e-7)
    assert SeaDiffusion(sd, drift, drift).operators(seascape_of(sea))[0].plan[METHOD] == method


@pytest.mark.parametrize("sd", [0.5, 4, 60])
def test_an_even_density_stays_even_and_slivers_add_no_work(sd):
    sea = SEAS["an inlet behind a spit"]
    seascape = seascape_of(sea, 1.0, np.where(np.random.default_rng(3).random(sea.sum()) < 0.1, 1e-6, 1))
    operator, _ = SeaDiffusion(sd).operators(seascape)
    np.testing.assert_allclose(apply_operator(operator, seascape.area), 1, rtol=1e-10)
    if operator.plan[METHOD] == BY_SERIES:
        whole, _ = SeaDiffusion(sd).operators(seascape_of(sea))
        assert operator.plan[HEADER + TERMS] == whole.plan[HEADER + TERMS]


def test_cells_exchange_by_the_water_on_their_side():
    """Between two cells, the difference in density decays at the rate (sd^2 / 2) (water / cell_km) (1/A + 1/B)."""
    seascape = Seascape(np.ones((1, 2), bool), 2.0, np.array([4.0, 1.0]), np.ones(2), water_km=np.array([0.5]))
    density = apply_operator(SeaDiffusion(3.0).operators(seascape)[0], np.array([4.0, 0]))
    assert density[0] - density[1] == pytest.approx(np.exp(-4.5 * 0.25 * 1.25), rel=1e-10)


def test_on_strips_the_variance_and_the_drift_are_measured_along_the_coast():
    along, count = np.array([0.6, 0.8]), 101
    km = 2.5 * (np.arange(count) - 50)
    area, water_km = np.full(count, 2.0 * 7), np.full(count - 1, 7.0)
    seascape = Seascape(np.ones((count, 1), bool), 2.0, area, np.ones(count), km[:, None] * along, water_km)
    settled = area * apply_operator(SeaDiffusion(9.0, 5.0, 0.0).operators(seascape)[0], km == 0)
    assert (settled @ km, settled @ (km - 3) ** 2) == pytest.approx((3, 81), rel=1e-8)


def test_a_huge_spread_mixes_each_water():
    operator, _ = SeaDiffusion(1e9).operators(seascape_of(np.array([[1, 1, 1, 0, 1, 1]], bool)))
    np.testing.assert_allclose(apply_operator(operator, np.array([3.0, 0, 0, 0, 5])), [1, 1, 1, 2.5, 2.5], rtol=1e-9)


@pytest.mark.parametrize(
    ("sd", "probes", "is_exact", "error"), [(0.8, 256, True, 1e-9), (6, 256, False, 5e-4), (20, 256, False, 5e-4)]
)
def test_the_diagonal_is_found_without_the_matrix(sd, probes, is_exact, error):
    """A rectangle's kernel is the product of two lines' kernels."""
    lines = [np.diag(np.ones(size - 1), 1) + np.diag(np.ones(size - 1), -1) for size in (45, 60)]
    expected = np.outer(*(expm((line - np.diag(line.sum(axis=0))) * sd**2 / 2).diagonal() for line in lines))
    seascape = seascape_of(np.ones(expected.shape, bool), 3.0)
    found = own_share(seascape, 3 * sd, SeaDiffusion(3 * sd).operators(seascape)[0], probes)
    assert found.is_exact == is_exact
    np.testing.assert_allclose(found.share, expected.ravel(), rtol=0, atol=error)
