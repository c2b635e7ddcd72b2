"""Routes by sea on the study's map: the water that joins its cells, and distances through that water."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fishsweep.spatial.dispersal import Dispersal, SeaDiffusion
from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.study_map import StudyMap

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from fishsweep.inputs.gis.waterways import Waterways

# The straight lines of which a route is made, each as its steps from cell to cell: East, West or South. With these
# sixteen directions, a route in open water is at most 2.8% longer than the straight line. A diagonal may pass either
# of the two cells beside it.
_LINES = (["E"], ["S"], ["ES", "SE"], ["WS", "SW"], ["ESE"], ["WSW"], ["SES"], ["SWS"])
_NOTABLE_HABITAT = 0.02  # the share in separate waters above which there is a note
_NOTABLE_WIDENING = 1.1  # of the larvae's standard deviation


def with_routes(seascape: Seascape, routes: str, study_map: StudyMap) -> Seascape:
    """The study's seascape, on which fish and larvae move by these `routes`: straight, or by sea."""
    if routes != "sea":
        return seascape
    if study_map.gis is not None:
        study_map.notes += _notes_on_cut_cells(_waterways(study_map), seascape)
    study_map.notes += _notes_on_separate_waters(seascape, study_map)
    return replace(seascape, water_km=_water_km(study_map))


def notes_on_drift(larval_dispersal: Mapping[str, Dispersal], cell_km: float) -> list[str]:
    """Notes for the user on larvae that drift by sea. `larval_dispersal` is by the name of the stock."""
    notes, widened = [], []
    for name, each in larval_dispersal.items():
        if isinstance(each, SeaDiffusion) and (drift := max(abs(each.drift_east_km), abs(each.drift_south_km))):
            notes = [
                "drift_km: by sea no larvae are lost, so drift gathers them against the shore or the edge of the map "
                "that lies downstream. Extend the region downstream, or give 'connectivity'."
            ]
            if (least_sd := math.sqrt(drift * cell_km)) > _NOTABLE_WIDENING * each.sd_km:
                widened.append(f"{name} ({least_sd:.3g} km, for a larval_km of {each.sd_km:g})")
    if widened:
        notes.append(
            f"drift_km: at cell_km {cell_km:g}, drift by sea itself spreads the larvae of {', '.join(widened)}. "
            "Smaller cells spread them less."
        )
    return notes


def distances_by_sea(sources: Sequence[np.ndarray], study_map: StudyMap) -> np.ndarray:
    """(source, cell): km by sea from the nearest of the cells that a source lists; inf if none leads there.

    Routes run between the centres of cells, or from the centre of one strip's sea to that of the next.
    """
    from scipy.sparse import csgraph  # slow to import

    once, map_key, graph = study_map.files.once, study_map.key, _shared_route_graph(study_map)

    def from_nearest(cells: np.ndarray) -> np.ndarray:
        return once(
            (distances_by_sea, map_key, cells.tobytes()),
            lambda: study_map.cell_km * csgraph.dijkstra(graph, indices=cells, min_only=True),
        )

    distances = np.full((len(sources), study_map.cells), np.inf)
    for row, source in zip(distances, sources, strict=True):
        if np.size(source):
            row[:] = from_nearest(np.unique(source).astype(np.int64))
    return distances


def _without_habitat(study_map: StudyMap) -> Seascape:
    return study_map.seascape(np.ones(study_map.cells))


def _water_km(study_map: StudyMap) -> np.ndarray:
    """By side of `Seascape.sides`, the length that is water."""
    return _without_habitat(study_map).sides().km if study_map.gis is None else _waterways(study_map).water_km


def _waterways(study_map: StudyMap) -> "Waterways":
    from fishsweep.inputs.gis.waterways import find_waterways

    sea = study_map.gis
    assert sea is not None
    return study_map.files.once(
        (find_waterways, sea), lambda: find_waterways(sea, _without_habitat(study_map).sides().cells)
    )


def _notes_on_cut_cells(waterways: "Waterways", seascape: Seascape) -> list[str]:
    def count_and_place(places: np.ndarray) -> str:
        lon, lat = places[0]
        return f"{len(places):,} of the {seascape.area.size:,} {cells}, as at longitude {lon:.3f}, latitude {lat:.3f}"

    notes, cells = [], "cells" if seascape.strip_centres is None else "strips"
    if waterways.cut_cells.size:
        if seascape.strip_centres is None:
            effect = "The fish of such a cell all count as living in its largest part. Smaller cells follow the shore."
        else:
            effect = "A strip's fish are mixed, so there they cross the land. Square cells keep them apart."
        notes.append(f"routes: land divides the water in {count_and_place(waterways.cut_cells)}. {effect}")
    if waterways.cut_off.size:
        notes.append(
            f"routes: a channel too narrow for cell_km {seascape.cell_km:g} is the only way to "
            f"{count_and_place(waterways.cut_off)}. No fish, larvae or boats pass it. Use smaller cells."
        )
    return notes


def _notes_on_separate_waters(seascape: Seascape, study_map: StudyMap) -> list[str]:
    from scipy.sparse import csgraph

    water = study_map.files.once(
        (_notes_on_separate_waters, study_map.key),
        lambda: csgraph.connected_components(_shared_route_graph(study_map), directed=False)[1],
    )
    habitat = np.bincount(water, seascape.habitat * seascape.area)
    if habitat.max() >= (1 - _NOTABLE_HABITAT) * habitat.sum():
        return []
    return [
        f"routes: the habitat lies in {np.count_nonzero(habitat):,} separate waters, and the one with most holds "
        f"{habitat.max() / habitat.sum():.0%} of it. No fish or diffusing larvae pass between them. If open sea joins "
        "them, as it does an island to the mainland, include that sea in the map."
    ]


def _shared_route_graph(study_map: StudyMap) -> "csr_array":
    return study_map.files.once((_route_graph, study_map.key), lambda: _route_graph(study_map))


def _route_graph(study_map: StudyMap) -> "csr_array":
    """By (cell, cell), in cells: the length of each straight line between two cells that stays in the water."""
    from scipy.sparse import coo_array

    seascape, count = _without_habitat(study_map), study_map.cells
    first, second = seascape.sides().cells[:, _water_km(study_map) > 0]
    if seascape.strip_centres is not None:
        centres = seascape.strip_centres / seascape.cell_km
        lines = [(first, second, np.hypot(*(centres[first] - centres[second]).T))]
    else:
        row = np.nonzero(seascape.is_sea)[0]
        is_south = row[first] != row[second]
        # The next cell in each direction. -1 is the shore, and the extra entry keeps a route there once it is ashore.
        next_cell = {step: np.full(count + 1, -1) for step in "EWS"}
        next_cell["S"][first[is_south]] = second[is_south]
        next_cell["E"][first[~is_south]], next_cell["W"][second[~is_south]] = second[~is_south], first[~is_south]
        lines = []
        for ways in _LINES:
            end = np.full(count, -1)
            for way in ways:
                reached = np.arange(count)
                for step in way:
                    reached = next_cell[step][reached]
                end = np.maximum(end, reached)
            start, south = np.flatnonzero(end >= 0), ways[0].count("S")
            lines.append((start, end[start], np.full(start.size, math.hypot(south, len(ways[0]) - south))))
    start, end, length = (np.concatenate(each) for each in zip(*lines, strict=True))
    one_way = coo_array((length, (start.astype(np.int32), end.astype(np.int32))), (count, count))
    return (one_way + one_way.T).tocsr()
