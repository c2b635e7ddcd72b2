"""The halo model's yearly map, and where it leads in the long run: to an equilibrium, a cycle or a collapse.

Every loop over `i` is a vector loop across the points of a block. The loops are short on purpose: the CPU overlaps
the iterations of a short one, and stalls in a long one.
"""

from typing import NamedTuple

import numpy as np

from fishsweep.models.halo.solver.packing import (
    BLOCK_SIZE,
    FINES,
    FISHED,
    LEASE,
    LEASE_FRACTION,
    OPEN,
    POACHING_LEASE,
    POACHING_NO_TAKE,
    RESERVE,
    ModelForm,
    PointBlock,
    repack,
    unpack,
)
from fishsweep.models.points import NOT_FINITE, OK
from fishsweep.numerics.compilation import inlined, kernel, subkernel
from fishsweep.numerics.vector_math import exp, log, one_minus_exp

COLLAPSED = 1  # the stock dies out, by the final year or later
CYCLING = 2  # it goes on oscillating
UNSETTLED = 3  # it reaches an equilibrium, but only after the final year
UNDETERMINED = 4  # it does none of these for as long as we follow it

_TINY = 1e-300  # stands in for 0 in a divisor or a logarithm
_ROUNDS = (0, *(16 << doubling for doubling in range(12)))  # years; 65,520 in all
_CONVERGED = 1e-8  # relative distance from a stable equilibrium, within which the map is as good as linear
_AT_EQUILIBRIUM = 1e-4  # relative distance of the final year from the equilibrium
# A run that has returned to its state at the start of a round is a cycle.
_SAME_STATE = 1e-8  # of the furthest that the run has been since
_LEAST_CYCLE = 1e-6  # far above rounding error
# An oscillation that never repeats itself is a cycle once its range holds from one long round to the next.
_LONG_ROUND = 2048
_SAME_RANGE = 2.5e-6  # per year of the round, so that one bound on damping serves every round
_LEAST_RANGE = 1e-6  # of the biomass
_FEWEST_CROSSINGS = 8

Vector = tuple[float, float, float]


@kernel
def run_to_final_year(blocks: np.ndarray, form: ModelForm) -> None:
    """Advance each point's state by its `years`, and fill in the year that starts there as `_project_year` does."""
    for index in range(len(blocks)):
        block = blocks[index]
        longest = 0.0
        for i in range(BLOCK_SIZE):
            longest = max(longest, block.years[i])
        _project_year(block, form)
        for year in range(int(longest)):
            for part in range(3):
                for i in range(BLOCK_SIZE):
                    now, following = block.state[part, i], block.next_state[part, i]
                    block.state[part, i] = following if year < block.years[i] else now
            _project_year(block, form)


@subkernel
def _project_year(block: PointBlock, form: ModelForm) -> None:
    """From `state`, fill in the year's quantities and `next_state`.

    By fleet: the `stock` open to it (t), its `margin` (USD/day: a day's revenue less the fee or the expected fine) and
    its `effort` (day/yr). By patch: the stock when `grown`, and the `harvest` (t). Then the enforcement `funds`
    (USD/yr), and the chance of `detection` that they buy.
    """
    for i in range(BLOCK_SIZE):
        _set_margin(block, i, OPEN, block.state[FISHED, i], 0.0)
        _set_margin(block, i, LEASE, block.state[RESERVE, i] * block.lease_fraction[i], block.access_fee[i])
    _choose_effort(block, OPEN)
    _choose_effort(block, LEASE)
    for i in range(BLOCK_SIZE):
        block.funds[i] = block.budget[i] + block.access_fee[i] * block.effort[LEASE, i] + block.state[FINES, i]
        # One of the two terms is 0. Even tiny funds must buy some detection, since its fines can then grow.
        block.detection[i] = block.fixed_detection[i] + one_minus_exp(block.detection_per_dollar[i] * block.funds[i])
    for i in range(BLOCK_SIZE):
        reserve, expected_fine = block.state[RESERVE, i], block.detection[i] * block.fine[i]
        depleted = _depleted_share(block, i, form)
        left = 1.0 - block.catchability[i] * block.effort[LEASE, i]
        _set_margin(block, i, POACHING_LEASE, reserve * depleted * left, expected_fine)
        _set_margin(block, i, POACHING_NO_TAKE, reserve * (1.0 - depleted), expected_fine)
    _choose_effort(block, POACHING_LEASE)
    if form.proof:
        _choose_effort(block, POACHING_NO_TAKE)
    for i in range(BLOCK_SIZE):
        _grow_and_disperse(block, i, form)
        poaching = block.effort[POACHING_LEASE, i] + block.effort[POACHING_NO_TAKE, i]
        block.next_state[FINES, i] = block.detection[i] * block.fine[i] * poaching if form.proof else 0.0


@inlined
def _depleted_share(block: PointBlock, i: int, form: ModelForm) -> float:
    """The share of the reserve in which poachers find only what the lease fleet has left."""
    return block.lease_fraction[i] if form.proof else 1.0


@inlined
def _set_margin(block: PointBlock, i: int, fleet: int, stock: float, charge: float) -> None:
    block.stock[fleet, i] = stock
    block.margin[fleet, i] = block.revenue_rate[i] * stock - charge


@inlined
def _choose_effort(block: PointBlock, fleet: int) -> None:
    """The fleet fishes until its marginal cost, beta c E^(beta - 1), uses up its margin."""
    for i in range(BLOCK_SIZE):
        ratio = block.margin[fleet, i] * block.cost_scale[i]
        block.effort[fleet, i] = -np.inf if ratio < _TINY else block.effort_power[i] * log(ratio)
    for i in range(BLOCK_SIZE):
        block.effort[fleet, i] = exp(block.effort[fleet, i])


@inlined
def _grow_and_disperse(block: PointBlock, i: int, form: ModelForm) -> None:
    """A pooled stock is held in the reserve's place from growth to dispersal."""
    fished, reserve = _pool(block.state[FISHED, i], block.state[RESERVE, i], form)
    block.grown[FISHED, i] = fished * (1.0 + block.growth_rate[i] - block.density_dependence[FISHED, i] * fished)
    block.grown[RESERVE, i] = reserve * (1.0 + block.growth_rate[i] - block.density_dependence[RESERVE, i] * reserve)
    inside = _catch(block, i, LEASE) + _catch(block, i, POACHING_LEASE) + _catch(block, i, POACHING_NO_TAKE)
    block.harvest[FISHED, i], block.harvest[RESERVE, i] = _pool(_catch(block, i, OPEN), inside, form)
    fished_left = _not_below_zero(block.grown[FISHED, i] - block.harvest[FISHED, i])
    reserve_left = _not_below_zero(block.grown[RESERVE, i] - block.harvest[RESERVE, i])
    block.next_state[FISHED, i], block.next_state[RESERVE, i] = _disperse(block, i, fished_left, reserve_left)


@inlined
def _catch(block: PointBlock, i: int, fleet: int) -> float:
    return block.catchability[i] * block.effort[fleet, i] * block.stock[fleet, i]


@inlined
def _pool(fished: float, reserve: float, form: ModelForm) -> tuple[float, float]:
    """The two patches' amounts as they are; or for a pooled stock, 0 and their sum."""
    return (0.0 if form.pooled else fished), (fished + reserve if form.pooled else reserve)


@inlined
def _disperse(block: PointBlock, i: int, fished: float, reserve: float) -> tuple[float, float]:
    """The biomass of the fished patch and of the reserve after dispersal, from that before."""
    stays_fished, stays_reserve = block.retention[FISHED, i], block.retention[RESERVE, i]
    return (
        stays_fished * fished + (1.0 - stays_reserve) * reserve,
        stays_reserve * reserve + (1.0 - stays_fished) * fished,
    )


@inlined
def _not_below_zero(x: float) -> float:
    """max(x, 0), but a NaN stays, so that an overflow is not mistaken for a collapse."""
    return 0.0 if x <= 0.0 else x


# The long run.


class LongRun(NamedTuple):
    """Each by point. The biomass and its slope are NaN without an equilibrium."""

    status: np.ndarray
    biomass: np.ndarray  # t, at equilibrium
    slope: np.ndarray  # t, of that biomass in the lease fraction


def find_long_run(blocks: np.ndarray, form: ModelForm, count: int) -> LongRun:
    """Where each run goes. `blocks` holds `count` runs at their final year, and is overwritten.

    Runs go on in rounds, each twice as long as the last, and leave once their status is known. A run is never
    moved towards an equilibrium: Newton's method only refines one that the run has itself all but reached.
    """
    final_state, per_dollar = unpack(blocks, "state", count), unpack(blocks, "detection_per_dollar", count)
    status = np.empty(count, np.int8)
    equilibrium, slope = np.full((3, count), np.nan), np.full(count, np.nan)
    running, last_range = np.arange(count), np.zeros(count)
    for years in _ROUNDS:
        _run_round(blocks, form, years)
        _find_equilibrium(blocks, form)
        round_status, last_range = _classify(blocks, years, last_range)
        status[running] = round_status
        converged = np.flatnonzero(round_status == OK)
        equilibrium[:, running[converged]] = unpack(blocks, "equilibrium", running.size)[:, converged]
        slope[running[converged]] = unpack(blocks, "slope", running.size)[converged]
        going_on = np.flatnonzero(round_status == UNDETERMINED)
        if not going_on.size:
            break
        blocks, running, last_range = repack(blocks, going_on), running[going_on], last_range[going_on]
    biomass, gap = equilibrium[FISHED] + equilibrium[RESERVE], np.abs(final_state - equilibrium)
    # Fines count by their effect: the change in ln(1 - detection), or in the fines themselves if that is less.
    fines_gap = gap[FINES] * per_dollar / (1 + per_dollar * equilibrium[FINES])
    status[np.maximum((gap[FISHED] + gap[RESERVE]) / biomass, fines_gap) > _AT_EQUILIBRIUM] = UNSETTLED
    return LongRun(status, biomass, slope)


def _classify(blocks: np.ndarray, years: int, last_range: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each run's status after a round of `years`, and the range of its biomass in that round."""

    def read(name: str) -> np.ndarray:
        return unpack(blocks, name, last_range.size)

    state, biomass_range = read("state"), read("highest") - read("lowest")
    biomass = state[FISHED] + state[RESERVE]
    cycling = read("returned") > 0
    if years >= _LONG_ROUND:
        cycling |= (
            (np.abs(biomass_range - last_range) < _SAME_RANGE * years * biomass_range)
            & (biomass_range > _LEAST_RANGE * biomass)
            & (read("total_change") > _FEWEST_CROSSINGS * biomass_range)
        )
    conditions = {
        NOT_FINITE: ~np.isfinite(biomass),
        COLLAPSED: biomass == 0,  # a small stock is not worth fishing and grows, so only 0 is for good
        OK: read("distance") < _CONVERGED,
        CYCLING: cycling,
    }
    return np.select(list(conditions.values()), list(conditions), UNDETERMINED), biomass_range


@kernel
def _run_round(blocks: np.ndarray, form: ModelForm, years: int) -> None:
    """Advance each state by `years`, and record the signs of a cycle.

    `returned` is 1 if the state left its start and came back to it; `furthest` is its greatest relative distance.
    Total biomass stayed between `lowest` and `highest`, and `total_change` sums its yearly changes, up or down.
    """
    for index in range(len(blocks)):
        block = blocks[index]
        for i in range(BLOCK_SIZE):
            block.furthest[i] = block.returned[i] = block.total_change[i] = 0.0
            block.lowest[i] = block.highest[i] = block.state[FISHED, i] + block.state[RESERVE, i]
        for part in range(3):
            for i in range(BLOCK_SIZE):
                block.start[part, i] = block.state[part, i]
                # Each part is compared with itself, so that fines that are tiny but growing count as change.
                block.weight[part, i] = 1.0 / (block.state[part, i] + _TINY)
        for _ in range(years):
            _project_year(block, form)
            _move_and_record(block)


@subkernel
def _move_and_record(block: PointBlock) -> None:
    for i in range(BLOCK_SIZE):
        total = block.next_state[FISHED, i] + block.next_state[RESERVE, i]
        block.total_change[i] += abs(total - (block.state[FISHED, i] + block.state[RESERVE, i]))
        block.lowest[i] = min(block.lowest[i], total)
        block.highest[i] = max(block.highest[i], total)
        gap = _move(block, i, FISHED) + _move(block, i, RESERVE) + _move(block, i, FINES)
        furthest = block.furthest[i] = max(block.furthest[i], min(gap, 1.0))
        returned = (gap <= _SAME_STATE * furthest) & (furthest > _LEAST_CYCLE)
        block.returned[i] = max(block.returned[i], 1.0 * returned)


@inlined
def _move(block: PointBlock, i: int, part: int) -> float:
    """Advance one part of the state, and return its relative distance from its start."""
    block.state[part, i] = block.next_state[part, i]
    return abs(block.state[part, i] - block.start[part, i]) * block.weight[part, i]


@kernel
def _find_equilibrium(blocks: np.ndarray, form: ModelForm) -> None:
    """Take two Newton steps from `state` to `equilibrium`, and find the `slope` there. The state is kept.

    `distance` is the relative length of the steps, or infinite if either starts where the map is unstable.
    The rest means something only if the distance is tiny.

    With z the state, T the yearly map and J its Jacobian, Newton's step is (I - J)^-1 (T(z) - z), and the
    implicit function theorem gives dz/dL = (I - J)^-1 dT/dL. docs/models/halo.md derives both J and dT/dL.
    """
    for index in range(len(blocks)):
        block = blocks[index]
        for i in range(BLOCK_SIZE):
            block.distance[i] = 0.0
            for part in range(3):
                block.start[part, i] = block.state[part, i]
        for _ in range(2):
            _project_year(block, form)
            for by in range(4):
                _differentiate(block, form, by)
            _newton_step(block)
        for part in range(3):
            for i in range(BLOCK_SIZE):
                block.equilibrium[part, i], block.state[part, i] = block.state[part, i], block.start[part, i]


@subkernel
def _differentiate(block: PointBlock, form: ModelForm, by: int) -> None:
    """Fill `derivative[by]`: the chain rule through `_project_year`, in its order. d_x is the derivative of x."""
    d_fished, d_reserve, d_fines = 1.0 * (by == FISHED), 1.0 * (by == RESERVE), 1.0 * (by == FINES)
    d_lease_fraction = 1.0 * (by == LEASE_FRACTION)
    d_depleted = d_lease_fraction if form.proof else 0.0
    for i in range(BLOCK_SIZE):
        reserve, q = block.state[RESERVE, i], block.catchability[i]
        _, d_open_catch = _fleet_derivatives(block, i, OPEN, d_fished, 0.0)
        d_leased = d_reserve * block.lease_fraction[i] + reserve * d_lease_fraction
        d_lease_effort, d_lease_catch = _fleet_derivatives(block, i, LEASE, d_leased, 0.0)

        d_funds = block.access_fee[i] * d_lease_effort + d_fines
        d_fine = block.fine[i] * (1.0 - block.detection[i]) * block.detection_per_dollar[i] * d_funds
        depleted = _depleted_share(block, i, form)
        d_before_lease = d_reserve * depleted + reserve * d_depleted
        d_after_lease = d_before_lease * (1.0 - q * block.effort[LEASE, i]) - reserve * depleted * q * d_lease_effort
        d_effort, d_catch = _fleet_derivatives(block, i, POACHING_LEASE, d_after_lease, d_fine)
        d_no_take = d_reserve - d_before_lease
        d_no_take_effort, d_no_take_catch = _fleet_derivatives(block, i, POACHING_NO_TAKE, d_no_take, d_fine)

        stocks, d_stocks = _pool(block.state[FISHED, i], reserve, form), _pool(d_fished, d_reserve, form)
        d_harvests = _pool(d_open_catch, d_lease_catch + d_catch + d_no_take_catch, form)
        d_fished_left = _d_escapement(block, i, FISHED, stocks[0], d_stocks[0], d_harvests[0])
        d_reserve_left = _d_escapement(block, i, RESERVE, stocks[1], d_stocks[1], d_harvests[1])
        d_next_fished, d_next_reserve = _disperse(block, i, d_fished_left, d_reserve_left)
        poaching = block.effort[POACHING_LEASE, i] + block.effort[POACHING_NO_TAKE, i]
        d_next_fines = d_fine * poaching + block.detection[i] * block.fine[i] * (d_effort + d_no_take_effort)
        _set_derivative(block, i, by, FISHED, d_next_fished)
        _set_derivative(block, i, by, RESERVE, d_next_reserve)
        _set_derivative(block, i, by, FINES, d_next_fines)


@inlined
def _fleet_derivatives(block: PointBlock, i: int, fleet: int, d_stock: float, d_charge: float) -> tuple[float, float]:
    """The derivatives of a fleet's effort and of its catch."""
    effort = block.effort[fleet, i]
    per_margin = block.effort_power[i] * effort / max(block.margin[fleet, i], _TINY)
    d_effort = per_margin * (block.revenue_rate[i] * d_stock - d_charge)
    return d_effort, block.catchability[i] * (d_effort * block.stock[fleet, i] + effort * d_stock)


@inlined
def _d_escapement(block: PointBlock, i: int, patch: int, stock: float, d_stock: float, d_harvest: float) -> float:
    d_grown = (1.0 + block.growth_rate[i] - 2.0 * block.density_dependence[patch, i] * stock) * d_stock
    return d_grown - d_harvest if block.grown[patch, i] > block.harvest[patch, i] else 0.0


@inlined
def _set_derivative(block: PointBlock, i: int, by: int, part: int, value: float) -> None:
    """A part that is exactly 0 and stays 0 cannot be disturbed: with no income, no fines are ever levied."""
    absent = (block.state[part, i] == 0.0) & (block.next_state[part, i] == 0.0)
    block.derivative[by, part, i] = 0.0 if absent else value


@subkernel
def _newton_step(block: PointBlock) -> None:
    for i in range(BLOCK_SIZE):
        a, b, c = _column(block, i, FISHED), _column(block, i, RESERVE), _column(block, i, FINES)
        stable = _is_stable(a, b, c)
        a, b, c = (1.0 - a[0], -a[1], -a[2]), (-b[0], 1.0 - b[1], -b[2]), (-c[0], -c[1], 1.0 - c[2])
        change = (
            block.next_state[FISHED, i] - block.state[FISHED, i],
            block.next_state[RESERVE, i] - block.state[RESERVE, i],
            block.next_state[FINES, i] - block.state[FINES, i],
        )
        step = _solve(a, b, c, change)
        slope = _solve(a, b, c, _column(block, i, LEASE_FRACTION))
        block.slope[i] = slope[FISHED] + slope[RESERVE]
        length = _relative_length(block, i, step) + _relative_length(block, i, change)
        block.distance[i] += length if stable else np.inf
        block.state[FISHED, i] = _not_below_zero(block.state[FISHED, i] + step[FISHED])
        block.state[RESERVE, i] = _not_below_zero(block.state[RESERVE, i] + step[RESERVE])
        block.state[FINES, i] = _not_below_zero(block.state[FINES, i] + step[FINES])


@inlined
def _relative_length(block: PointBlock, i: int, move: Vector) -> float:
    """Fish count against the total biomass. Fines may tend to 0, so they count by their effect on detection."""
    biomass = block.state[FISHED, i] + block.state[RESERVE, i]
    per_dollar = block.detection_per_dollar[i]
    fines = abs(move[FINES]) * per_dollar / (1.0 + per_dollar * block.state[FINES, i])
    return (abs(move[FISHED]) + abs(move[RESERVE])) / biomass + fines


@inlined
def _column(block: PointBlock, i: int, by: int) -> Vector:
    return block.derivative[by, FISHED, i], block.derivative[by, RESERVE, i], block.derivative[by, FINES, i]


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
