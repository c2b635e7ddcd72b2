"""Arithmetic and elementary functions that leave a kernel's loop free to use vector instructions.

A loop runs its last few elements on scalar instructions. `fastmath` would let the two kinds round
differently, and a point's result would then depend on its place in a batch. These functions round alike in both.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fishsweep.numerics.compilation import inlined

ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, and leaves that in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # whole multiples of the first are exact
_LOG2_E = 1 / math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_LN2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS, _TWO_TO_52_BITS = 1023 << 52, 1075 << 52
_MANTISSA = (1 << 52) - 1
_TWICE_ATANH_SERIES = tuple(2 / n for n in range(21, 0, -2))
_ONE_MINUS_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(8, 0, -1))


def _type_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3))
        return builder.call(fused, arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


# multiply_add(a, b, c) is a * b + c, in one instruction where the CPU has it. Only kernels can call it.
multiply_add: Any = intrinsic(_type_multiply_add)


@inlined
def exp(x: float) -> float:
    """e^x to within 2 units in the last place. It is 0 below -708 and infinite above 709."""
    shifted = multiply_add(x, _LOG2_E, ROUNDER)
    exponent = shifted - ROUNDER
    rest = multiply_add(exponent, -_LN2_LOW, multiply_add(exponent, -_LN2_HIGH, x))
    series = _EXP_SERIES[0]
    for coefficient in _EXP_SERIES[1:]:
        series = multiply_add(series, rest, coefficient)
    power_of_two = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if x < -708.0 else math.inf if x > 709.0 else series * power_of_two


@inlined
def log(x: float) -> float:
    """ln x to within 4 units in the last place, for x from 1e-307 up. Infinity and NaN pass through."""
    # x = m 2^n with m between 1/sqrt(2) and sqrt(2), where the series of ln m = 2 atanh((m - 1)/(m + 1)) is short.
    bits = np.float64(x).view(np.int64) + (_ONE_BITS - _ROOT_HALF_BITS)
    m = np.int64((bits & _MANTISSA) + _ROOT_HALF_BITS).view(np.float64)
    n = np.int64((bits >> 52) | _TWO_TO_52_BITS).view(np.float64) - (2.0**52 + 1023)
    ratio = (m - 1.0) / (m + 1.0)
    series = _TWICE_ATANH_SERIES[0]
    for coefficient in _TWICE_ATANH_SERIES[1:]:
        series = multiply_add(series, ratio * ratio, coefficient)
    return multiply_add(n, _LN2, series * ratio) if x < math.inf else x


@inlined
def one_minus_exp(x: float) -> float:
    """1 - e^-x for x from 0 up. It keeps its precision for a tiny x, which the plain subtraction would round to 0."""
    series = _ONE_MINUS_EXP_SERIES[0]
    for coefficient in _ONE_MINUS_EXP_SERIES[1:]:
        series = multiply_add(series, -x, coefficient)
    return series * x if x < 1 / 32 else 1.0 - exp(-x)
