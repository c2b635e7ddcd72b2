"""Send a batch's tasks to the user's dask.distributed cluster. Its workers need fishsweep, but not our disk."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import distributed
import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.errors import RunError
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.planning.batches import Task
from fishsweep.sweep.planning.plan import connect
from fishsweep.sweep.steps.compute import ComputedPoints, SweepComputer

_TASKS_PER_THREAD = 3  # in flight; more would only pile up results on the workers
_setting_up = threading.Lock()  # it digests code, and Python 3.11's ast.parse can fail on two threads at once


def run_on_cluster(
    scheduler: str, tasks: Sequence[Task], sweeps: Mapping[int, Sweep], take: Callable[[ComputedPoints], None]
) -> None:
    """Compute `tasks` on the workers, and hand their results to `take` here. `sweeps` are by position."""
    with connect(scheduler) as client:
        # As tasks, not scattered data, so that the scheduler can make them again when a worker dies.
        shared = {position: client.submit(bytes, pickle.dumps(sweep)) for position, sweep in sweeps.items()}
        waiting, running = deque(tasks), distributed.as_completed(loop=client.loop)
        while waiting or running.count():
            threads = max(sum(client.nthreads().values()), 1)
            for _ in range(min(len(waiting), _TASKS_PER_THREAD * threads - running.count())):
                task = waiting.popleft()
                running.add(client.submit(_compute, shared[task.sweep], task.numbers, pure=False))
            for future in running.next_batch():
                try:
                    take(future.result())
                except distributed.KilledWorker:
                    raise RunError("One task killed several dask workers, which may lack memory.") from None
                future.release()


def _compute(sweep: bytes, numbers: np.ndarray) -> ComputedPoints:
    with _setting_up:
        computer = _computer(sweep)
    return computer.compute(numbers)


@lru_cache(maxsize=8)
def _computer(sweep: bytes) -> SweepComputer:
    computer = SweepComputer(pickle.loads(sweep))
    threadpool_limits(1)  # for good: the worker's threads would undo each other's limit on leaving it
    return computer
