import math

import numpy as np
import pytest

from fishsweep.spatial.life_history import LifeHistory, age_at_maturity

FISH = LifeHistory(50, 0.2, 1e-5, natural_mortality=0.25, oldest_age=12, age_at_zero_length=0.5)


def test_a_fish_is_half_grown_after_ln_2_over_k_years():
    age = 0.5 + math.log(2) / 0.2
    assert FISH.age_at_length(25) == pytest.approx(age)
    np.testing.assert_allclose(FISH.length(np.array([0, age])), [0, 25])
    np.testing.assert_allclose(FISH.weight(np.array([age])), 1.25 / 8)


@pytest.mark.parametrize("first_age", [3, 3.4, 11.9])
def test_the_plus_group_holds_all_older_fish(first_age):
    assert FISH.numbers_per_recruit(first_age, 0.1).sum() == pytest.approx(1 / (1 - math.exp(-0.35)))


def test_biomass_per_recruit_is_beverton_and_holts_sum():
    ageless = LifeHistory(50, 0.2, 1e-5, natural_mortality=0.25, oldest_age=300)
    terms = [c * math.exp(-0.2 * n * 3.5) / (1 - math.exp(-0.35 - 0.2 * n)) for n, c in enumerate([1, -3, 3, -1])]
    assert ageless.biomass_per_recruit(3, 0.1) == pytest.approx(1.25 * sum(terms))


@pytest.mark.parametrize(
    ("maturity", "age"), [([0, 0, 0, 1, 1], 3), ([0, 0.1, 0.5, 0.9, 1], 2), ([1, 1, 1], 1), ([0, 0.1, 0.3, 0.4], 2)]
)
def test_fish_mature_when_half_as_many_spawn_as_ever_do(maturity, age):
    assert age_at_maturity(maturity) == age
