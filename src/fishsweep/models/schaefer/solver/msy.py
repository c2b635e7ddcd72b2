"""The four maximum sustainable yields (MSY) of a stock in patches.

    conventional    r sum(a K) / 4, which ignores space
    well mixed      r / (4 sum(a / K)), the limit of fast exchange
    uniform         the most that one harvest rate for all patches can yield
    global          the most that a harvest rate for each patch can yield

`find_msy` takes and gives rates per year. Below it, time is in units of 1/r, so all rates are multiples of r.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.schaefer.solver.equilibrium import PatchyStock, RateRule, solve_equilibrium
from fishsweep.numerics.compilation import kernel, subkernel
from fishsweep.numerics.roots import MAX_STEPS, bracket_between, is_closed, narrowed

GIVEN_RATES = ("exchange_rate", "growth_rate", "max_harvest_rate")
TOTALS = ("conventional_msy", "well_mixed_msy", "uniform_msy", "global_msy", "uniform_rate")
BY_PATCH = ("global_rate", "global_biomass")
_ISOLATED = 1e-40  # m / r, below which exchange changes no digit
_ROUNDING = 1e-10
_GLOBAL_RATE_TOLERANCE = 1e-13
_UNIFORM_RATE_TOLERANCE = 1e-14
_YIELD_TOLERANCE = 1e-12
_ONE_PEAK_RATIO = 12.0  # of capacities, up to which the uniform yield provably has one peak (see the docs)
_ABOVE_ANY_PEAK = 0.51  # no peak lies above e = 1/2
_SEARCH_DEPTH = 256
_MAX_INTERVALS = 100_000


@kernel
def find_msy(
    area: np.ndarray, capacity: np.ndarray, given_rates: np.ndarray, totals: np.ndarray, by_patch: np.ndarray
) -> None:
    """Fill `totals`, by (TOTALS, point), and `by_patch`, by (BY_PATCH, point, patch), in the units of definition.py.

    `area` (shares that sum to 1) and `capacity` (biomass/area) are by (point, patch) with the poorest patch first, or
    have one row for all points. `given_rates` is by (GIVEN_RATES, point). A solver that fails leaves NaN spatial MSYs.
    """
    exchange_rate, growth_rate, max_harvest_rate = given_rates[0], given_rates[1], given_rates[2]
    rates, biomass = by_patch[0], by_patch[1]
    pending = np.empty(_SEARCH_DEPTH)
    for point in range(growth_rate.size):
        row, r, limit = min(point, len(area) - 1), growth_rate[point], max_harvest_rate[point]
        stock = PatchyStock(area[row], capacity[row], exchange_rate[point] / r)
        yields, uniform_rate = _solve_point(stock, limit / r, rates[point], biomass[point], pending)
        for output in range(len(yields)):
            totals[output, point] = r * yields[output]
        totals[-1, point] = _per_year(uniform_rate, r, limit)
        for patch in range(area.shape[1]):
            rates[point, patch] = _per_year(rates[point, patch], r, limit)


@subkernel
def _per_year(rate: float, growth_rate: float, limit: float) -> float:
    """A rate at the cap is reported as the very number that the user gave."""
    return limit if rate >= limit / growth_rate else rate * growth_rate


@subkernel
def _solve_point(
    stock: PatchyStock, cap: float, rates: np.ndarray, biomass: np.ndarray, pending: np.ndarray
) -> tuple[tuple[float, float, float, float], float]:
    """The four MSYs and the best uniform rate. `rates` and `biomass` are filled with those of the global MSY."""
    mean = reciprocal = 0.0
    for i in range(stock.area.size):
        mean += stock.area[i] * stock.capacity[i]
        reciprocal += stock.area[i] / stock.capacity[i]
    all_alike = stock.capacity[0] == stock.capacity[-1]
    harmonic = mean if all_alike else min(1 / reciprocal, mean)
    conventional, well_mixed = mean / 4, harmonic / 4

    if all_alike or stock.exchange < _ISOLATED:  # no net flow, so each patch is a Schaefer stock of its own
        rate = min(cap, 0.5)
        for i in range(stock.area.size):
            rates[i], biomass[i] = rate, stock.area[i] * stock.capacity[i] * (1 - rate)
        catch = mean * (rate * (1 - rate))
        return (conventional, well_mixed, catch, catch), rate

    capped_biomass = 0.0
    if cap < 0.5:
        capped_biomass = solve_equilibrium(stock, RateRule(0, cap, cap, cap), harmonic, rates, biomass).biomass
    uniform_rate, uniform_biomass = _best_uniform_rate(stock, mean, harmonic, cap, capped_biomass, pending)
    uniform_msy = uniform_rate * uniform_biomass

    _hold_at_half_capacity(stock, mean, rates, biomass)
    if rates[-1] >= 0 and rates[0] <= cap:
        global_msy = conventional
    else:
        # No best rate is above the poorest patch's here, so a far higher cap would only slow the search.
        global_msy = _global_msy(stock, min(cap, 2 * rates[0]), uniform_biomass, rates, biomass)

    # uniform <= global <= conventional is a theorem. Rounding may not break it, and more than that is a failure.
    if not (uniform_msy <= global_msy * (1 + _ROUNDING) and global_msy <= conventional * (1 + _ROUNDING)):
        return (conventional, well_mixed, math.nan, math.nan), math.nan
    global_msy = min(global_msy, conventional)
    return (conventional, well_mixed, min(uniform_msy, global_msy), global_msy), uniform_rate


# The uniform MSY


@subkernel
def _best_uniform_rate(
    stock: PatchyStock, mean: float, harmonic: float, cap: float, capped_biomass: float, pending: np.ndarray
) -> tuple[float, float]:
    """The best single rate e and its total biomass X, or NaNs on failure. `pending` is a workspace.

    The search runs along the curve of `_curve_at`. `mean` and `harmonic` are the means of capacity; X / (1 - e) lies
    between them. `capped_biomass` is X at the cap, which matters only if the cap is below 1/2.
    """
    if cap < 0.5:
        left = _curve_at(stock, _z_at(stock, cap, capped_biomass))
        best = (cap, capped_biomass)
    else:
        high, spared = _ABOVE_ANY_PEAK, 1 - _ABOVE_ANY_PEAK
        left = _curve_at(stock, min(_z_at(stock, high, spared * mean), _z_at(stock, high, spared * harmonic)))
        best = (left.rate, left.biomass)
    right = _curve_at(stock, max(_z_at(stock, 0.0, mean), _z_at(stock, 0.0, harmonic)))
    if stock.capacity[-1] > _ONE_PEAK_RATIO * stock.capacity[0]:
        return _highest_peak(stock, left, right, best, pending)
    if left.marginal_yield >= 0:
        return best
    peak = _peak_between(stock, left, right)
    return peak.rate, peak.biomass


class _CurvePoint(NamedTuple):
    z: float
    rate: float
    biomass: float
    rate_gradient: float  # de/dz, which is negative
    p_gradient: float  # d(sum a p)/dz, which rises with z
    marginal_yield: float  # has the sign of the derivative of yield in the rate


@subkernel
def _curve_at(stock: PatchyStock, z: float) -> _CurvePoint:
    """One of the equilibria under a single rate e. They form a curve that is explicit in z = (1 - e - m) / sqrt(m X).

    With p_i = K_i (z + sqrt(z^2 + 4 / K_i)) / 2,

        X = m (sum a_i p_i)^2,    e = 1 - m sum a_i p_i^2 / K_i.
    """
    total = total_gradient = squares = squares_gradient = 0.0
    for i in range(stock.area.size):
        per_capacity = 1 / stock.capacity[i]
        root = math.sqrt(z * z + 4 * per_capacity)
        p = 0.5 * stock.capacity[i] * (root + z) if z > 0 else 2 / (root - z)
        term, relative_p = stock.area[i] * p, p * per_capacity
        gradient = term / root
        total += term
        total_gradient += gradient
        squares += term * relative_p
        squares_gradient += gradient * relative_p
    exchange = stock.exchange
    rate, biomass = 1 - exchange * squares, exchange * total * total
    marginal_yield = exchange * total * squares_gradient / total_gradient - rate
    return _CurvePoint(z, rate, biomass, -2 * exchange * squares_gradient, total_gradient, marginal_yield)


@subkernel
def _z_at(stock: PatchyStock, rate: float, biomass: float) -> float:
    return (1 - rate - stock.exchange) / math.sqrt(stock.exchange * biomass)


@subkernel
def _peak_between(stock: PatchyStock, left: _CurvePoint, right: _CurvePoint) -> _CurvePoint:
    """Where the marginal yield, which differs in sign at the two ends, is 0. All NaN on failure."""
    bracket = bracket_between(left.z, left.marginal_yield, right.z, right.marginal_yield)
    for _ in range(MAX_STEPS):
        peak = _curve_at(stock, bracket.trial)
        bracket = narrowed(bracket, peak.marginal_yield)
        if abs(peak.marginal_yield) <= _UNIFORM_RATE_TOLERANCE or is_closed(bracket):
            return peak
    return _curve_at(stock, math.nan)


@subkernel
def _highest_peak(
    stock: PatchyStock, left: _CurvePoint, right: _CurvePoint, best: tuple[float, float], pending: np.ndarray
) -> tuple[float, float]:
    """The rate and biomass of the highest yield between the two ends, or `best` if none beats it.

    The yield e X can have two peaks: one where light fishing lets a small rich patch fill, and one that suits the
    rest. This is branch and bound, from left to right. `pending` holds the right ends of the intervals yet to search.
    """
    to_beat = best[0] * best[1] * (1 + _YIELD_TOLERANCE)
    depth = 0
    for _ in range(_MAX_INTERVALS):
        holds_peak = left.marginal_yield < -_YIELD_TOLERANCE and right.marginal_yield > _YIELD_TOLERANCE
        if holds_peak or (_yield_bound(left, right) > to_beat and not _rises_with_rate(left, right)):
            if depth == pending.size:
                break
            pending[depth] = right.z
            depth += 1
            right = _peak_between(stock, left, right) if holds_peak else _curve_at(stock, 0.5 * (left.z + right.z))
            if math.isnan(right.z):
                break
            # A peak wins a near tie with a midpoint, whose rate would be right to only half the digits.
            score = right.rate * right.biomass * (1 + _YIELD_TOLERANCE * (2 if holds_peak else 0.5))
            if score > to_beat:
                best, to_beat = (right.rate, right.biomass), score
        elif depth == 0:
            return best
        else:
            depth -= 1
            left, right = right, _curve_at(stock, pending[depth])
    return math.nan, math.nan


@subkernel
def _yield_bound(left: _CurvePoint, right: _CurvePoint) -> float:
    """An upper bound on the yield between the two: the top of the chord of X times the tangent of e at `left`.

    It holds because X is convex in z, and e is concave.
    """
    fall, rise = -left.rate_gradient * (right.z - left.z), right.biomass - left.biomass
    gradient, curvature = left.rate * rise - fall * left.biomass, 2 * fall * rise
    share = 0.0 if gradient <= 0 else 1.0 if gradient >= curvature else gradient / curvature
    return (left.rate - share * fall) * (left.biomass + share * rise)


@subkernel
def _rises_with_rate(left: _CurvePoint, right: _CurvePoint) -> bool:
    """Whether the marginal yield is positive throughout. This needs no yields, which lose digits under a tiny cap."""
    stays_positive = (left.marginal_yield + left.rate) * left.p_gradient > left.rate * right.p_gradient
    return stays_positive and left.marginal_yield > 0


# The global MSY


@subkernel
def _hold_at_half_capacity(stock: PatchyStock, mean: float, rates: np.ndarray, biomass: np.ndarray) -> None:
    """Fill in the rates 1/2 + m (mean / K - 1), which give the conventional MSY. They may be below 0 or over a cap."""
    remainder = 0.0  # the rounding in `mean`, which fast exchange would magnify
    for i in range(stock.area.size):
        remainder += stock.area[i] * (stock.capacity[i] - mean)
    for i in range(stock.area.size):
        rates[i] = 0.5 + stock.exchange * (remainder + (mean - stock.capacity[i])) / stock.capacity[i]
        biomass[i] = 0.5 * stock.area[i] * stock.capacity[i]


@subkernel
def _global_msy(stock: PatchyStock, cap: float, guess: float, rates: np.ndarray, biomass: np.ndarray) -> float:
    """The greatest yield, or NaN on failure, from a `guess` at the total biomass. It fills `rates` and `biomass`.

    The problem is convex in densities and catches, cap included, so a point that meets the first-order conditions
    is the global optimum (docs/models/schaefer.md has the argument). They say that all patches whose rates are not
    at a limit share one relative density. Poorer patches are then at the cap, and richer ones closed.

    A binary search finds the marginal patch, the richest that is worth fishing. Its rate then sets all the others.
    """
    marginal, first_closed = 0, stock.area.size
    while first_closed - marginal > 1:
        middle = (marginal + first_closed) // 2
        state = solve_equilibrium(stock, RateRule(middle, 0.0, cap, 0.0), guess, rates, biomass)
        if math.isnan(state.marginal_yield):
            return math.nan
        marginal, first_closed = (middle, first_closed) if state.marginal_yield > 0 else (marginal, middle)

    rate = min(_well_mixed_rate(stock, marginal), cap)
    state = solve_equilibrium(stock, RateRule(marginal, rate, cap, 0.0), guess, rates, biomass)
    guess, marginal_yield = state.biomass or guess, state.marginal_yield
    limit = cap if marginal_yield > 0 else 0.0
    if rate != limit:
        state = solve_equilibrium(stock, RateRule(marginal, limit, cap, 0.0), guess, rates, biomass)
    if math.isnan(marginal_yield + state.marginal_yield):
        return math.nan
    if (state.marginal_yield > 0) == (marginal_yield > 0):  # the best rate is the limit itself
        return _catch(rates, biomass)

    bracket = bracket_between(rate, marginal_yield, limit, state.marginal_yield)
    for _ in range(MAX_STEPS):
        state = solve_equilibrium(stock, RateRule(marginal, bracket.trial, cap, 0.0), guess, rates, biomass)
        if math.isnan(state.marginal_yield):
            break
        guess, bracket = state.biomass or guess, narrowed(bracket, state.marginal_yield)
        if abs(state.marginal_yield) <= _GLOBAL_RATE_TOLERANCE or is_closed(bracket):
            return _catch(rates, biomass)
    return math.nan


@subkernel
def _well_mixed_rate(stock: PatchyStock, marginal_patch: int) -> float:
    """A first guess: the rate that takes half of a well-mixed stock from the patches up to the marginal one."""
    fished_area = 0.0
    for i in range(marginal_patch + 1):
        fished_area += stock.area[i]
    return 0.5 / fished_area


@subkernel
def _catch(rates: np.ndarray, biomass: np.ndarray) -> float:
    catch = 0.0
    for i in range(rates.size):
        catch += rates[i] * biomass[i]
    return catch
