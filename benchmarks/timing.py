"""Time two ways of doing the same work."""

import time
from collections.abc import Callable
from dataclasses import dataclass

_ROUNDS = 5
_ROUND_SECONDS = 0.2


@dataclass(frozen=True)
class Comparison:
    work: str
    compared_with: str
    ours: float  # seconds, bytes or a count
    theirs: float
    goal: float  # the least that theirs / ours should be
    unit: str = "ms"  # to print them in: ms, s, MiB, files or ops


def side_by_side(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """The CPU seconds of one call of each. They take turns, so that a busy spell slows both."""
    ours(), theirs()  # compile, and fill the caches
    rounds = [(_seconds_per_call(ours), _seconds_per_call(theirs)) for _ in range(_ROUNDS)]
    return min(pair[0] for pair in rounds), min(pair[1] for pair in rounds)


def _seconds_per_call(work: Callable[[], object]) -> float:
    start, calls = time.process_time(), 0
    while (elapsed := time.process_time() - start) < _ROUND_SECONDS:
        work()
        calls += 1
    return elapsed / calls
