"""Fixed points by Anderson acceleration, guarded so that a living stock is not drawn to extinction."""

from collections.abc import Callable

import numpy as np

from fishsweep.models.compilation import kernel

Step = Callable[[np.ndarray], np.ndarray]
_MEMORY = 10
_RIDGE = 1e-12
_SMALLEST_SHARE = 0.2  # of the plain step
_CLEAR_GROWTH = 1.001
_ANY_GROWTH = 1.00001
_PATIENCE = 30  # steps without a new lowest residual
_LONGEST_PLAIN_RUN = 160
_QUIET_STEPS = 300  # within tolerance for so long, a trace that grows here and there is going nowhere
_MAX_STEPS = 20_000


class NotConvergedError(ArithmeticError):
    pass


class Anderson:
    """Proposes the mix of the last few steps whose residual is least."""

    def __init__(self, size: int) -> None:
        self._history = np.empty((2, _MEMORY + 1, size))  # of steps and residuals: their changes, then the last
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._count = 0

    def forget(self) -> None:
        self._count = 0

    def propose(self, stepped: np.ndarray, residual: np.ndarray) -> np.ndarray:
        self._count += 1
        return _mix(self._history[0], self._history[1], self._gram, self._count - 1, stepped, residual)


def settle(step: Step, start: np.ndarray, tolerance: float, floor: np.ndarray | None = None) -> np.ndarray:
    """The fixed point of `step`, to a mean residual of `tolerance`. Entries should be near 1 in size.

    With a `floor`, entries are amounts of fish. Having none is also a fixed point, and attracts the
    acceleration. So amounts keep to the floor, those that clearly grow are never pushed down, and while
    any grows, however small, the search goes on.
    """
    anderson, state = Anderson(start.size), start
    bottom = np.full(start.size, -np.inf) if floor is None else floor
    lowest, waited, plain_steps, quiet_steps, setbacks = np.inf, 0, 0, 0, 0
    for _ in range(_MAX_STEPS):
        stepped = step(state)
        residual, size, growing = _compare(state, stepped, bottom)
        if not np.isfinite(size):
            break
        quiet_steps = quiet_steps + 1 if size <= tolerance else 0
        if quiet_steps > (_QUIET_STEPS if growing else 0):
            return stepped
        lowest, waited = (size, 0) if size < lowest else (lowest, waited + 1)
        if waited > _PATIENCE and not plain_steps:
            setbacks += 1
            plain_steps, lowest = min(10 * 2**setbacks, _LONGEST_PLAIN_RUN), np.inf
        if plain_steps or quiet_steps:
            anderson.forget()
            # Half steps after repeated setbacks, in case the plain iteration cycles.
            state, plain_steps = stepped if setbacks < 4 else state + residual / 2, max(plain_steps - 1, 0)
        else:
            proposed = anderson.propose(stepped, residual)
            state = proposed if floor is None else _guard(proposed, state, stepped, floor)
    raise NotConvergedError


@kernel
def _compare(state: np.ndarray, stepped: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, float, bool]:
    """Lift `stepped` to the floor. Returns the residual, its mean size, and whether any amount of fish grows."""
    residual, size, growing = np.empty(state.size), 0.0, False
    for i in range(state.size):
        if stepped[i] < floor[i]:
            stepped[i] = floor[i]
        residual[i] = stepped[i] - state[i]
        size += abs(residual[i])
        growing |= floor[i] > 0 and stepped[i] > _ANY_GROWTH * state[i]
    return residual, size / state.size, growing


@kernel
def _guard(proposed: np.ndarray, state: np.ndarray, stepped: np.ndarray, floor: np.ndarray) -> np.ndarray:
    for i in range(state.size):
        grows = stepped[i] > _CLEAR_GROWTH * state[i]
        proposed[i] = max(proposed[i], stepped[i] if grows else _SMALLEST_SHARE * stepped[i], floor[i])
    return proposed


@kernel
def _mix(
    steps: np.ndarray, residuals: np.ndarray, gram: np.ndarray, earlier: int, stepped: np.ndarray, residual: np.ndarray
) -> np.ndarray:
    row, used, last = (earlier - 1) % _MEMORY, min(earlier, _MEMORY), _MEMORY
    squares = 1e-300
    for i in range(stepped.size if used else 0):
        steps[row, i], residuals[row, i] = stepped[i] - steps[last, i], residual[i] - residuals[last, i]
        squares += residuals[row, i] ** 2
    scale = squares**-0.5
    for i in range(stepped.size):
        steps[last, i], residuals[last, i] = stepped[i], residual[i]
        if used:
            steps[row, i] *= scale
            residuals[row, i] *= scale
    if not used:
        return stepped.copy()
    overlaps = residuals[:used] @ residuals[row]
    for other in range(used):
        gram[row, other] = gram[other, row] = overlaps[other] + _RIDGE * (other == row)
    return stepped - np.linalg.solve(gram[:used, :used], residuals[:used] @ residual) @ steps[:used]
