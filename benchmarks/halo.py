"""The halo model's kernels, against a plain Python loop over points and years."""

from functools import partial

import numpy as np

from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.halo.model import compute
from fishsweep.models.points import Points
from tests.reference import halo as reference

_POINTS, _PLAIN_POINTS = 50_000, 200


def measure():
    for variant, defaults in reference.DEFAULTS.items():
        columns = {name: np.full(_POINTS, value) for name, value in defaults.items()}
        columns["lease_fraction"] = np.linspace(0, 1, _POINTS)
        points = Points(_POINTS, {"variant": variant, "trajectories": False}, columns, np.arange(_POINTS), None, None)
        leases = np.linspace(0, 1, _PLAIN_POINTS).tolist()
        plain = [defaults | {"variant": variant, "lease_fraction": lease} for lease in leases]
        ours, theirs = side_by_side(partial(compute, points), partial(_plain_loop, plain))
        yield Comparison(
            f"halo, {variant}: 1,000 points, with equilibrium, slope and status",
            "a plain Python loop, to the final year only",
            1000 * ours / _POINTS,
            1000 * theirs / _PLAIN_POINTS,
            goal=20,
        )


def _plain_loop(points):
    return [reference.final_year(point) for point in points]
