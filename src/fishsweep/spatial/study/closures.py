"""Closures and repeals, applied in order, as the share of each cell that is open to each fleet.

Layers stay exact polygons until they are measured, so two that cut one cell add up, and an overlap counts once. Typed
rows do not say where in a cell their share lies, so a cell takes the largest of them and of its layers' share.
The GIS libraries load only when there is a layer.
"""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from fishsweep.errors import ParameterError, blaming
from fishsweep.inputs.gis.request import Request, SeaMap
from fishsweep.spatial.management import DrawnClosures
from fishsweep.spatial.study.layers import AreaLayer, Habitat
from fishsweep.spatial.study.study_map import StudyMap

if TYPE_CHECKING:
    from fishsweep.inputs.gis.areas import Area, Cover

_Result = TypeVar("_Result")
# Shares are keyed, so the last bits must go: those of an overlay follow the order of a file's features.
_OVERLAY_DECIMALS, _DECIMALS = 8, 12
_ALL_HABITAT = 1 - 1e-6  # a cell's habitat is itself rounded, so the whole of it may come to a little less


@dataclass(frozen=True, eq=False)
class CellShares:
    """Water that is known only by the share of each cell that it takes."""

    shares: np.ndarray  # by cell


Water: TypeAlias = "CellShares | Area"  # equal water is the same object, so that work on it is done once


@dataclass(frozen=True)
class Step:
    """Closes some water to some fleets, or reopens it to them."""

    place: str = field(compare=False)  # the parameter to blame
    water: Water
    fleets: tuple[bool, ...]  # by fleet, in order of name
    compliance: float = 1.0
    opens: bool = False


class Closed(NamedTuple):
    """What is closed to one fleet after the repeals: each closure's water, with its compliance."""

    typed: list[tuple[np.ndarray, float]]  # shares by cell
    layers: list[tuple["Area", float]]

    @property
    def areas(self) -> tuple["Area", ...]:
        return tuple(area for area, _ in self.layers)


class Closures:
    """Applies steps on the study's map.

    The seascape's habitat is the mean of `habitats`. `own` has, by fleet, the parameter and the rows or layer of its
    own closed area, or None; no step reopens those. Without `partial_cells`, each entry takes the cells that it half
    covers.
    """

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

    def water(self, place: str, given: list[list[Any]] | AreaLayer) -> Water:
        """The water that rows or a layer mark. `place` is the parameter to blame."""
        study_map = self._map
        if isinstance(given, list):
            shares = study_map.by_cell(place, given)
            shares = shares if self._partial_cells else (shares >= 0.5).astype(float)
        elif not self._partial_cells or study_map.gis is None:  # the map refuses a layer if it has no region
            shares = study_map.marked(place, given).astype(float)
        else:
            from fishsweep.inputs.gis.areas import read_area

            request, name_column = Request.of(dict(given)), getattr(given, "name_column", None)
            with blaming(place):
                area, notes = self.once(read_area, self._gis.sea, request, name_column, study_map.files)
            study_map.notes += [f"{place}: {note}" for note in notes]
            return area
        return study_map.files.once((CellShares, _digest(shares)), lambda: CellShares(shares))

    def key(self, steps: Sequence[Step]) -> Hashable:
        """All that `open_share(steps)` depends on."""
        has_layers = not all(isinstance(step.water, CellShares) for step in (*self._own, *steps))
        return self._map.cells, self._fleets, self._own, tuple(steps), has_layers and (self._gis, self.habitat_key)

    def open_share(self, steps: Sequence[Step]) -> tuple[np.ndarray, DrawnClosures | None]:
        """The `open_share` and `drawn` of a `Management`."""
        by_fleet = [self._with_own(steps, fleet) for fleet in range(self._fleets)]
        typed = np.array([self.typed_share(closed) for closed in by_fleet])
        layers = np.array([self.sea_share(closed.areas) for closed in by_fleet])
        heeded, drawn = np.array([self._heeded_share(closed) for closed in by_fleet]), np.maximum(typed, layers)
        if np.array_equal(drawn, heeded) and np.array_equal(drawn, drawn > 0):
            return drawn == 0, None
        by_layer = layers >= typed
        habitat = np.where(by_layer, [self.habitat_share(closed.areas) for closed in by_fleet], typed)
        sea_to_all = np.where(by_layer, 1, typed).min(axis=0)
        habitat_to_all = sea_to_all.copy()
        # In each cell, the fleets for which it is the layers that count have their polygons intersected.
        for fleets in np.unique(by_layer, axis=1).T if layers.any() else ():
            if fleets.any():
                areas = self._closed_to_all([by_fleet[fleet].areas for fleet in np.flatnonzero(fleets)])
                share = self.sea_share(areas)
                cells = (fleets == by_layer.T).all(axis=1) & (share <= sea_to_all)
                sea_to_all[cells], habitat_to_all[cells] = share[cells], self.habitat_share(areas)[cells]
        is_open = ~drawn.all(axis=0)
        sea_to_all[is_open] = habitat_to_all[is_open] = 0
        return (1 - heeded).round(_DECIMALS), DrawnClosures(sea_to_all, habitat_to_all, habitat)

    def closed_km2(self, steps: Sequence[Step]) -> np.ndarray:
        """By fleet, the sea that is closed to it on paper."""
        study_map, on_paper = self._map, tuple(replace(step, compliance=1.0) for step in steps)

        def measure() -> np.ndarray:
            by_fleet = [self._with_own(on_paper, fleet) for fleet in range(self._fleets)]
            shares = [np.maximum(self.typed_share(closed), self.sea_share(closed.areas)) for closed in by_fleet]
            return shares @ study_map.area_map[study_map.is_sea]

        key = Closures.closed_km2, study_map.key, self._fleets, self._own, on_paper
        return study_map.files.once(key, measure)

    def closed_to(self, steps: Sequence[Step], fleet: int) -> Closed:
        """What the steps leave closed to the fleet. A repeal cuts each closure that comes before it."""
        closed = Closed([], [])
        for step in steps:
            if not step.fleets[fleet]:
                continue
            if step.opens:
                closed = self._reopen(closed, step)
            elif isinstance(step.water, CellShares):
                closed.typed.append((step.water.shares, step.compliance))
            else:
                closed.layers.append((step.water, step.compliance))
        return closed

    def typed_share(self, closed: Closed) -> np.ndarray:
        """By cell, the share that typed rows close on paper."""
        return reduce(np.maximum, (shares for shares, _ in closed.typed), np.zeros(self._map.cells))

    def sea_share(self, union: Sequence["Area"]) -> np.ndarray:
        """By cell, the share of its sea that is in any of the areas."""
        shares = np.zeros(self._map.cells)
        if not union:
            return shares
        from fishsweep.inputs.gis.areas import snapped

        for cover in self._covers(union):
            shares[cover.cells] += cover.shares
        return snapped(self._gis, shares).round(_OVERLAY_DECIMALS)

    def habitat_share(self, union: Sequence["Area"]) -> np.ndarray:
        """By cell, the share of its habitat that is in any of the areas; or that of its sea, if it has no habitat."""
        shares = self.sea_share(union)
        if not union or not (is_cut := (shares > 0) & (shares < 1) & (self.habitat > 0)).any():
            return shares
        inside = []
        for place, given in self._habitats:
            habitat = self._map.habitat(place, given)
            if isinstance(given, list):
                inside.append(habitat * shares)
                continue
            from fishsweep.inputs.gis.areas import HabitatOverlay

            request, within = Request.of(dict(given)), np.zeros(self._map.cells)
            overlay = self.once(HabitatOverlay, self._gis, request, self._map.files)
            for cover in self._covers(union):
                within[cover.cells] += self.once(HabitatOverlay.shares_in, overlay, cover)
            inside.append(habitat * within)
        exact = np.mean(inside, axis=0)[is_cut] / self.habitat[is_cut]
        shares[is_cut] = np.where(exact > _ALL_HABITAT, 1, exact.round(_OVERLAY_DECIMALS))
        return shares

    @cached_property
    def habitat(self) -> np.ndarray:
        """By cell, the share of its sea that is habitat."""
        return np.mean([self._map.habitat(place, given) for place, given in self._habitats], axis=0)

    @cached_property
    def habitat_key(self) -> Hashable:
        """Tells apart the habitats that one map may have in a sweep."""
        return tuple(
            _digest(self._map.habitat(place, given)) if isinstance(given, list) else Request.of(dict(given))
            for place, given in self._habitats
        )

    def once(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """`compute(*arguments)`, done once however many proposals and scenarios ask."""
        return self._map.files.once((compute, *arguments), lambda: compute(*arguments))

    @property
    def _gis(self) -> SeaMap:
        assert self._map.gis is not None
        return self._map.gis

    def _with_own(self, steps: Sequence[Step], fleet: int) -> Closed:
        own, closed = self.closed_to(self._own, fleet), self.closed_to(steps, fleet)
        return Closed(own.typed + closed.typed, own.layers + closed.layers)

    def _heeded_share(self, closed: Closed) -> np.ndarray:
        """By cell, the share that the fleet keeps out of. Where polygons overlap, the higher compliance holds."""
        shares = np.zeros(self._map.cells)
        levels = sorted({0.0, *(compliance for _, compliance in closed.layers)})
        for lower, level in pairwise(levels):
            shares += (level - lower) * self.sea_share([area for area, each in closed.layers if each >= level])
        return reduce(np.maximum, (compliance * typed for typed, compliance in closed.typed), shares).round(_DECIMALS)

    def _covers(self, union: Sequence["Area"]) -> list["Cover"]:
        """Each feature less those before it, on the cells. So an area that is added leaves the others' shares alone."""
        from fishsweep.inputs.gis.areas import apart, cover, in_sea

        features = self.once(apart, tuple(union), self._map.files)
        return [self.once(cover, self._gis, self.once(in_sea, self._gis.sea, feature)) for feature in features]

    def _closed_to_all(self, by_fleet: Sequence[Sequence["Area"]]) -> list["Area"]:
        """The intersection of the fleets' unions of areas, as a union."""
        from fishsweep.inputs.gis.areas import common

        shared = [area for area in by_fleet[0] if all(area in union for union in by_fleet)]
        rest, *others = ([area for area in union if area not in shared] for union in by_fleet)
        for union in others:
            pairs = (area if area is other else self.once(common, area, other) for area in rest for other in union)
            rest = [area for area in pairs if area]
        return shared + rest

    def _reopen(self, closed: Closed, repeal: Step) -> Closed:
        """A share can be taken from a polygon's, or the reverse, only where one of the two is all of the cell."""
        water = repeal.water
        if isinstance(water, CellShares):
            opened = water.shares
        else:
            opened = self.sea_share([water]) if closed.typed else np.zeros(0)
            for shares, _ in closed.typed:
                self._refuse_two_parts(repeal, shares, opened)
        typed = [((shares - opened).clip(0).round(_DECIMALS), compliance) for shares, compliance in closed.typed]
        layers = []
        for area, compliance in closed.layers:
            from fishsweep.inputs.gis.areas import cells_as_area, repealed

            if isinstance(water, CellShares):
                shares = self.sea_share([area])
                self._refuse_two_parts(repeal, opened, shares)
                cells = (shares > 0) & (opened > 0)
                typed.append((np.where(cells, 1 - opened, 0).round(_DECIMALS), compliance))
                cutter = self.once(cells_as_area, self._gis, tuple(np.flatnonzero(cells).tolist()))
            else:
                cutter = water
            if left := self.once(repealed, area, cutter):
                layers.append((left, compliance))
        return Closed(typed, layers)

    def _refuse_two_parts(self, repeal: Step, typed: np.ndarray, layer: np.ndarray) -> None:
        for row, column in np.argwhere(self._map.is_sea)[(typed % 1 > 0) & (layer % 1 > 0)][:1] + 1:
            raise ParameterError(
                repeal.place,
                f"at row {row}, cell {column}, rows and a layer each take a part of the cell, so there is no telling "
                "how much is reopened. Give both the closure and the repeal as layers, or both as rows.",
            )


def _digest(array: np.ndarray) -> bytes:
    return hashlib.sha256(array.tobytes()).digest()
