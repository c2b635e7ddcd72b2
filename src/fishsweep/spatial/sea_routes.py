"""Diffusion and drift through the water, on a seascape's cells.

What crosses a side follows the difference in density, times the length of the side that is water (finite volumes).
So an even density stays even, whatever the cells' areas, and nothing crosses the shore or the edge of the map. An
operator takes amounts to densities, exp(Q) / area, and is symmetric without drift. In open water its mean is the
drift, and its variance sd^2 on each axis; or cell_km times the drift along that axis, if that is more.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.diffusion_plans import TOLERANCE, Walk, plan_series, stages_and_series
from fishsweep.numerics.low_rank import plan_low_rank
from fishsweep.numerics.tile_plans import TiledOperator
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.seascape import Seascape

_WIDEST_SD = 100  # times the map's rows and columns; by then each water is mixed
_SAMPLE_TOLERANCE = 1e-14  # of the series from which a low rank is found, whose error must not look like a pattern
_TERMS_PER_RANK = 4  # below this many, a low rank would not repay the cost of finding it
_MOST_ENTRIES = 6_000_000  # rank times cells: 100 MB
_SHORTEST_WAVE = 7.0  # radians per sd; diffusion leaves 2e-11 of it
_ROUGH_TOLERANCE = 1e-6
_EXACT_CELLS_PER_PROBE = 4


class OwnShare(NamedTuple):
    """The share of what a cell releases that ends in that cell."""

    share: np.ndarray  # by cell
    is_exact: bool


def diffusion_operators(
    seascape: Seascape, sd_km: float, drift_east_km: float = 0.0, drift_south_km: float = 0.0
) -> tuple[TiledOperator, TiledOperator]:
    """The operator from amounts to densities per km2, and its transpose. Without drift they are one object."""
    walk = _walk(seascape, sd_km, drift_east_km, drift_south_km)
    return _operators(seascape, walk, sd_km, TOLERANCE)


def diffusion_less_identity(seascape: Seascape, sd_km: float) -> TiledOperator:
    """The change in density that diffusion makes. It keeps its precision when hardly anything leaves a cell."""
    return plan_series(_walk(seascape, sd_km), less_identity=True)


def own_share(seascape: Seascape, sd_km: float, operator: TiledOperator, probes: int) -> OwnShare:
    """The diagonal of `operator`, a diffusion over `sd_km`, times area.

    Cells so far apart that they exchange nothing are probed together. If that takes too many `probes`, the diagonal
    is estimated as the mean square of what a diffusion of half the variance makes of releases with random signs. That
    is positive, and its standard error is at most sqrt(2 / probes) of the share, which is small for so wide a kernel.
    """
    area, (row, column) = seascape.area, np.nonzero(seascape.is_sea)
    apart = math.ceil(6.5 * sd_km / seascape.cell_km) + 6  # to 1e-9 of the peak
    colour = np.unique(row % apart * apart + column % apart, return_inverse=True)[1]
    share = np.zeros(area.size)
    if colour.max() < _EXACT_CELLS_PER_PROBE * probes:
        for each in range(colour.max() + 1):
            chosen = colour == each
            share[chosen] = (area * apply_operator(operator, chosen))[chosen]
        return OwnShare(share, True)
    half_sd = sd_km / math.sqrt(2)
    half, _ = _operators(seascape, _walk(seascape, half_sd), half_sd, _ROUGH_TOLERANCE, probes)
    colour = (_lattice_step(probes) * row + column) % probes
    releases = np.sqrt(area) * np.random.default_rng(0).choice([-1.0, 1.0], area.size)
    for each in range(probes):
        share += area * apply_operator(half, releases * (colour == each)) ** 2
    return OwnShare(share, False)


def _lattice_step(colours: int) -> int:
    """The step for which cells with the same (step * row + column) % colours lie furthest apart."""
    rows = np.arange(1, colours)
    columns = np.outer(rows, rows) % colours
    return int(rows[np.hypot(rows, np.minimum(columns, colours - columns)).min(axis=1).argmax()])


def _operators(
    seascape: Seascape, walk: Walk, sd_km: float, tolerance: float, uses: float = math.inf
) -> tuple[TiledOperator, TiledOperator]:
    """By a low rank if that is cheaper over so many `uses`, else by the series."""

    def by_series(tolerance: float) -> tuple[TiledOperator, TiledOperator]:
        forward = plan_series(walk, tolerance=tolerance)
        return forward, plan_series(walk, True, tolerance=tolerance) if np.ptp(walk.flows, axis=0).any() else forward

    stages, series = stages_and_series(walk, tolerance)
    cells, wave = walk.area.size, _SHORTEST_WAVE * seascape.cell_km / max(sd_km, 1e-9)
    # Weyl's law counts the patterns with longer waves: over the sea's area, and along its length.
    guess = min(math.ceil(cells * wave**2 / (4 * math.pi) + math.hypot(*seascape.is_sea.shape) * wave / math.pi), cells)
    most = int(min(stages * series.size / _TERMS_PER_RANK, _MOST_ENTRIES / cells, uses / 3))
    if guess + 4 <= most:
        from scipy.sparse import coo_array, csgraph  # slow to import

        joined = walk.sides[:, walk.flows.any(axis=0)]
        graph = coo_array((np.ones(joined.shape[1]), tuple(joined)), (cells, cells))
        water = csgraph.connected_components(graph, directed=False)[1]
        if found := plan_low_rank(*by_series(_SAMPLE_TOLERANCE), walk.area, water, guess + 4, most):
            return found
    return by_series(tolerance)


def _walk(seascape: Seascape, sd_km: float, drift_east_km: float = 0.0, drift_south_km: float = 0.0) -> Walk:
    sides, cell_km, centres = seascape.sides(), seascape.cell_km, seascape.centres()
    row, column = np.nonzero(seascape.is_sea)
    step = centres[sides.cells[1]] - centres[sides.cells[0]]
    if seascape.strip_centres is None:
        step = np.round(step / cell_km) * cell_km  # so that all open water is alike, to the last bit
    # Along a slanting coast, strips lie further apart than their width, and the water between them is narrower.
    water_km = sides.km if seascape.water_km is None else seascape.water_km
    conductance = _limited(water_km * cell_km / (step**2).sum(axis=1), sides.cells, seascape.area / cell_km**2)
    carried = step @ [drift_east_km, drift_south_km]
    # Central differences; or upwind ones, where those would make a rate negative.
    flows = conductance * (np.maximum(sd_km**2, np.abs(carried)) + np.outer([1, -1], carried)) / 2
    widest_km = _WIDEST_SD * cell_km * sum(seascape.is_sea.shape)
    return Walk(row, column, seascape.area, sides.cells, flows * (widest_km / max(sd_km, widest_km)) ** 2)


def _limited(conductance: np.ndarray, sides: np.ndarray, sea_share: np.ndarray) -> np.ndarray:
    """The conductance of each side, lowered where a sliver of sea would empty faster than a cell of open water.

    The series grows with the highest rate of any cell. A sliver's widest sides are narrowed first, and equally.
    """
    cell, own = sides.ravel(), np.tile(conductance, 2)
    order = np.lexsort((own, cell))
    cell, own = cell[order], own[order]
    ascending = np.zeros((sea_share.size, 4))
    ascending[cell, np.arange(cell.size) - np.searchsorted(cell, cell, "right") + 4] = own
    narrower = ascending.cumsum(axis=1) - ascending
    limit = ((4 * sea_share[:, None] - narrower) / [4, 3, 2, 1]).max(axis=1)
    return np.minimum(conductance, limit[sides].min(axis=0))
