"""Operations on whole rows of numbers, for use in kernels. They compile much sooner than NumPy's."""

import numpy as np

from fishsweep.numerics.compilation import subkernel, summing


@summing
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The dot product, in double precision, over the length of `first`."""
    result = 0.0
    for i in range(first.size):
        result += np.float64(first[i]) * second[i]
    return result


@summing
def absolute_sum(values: np.ndarray) -> float:
    """The sum of the absolute values."""
    result = 0.0
    for i in range(values.size):
        result += abs(values[i])
    return result


@subkernel
def set_scaled(out: np.ndarray, factor: float, values: np.ndarray) -> None:
    """out = factor * values, over the length of `out`"""
    for i in range(out.size):
        out[i] = factor * values[i]


@subkernel
def add_scaled(out: np.ndarray, factor: float, values: np.ndarray) -> None:
    """out += factor * values, over the length of `out`"""
    for i in range(out.size):
        out[i] += factor * values[i]


@subkernel
def combine(out: np.ndarray, factors: np.ndarray, rows: np.ndarray) -> None:
    """out = factors @ rows"""
    set_scaled(out, factors[0], rows[0])
    for row in range(1, factors.size):
        add_scaled(out, factors[row], rows[row])
