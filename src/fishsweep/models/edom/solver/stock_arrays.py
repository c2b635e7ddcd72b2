"""Lay the stocks' traits and their movement on a seascape, as the flat arrays that the kernels take."""

from functools import cache

import numpy as np

from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.models.edom.solver.kernels import (
    AREA,
    HOME_WEIGHT,
    LARVAL_OUTPUT,
    LEAVING,
    ONES,
    SETTLING,
    TRAITS,
    StockArrays,
)
from fishsweep.numerics.tile_plans import TiledOperator
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.dispersal import Dispersal, GaussianKernel
from fishsweep.spatial.seascape import Seascape

_ISOLATED = 1e-3  # of the dispersal kernel's peak: the most that the other cells sum to, around an isolated one
_STRANDED = 1e-12  # and around one from which adults do not move
_FAR_REACH = 10.5  # standard deviations; 1e-12 of _STRANDED


def stock_arrays(seascape: Seascape, biology: EdomBiology) -> StockArrays:
    """With SETTLING, NURSERY and the unfished means not yet scaled to the unfished biomass."""

    @cache  # stocks may share an operator
    def operators_of(dispersal: Dispersal) -> tuple[TiledOperator, TiledOperator]:
        return dispersal.operators(seascape)

    area, ones = seascape.area, np.ones(seascape.area.size)
    larval_output = ones if biology.larval_output is None else biology.larval_output
    starts: dict[int, tuple[int, int]] = {}  # of an operator's plan and weights, by its id
    operators: list[TiledOperator] = []
    by_cell, maps, far_moves, far_shares = [], [], [], list[np.ndarray]()
    for stock in biology.stocks:
        home, _ = operators_of(GaussianKernel(stock.home_range_km))
        adults, _ = operators_of(GaussianKernel(stock.adult_km))
        larvae, larvae_back = operators_of(stock.larval_dispersal)
        for operator in (home, adults, larvae, larvae_back):
            if id(operator) not in starts:
                starts[id(operator)] = sum(o.plan.size for o in operators), sum(o.weights.size for o in operators)
                operators.append(operator)
        staying, leaving, moves, shares = _emigration(stock, adults, seascape)
        habitat, home_weight = stock.habitat, 1 / apply_operator(home, area)
        settling = np.power(habitat, biology.larval_concentration - 1, out=np.zeros_like(ones), where=habitat > 0)
        by_cell.append(
            [ones, area, home_weight, staying, leaving, leaving * area, larval_output, settling, habitat * area]
        )
        first, middle, stop = sum(each.size for each in far_shares) + shares.size * np.arange(3)
        far_moves += [moves, moves[:, ::-1]]
        far_shares += [shares, shares]
        maps.append(
            [
                (*starts[id(home)], ONES, HOME_WEIGHT, 0, 0),
                (*starts[id(home)], HOME_WEIGHT, AREA, 0, 0),
                (*starts[id(larvae)], LARVAL_OUTPUT, SETTLING, 0, 0),
                (*starts[id(larvae_back)], SETTLING, LARVAL_OUTPUT, 0, 0),
                (*starts[id(adults)], LEAVING, AREA, first, middle),
                (*starts[id(adults)], AREA, LEAVING, middle, stop),
            ]
        )
    return StockArrays(
        np.array([[*(getattr(stock, trait) for trait in TRAITS), 1.0, 1.0] for stock in biology.stocks]),
        np.array(by_cell),
        np.array(maps),
        np.concatenate([operator.plan for operator in operators]),
        np.concatenate([operator.weights for operator in operators]),
        np.ascontiguousarray(np.concatenate(far_moves)),
        np.concatenate(far_shares),
    )


def _emigration(
    stock: StockTraits, adults: TiledOperator, seascape: Seascape
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The stock's STAYING and LEAVING rows, and its far moves with their shares."""
    rate, area = stock.emigration, seascape.area
    isolated = apply_operator(adults, np.ones(area.size)) - 1 < _ISOLATED
    area_in_reach = apply_operator(adults, area) - area
    leaving = np.divide(rate, area_in_reach, out=np.zeros_like(area), where=~isolated)
    far_movers = np.flatnonzero(isolated & (rate > 0) & (stock.adult_km > 0))
    source, target, height = _neighbours(far_movers, stock.adult_km, seascape)
    moves = np.bincount(source, height, area.size) > _STRANDED
    source, target, weight = (each[moves[source]] for each in (source, target, height * area[target]))
    shares = rate * weight / np.bincount(source, weight, area.size)[source]
    return 1 - rate * (moves | ~isolated), leaving, np.stack([source, target], axis=1), shares


def _neighbours(cells: np.ndarray, sd_km: float, seascape: Seascape) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of one of `cells` and another cell, with the height of the Gaussian kernel between them."""
    if not cells.size:
        return cells, cells, np.empty(0)
    from scipy.spatial import KDTree  # slow to import, and most maps have no such cells

    centres = seascape.centres()
    near = KDTree(centres).query_ball_point(centres[cells], _FAR_REACH * sd_km, return_sorted=True)
    source, target = np.repeat(cells, [len(each) for each in near]), np.concatenate(near).astype(np.int64)
    source, target = source[source != target], target[source != target]
    gaps = (centres[source] - centres[target]) / sd_km
    return source, target, np.exp(-0.5 * (gaps**2).sum(axis=1))
