"""Dispersal: a linear operator from an amount in each cell to the density that it gives in each other.

A back end is a record that says how things spread, whatever the map. A study's points are keyed on it, so this
module loads no numba. Its `operators` lays it on a seascape, and numerics/tiles.py applies the result.

On square cells the Gaussian kernel is applied along x and then along y, over the tiles that link water to water. A
wide kernel is the convolution of two narrower ones, which the trapezoid rule gives to 1e-13 on nodes up to 0.4 sd
apart. Going down to those nodes and up again costs the same per cell, however wide the kernel or large the map.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from fishsweep.numerics import tile_plans
from fishsweep.numerics.tile_plans import ALONG_LINE, ALONG_X, ALONG_Y, TILE, TiledMatrix, TiledOperator, tile_count
from fishsweep.spatial.seascape import Seascape

_NODE_SPACING = 0.4  # all in standard deviations
_NODE_MARGIN = 4.0
_NODE_REACH = 5.7
_DIRECT_REACH = 8.2
_NARROWEST_SD = 1e-6  # in cells; the same as no movement
_WITHIN_TILE = np.arange(TILE)


@dataclass(frozen=True, eq=False)
class Dispersal(ABC):
    """A back end. Only relative densities matter: a model scales them as it needs."""

    name: str = field(init=False)  # set by each subclass. It is a field since a key holds fields, and not the class.

    @abstractmethod
    def operators(self, seascape: Seascape) -> tuple[TiledOperator, TiledOperator]:
        """The operator over the seascape's cells, and its transpose. They are one object if it is symmetric."""

    def without_drift(self) -> "Dispersal":
        """The same spread around the place of release."""
        return self


@dataclass(frozen=True)
class GaussianKernel(Dispersal):
    """exp(-|to - from - drift|^2 / 2 sd^2), in straight lines between the centres of cells."""

    name = "gaussian"
    sd_km: float
    drift_east_km: float = 0.0
    drift_south_km: float = 0.0

    def operators(self, seascape: Seascape) -> tuple[TiledOperator, TiledOperator]:
        east, south = self.drift_east_km / seascape.cell_km, self.drift_south_km / seascape.cell_km
        forward = self._operator(seascape, east, south)
        return forward, self._operator(seascape, -east, -south) if east or south else forward

    def without_drift(self) -> "GaussianKernel":
        return replace(self, drift_east_km=0.0, drift_south_km=0.0)

    def _operator(self, seascape: Seascape, east: float, south: float) -> TiledOperator:
        """The drift is in cells."""
        sd = max(self.sd_km / seascape.cell_km, _NARROWEST_SD)
        if seascape.strip_centres is None:
            return _gaussian_on_grid(seascape.is_sea, sd, east, south)
        centres = seascape.strip_centres / seascape.cell_km
        distances = np.sqrt(((centres[:, None] - centres - (east, south)) ** 2).sum(axis=2))
        return tile_plans.through_sites(np.arange(len(centres)), _height(distances, sd, _DIRECT_REACH * sd))


@dataclass(frozen=True)
class SeaDiffusion(Dispersal):
    """Diffusion and drift through the water, as sea_routes.py describes. It gives densities per km2."""

    name = "diffusion"
    sd_km: float
    drift_east_km: float = 0.0
    drift_south_km: float = 0.0

    def operators(self, seascape: Seascape) -> tuple[TiledOperator, TiledOperator]:
        from fishsweep.spatial.sea_routes import diffusion_operators  # loads numba

        return diffusion_operators(seascape, self.sd_km, self.drift_east_km, self.drift_south_km)

    def without_drift(self) -> "SeaDiffusion":
        return replace(self, drift_east_km=0.0, drift_south_km=0.0)


@dataclass(frozen=True, eq=False)
class ConnectivityMatrix(Dispersal):
    """Exchange between sites, as from an ocean model. What reaches a site spreads evenly over its water."""

    name = "connectivity"
    site: np.ndarray  # by cell: the number of its site
    shares: np.ndarray  # (source site, destination site)

    def operators(self, seascape: Seascape) -> tuple[TiledOperator, TiledOperator]:
        density = self.shares / np.bincount(self.site, seascape.area, len(self.shares))
        return tile_plans.through_sites(self.site, density.T), tile_plans.through_sites(self.site, density)


def dispersal_kernel(by_sea: bool, sd_km: float, drift_east_km: float = 0.0, drift_south_km: float = 0.0) -> Dispersal:
    """The spread with this standard deviation on each axis: through the water if `by_sea`, else in straight lines."""
    return (SeaDiffusion if by_sea else GaussianKernel)(sd_km, drift_east_km, drift_south_km)


def _gaussian_on_grid(is_sea: np.ndarray, sd: float, east: float, south: float) -> TiledOperator:
    """Lengths are in cells."""
    if is_sea.shape[1] == 1:
        is_sea, east, south = is_sea.T, south, east
    row, column = np.nonzero(is_sea)
    down, *up = _factors(is_sea.shape[1], sd, east)
    if len(is_sea) == 1:
        down = down._replace(weights=down.weights * _height(np.array(south), sd, _DIRECT_REACH * sd))
        return tile_plans.plan_passes(row, column, [(ALONG_LINE, factor) for factor in (down, *up)])
    along_y = [(ALONG_Y, factor) for factor in _factors(len(is_sea), sd, south)]
    return tile_plans.plan_passes(row, column, [(ALONG_X, down), *along_y, *((ALONG_X, factor) for factor in up)])


def _factors(cells: int, sd: float, drift: float) -> list[TiledMatrix]:
    """The kernel along one axis: down to nodes and up again if that is cheaper, else in one step.

    Nodes lie a whole number of cells apart, so that the same few tiles of weights serve the whole axis.
    """
    spacing, reach = max(math.floor(_NODE_SPACING * sd), 1), _NODE_REACH * sd
    nodes = math.ceil((cells - 1 + 2 * _NODE_MARGIN * sd) / spacing) + 1
    if min(cells, 2 * _DIRECT_REACH * sd + TILE) <= 1.5 * min(TILE * tile_count(nodes), 2 * reach / spacing + TILE):
        return [_gaussian_matrix((cells, 1), (cells, 1), -drift, sd, _DIRECT_REACH * sd)]
    first_node, half = -_NODE_MARGIN * sd - drift / 2, sd / math.sqrt(2)
    down = _gaussian_matrix((nodes, spacing), (cells, 1), first_node, half, reach)
    up = _gaussian_matrix((cells, 1), (nodes, spacing), -drift - first_node, half, reach)
    return [down, up._replace(weights=up.weights * spacing / sd / math.sqrt(math.pi / 2))]


def _gaussian_matrix(
    targets: tuple[int, int], sources: tuple[int, int], shift: float, sd: float, reach: float
) -> TiledMatrix:
    """Between two rows of points, each given as (count, spacing). The first target is `shift` past the first source."""
    target_step, source_step, source_tiles = float(targets[1]), float(sources[1]), tile_count(sources[0])
    corner = TILE * target_step * np.arange(tile_count(targets[0]))
    ends = corner + np.array([[shift - reach], [shift + reach + (TILE - 1) * target_step + TILE * source_step]])
    first, stop = np.clip(ends // (TILE * source_step), 0, source_tiles).astype(np.int64)
    target, source = tile_plans.consecutive_runs(first, stop - first)
    gaps, tile = np.unique(corner[target] - TILE * source_step * source, return_inverse=True)
    within = shift + target_step * _WITHIN_TILE - source_step * _WITHIN_TILE[:, None]
    return TiledMatrix(source_tiles, stop - first, source, tile, _height(gaps[:, None, None] + within, sd, reach))


def _height(distance: np.ndarray, sd: float, reach: float) -> np.ndarray:
    return np.exp(-0.5 * (distance / sd) ** 2) * (np.abs(distance) <= reach)
