"""What a network must achieve, and the planning blocks of which it is made.

Blocks are squares of cells, counted from the map's north-west corner, that are closed or left open as a whole.
"""

from dataclasses import dataclass

import numpy as np

from fishsweep.spatial.effort_rules import EffortRule
from fishsweep.spatial.management import Management
from fishsweep.spatial.seascape import Seascape

ROUNDING = 1e-12  # a share of habitat that is short by no more than this meets its target


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """All that a design depends on, besides the scenario and the closures that are already there."""

    habitat_fraction: float
    biomass_fraction: tuple[float, ...]  # by stock, of unfished; 0 for no target
    compactness: float  # the price of the boundary, currency/yr/km
    block_cells: int  # along a side
    locked_out: np.ndarray  # by cell: whether it must stay open
    effort_rule: EffortRule  # the fishing to design for
    trials: int  # the equilibria and adjoints that the search may solve


def group_into_blocks(is_sea: np.ndarray, undecided: np.ndarray, block_cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The blocks' rows and columns among the squares, as (2, block); and the block of each `undecided` cell."""
    row, column = (np.argwhere(is_sea)[undecided] // block_cells).T
    squares, block = np.unique(row * is_sea.shape[1] + column, return_inverse=True)
    return np.array(np.divmod(squares, is_sea.shape[1])), block


class PlanningBlocks:
    """A block holds the undecided cells of its square, which are neither wholly in a reserve nor locked out.

    A network is `closed`, a flag by block. `area` is in km2, by block. `habitat` that is still open, by block,
    and `habitat_already` closed are shares of all the habitat.
    """

    def __init__(self, seascape: Seascape, problem: DesignProblem, management: Management) -> None:
        undecided = ~management.in_reserve & ~problem.locked_out
        self.places, block = group_into_blocks(seascape.is_sea, undecided, problem.block_cells)
        self.count = self.places.shape[1]
        self._of_cell = np.full(undecided.size, self.count)  # one past the last stands for no block
        self._of_cell[undecided] = block
        self._already, self._sides = management.mostly_in_reserve, seascape.sides()
        habitat = seascape.habitat * seascape.area / (seascape.habitat @ seascape.area)
        closed = management.closed.habitat
        self.area, self.habitat = self.total(seascape.area), self.total(habitat * (1 - closed))
        self.habitat_already = habitat @ closed
        self._ends = self._of_cell[self._sides.cells]
        self._outer_km = self._sides.km * (self._ends[0] != self._ends[1])
        self.neighbours, self.shared_km = self._neighbours()

    def total(self, by_cell: np.ndarray) -> np.ndarray:
        """(..., block) from (..., cell): the sum over each block's cells."""
        if by_cell.ndim > 1:
            return np.array([self.total(row) for row in by_cell])
        return np.bincount(self._of_cell, by_cell, self.count + 1)[:-1]

    def on_cells(self, by_block: np.ndarray) -> np.ndarray:
        """By cell, its block's value; 0 for a cell in no block."""
        return np.append(by_block, np.zeros(1, by_block.dtype))[self._of_cell]

    def boundary_km(self, closed: np.ndarray) -> float:
        """The length of the boundary of all the reserves, with those that were already there."""
        return self._sides.boundary_km(self._in_reserve(closed))

    def boundary_saved(self, closed: np.ndarray) -> np.ndarray:
        """By block, the kilometres saved by flipping it alone, from open to closed or back."""
        saved = np.where(self._sides.on_boundary(self._in_reserve(closed)), self._outer_km, -self._outer_km)
        return np.bincount(self._ends.ravel(), np.tile(saved, 2), self.count + 1)[:-1]

    def _in_reserve(self, closed: np.ndarray) -> np.ndarray:
        return self.on_cells(closed) | self._already

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """By (block, direction): the block there, and the length that the two share, which is 0 if there is none."""
        between = (self._outer_km > 0) & (self._ends.max(axis=0) < self.count)
        first, second = self._ends[:, between]
        way = 2 * (self.places[0, first] == self.places[0, second])
        neighbours, shared = np.zeros((self.count, 4), np.int64), np.zeros((self.count, 4))
        for block, other, direction in ((first, second, way), (second, first, way + 1)):
            neighbours[block, direction] = other
            np.add.at(shared, (block, direction), self._sides.km[between])
        return neighbours, shared
