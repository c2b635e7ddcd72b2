"""The size and spacing of reserves: their span along the shore, and the gaps between them.

inputs/gis/gaps.py measures gaps between polygons. Those between typed cells are measured here, with numpy alone, so
that a typed study does not wait for another library.
"""

from collections.abc import Mapping, Sequence

import numpy as np

Gaps = Mapping[tuple[int, int], float]  # km, for pairs of reserves by their numbers

_SHORE_SCALE_KM = 8.0  # over which the shore's direction is taken, so that a cove or a point does not turn it
# Steps between the corners of cells, as (rows, columns). With these and their reverses, a route is at most 2.8% long.
_STEPS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)])
_MARGIN = 3  # of land around a map, so that no step leaves it


def span_km(corners: np.ndarray, shore: np.ndarray, long_axis: np.ndarray) -> float:
    """A reserve's extent in the direction of the shore around it, or else along the map's `long_axis`.

    `corners` and `shore` are (point, 2) km. The direction is the principal axis of the shore, weighted by nearness.
    """
    direction = long_axis
    if len(shore) > 1:
        scale = max(_SHORE_SCALE_KM, np.ptp(corners, axis=0).max() / 2)
        squares = ((shore - (corners.min(axis=0) + corners.max(axis=0)) / 2) ** 2).sum(axis=1)
        weights = np.exp((squares.min() - squares) / (2 * scale**2))
        spreads, axes = np.linalg.eigh(np.cov(shore.T, aweights=weights, bias=True))
        if spreads[1] > 1.01 * spreads[0] + 1e-9:
            direction = axes[:, 1]
    return float(np.ptp(corners @ direction))


def long_axis(points: np.ndarray) -> np.ndarray:
    """The principal axis of (point, 2) km east and north: to the south, or to the east if it is nearer that."""
    spreads, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    east, north = axes[:, 1] if spreads[1] > 1.01 * spreads[0] else (1.0, 0.0)
    return np.array([east, north]) * (np.sign(east) if abs(east) > abs(north) else -np.sign(north))


def nearest(gaps: Gaps) -> dict[int, tuple[int, float]]:
    """For each reserve that water joins to another, the nearest one and the gap."""
    found: dict[int, tuple[int, float]] = {}
    for (one, other), km in _shortest_first(gaps):
        found.setdefault(one, (other, km))
        found.setdefault(other, (one, km))
    return found


def following(gaps: Gaps, count: int) -> dict[int, tuple[int, float]]:
    """For each reserve but the last, the next one on the shortest chain that links them all, and the gap.

    The chain is the minimum spanning tree, followed towards the reserve with the highest number. On a plain coast it
    runs from each reserve to its neighbour. On any map, its widest gap is one that no route through the network avoids.
    """
    group, links = np.arange(count), [dict[int, float]() for _ in range(count)]
    for (one, other), km in _shortest_first(gaps):
        if group[one] != group[other]:
            group[group == group[one]] = group[other]
            links[one][other] = links[other][one] = km
    found, reached = {}, set()
    for last in reversed(range(count)):
        waiting = [] if last in reached else [last]
        while waiting:
            reached.add(later := waiting.pop())
            for earlier in links[later].keys() - reached:
                found[earlier] = later, links[later][earlier]
                waiting.append(earlier)
    return found


def _shortest_first(gaps: Gaps) -> list[tuple[tuple[int, int], float]]:
    return sorted((item for item in gaps.items() if np.isfinite(item[1])), key=lambda item: item[::-1])


def cell_corners(is_sea: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(point, 2): the rows and columns of the corners of these sea cells, with repeats."""
    return (np.argwhere(is_sea)[cells] + np.array([[[0, 0]], [[0, 1]], [[1, 0]], [[1, 1]]])).reshape(-1, 2)


def typed_shore(is_sea: np.ndarray) -> np.ndarray:
    """(point, 2): the rows and columns of the middles of the sides between sea and land."""
    across, down = np.argwhere(is_sea[:, 1:] != is_sea[:, :-1]), np.argwhere(is_sea[1:] != is_sea[:-1])
    return np.vstack([across + np.array([0.5, 1]), down + np.array([1, 0.5])])


def typed_gaps(is_sea: np.ndarray, patches: Sequence[np.ndarray], cell_km: float) -> Gaps:
    """The gaps by sea between the edges of neighbouring patches, each given by the numbers of its sea cells.

    One search spreads from all the patches at once, and a gap is found where two of its fronts meet.
    """
    sea = np.pad(is_sea, _MARGIN)
    steps, lengths, allowed = _steps_by_sea(sea)
    distance, source = np.full(sea.size, np.inf), np.full(sea.size, -1)
    gaps: dict[tuple[int, int], float] = {}
    for number, cells in enumerate(patches):
        corners = np.ravel_multi_index(tuple(cell_corners(is_sea, cells).T + _MARGIN), sea.shape)
        corners = corners[allowed[corners].any(axis=1)]
        gaps |= {(other, number): 0.0 for other in set(source[corners].tolist()) - {-1}}
        distance[corners], source[corners] = 0, number
    waiting = np.flatnonzero(source >= 0)
    while waiting.size:
        # No step is shorter than 1, so none of these can shorten the route to another of them.
        is_final = distance[waiting] < distance[waiting].min() + 1
        start, step = np.nonzero(allowed[waiting[is_final]])
        start = waiting[is_final][start]
        end, reach = start + steps[step], distance[start] + lengths[step]
        new = np.flatnonzero(np.bincount(end[source[end] < 0] - (first := end.min(initial=sea.size)))) + first
        np.minimum.at(distance, end, reach)
        is_best = reach == distance[end]
        source[end[is_best]] = source[start[is_best]]
        waiting = np.concatenate([waiting[~is_final], new])
    for step, length, can_step in zip(steps, lengths, allowed.T, strict=True):
        start = np.flatnonzero(can_step & (source < np.roll(source, -step)))
        gap = cell_km * (distance[start] + length + distance[start + step])
        for one, other, km in zip(source[start].tolist(), source[start + step].tolist(), gap.tolist(), strict=True):
            gaps[one, other] = min(km, gaps.get((one, other), np.inf))
    return gaps


def _steps_by_sea(sea: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each step's change in a corner's number, and its length in cells; and (corner, step), whether it is by sea.

    A corner has the number of the cell to its south-east.
    """
    width, flat = sea.shape[1], sea.ravel()

    def at(row: float, column: float) -> np.ndarray:
        return np.roll(flat, -(int(row // 1) * width + int(column // 1)))

    # Water that meets only at a corner is not joined there.
    is_pinched = (at(0, 0) == at(-1, -1)) & (at(0, -1) == at(-1, 0)) & (at(0, 0) != at(0, -1))
    steps, allowed = _STEPS @ [width, 1], []
    for (down, across), step in zip(_STEPS.tolist(), steps, strict=True):
        if down and across:
            is_water = at(down / 4, across / 4) & at(3 * down / 4, 3 * across / 4)
        else:
            is_water = at(0, 0) | at(-across, -down)
        allowed.append(is_water & ~is_pinched & ~np.roll(is_pinched, -step))
    allowed += [np.roll(forward, step) for forward, step in zip(allowed, steps, strict=True)]
    return np.concatenate([steps, -steps]), np.tile(np.hypot(*_STEPS.T), 2), np.column_stack(allowed)
