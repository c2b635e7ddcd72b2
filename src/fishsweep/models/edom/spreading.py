"""Plans for linear maps over the sea's cells, such as the Gaussian bell of a movement. tiles.py runs them.

On square cells the bell is applied along x and then along y, over the tiles that link water to water. A wide
bell is the convolution of two narrower ones, which the trapezoid rule gives to 1e-13 on nodes up to 0.4 sd
apart. Going down to those nodes and up again costs the same per cell, however wide the bell or large the map.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.tiles import ALONG_LINE, ALONG_X, ALONG_Y, TILE, Spread

_NODE_SPACING = 0.4  # all in standard deviations
_NODE_MARGIN = 4.0
_NODE_REACH = 5.7
_DIRECT_REACH = 8.2
_NARROWEST_SD = 1e-6  # in cells; the same as no movement
_WITHIN_TILE = np.arange(TILE)


class _Band(NamedTuple):
    """A matrix in tiles. Those that are not 0 are listed in the order of their targets."""

    sources: int
    counts: np.ndarray  # by target
    source: np.ndarray
    tile: np.ndarray  # its number in `weights`, which holds equal tiles once
    weights: np.ndarray  # by (tile, source, target)


def bell_on_grid(sea: np.ndarray, sd: float, drift: tuple[float, float]) -> Spread:
    """exp(-|i - j - drift|^2 / 2 sd^2) over the cells marked in `sea`; lengths in cells, drift as (column, row)."""
    if sea.shape[1] == 1:
        sea, drift = sea.T, (drift[1], drift[0])
    (row, column), sd = np.nonzero(sea), max(sd, _NARROWEST_SD)
    down, *up = _factors(sea.shape[1], sd, drift[0])
    if len(sea) == 1:
        down = down._replace(weights=down.weights * _height(np.array(drift[1]), sd, _DIRECT_REACH * sd))
        return _plan(row, column, [(ALONG_LINE, band) for band in (down, *up)])
    along_y = [(ALONG_Y, band) for band in _factors(len(sea), sd, drift[1])]
    return _plan(row, column, [(ALONG_X, down), *along_y, *((ALONG_X, band) for band in up)])


def bell_between(centres: np.ndarray, sd: float, drift: tuple[float, float]) -> Spread:
    """The same bell between cells that lie anywhere."""
    sd, gaps = max(sd, _NARROWEST_SD), centres[:, None] - centres - drift
    return through_sites(np.arange(len(centres)), _height(np.sqrt((gaps**2).sum(axis=2)), sd, _DIRECT_REACH * sd))


def through_sites(site: np.ndarray, matrix: np.ndarray) -> Spread:
    """Sum the cells of each site, multiply by `matrix` (to, from), and give each cell its site's result."""
    size = _tiles(len(matrix))
    tiles = np.pad(matrix, (0, -len(matrix) % TILE)).reshape(size, TILE, size, TILE).transpose(0, 2, 3, 1)
    target, source = np.nonzero(used := tiles.any(axis=(2, 3)))
    band = _Band(size, used.sum(axis=1), source, np.arange(source.size), tiles[target, source])
    return _plan(np.zeros_like(site), site, [(ALONG_LINE, band)])


def _plan(row: np.ndarray, column: np.ndarray, passes: list[tuple[int, _Band]]) -> Spread:
    """Apply the bands in turn to the cells at (row, column), with only the products that reach one of them."""
    size = TILE if passes[0][0] == ALONG_LINE else TILE * TILE
    cell_tile, within = (row // TILE, column // TILE), row % TILE * TILE + column % TILE
    lines = next((band.sources for kind, band in passes if kind == ALONG_Y), 1)
    water = np.zeros((lines, passes[0][1].sources), bool)
    water[cell_tile] = True
    filled = size * np.count_nonzero(water)
    place = np.full(water.shape, -1)  # in the buffer, of each tile of the latest pass
    place[water] = np.arange(0, filled, size)
    input_size, scatter = filled, place[cell_tile] + within
    steps, factors, weights = [], [], list[np.ndarray]()
    for (kind, band), (line, target, entry) in zip(passes, _wanted_products(water, passes), strict=True):
        along_y = kind == ALONG_Y
        place = place.T if along_y else place
        values = place[line, band.source[entry]]
        weight = sum(each.size for each in weights) + TILE * TILE * band.tile[entry]
        factors.append(np.array([weight, values] if along_y else [values, weight]).T[values >= 0].ravel())
        weights.append((band.weights.transpose(0, 2, 1) if along_y else band.weights).ravel())
        counts = np.bincount((line * band.counts.size + target)[values >= 0], minlength=len(place) * band.counts.size)
        # The last pass makes every tile that has water, even if nothing reaches it.
        made = np.flatnonzero(counts if len(weights) < len(passes) else water.T if along_y else water)
        steps.append(np.array([np.full(made.size, kind), counts[made]]).T.ravel())
        place = np.full((len(place), band.counts.size), -1)
        place.flat[made] = filled + size * np.arange(made.size)
        place, filled = place.T if along_y else place, filled + size * made.size
    header = np.array([input_size, filled, (filled - input_size) // size])
    plan = np.concatenate([header, scatter, place[cell_tile] + within, *steps, *factors])
    return Spread(plan.astype(np.uint32), np.concatenate(weights))


def _wanted_products(wanted: np.ndarray, passes: list[tuple[int, _Band]]) -> list[tuple[np.ndarray, ...]]:
    """By pass: the line, the target and the band's entry of each product that leads to a `wanted` tile."""
    products: list[tuple[np.ndarray, ...]] = []
    for kind, band in reversed(passes):
        wanted = wanted.T if kind == ALONG_Y else wanted
        line, target = np.nonzero(wanted)
        owner, entry = _runs((band.counts.cumsum() - band.counts)[target], band.counts[target])
        products.append((line[owner], target[owner], entry))
        wanted = np.zeros((len(wanted), band.sources), bool)
        wanted[line[owner], band.source[entry]] = True
        wanted = wanted.T if kind == ALONG_Y else wanted
    return products[::-1]


def _factors(cells: int, sd: float, drift: float) -> list[_Band]:
    """The bell along one axis: down to nodes and up again if that is cheaper, else in one step.

    Nodes lie a whole number of cells apart, so that the same few tiles of weights serve the whole axis.
    """
    spacing, reach = max(math.floor(_NODE_SPACING * sd), 1), _NODE_REACH * sd
    nodes = math.ceil((cells - 1 + 2 * _NODE_MARGIN * sd) / spacing) + 1
    if min(cells, 2 * _DIRECT_REACH * sd + TILE) <= 1.5 * min(TILE * _tiles(nodes), 2 * reach / spacing + TILE):
        return [_bell((cells, 1), (cells, 1), -drift, sd, _DIRECT_REACH * sd)]
    first_node, half = -_NODE_MARGIN * sd - drift / 2, sd / math.sqrt(2)
    down = _bell((nodes, spacing), (cells, 1), first_node, half, reach)
    up = _bell((cells, 1), (nodes, spacing), -drift - first_node, half, reach)
    return [down, up._replace(weights=up.weights * spacing / sd / math.sqrt(math.pi / 2))]


def _bell(targets: tuple[int, int], sources: tuple[int, int], shift: float, sd: float, reach: float) -> _Band:
    """Between two rows of points, each given as (count, spacing). The first target is `shift` past the first source."""
    target_step, source_step, source_tiles = float(targets[1]), float(sources[1]), _tiles(sources[0])
    corner = TILE * target_step * np.arange(_tiles(targets[0]))
    ends = corner + np.array([[shift - reach], [shift + reach + (TILE - 1) * target_step + TILE * source_step]])
    first, stop = np.clip(ends // (TILE * source_step), 0, source_tiles).astype(np.int64)
    target, source = _runs(first, stop - first)
    gaps, tile = np.unique(corner[target] - TILE * source_step * source, return_inverse=True)
    within = shift + target_step * _WITHIN_TILE - source_step * _WITHIN_TILE[:, None]
    return _Band(source_tiles, stop - first, source, tile, _height(gaps[:, None, None] + within, sd, reach))


def _height(distance: np.ndarray, sd: float, reach: float) -> np.ndarray:
    return np.exp(-0.5 * (distance / sd) ** 2) * (np.abs(distance) <= reach)


def _runs(first: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Runs of consecutive numbers, end to end: the run that each belongs to, and the number."""
    owner = np.arange(lengths.size).repeat(lengths)
    return owner, np.arange(owner.size) + (first + lengths - lengths.cumsum())[owner]


def _tiles(points: int) -> int:
    return -(-points // TILE)
