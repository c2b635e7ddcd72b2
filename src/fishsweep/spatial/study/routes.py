"""Routes by sea on the study's map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.study_map import StudyMap


def with_routes(seascape: Seascape, routes: str, study_map: StudyMap) -> Seascape:
    """The study's seascape, on which fish and larvae move by these `routes`: straight, or by sea."""
    return replace(seascape, water_km=seascape.sides().km) if routes == "sea" else seascape


def distances_by_sea(sources: Sequence[np.ndarray], study_map: StudyMap) -> np.ndarray:
    """(source, cell): km by sea from the nearest of the cells that a source lists; inf if none leads there."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    cells = study_map.seascape(np.ones(study_map.cells)).sides().cells
    graph = coo_array((np.full(cells.shape[1], float(study_map.cell_km)), cells), (study_map.cells,) * 2).tocsr()
    return np.array([csgraph.dijkstra(graph, directed=False, indices=each, min_only=True) for each in sources])
