"""A coast's whole ladder, beside one equilibrium of the plain age-structured model."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Comparison, side_by_side
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.pieces import compute_piece
from tests.reference.scale import equilibrium

_COASTS = 20
_GRID = {"strategy": ["UE", "FE"], "scale_km": [128, 64, 32, 16, 8, 4, 2, 1]}
_LADDER_POINTS = 16


def measure() -> Iterator[Comparison]:
    for species in ("cabezon", "red_abalone"):
        for phi in (0, 0.9):
            yield _compare(species, phi)


def _compare(species: str, phi: float) -> Comparison:
    section = {"model": "scale", "grid": _GRID, "fixed": {"species": species, "phi": phi}, "replicates": _COASTS}
    (sweep,) = check_study(open_study({"sweeps": {"ladder": section}})).sweeps
    points = sweep.points(np.arange(sweep.size))
    solved = compute_piece(sweep.model, points).arrays
    # The reference solves one of each coast's best plans, to the tolerance of our own reported results.
    plans = list(zip(solved["habitat_quality"][::_LADDER_POINTS], solved["effort"][::_LADDER_POINTS], strict=True))
    ours, theirs = side_by_side(
        lambda: compute_piece(sweep.model, points),
        lambda: [equilibrium(habitat, effort, species, tolerance=1e-9) for habitat, effort in plans],
    )
    work = f"scale: a whole ladder, {species}, phi {phi}"
    return Comparison(work, "one NumPy equilibrium", ours / _COASTS, theirs / _COASTS, goal=1)
