"""Send a batch's tasks to the user's dask.distributed cluster. Its workers need fishsweep, but not our disk."""

import pickle
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import distributed
import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.errors import InputError, RunError
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.planning.batches import Task
from fishsweep.sweep.steps.compute import Harvest, Harvester
from fishsweep.sweep.steps.simulate import Keeper

_CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 3  # in flight; more would only pile up results on the workers
_setting_up = threading.Lock()  # it digests code, and Python 3.11's ast.parse can fail on two threads at once


def connect(scheduler: str) -> distributed.Client:
    """`scheduler` is an address, or the path of a scheduler file."""
    is_file = scheduler.endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(f"scheduler: the file {scheduler} does not exist.")
    try:
        where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
        return distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"scheduler: no dask scheduler answers at {scheduler}: {error}") from None


def run_on_cluster(scheduler: str, tasks: Sequence[Task], sweeps: Mapping[int, Sweep], keeper: Keeper) -> None:
    with connect(scheduler) as client:
        # As tasks, not scattered data, so that the scheduler can make them again when a worker dies.
        shared = {position: client.submit(bytes, pickle.dumps(sweep)) for position, sweep in sweeps.items()}
        waiting, running = deque(tasks), distributed.as_completed(loop=client.loop)
        while waiting or running.count():
            for _ in range(min(len(waiting), _TASKS_PER_THREAD * max(_threads(client), 1) - running.count())):
                task = waiting.popleft()
                running.add(client.submit(_gather, shared[task.sweep], task.numbers, pure=False))
            for future in running.next_batch():
                try:
                    keeper.take(future.result())
                except distributed.KilledWorker:
                    raise RunError("One task killed several dask workers, which may lack memory.") from None
                future.release()


def _threads(client: distributed.Client) -> int:
    return sum(client.nthreads().values())


def _gather(sweep: bytes, numbers: np.ndarray) -> Harvest:
    with _setting_up:
        harvester = _harvester(sweep)
    return harvester.gather(numbers)


@lru_cache(maxsize=8)
def _harvester(sweep: bytes) -> Harvester:
    harvester = Harvester(pickle.loads(sweep))
    threadpool_limits(1)  # for good: the worker's threads would undo each other's limit on leaving it
    return harvester
