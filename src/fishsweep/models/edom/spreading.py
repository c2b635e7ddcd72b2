"""Linear maps over the sea's cells, such as the Gaussian bell of a movement, as lists of dot products.

On square cells the bell is applied along x and then along y, over the sea alone. A wide bell is the
convolution of two narrower ones, which the trapezoid rule gives to 1e-13 on nodes 0.4 sd apart. Going
down to those nodes and up again costs about 60 products a cell, however wide the bell or large the map.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_NODE_SPACING = 0.4  # all in standard deviations
_NODE_MARGIN = 4.0
_NODE_REACH = 5.7
_DIRECT_REACH = 8.2
_NARROWEST_SD = 1e-6  # in cells; the same as no movement


class Spread(NamedTuple):
    """The input is scattered into a buffer; each product appends one number; the last n are the result."""

    scatter: np.ndarray
    input_size: int
    products: np.ndarray  # rows of (start in the buffer, start in the weights, length)
    weights: np.ndarray


@dataclass(frozen=True)
class _Band:
    """A matrix whose row r is weights[r], over the columns first[r] to stop[r]."""

    first: np.ndarray
    stop: np.ndarray
    weights: np.ndarray


class _Lines:
    """Where the buffer holds parallel lines of a lattice, each from its first marked position to its last."""

    def __init__(self, marked: np.ndarray, offset: int) -> None:
        self.first = marked.argmax(axis=1)
        self.stop = np.where(marked.any(axis=1), marked.shape[1] - marked[:, ::-1].argmax(axis=1), 0)
        lengths = self.stop - self.first
        self.origin = offset + np.cumsum(lengths) - lengths - self.first  # of position 0
        self.line = np.repeat(np.arange(len(marked)), lengths)
        self.position = offset + np.arange(self.line.size) - self.origin[self.line]

    def reached(self, band: _Band) -> np.ndarray:
        """By (line, row of the band): whether that product has any term."""
        return np.minimum(self.stop[:, None], band.stop) > np.maximum(self.first[:, None], band.first)


class _Program:
    def __init__(self, scatter: np.ndarray, input_size: int) -> None:
        self._scatter, self._input_size, self.size = scatter, input_size, input_size
        self._products: list[np.ndarray] = []
        self._weights: list[np.ndarray] = []

    def append(self, start: np.ndarray, weights: np.ndarray, weight_start: np.ndarray, length: np.ndarray) -> None:
        offset = sum(earlier.size for earlier in self._weights)
        self._products.append(np.stack([start, offset + weight_start, length], axis=1) * (length > 0)[:, None])
        self._weights.append(weights.ravel())
        self.size += length.size

    def along(self, source: _Lines, band: _Band, line: np.ndarray, row: np.ndarray) -> None:
        """Append, for each (line, row), that row of the band times that line of the source."""
        first = np.maximum(source.first[line], band.first[row])
        length = np.minimum(source.stop[line], band.stop[row]) - first
        weight_start = row * band.weights.shape[1] + first - band.first[row]
        self.append(source.origin[line] + first, band.weights, weight_start, length)

    def finish(self) -> Spread:
        products = np.concatenate(self._products).astype(np.uint32)
        return Spread(self._scatter.astype(np.uint32), self._input_size, products, np.concatenate(self._weights))


def bell_on_grid(sea: np.ndarray, sd: float, drift: tuple[float, float]) -> Spread:
    """exp(-|i - j - drift|^2 / 2 sd^2) over the cells marked in `sea`; lengths in cells, drift as (column, row)."""
    row, column = np.nonzero(sea)
    x_down, x_up = _factors(sea.shape[1], sd, drift[0])
    y_down, y_up = _factors(sea.shape[0], sd, drift[1])
    cells = _Lines(sea, 0)
    program = _Program(cells.origin[row] + column, cells.line.size)
    by_node = _Lines(cells.reached(x_down).T, program.size)
    program.along(cells, x_down, by_node.position, by_node.line)
    if y_up is not None:
        finer, by_node = by_node, _Lines(by_node.reached(y_down), program.size)
        program.along(finer, y_down, by_node.line, by_node.position)
    if x_up is None:
        program.along(by_node, y_up or y_down, column, row)
        return program.finish()
    node = np.arange(x_down.first.size)
    needed = (node >= x_up.first[cells.first, None]) & (node < x_up.stop[cells.stop - 1, None])
    by_row = _Lines(needed & sea.any(axis=1, keepdims=True), program.size)
    program.along(by_node, y_up or y_down, by_row.position, by_row.line)
    program.along(by_row, x_up, row, column)
    return program.finish()


def bell_between(centres: np.ndarray, sd: float, drift: tuple[float, float]) -> Spread:
    """The same bell between cells that lie anywhere."""
    gaps = centres[:, None] - centres - drift
    scaled = (gaps**2).sum(axis=2) / max(sd, _NARROWEST_SD) ** 2
    return through_sites(np.arange(len(centres)), np.exp(-scaled / 2) * (scaled <= _DIRECT_REACH**2))


def through_sites(site: np.ndarray, matrix: np.ndarray) -> Spread:
    """Sum the cells of each site, multiply by `matrix` (to, from), and give each cell its site's result."""
    cells, sites = site.size, len(matrix)
    counts = np.bincount(site, minlength=sites)
    program = _Program(np.argsort(np.argsort(site, kind="stable")), cells)
    program.append(np.cumsum(counts) - counts, np.ones(counts.max()), np.zeros(sites, int), counts)
    used = _Lines(matrix != 0, 0)
    program.append(
        cells + used.first, matrix[used.line, used.position], used.origin + used.first, used.stop - used.first
    )
    program.append(cells + sites + site, np.ones(1), np.zeros(cells, int), np.ones(cells, int))
    return program.finish()


def _factors(cells: int, sd: float, drift: float) -> tuple[_Band, _Band | None]:
    """The bell along one axis: down to nodes and up again if that is cheaper, else in one step."""
    position, sd = np.arange(cells, dtype=float), max(sd, _NARROWEST_SD)
    spacing = _NODE_SPACING * sd
    count = math.ceil((cells - 1 + 2 * _NODE_MARGIN * sd) / spacing) + 1
    if min(cells, 2 * _DIRECT_REACH * sd) <= 2 * min(count, 2 * _NODE_REACH / _NODE_SPACING):
        return _bell(position - drift, position, sd, _DIRECT_REACH * sd, 1), None
    nodes = spacing * np.arange(count) - _NODE_MARGIN * sd - drift / 2
    half, reach = sd / math.sqrt(2), _NODE_REACH * sd
    height = _NODE_SPACING / math.sqrt(math.pi / 2)
    return _bell(nodes, position, half, reach, 1), _bell(position - drift, nodes, half, reach, height)


def _bell(targets: np.ndarray, sources: np.ndarray, sd: float, reach: float, height: float) -> _Band:
    first, stop = np.searchsorted(sources, targets - reach), np.searchsorted(sources, targets + reach, "right")
    nearby = sources.take(first[:, None] + np.arange(max((stop - first).max(), 1)), mode="clip")
    return _Band(first, stop, height * np.exp(-0.5 * ((targets[:, None] - nearby) / sd) ** 2))
