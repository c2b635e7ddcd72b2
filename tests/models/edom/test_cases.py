"""Cases worked by an independent implementation, and the closed form of one cell."""

import json
from pathlib import Path

import numpy as np
import pytest

from fishsweep import evaluate
from tests.reference.edom import STOCKS

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
ROW = {"habitat": [[0.2, 0.8, 1, 0, 0.5, 0.1]], "cell_km": 5, "stocks": {"lingcod": {}, "cabezon": {"price": 2}}}
BOATS = {"cost": 3, "catchability": {"lingcod": 0.25, "cabezon": 0.2}}
ROW_EFFORT = {"fleets": {"boats": BOATS | {"effort": [[20, 0, 0, 30, 40, 10]]}}, "effort_model": "fixed"}


@pytest.mark.parametrize("case", CASES)
def test_stored_cases(case):
    point = evaluate("edom", **case["parameters"])
    for name, expected in case["expect"].items():
        np.testing.assert_allclose(point[name], expected, rtol=case["rtol"])


def test_one_cell():
    fleets = {"boats": {"cost": 50, "catchability": {"black_rockfish": 0.1}, "effort": [[4]]}}
    point = evaluate("edom", habitat=[[0.5]], cell_km=2, stocks=["black_rockfish"], fleets=fleets, effort_model="fixed")
    totals = [point.total_biomass, point.total_catch, point.total_value]
    np.testing.assert_allclose(totals, [8517.3176, 810.52994, 610.52994], rtol=1e-7)
    assert (point.sea_km2, point.habitat_km2) == (4, 2)


def test_a_row_under_fixed_effort_and_its_fall_from_unfished():
    stocks = {"lingcod": {"recruit_age": 3}, "cabezon": {"price": 2}}
    point = evaluate("edom", **ROW | ROW_EFFORT | {"stocks": stocks}, years=20, start="unfished")
    np.testing.assert_allclose(point.biomass, [10107.775, 2660.7830], rtol=1e-7)
    np.testing.assert_allclose(point.catch.sel(fleet="boats"), [1418.1740, 85.665717], rtol=1e-7)
    lingcod = point.sel(species="lingcod")
    by_cell = [[928.01126, 3470.9026, 3927.8384, 98.828889, 1431.1545, 251.03891]]
    np.testing.assert_allclose(lingcod.biomass_map, by_cell, rtol=1e-7)
    np.testing.assert_allclose(
        lingcod.biomass_by_year.sel(year=[1, 5, 20]), [25915.668, 16616.652, 10553.440], rtol=1e-7
    )


def test_two_fleets_under_gravity_with_closures_of_their_own():
    def fleet(cost, total, catchability, closed):
        return {
            "cost": cost,
            "total_effort": total,
            "catchability": dict(zip(STOCKS, catchability, strict=True)),
            "closed": closed,
        }

    fleets = {
        "one": fleet(4, 60, [0.2, 0.05, 0.08, 0.03], [[0, 0, 1, 0], [0, 0, 1, 0], [0, 0, 0, 0]]),
        "another": fleet(6, 40, [0.1, 0.2, 0.04, 0.1], [[0, 0, 1, 1], [0, 0, 1, 1], [0, 0, 0, 0]]),
    }
    habitat = [[None, 0.3, 0.6, 0.1], [None, None, 1, 0.4], [0.2, 0, 0.7, 0.05]]
    point = evaluate("edom", habitat=habitat, cell_km=4, larval_concentration=0, fleets=fleets)
    np.testing.assert_allclose(point.biomass, [12412.214, 2434.3357, 14465.183, 37661.308], rtol=1e-7)
    np.testing.assert_allclose(point.value, [1614.2905, 1110.7985], rtol=1e-7)
    effort = [
        [np.nan, 8.9109605, 0, 8.8858771],
        [np.nan, np.nan, 0, 10.107458],
        [6.3119861, 8.0310985, 9.6818462, 8.0707739],
    ]
    np.testing.assert_allclose(point.effort.sel(fleet="one"), effort, rtol=1e-7)
    assert point.closed_habitat_fraction == pytest.approx(1.6 / 3.35)


def test_the_optimum_of_a_row():
    point = evaluate(
        "edom", **ROW, fleets={"boats": BOATS}, proposals={"two": [[0, 1, 1, 0, 0, 0]]}, effort_model="optimised"
    )
    np.testing.assert_allclose(point.total_value, 1315.0570, rtol=1e-7)
    np.testing.assert_allclose(point.effort.values.ravel(), [28.73, 0, 0, 24.03, 28.35, 1.669], atol=0.01)


def test_one_cell_calibrates_to_the_mortality_of_the_closed_form():
    point = evaluate("edom", habitat=[[1]], fleets=["boats"])
    np.testing.assert_allclose(point.catchability.sel(fleet="boats"), [0.25373, 0.19317, 0.11333, 0.14498], atol=5e-6)


@pytest.mark.parametrize("fishing", [0, 0.1, 0.214, 0.2152, 0.216, 0.5, 0.92, 30])
def test_one_cell_follows_its_closed_form_through_collapse(fishing):
    def per_recruit(stock, mortality):
        survival = stock["survival"] * np.exp(-mortality)
        grown = survival * stock["growth_intercept"] / (1 - survival) + stock["recruit_weight"]
        return grown / (1 - stock["growth_slope"] * survival)

    expected = [
        max(
            0,
            (stock["compensation"] * per_recruit(stock, fishing) / per_recruit(stock, 0) - 1)
            / (stock["compensation"] - 1),
        )
        for stock in STOCKS.values()
    ]
    point = evaluate(
        "edom", habitat=[[1]], fleets={"boats": {"cost": 1, "catchability": dict.fromkeys(STOCKS, fishing)}}
    )
    np.testing.assert_allclose(point.depletion, expected, atol=1e-8)
    assert point.status == (0 in expected)
