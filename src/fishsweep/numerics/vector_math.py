"""Arithmetic that leaves a kernel's loop free to use vector instructions.

A loop runs its last few elements on scalar instructions. `fastmath` would let the two kinds round
differently, and a point's result would then depend on its place in a batch. These functions do not.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fishsweep.numerics.compilation import inlined

_ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, and leaves that in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # whole multiples of the first are exact
_LOG2_E = 1 / math.log(2)
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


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
    shifted = multiply_add(x, _LOG2_E, _ROUNDER)
    halvings = shifted - _ROUNDER
    rest = multiply_add(halvings, -_LN2_LOW, multiply_add(halvings, -_LN2_HIGH, x))
    series = _TAYLOR[0]
    for coefficient in _TAYLOR[1:]:
        series = multiply_add(series, rest, coefficient)
    power_of_two = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if x < -708.0 else math.inf if x > 709.0 else series * power_of_two
