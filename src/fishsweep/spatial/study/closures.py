"""Closures and repeals, applied in order, as the share of each cell that is open to each fleet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fishsweep.spatial.management import DrawnClosures
from fishsweep.spatial.study.layers import AreaLayer, Habitat
from fishsweep.spatial.study.study_map import StudyMap

_DECIMALS = 12  # so that 0.3 less 0.1 is the share 0.2


@dataclass(frozen=True, eq=False)
class CellShares:
    """Water that is known only by the share of each cell that it takes."""

    shares: np.ndarray  # by cell


@dataclass(frozen=True)
class Step:
    """Closes some water to some fleets, or reopens it to them."""

    place: str = field(compare=False)  # the parameter to blame
    water: CellShares
    fleets: tuple[bool, ...]  # by fleet, in order of name
    compliance: float = 1.0
    opens: bool = False


class Closures:
    """Applies steps on the study's map. `own` are the fleets' own closed areas, which no step reopens."""

    def __init__(
        self,
        study_map: StudyMap,
        habitats: Sequence[tuple[str, Habitat]],
        partial_cells: bool,
        own: Sequence[tuple[str, Any]],
    ) -> None:
        self._map, self._habitats, self._partial_cells, self._fleets = study_map, habitats, partial_cells, len(own)
        self._own = tuple(
            Step(place, self.water(place, given), tuple(other == fleet for other in range(len(own))))
            for fleet, (place, given) in enumerate(own)
            if given is not None
        )

    def water(self, place: str, given: list[list[Any]] | AreaLayer) -> CellShares:
        if isinstance(given, list):
            shares = self._map.by_cell(place, given)
            shares = shares if self._partial_cells else (shares >= 0.5).astype(float)
        else:
            shares = self._map.marked(place, given).astype(float)
        return self._map.files.once((CellShares, shares.tobytes()), lambda: CellShares(shares))

    def open_share(self, steps: Sequence[Step]) -> tuple[np.ndarray, DrawnClosures | None]:
        drawn, heeded = np.zeros((2, self._fleets, self._map.cells))
        for fleet in range(self._fleets):
            for shares, compliance in self._left(steps, fleet):
                drawn[fleet] = np.maximum(drawn[fleet], shares)
                heeded[fleet] = np.maximum(heeded[fleet], compliance * shares)
        if np.array_equal(drawn, heeded) and np.array_equal(drawn, drawn > 0):
            return drawn == 0, None
        return (1 - heeded).round(_DECIMALS), DrawnClosures(drawn.min(axis=0), drawn.min(axis=0), drawn)

    def closed_km2(self, steps: Sequence[Step]) -> np.ndarray:
        drawn = np.zeros((self._fleets, self._map.cells))
        for fleet in range(self._fleets):
            for shares, _ in self._left(steps, fleet):
                drawn[fleet] = np.maximum(drawn[fleet], shares)
        return drawn @ self._map.area_map[self._map.is_sea]

    def _left(self, steps: Sequence[Step], fleet: int) -> list[tuple[np.ndarray, float]]:
        left: list[tuple[np.ndarray, float]] = []
        for step in steps:
            if step.fleets[fleet] and step.opens:
                left = [((shares - step.water.shares).clip(0).round(_DECIMALS), each) for shares, each in left]
            elif step.fleets[fleet]:
                left.append((step.water.shares, step.compliance))
        return [(step.water.shares, 1.0) for step in self._own if step.fleets[fleet]] + left
