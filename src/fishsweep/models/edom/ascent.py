"""The highest point of a smooth function within bounds, by projected L-BFGS.

SciPy's L-BFGS-B holds the GIL, costs more than the function that it climbs, and needs that in full precision.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from fishsweep.models.edom.fixed_point import NotConvergedError
from fishsweep.models.edom.vectors import add_scaled, dot, set_scaled
from fishsweep.numerics.compilation import in_place_kernel

# From a point and a tolerance, to the height and the gradient there. Heights should be near 1 in size.
Landscape = Callable[[np.ndarray, float], tuple[float, np.ndarray]]
_MEMORY = 20
_MAX_STEPS = 5000
_MAX_RETREATS = 12
_WINDOW = 8  # steps over which gains are averaged
_SUFFICIENT = 1e-4  # of the gain that the gradient promises
_TOLERANCE_FACTOR = 0.03  # times the root of a step's gain, which is about how far it moves
_LOOSEST, _TIGHTEST = 1e-4, 1e-10
_NOISE = 100  # tolerances; a smaller change of height is measured by the gradients at both ends


def climb(landscape: Landscape, start: np.ndarray, upper: np.ndarray, smallest_gain: float) -> np.ndarray:
    """Stay between 0 and `upper`, and stop when steps gain less than `smallest_gain` of the height."""
    point, tolerance, gains = start, _LOOSEST, deque[float](maxlen=_WINDOW)
    height, slope = landscape(point, tolerance)
    # Pairs of a step and the fall in slope over it, in a ring; and room for their parts that are free to move.
    pairs, free_pairs = np.empty((2, _MEMORY, 2, start.size))
    direction, spare, remembered = np.empty(start.size), np.empty(start.size + 2 * _MEMORY), 0
    for _ in range(_MAX_STEPS):
        _find_direction(pairs, free_pairs, remembered, point, slope, upper, direction, spare)
        for _ in range(_MAX_RETREATS):
            trial = np.minimum(np.maximum(point + direction, 0), upper)
            step = trial - point
            if (promised := slope @ step) > 0:
                new_height, new_slope = landscape(trial, tolerance)
                gain = new_height - height
                if abs(gain) < _NOISE * tolerance:
                    gain = (promised + new_slope @ step) / 2
                if gain > _SUFFICIENT * promised:
                    break
            direction *= max(promised / (promised - gain) / 2, 0.1) if promised > 0 else 0.3
        else:
            if not remembered and tolerance == _TIGHTEST:
                return point
            remembered, tolerance = 0, max(tolerance / 100, _TIGHTEST)
            height, slope = landscape(point, tolerance)
            continue
        pairs[remembered % _MEMORY] = step, slope - new_slope
        point, height, slope, remembered = trial, new_height, new_slope, remembered + 1
        gains.append(gain)
        if len(gains) == _WINDOW and sum(gains) < _WINDOW * smallest_gain * max(abs(height), 1):
            return point
        tolerance = min(max(_TOLERANCE_FACTOR * math.sqrt(gain), _TIGHTEST), _LOOSEST)
    raise NotConvergedError


@in_place_kernel
def _find_direction(
    pairs: np.ndarray,
    free_pairs: np.ndarray,
    remembered: int,
    point: np.ndarray,
    slope: np.ndarray,
    upper: np.ndarray,
    direction: np.ndarray,
    spare: np.ndarray,
) -> None:
    """The two-loop recursion, over the variables that are not pressed against a bound."""
    free, shares, curvatures = spare[2 * _MEMORY :], spare[:_MEMORY], spare[_MEMORY:]
    for i in range(point.size):
        pressed = ((point[i] <= 0) & (slope[i] <= 0)) | ((point[i] >= upper[i]) & (slope[i] >= 0))
        free[i] = 0.0 if pressed else 1.0
        direction[i] = free[i] * slope[i]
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
