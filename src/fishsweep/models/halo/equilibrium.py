"""The equilibrium next to a state, its stability, and its slope in the lease fraction.

With z the state, T the yearly map and J its Jacobian, Newton's step is (I - J)^-1 (T(z) - z), and the
implicit function theorem gives dz/dL = (I - J)^-1 dT/dL. docs/models/halo.md derives both J and dT/dL.
"""

import numpy as np

from fishsweep.models.halo.kernels import TINY, disperse, not_below_zero, pool, thinned_share, work_out_year
from fishsweep.models.halo.lanes import (
    FINES,
    FISHED,
    LANES,
    LEASE,
    LEASE_FRACTION,
    OPEN,
    POACHING_LEASE,
    POACHING_NO_TAKE,
    RESERVE,
    Lanes,
    Rules,
)
from fishsweep.numerics.compilation import inlined, kernel, subkernel

Vector = tuple[float, float, float]


@kernel
def find_equilibrium(blocks: np.ndarray, rules: Rules) -> None:
    """Take two Newton steps from `state` to `equilibrium`, and find the `slope` there. The state is kept.

    `distance` is the relative length of the steps, or infinite if either starts where the map is unstable.
    The rest means something only if the distance is tiny.
    """
    for block in range(len(blocks)):
        lanes = blocks[block]
        for i in range(LANES):
            lanes.distance[i] = 0.0
            for part in range(3):
                lanes.start[part, i] = lanes.state[part, i]
        for _ in range(2):
            work_out_year(lanes, rules)
            for by in range(4):
                _differentiate(lanes, rules, by)
            _newton_step(lanes)
        for part in range(3):
            for i in range(LANES):
                lanes.equilibrium[part, i], lanes.state[part, i] = lanes.state[part, i], lanes.start[part, i]


@subkernel
def _differentiate(lanes: Lanes, rules: Rules, by: int) -> None:
    """Fill `derivative[by]`: the chain rule through `work_out_year`, in its order. d_x is the derivative of x."""
    d_fished, d_reserve, d_fines = 1.0 * (by == FISHED), 1.0 * (by == RESERVE), 1.0 * (by == FINES)
    d_lease_fraction = 1.0 * (by == LEASE_FRACTION)
    d_thinned = d_lease_fraction if rules.proof else 0.0
    for i in range(LANES):
        reserve, q = lanes.state[RESERVE, i], lanes.catchability[i]
        _, d_open_catch = _respond(lanes, i, OPEN, d_fished, 0.0)
        d_leased = d_reserve * lanes.lease_fraction[i] + reserve * d_lease_fraction
        d_lease_effort, d_lease_catch = _respond(lanes, i, LEASE, d_leased, 0.0)

        d_funds = lanes.access_fee[i] * d_lease_effort + d_fines
        d_fine = lanes.fine[i] * (1.0 - lanes.detection[i]) * lanes.detection_per_dollar[i] * d_funds
        thinned = thinned_share(lanes, i, rules)
        d_before_lease = d_reserve * thinned + reserve * d_thinned
        d_after_lease = d_before_lease * (1.0 - q * lanes.effort[LEASE, i]) - reserve * thinned * q * d_lease_effort
        d_effort, d_catch = _respond(lanes, i, POACHING_LEASE, d_after_lease, d_fine)
        d_no_take_effort, d_no_take_catch = _respond(lanes, i, POACHING_NO_TAKE, d_reserve - d_before_lease, d_fine)

        stocks, d_stocks = pool(lanes.state[FISHED, i], reserve, rules), pool(d_fished, d_reserve, rules)
        d_harvests = pool(d_open_catch, d_lease_catch + d_catch + d_no_take_catch, rules)
        d_next_fished, d_next_reserve = disperse(
            lanes,
            i,
            _d_escapement(lanes, i, FISHED, stocks[0], d_stocks[0], d_harvests[0]),
            _d_escapement(lanes, i, RESERVE, stocks[1], d_stocks[1], d_harvests[1]),
        )
        poaching = lanes.effort[POACHING_LEASE, i] + lanes.effort[POACHING_NO_TAKE, i]
        d_next_fines = d_fine * poaching + lanes.detection[i] * lanes.fine[i] * (d_effort + d_no_take_effort)
        _set_derivative(lanes, i, by, FISHED, d_next_fished)
        _set_derivative(lanes, i, by, RESERVE, d_next_reserve)
        _set_derivative(lanes, i, by, FINES, d_next_fines)


@inlined
def _respond(lanes: Lanes, i: int, fleet: int, d_stock: float, d_charge: float) -> tuple[float, float]:
    """The derivatives of a fleet's effort and of its catch."""
    effort = lanes.effort[fleet, i]
    per_margin = lanes.effort_power[i] * effort / max(lanes.margin[fleet, i], TINY)
    d_effort = per_margin * (lanes.revenue_rate[i] * d_stock - d_charge)
    return d_effort, lanes.catchability[i] * (d_effort * lanes.stock[fleet, i] + effort * d_stock)


@inlined
def _d_escapement(lanes: Lanes, i: int, patch: int, stock: float, d_stock: float, d_harvest: float) -> float:
    d_grown = (1.0 + lanes.growth_rate[i] - 2.0 * lanes.crowding[patch, i] * stock) * d_stock
    return d_grown - d_harvest if lanes.grown[patch, i] > lanes.harvest[patch, i] else 0.0


@inlined
def _set_derivative(lanes: Lanes, i: int, by: int, part: int, value: float) -> None:
    """A part that is exactly 0 and stays 0 cannot be disturbed: with no income, no fines are ever levied."""
    absent = (lanes.state[part, i] == 0.0) & (lanes.next_state[part, i] == 0.0)
    lanes.derivative[by, part, i] = 0.0 if absent else value


@subkernel
def _newton_step(lanes: Lanes) -> None:
    for i in range(LANES):
        a, b, c = _column(lanes, i, FISHED), _column(lanes, i, RESERVE), _column(lanes, i, FINES)
        stable = _is_stable(a, b, c)
        a, b, c = (1.0 - a[0], -a[1], -a[2]), (-b[0], 1.0 - b[1], -b[2]), (-c[0], -c[1], 1.0 - c[2])
        change = (
            lanes.next_state[FISHED, i] - lanes.state[FISHED, i],
            lanes.next_state[RESERVE, i] - lanes.state[RESERVE, i],
            lanes.next_state[FINES, i] - lanes.state[FINES, i],
        )
        step = _solve(a, b, c, change)
        slope = _solve(a, b, c, _column(lanes, i, LEASE_FRACTION))
        lanes.slope[i] = slope[FISHED] + slope[RESERVE]
        length = _relative_length(lanes, i, step) + _relative_length(lanes, i, change)
        lanes.distance[i] += length if stable else np.inf
        lanes.state[FISHED, i] = not_below_zero(lanes.state[FISHED, i] + step[FISHED])
        lanes.state[RESERVE, i] = not_below_zero(lanes.state[RESERVE, i] + step[RESERVE])
        lanes.state[FINES, i] = not_below_zero(lanes.state[FINES, i] + step[FINES])


@inlined
def _relative_length(lanes: Lanes, i: int, move: Vector) -> float:
    """Fish count against the total biomass. Fines may tend to 0, so they count by their effect on detection."""
    biomass = lanes.state[FISHED, i] + lanes.state[RESERVE, i]
    per_dollar = lanes.detection_per_dollar[i]
    fines = abs(move[FINES]) * per_dollar / (1.0 + per_dollar * lanes.state[FINES, i])
    return (abs(move[FISHED]) + abs(move[RESERVE])) / biomass + fines


@inlined
def _column(lanes: Lanes, i: int, by: int) -> Vector:
    return lanes.derivative[by, FISHED, i], lanes.derivative[by, RESERVE, i], lanes.derivative[by, FINES, i]


@inlined
def _is_stable(a: Vector, b: Vector, c: Vector) -> bool:
    """Jury's test that the matrix with these columns has all its eigenvalues inside the unit circle."""
    trace, determinant = a[0] + b[1] + c[2], _determinant(a, b, c)
    minors = (a[0] * b[1] - a[1] * b[0]) + (a[0] * c[2] - a[2] * c[0]) + (b[1] * c[2] - b[2] * c[1])
    return (abs(trace + determinant) < 1.0 + minors) & (abs(minors - trace * determinant) < 1.0 - determinant**2)


@inlined
def _solve(a: Vector, b: Vector, c: Vector, right: Vector) -> Vector:
    """Cramer's rule: it has no branches, and does not mind that the state mixes tonnes with dollars."""
    inverse = 1.0 / _determinant(a, b, c)
    return _determinant(right, b, c) * inverse, _determinant(a, right, c) * inverse, _determinant(a, b, right) * inverse


@inlined
def _determinant(a: Vector, b: Vector, c: Vector) -> float:
    return a[0] * (b[1] * c[2] - b[2] * c[1]) - b[0] * (a[1] * c[2] - a[2] * c[1]) + c[0] * (a[1] * b[2] - a[2] * b[1])
