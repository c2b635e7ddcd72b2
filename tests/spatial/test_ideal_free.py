"""Effort that follows profit, against a closed form and the dense reference's own catch per effort."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.numerics import NotConvergedError
from fishsweep.spatial import ideal_free
from fishsweep.spatial.dispersal import GaussianKernel
from fishsweep.spatial.ideal_free import ideal_free_effort, ideal_free_equilibrium
from fishsweep.spatial.interface import Fleets, depletion
from fishsweep.spatial.seascape import Seascape
from tests.reference import edom as reference
from tests.spatial.logistic import PRICE, TONNES_PER_KM2, DifferentiableLogistic

SHAPE, CELLS, PRICES = (3, 20), 60, np.array([1.0, 2.0, 1.5, 0.8])
CATCHABILITY = np.array([[0.25, 0.1], [0.1, 0.3], [0.08, 0.05], [0.1, 0.15]])
EVERYWHERE, COLUMN = np.ones((2, CELLS), bool), np.arange(CELLS) % 20


class Coast:
    """The paper's four stocks on 2 km cells, some without habitat and some mere slivers; ours and the reference's."""

    def __init__(self):
        generator = np.random.default_rng(0)
        habitat = generator.beta(0.6, 1.5, CELLS) * (generator.random(CELLS) > 0.2)
        area = np.where(np.arange(CELLS) % 11 == 3, 1e-3, 4.0)
        seascape, stocks = Seascape(np.ones(SHAPE, bool), 2.0, area, habitat), []
        for (name, traits), price in zip(reference.STOCKS.items(), PRICES, strict=True):
            own = {key: value for key, value in traits.items() if key != "larval_km"}
            larvae = GaussianKernel(traits["larval_km"])
            stocks.append(StockTraits(name=name, price=price, habitat=habitat, larval_dispersal=larvae, **own))
        self.model = EdomPopulations(seascape, EdomBiology(tuple(stocks), 1.0))
        self.stocks = [reference.Stock(each, seascape.centres(), area, habitat) for each in reference.STOCKS.values()]

    def solve(self, fleets, totals, allowed=EVERYWHERE, **options):
        return ideal_free_equilibrium(self.model, fleets, np.array(totals), allowed, self.model.unfished, **options)

    def catch(self, fleets, found):
        return self.model.catch(fleets, found.state, found.effort, found.effort)

    def check_profit(self, fleets, totals, allowed, effort, biomass, tolerance=3e-6):
        """The conditions of the ideal free distribution, by the reference's catch per effort from `biomass`."""
        revenue = 0
        for stock, price, catchability, own in zip(self.stocks, PRICES, fleets.catchability, biomass, strict=True):
            fishing = np.maximum(stock.mortality(catchability, effort), 1e-300)
            density = stock.home.T @ (own * -np.expm1(-fishing) / fishing) / stock.area
            revenue = revenue + price * np.outer(catchability, density)
        assert_allclose(effort.sum(axis=1), totals, rtol=1e-12)
        assert effort.min() >= 0
        assert not effort[~allowed].any()
        for own, earned, cost, is_allowed in zip(effort, revenue, fleets.cost, allowed, strict=True):
            profit = earned - cost
            assert profit[is_allowed].max() - profit[own > 0].min() <= tolerance * earned[is_allowed].mean()

    def check_equilibrium(self, fleets, totals, allowed, found):
        biomass = [each for _, each in reference.under_fixed(self.stocks, fleets.catchability, found.effort)]
        assert_allclose(self.model.biomass(found.state), biomass, rtol=1e-7, atol=1e-5)
        self.check_profit(fleets, totals, allowed, found.effort, biomass)


@pytest.fixture(scope="module")
def coast():
    return Coast()


def fleets_of(catchability, cost=0.0):
    count = catchability.shape[1]
    return Fleets(tuple(map(str, range(count))), catchability, np.zeros((count, CELLS)) + cost)


def ports():
    """Two fleets with five ports each, which differ in costs and in reach; their totals; and where they may fish."""
    distance = np.abs(COLUMN - np.tile([0, 4, 9, 13, 19], 2)[:, None])
    fleets = fleets_of(np.repeat(CATCHABILITY, 5, axis=1), 20 + 1.5 * distance)
    return fleets, np.linspace(5, 25, 10), (distance <= 8) & ((COLUMN < 6) | (COLUMN > 8))


def test_logistic_stocks_match_the_closed_form():
    """Revenue per effort is p q K (1 - h / r) h / F for each km2, with h = 1 - exp(-F). Choose a profit, and invert."""
    growth, catchability, area, profit = 0.6, 0.1, np.array([4.0, 4, 1, 4, 0.01, 4]), 1.5
    habitat, cost = np.array([0.9, 0.5, 0.7, 0.2, 1.0, 0.0]), np.array([2.0, 1, 3, 1, 2, 0])

    def excess(fishing, cell):
        harvest = -np.expm1(-fishing)
        density = TONNES_PER_KM2 * habitat[cell] * (1 - harvest / growth) * harvest / fishing
        return PRICE * catchability * density - cost[cell] - profit

    fishing = np.array([brentq(excess, 1e-9, 1, (cell,)) if excess(1e-9, cell) > 0 else 0 for cell in range(6)])
    expected = fishing * area / catchability
    assert np.count_nonzero(expected) == 4
    model = DifferentiableLogistic(Seascape(np.ones((1, 6), bool), 2.0, area, habitat), growth)
    fleets = Fleets(("boats",), np.array([[catchability]]), cost[None])
    found = ideal_free_equilibrium(model, fleets, expected.sum(keepdims=True), np.ones((1, 6), bool), model.unfished)
    assert_allclose(found.effort[0], expected, rtol=1e-5)
    assert_allclose(found.state[0], 1 + np.expm1(-fishing) / growth, rtol=1e-5)


@pytest.mark.parametrize("cost", [0.0, 1e4 + COLUMN], ids=["no costs", "at a loss"])
def test_profit_is_equal_wherever_a_fleet_fishes(coast, cost):
    fleets, totals, allowed = fleets_of(CATCHABILITY, cost), [90.0, 60.0], np.array([COLUMN > 4, COLUMN < 17])
    coast.check_equilibrium(fleets, totals, allowed, coast.solve(fleets, totals, allowed))


def test_ports_share_the_grounds(coast):
    coast.check_equilibrium(*ports(), coast.solve(*ports()))


def test_a_stock_may_collapse(coast):
    fleets, totals = fleets_of(CATCHABILITY * [[1], [1], [8], [1]]), [120.0, 80.0]
    found = coast.solve(fleets, totals)
    assert (depletion(coast.model, found.state) == 0).tolist() == [False, False, True, False]
    coast.check_equilibrium(fleets, totals, EVERYWHERE, found)


def test_effort_is_spent_when_every_stock_collapses(coast):
    found = coast.solve(fleets_of(CATCHABILITY), [9000.0, 6000.0])
    assert not depletion(coast.model, found.state).any()
    assert_allclose(found.effort.sum(axis=1), [9000, 6000])


def test_sweeps_take_over_when_the_faster_method_fails(coast, monkeypatch):
    def fail(*_):
        raise NotConvergedError

    monkeypatch.setattr(ideal_free._Fishery, "settle", fail)
    coast.check_equilibrium(*ports(), coast.solve(*ports()))
    monkeypatch.setattr(ideal_free, "_MOST_SWEEPS", 2)
    with pytest.raises(NotConvergedError):
        coast.solve(*ports())


def test_a_year_from_the_unfished_state(coast):
    effort = ideal_free_effort(coast.model, *ports(), coast.model.unfished)
    coast.check_profit(*ports(), effort, [stock.unfished[1] for stock in coast.stocks])


def test_a_year_at_equilibrium_repeats_its_catches(coast):
    fleets, totals, allowed = ports()
    found = coast.solve(fleets, totals, allowed)
    again = replace(found, effort=ideal_free_effort(coast.model, fleets, totals, allowed, found.state))
    assert_allclose(coast.catch(fleets, again), coast.catch(fleets, found), rtol=1e-6)


def test_alike_fleets_fish_alike_whatever_the_guess(coast):
    fleets, totals = fleets_of(CATCHABILITY[:, :1] * [1, 3], 5.0), np.array([100.0, 10.0])
    apart = np.array([COLUMN < 10, COLUMN >= 10], float)
    shares = coast.solve(fleets, totals, guess=apart).effort / totals[:, None]
    assert_allclose(shares[0], shares[1], atol=1e-6)


def test_neither_order_nor_guess_changes_the_catches(coast):
    fleets, totals, allowed = ports()
    reversed_fleets = fleets_of(fleets.catchability[:, ::-1], fleets.cost[::-1])
    guess = np.random.default_rng(1).random(allowed.shape) * (COLUMN == 7) + (COLUMN == 0)
    other = coast.catch(reversed_fleets, coast.solve(reversed_fleets, totals[::-1], allowed[::-1], guess=guess))
    assert_allclose(other[:, ::-1], coast.catch(fleets, coast.solve(fleets, totals, allowed)), rtol=1e-6)


def test_depletion_is_smooth_in_catchability(coast):
    (fleets, totals, allowed), guess, depletions = ports(), None, []
    for factor in 1 + 1e-5 * np.arange(5):
        found = coast.solve(replace(fleets, catchability=factor * fleets.catchability), totals, allowed, guess=guess)
        guess = found.effort
        depletions.append(depletion(coast.model, found.state))
    assert np.diff(depletions, axis=0).max() < -1e-6
    assert np.abs(np.diff(depletions, 2, axis=0)).max() < 1e-8


def test_a_rough_solve_is_near(coast):
    rough, exact = (depletion(coast.model, coast.solve(*ports(), tolerance=each).state) for each in (1e-5, 1e-12))
    assert_allclose(rough, exact, atol=1e-3)


def test_fleets_that_cannot_fish_or_catch(coast):
    """The first has no water, the second no effort, and the third catches nothing, so it goes where costs are least."""
    fleets = fleets_of(CATCHABILITY[:, [0, 1, 0]] * [1, 1, 0], COLUMN)
    allowed = np.array([COLUMN < 0, COLUMN >= 0, COLUMN >= 2])
    found = coast.solve(fleets, [50.0, 0.0, 30.0], allowed)
    assert_allclose(found.effort, np.outer([0, 0, 10], COLUMN == 2), atol=1e-4)
    assert_allclose(depletion(coast.model, found.state), 1)
    assert not coast.solve(fleets, [50.0, 0.0, 0.0], allowed).effort.any()
    assert not ideal_free_effort(coast.model, fleets, np.zeros(3), allowed, found.state).any()
