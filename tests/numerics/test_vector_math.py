import numpy as np
from numba import njit

from fishsweep.numerics.vector_math import exp, log, one_minus_exp


@njit
def exp_of_each(x):
    result = np.empty_like(x)
    for i in range(x.size):
        result[i] = exp(x[i])
    return result


def test_exp_matches_numpy_over_its_whole_range():
    x = np.concatenate([np.linspace(-708, 709, 200_001), np.random.default_rng(0).normal(size=100_000)])
    np.testing.assert_array_max_ulp(exp_of_each(x), np.exp(x), maxulp=2)


def test_exp_underflows_overflows_and_passes_nan_on():
    x = np.array([-np.inf, -1e300, -750, 0, 720, np.inf, np.nan])
    np.testing.assert_array_equal(exp_of_each(x), [0, 0, 0, 1, np.inf, np.inf, np.nan])


def test_exp_does_not_depend_on_the_place_in_the_loop():
    x = np.random.default_rng(1).normal(scale=5, size=1000)
    np.testing.assert_array_equal(exp_of_each(x), [exp_of_each(x[i : i + 1])[0] for i in range(x.size)])


@njit
def log_and_one_minus_exp(x):
    results = np.empty((2, x.size))
    for i in range(x.size):
        results[0, i], results[1, i] = log(x[i]), one_minus_exp(x[i])
    return results


def test_log_and_one_minus_exp_match_numpy():
    x = np.concatenate([np.geomspace(1e-307, 1e308, 100_001), np.linspace(1e-3, 3, 100_001)])
    logs, differences = log_and_one_minus_exp(x)
    np.testing.assert_array_max_ulp(logs, np.log(x), maxulp=4)
    np.testing.assert_allclose(differences, -np.expm1(-x), rtol=1e-14)
    np.testing.assert_array_equal(log_and_one_minus_exp(np.array([np.inf, np.nan])), [[np.inf, np.nan], [1, np.nan]])
