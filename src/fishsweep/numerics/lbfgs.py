"""The maximum of a smooth function within bounds, by projected L-BFGS.

SciPy's L-BFGS-B holds the GIL, costs more than our objectives do, and needs their values in full precision.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.rows import add_scaled, dot, set_scaled

# From a point and a tolerance, to the value and the gradient there. Values should be near 1 in size.
SmoothFunction = Callable[[np.ndarray, float], tuple[float, np.ndarray]]
_MEMORY = 20
_MAX_STEPS = 5000
_MAX_BACKTRACKS = 12
_WINDOW = 8  # steps over which gains are averaged
_SUFFICIENT = 1e-4  # of the gain that the gradient promises
_TOLERANCE_FACTOR = 0.03  # times the root of a step's gain, which is about how far it moves
_LOOSEST, _TIGHTEST = 1e-4, 1e-10
_NOISE = 100  # tolerances; a smaller change of value is measured by the gradients at both ends


def maximise(function: SmoothFunction, start: np.ndarray, upper: np.ndarray, smallest_gain: float) -> np.ndarray:
    """The best point between 0 and `upper`. It stops when steps gain less than `smallest_gain` of the value."""
    point, tolerance, gains = start, _LOOSEST, deque[float](maxlen=_WINDOW)
    value, gradient = function(point, tolerance)
    # Pairs of a step and the fall in gradient over it, in a ring; and space for their parts that are free to move.
    pairs, free_pairs = np.empty((2, _MEMORY, 2, start.size))
    direction, spare, remembered = np.empty(start.size), np.empty(start.size + 2 * _MEMORY), 0
    for _ in range(_MAX_STEPS):
        _find_direction(pairs, free_pairs, remembered, point, gradient, upper, direction, spare)
        for _ in range(_MAX_BACKTRACKS):
            trial = np.minimum(np.maximum(point + direction, 0), upper)
            step = trial - point
            if (promised := gradient @ step) > 0:
                new_value, new_gradient = function(trial, tolerance)
                gain = new_value - value
                if abs(gain) < _NOISE * tolerance:
                    gain = (promised + new_gradient @ step) / 2
                if gain > _SUFFICIENT * promised:
                    break
            direction *= max(promised / (promised - gain) / 2, 0.1) if promised > 0 else 0.3
        else:
            if not remembered and tolerance == _TIGHTEST:
                return point
            remembered, tolerance = 0, max(tolerance / 100, _TIGHTEST)
            value, gradient = function(point, tolerance)
            continue
        pairs[remembered % _MEMORY] = step, gradient - new_gradient
        point, value, gradient, remembered = trial, new_value, new_gradient, remembered + 1
        gains.append(gain)
        if len(gains) == _WINDOW and sum(gains) < _WINDOW * smallest_gain * max(abs(value), 1):
            return point
        tolerance = min(max(_TOLERANCE_FACTOR * math.sqrt(gain), _TIGHTEST), _LOOSEST)
    raise NotConvergedError


@in_place_kernel
def _find_direction(
    pairs: np.ndarray,
    free_pairs: np.ndarray,
    remembered: int,
    point: np.ndarray,
    gradient: np.ndarray,
    upper: np.ndarray,
    direction: np.ndarray,
    spare: np.ndarray,
) -> None:
    """The two-loop recursion, over the variables that the gradient does not hold at a bound."""
    free, shares, curvatures = spare[2 * _MEMORY :], spare[:_MEMORY], spare[_MEMORY:]
    for i in range(point.size):
        at_bound = ((point[i] <= 0) & (gradient[i] <= 0)) | ((point[i] >= upper[i]) & (gradient[i] >= 0))
        free[i] = 0.0 if at_bound else 1.0
        direction[i] = free[i] * gradient[i]
    used, scale = 0, 1.0
    for age in range(min(remembered, _MEMORY)):
        pair, step, fall = pairs[(remembered - 1 - age) % _MEMORY], free_pairs[used, 0], free_pairs[used, 1]
        for i in range(point.size):
            step[i], fall[i] = free[i] * pair[0, i], free[i] * pair[1, i]
        curvature, steepness = dot(step, fall), dot(fall, fall)
        if curvature > 1e-8 * steepness and steepness > 0:
            scale = scale if used else curvature / steepness
            shares[used], curvatures[used] = dot(step, direction) / curvature, curvature
            add_scaled(direction, -shares[used], fall)
            used += 1
    set_scaled(free, scale, direction)
    for k in range(used - 1, -1, -1):
        add_scaled(free, shares[k] - dot(free_pairs[k, 1], free) / curvatures[k], free_pairs[k, 0])
    set_scaled(direction, 1.0, free)
