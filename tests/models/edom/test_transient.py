import numpy as np
import pytest

from fishsweep import evaluate
from tests.reference import edom as reference
from tests.support import cube_in, run_sweep

COAST = {"habitat": [[0.2, 0.9, 0.6, 0.1, 0.4, 0.8]], "cell_km": 15}
HALF = {"proposals": {"half": [[1, 1, 1, 0, 0, 0]]}}


@pytest.mark.parametrize("effort_model", ["fixed", "gravity", "open_access", "optimised"])
def test_it_starts_from_today_and_ends_at_the_equilibrium(effort_model):
    point = evaluate("edom", **COAST, **HALF, stocks=["lingcod", "cabezon"], effort_model=effort_model, years=600)
    np.testing.assert_allclose(point.biomass_by_year.sel(year=0), [0.2 * 30000, 0.3 * 3500], rtol=1e-8)
    np.testing.assert_allclose(point.biomass_by_year.sel(year=600), point.biomass, rtol=1e-8)
    np.testing.assert_allclose(point.catch_by_year.sel(year=600), point.catch.sum("fleet"), rtol=1e-8)
    np.testing.assert_allclose(point.value_by_year.sel(year=600), point.value, atol=1e-5)


def test_every_year_matches_the_reference(random_case):
    case = random_case(3)
    point = evaluate("edom", **case.parameters, years=25)
    fish = reference.under_fixed(case.stocks, case.catchability, case.effort)
    spawners = [[biomass] * 4 for _, biomass in fish]
    for year in range(26):
        effort = reference.gravity(case.stocks, case.prices, case.catchability, case.effort.sum(1), case.is_open, fish)
        catch = reference.catches(case.stocks, case.catchability, effort, fish)
        np.testing.assert_allclose(point.catch_by_year.sel(year=year), catch.sum(axis=1), rtol=1e-7)
        for number, stock in enumerate(case.stocks):
            fishing = stock.mortality(case.catchability[number], effort)
            fish[number] = stock.year(fishing, fish[number], stock.recruits(spawners[number][-4]))
            spawners[number].append(fish[number][1])


def test_present_value_and_the_years_to_break_even_follow_from_the_yearly_values():
    point = evaluate("edom", **COAST, effort_model="optimised", years=150, discount_rate=0.01)
    discount = 1.01 ** -np.arange(151.0)
    gain = (point.value_by_year - point.value_today).sum("fleet").values
    np.testing.assert_allclose(point.net_present_value, point.value_by_year.values @ discount)
    np.testing.assert_allclose(point.net_present_gain.sum(), gain @ discount, rtol=1e-6)
    assert point.years_to_recover == np.argmax(gain > 0) > 0
    assert point.years_to_break_even == np.argmax(np.cumsum(gain * discount) > 0) > point.years_to_recover
    assert np.isnan(evaluate("edom", **COAST, effort_model="optimised", years=3).years_to_break_even)


def test_a_lead_that_overfishing_will_end_is_no_recovery():
    point = evaluate("edom", **COAST, effort_multiplier=1.3, years=2)
    assert (point.value_by_year.sum("fleet") > point.value_today.sum()).all()
    assert np.isnan(point.years_to_recover)


def test_proposals_share_their_recruitment_noise_which_averages_1(tmp_path):
    fixed = COAST | {"stocks": "cabezon", "years": 12, "recruitment_noise": 0.5, "maps": False}
    fixed["proposals"] = {"none": None, "half": HALF["proposals"]["half"]}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": ["none", "half"]}, fixed=fixed, replicates=200))
    first = cube.biomass_by_year.sel(year=1, species="cabezon")
    assert np.corrcoef(first)[0, 1] == pytest.approx(1)
    assert abs(first.sel(proposal="none").mean() - 1050) < 3 * first.sel(proposal="none").std() / 200**0.5
    assert first.std("replicate").min() > 10
    np.testing.assert_allclose(cube.net_present_gain.sel(proposal="none"), 0, atol=1e-6)
    assert (cube.years_to_break_even.sel(proposal="none") == 0).all()
