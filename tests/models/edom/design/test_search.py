"""The search against every network of a small map, valued by the dense reference, and against rules of thumb."""

import itertools
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import fishsweep
from benchmarks.growth import points_of
from fishsweep.models.edom.model import compute
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.design.trials import EffortAdjoint
from fishsweep.spatial.management import Management
from tests.reference import edom as reference

CELL_KM, NAMES, PRICES = 8, ["cabezon", "lingcod"], np.array([4.0, 1.0])
CATCHABILITY, COST = np.array([[0.2, 0.1], [0.1, 0.3]]), np.array([[0.3], [0.5]])
HABITAT = np.array([[0.9, 0.15, 0.55, np.nan], [0.35, 1, 0.05, 0.7], [0.25, 0.45, np.nan, 0.8]])
SEA = ~np.isnan(HABITAT)
EFFORT = np.random.default_rng(1).uniform(15, 50, (2, *HABITAT.shape))
EVERY = np.array(list(itertools.product([False, True], repeat=SEA.sum())))
CLOSED_SHARE = EVERY @ HABITAT[SEA] / HABITAT[SEA].sum()
FLEETS = {
    name: {"catchability": dict(zip(NAMES, q, strict=True)), "cost": cost, "effort": effort * SEA}
    for name, q, (cost,), effort in zip(["line", "trawl"], CATCHABILITY.T, COST, EFFORT, strict=True)
}
STOCKS = {name: {"price": price} for name, price in zip(NAMES, PRICES, strict=True)}
SMALL = {"habitat": HABITAT, "cell_km": CELL_KM, "stocks": STOCKS, "fleets": FLEETS}


@cache
def dense_stocks():
    return [reference.Stock(reference.STOCKS[name], *reference.cells_of(HABITAT, CELL_KM)) for name in NAMES]


@cache
def every_network(effort_model, multiplier):
    effort = multiplier * EFFORT[:, SEA] * ~EVERY[:, None]
    if by_gravity := effort_model == "gravity":
        totals = multiplier * EFFORT[:, SEA].sum(axis=1, keepdims=True)
        effort *= totals / np.maximum(effort.sum(axis=2, keepdims=True), 1e-9)
    return reference.many_equilibria(dense_stocks(), PRICES, CATCHABILITY, COST, effort, by_gravity, 1e-9)


def boundaries_km():
    maps = np.full((len(EVERY), *SEA.shape), np.nan)
    maps[:, SEA] = EVERY
    return CELL_KM * sum((np.abs(np.diff(maps, axis=axis)) == 1).sum(axis=(1, 2)) for axis in (1, 2))


def designed(design, **parameters):
    point = fishsweep.evaluate("edom", **SMALL | parameters, proposals={"best": {"design": design}})
    return point, (point.closed_map == 1).all("fleet").values[SEA]


@pytest.mark.parametrize(("effort_model", "multiplier"), [("fixed", 0.6), ("gravity", 0.4), ("gravity", 1.5)])
@pytest.mark.parametrize(
    "design",
    [
        {"habitat_fraction": 0.3},
        {"habitat_fraction": 0.65},
        {"habitat_fraction": 0.4, "compactness": 2},
        {"biomass_fraction": {"cabezon": 0.6, "lingcod": 0.45}},
    ],
    ids=str,
)
def test_a_quarter_of_the_work_finds_the_best_of_all_1024_networks(effort_model, multiplier, design):
    values, depletions = every_network(effort_model, multiplier)
    wanted = [design.get("biomass_fraction", {}).get(name, 0) for name in NAMES]
    allowed = (design.get("habitat_fraction", 0) <= CLOSED_SHARE) & (depletions >= wanted).all(axis=1)
    best = np.where(allowed, values - design.get("compactness", 0) * boundaries_km(), -np.inf).argmax()
    point, closed = designed(design | {"trials": 256}, effort_model=effort_model, effort_multiplier=multiplier)
    assert closed.tolist() == EVERY[best].tolist()
    assert_allclose(point.total_value, values[best], rtol=1e-5)
    assert point.boundary_km == boundaries_km()[best]


def test_blocks_and_locks_leave_the_best_of_the_networks_that_they_allow():
    locked_in, locked_out = np.zeros((2, *SEA.shape), bool)
    locked_in[0, 0] = locked_out[1, 3] = True
    design = {"habitat_fraction": 0.5, "block_km": 16, "locked_in": locked_in, "locked_out": locked_out}
    allowed = (CLOSED_SHARE >= 0.5) & EVERY[:, 0] & ~EVERY[:, 6]
    for block in ([1, 3, 4], [2, 5], [7, 8]):  # what the locks leave of each square of four cells
        allowed &= EVERY[:, block].min(axis=1) == EVERY[:, block].max(axis=1)
    best = np.where(allowed, every_network("gravity", 0.4)[0], -np.inf).argmax()
    assert designed(design, effort_multiplier=0.4)[1].tolist() == EVERY[best].tolist()


def test_under_optimised_effort_it_finds_the_best_network_too():
    """Closing more cannot add value here, so the best network is one from which no cell can be spared."""
    target, lingcod = 0.75, dense_stocks()[1:]
    smallest = np.where(EVERY, HABITAT[SEA], np.inf).min(axis=1) / HABITAT[SEA].sum()
    is_open = ~EVERY[(target <= CLOSED_SHARE) & (CLOSED_SHARE - smallest < target)]
    (network, cell), step = np.nonzero(is_open), 1e-5

    def values_and_gradient(scaled):
        effort = np.zeros(is_open.shape)
        effort[is_open] = scaled
        nudged = effort[network] + step * np.eye(SEA.sum())[cell]
        maps = 100 * np.concatenate([effort, nudged])[:, None]
        values, _ = reference.many_equilibria(lingcod, [1], CATCHABILITY[1:, 1:], COST[1:], maps)
        return values[: len(effort)], (values[len(effort) :] - values[network]) / step

    def loss(scaled):
        values, gradient = values_and_gradient(scaled)
        return -values.sum(), -gradient

    found = minimize(loss, np.ones(cell.size), jac=True, bounds=[(0, None)] * cell.size, options={"ftol": 1e-7})
    values, _ = values_and_gradient(found.x)
    fleets = {"trawl": FLEETS["trawl"] | {"catchability": {"lingcod": CATCHABILITY[1, 1]}}}
    design = {"habitat_fraction": target, "trials": 80}
    point, closed = designed(design, stocks=["lingcod"], fleets=fleets, effort_model="optimised")
    assert len(values) > 15
    assert HABITAT[SEA] @ closed >= target * HABITAT[SEA].sum()
    assert_allclose(point.total_value, values.max(), rtol=1e-4)


@pytest.mark.parametrize("stock", [None, 0], ids=["value", "biomass"])
def test_the_gradient_under_gravity_counts_the_effort_that_moves(stock):
    """Against the reference, with a little more total effort, which lands as the fleet's effort lies."""
    is_open, totals = np.array([EVERY[0b0100100010], EVERY[0b0000100001]]) == 0, EFFORT[:, SEA].sum(axis=1)
    start = totals[:, None] * is_open / is_open.sum(axis=1, keepdims=True)
    maps = np.array([start * [[1], [1 + change]] for change in (-1e-4, 1e-4)])
    values, depletions = reference.many_equilibria(dense_stocks(), PRICES, CATCHABILITY, COST, maps, True, 1e-14)
    expected = np.diff(values if stock is None else depletions[:, stock])[0] / 2e-4

    today = calibrate(points_of("edom", fixed=SMALL).settings["scenario"], EdomPopulations)
    model, fleets = today.model, today.fleets
    allocation = today.allocation(totals, Management(is_open))
    reached = model.under_gravity(fleets, allocation, model.unfished)
    moving, held = (
        EffortAdjoint(model, fleets, follows, stock)(reached, 1e-7).by_fleet[1] @ reached.effort[1]
        for follows in (allocation, None)
    )
    assert_allclose(moving, expected, rtol=1e-5)
    assert abs(held / expected - 1) > 1e-3


@pytest.mark.parametrize("effort_model", ["fixed", "gravity", "optimised"])
def test_on_a_larger_map_it_beats_random_siting_and_the_best_habitat_first(effort_model):
    rng = np.random.default_rng(0)
    habitat = rng.beta(0.6, 1.5, (5, 30))

    def first_in(order):
        before = np.empty(habitat.size)
        before[order] = habitat.flat[order].cumsum() - habitat.flat[order]
        return (before < 0.4 * habitat.sum()).reshape(habitat.shape)

    proposals = {f"random_{k}": first_in(rng.permutation(habitat.size)) for k in range(20)}
    proposals |= {"richest": first_in(np.argsort(-habitat.ravel()))}
    proposals |= {"designed": {"design": {"habitat_fraction": 0.4, "trials": 60}}}
    fixed = {"habitat": habitat, "cell_km": 4, "stocks": NAMES, "effort_model": effort_model, "effort_multiplier": 0.5}
    found = compute(
        points_of("edom", fixed=fixed | {"proposals": proposals}, grid={"proposal": list(proposals)})
    ).values
    assert found["closed_habitat_fraction"].min() >= 0.4
    assert found["total_value"][-1] > 1.001 * found["total_value"][:-1].max()


def test_a_design_rescues_a_stock_that_has_collapsed_and_so_has_no_gradient():
    parameters = {"effort_model": "fixed", "effort_multiplier": 12}
    assert fishsweep.evaluate("edom", **SMALL, **parameters).total_biomass == 0
    point, closed = designed({"biomass_fraction": 0.3, "trials": 200}, **parameters)
    assert (point.depletion >= 0.3).all()
    assert not closed.all()
