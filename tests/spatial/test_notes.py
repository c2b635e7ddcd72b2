"""Notes on input that is valid, but is unlikely to mean what the user thinks."""

import pytest

from fishsweep.study.study import one_point

COAST = {"habitat": [[1, 1, 1, 1]], "stocks": ["lingcod", "cabezon"]}


def notes_of(**changes):
    return " ".join(one_point("edom", COAST | changes, 0, 0).notes)


@pytest.mark.parametrize(("prices", "is_noted"), [({"price": 9000}, True), ({"price": 2}, False)])
def test_a_price_left_at_1_beside_high_ones(prices, is_noted):
    assert ("price of cabezon is 1" in notes_of(stocks={"lingcod": prices, "cabezon": {}})) == is_noted


@pytest.mark.parametrize(("landings", "is_noted"), [(30_000, True), (30, False)])
def test_landings_in_kilograms(landings, is_noted):
    stocks = {"lingcod": {"landings": landings, "habitat": {"file": "example:salish_sea", "max_depth_m": 50}}}
    region = {"file": "example:salish_sea", "bounds": [-123.5, 48.4, -122.8, 48.8]}
    assert ("in tonnes" in notes_of(region=region, habitat=None, cell_km=10, stocks=stocks)) == is_noted


def test_the_half_cell_rule_is_set_beside_the_shares():
    notes = notes_of(proposals={"thin": [[0.4, 0.4, 1, 0]]}, effort_model="profit")
    assert "'thin' then closes 25% of the habitat, and 45% under other effort" in notes


def test_a_fleet_that_lists_only_some_stocks():
    notes = notes_of(fleets={"pots": {"relative_catchability": {"cabezon": 2}}})
    assert "also catches lingcod (at 1)" in notes


@pytest.mark.parametrize(("effort_model", "is_noted"), [("gravity", True), ("profit", False)])
def test_gravity_ignores_relative_cost(effort_model, is_noted):
    notes = notes_of(fleets={"boats": {"relative_cost": [[1, 2, 3, 4]]}}, effort_model=effort_model)
    assert ("gravity ignores the 'relative_cost'" in notes) == is_noted
