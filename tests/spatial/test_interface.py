"""A second map model runs under calibration, every effort rule and network design. It has closed forms."""

import itertools
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from fishsweep.models.maps.computation import compute_map_points
from fishsweep.models.points import Points
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.dispersal import GaussianKernel
from fishsweep.spatial.effort_rules import (
    EFFORT_RULES,
    EffortOptions,
    FixedEffort,
    GravityEffort,
    OpenAccess,
    OptimisedEffort,
)
from fishsweep.spatial.interface import FleetTraits, MapScenario, TransientSettings
from fishsweep.spatial.management import Management
from fishsweep.spatial.seascape import Seascape
from fishsweep.sweep.store.keys import fingerprint
from tests.spatial.logistic import PRICE, TONNES_PER_KM2, DifferentiableLogistic, Logistic

GROWTH, CATCHABILITY, COST, AREA, CELLS = 0.6, 0.1, 2.0, 4.0, 10
EVEN, PATCHY = np.full(CELLS, 0.5), np.array([0.9, 0.35, 0.55, 0.3, 1, 0.4, 0.7, 0.25, 0.45, 0.8])
EFFORT = np.array([9.0, 14, 6, 11, 20, 8, 15, 12, 7, 17])
BOATS = FleetTraits("boats", EFFORT.sum(), catchability=(CATCHABILITY,), cost=COST, effort=EFFORT)
NOTHING, WEST = np.zeros(CELLS, bool), np.arange(CELLS) < 2
OPTIMISED = OptimisedEffort(fleet="all", harvest_limits=(np.inf,))


def solve(rule, habitat, closed=NOTHING, design=None, build=DifferentiableLogistic, **changes):
    """The outputs of one point, on two rows of five cells."""
    seascape = Seascape(np.ones((2, 5), bool), 2.0, np.full(CELLS, AREA), habitat)
    scenario = MapScenario(seascape, ("fish",), GROWTH, (BOATS,), map_axes={"x": np.arange(5), "y": np.arange(2)})
    columns = {"management": [Management(1.0 - closed[None])], "effort_rule": [rule], "design": [design]}
    points = Points(1, {"scenario": replace(scenario, **changes)}, columns, np.zeros(1, int), None, None)
    results = compute_map_points(points, build)
    assert results.status.tolist() == [0]
    return {name: values[0].squeeze() for name, values in results.values.items()}


def closed_form(habitat, effort):
    """Biomass and value, by cell."""
    harvest_rate = 1 - np.exp(-CATCHABILITY * effort / AREA)
    biomass = TONNES_PER_KM2 * habitat * AREA * (1 - harvest_rate / GROWTH)
    return biomass, PRICE * harvest_rate * biomass - COST * effort


def test_fixed_effort_is_lost_where_water_closes():
    outputs = solve(FixedEffort(1.5), PATCHY, WEST, build=Logistic)
    biomass, value = closed_form(PATCHY, 1.5 * EFFORT * ~WEST)
    assert_allclose(outputs["biomass_map"].ravel(), biomass)
    assert_allclose(outputs["total_value"], value.sum())
    assert_allclose(outputs["value_today"], closed_form(PATCHY, EFFORT)[1].sum())
    assert outputs["boundary_km"] == 6


def test_gravity_effort_crowds_into_the_open_water():
    outputs = solve(GravityEffort(0.5), EVEN, WEST, build=Logistic)
    assert_allclose(outputs["biomass_map"].ravel(), closed_form(EVEN, 0.5 * EFFORT.sum() / 8 * ~WEST)[0])


def test_open_access_grows_until_it_breaks_even():
    effort = brentq(lambda effort: closed_form(0.5, effort)[1], 1, 35)
    assert_allclose(solve(OpenAccess(), EVEN, WEST, build=Logistic)["effort"].ravel(), effort * ~WEST, rtol=1e-6)


def test_optimised_effort_sets_marginal_revenue_to_cost_in_each_cell():
    """(1 - 2 h / r) (1 - h) is then the cost of a unit of F over the value of the cell's unfished biomass."""
    cost_share = COST / (CATCHABILITY * PRICE * TONNES_PER_KM2 * PATCHY)
    harvest_rate = (2 + GROWTH - np.sqrt((2 + GROWTH) ** 2 - 8 * GROWTH * (1 - cost_share))) / 4
    effort = -np.log(1 - harvest_rate) * AREA / CATCHABILITY * ~WEST
    assert_allclose(solve(OPTIMISED, PATCHY, WEST)["effort"].ravel(), effort, rtol=1e-3)


def test_optimised_effort_keeps_to_a_limit():
    assert_allclose(solve(replace(OPTIMISED, harvest_limits=(0.05,)), EVEN)["harvest_rate"], 0.05, rtol=1e-4)


def test_a_model_without_gradients_is_told_that_it_needs_them():
    with pytest.raises(TypeError, match="Logistic has no gradients"):
        solve(OPTIMISED, EVEN, build=Logistic)


def test_calibration_meets_the_depletion_and_the_cost_ratio():
    boats = FleetTraits("boats", 80.0, relative_catchability=(1.0,), cost_ratio=0.25)
    outputs = solve(GravityEffort(), EVEN, build=Logistic, fleets=(boats,), depletion=(0.4,))
    assert_allclose(outputs["catchability"], -np.log(1 - 0.6 * GROWTH) * CELLS * AREA / 80)
    assert_allclose(outputs["total_value"], 0.75 * PRICE * outputs["total_catch"])


def test_a_transient_runs_from_today_to_the_equilibrium():
    transient = TransientSettings(years=200, start="today", discount_rate=0.03, recruitment_noise=0)
    outputs = solve(FixedEffort(), PATCHY, WEST, build=Logistic, transient=transient)
    ends = [closed_form(PATCHY, effort)[0].sum() for effort in (EFFORT, EFFORT * ~WEST)]
    assert_allclose(outputs["biomass_by_year"][[0, -1]], ends)


@pytest.mark.parametrize(("habitat_fraction", "biomass_fraction"), [(0.45, 0), (0, 0.8)])
def test_a_quarter_of_the_work_finds_the_best_of_all_networks(habitat_fraction, biomass_fraction):
    networks = np.array(list(itertools.product([False, True], repeat=CELLS)))
    biomass, value = (each.sum(axis=1) for each in closed_form(PATCHY, EFFORT * ~networks))
    allowed = (networks @ PATCHY >= habitat_fraction * PATCHY.sum()) & (biomass >= biomass_fraction * biomass.max())
    problem = DesignProblem(habitat_fraction, (biomass_fraction,), 0.0, 1, NOTHING, FixedEffort(), trials=256)
    closed = solve(FixedEffort(), PATCHY, design=problem)["closed_map"].ravel()
    assert closed.tolist() == networks[np.where(allowed, value, -np.inf).argmax()].tolist()


def test_none_of_it_imports_edom():
    script = (
        "import sys; from tests.spatial.test_interface import *\n"
        "for rule in (OpenAccess(), OPTIMISED): solve(rule, EVEN)\n"
        "solve(FixedEffort(), PATCHY, design=DesignProblem(0.3, (0,), 0.0, 1, NOTHING, GravityEffort(0.5), 50))\n"
        "assert not [name for name in sys.modules if 'edom' in name]"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


def test_rules_and_back_ends_with_the_same_fields_have_keys_of_their_own():
    @dataclass(frozen=True)
    class Diffusion(GaussianKernel):
        name = "diffusion"

    rules = [rule.of(EffortOptions(1.0, "all", (np.inf,))) for rule in EFFORT_RULES.values()]
    records = [*rules, GaussianKernel(5.0), Diffusion(5.0)]
    assert len({fingerprint(record) for record in records}) == len(records)
