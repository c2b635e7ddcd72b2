"""Quotas and landings, through whole points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize

from fishsweep import evaluate
from fishsweep.study.study import check_study, open_study
from tests.reference import edom
from tests.reference import spatial as reference
from tests.spatial.random_studies import assert_matches_the_reference, random_study, under

EFFORT_MODELS = ["gravity", "fixed", "profit", "optimised"]
ONE_CELL = {"habitat": [[1]], "fleets": ["boats"]}
TARGET_MISSED, NEEDS_REBUILDING, OPTIMUM_NOT_REACHED = 2, 4, 5


def lingcod_in_one_cell(fishing):
    """Its depletion and its catch, from the closed form."""
    stock = edom.STOCKS["lingcod"]
    survival = stock["survival"] * np.exp([-fishing, 0])
    grown = survival * stock["growth_intercept"] / (1 - survival) + stock["recruit_weight"]
    fished, unfished = grown / (1 - stock["growth_slope"] * survival)
    depletion = (stock["compensation"] * fished / unfished - 1) / (stock["compensation"] - 1)
    return depletion, stock["unfished_biomass"] * depletion * -np.expm1(-fishing)


def with_quotas(study, *entries):
    return study | {"proposals": study["proposals"] | {"new": [*study["proposals"]["new"], *entries]}}


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
@pytest.mark.parametrize("tonnes", [1, 600, 1200])
def test_one_cell_takes_its_quota_with_the_lesser_effort(effort_model, tonnes):
    """Yield peaks at an F of 0.168, and today's is 0.254."""
    fishing = brentq(lambda fishing: lingcod_in_one_cell(fishing)[1] - tonnes, 0, 0.168)
    study = ONE_CELL | {"stocks": ["lingcod"], "proposals": {"quota": {"quota": {"lingcod": tonnes}}}}
    study["fleets"] = {"boats": {"cost_ratio": 0.05}}
    point = evaluate("edom", **study, effort_model=effort_model)
    rtol = 2e-4 if effort_model == "optimised" else 1e-6
    assert_allclose([point.depletion.item(), point.total_catch], lingcod_in_one_cell(fishing), rtol=rtol)
    assert point.quota_binds == 1
    if effort_model != "optimised":
        assert point.quota_factor == pytest.approx(fishing / 0.25373, rel=1e-4)


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
@pytest.mark.parametrize(("seed", "start"), [(0, "today"), (1, "unfished")])
def test_catch_never_passes_a_quota_in_any_year(effort_model, seed, start):
    study = under(effort_model, random_study(seed, {"baseline_years", "ports", "shares", "outside_larvae"}))
    study = with_quotas(study, {"quota": {"lingcod": 600, "cabezon": 55}})
    point = evaluate("edom", **study | {"years": 25, "start": start, "recruitment_noise": 0.8})
    filled = point.catch_by_year / [[600], [55]]
    assert 0.999 < filled.max() <= 1
    assert 0.999 < (point.catch.sum("fleet") / [600, 55]).max() <= 1


@pytest.mark.parametrize("effort_model", ["gravity", "fixed", "profit"])
def test_the_tightest_quota_binds_and_is_named(effort_model):
    study = under(effort_model, random_study(2, {"baseline"}))
    both, tighter = (
        evaluate("edom", **with_quotas(study, {"quota": quota}) | {"years": 0})
        for quota in ({"lingcod": 700, "cabezon": 20}, {"cabezon": 20})
    )
    assert both.quota_binds.values.tolist() == [0, 1]
    assert_allclose(both.catch, tighter.catch, rtol=1e-5)
    assert both.quota_factor[0] == both.quota_factor[1] < 1


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_a_quota_that_is_never_taken_changes_nothing(effort_model):
    study = under(effort_model, random_study(3, {"baseline", "ports"}))
    free, capped = evaluate("edom", **study), evaluate("edom", **with_quotas(study, {"quota": {"lingcod": 1e5}}))
    for name in ("biomass", "total_value", "catch_by_year"):
        assert_allclose(capped[name], free[name], rtol=1e-3 if effort_model == "optimised" else 1e-5, err_msg=name)
    assert not capped.quota_binds.any()


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_a_quota_of_0_stops_the_fleets_that_land_the_stock_and_no_others(effort_model):
    study = under(effort_model, with_quotas(random_study(4, {"ports"}), {"quota": {"lingcod": 0}}))
    study["fleets"]["line"] |= {"cost": 0.1, "catchability": {"lingcod": 0, "cabezon": 0.1}}
    point = evaluate("edom", **study)
    assert point.fleet_effort.sel(fleet="trawl") == 0
    assert not point.catch_by_year.sel(species="lingcod").any()
    assert point.depletion.sel(species="lingcod") == pytest.approx(1)
    assert point.catch.sel(species="cabezon", fleet="line") > 0
    assert point.quota_binds.values.tolist() == [1, 0]


@pytest.mark.parametrize("effort_model", ["gravity", "fixed"])
def test_a_fleets_own_quota_within_a_common_one_matches_the_reference(effort_model):
    quotas = {"quota": {"lingcod": 600}}, {"quota": {"lingcod": 150}, "fleets": ["trawl"]}
    study = with_quotas(random_study(5, {"baseline"}), *quotas) | {"effort_model": effort_model, "years": 3}
    point = assert_matches_the_reference(study | {"effort_multiplier": 1.5})
    assert_allclose(point.catch.sel(species="lingcod"), [150, 450], rtol=1e-7)


@pytest.mark.parametrize("multiplier", [1, 3, 6, 20])
def test_more_boats_under_todays_quota_take_the_same_catch(multiplier):
    stocks, proposals = {"lingcod": {"depletion": 0.5, "landings": 900}}, {"now": {"quota": {"lingcod": 900}}}
    point = evaluate(
        "edom", **ONE_CELL, stocks=stocks, proposals=proposals, baseline="now", effort_multiplier=multiplier
    )
    assert_allclose([point.depletion.item(), point.total_catch], [0.5, 900], rtol=1e-6)
    assert point.status == 0


def test_a_stock_that_is_overfished_within_todays_quota_stays_so():
    proposals = {"now": {"quota": {"lingcod": 1300}}}
    point = evaluate("edom", **ONE_CELL, stocks={"lingcod": {"depletion": 0.15}}, proposals=proposals, baseline="now")
    assert point.depletion == pytest.approx(0.15)
    assert (point.status, point.quota_binds) == (0, 0)


@pytest.mark.parametrize(("tonnes", "multiplier"), [(1000, 1), (1000, 2), (1300, 1), (1300, 2)])
def test_the_status_says_when_fishing_from_today_never_reaches_the_long_run(tonnes, multiplier):
    """At a depletion of 0.15 the stock can bear 1218 t a year."""
    study = ONE_CELL | {
        "stocks": {"lingcod": {"depletion": 0.15}},
        "proposals": {"new": {"quota": {"lingcod": tonnes}}},
    }
    point = evaluate("edom", **study, effort_multiplier=multiplier, years=200)
    gets_there = point.biomass_by_year.sel(year=200).item() == pytest.approx(point.total_biomass.item(), rel=0.01)
    assert (gets_there, point.status) == ((True, 0) if tonnes < 1218 else (False, NEEDS_REBUILDING))


def test_landings_set_the_scale_of_one_cell():
    fishing = brentq(lambda fishing: lingcod_in_one_cell(fishing)[0] - 0.4, 0, 1)
    point = evaluate("edom", **ONE_CELL, stocks={"lingcod": {"depletion": 0.4, "landings": 50}})
    assert point.unfished_biomass == pytest.approx(30000 * 50 / lingcod_in_one_cell(fishing)[1])


@pytest.mark.parametrize("seed", range(3))
def test_optimised_effort_is_worth_no_less_than_any_gravity_effort_within_the_quota(seed):
    study = with_quotas(random_study(seed, {"baseline", "outside_larvae"}), {"quota": {"lingcod": 700}}) | {"years": 0}
    best = evaluate("edom", **study | {"effort_model": "optimised"})
    assert best.catch.sel(species="lingcod").sum() <= 700
    for multiplier in (0.2, 0.4, 0.6, 1):
        assert best.total_value >= evaluate("edom", **study | {"effort_multiplier": multiplier}).total_value


@pytest.mark.parametrize(
    ("quota", "optimised_fleet"),
    [
        ({"quota": {"lingcod": 500}}, "all"),
        pytest.param({"quota": {"lingcod": 100, "cabezon": 30}, "fleets": ["line"]}, "all", marks=pytest.mark.slow),
        ({"quota": {"lingcod": 700}}, "line"),
    ],
)
def test_optimised_effort_matches_a_general_optimiser_on_the_reference(quota, optimised_fleet):
    study = {
        "habitat": [[0.9, 0.3, 0.6, 1]],
        "cell_km": 10,
        "stocks": {"lingcod": {"outside_larvae": 0.3}, "cabezon": {"price": 6}},
        "fleets": {
            "trawl": {"catchability": {"lingcod": 0.1, "cabezon": 0.04}, "cost": 1, "total_effort": 120},
            "line": {"catchability": {"lingcod": 0.06, "cabezon": 0.12}, "cost": 0.8},
        },
        "proposals": {"now": [[0, 1, 0, 0]], "new": ["baseline", quota]},
        "baseline": "now",
        "proposal": "new",
    }
    point = evaluate("edom", **study, effort_model="optimised", optimised_fleet=optimised_fleet)
    fishery = reference.Fishery(study)
    rules, counted = fishery.rules("new"), np.array([optimised_fleet == "all", True])
    free, solved = (rules.open > 0) & counted[:, None], {}

    def outputs(hundreds):
        if (key := hundreds.tobytes()) not in solved:
            effort = fishery.today.effort.copy()
            effort[free] = 100 * hundreds
            solved[key] = fishery.outputs(fishery.settle(lambda fish: effort))
        return solved[key]

    def room(hundreds):
        return [1 - outputs(hundreds)["catch"][s] @ fleets / tonnes for (s, fleets), tonnes in rules.quotas.items()]

    best = minimize(
        lambda hundreds: -outputs(hundreds)["value"] @ counted / 100,
        np.full(free.sum(), 0.1),
        method="SLSQP",
        bounds=[(0, 10)] * free.sum(),
        constraints={"type": "ineq", "fun": room},
        options={"eps": 1e-6, "ftol": 1e-8},
    )
    assert min(room(best.x)) == pytest.approx(0, abs=1e-6)
    # The product may stop 3e-4 short of a quota, which costs about that share of the revenue.
    assert point.value.values @ counted == pytest.approx(-100 * best.fun, abs=5e-4 * point.total_catch.item())
    assert_allclose(point.effort.values[~counted, 0], fishery.today.effort[~counted], rtol=1e-7)


def test_the_fleets_that_are_held_have_first_claim_on_a_quota():
    study = with_quotas(random_study(6, {"baseline"}), {"quota": {"lingcod": 200}})
    point = evaluate("edom", **study | {"effort_model": "optimised", "optimised_fleet": "line"})
    assert_allclose(point.catch.sel(species="lingcod"), [200, 0], rtol=1e-7)


def test_a_held_fleet_takes_its_own_quota_beside_an_optimised_one():
    study = ONE_CELL | {
        "stocks": {"lingcod": {"depletion": 0.6}},
        "effort_model": "optimised",
        "optimised_fleet": "free",
    }
    study["fleets"] = {"held": {"cost_ratio": 0.2}, "free": {"cost_ratio": 0.2}}
    point = evaluate("edom", **study, proposals={"new": {"quota": {"lingcod": 300}, "fleets": ["held"]}}, years=150)
    assert point.catch.sel(fleet="held") == pytest.approx(300, rel=1e-3)
    assert_allclose(point.value_by_year.sel(year=150), point.value, rtol=1e-3)


@pytest.mark.parametrize("seed", [38, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (4, 6))])
def test_with_a_quota_on_each_fleet_no_nearby_effort_does_better(seed):
    """Here it pays for one fleet to thin the stock that holds the other back."""
    study = random_study(seed, {"baseline", "quotas"}) | {"effort_model": "optimised", "years": 0}
    point, fishery = evaluate("edom", **study), reference.Fishery(study)
    effort, quotas = point.effort.values[:, fishery.is_sea], fishery.rules("new").quotas

    def outputs(factors):
        return fishery.outputs(fishery.settle(lambda fish: factors[:, None] * effort))

    def room(factors):
        catch = outputs(factors)["catch"]
        return [1 - catch[stock] @ fleets / tonnes for (stock, fleets), tonnes in quotas.items()]

    assert min(room(np.ones(2))) > -1e-8
    for start in (1.0, 2.0):
        best = minimize(
            lambda factors: -outputs(factors)["value"].sum() / point.total_value.item(),
            np.full(2, start),
            method="SLSQP",
            bounds=[(0, 3)] * 2,
            constraints={"type": "ineq", "fun": room},
            options={"eps": 1e-6, "ftol": 1e-6, "maxiter": 15},
        )
        assert min(room(best.x)) < -1e-5 or -best.fun < 1.002


@pytest.mark.parametrize("effort_model", ["gravity", "optimised"])
def test_two_sectors_each_take_their_part_of_a_quota_near_the_greatest_yield(effort_model):
    parts = [{"quota": {"lingcod": tonnes}, "fleets": [name]} for name, tonnes in (("sport", 540), ("line", 810))]
    study = ONE_CELL | {"stocks": ["lingcod"], "fleets": {"sport": {"cost_ratio": 0.02}, "line": {"cost_ratio": 0.02}}}
    point = evaluate("edom", **study, proposals={"parts": parts}, effort_model=effort_model)
    fishing = brentq(lambda fishing: lingcod_in_one_cell(fishing)[1] - 1350, 0, 0.168)
    assert_allclose(point.catch, [[540, 810]], rtol=1e-3)
    assert point.depletion == pytest.approx(lingcod_in_one_cell(fishing)[0], rel=3e-3)


@pytest.mark.parametrize("tonnes", [300, 700, 1250, 1400, 1500])
def test_the_status_says_when_fishing_within_a_quota_never_reaches_the_optimum(tonnes):
    """It can pay the optimised fleet to keep the stock so low that the other takes little of their common quota."""
    study = ONE_CELL | {"stocks": {"lingcod": {"depletion": 0.7}}, "proposals": {"new": {"quota": {"lingcod": tonnes}}}}
    study["fleets"] = {"held": {"cost_ratio": 0.05}, "free": {"cost_ratio": 0.05}}
    point = evaluate("edom", **study, effort_model="optimised", optimised_fleet="free", years=200)
    gets_there = point.biomass_by_year.sel(year=200).item() == pytest.approx(point.total_biomass.item(), rel=0.02)
    assert point.status == (0 if gets_there else OPTIMUM_NOT_REACHED)


def test_the_optimiser_does_not_meet_a_quota_by_overfishing_when_less_effort_is_worth_more():
    stocks = {"lingcod": {"price": 0.1, "depletion": 0.5}, "cabezon": {"depletion": 0.3}}
    study = {"habitat": [[1]], "stocks": stocks, "fleets": {"boats": {"cost_ratio": 0.2}}}
    best, gravity = (
        evaluate("edom", **study, proposals={"new": {"quota": {"cabezon": 100}}}, effort_model=name)
        for name in ("optimised", "gravity")
    )
    assert best.total_value > 0.999 * gravity.total_value
    assert best.status == 0


def test_under_profit_a_settled_fishery_that_fills_its_quota_stays_as_it_is():
    study = under("profit", random_study(1, {"baseline_quota", "ports", "shares"}))
    study["proposals"]["now"][-1] = {"quota": {"lingcod": 800}}
    point = evaluate("edom", **study | {"proposal": "now", "effort_multiplier": 1})
    assert point.quota_binds.any()
    assert_allclose(point.catch_by_year / point.catch_today.sum("fleet"), 1, rtol=1e-5)


@pytest.mark.parametrize("age", [None, 0])
def test_landings_give_no_size_to_a_stock_that_has_collapsed(age):
    study = ONE_CELL | {"fleets": {"boats": {"catchability": {"cabezon": 1}, "cost": 1}}, "proposals": {"now": None}}
    point = evaluate("edom", **study, stocks={"cabezon": {"landings": 100}}, baseline="now", baseline_years=age)
    assert point.status == TARGET_MISSED
    assert np.isnan(point.unfished_biomass)


@pytest.mark.parametrize(("tonnes", "status"), [(5000, 0), (500, TARGET_MISSED)])
def test_observed_effort_that_would_pass_todays_quota_is_a_missed_target(tonnes, status):
    study = {"habitat": [[1, 1]], "cell_km": 5, "stocks": ["lingcod"], "baseline": "now"}
    fleets = {"boats": {"effort": [[20, 30]], "catchability": {"lingcod": 0.1}}}
    point = evaluate("edom", **study, fleets=fleets, proposals={"now": {"quota": {"lingcod": tonnes}}})
    assert point.status == status


@pytest.mark.parametrize(("landings", "is_noted"), [(900, True), (500, False)])
def test_a_note_says_that_fleets_which_fill_todays_quota_will_not_fish_more_for_a_larger_one(landings, is_noted):
    proposals = {"now": {"quota": {"lingcod": 900}}, "more": {"quota": {"lingcod": 1050}}}
    study = ONE_CELL | {"stocks": {"lingcod": {"depletion": 0.6, "landings": landings}}, "proposals": proposals}
    section = {"model": "edom", "fixed": study | {"baseline": "now", "proposal": "more"}}
    (sweep,) = check_study(open_study({"sweeps": {"sweep": section}})).sweeps
    assert any("effort_multiplier" in note for note in sweep.notes) == is_noted
