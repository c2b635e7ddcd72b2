"""EDOM's stocks laid on a seascape as flat arrays, and the linear maps by which their fish and larvae move."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.solver.biology import EdomBiology, StockTraits
from fishsweep.numerics.compilation import in_place_kernel, subkernel
from fishsweep.numerics.tile_plans import BUFFER_SIZE, TiledOperator
from fishsweep.numerics.tiles import apply_between, apply_operator
from fishsweep.spatial.dispersal import Dispersal, dispersal_kernel
from fishsweep.spatial.sea_routes import diffusion_less_identity, own_share
from fishsweep.spatial.seascape import Seascape

# Columns of StockArrays.traits. The means are by cell, unfished.
TRAITS = ("survival", "growth_intercept", "growth_slope", "recruit_weight", "compensation")
SURVIVAL, GROWTH_INTERCEPT, GROWTH_SLOPE, RECRUIT_WEIGHT, COMPENSATION, MEAN_NUMBERS, MEAN_BIOMASS = range(7)
# Rows of StockArrays.by_cell. HOME_WEIGHT and LEAVING include the normalisation of their dispersal kernels. RETURNING
# is what the peak of the adults' kernel would send back to their own cell. SETTLING turns larvae into x, the settlement
# per unit of habitat relative to its unfished mean, and NURSERY is R at x = 1. OUTSIDE is the part of x that comes
# from beyond the map. HOME_PEAK is the diagonal of the home range's kernel.
ONES, AREA, HOME_WEIGHT, STAYING, LEAVING, RETURNING, LARVAL_OUTPUT, SETTLING, NURSERY, OUTSIDE, HOME_PEAK = range(11)
# Linear maps over the cells: from catchability times effort to F; from the fish homed in a cell to where they spend
# their time; from biomass to x; and the adults' moves. BACK is the transpose.
MORTALITY, EXPOSURE, SETTLEMENT, SETTLEMENT_BACK, MIGRATION, MIGRATION_BACK = range(6)
_ISOLATED = 1e-3  # of the dispersal kernel's peak: the most that the other cells sum to, around an isolated one
_STRANDED = 1e-12  # and around one from which adults do not move
_FAR_REACH = 10.5  # standard deviations; 1e-12 of _STRANDED
# By sea the diagonal of a kernel is found by probing. That of a home range only guides the search for a design.
_ADULT_PROBES, _HOME_PROBES = 256, 16
_NARROW_SD = 0.25  # in cells; below it most adults would stay, and the kernel less its peak would lose precision
_ENCLOSED = 1e-6  # adults do not move from a cell that lets out less than this share of what open water does
_CACHE_LINE = 8  # floats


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


class _Emigration(NamedTuple):
    """A stock's adult moves: their operator, three rows of `by_cell`, and the far moves with their shares."""

    operator: TiledOperator
    staying: np.ndarray
    leaving: np.ndarray
    returning: np.ndarray
    far_moves: np.ndarray = np.empty((0, 2), np.int64)
    far_shares: np.ndarray = np.empty(0)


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
    return stocks.by_cell[:, HOME_WEIGHT] * stocks.by_cell[:, AREA] * stocks.by_cell[:, HOME_PEAK]


def stock_arrays(seascape: Seascape, biology: EdomBiology) -> StockArrays:
    """The stocks on the seascape. SETTLING, NURSERY and the unfished means are not yet scaled to unfished biomass."""

    @cache  # stocks may share an operator
    def operators_of(dispersal: Dispersal) -> tuple[TiledOperator, TiledOperator]:
        return dispersal.operators(seascape)

    @cache
    def adults_by_sea(sd_km: float) -> tuple[TiledOperator, np.ndarray, np.ndarray, bool]:
        return _adult_diffusion(seascape, sd_km)

    area, ones, by_sea = seascape.area, np.ones(seascape.area.size), seascape.water_km is not None
    larval_output = ones if biology.larval_output is None else biology.larval_output
    starts: dict[int, tuple[int, int]] = {}  # of an operator's plan and weights, by its id
    operators: list[TiledOperator] = []
    by_cell, maps, far_moves, far_shares = [], [], [], list[np.ndarray]()
    for stock in biology.stocks:
        home, _ = operators_of(dispersal_kernel(by_sea, stock.home_range_km))
        if by_sea:
            home_peak = np.minimum(own_share(seascape, stock.home_range_km, home, _HOME_PROBES).share, 1) / area
            emigration = _emigration_by_sea(stock.emigration, area, *adults_by_sea(stock.adult_km))
        else:
            straight, _ = operators_of(dispersal_kernel(by_sea, stock.adult_km))
            home_peak, emigration = ones, _emigration(stock, straight, seascape)
        adults, staying, leaving, returning, moves, shares = emigration
        larvae, larvae_back = operators_of(stock.larval_dispersal)
        for operator in (home, adults, larvae, larvae_back):
            if id(operator) not in starts:
                starts[id(operator)] = sum(o.plan.size for o in operators), sum(map(_padded_size, operators))
                operators.append(operator)
        habitat, home_weight = stock.habitat, 1 / apply_operator(home, area)
        settling = np.power(habitat, biology.larval_concentration - 1, out=np.zeros_like(ones), where=habitat > 0)
        nursery, outside = habitat * area, 0 * ones
        by_cell.append(
            [ones, area, home_weight, staying, leaving, returning, larval_output, settling, nursery, outside, home_peak]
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
    plan_type = np.int32 if any(operator.plan.dtype == np.int32 for operator in operators) else np.uint32
    return StockArrays(
        np.array([[*(getattr(stock, trait) for trait in TRAITS), 1.0, 1.0] for stock in biology.stocks]),
        np.array(by_cell),
        np.array(maps),
        np.concatenate([operator.plan.view(plan_type) for operator in operators]),
        _joined_weights(operators),
        np.ascontiguousarray(np.concatenate(far_moves)),
        np.concatenate(far_shares),
    )


def _padded_size(operator: TiledOperator) -> int:
    return operator.weights.size + -operator.weights.size % _CACHE_LINE


def _joined_weights(operators: list[TiledOperator]) -> np.ndarray:
    """Each operator's weights start on a cache line, as a vector that lies across two takes twice as long to load."""
    *starts, size = np.cumsum([0, *map(_padded_size, operators)])
    space = np.zeros(size + _CACHE_LINE)
    joined = space[-(space.ctypes.data // space.itemsize) % _CACHE_LINE :][:size]
    for start, operator in zip(starts, operators, strict=True):
        joined[start : start + operator.weights.size] = operator.weights
    return joined


def _adult_diffusion(seascape: Seascape, sd_km: float) -> tuple[TiledOperator, np.ndarray, np.ndarray, bool]:
    """The operator; by cell, the shares that it returns to the cell and sends to others; and whether those are exact.

    The share sent is 0 from a cell that adults cannot leave.
    """
    sd = sd_km / seascape.cell_km
    if sd < _NARROW_SD:
        operator, total = diffusion_less_identity(seascape, sd_km), 0.0
    else:
        operator, total = dispersal_kernel(True, sd_km).operators(seascape)[0], 1.0
    own, is_exact = own_share(seascape, sd_km, operator, _ADULT_PROBES)
    sent = total - own
    return operator, own, sent * (sent > max(_STRANDED, _ENCLOSED * min(sd**2, 1))), is_exact


def _emigration_by_sea(
    rate: float, area: np.ndarray, adults: TiledOperator, own: np.ndarray, sent: np.ndarray, is_exact: bool
) -> _Emigration:
    """Fish are neither made nor lost even if `own` is an estimate: its error only changes how many leave."""
    moves = sent > 0
    if not is_exact:  # even an estimate that is twice too high must not take away more fish than the cell holds
        own = np.minimum(own, rate * own / 2 + 1 - rate)
        sent = 1 - own
    leaving = np.divide(rate, sent, out=np.zeros_like(area), where=moves)
    return _Emigration(adults, 1 - rate * moves, leaving, leaving * own)


def _emigration(stock: StockTraits, adults: TiledOperator, seascape: Seascape) -> _Emigration:
    """In straight lines, where the peak of the kernel is 1."""
    rate, area = stock.emigration, seascape.area
    isolated = apply_operator(adults, np.ones(area.size)) - 1 < _ISOLATED
    area_in_reach = apply_operator(adults, area) - area
    leaving = np.divide(rate, area_in_reach, out=np.zeros_like(area), where=~isolated)
    far_movers = np.flatnonzero(isolated & (rate > 0) & (stock.adult_km > 0))
    source, target, height = _neighbours(far_movers, stock.adult_km, seascape)
    moves = np.bincount(source, height, area.size) > _STRANDED
    source, target, weight = (each[moves[source]] for each in (source, target, height * area[target]))
    shares = rate * weight / np.bincount(source, weight, area.size)[source]
    staying = 1 - rate * (moves | ~isolated)
    return _Emigration(adults, staying, leaving, leaving * area, np.stack([source, target], axis=1), shares)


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
