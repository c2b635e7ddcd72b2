"""EDOM's stocks laid on a seascape as flat arrays, and the linear maps by which their fish and larvae move."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.numerics.compilation import in_place_kernel, subkernel
from fishsweep.numerics.tile_plans import BUFFER_SIZE, TiledOperator
from fishsweep.numerics.tiles import apply_between, apply_operator
from fishsweep.spatial.dispersal import Dispersal, GaussianKernel
from fishsweep.spatial.seascape import Seascape

# Columns of StockArrays.traits. The means are by cell, unfished.
TRAITS = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation")
SURVIVAL, GROWTH_INTERCEPT, GROWTH_SLOPE, RECRUIT_WEIGHT, COMPENSATION, MEAN_NUMBERS, MEAN_BIOMASS = range(7)
# Rows of StockArrays.by_cell. HOME_WEIGHT and LEAVING include the normalisation of their dispersal kernels. RETURNING
# is what the peak of the adults' kernel would send back to their own cell. SETTLING turns larvae into x, the settlement
# per unit of habitat relative to its unfished mean, and NURSERY is R at x = 1. OUTSIDE is the part of x that comes
# from beyond the map.
ONES, AREA, HOME_WEIGHT, STAYING, LEAVING, RETURNING, LARVAL_OUTPUT, SETTLING, NURSERY, OUTSIDE = range(10)
# Linear maps over the cells: from catchability times effort to F; from the fish homed in a cell to where they spend
# their time; from biomass to x; and the adults' moves. BACK is the transpose.
MORTALITY, EXPOSURE, SETTLEMENT, SETTLEMENT_BACK, MIGRATION, MIGRATION_BACK = range(6)
_ISOLATED = 1e-3  # of the dispersal kernel's peak: the most that the other cells sum to, around an isolated one
_STRANDED = 1e-12  # and around one from which adults do not move
_FAR_REACH = 10.5  # standard deviations; 1e-12 of _STRANDED


class StockArrays(NamedTuple):
    """All stocks in a few flat arrays, so that one call of a kernel serves any number of them."""

    traits: np.ndarray
    by_cell: np.ndarray
    # By (stock, map): where its plan and its weights start, the rows of by_cell that multiply before and after
    # it, and its first far move and the one past its last.
    maps: np.ndarray
    plans: np.ndarray
    weights: np.ndarray
    # Moves out of cells so isolated that the dispersal kernel less its peak would be lost in rounding.
    far_moves: np.ndarray  # rows of (from, to)
    far_shares: np.ndarray


@in_place_kernel
def move_each(stocks: StockArrays, kind: int, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    """`move` for every stock. `values` and `out` are by (stock, cell)."""
    for stock in range(len(values)):
        move(stocks, stock, kind, values[stock], out[stock], buffer)


@subkernel
def move(stocks: StockArrays, stock: int, kind: int, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    """out = the stock's linear map of this `kind`, applied to `values` by cell"""
    entry, by_cell = stocks.maps[stock, kind], stocks.by_cell[stock]
    operator = TiledOperator(stocks.plans[entry[0] :], stocks.weights[entry[1] :])
    apply_between(operator, by_cell[entry[3]], values, by_cell[entry[2]], out, buffer)
    for k in range(entry[4], entry[5]):
        out[stocks.far_moves[k, 1]] += stocks.far_shares[k] * values[stocks.far_moves[k, 0]]


def buffer_size(stocks: StockArrays) -> int:
    """The length of the `buffer` that `move` needs."""
    return int(stocks.plans[stocks.maps[..., 0] + BUFFER_SIZE].max())


def time_in_home_cell(stocks: StockArrays) -> np.ndarray:
    """(stock, cell): the share of their time that the fish homed in the cell spend there."""
    return stocks.by_cell[:, HOME_WEIGHT] * stocks.by_cell[:, AREA]


def stock_arrays(seascape: Seascape, biology: EdomBiology) -> StockArrays:
    """The stocks on the seascape. SETTLING, NURSERY and the unfished means are not yet scaled to unfished biomass."""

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
        returning, nursery = leaving * area, habitat * area
        by_cell.append(
            [ones, area, home_weight, staying, leaving, returning, larval_output, settling, nursery, 0 * ones]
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
