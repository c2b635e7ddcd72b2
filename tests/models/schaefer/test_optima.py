"""The yields and rates against known cases, closed forms, independent optimisers and the ODE."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import fishsweep
from fishsweep.models.points import Points
from fishsweep.models.schaefer.model import compute
from fishsweep.models.schaefer.solver.equilibrium import PatchyStock, RateRule, solve_equilibrium
from tests.reference.schaefer import Stock

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
YIELDS = ("conventional_msy", "well_mixed_msy", "uniform_msy", "global_msy")


@pytest.fixture(autouse=True, scope="module")
def _one_blas_thread():
    """L-BFGS-B is many times slower when its threads compete for busy cores."""
    with threadpool_limits(1):
        yield


def stock_of(areas, capacities, *rates):
    return Stock(np.array(areas, float), np.array(capacities, float), *rates)


def solved(stock):
    point = fishsweep.evaluate("schaefer", **{name: np.array(value).tolist() for name, value in vars(stock).items()})
    assert point.status == 0
    return point


def decades(generator, low, high, size=None):
    return 10 ** generator.uniform(low, high, size)


def ordinary_stock(seed):
    generator = np.random.default_rng(seed)
    patches, r = 2 + seed % 4, generator.uniform(0.2, 2)
    areas, capacities = generator.dirichlet(np.full(patches, 2.0)), decades(generator, 0.5, 2, patches)
    return Stock(areas, capacities, decades(generator, -2, 3), r, r * decades(generator, -0.5, 1.3))


def extreme_stock(seed):
    generator = np.random.default_rng([1, seed])
    patches, r = 2 + seed % 3, decades(generator, -2, 1)
    areas, capacities = decades(generator, -5, 0, patches), decades(generator, -2, 4, patches)
    exchange = [1e-6, 1e-3, 0.9 * r, 30, 1e4, 1e6, 1e6][seed % 7]
    return Stock(areas / areas.sum(), capacities, exchange, r, r * decades(generator, -1, 5))


@pytest.mark.parametrize("case", CASES)
def test_recorded_cases(case):
    point = fishsweep.evaluate("schaefer", **case["parameters"])
    assert {name: point[name].item() for name in case["expect"]} == pytest.approx(case["expect"], rel=case["rtol"])


@pytest.mark.parametrize(
    ("stock", "yields", "uniform_rate", "global_rate"),
    [
        (([0.5, 0.5], [10, 100], 10, 1), [13.75, 4.5454545, 4.8737048, 5.3424818], 0.48252, [1.1202, 0]),
        (([0.05, 0.95], [10, 100], 10, 1), [23.875, 17.241379, 19.465201, 23.319127], 0.48124, [20, 0.17449]),
        (([0.4, 0.6], [50, 100], 1, 1), [20, 17.857143, 19.082298, 20], 0.49184, [1.1, 0.3]),
        (([0.2, 0.3, 0.5], [10, 40, 100], 2, 0.5), [8, 3.8461538, 4.8312916, 6.7090977], 0.22978, [3.9307, 0, 0]),
    ],
)
def test_worked_cases(stock, yields, uniform_rate, global_rate):
    point = solved(stock_of(*stock))
    assert_allclose([point[name] for name in YIELDS], yields, rtol=1e-7)
    assert_allclose([point.uniform_rate, *point.global_rate], [uniform_rate, *global_rate], rtol=1e-4)


@pytest.mark.parametrize(("rates", "expected"), [([0.8, 0.2], [5.3994041, 41.391856]), ([3.0, 0.9], [0, 0])])
def test_equilibrium_under_given_rates_including_extinction(rates, expected):
    stock, (used, biomass) = stock_of([0.3, 0.7], [10, 100], 1), np.empty((2, 2))
    patches, rule = PatchyStock(stock.areas, stock.capacities, 1.0), RateRule(0, rates[0], *rates)
    state = solve_equilibrium(patches, rule, 50.0, used, biomass)
    assert used.tolist() == rates
    assert_allclose([state.biomass, *biomass], [sum(expected), *expected], rtol=1e-7)
    assert_allclose(stock.integrated(used), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("stock", [*map(ordinary_stock, range(24)), *map(extreme_stock, range(42))])
def test_the_yields_are_attained_and_an_independent_optimiser_finds_no_more(stock):
    point = solved(stock)
    rates = point.global_rate.values
    assert rates.min() >= 0
    assert max(rates.max(), point.uniform_rate) <= stock.max_harvest_rate
    assert_allclose(point.uniform_msy, stock.precise_catch(point.uniform_rate.item()), rtol=1e-12)
    assert_allclose(point.global_msy, stock.precise_catch(rates), rtol=1e-12)
    assert_allclose(point.uniform_msy, stock.uniform_peaks()[0][0], rtol=1e-10)
    theirs, _ = stock.best_global_msy(np.random.default_rng(0))
    assert theirs * (1 - 1e-11) <= point.global_msy <= theirs * (1 + 1e-5)


@pytest.mark.parametrize(
    "stock",
    [
        *map(extreme_stock, range(100, 114)),
        stock_of([0.5, 0.5], [100, 100.00001], 1e6),
        stock_of([0.1, 0.2, 0.3, 0.4], [100, 100.00001, 100.00002, 100.0002], 1e6, 1, 2),
        stock_of([0.2, 0.2, 0.6], [10, 10, 100], 1e6),
        stock_of([1e-10, 0.999, 1e-3 - 1e-10], [1, 1e3, 1e6], 1e6, 0.01, 1e30),
        stock_of([0.5, 0.5], [1, 1e9], 2),
        stock_of([0.5, 0.5], [10, 100], 1e12, 1e-6),
    ],
)
def test_no_small_change_to_a_rate_raises_the_precise_yield(stock):
    point = solved(stock)
    rates, most = point.global_rate.values, point.global_msy.item()
    assert_allclose(stock.precise_catch(rates), most, rtol=1e-12)
    for nudge in np.diag(1e-5 * (rates + stock.growth_rate)):
        for changed in (rates - nudge, rates + nudge):
            assert stock.precise_catch(changed.clip(0, stock.max_harvest_rate)) <= most * (1 + 1e-13)


@pytest.mark.parametrize("stock", [*map(ordinary_stock, range(8)), stock_of([0.02, 0.98], [10, 100], 1e6)])
def test_the_ode_converges_to_the_reported_yields_and_biomass(stock):
    point = solved(stock)
    rate, rates, biomass = point.uniform_rate.item(), point.global_rate.values, point.global_biomass.values
    assert_allclose(rate * stock.integrated(rate).sum(), point.uniform_msy, rtol=1e-7)
    assert_allclose(stock.integrated(rates), biomass, rtol=1e-7)
    # Movement conserves fish, so all that grows is caught.
    assert_allclose([stock.growth(biomass).sum(), rates @ biomass], point.global_msy.item(), rtol=1e-12)


@pytest.mark.parametrize(("rich_area", "light_fishing_wins"), [(4e-5, False), (6.5e-5, True)])
def test_the_higher_of_two_uniform_peaks_is_reported(rich_area, light_fishing_wins):
    stock = stock_of([1 - rich_area, rich_area], [1, 1e6], 0.9)
    (most, rate), (_, other_rate) = stock.uniform_peaks()
    assert (rate < other_rate) == light_fishing_wins
    point = solved(stock)
    assert_allclose([point.uniform_msy, point.uniform_rate], [most, rate], rtol=1e-6)


@pytest.mark.parametrize(("capacities", "exchange"), [([5, 80, 20], 0), ([5, 80, 20], 1e-300), ([30, 30, 30], 1e6)])
@pytest.mark.parametrize("cap", [20, 0.1])
def test_without_net_flow_each_patch_is_a_plain_schaefer_stock(capacities, exchange, cap):
    stock, rate = stock_of([0.2, 0.3, 0.5], capacities, exchange, 0.8, cap), min(0.4, cap)
    point = solved(stock)
    expected = rate * (1 - rate / 0.8) * stock.areas @ stock.capacities
    assert_allclose([point.uniform_msy, point.global_msy], expected, rtol=1e-14)
    assert [point.uniform_rate, *point.global_rate] == [rate] * 4


def test_fast_exchange_gives_the_well_mixed_limit_with_the_poorest_patches_fished_first():
    stock = stock_of([0.4, 0.1, 0.2, 0.3], [90, 10, 20, 40], 1e6, 1, 1.5)
    point, limit = solved(stock), 0.25 / (stock.areas / stock.capacities).sum()
    assert_allclose([point.well_mixed_msy, point.uniform_msy, point.global_msy], limit, rtol=2e-6)
    assert_allclose(point.global_rate, [0, 1.5, 1.5, (0.5 - 0.3 * 1.5) / 0.3], rtol=1e-4)


def test_the_rate_of_a_vanishing_poor_patch_has_a_finite_limit():
    point = fishsweep.evaluate("schaefer", area_fraction=1e-12, max_harvest_rate=1e300)
    assert_allclose(point.global_rate, [0.5 + 10 * (10 - 1), 0.5], rtol=1e-9)
    assert point.global_msy == point.conventional_msy


def test_reordering_or_splitting_patches_changes_nothing():
    whole = solved(stock_of([0.2, 0.3, 0.5], [10, 40, 100], 2, 0.5, 1))
    split = solved(stock_of([0.5, 0.1, 0.2, 0.2], [100, 40, 10, 40], 2, 0.5, 1))
    assert_allclose([split[name] for name in YIELDS], [whole[name] for name in YIELDS], rtol=1e-13)
    assert_allclose(split.global_rate, whole.global_rate[[2, 1, 0, 1]], rtol=1e-10)
    usual = fishsweep.evaluate("schaefer", area_fraction=0.25)
    mirrored = fishsweep.evaluate("schaefer", area_fraction=0.75, k_ratio=0.1, capacity=10)
    assert_allclose(mirrored.global_rate, usual.global_rate[::-1], rtol=1e-12)


def random_columns(count):
    generator = np.random.default_rng(2)
    small = decades(generator, -12, -0.3, count)
    return {
        "area_fraction": np.where(generator.random(count) < 0.5, small, 1 - small),
        "k_ratio": decades(generator, -9, 9, count),
        "capacity": decades(generator, -18, 18, count),
        "exchange_rate": decades(generator, -12, 12, count) * (generator.random(count) > 0.01),
        "growth_rate": decades(generator, -6, 6, count),
        "max_harvest_rate": decades(generator, -12, 15, count),
    }


def computed(columns, settings=None):
    count = columns["growth_rate"].size
    return compute(Points(count, settings or {}, columns, np.arange(count), None, None))


@pytest.mark.parametrize("patches", [None, 1, 7])
def test_every_allowed_point_is_solved_and_its_yields_are_in_order(patches):
    columns, generator = random_columns(100_000), np.random.default_rng(3)
    areas = decades(generator, -9, 0, patches or 2)
    results = computed(
        columns, patches and {"areas": areas / areas.sum(), "capacities": decades(generator, 0, 9, patches)}
    )
    conventional, well_mixed, uniform, global_msy = (results.values[name] for name in YIELDS)
    assert not results.status.any()
    assert ((uniform > 0) & (uniform <= global_msy) & (global_msy <= conventional) & (well_mixed <= conventional)).all()
    uncapped = columns["max_harvest_rate"] >= columns["growth_rate"] / 2
    assert (well_mixed <= uniform * (1 + 1e-12))[uncapped].all()
    rates, biomass = results.values["global_rate"], results.values["global_biomass"]
    assert ((biomass > 0) & (rates >= 0) & (rates <= columns["max_harvest_rate"][:, None])).all()
    assert_allclose((rates * biomass).sum(axis=1), global_msy, rtol=1e-10)


def test_a_point_does_not_depend_on_the_others_in_its_call():
    columns = random_columns(203)
    together = computed(columns).values
    for part in (slice(None, None, -1), slice(5, 42), slice(202, None)):
        apart = computed({name: column[part] for name, column in columns.items()}).values
        assert all(np.array_equal(apart[name], together[name][part]) for name in together)
