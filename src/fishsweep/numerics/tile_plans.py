"""Plans for linear operators over a map's cells, as sums of products of 8 by 8 tiles. tiles.py applies them.

Values are scattered into a buffer of tiles. Each step appends one tile: a sum of products of an earlier
tile and a tile of weights. The results are then gathered. On a line of cells, the buffer's tiles have one row.
"""

from typing import NamedTuple

import numpy as np

TILE = 8
# Kinds of step: buffer times weights, weights times buffer, and one row of the buffer times weights.
ALONG_X, ALONG_Y, ALONG_LINE = range(3)
# Ways to apply an operator. The other two are planned by diffusion_plans.py and low_rank.py.
BY_TILES, BY_SERIES, BY_LOW_RANK = range(3)
# Any plan starts with these numbers. By tiles, then come each cell's place in the input, and each cell's in the output;
# each step's kind and count of products; and the places of each product's left and right factors.
INPUT_SIZE, BUFFER_SIZE, STEP_COUNT, METHOD, HEADER = range(5)


class TiledOperator(NamedTuple):
    """A linear operator from values by cell to values by cell."""

    plan: np.ndarray  # of uint32; but of int32 for a diffusion, and for plans that are joined with one
    weights: np.ndarray


class TiledMatrix(NamedTuple):
    """A matrix along one axis, in tiles. Those that are not 0 are listed in the order of their targets."""

    sources: int
    counts: np.ndarray  # by target
    source: np.ndarray
    tile: np.ndarray  # its number in `weights`, which holds equal tiles once
    weights: np.ndarray  # by (tile, source, target)


def through_sites(site: np.ndarray, matrix: np.ndarray) -> TiledOperator:
    """The operator that sums the cells of each site, multiplies by `matrix` (to, from), and gives each cell its site's.

    `site` is by cell.
    """
    size = tile_count(len(matrix))
    tiles = np.pad(matrix, (0, -len(matrix) % TILE)).reshape(size, TILE, size, TILE).transpose(0, 2, 3, 1)
    target, source = np.nonzero(used := tiles.any(axis=(2, 3)))
    tiled = TiledMatrix(size, used.sum(axis=1), source, np.arange(source.size), tiles[target, source])
    return plan_passes(np.zeros_like(site), site, [(ALONG_LINE, tiled)])


def plan_passes(row: np.ndarray, column: np.ndarray, passes: list[tuple[int, TiledMatrix]]) -> TiledOperator:
    """The operator that applies each (kind of step, matrix) in turn to the cells at (row, column).

    It makes only the products that reach one of those cells.
    """
    size = TILE if passes[0][0] == ALONG_LINE else TILE * TILE
    cell_tile, within = (row // TILE, column // TILE), row % TILE * TILE + column % TILE
    lines = next((matrix.sources for kind, matrix in passes if kind == ALONG_Y), 1)
    water = np.zeros((lines, passes[0][1].sources), bool)
    water[cell_tile] = True
    filled = size * np.count_nonzero(water)
    place = np.full(water.shape, -1)  # in the buffer, of each tile of the latest pass
    place[water] = np.arange(0, filled, size)
    input_size, scatter = filled, place[cell_tile] + within
    steps, factors, weights = [], [], list[np.ndarray]()
    for (kind, matrix), (line, target, entry) in zip(passes, _wanted_products(water, passes), strict=True):
        along_y = kind == ALONG_Y
        place = place.T if along_y else place
        values = place[line, matrix.source[entry]]
        weight = sum(each.size for each in weights) + TILE * TILE * matrix.tile[entry]
        factors.append(np.array([weight, values] if along_y else [values, weight]).T[values >= 0].ravel())
        weights.append((matrix.weights.transpose(0, 2, 1) if along_y else matrix.weights).ravel())
        target_tile = line * matrix.counts.size + target
        counts = np.bincount(target_tile[values >= 0], minlength=len(place) * matrix.counts.size)
        # The last pass makes every tile that has water, even if nothing reaches it.
        made = np.flatnonzero(counts if len(weights) < len(passes) else water.T if along_y else water)
        steps.append(np.array([np.full(made.size, kind), counts[made]]).T.ravel())
        place = np.full((len(place), matrix.counts.size), -1)
        place.flat[made] = filled + size * np.arange(made.size)
        place, filled = place.T if along_y else place, filled + size * made.size
    header = np.array([input_size, filled, (filled - input_size) // size, BY_TILES])
    plan = np.concatenate([header, scatter, place[cell_tile] + within, *steps, *factors])
    return TiledOperator(plan.astype(np.uint32), np.concatenate(weights))


def _wanted_products(wanted: np.ndarray, passes: list[tuple[int, TiledMatrix]]) -> list[tuple[np.ndarray, ...]]:
    """By pass: the line, the target and the matrix's entry of each product that leads to a `wanted` tile."""
    products: list[tuple[np.ndarray, ...]] = []
    for kind, matrix in reversed(passes):
        wanted = wanted.T if kind == ALONG_Y else wanted
        line, target = np.nonzero(wanted)
        owner, entry = consecutive_runs((matrix.counts.cumsum() - matrix.counts)[target], matrix.counts[target])
        products.append((line[owner], target[owner], entry))
        wanted = np.zeros((len(wanted), matrix.sources), bool)
        wanted[line[owner], matrix.source[entry]] = True
        wanted = wanted.T if kind == ALONG_Y else wanted
    return products[::-1]


def consecutive_runs(first: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Runs of consecutive numbers, end to end: the run that each belongs to, and the number."""
    owner = np.arange(lengths.size).repeat(lengths)
    return owner, np.arange(owner.size) + (first + lengths - lengths.cumsum())[owner]


def tile_count(points: int) -> int:
    """The number of tiles that hold so many points."""
    return -(-points // TILE)
