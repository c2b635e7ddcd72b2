"""The halo model's kernels, against a plain Python loop over points and years."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.growth import tenfold
from benchmarks.timing import Comparison, side_by_side
from benchmarks.vectors import vector_share
from fishsweep.models.halo.model import compute
from fishsweep.models.halo.solver.dynamics import run_to_final_year
from fishsweep.models.points import Points
from tests.reference import halo as reference

_POINTS, _PLAIN_POINTS = 50_000, 200


def measure() -> Iterator[Comparison]:
    for variant, defaults in reference.DEFAULTS.items():
        leases = np.linspace(0, 1, _PLAIN_POINTS)
        columns = {name: np.full(_POINTS, value) for name, value in defaults.items()}
        columns["lease_fraction"] = np.resize(leases, _POINTS)
        points = Points(_POINTS, {"variant": variant, "trajectories": False}, columns, np.arange(_POINTS), None, None)
        plain = [defaults | {"variant": variant, "lease_fraction": lease} for lease in leases.tolist()]
        outputs, expected = compute(points).values, _plain_loop(plain)
        for name in ("biomass", "effort_open", "effort_lease", "effort_illegal", "detection"):
            np.testing.assert_allclose(outputs[name][:_PLAIN_POINTS], [each[name] for each in expected], 1e-8, 1e-9)
        ours, theirs = side_by_side(partial(compute, points), partial(_plain_loop, plain))
        yield Comparison(
            f"halo, {variant}: 1,000 points, with equilibrium, slope and status",
            "a plain Python loop, to the final year only",
            1000 * ours / _POINTS,
            1000 * theirs / _PLAIN_POINTS,
            goal=50,
        )
    yield vector_share("halo, a year across points", run_to_final_year, "_project_year")
    yield from tenfold("halo", "years", 50, lambda years: _leases(10_000) | {"fixed": {"years": years}})
    yield from tenfold("halo", "points", 10_000, _leases)


def _leases(count: int) -> dict[str, Any]:
    return {"grid": {"lease_fraction": {"start": 0, "stop": 1, "num": count}}}


def _plain_loop(points: list[dict[str, Any]]) -> list[dict[str, float]]:
    return [reference.final_year(point) for point in points]
