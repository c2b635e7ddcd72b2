"""What must hold whichever features a study combines: balances, limits, gradients, designs, sweeps and refusals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.growth import points_of
from fishsweep import evaluate
from fishsweep.errors import InputError
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.design.trials import EffortAdjoint
from fishsweep.spatial.optimised_effort import EffortObjective
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.store.keys import PointKeys
from tests.reference import spatial as reference
from tests.spatial.random_studies import random_study, sea_of, under
from tests.support import cube_in, run_sweep

EFFORT_MODELS = ["gravity", "fixed", "profit", "open_access", "optimised"]
MOST = {"baseline_years", "shares", "repeal", "ports", "observed", "outside_larvae", "quota", "landings", "sea"}


def calibrated(study):
    """Today's fishery, and the management of the study's proposal."""
    points = points_of("edom", fixed=study)
    return calibrate(points.settings["scenario"], EdomPopulations), points.columns["management"][0]


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_a_transient_tends_to_its_equilibrium(effort_model):
    years = 400 if effort_model == "open_access" else 130  # near collapse a stock is slow to settle
    point = evaluate("edom", **under(effort_model, random_study(1, MOST)) | {"years": years})
    last = point.sel(year=years)
    assert point.status == 0
    assert_allclose(last.biomass_by_year, point.biomass, rtol=1e-4)
    assert_allclose(last.catch_by_port_by_year, point.catch_by_port, rtol=1e-3)
    assert_allclose(last.value_by_year, point.value, atol=1e-3 * point.total_catch.item())
    assert_allclose(last.value_by_year_carrying_on, point.value_carrying_on, rtol=1e-4)


@pytest.mark.parametrize("effort_model", EFFORT_MODELS)
def test_catch_equals_removals_and_the_fish_are_in_balance_with_the_effort(effort_model):
    study = under(effort_model, random_study(2, MOST - {"outside_larvae", "landings"})) | {"years": 0}
    point, fishery = evaluate("edom", **study), reference.Fishery(study)
    effort, biomass = point.effort.values[:, sea_of(study)], point.biomass_map.values[:, sea_of(study)]
    assert not effort[fishery.rules("new").open == 0].any()
    for stock, q, ours, catch in zip(fishery.stocks, fishery.catchability, biomass, point.catch, strict=True):
        fishing = stock.mortality(q, effort)
        assert_allclose(catch.sum(), ours @ -np.expm1(-fishing), rtol=1e-6)
        assert_allclose(stock.supported(fishing, stock.recruits(ours))[1], ours, rtol=1e-5)


@pytest.mark.parametrize(
    "land", [np.arange(6) == 3, np.fliplr(np.eye(6, dtype=bool))], ids=["a strip", "cells that meet at corners"]
)
def test_by_sea_no_fish_crosses_land(land):
    habitat = np.where(np.broadcast_to(land, (6, 6)), np.nan, 1.0)
    beyond = np.isnan(habitat).cumsum(axis=1) > 0

    def fishing_beyond(routes):
        boats = {"catchability": {"lingcod": 0.5}, "cost": 0, "effort": 4.0 * (beyond & ~np.isnan(habitat))}
        study = {"habitat": habitat, "cell_km": 2, "stocks": {"lingcod": {"emigration": 0.5}}, "routes": routes}
        fished, unfished = (
            evaluate("edom", **study, fleets={"boats": boats}, effort_model="fixed", effort_multiplier=multiplier)
            for multiplier in (1, 0)
        )
        return (fished.biomass_map / unfished.biomass_map).values[0]

    by_sea = fishing_beyond("sea")
    assert_allclose(by_sea[~beyond], 1, rtol=1e-8)
    assert np.nanmax(by_sea[beyond]) < 0.2
    assert fishing_beyond("straight")[~beyond].max() < 0.6


@pytest.mark.parametrize("free", [(True, True), (False, True)])
@pytest.mark.parametrize("routes", ["straight", "sea"])
def test_the_gradient_of_the_objective_under_quotas_matches_finite_differences(free, routes):
    study = random_study(3, {"baseline", "outside_larvae", "quota", "quotas", "landings"}) | {"routes": routes}
    today, management = calibrated(study)
    limits, state = np.array([0.03, np.inf]), today.equilibrium.state
    objective = EffortObjective(today.model, today.fleets, np.array(free), limits, state, management.quotas)
    objective.penalty, objective.multipliers[limits.size :] = 300.0, 200.0
    effort = today.fixed_effort + 1
    direction = np.random.default_rng(0).normal(size=effort.shape) * effort * np.array(free)[:, None]
    slope = (objective(effort, 1e-12)[1] * direction).sum()
    assert (objective.multipliers + objective.penalty * objective.excess)[limits.size :].min() > 0
    above, below = (objective(effort + step * direction, 1e-12)[0] for step in (1e-4, -1e-4))
    assert slope == pytest.approx((above - below) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("stock", [None, "cabezon"])
@pytest.mark.parametrize("routes", ["straight", "sea"])
def test_the_gradient_under_gravity_counts_ports_preferences_and_shares(stock, routes):
    """Against the reference, with a little more effort by one fleet, which lands as that fleet's effort lies."""
    study = random_study(4, {"ports", "observed", "shares", "outside_larvae", "repeal"}) | {"routes": routes}
    fishery = reference.Fishery(study)
    place, is_trawl = fishery.gravity(fishery.rules("new")), (fishery.owner == 0)[:, None]

    def measure(change):
        outputs = fishery.outputs(fishery.settle(lambda fish: place(fish) * (1 + change * is_trawl)))
        return outputs["value"].sum() if stock is None else outputs["depletion"][1]

    today, management = calibrated(study)
    allocation = today.allocation(today.total_effort, management)
    reached = today.model.under_gravity(today.fleets, allocation, today.model.unfished)
    gradient = EffortAdjoint(today.model, today.fleets, allocation, stock and 0)(reached, 1e-7).by_fleet
    trawls = np.array(today.fleets.names) == "trawl"
    assert np.vdot(gradient[trawls], reached.effort[trawls]) == pytest.approx(
        (measure(1e-4) - measure(-1e-4)) / 2e-4, rel=2e-5
    )


def test_open_access_breaks_even_with_ports_shares_and_a_baseline():
    study = under("open_access", random_study(5, MOST))
    point, fishery = evaluate("edom", **study), reference.Fishery(study)
    fishery.totals = point.fleet_effort.values
    expected = fishery.under("new")
    assert point.total_catch > 0
    assert_allclose(expected["value"], 0, atol=1e-5 * point.total_catch.item())
    assert_allclose(point.catch_by_port, expected["catch_by_port"], rtol=1e-5)


def test_profit_is_the_same_wherever_a_ports_boats_fish_and_no_higher_elsewhere():
    study = under("profit", random_study(6, {"baseline", "ports", "outside_larvae", "quota", "sea"})) | {"years": 0}
    ports = study["fleets"]["trawl"]["ports"]
    study["fleets"] = {"trawl": study["fleets"]["trawl"] | {"ports": {"west": ports["west"]}, "travel_share": 0.6}}
    point, fishery, sea = evaluate("edom", **study), reference.Fishery(study), sea_of(study)
    today, effort = point.effort_today.values[:, sea], point.effort.values[:, sea]
    fish_today = [(None, biomass) for biomass in point.biomass_map_carrying_on.values[:, sea]]
    # The cost of a km is such that travel would be its share of the costs, were trips as long as under gravity.
    trawl, distance = study["fleets"]["trawl"], fishery.distance[0]
    trip_km = np.average(distance, weights=fishery.gravity(fishery.rules_today)(fish_today)[0])
    relative = fishery.by_cell(trawl["relative_cost"])
    profit = -trawl["cost"] * (0.4 * relative + 0.6 * np.average(relative, weights=today[0]) * distance / trip_km)
    for stock, q, biomass in zip(fishery.stocks, fishery.catchability, point.biomass_map.values[:, sea], strict=True):
        fishing = stock.mortality(q, effort)
        profit = profit + stock.price * q * (stock.home.T @ (biomass * -np.expm1(-fishing) / fishing)) / stock.area
    assert_allclose(profit[effort[0] > 0], point.total_value / point.fleet_effort.item(), rtol=1e-4)
    assert profit[fishery.rules("new").open[0] > 0].max() == pytest.approx(profit[effort[0] > 0].max())


@pytest.mark.parametrize(
    "effort_model",
    ["gravity", "fixed", *(pytest.param(name, marks=pytest.mark.slow) for name in ("profit", "optimised"))],
)
def test_a_design_adds_to_the_baseline_and_is_solved_as_its_closures_are(effort_model):
    study = under(effort_model, random_study(7, {"baseline_years", "ports", "shares", "observed"})) | {"years": 0}
    quota, proposals = {"quota": {"lingcod": 600}}, study["proposals"]
    proposals["new"] = ["baseline", quota, {"design": {"habitat_fraction": 0.6, "trials": 50}}]
    designed = evaluate("edom", **study)
    assert designed.closed_habitat_fraction >= 0.6
    assert not (designed.closed_map < designed.closed_map_today).any()
    assert designed.catch.sel(species="lingcod").sum() <= 600
    proposals["new"] = ["baseline", quota, {"closed": designed.closed_map.min("fleet").values == 1}]
    assert_allclose(evaluate("edom", **study).total_value, designed.total_value, rtol=1e-8)


@pytest.mark.slow
def test_a_sample_over_the_new_keys_gives_what_each_point_does_alone(tmp_path):
    study = random_study(8, {"baseline", "ports", "calibrated"}) | {"maps": False, "years": 2}
    study["proposals"]["new"] = [
        "baseline",
        {"closed": study["proposals"]["new"][1]["closed"], "compliance": 1},
        {"quota": {"lingcod": 1}},
    ]
    ranges = {
        "stocks.cabezon.outside_larvae": [0, 1],
        "stocks.cabezon.landings": [50, 150],
        "fleets.trawl.travel_km": [5, 30],
        "fleets.trawl.travel_share": [0, 0.9],
        "fleets.trawl.ports.west.share": [0.2, 0.8],
        "proposals.new.compliance": [0.5, 1],
        "proposals.new.quota.lingcod": [300, 900],
    }
    sample = {"method": "lhs", "n": 3, "ranges": ranges}
    cube = cube_in(run_sweep(tmp_path, model="edom", fixed=study, sample=sample, grid={"baseline_years": [0, 6]}))
    assert np.unique(cube.total_value).size == 6
    for number in range(3):
        point = cube.isel(sample=number).sel(baseline_years=6)
        alone = evaluate("edom", **study, baseline_years=6, **{name: point[name].item() for name in ranges})
        assert_array_equal(point.value_by_port, alone.value_by_port)
        assert_allclose(point.catch.sel(species="lingcod").sum(), point["proposals.new.quota.lingcod"], rtol=1e-7)
        assert_allclose(point.catch_today.sel(species="cabezon").sum(), point["stocks.cabezon.landings"])


def test_adding_a_proposal_leaves_the_other_points_keys_alone():
    study = random_study(9, MOST) | {"years": 2}
    del study["proposal"], study["effort_model"]

    def keys():
        grid = {"proposal": list(study["proposals"]), "effort_model": ["gravity", "fixed"]}
        (sweep,) = check_study(
            open_study({"sweeps": {"sweep": {"model": "edom", "fixed": study, "grid": grid}}})
        ).sweeps
        return set(map(tuple, PointKeys(sweep).all().tolist()))

    first = keys()
    assert len(first) == 4
    added = [{"closed": np.full(np.shape(study["habitat"]), 0.3).tolist()}, {"quota": {"cabezon": 40}}]
    study["proposals"] = {"added": added} | study["proposals"]
    second = keys()
    assert first < second
    assert len(second) == 6
    study["proposals"]["the same as today"] = ["baseline"]
    assert keys() == second


PORT = {"x_km": 0, "y_km": 0}
TWO_PORTS = {"ports": {"west": PORT, "east": {"x_km": 15, "y_km": 0}}, "travel_km": 5}
QUOTA = {"proposals": {"now": {"quota": {"lingcod": 100}}}}


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"baseline": "today"}, "baseline"),
        ({"baseline": None, "baseline_years": 5}, "baseline_years"),
        ({"baseline_years": -1}, "baseline_years"),
        ({"routes": "air"}, "routes"),
        ({"stocks.lingcod.landings": 0}, "stocks.lingcod.landings"),
        ({"stocks.lingcod.landings": 10, "stocks.lingcod.unfished_biomass": 100}, "stocks.lingcod"),
        ({"stocks.lingcod.landings": 10, "proposals": {"now": [[1, 1, 1, 1]]}}, "stocks.lingcod.landings"),
        ({"stocks.lingcod.landings": 101, **QUOTA}, "stocks.lingcod.landings"),
        ({"stocks.lingcod.outside_larvae": 1.1}, "stocks.lingcod.outside_larvae"),
        ({"effort_model": "open_access", **QUOTA}, "proposals.now"),
        ({"effort_model": "profit", "fleets.boats.effort": [[1, 1, 1, 1]]}, "fleets.boats"),
        ({"effort_model": "profit", "fleets": {"boats": TWO_PORTS}}, "fleets.boats"),
        ({"fleets.boats.effort": [[1, 0, 0, 0]]}, "fleets.boats.effort"),
        ({"fleets.boats.travel_km": 5}, "fleets.boats.travel_km"),
        ({"fleets.boats.ports": {"west": PORT}}, "fleets.boats.ports"),
        ({"fleets": {"boats": {"ports": {"far": PORT | {"y_km": 300}}, "travel_km": 5}}}, "fleets.boats.ports.far"),
        (
            {"habitat": [[1, 1, None, 1]], "fleets": {"boats": TWO_PORTS | {"effort": [[0, 9, 0, 1]]}}},
            "fleets.boats.effort",
        ),
    ],
)
def test_impossible_input_is_refused_by_its_key(changes, key):
    study = {"habitat": [[1, 1, 1, 1]], "cell_km": 5, "stocks": {"lingcod": {}}, "fleets": {"boats": {}}}
    with pytest.raises(InputError, match=rf"^{key}[.:]"):
        evaluate("edom", **study | {"proposals": {"now": [[1, 0, 0, 0]]}, "baseline": "now"} | changes)
