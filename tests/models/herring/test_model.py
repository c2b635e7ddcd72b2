"""The herring model against worked cases, closed forms, a plain reference, and its own laws."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import fishsweep
from fishsweep.models.herring.model import COLLAPSED, UNSETTLED
from tests.reference import herring as reference
from tests.support import cube_in, run_sweep

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
BEHAVIOURS = ["DIFF", "GWOFF"]
RING = [0.8, -0.9, -1.1, -0.6, 0.3, -0.2, 0.6, -1.0]
POOR_RING = [0.8, -1.1, -1.1, -1.0, 0.3, -0.2, -1.0, -1.0]


def herring(**parameters):
    return fishsweep.evaluate("herring", **parameters)


@pytest.mark.parametrize("case", CASES)
def test_stored_cases(case):
    point, plain = herring(**case["parameters"]), reference.outputs(**case["parameters"])
    for name, expected in case["expect"].items():
        assert_allclose(point[name], expected, rtol=case["rtol"])
        assert_allclose(plain[name], expected, rtol=case["rtol"])


@pytest.mark.parametrize(
    ("parameters", "biomass", "catch", "lost"),
    [
        (
            {"behaviour": "GWOFF", "harvest_rate": 0.2, "years": 1},
            [93.060509, 83.906368, 90.966076, 80.852147, 91.028903, 91.280587, 103.33504, 96.553482],
            18.274578,
            0,
        ),
        (
            {"behaviour": "DIFF", "harvest_rate": 0.25},
            [74.672447, 51.730931, 42.826699, 41.28191, 60.227804, 70.777309, 84.208349, 78.976708],
            15.771942,
            0,
        ),
        (
            {"behaviour": "GWOFF", "harvest_rate": 0.25},
            [49.858071, 8.2146316, 1.4152569, 0.80685169, 5.7504265, 29.221303, 127.83848, 114.74343],
            10.557764,
            2,
        ),
    ],
)
def test_worked_cases_of_global_management(parameters, biomass, catch, lost):
    point = herring(productivity=RING, **parameters)
    assert_allclose(point.biomass, biomass, rtol=1e-7)
    assert_allclose([point.catch, point.lost_fraction], [catch, lost / 8], rtol=1e-7)


def test_the_closed_form_overstates_the_catch_where_a_site_would_need_stocking():
    point = herring(productivity=POOR_RING, management="local")
    escapement = [72.239973, 5.1304942, 5.1304942, 9.9342537, 59.646953, 43.429329, 9.9342537, 9.9342537]
    assert_allclose(point.escapement, escapement, rtol=1e-7)
    assert_allclose([point.catch_unconstrained, point.catch], [11.750209, 11.653843], rtol=1e-7)


def test_discounted_local_management_meets_the_closed_form_where_it_is_feasible():
    point = herring(productivity=RING, management="local", behaviour="GWOFF", discount_factor=0.95)
    escapement = [68.551441, 6.9884715, 0, 20.850267, 54.808042, 37.397172, 63.48592, 2.1053335]
    catches = [28.513975, 6.288376, 1.9487117, 4.3462389, 18.788635, 18.477409, 49.740081, 10.34703]
    assert_allclose(point.escapement, escapement, rtol=1e-7)
    assert_allclose(point.biomass - point.escapement, catches, rtol=1e-7)
    assert_allclose([point.catch_unconstrained, point.catch], 17.306307, rtol=1e-7)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_a_direct_search_finds_the_same_escapement(behaviour):
    ring, discount = np.array([0.3, -0.2, 0.1, 0.5, -0.4, 0.0]), 0.9
    search = minimize(
        lambda spawners: (spawners - discount * reference.next_biomass(spawners, ring, behaviour)).sum(),
        np.full(6, 40.0),
        jac="3-point",
        tol=1e-9,
    )
    point = herring(productivity=ring.tolist(), management="local", behaviour=behaviour, discount_factor=discount)
    assert_allclose(point.escapement, search.x, rtol=1e-5)


@pytest.mark.parametrize("management", ["global", "local"])
@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("sites", [5, 6, 7, 23, 200])
def test_random_parameters_match_the_reference(sites, behaviour, management):
    random = np.random.default_rng([sites, len(behaviour), len(management)])
    for replicate in range(4):
        sigma = random.uniform(0.1, 2)
        parameters = {
            "behaviour": behaviour,
            "management": management,
            "harvest_rate": random.uniform(0, 0.6),
            "discount_factor": random.uniform(0.7, 1),
            "adult_survival": random.uniform(0.2, 0.95),
            "straying": random.uniform(0, 0.5),
            "density_dependence": 10 ** random.uniform(-3, -1.5),
            "initial_biomass": random.uniform(1, 300),
            "years": int(random.integers(1, 150)),
        }
        point = herring(sigma=sigma, sites=sites, seed=3, replicate=replicate, **parameters)
        ring = reference.random_rings(3, [replicate], sites, sigma)[0]
        assert_allclose(point.site_productivity, ring, atol=1e-14)
        for name, expected in reference.outputs(ring, **parameters).items():
            assert_allclose(point[name], expected, rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("sigma", [1e-9, 0.5, 2])
def test_mean_productivity_is_1_whatever_the_spread(sigma):
    rates = np.exp(herring(sigma=sigma, sites=100_000, years=1).site_productivity.values)
    assert abs(rates.mean() - 1) < 4 * rates.std() / np.sqrt(rates.size)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("straying", [0, 0.2, 0.5])
def test_movement_conserves_fish(behaviour, straying):
    def after(years):
        return herring(productivity=RING, behaviour=behaviour, straying=straying, harvest_rate=0.3, years=years)

    spawners = 0.7 * after(6).biomass.values
    grown = spawners * (0.7 + np.exp(RING - 0.01 * spawners))
    assert_allclose(after(7).biomass.sum(), grown.sum(), rtol=1e-13)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_turning_the_ring_turns_the_result(behaviour):
    turned = herring(productivity=np.roll(RING, 3).tolist(), behaviour=behaviour)
    assert_array_equal(turned.biomass, np.roll(herring(productivity=RING, behaviour=behaviour).biomass, 3))


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("rate", [0, 0.233, 0.35])
def test_a_homogeneous_ring_stays_uniform_and_reaches_the_closed_form(behaviour, rate):
    point = herring(sigma=0, behaviour=behaviour, harvest_rate=rate, years=5000, sites=13)
    assert np.ptp(point.biomass.values) == 0
    assert_allclose(point.biomass, -np.log(1 / (1 - rate) - 0.7) / (0.01 * (1 - rate)), rtol=1e-12)
    assert point.status == 0


def test_the_slightest_difference_between_sites_breaks_up_a_heavily_fished_gwoff_ring():
    def catch(sigma):
        return herring(sigma=sigma, behaviour="GWOFF", harvest_rate=0.3, years=5000).catch

    assert catch(1e-3) < 0.5 * catch(0)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize(
    "cause", [{"harvest_rate": 1}, {"initial_biomass": 0}, {"harvest_rate": 0.9, "years": 2000}], ids=str
)
def test_extinction_is_a_warning_with_outputs(behaviour, cause):
    point = herring(behaviour=behaviour, **cause)
    assert point.status == COLLAPSED
    assert_array_equal(point.biomass, 0)
    assert (point.catch, point.lost_fraction, point.biomass_change) == (0, 1, 0)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_sites_that_cannot_sustain_themselves_are_fished_out_and_never_count_as_lost(behaviour):
    point = herring(productivity=[-2] * 5, management="local", behaviour=behaviour)
    assert_array_equal(point.escapement, 0)
    assert (point.status, point.catch, point.lost_fraction) == (COLLAPSED, 0, 0)


def test_a_cycling_ring_is_flagged():
    cycling = {"productivity": [3] * 5, "adult_survival": 0.1, "harvest_rate": 0.05}
    point, before = herring(**cycling), herring(years=99, **cycling).biomass
    assert point.status == UNSETTLED
    assert_allclose(point.biomass_change, abs(point.biomass - before).sum() / before.sum(), rtol=1e-12)


@pytest.fixture(scope="module")
def mixed_cube(tmp_path_factory):
    grid = {
        "behaviour": BEHAVIOURS,
        "management": ["global", "local"],
        "harvest_rate": [0, 0.31, 1],
        "years": [1, 17, 120],
        "discount_factor": [0.5, 1],
        "sigma": [0, 0.7, 10],
        "adult_survival": [0, 0.8],
        "initial_biomass": [1e-9, 1e7],
        "sites": [5, 11],
    }
    return cube_in(run_sweep(tmp_path_factory.mktemp("mixed"), model="herring", grid=grid, replicates=3, seed=5))


def test_biomass_is_never_negative_and_no_point_fails(mixed_cube):
    assert (mixed_cube.status < 100).all()
    assert mixed_cube.biomass.min() >= 0
    assert mixed_cube.catch.min() >= 0


def test_a_point_alone_equals_its_cell_bit_for_bit(mixed_cube):
    random = np.random.default_rng(0)
    for _ in range(120):
        cell = mixed_cube.isel({dim: random.integers(size) for dim, size in mixed_cube.status.sizes.items()})
        point = herring(seed=5, **{dim: cell[dim].item() for dim in mixed_cube.status.dims})
        for name in point.data_vars:
            assert_array_equal(cell.isel(site=slice(point.sizes["site"]))[name], point[name], err_msg=name)
