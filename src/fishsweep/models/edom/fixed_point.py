"""Fixed points by Anderson acceleration, guarded so that a living stock is not drawn to extinction."""

from collections.abc import Callable

import numpy as np

Step = Callable[[np.ndarray], np.ndarray]
_MEMORY = 10
_RIDGE = 1e-12
_SMALLEST_SHARE = 0.2  # of the plain step
_CLEAR_GROWTH = 1.001
_ANY_GROWTH = 1.00001
_PATIENCE = 40  # steps without a new lowest residual
_MAX_STEPS = 20_000


class NotConvergedError(ArithmeticError):
    pass


class Anderson:
    """Proposes the mix of the last few steps whose residual is least."""

    def __init__(self, size: int) -> None:
        self._step_changes, self._residual_changes = np.empty((2, _MEMORY, size))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def propose(self, stepped: np.ndarray, residual: np.ndarray) -> np.ndarray:
        last, self._last = self._last, (stepped, residual)
        if last is None:
            return stepped
        change = residual - last[1]
        if not (length := np.sqrt(change @ change)) > 0:
            return stepped
        row, used = self._count % _MEMORY, min(self._count + 1, _MEMORY)
        self._count += 1
        self._step_changes[row], self._residual_changes[row] = (stepped - last[0]) / length, change / length
        self._gram[row, :used] = self._gram[:used, row] = self._residual_changes[:used] @ self._residual_changes[row]
        self._gram[row, row] += _RIDGE
        mix = np.linalg.solve(self._gram[:used, :used], self._residual_changes[:used] @ residual)
        return stepped - mix @ self._step_changes[:used]


def settle(step: Step, start: np.ndarray, tolerance: float, floor: np.ndarray | None = None) -> np.ndarray:
    """The fixed point of `step`, to a mean residual of `tolerance`. Entries should be near 1 in size.

    With a `floor`, entries are amounts of fish. None is also a fixed point, and attracts the acceleration.
    So amounts keep to the floor, those that clearly grow are never pushed down, and while any grows,
    however small, the search goes on.
    """
    anderson, state = Anderson(start.size), start
    lowest, waited, plain_steps, setbacks = np.inf, 0, 0, 0
    for _ in range(_MAX_STEPS):
        stepped = step(state) if floor is None else np.maximum(step(state), floor)
        residual = stepped - state
        size = np.abs(residual).mean()
        if not np.isfinite(size):
            break
        if size <= tolerance:
            if floor is None or not np.any((stepped > _ANY_GROWTH * state) & (floor > 0)):
                return stepped
            plain_steps = max(plain_steps, 1)
        lowest, waited = (size, 0) if size < lowest else (lowest, waited + 1)
        if waited > _PATIENCE and not plain_steps:
            setbacks += 1
            plain_steps, lowest = 10 * 2**setbacks, np.inf
        if plain_steps:
            anderson.forget()
            # Shorter steps after each setback, in case the plain iteration cycles.
            state, plain_steps = state + residual / max(1, setbacks), plain_steps - 1
        elif floor is None:
            state = anderson.propose(stepped, residual)
        else:
            least = np.where(stepped > _CLEAR_GROWTH * state, stepped, np.maximum(_SMALLEST_SHARE * stepped, floor))
            state = np.maximum(anderson.propose(stepped, residual), least)
    raise NotConvergedError
