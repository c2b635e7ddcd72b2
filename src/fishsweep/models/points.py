"""What a model's `compute` receives and returns.

Every model's computing code imports this module, so an edit here changes the digest of each.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

# Status 1 to 99 are a model's own warnings, which keep their outputs. Failures have none.
OK = 0
FIRST_FAILURE = 100
NOT_CONVERGED, NOT_FINITE, RAISED = 100, 101, 102


@dataclass(frozen=True)
class Points:
    """The points of one call. All that they hold is in their keys, so nothing unkeyed can reach a result."""

    count: int
    settings: Mapping[str, Any]  # the same for every point
    columns: Mapping[str, np.ndarray]  # one entry per point
    group_starts: np.ndarray
    seed: int | None  # None, like `replicate`, if the points do not draw
    replicate: np.ndarray | None

    def groups(self) -> Iterator[slice]:
        """Runs of points that differ only in the model's grouped parameters."""
        return (slice(*ends) for ends in pairwise([*self.group_starts.tolist(), self.count]))

    def generator(self, point: int) -> np.random.Generator:
        """A fresh random stream that depends on the seed and the point's replicate alone."""
        if self.replicate is None:
            raise TypeError("The model draws random numbers, but its `resolve` did not declare it.")
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[int(self.replicate[point])]))


@dataclass(frozen=True)
class Results:
    """Outputs with the point as first dimension, and the labels of their other dimensions."""

    values: Mapping[str, np.ndarray]
    status: np.ndarray
    coords: Mapping[str, list[Any]] = field(default_factory=dict)
