"""Today under a baseline: its calibration, its age, and carrying on under it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fishsweep import evaluate
from tests.reference import spatial as reference
from tests.spatial.random_studies import random_study, under

ROW = {"habitat": [[1] * 10], "cell_km": 5, "fleets": ["boats"], "baseline": "now"}
HALF_CLOSED = {"now": [[1] * 5 + [0] * 5]}


@pytest.mark.parametrize("effort_model", ["gravity", "fixed", "profit"])
@pytest.mark.parametrize(
    "features",
    [
        {"observed", "shares", "calibrated", "outside_larvae", "sea"},
        {"baseline_quota", "ports", "shares"},
        {"baseline_years", "baseline_quota", "ports", "observed", "landings", "outside_larvae"},
    ],
    ids=["calibrated", "quota", "aged"],
)
def test_the_baseline_as_a_proposal_changes_nothing_exactly(effort_model, features):
    study = under(effort_model, random_study(1, features))
    study["proposals"]["new"] = ["baseline"]
    point = evaluate("edom", **study | {"effort_multiplier": 1, "recruitment_noise": 0.5})
    assert point.status == 0
    compared = [name.removesuffix("_carrying_on") for name in point.data_vars if name.endswith("_carrying_on")]
    assert {"depletion", "catch", "value", "biomass_map", "value_by_year"} <= set(compared)
    for name in compared:
        assert_array_equal(point[name], point[f"{name}_carrying_on"], err_msg=name)
        if "baseline_years" not in features and f"{name}_today" in point:
            assert_array_equal(point[name], point[f"{name}_today"], err_msg=name)
    assert not point.net_present_gain.any()
    assert point.years_to_recover == point.years_to_break_even == 0
    assert_allclose(point.value_by_year.sel(year=0), point.value_today, rtol=1e-5)


@pytest.mark.parametrize("effort_model", ["gravity", "fixed", "profit"])
@pytest.mark.parametrize("age", [set(), {"baseline_years"}], ids=["settled", "aged"])
def test_a_change_too_small_to_matter_changes_next_to_nothing(effort_model, age):
    """The baseline itself is not solved again, so this is what shows that proposals are solved as today is."""
    study = random_study(2, {"baseline_quota", "ports", "observed", "shares", "outside_larvae", "landings"} | age)
    study = under(effort_model, study) | {"proposal": "now", "effort_multiplier": 1 + 1e-9}
    point = evaluate("edom", **study)
    for name in ("depletion", "catch", "value_by_port", "biomass_by_year", "value_by_year"):
        assert_allclose(point[name], point[f"{name}_carrying_on"], rtol=2e-5, err_msg=name)


@pytest.mark.parametrize("effort_model", ["gravity", "fixed"])
def test_carrying_on_is_the_references_baseline(effort_model):
    study = random_study(4, {"baseline_years", "calibrated", "ports", "outside_larvae", "quota"})
    point = evaluate("edom", **study | {"effort_model": effort_model, "effort_multiplier": 1.3})
    expected = reference.Fishery(study).under("now", effort_model)
    for name in ("depletion", "catch", "value", "value_by_port", "biomass_by_year", "value_by_port_by_year"):
        assert_allclose(point[f"{name}_carrying_on"], expected[name], rtol=1e-6, err_msg=name)


def test_an_aged_baseline_goes_on_with_the_transient_that_it_began():
    """Year 0 must inherit the recruits that were spawned before it, as well as the adults."""
    study = random_study(5, {"shares", "ports"}) | {"proposal": "now", "effort_multiplier": 1}
    study["stocks"]["lingcod"]["recruit_age"] = 6
    for fleet in study["fleets"].values():
        fleet.pop("travel_share", None)  # that cost is scaled to today's trips
    whole = evaluate("edom", **study | {"years": 20})
    rest = evaluate("edom", **study | {"years": 13, "baseline": "now", "baseline_years": 7})
    for name in ("biomass_by_year", "catch_by_year", "value_by_port_by_year"):
        assert_allclose(rest[name], whole[name].sel(year=slice(7, None)), rtol=1e-9, err_msg=name)
    assert_allclose(rest.biomass, whole.biomass, rtol=1e-8)


def test_a_very_old_baseline_has_settled():
    study = random_study(6, {"baseline", "calibrated", "shares", "ports"})
    settled, old = evaluate("edom", **study), evaluate("edom", **study, baseline_years=200)
    for name in ("catchability", "value_today", "biomass", "value_by_port"):
        assert_allclose(old[name], settled[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("effort_model", ["gravity", "profit"])
@pytest.mark.parametrize("age", [None, 0, 9])
def test_today_has_the_depletion_landings_and_costs_that_the_study_gives(effort_model, age):
    study = under(effort_model, random_study(7, {"baseline", "calibrated", "landings", "ports", "shares"}))
    point = evaluate("edom", **study | {"baseline_years": age, "years": 0})
    assert_allclose(point.depletion_today, [stock["depletion"] for stock in study["stocks"].values()], rtol=1e-5)
    assert_allclose(point.catch_today.sel(species="cabezon").sum(), study["stocks"]["cabezon"]["landings"], rtol=1e-5)
    revenue = [stock["price"] for stock in study["stocks"].values()] @ point.catch_today.values
    assert_allclose(point.value_today, 0.6 * revenue, rtol=1e-5)


def test_a_young_reserve_is_still_filling():
    point = evaluate("edom", **ROW, stocks=["cabezon"], proposals=HALF_CLOSED, baseline_years=3, years=30)
    assert point.depletion_today == pytest.approx(0.3)
    assert point.depletion_carrying_on > 0.45
    assert (point.biomass_by_year.diff("year") > 0).all()


@pytest.mark.parametrize("depletion", [0.3, 0.2, 0.12, 0.05])
def test_a_depletion_that_the_reserves_rule_out_is_reported_as_missed(depletion):
    point = evaluate("edom", **ROW, stocks={"cabezon": {"depletion": depletion}}, proposals=HALF_CLOSED)
    assert point.status == 2
    assert 0.35 < point.depletion_today < 0.5


def test_repealing_the_baseline_gives_the_fishery_without_it():
    study = random_study(8, {"baseline", "shares"})
    study["proposals"] |= {"new": ["baseline", {"open": np.ones_like(study["habitat"])}], "nothing": None}
    repealed, never = evaluate("edom", **study), evaluate("edom", **study | {"baseline": None, "proposal": "nothing"})
    assert_allclose(repealed.biomass, never.biomass, rtol=1e-9)
    assert_allclose(repealed.value, never.value, rtol=1e-9)
    assert (repealed.depletion_today > never.depletion_today).any()


def test_a_baseline_may_close_all_the_water():
    study = random_study(9, {"baseline", "ports"})
    study["proposals"] = {"now": np.ones_like(study["habitat"]), "new": None}
    point = evaluate("edom", **study)
    assert_allclose(point.depletion_today, 1)
    assert not point.catch_today.any()
    assert not point.value_by_port_today.any()
    assert (point.catch > 0).all()


def test_outside_larvae_leave_today_alone_and_damp_the_change():
    def with_share(share):
        stocks = {"lingcod": {"outside_larvae": share}}
        proposals = {"now": [[1] + [0] * 9], "more": HALF_CLOSED["now"]}
        return evaluate("edom", **ROW, stocks=stocks, proposals=proposals, proposal="more", effort_model="fixed")

    closed, half, supplied = map(with_share, (0, 0.5, 1))
    assert_allclose([half.catchability, supplied.catchability], [closed.catchability] * 2, rtol=1e-9)
    assert closed.depletion > half.depletion > supplied.depletion > supplied.depletion_today


def test_a_stock_with_outside_larvae_outlasts_any_fishing():
    points = [
        evaluate("edom", **ROW, stocks={"lingcod": traits}, proposals={"now": None}, effort_multiplier=20)
        for traits in ({}, {"outside_larvae": 0.2})
    ]
    assert [point.status for point in points] == [1, 0]
    assert points[1].biomass > 0
