"""Random maps, beside the dense reference."""

import numpy as np
import pytest

from fishsweep import RunError, evaluate
from tests.reference import edom as reference


def assert_matches(point, case, effort, fish):
    scale = np.array([[stock.unfished_biomass] for stock in case.stocks])
    biomass = np.array([biomass for _, biomass in fish])
    catch = reference.catches(case.stocks, case.catchability, effort, fish)
    exposed = [stock.home.T @ row for stock, row in zip(case.stocks, biomass, strict=True)]
    np.testing.assert_allclose(point.biomass_map.values[:, case.sea] / scale, biomass / scale, atol=1e-8)
    np.testing.assert_allclose(point.exposed_biomass_map.values[:, case.sea] / scale, exposed / scale, atol=1e-8)
    np.testing.assert_allclose(point.catch / scale, catch / scale, atol=1e-8)
    np.testing.assert_allclose(point.value, case.prices @ catch - (case.cost * effort).sum(axis=1), rtol=1e-6)
    assert np.isnan(point.biomass_map.values[:, ~case.sea]).all()


@pytest.mark.parametrize("seed", range(30))
def test_fixed_effort(random_case, seed):
    case, multiplier = random_case(seed), [1, 3, 10][seed % 3]
    effort = multiplier * case.effort * case.is_open
    point = evaluate("edom", **case.parameters, effort_model="fixed", effort_multiplier=multiplier)
    assert_matches(point, case, effort, reference.under_fixed(case.stocks, case.catchability, effort))


@pytest.mark.parametrize("seed", range(30, 42))
def test_gravity_effort(random_case, seed):
    case, multiplier = random_case(seed), [1, 4][seed % 2]
    totals = multiplier * case.effort.sum(axis=1)
    fish, effort = reference.under_gravity(case.stocks, case.prices, case.catchability, totals, case.is_open, 1e-10)
    point = evaluate("edom", **case.parameters, effort_multiplier=multiplier)
    if sum(biomass.sum() for _, biomass in fish) < 1e-4:  # nothing draws the effort, so it spreads evenly
        effort = totals[:, None] * case.is_open / case.is_open.sum(axis=1, keepdims=True)
    assert_matches(point, case, effort, fish)
    np.testing.assert_allclose(point.fleet_effort, totals)
    if point.total_biomass > 0:
        np.testing.assert_allclose(point.effort.values[:, case.sea], effort, atol=1e-6 * totals.sum())
        np.testing.assert_allclose(point.mortality_inflation, 1 + point.availability_cv**2, rtol=1e-8)  # eq. 9


@pytest.mark.parametrize("seed", range(3))
def test_the_catch_is_what_is_removed(random_case, seed):
    case = random_case(seed)
    point = evaluate("edom", **case.parameters)
    effort, biomass = point.effort.values[:, case.sea], point.biomass_map.values[:, case.sea]
    each = zip(case.stocks, case.catchability, biomass, strict=True)
    removed = [homed @ (1 - np.exp(-stock.mortality(q, effort))) for stock, q, homed in each]
    np.testing.assert_allclose(point.catch.sum("fleet"), removed, rtol=1e-10)


def test_a_far_reserve_keeps_a_stock_that_is_fished_out_today():
    """The search starts from today's collapse, and must not stay there."""
    habitat, closed = [[1] * 5 + [0] * 50 + [0.3] * 3], [[0] * 55 + [1] * 3]
    traits = reference.STOCKS["lingcod"] | {"home_range_km": 0, "compensation": 5}
    fleets = {"boats": {"cost": 1, "catchability": {"lingcod": 3}, "effort": [[25] * 58], "closed": closed}}
    point = evaluate(
        "edom", habitat=habitat, cell_km=5, stocks={"lingcod": traits}, fleets=fleets, effort_model="fixed"
    )
    stock = reference.Stock(traits, *reference.cells_of(habitat, 5))
    ((_, biomass),) = reference.under_fixed([stock], np.array([[3]]), 25 * (1 - np.array(closed)))
    assert point.depletion_today == 0
    assert biomass.sum() > 10
    np.testing.assert_allclose(point.total_biomass, biomass.sum(), rtol=1e-7)


def test_when_all_collapses_the_effort_is_still_paid_for():
    point = evaluate("edom", habitat=[[0.2, 0.9, 0.5, 0.1]], cell_km=3, effort_multiplier=200)
    assert (point.status, point.total_biomass, point.total_catch) == (1, 0, 0)
    np.testing.assert_allclose(point.value, -point.effort_cost * 200 * 18)


def test_a_connectivity_matrix_replaces_the_gaussian_kernel():
    rng = np.random.default_rng(0)
    habitat, matrix = [[0.2, None, 0.9], [0.5, 0.1, 0.7]], rng.random((5, 5)) * (rng.random((5, 5)) < 0.7)
    fleets = {"boats": {"cost": 0, "catchability": {"cabezon": 0.2}, "effort": [[4, 0, 0], [9, 1, 2]]}}
    point = evaluate(
        "edom", habitat=habitat, cell_km=2, stocks="cabezon", fleets=fleets, connectivity=matrix, effort_model="fixed"
    )
    stock = reference.Stock(reference.STOCKS["cabezon"], *reference.cells_of(habitat, 2), larvae=matrix.T)
    ((_, biomass),) = reference.under_fixed([stock], np.array([[0.2]]), np.array([[4, 0, 9, 1, 2]]))
    np.testing.assert_allclose(np.delete(point.biomass_map.values.ravel(), 1), biomass, rtol=1e-8)


def test_larvae_that_all_drift_away_are_an_error_not_a_number():
    with pytest.raises(RunError, match="lingcod"):
        evaluate("edom", habitat=[[1, 1, 1]], stocks="lingcod", drift_km=500)
