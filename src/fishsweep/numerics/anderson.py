"""Fixed points by Anderson acceleration, guarded so that a living stock is not drawn to extinction.

A kernel calls `restart`, and then takes its own step and calls `accelerate` for as long as that returns ITERATING.
Python code with few unknowns, or few steps, calls `anderson_mix` instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import subkernel
from fishsweep.numerics.rows import absolute_sum, add_scaled, dot, set_scaled

ITERATING, CONVERGED, FAILED = range(3)
_MEMORY = 10
_RIDGE = 1e-12
_BLOCK = 1024  # entries that are mixed at a time, so that they stay in the cache
_SMALLEST_SHARE = 0.2  # of the plain step, which is the caller's own, without acceleration
_CLEAR_GROWTH = 1.001
_SLIGHT_GROWTH = 300  # tolerances, and at least _LEAST_GROWTH
_LEAST_GROWTH = 1e-5
_PATIENCE = 30  # steps without a new lowest residual
_LONGEST_PLAIN_RUN = 160
_QUIET_STEPS = 300  # after so many within tolerance, a tiny amount that still grows in places will not recover
_FEW, _ROUGH = 1e-3, 1e-8  # a rougher solve does not wait for so small a share of the entries, such as a cut-off pool
_MAX_STEPS = 20_000
_STEPS, _REMEMBERED, _LOWEST, _WAITED, _PLAIN_LEFT, _PLAIN_RUN, _QUIET, _COUNTS = range(8)
_STEP, _RESIDUAL = 0, 1
_LAST, _NEW = 0, 1


class AndersonHistory(NamedTuple):
    """What the iteration remembers. `changes` and `latest` run by _STEP or _RESIDUAL first."""

    # Single precision halves the traffic to memory. A mix then errs by a tiny share of the change, not of the state.
    changes: np.ndarray
    latest: np.ndarray  # _LAST and _NEW
    gram: np.ndarray  # of the residuals' changes; then a copy to solve, with the right-hand side as row _MEMORY
    counts: np.ndarray
    spare: np.ndarray  # three rows, for the caller


def new_history(size: int) -> AndersonHistory:
    """Memory for an iteration on `size` unknowns. It may serve many in turn, on one thread."""
    changes, latest = np.empty((2, _MEMORY, size), np.float32), np.empty((2, 2, size))
    return AndersonHistory(changes, latest, np.empty((2, _MEMORY + 1, _MEMORY)), np.zeros(_COUNTS), np.empty((3, size)))


@subkernel
def restart(history: AndersonHistory) -> None:
    """Forget all earlier steps."""
    for k in range(_COUNTS):
        history.counts[k] = np.inf if k == _LOWEST else 0.0


@subkernel
def accelerate(
    history: AndersonHistory, state: np.ndarray, stepped: np.ndarray, floor: np.ndarray, tolerance: float
) -> int:
    """Move `state`, whose step led to `stepped`, towards a mean residual of `tolerance`. Entries should be near 1.

    Returns ITERATING, CONVERGED or FAILED. Entries with a `floor` above -inf are amounts of fish. Having none is also
    a fixed point, and attracts the acceleration. So amounts stay at or above the floor, those that clearly grow are
    never pushed down, and while any grows, however small it is, the iteration goes on.
    """
    counts, residual, proposed = history.counts, history.latest[_RESIDUAL, _NEW], history.latest[_STEP, _NEW]
    growing, any_growth = 0, 1 + max(_SLIGHT_GROWTH * tolerance, _LEAST_GROWTH)
    for i in range(state.size):
        lifted = floor[i] if stepped[i] < floor[i] else stepped[i]
        growing += (floor[i] > 0) & (lifted > any_growth * state[i])
        stepped[i], residual[i] = lifted, lifted - state[i]
    size = absolute_sum(residual) / state.size
    counts[_STEPS] += 1
    counts[_QUIET] = counts[_QUIET] + 1 if size <= tolerance else 0.0
    is_recovering = growing > (_FEW * state.size if tolerance > _ROUGH else 0)
    if counts[_QUIET] > (_QUIET_STEPS if is_recovering else 0):
        set_scaled(state, 1.0, stepped)
        return CONVERGED
    if not size < np.inf or counts[_STEPS] >= _MAX_STEPS:
        return FAILED
    counts[_WAITED] += 1
    if size < counts[_LOWEST]:
        counts[_LOWEST], counts[_WAITED] = size, 0.0
    if counts[_WAITED] > _PATIENCE and not counts[_PLAIN_LEFT]:
        counts[_PLAIN_RUN] = min(max(2 * counts[_PLAIN_RUN], 20.0), _LONGEST_PLAIN_RUN)
        counts[_PLAIN_LEFT], counts[_LOWEST] = counts[_PLAIN_RUN], np.inf
    if counts[_PLAIN_LEFT] or counts[_QUIET]:
        counts[_REMEMBERED], counts[_PLAIN_LEFT] = 0.0, max(counts[_PLAIN_LEFT] - 1, 0.0)
        if counts[_PLAIN_RUN] < _LONGEST_PLAIN_RUN:
            set_scaled(state, 1.0, stepped)
        else:  # half steps after repeated setbacks, in case the plain iteration cycles
            add_scaled(state, 0.5, residual)
        return ITERATING
    _mix(history, stepped)
    for i in range(state.size):
        least = stepped[i] if stepped[i] > _CLEAR_GROWTH * state[i] else _SMALLEST_SHARE * stepped[i]
        state[i] = max(proposed[i], least, floor[i]) if floor[i] > -np.inf else proposed[i]
    return ITERATING


@subkernel
def _mix(history: AndersonHistory, stepped: np.ndarray) -> None:
    """From the _NEW residual, fill the _NEW step."""
    steps, residuals = history.changes[_STEP], history.changes[_RESIDUAL]
    gram, system = history.gram[0], history.gram[1]
    latest_steps, latest_residuals = history.latest[_STEP], history.latest[_RESIDUAL]
    earlier = int(history.counts[_REMEMBERED])
    history.counts[_REMEMBERED] += 1
    row, used = (earlier - 1) % _MEMORY, min(earlier, _MEMORY)
    residual, shares = latest_residuals[_NEW], system[_MEMORY]
    for other in range(used):
        gram[row, other] = shares[other] = 0.0
    for start in range(0, stepped.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        _remember(steps[row][block], latest_steps[_LAST][block], stepped[block])
        _remember(residuals[row][block], latest_residuals[_LAST][block], residual[block])
        for other in range(used):
            gram[row, other] += dot(residuals[other][block], residuals[row][block])
            shares[other] += dot(residuals[other][block], residual[block])
    gram[row, row] = gram[row, row] * (1 + _RIDGE) + 1e-300
    for other in range(used):
        gram[other, row] = gram[row, other]
    _solve(gram, system, used)
    for start in range(0, stepped.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        set_scaled(latest_steps[_NEW][block], 1.0, stepped[block])
        for other in range(used):
            add_scaled(latest_steps[_NEW][block], -shares[other], steps[other][block])


@subkernel
def _remember(change: np.ndarray, last: np.ndarray, new: np.ndarray) -> None:
    for i in range(new.size):
        change[i], last[i] = new[i] - last[i], new[i]


@subkernel
def _solve(gram: np.ndarray, system: np.ndarray, used: int) -> None:
    """Gaussian elimination, which needs no pivoting as `gram` is positive definite."""
    shares = system[_MEMORY]
    for row in range(used):
        set_scaled(system[row], 1.0, gram[row])
        for above in range(row):
            factor = -system[row, above] / system[above, above]
            add_scaled(system[row][:used], factor, system[above])
            shares[row] += factor * shares[above]
    for row in range(used - 1, -1, -1):
        shares[row] = (shares[row] - dot(system[row][row + 1 : used], shares[row + 1 :])) / system[row, row]


def anderson_mix(history: Sequence[np.ndarray | tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The next estimate, from pairs of a step and its residual, oldest first. The two may differ in length.

    It has no guards. For a few numbers, NumPy costs less than compiling.
    """
    step, residual = history[-1]
    steps, residuals = (np.diff(np.array(each), axis=0) for each in zip(*history, strict=True))
    sizes = np.sqrt((residuals**2).sum(axis=1, keepdims=True) + 1e-300)
    return step - np.linalg.lstsq((residuals / sizes).T, residual, rcond=1e-6)[0] @ (steps / sizes)
