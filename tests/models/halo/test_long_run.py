"""Statuses, equilibria and slopes, against long plain iterations and finite differences."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from fishsweep import evaluate
from tests.reference import halo as reference

CAPACITY = 6876526
OK, COLLAPSED, CYCLING, UNSETTLED, UNDETERMINED, NOT_FINITE = 0, 1, 2, 3, 4, 101
PUBLISHED = reference.DEFAULTS["published"] | {"variant": "published"}
PROOF = reference.DEFAULTS["proof"] | {"variant": "proof"}


@pytest.mark.parametrize("form", reference.FORMS, ids=str)
def test_random_points_match_a_long_iteration_and_finite_differences(compute_all, form):
    points = reference.random_points(150, 4, **form)
    ours = compute_all(points)
    for point, status, biomass, slope, final in zip(
        points, *(ours[name] for name in ("status", "equilibrium_biomass", "biomass_slope", "biomass")), strict=True
    ):
        state = reference.rest(point, 2000 if status == CYCLING else 100_000)
        if state is None or sum(state[:2]) == 0:
            assert status == (CYCLING if state is None else COLLAPSED), point
            assert np.isnan([biomass, slope]).all()
            continue
        assert status in (OK, UNSETTLED), point
        assert biomass == pytest.approx(sum(state[:2]), rel=1e-9), point
        assert status == UNSETTLED or final == pytest.approx(biomass, rel=1e-4), point
        if 0 < (lease := point["lease_fraction"]) < 1:
            low, high = (reference.rest(point | {"lease_fraction": lease + h}, 100_000, state) for h in (-1e-5, 1e-5))
            assert slope == pytest.approx((sum(high[:2]) - sum(low[:2])) / 2e-5, rel=1e-4, abs=1e-5 * biomass), point
    assert set(ours["status"].tolist()) == {OK, COLLAPSED, CYCLING, UNSETTLED}


def test_the_pooled_model_solves_the_proofs_scalar_equation(compute_all):
    points = reference.random_points(300, 5, variant="proof", pooled=True, fixed_detection=True)
    ours = compute_all(points)
    converged = np.flatnonzero(np.isfinite(ours["equilibrium_biomass"]))
    biomass, slope = np.transpose([reference.pooled_equilibrium(points[at]) for at in converged])
    assert converged.size > 150
    np.testing.assert_allclose(ours["equilibrium_biomass"][converged], biomass, rtol=1e-11)
    np.testing.assert_allclose(ours["biomass_slope"][converged], slope, rtol=1e-7, atol=1e-3)


def test_the_proofs_own_pooled_example():
    point = evaluate("halo", lease_fraction=0.1, pooled_share=0.5, fixed_detection=0.95, fine=4000)
    assert [point.equilibrium_biomass, point.biomass_slope] == pytest.approx([3938763.4, 1331217], rel=1e-6)


def test_slopes_of_the_published_model(compute_all):
    ours = compute_all([PUBLISHED | {"lease_fraction": lease} for lease in (0.1, 0.3, 0.5, 0.9)])
    np.testing.assert_allclose(ours["biomass_slope"], [222167.9, 5464830, -427996.8, -1601165], rtol=1e-6)


@pytest.mark.parametrize("defaults", [PROOF, PUBLISHED], ids=["proof", "published"])
@pytest.mark.parametrize(("lease", "step"), [(0, 1e-7), (1, -1e-7)])
def test_the_slope_at_either_end_is_one_sided(defaults, lease, step):
    at, beside = (sum(reference.run(defaults | {"lease_fraction": x}, 500)[:2]) for x in (lease, lease + step))
    point = evaluate("halo", **defaults | {"lease_fraction": lease})
    assert point.biomass_slope == pytest.approx((beside - at) / step, rel=1e-5, abs=0.1)


def test_there_is_no_slope_at_a_kink():
    point = evaluate("halo", variant="published", lease_fraction=0, access_fee=0, cost_exponent=2.5, cost=0.05)
    assert point.status == OK
    assert np.isfinite(point.equilibrium_biomass)
    assert np.isnan(point.biomass_slope)


def test_the_equilibrium_is_the_one_that_the_start_leads_to():
    unguarded, guarded = (evaluate("halo", lease_fraction=0.01, initial_biomass=x) for x in (3507028, 0.8 * CAPACITY))
    assert [unguarded.status, guarded.status, unguarded.detection] == [OK, OK, 0]
    assert unguarded.equilibrium_biomass / CAPACITY == pytest.approx(0.5365, abs=5e-5)
    assert guarded.equilibrium_biomass / CAPACITY == pytest.approx(0.5784, abs=5e-5)


def test_at_a_high_fee_the_published_model_has_two_equilibria(compute_all):
    given = PUBLISHED | {"lease_fraction": 0.7, "access_fee": 38_000}
    points = [given | {"initial_biomass": share * CAPACITY} for share in (0.8, 1)]
    expected = [sum(reference.run(point, 1000)[:2]) for point in points]
    assert expected[1] > 1.1 * expected[0]
    np.testing.assert_allclose(compute_all(points)["equilibrium_biomass"], expected, rtol=1e-12)


def test_a_run_that_lingers_by_an_unstable_state_is_followed_on():
    given = PROOF | {"lease_fraction": 0, "budget": 1e-60}
    point = evaluate("halo", **given)
    assert abs(point.biomass_change) < 1e-9
    assert point.status == UNSETTLED
    assert point.equilibrium_biomass == pytest.approx(sum(reference.run(given, 1000)[:2]), rel=1e-12)
    assert point.equilibrium_biomass > 1.05 * point.biomass


def test_lagged_fines_make_cycles(compute_all):
    ours = compute_all([PUBLISHED | {"variant": "proof", "lease_fraction": k / 100} for k in range(101)])
    assert np.flatnonzero(ours["status"] == CYCLING).tolist() == list(range(3, 34))
    assert np.isnan(ours["equilibrium_biomass"][3:34]).all()
    two_years = np.array([1, 1 + ours["biomass_change"][10]]) * ours["biomass"][10] / CAPACITY
    assert sorted(two_years) == pytest.approx([0.773, 0.813], abs=5e-4)


@pytest.mark.parametrize(("cost", "statuses"), [(1200, {OK, UNSETTLED}), (1150, {CYCLING}), (400, {COLLAPSED})])
def test_cheaper_fishing_converges_then_cycles_then_collapses(cost, statuses):
    point = evaluate("halo", variant="published", lease_fraction=0.37, cost=cost)
    assert int(point.status) in statuses
    assert np.isfinite(point.biomass)


@pytest.mark.parametrize(
    ("growth_rate", "status"),
    [
        (1, OK),
        (1.999, UNSETTLED),  # a damped oscillation that takes thousands of years
        (2, UNDETERMINED),
        (2.001, CYCLING),
        (2.5, CYCLING),  # period 4
        (2.7, CYCLING),  # chaos
        (2.84, CYCLING),  # period 3
        (3.1, COLLAPSED),
        (1e-6, UNDETERMINED),  # it barely moves, but is far from its equilibrium
    ],
)
def test_an_unfished_pooled_stock_follows_the_logistic_map(growth_rate, status):
    point = evaluate("halo", price=0, pooled_share=0.5, growth_rate=growth_rate)
    assert point.status == status
    expected = CAPACITY if status in (OK, UNSETTLED) else np.nan
    assert float(point.equilibrium_biomass) == pytest.approx(expected, rel=1e-12, nan_ok=True)


def test_a_start_on_an_unstable_equilibrium_is_not_reported_as_one():
    point = evaluate("halo", price=0, pooled_share=0.5, growth_rate=2.5, capacity=1024, initial_biomass=1024)
    assert [point.biomass, point.status] == [1024, UNDETERMINED]


def test_a_short_run_is_unsettled_and_has_the_same_equilibrium():
    short, long = evaluate("halo", years=2), evaluate("halo", years=500)
    assert [short.status, long.status] == [UNSETTLED, OK]
    assert float(short.equilibrium_biomass) == pytest.approx(float(long.biomass), rel=1e-12)


def test_a_collapse_is_flagged_before_and_after_it_happens():
    given = {"variant": "published", "lease_fraction": 0.37, "cost": 400}
    before, after = (evaluate("halo", years=years, **given) for years in (0, 49))
    assert [before.status, after.status, evaluate("halo", initial_biomass=0).status] == [COLLAPSED] * 3
    assert before.biomass > after.biomass == after.catch_open == 0


def test_an_overflow_is_a_failure_and_not_a_collapse():
    assert evaluate("halo", cost_exponent=1.0001).status == NOT_FINITE


def test_at_exact_best_fees_the_best_lease_fraction_is_the_authors(compute_all):
    def at_best_fee(lease):
        def loss(fee):
            return -compute_all([PUBLISHED | {"lease_fraction": lease, "access_fee": fee}])["biomass"][0] / CAPACITY

        return -minimize_scalar(loss, bounds=(5000, 35_000)).fun

    best = {lease: at_best_fee(lease) for lease in (0.59, 0.6, 0.61, 0.62)}
    assert max(best, key=best.get) == 0.61
    assert best[0.61] == pytest.approx(0.841198, abs=5e-7)
