"""The arithmetic under the herring model."""

import platform
import re

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_max_ulp

from fishsweep.models.herring import kernels
from fishsweep.models.herring.lanes import LANES, load, power_of_two, store
from fishsweep.models.herring.sites import isolated_optimum
from tests.reference import herring as reference


@numba.njit
def raise_two(table):
    for row in range(len(table)):
        store(table, row, power_of_two(load(table, row)))
    return table


def test_powers_of_two_are_right_to_the_last_places():
    exponents = np.concatenate([np.linspace(-1021, 1022, 80_000), np.linspace(-1, 1, 80_000)]).reshape(-1, LANES)
    assert_array_max_ulp(raise_two(exponents.copy()), np.exp2(exponents), 3)
    assert_array_equal(
        raise_two(np.array([[-np.inf, -1e300, -5000, -1022, 0, 1, -1, 10]])), [[0, 0, 0, 0, 1, 2, 0.5, 1024]]
    )


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_lanes_compile_to_vector_instructions():
    raise_two(np.zeros((1, LANES)))
    assembly = raise_two.inspect_asm(raise_two.signatures[0])
    assert re.search(r"(fmadd\d+|mul)pd", assembly)
    assert not re.search(r"(fmadd\d+|mul)sd", assembly)


@pytest.mark.parametrize(("survival", "discount"), [(0, 1), (0.7, 1), (0.999, 1), (0.7, 0.95), (0.5, 0.2)])
def test_the_optimum_matches_scipys_lambert_function(survival, discount):
    productivity = np.linspace(-20, 20, 4001)[None]
    ours = isolated_optimum(productivity, np.array([survival], float), np.array([0.01]), np.array([discount], float))
    assert_allclose(ours, reference.isolated_optimum(productivity, survival, 0.01, discount), rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("follow_adults", [False, True])
def test_a_ring_is_unmoved_by_its_companions_even_if_they_overflow(follow_adults):
    count = 2 * LANES + 3
    rings = reference.random_rings(0, range(count), sites=9)
    random = np.random.default_rng(1)
    stocks = kernels.Stocks(*random.uniform(0.01, 0.5, (5, count)), years=random.choice([30, 31], count))
    stocks.initial_biomass[4] = np.inf

    def project(chosen):
        some = kernels.Stocks(*(column[chosen] for column in stocks))
        return kernels.project(rings[chosen], rings[:0], some, np.argsort(some.years), follow_adults)[0]

    together = project(np.arange(count))
    assert np.isfinite(together).all(axis=1).tolist() == [ring != 4 for ring in range(count)]
    assert_array_equal(together, np.concatenate([project([ring]) for ring in range(count)]))
