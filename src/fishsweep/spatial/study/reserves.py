"""The table by reserve: what each closes, how it differs from today, and how far it is from the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.spatial.study import spacing
from fishsweep.spatial.study.closures import Closed, Closures, Step
from fishsweep.spatial.study.study_map import StudyMap

if TYPE_CHECKING:
    from fishsweep.inputs.gis.areas import Area

_MOST_RESERVES = 300  # of one proposal; the work on the gaps grows as their square
_SAME_AREA = 2e-3  # the share by which an area may differ once its outline has been reprojected or rounded
_TOUCHING_KM = 0.005

_Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Reserve:
    """The features of one name, or a connected patch of typed cells that are closed to the same fleets."""

    name: str
    cells: np.ndarray  # the numbers of the sea cells that it reaches
    area_km2: float  # closed to any fleet
    km2_by_fleet: np.ndarray
    habitat_km2: float
    outline: "Area | None"  # its sea; None on a typed map
    is_typed: bool


class ReserveTable:
    """Lists the reserves that are left after repeals. The fleets' own closed areas are not among them."""

    def __init__(self, closures: Closures, fleets: Sequence[str], study_map: StudyMap) -> None:
        self._closures, self._fleets, self._map = closures, tuple(fleets), study_map

    def add(self, proposals: Mapping[str, Sequence[Step]], today: Sequence[Step] | None) -> None:
        """Add the table to the study map's. `today` are the steps of the baseline, if there is one."""
        study_map = self._map
        # Compliance plays no part, so a sample that varies it makes the table once.
        steps = tuple((name, _on_paper(each)) for name, each in proposals.items())
        baseline = None if today is None else _on_paper(today)
        key = ReserveTable, study_map.key, self._closures.habitat_key, self._fleets, steps, baseline
        table, notes = study_map.files.once(key, partial(self._make, dict(steps), baseline))
        study_map.notes += notes
        if table:
            study_map.tables["reserves"] = table

    def _make(
        self, proposals: Mapping[str, Sequence[Step]], today: Sequence[Step] | None
    ) -> tuple[dict[str, list[Any]], list[str]]:
        rows, notes = list[_Row](), []
        baseline = None if today is None else self._reserves(today)
        for name, steps in proposals.items():
            reserves = baseline if steps == today else self._reserves(steps)
            if reserves is None:
                notes.append(f"proposals.{name} has over {_MOST_RESERVES} reserves, so reserves.csv leaves it out.")
            elif reserves:
                rows += self._rows(name, reserves, baseline)
        headings = dict.fromkeys(heading for row in rows for heading in row)
        return {heading: [row[heading] for row in rows] for heading in headings}, notes

    def _rows(self, proposal: str, reserves: list[_Reserve], baseline: list[_Reserve] | None) -> list[_Row]:
        """In order along the map's longer axis."""
        shore, axis = self._shore_and_axis()
        corners = {reserve: self._corners(reserve) for reserve in reserves}
        middles = {reserve: (each @ axis).min() + (each @ axis).max() for reserve, each in corners.items()}
        reserves = sorted(reserves, key=lambda reserve: (round(middles[reserve], 3), reserve.name))
        gaps = {pair: 0.0 if km < _TOUCHING_KM else round(km, 3) for pair, km in self._gaps(reserves).items()}
        neighbours = {
            ("nearest", "gap_km"): spacing.nearest(gaps),
            ("next", "gap_to_next_km"): spacing.following(gaps, len(reserves)),
        }
        changes = {} if baseline is None else self._changes(reserves, baseline)
        rows = []
        for number, reserve in enumerate(reserves):
            row: _Row = {"proposal": proposal, "name": reserve.name, "closed_to": self._closed_to(reserve)}
            if changes:
                row["status"] = changes[reserve]
            row["area_km2"] = _rounded(reserve.area_km2)
            row["span_km"] = round(spacing.span_km(corners[reserve], shore, axis), 3)
            row["habitat_km2"] = _rounded(reserve.habitat_km2)
            for (name, gap), found in neighbours.items():
                other, km = found.get(number, (None, None))
                row[name], row[gap] = None if other is None else reserves[other].name, km
            rows.append(row)
        return rows

    def _reserves(self, steps: Sequence[Step]) -> list[_Reserve] | None:
        """None if there are too many."""
        by_fleet = [self._closures.closed_to(steps, fleet) for fleet in range(len(self._fleets))]
        patches, features = self._patches(by_fleet), self._features(by_fleet)
        return None if patches is None or features is None else patches + features

    def _features(self, by_fleet: Sequence[Closed]) -> list[_Reserve] | None:
        if not (every := list(dict.fromkeys(area for closed in by_fleet for area in closed.areas))):
            return []
        from fishsweep.inputs.gis.areas import by_name, in_sea

        closures, study_map, reserves = self._closures, self._map, []
        assert study_map.gis is not None
        if len({name for area in every for name in area.names}) > _MOST_RESERVES:
            return None
        cell_km2 = study_map.area_map[study_map.is_sea]
        closed_to = [by_name(closed.areas, study_map.files) for closed in by_fleet]
        for name, area in by_name(every, study_map.files).items():
            shares = closures.sea_share([area])
            if not shares.any():
                continue
            km2 = [closures.sea_share([each[name]]) @ cell_km2 if name in each else 0.0 for each in closed_to]
            habitat_km2 = (closures.habitat_share([area]) * closures.habitat) @ cell_km2
            outline = closures.once(in_sea, study_map.gis.sea, area)
            reserves.append(
                _Reserve(name, np.flatnonzero(shares), shares @ cell_km2, np.array(km2), habitat_km2, outline, False)
            )
        return reserves

    def _patches(self, by_fleet: Sequence[Closed]) -> list[_Reserve] | None:
        closures, study_map, reserves = self._closures, self._map, []
        shares = np.array([closures.typed_share(closed) for closed in by_fleet])
        if not shares.any():
            return []
        seascape, is_closed = study_map.seascape(closures.habitat), shares > 0
        one, other = seascape.sides().cells
        is_joined = is_closed[:, one].any(axis=0) & (is_closed[:, one] == is_closed[:, other]).all(axis=0)
        patch = _first_connected(study_map.cells, one[is_joined], other[is_joined])
        firsts = np.flatnonzero(is_closed.any(axis=0) & (patch == np.arange(patch.size)))
        if firsts.size > _MOST_RESERVES:
            return None
        for number, first in enumerate(firsts, start=1):
            cells, outline = np.flatnonzero(patch == first), None
            km2 = shares[:, cells] * seascape.area[cells]
            if study_map.gis is not None:
                from fishsweep.inputs.gis.areas import cells_as_area, in_sea

                squares = closures.once(cells_as_area, study_map.gis, tuple(cells.tolist()))
                outline = closures.once(in_sea, study_map.gis.sea, squares)
            area_km2, habitat_km2 = km2.max(axis=0).sum(), km2.max(axis=0) @ seascape.habitat[cells]
            reserves.append(_Reserve(f"patch {number}", cells, area_km2, km2.sum(axis=1), habitat_km2, outline, True))
        return reserves

    def _closed_to(self, reserve: _Reserve) -> str:
        is_whole = reserve.km2_by_fleet >= (1 - _SAME_AREA) * reserve.area_km2
        if is_whole.all():
            return ALL_FLEETS
        closed = zip(self._fleets, reserve.km2_by_fleet, is_whole, strict=True)
        return ", ".join(fleet if whole else f"{fleet} (in part)" for fleet, km2, whole in closed if km2)

    def _changes(self, reserves: list[_Reserve], baseline: list[_Reserve]) -> dict[_Reserve, str]:
        """A reserve is changed if today has one of its name, or if it holds water of one that is otherwise gone."""
        same = [(one, old) for one in reserves for old in baseline if self._is_same(one, old)]
        namesakes = [(one, old) for one in reserves for old in baseline if one.name == old.name and not one.is_typed]
        gone = set(baseline) - {old for _, old in same + namesakes}
        changed = [one for one, _ in namesakes] + [one for one in reserves for old in gone if self._overlap(one, old)]
        return dict.fromkeys(reserves, "new") | dict.fromkeys(changed, "changed") | {one: "kept" for one, _ in same}

    def _is_same(self, one: _Reserve, old: _Reserve) -> bool:
        if np.abs(one.km2_by_fleet - old.km2_by_fleet).max() > _SAME_AREA * old.area_km2:
            return False
        if one.outline is None or one.outline is old.outline:
            return np.array_equal(one.cells, old.cells)
        from fishsweep.inputs.gis.areas import beyond

        once = self._closures.once
        return not once(beyond, one.outline, old.outline) and not once(beyond, old.outline, one.outline)

    def _overlap(self, one: _Reserve, old: _Reserve) -> bool:
        shares_a_cell = bool(np.isin(one.cells, old.cells, kind="table").any())
        if one.outline is None or not shares_a_cell:
            return shares_a_cell
        from fishsweep.inputs.gis.areas import common

        return bool(self._closures.once(common, one.outline, old.outline))

    def _gaps(self, reserves: Sequence[_Reserve]) -> spacing.Gaps:
        study_map = self._map
        if len(reserves) < 2:
            return {}
        if study_map.gis is None:
            return spacing.typed_gaps(study_map.is_sea, [each.cells for each in reserves], study_map.cell_km)
        from fishsweep.inputs.gis.gaps import SeaRoutes

        routes = self._closures.once(SeaRoutes, study_map.gis.sea)
        outlines = [each.outline for each in reserves if each.outline is not None]
        return {(i, j): routes.gap_km(one, other) for (i, one), (j, other) in combinations(enumerate(outlines), 2)}

    def _shore_and_axis(self) -> tuple[np.ndarray, np.ndarray]:
        """Points on the shore, in km east and north, and the direction of the map's longer axis."""
        study_map = self._map
        axis = spacing.long_axis(study_map.centres() * [1, -1])
        if study_map.gis is None:
            return self._km(spacing.typed_shore(study_map.is_sea)), axis
        from fishsweep.inputs.gis.gaps import shore_km

        return self._closures.once(shore_km, study_map.gis.sea), axis

    def _corners(self, reserve: _Reserve) -> np.ndarray:
        if reserve.outline is None:
            return self._km(spacing.cell_corners(self._map.is_sea, reserve.cells))
        from fishsweep.inputs.gis.gaps import corners_km

        return self._closures.once(corners_km, reserve.outline)

    def _km(self, rows_and_columns: np.ndarray) -> np.ndarray:
        """Points of a typed map, in km east and north."""
        return rows_and_columns[:, ::-1] * [1, -1] * self._map.cell_km


def _on_paper(steps: Sequence[Step]) -> tuple[Step, ...]:
    return tuple(replace(step, compliance=1.0) for step in steps)


def _first_connected(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """By cell, the first of the cells to which it is connected by the pairs (`one`, `other`)."""
    first = np.arange(count)
    while (first[one] != first[other]).any():
        np.minimum.at(first, np.maximum(first[one], first[other]), np.minimum(first[one], first[other]))
        while (first != first[first]).any():
            first = first[first]
    return first


def _rounded(km2: float) -> float:
    return float(f"{km2:.6g}")
