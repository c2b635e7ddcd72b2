"""Compute one batch with dask, and store its points as they come."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import dask
import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.sweep.batching import Task
from fishsweep.sweep.harvest import Harvester
from fishsweep.sweep.keeper import Keeper
from fishsweep.sweep.keys import KeyIndex
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.store import Store

_SLICE_SECONDS = 2.0
_FIRST_SLICE = 1 / 64  # of a task
_SLICE_GROWTH = 8


def simulate(plan: Plan, batch: int, threads: int) -> None:
    tasks: list[Task] = plan.get("batches", batch)
    harvesters = {position: Harvester(plan.get("sweeps", position)) for position in {task.sweep for task in tasks}}
    sweep = harvesters[tasks[0].sweep].sweep
    store = Store(plan.output.store, sweep.model.name, sweep.code)
    if plan.has("progress", batch):
        tasks = _not_yet_stored(tasks, harvesters, store)
    points, seconds = sum(task.numbers.size for task in tasks), sum(task.seconds for task in tasks)
    with Keeper(plan, batch, store, points, seconds) as keeper:
        if plan.scheduler is None:
            _run_on_threads(tasks, harvesters, keeper, threads)
        else:
            from fishsweep.sweep.cluster import run_on_cluster  # slow to import

            run_on_cluster(plan.scheduler, tasks, {number: each.sweep for number, each in harvesters.items()}, keeper)
    plan.put("raised", batch, (sweep.model.name, keeper.raised))


def _not_yet_stored(tasks: Sequence[Task], harvesters: Mapping[int, Harvester], store: Store) -> list[Task]:
    """What an earlier attempt at this batch left undone."""
    keys = [
        harvesters[task.sweep].keys.of(part) for task in tasks for part in harvesters[task.sweep].by_block(task.numbers)
    ]
    index = KeyIndex(np.concatenate(keys))
    missing = np.split(
        store.locate(index).address[index.slot] < 0, np.cumsum([task.numbers.size for task in tasks[:-1]], dtype=int)
    )
    return [
        replace(task, numbers=task.numbers[left], seconds=task.seconds * left.mean())
        for task, left in zip(tasks, missing, strict=True)
        if left.any()
    ]


def _run_on_threads(tasks: Sequence[Task], harvesters: Mapping[int, Harvester], keeper: Keeper, threads: int) -> None:
    slice_sizes: dict[int, float] = {}  # by sweep, in points

    def run(task: Task) -> None:
        """In slices of a few seconds by the clock, since an estimate can be wrong by far."""
        harvester, numbers = harvesters[task.sweep], task.numbers
        groups = numbers // harvester.sweep.group_size
        while numbers.size:
            size = slice_sizes.setdefault(task.sweep, _FIRST_SLICE * numbers.size)
            stop = np.searchsorted(groups, groups[min(int(size), groups.size - 1)], "right")
            started = time.monotonic()
            harvest = harvester.gather(numbers[:stop])
            affordable = stop * _SLICE_SECONDS / max(time.monotonic() - started, 1e-9)
            slice_sizes[task.sweep] = min(affordable, max(size, _SLICE_GROWTH * stop))
            keeper.take(harvest)
            numbers, groups = numbers[stop:], groups[stop:]

    delayed = [
        dask.delayed(partial(run, task), name="task")(dask_key_name=f"task-{n:09}") for n, task in enumerate(tasks)
    ]
    # BLAS sums in an order that depends on its threads, which would show in the last bit.
    with threadpool_limits(1):
        dask.compute(*delayed, scheduler="threads", num_workers=threads)
