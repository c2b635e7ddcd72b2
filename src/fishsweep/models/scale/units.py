"""The table of a coast's management units. Only units with habitat are listed: fishing any other can only cost."""

import numpy as np

from fishsweep.models.scale.kernels import Coast
from fishsweep.numerics.compilation import subkernel

FIRST_PATCH, WIDTH, HABITAT_START, HABITAT_STOP = range(4)  # its columns


@subkernel
def divide_coast(coast: Coast, scale: int, units: np.ndarray) -> int:
    """Cut the coast every `scale` patches, the last unit perhaps shorter; return the rows of `units` filled."""
    count = 0
    for j in range(coast.position.size):
        first = coast.position[j] // scale * scale
        if count == 0 or first != units[count - 1, FIRST_PATCH]:
            units[count, FIRST_PATCH], units[count, WIDTH] = first, min(scale, coast.patches - first)
            units[count, HABITAT_START] = j
            count += 1
        units[count - 1, HABITAT_STOP] = j + 1
    return count


@subkernel
def spread(units: np.ndarray, by_unit: np.ndarray, by_patch: np.ndarray) -> None:
    for i in range(by_patch.size):
        by_patch[i] = 0
    for u in range(by_unit.size):
        for i in range(units[u, FIRST_PATCH], units[u, FIRST_PATCH] + units[u, WIDTH]):
            by_patch[i] = by_unit[u]
