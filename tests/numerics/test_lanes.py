import platform
import re

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_array_max_ulp

from fishsweep.numerics.lanes import LANES, load, power_of_two, store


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
