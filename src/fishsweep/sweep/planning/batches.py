"""Cut work by its estimated cost: into batches (one job each), and those into tasks (one dask task each)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishsweep.models.contract import Model
from fishsweep.study.sweep import Sweep

_TASK_SECONDS = 0.25
_TASK_BYTES = 16 * 2**20
_MOST_THREADS = 4  # they share the GIL between kernels
# The shortest and the longest batch, in seconds. A local job takes a few to start, and a queued one many.
_LOCAL_SECONDS = (10, 600)
_QUEUE_SECONDS = (60, 3600)
_SHORT_SECONDS = 30  # of work, which compiling on one thread may outlast: such models run side by side
_JOB_BYTES = 700 * 2**20  # Python, numba and its compiler, and results on their way to the store
_COPIES_OF_RESULTS = 4
# Points of unknown cost may take hours each, so they are spread; or microseconds, so not over a whole queue.
_TASKS_OF_UNKNOWN_COST = 256
_QUEUED_JOBS_OF_UNKNOWN_COST = 8


@dataclass(frozen=True)
class Task:
    sweep: int  # its position in the study; for its check, the `check_position` of that
    numbers: np.ndarray  # the points', ascending
    seconds: float
    memory: int  # bytes, while it runs


@dataclass(frozen=True)
class Machine:
    cores: int
    queue_slots: int | None = None  # the most jobs at once, if they go to a queue
    has_scheduler: bool = False
    models: int = 1  # that have points to compute


@dataclass(frozen=True)
class Batch:
    tasks: list[Task]
    threads: int
    longest: float = 0.0  # the seconds to allow it, if its estimate is only a lower bound

    @property
    def memory(self) -> int:
        return _JOB_BYTES + self.threads * max(task.memory for task in self.tasks)


def check_position(position: int) -> int:
    """The number by which tasks and the plan know the check of the sweep at `position`. No sweep has it."""
    return -1 - position


def cut_tasks(position: int, sweep: Sweep, numbers: np.ndarray) -> list[Task]:
    """The points `numbers` of the sweep at `position`, as tasks. A group is never cut, since its points share work."""
    tasks = []
    costs = np.array([[block.cost.seconds, block.cost.output_bytes] for block in sweep.blocks])
    load = (costs / [_TASK_SECONDS, _TASK_BYTES]).max(axis=1)
    if not sweep.model.knows_its_cost:
        load = np.maximum(load, _TASKS_OF_UNKNOWN_COST / max(numbers.size, 1))
    working = max(block.cost.working_bytes for block in sweep.blocks)
    start, most = 0, int(1 / load.min()) + 1
    while start < numbers.size:
        window = numbers[start : start + most]
        last = window.take(np.searchsorted(np.cumsum(load[window // sweep.block_size]), 1), mode="clip")
        stop = np.searchsorted(numbers, numbers.dtype.type((last // sweep.group_size + 1) * sweep.group_size))
        seconds, size = costs[numbers[start:stop] // sweep.block_size].sum(axis=0).tolist()
        tasks.append(Task(position, numbers[start:stop], seconds, working + _COPIES_OF_RESULTS * int(size)))
        start = int(stop)
    return tasks


def cut_batches(tasks: Sequence[Task], machine: Machine, model: Model) -> list[Batch]:
    """One model's tasks as enough batches to fill the cores or the queue, but none too short to pay for its start."""
    if machine.has_scheduler:
        return [Batch(list(tasks), 1)] if tasks else []
    total = sum(task.seconds for task in tasks)
    most_threads = _MOST_THREADS if model.releases_gil else 1
    if machine.queue_slots is None:
        is_short = model.knows_its_cost and total < _SHORT_SECONDS
        cores = max(1, machine.cores // max(machine.models, 1)) if is_short else machine.cores
        threads = cores // math.ceil(cores / most_threads)  # a divisor, where one is near
        slots, (shortest, longest) = cores // threads, _LOCAL_SECONDS
    else:
        # Single threads are scheduled soonest. More pay only once the queue's slots are all in long use.
        slots, (shortest, longest) = machine.queue_slots, _QUEUE_SECONDS
        threads = max(1, min(math.ceil(total / slots / _LOCAL_SECONDS[1]), machine.cores, most_threads))
        longest *= threads
    count = max(1, min(slots, int(total / shortest)))
    if not model.knows_its_cost:
        count = max(count, slots if machine.queue_slots is None else min(slots, _QUEUED_JOBS_OF_UNKNOWN_COST))
    count *= max(1, math.ceil(total / count / longest))
    parts: list[list[Task]] = [[] for _ in range(count)]
    elapsed = 0.0
    for task in tasks:
        parts[min(int(count * elapsed / total), count - 1) if total else 0].append(task)
        elapsed += task.seconds
    allowed = 0 if model.knows_its_cost else longest
    return [Batch(part, min(threads, len(part)), allowed) for part in parts if part]
