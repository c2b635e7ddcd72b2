"""Ports and observed effort, through whole points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fishsweep import evaluate
from tests.spatial.random_studies import assert_matches_the_reference, random_study, sea_of, under

EFFORT_MODELS = ["gravity", "fixed", "profit", "open_access", "optimised"]
PORTS = {"west": {"x_km": 0, "y_km": 0, "share": 0.4}, "east": {"x_km": 55, "y_km": 0, "share": 0.6}}
WEST_GROUNDS = [[1] * 5 + [0] * 7]


def row(closed=None, habitat=((1,) * 12,), **fleet):
    """A coast of 60 km, with a port at each end."""
    boats = {"catchability": {"cabezon": 0.1}, "cost": 0.3, "total_effort": 300, "ports": PORTS, "travel_km": 10}
    return {
        "habitat": np.array(habitat, float),
        "cell_km": 5,
        "stocks": {"cabezon": {}},
        "fleets": {"boats": boats | fleet},
        "proposals": {"now": None, "new": closed},
        "baseline": "now",
        "proposal": "new",
    }


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_ports_sum_to_their_fleet_in_the_long_run_today_and_in_each_year(effort_model):
    study = under(effort_model, random_study(1, {"ports", "baseline_years", "shares", "quota", "observed"}))
    trawl = study["fleets"]["trawl"]
    study["fleets"]["line"] |= {key: trawl[key] for key in ("ports", "travel_km", "travel_share")}
    point = evaluate("edom", **study)
    for when in ("", "_today", "_carrying_on"):
        assert_allclose(point[f"catch_by_port{when}"].sum(), point[f"catch{when}"].sum())
        assert_allclose(point[f"catch_by_stock_and_port{when}"].sum("port"), point[f"catch{when}"].sum("fleet"))
        assert_allclose(point[f"value_by_port{when}"].sum(), point[f"value{when}"].sum(), atol=1e-8)
    for when in ("", "_carrying_on"):
        assert_allclose(point[f"catch_by_port_by_year{when}"].sum("port"), point[f"catch_by_year{when}"].sum("species"))
        assert_allclose(point[f"value_by_port_by_year{when}"].sum("port"), point[f"value_by_year{when}"].sum("fleet"))
    assert_allclose(point.effort_by_port.sum("port"), point.fleet_effort)
    assert point.total_catch > 0


def test_a_fleet_without_ports_is_in_no_ports_total():
    study = row(WEST_GROUNDS)
    study["fleets"]["roving"] = {"catchability": {"cabezon": 0.05}, "cost": 0.1}
    point = assert_matches_the_reference(study | {"habitat": [[1] * 12]})
    assert_allclose(point.catch_by_port.sum(), point.catch.sel(fleet="boats"))
    assert not point.effort_by_port.sel(fleet="roving").any()


@pytest.mark.parametrize("effort_model", ["gravity", "profit", "open_access"])
def test_each_port_keeps_its_share_of_the_effort(effort_model):
    point = evaluate("edom", **row(WEST_GROUNDS, travel_share=0.3), effort_model=effort_model)
    assert_allclose(point.effort_by_port / point.fleet_effort, [[0.4, 0.6]])


@pytest.mark.parametrize("effort_model", ["gravity", "fixed", "profit"])
def test_closing_one_ports_grounds_hurts_that_port_most(effort_model):
    for closed, hurt, other in ((WEST_GROUNDS, "west", "east"), (np.flip(WEST_GROUNDS), "east", "west")):
        point = evaluate("edom", **row(closed, travel_share=0.3), effort_model=effort_model)
        change = point.value_by_port / point.value_by_port_today - 1
        assert change.sel(port=hurt) < min(change.sel(port=other), 0) - 0.1


@pytest.mark.parametrize("effort_model", ["gravity", "profit", "open_access"])
def test_a_port_with_no_open_water_in_reach_stays_in(effort_model):
    point = evaluate("edom", **row(WEST_GROUNDS, travel_km=2, travel_share=0.1), effort_model=effort_model, years=3)
    west, east = point.sel(port="west"), point.sel(port="east")
    assert west.catch_by_port_today > 0
    for name in ("effort_by_port", "catch_by_port", "value_by_port", "value_by_port_by_year"):
        assert not west[name].any()
    assert east.catch_by_port > 0
    if effort_model != "open_access":
        assert east.effort_by_port == pytest.approx(180)


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_boats_do_not_cross_land(effort_model):
    habitat = [[1] * 5 + [np.nan] + [1] * 6]
    point = evaluate("edom", **row(WEST_GROUNDS, habitat, travel_km=100, travel_share=0.2), effort_model=effort_model)
    assert point.catch_by_port.sel(port="west") == 0
    assert point.catch_by_port.sel(port="east") > 0


def test_effort_falls_off_with_the_distance_round_a_headland():
    """With so little effort that the fish are not changed, effort over biomass is exp(-d / travel_km)."""
    habitat = [[1, np.nan, 1], [1, np.nan, 1], [1, 1, 1]]
    study = row(habitat=habitat, ports={"west": PORTS["west"]}, total_effort=1e-6)
    point = evaluate("edom", **study).squeeze()
    weight = (point.effort / point.exposed_biomass_map).values
    assert weight[0, 2] / weight[0, 0] == pytest.approx(np.exp(-5 * (2 + 2 * 2**0.5) / 10))


def test_the_travel_share_moves_costs_between_ports_and_leaves_todays_total():
    flat, by_distance = (evaluate("edom", **row(WEST_GROUNDS, travel_share=share)) for share in (0, 0.8))
    assert_allclose(by_distance.value_today, flat.value_today)
    assert_allclose(by_distance.catch_by_port, flat.catch_by_port)
    assert by_distance.value_by_port.sel(port="west") < flat.value_by_port.sel(port="west") - 10


@pytest.mark.parametrize(
    "features",
    [set(), {"ports"}, {"ports", "baseline_years", "calibrated"}],
    ids=lambda features: "-".join(sorted(features)) or "plain",
)
def test_todays_effort_is_the_observed_map(features):
    study = random_study(2, {"observed", "shares"} | features)
    name, fleet = next((name, fleet) for name, fleet in study["fleets"].items() if "effort" in fleet)
    today = evaluate("edom", **study).sel(fleet=name)
    observed = (fleet["effort"] * (1 - today.closed_map_today.values))[sea_of(study)]
    assert_allclose(today.effort_today.values[sea_of(study)], observed, rtol=1e-7)


def test_water_that_nobody_fishes_today_stays_unfished_and_reopened_water_takes_its_neighbours_preference():
    boats = {"catchability": {"cabezon": 1e-9}, "cost": 0, "effort": [[0, 0, 1, 1, 0, 1, 5, 0, 5, 5, 5, 5]]}
    study = row() | {"fleets": {"boats": boats}, "stocks": {"cabezon": {"larval_km": 0, "emigration": 0}}}
    study["proposals"]["now"] = [[0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0]]
    expected = np.array([0, 0, 1, 1, 1, 1, 5, 5, 5, 5, 5, 5])
    assert_allclose(evaluate("edom", **study).effort.squeeze(), 28 * expected / expected.sum(), rtol=1e-6)
