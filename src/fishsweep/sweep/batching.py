"""Cut work by its estimated cost: into batches (one job each), and those into tasks (one dask task each)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishsweep.study.sweep import Sweep

_TASK_SECONDS = 0.25
_TASK_BYTES = 16 * 2**20
# A job takes a few seconds to start, and threads share the GIL between kernels.
_SHORTEST_BATCH_SECONDS = 10
_LONGEST_BATCH_SECONDS = 600
_MOST_THREADS = 4


@dataclass(frozen=True)
class Task:
    sweep: int  # its position in the study
    numbers: np.ndarray  # the points', ascending
    seconds: float


def cut_tasks(position: int, sweep: Sweep, numbers: np.ndarray) -> list[Task]:
    """Never within a group, whose points share work."""
    if not numbers.size:
        return []
    seconds = np.array([block.cost.seconds for block in sweep.blocks])
    load = np.maximum(seconds / _TASK_SECONDS, [block.cost.output_bytes / _TASK_BYTES for block in sweep.blocks])
    block = numbers // sweep.block_size
    group_starts = np.flatnonzero(np.diff(numbers // sweep.group_size, prepend=-1))
    load_before = np.concatenate([[0], np.cumsum(load[block])])[group_starts]
    starts = group_starts[np.flatnonzero(np.diff(np.floor(load_before), prepend=-1))]
    parts = zip(np.split(numbers, starts[1:]), np.add.reduceat(seconds[block], starts), strict=True)
    return [Task(position, part, float(cost)) for part, cost in parts]


def threads_per_batch(cores: int) -> int:
    """Few enough to scale, and a divisor of `cores` where one is near."""
    return cores // math.ceil(cores / _MOST_THREADS)


def cut_batches(tasks: Sequence[Task], cores: int) -> list[list[Task]]:
    """Enough batches to fill the cores, unless they would be too short to pay for their start."""
    total = sum(task.seconds for task in tasks)
    to_fill_cores = min(cores // threads_per_batch(cores), int(total / _SHORTEST_BATCH_SECONDS))
    count = max(1, to_fill_cores)
    count *= max(1, math.ceil(total / count / _LONGEST_BATCH_SECONDS))
    batches: list[list[Task]] = [[] for _ in range(count)]
    elapsed = 0.0
    for task in tasks:
        batches[min(int(count * elapsed / total), count - 1) if total else 0].append(task)
        elapsed += task.seconds
    return [batch for batch in batches if batch]
