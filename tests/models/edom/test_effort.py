"""Calibration, open access and optimised effort."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from fishsweep import evaluate
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.optimised_effort import EffortObjective
from fishsweep.study.study import one_point
from tests.reference import edom as reference

COAST = {"habitat": np.random.default_rng(0).beta(0.5, 1.5, (2, 20)), "cell_km": 4}
RESERVE = {"proposals": {"north": np.tile(np.arange(20) < 6, (2, 1))}}


def today_of(case):
    return calibrate(one_point("edom", case.parameters, 0, 0).blocks[0].settings["scenario"], EdomPopulations)


def reference_outcome(case, effort):
    """Value by fleet, and harvest rate by stock."""
    fish = reference.under_fixed(case.stocks, case.catchability, effort)
    catch = reference.catches(case.stocks, case.catchability, effort, fish)
    rates = catch.sum(axis=1) / [biomass.sum() for _, biomass in fish]
    return case.prices @ catch - (case.cost * effort).sum(axis=1), rates


def test_the_default_fleets_are_calibrated_to_depletion_and_cost():
    point = evaluate("edom", **COAST)
    np.testing.assert_allclose(point.depletion, [0.2, 0.3, 0.3, 0.1], rtol=1e-8)
    np.testing.assert_allclose(point.value, point.catch.sum("species") / 2, rtol=1e-8)
    np.testing.assert_allclose(point.fleet_effort, point.sea_km2 / 2)
    ratio = point.catchability.sel(fleet="sport") / point.catchability.sel(fleet="commercial")
    np.testing.assert_allclose(ratio, [0.6, 0.5, 0.7, 0.3])
    stocks = [reference.Stock(traits, *reference.cells_of(COAST["habitat"], 4)) for traits in reference.STOCKS.values()]
    fish = reference.under_fixed(stocks, point.catchability.values, point.effort.values.reshape(2, -1))
    np.testing.assert_allclose([biomass.sum() for _, biomass in fish], point.biomass, rtol=1e-7)


def test_the_calibration_holds_across_proposals_and_fixed_effort_is_todays_map():
    today, fixed = evaluate("edom", **COAST), evaluate("edom", **COAST, **RESERVE, effort_model="fixed")
    np.testing.assert_array_equal(fixed.catchability, today.catchability)
    np.testing.assert_allclose(fixed.value_today, today.value, rtol=1e-9)
    np.testing.assert_allclose(fixed.catch_today, today.catch, rtol=1e-9)
    np.testing.assert_allclose(fixed.effort, today.effort * ~RESERVE["proposals"]["north"], rtol=1e-8)
    density = today.biomass_map.sum("species").values
    assert fixed.density_ratio_before == pytest.approx(density[:, :6].mean() / density[:, 6:].mean())
    assert fixed.density_ratio_after > fixed.density_ratio_before


@pytest.mark.parametrize("depletion", [0.001, 0.05, 0.6, 0.999, 1])
def test_any_depletion_can_be_reached(depletion):
    stocks = {"lingcod": {"depletion": depletion}, "black_rockfish": {}}
    point = evaluate("edom", **COAST, stocks=stocks, fleets={"boats": {"cost_ratio": 0.8}})
    np.testing.assert_allclose(point.depletion, [depletion, 0.3], atol=1e-8)
    assert point.total_value == pytest.approx(0.2 * point.total_catch)
    assert point.status == 0


@pytest.mark.parametrize(
    "fleets",
    [
        {"boats": {"relative_catchability": {"lingcod": 0}}},
        {"boats": {}, "trawl": {"catchability": {"lingcod": 0.8, "cabezon": 0}}},
    ],
)
def test_a_depletion_that_cannot_be_met_is_flagged(fleets):
    point = evaluate("edom", **COAST, stocks=["lingcod", "cabezon"], fleets=fleets)
    assert point.status.flag_meanings.split()[int(point.status)] == "target_missed"
    assert abs(point.depletion_today.sel(species="lingcod") - 0.2) > 0.05
    assert point.depletion_today.sel(species="cabezon") == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(8))
def test_under_open_access_a_fleet_breaks_even_or_is_absent(random_case, seed):
    case = random_case(seed)
    point = evaluate("edom", **case.parameters, effort_model="open_access")
    totals = np.maximum(point.fleet_effort.values, 1e-9)
    fish, effort = reference.under_gravity(case.stocks, case.prices, case.catchability, totals, case.is_open, 1e-9)
    revenue = case.prices @ reference.catches(case.stocks, case.catchability, effort, fish)
    margin = revenue / (case.cost * effort).sum(axis=1) - 1
    assert point.fleet_effort.any()
    np.testing.assert_allclose(margin[point.fleet_effort > 0], 0, atol=1e-6)
    assert (margin[point.fleet_effort == 0] < 0).all()


def test_a_fishery_that_cannot_pay_is_left_alone():
    for effort_model in ("open_access", "optimised"):
        point = evaluate("edom", **COAST, fleets={"boats": {"cost": 1e6}}, effort_model=effort_model)
        assert (point.fleet_effort, point.total_value) == (0, 0)
        np.testing.assert_allclose(point.depletion, 1)


@pytest.mark.parametrize("free", [[True, True], [True, False]])
@pytest.mark.parametrize("seed", range(4))
def test_the_adjoint_gradient_matches_finite_differences(random_case, seed, free):
    case = random_case(seed, mortality=0.04)
    today = today_of(case)
    limits = np.full(len(case.stocks), 0.02)
    objective = EffortObjective(today.model, today.fleets, np.array(free), limits, today.equilibrium.state)
    objective.penalty = 300.0
    effort = today.fixed_effort
    direction = np.random.default_rng(seed).normal(size=effort.shape) * effort * np.array(free)[:, None]
    slope = (objective(effort)[1] * direction).sum()
    above, below = (objective(effort + step * direction)[0] for step in (1e-3, -1e-3))
    assert slope == pytest.approx((above - below) / 2e-3, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_adjoint_matches_the_dense_derivative(random_case, seed):
    case, rng = random_case(seed, mortality=0.04), np.random.default_rng(seed)
    today = today_of(case)
    model, area, stocks = today.model, today.model.seascape.area, sorted(case.parameters["stocks"])
    weights, fishing = rng.normal(size=area.size), model.fishing_mortality(today.fleets, today.fixed_effort)
    # The objective is the exposed biomass, weighted by cell. Mortality, times area, is the transpose of exposure.
    one_fleet = replace(today.fleets, catchability=np.ones((len(stocks), 1)))
    direct = model.fishing_mortality(one_fleet, (weights * area)[None])
    gradient = model.adjoint_solver().gradient(fishing, today.equilibrium.state, direct, 1e-11)
    fish = reference.under_fixed(case.stocks, case.catchability, case.effort)
    for name, stock, q, now in zip(case.parameters["stocks"], case.stocks, case.catchability, fish, strict=True):
        expected = weights @ reference.exposure_slopes(stock, stock.mortality(q, case.effort), now)
        ours = model.exposed(gradient)[stocks.index(name)] / area
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("seed", "fleet", "limit"), [(1, "all", None), (2, "line", None), (4, "all", 0.02), (5, "all", None)]
)
@pytest.mark.slow
def test_a_general_optimiser_on_the_reference_does_no_better(random_case, seed, fleet, limit):
    case = random_case(seed, columns=4, mortality=0.04)
    first = next(iter(case.parameters["stocks"].values()))
    first["max_harvest_rate"] = limit
    point = evaluate("edom", **case.parameters, effort_model="optimised", optimised_fleet=fleet)
    counted = np.array([fleet == "all", True])
    variable, unit = case.is_open & counted[:, None], case.stocks[0].area[0]
    ours = point.effort.values[:, case.sea]
    np.testing.assert_allclose(ours[~variable], (case.effort * case.is_open)[~variable])
    value, rates = reference_outcome(case, ours)
    np.testing.assert_allclose(point.value, value, rtol=1e-6, atol=1e-6)

    def outcome(scaled):
        effort = ours.copy()
        effort[variable] = scaled * unit
        return reference_outcome(case, effort)

    best = minimize(
        lambda scaled: -outcome(scaled)[0] @ counted / (value @ counted),
        np.full(variable.sum(), 0.3),
        method="SLSQP",
        bounds=[(0, None)] * variable.sum(),
        constraints=[{"type": "ineq", "fun": lambda scaled: 1 - outcome(scaled)[1][0] / limit}] if limit else [],
        options={"eps": 1e-6, "ftol": 1e-9},
    )
    assert -best.fun == pytest.approx(1, abs=1e-4 if limit else 1e-5)
    if limit:
        assert rates[0] == pytest.approx(limit, rel=1e-4)


def test_a_limit_that_a_held_fleet_passes_is_flagged():
    stocks = {"lingcod": {"max_harvest_rate": 0.01}}
    point = evaluate("edom", **COAST, stocks=stocks, effort_model="optimised", optimised_fleet="sport")
    assert point.status.flag_meanings.split()[int(point.status)] == "limit_passed"
    assert point.fleet_effort.sel(fleet="sport") == 0


def test_closing_cells_never_raises_the_optimum_which_beats_gravity():
    free, closed = (evaluate("edom", **COAST, **more, effort_model="optimised").total_value for more in ({}, RESERVE))
    gravity = max(evaluate("edom", **COAST, **RESERVE, effort_multiplier=m).total_value for m in (0.2, 0.3, 0.4, 0.6))
    assert free > closed > gravity
