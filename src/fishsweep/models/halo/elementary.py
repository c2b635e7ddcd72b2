"""The functions that the halo model needs besides `vector_math.exp`, written to vectorise as that does."""

import math

import numpy as np

from fishsweep.numerics.compilation import inlined
from fishsweep.numerics.vector_math import exp, multiply_add

_LN2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS, _TWO_TO_52_BITS = 1023 << 52, 1075 << 52
_MANTISSA = (1 << 52) - 1
_TWICE_ATANH = tuple(2 / n for n in range(21, 0, -2))
_SATURATION = tuple(1 / math.factorial(n) for n in range(8, 0, -1))


@inlined
def log(x: float) -> float:
    """ln x to within 4 units in the last place, for x from 1e-307 up. Infinity and NaN pass through."""
    # x = m 2^n with m between 1/sqrt(2) and sqrt(2), where the series of ln m = 2 atanh((m - 1)/(m + 1)) is short.
    bits = np.float64(x).view(np.int64) + (_ONE_BITS - _ROOT_HALF_BITS)
    m = np.int64((bits & _MANTISSA) + _ROOT_HALF_BITS).view(np.float64)
    n = np.int64((bits >> 52) | _TWO_TO_52_BITS).view(np.float64) - (2.0**52 + 1023)
    ratio = (m - 1.0) / (m + 1.0)
    series = _TWICE_ATANH[0]
    for coefficient in _TWICE_ATANH[1:]:
        series = multiply_add(series, ratio * ratio, coefficient)
    return multiply_add(n, _LN2, series * ratio) if x < math.inf else x


@inlined
def saturation(x: float) -> float:
    """1 - e^-x for x from 0 up. The subtraction would round a tiny x to 0, and a tiny income can start enforcement."""
    series = _SATURATION[0]
    for coefficient in _SATURATION[1:]:
        series = multiply_add(series, -x, coefficient)
    return series * x if x < 1 / 32 else 1.0 - exp(-x)
