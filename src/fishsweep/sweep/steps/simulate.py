"""Compute one batch with dask, and store its points as they come."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import dask
import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.errors import RunError
from fishsweep.sweep.planning.batches import Task
from fishsweep.sweep.planning.plan import Plan, Progress
from fishsweep.sweep.steps.compute import ComputedPoints, Raised, SweepComputer
from fishsweep.sweep.store.archives import FILE_BYTES, PointResults, Store
from fishsweep.sweep.store.keys import KeyIndex
from fishsweep.sweep.store.lookup import store_of

_SLICE_SECONDS = 2.0
_FIRST_SLICE = 1 / 64  # of a task
_SLICE_GROWTH = 8
_FLUSH_SECONDS = 15
_REPORT_SECONDS = 0.5


def simulate(plan: Plan, batch: int, threads: int) -> None:
    """The job of one batch. It leaves the reasons of the points that raised in the plan's folder."""
    tasks: list[Task] = plan.get("batches", batch)
    computers = {position: SweepComputer(plan.get("sweeps", position)) for position in {task.sweep for task in tasks}}
    sweep = computers[tasks[0].sweep].sweep
    store = store_of(plan.output.store, sweep)
    if plan.has("progress", batch):
        tasks = _not_yet_stored(tasks, computers, store)
    points, seconds = sum(task.numbers.size for task in tasks), sum(task.seconds for task in tasks)
    with BatchWriter(plan, batch, store, points, seconds) as writer:
        if plan.scheduler is None:
            _run_on_threads(tasks, computers, writer, threads)
        else:
            from fishsweep.sweep.steps.cluster import run_on_cluster  # slow to import

            run_on_cluster(
                plan.scheduler, tasks, {number: each.sweep for number, each in computers.items()}, writer.take
            )
    plan.put("raised", batch, (sweep.model.name, writer.raised))


def _not_yet_stored(tasks: Sequence[Task], computers: Mapping[int, SweepComputer], store: Store) -> list[Task]:
    """What an earlier attempt at this batch left undone."""
    index = KeyIndex(np.concatenate([computers[task.sweep].keys_of(task.numbers) for task in tasks]))
    missing = np.split(
        store.locate(index).address[index.slot] < 0, np.cumsum([task.numbers.size for task in tasks[:-1]], dtype=int)
    )
    return [
        replace(task, numbers=task.numbers[left], seconds=task.seconds * left.mean())
        for task, left in zip(tasks, missing, strict=True)
        if left.any()
    ]


def _run_on_threads(
    tasks: Sequence[Task], computers: Mapping[int, SweepComputer], writer: "BatchWriter", threads: int
) -> None:
    slice_sizes: dict[int, float] = {}  # by sweep, in points

    def run(task: Task) -> None:
        """In slices of a few seconds by the clock, since an estimate can be wrong by far."""
        computer, numbers = computers[task.sweep], task.numbers
        groups = numbers // computer.sweep.group_size
        while numbers.size:
            size = slice_sizes.setdefault(task.sweep, _FIRST_SLICE * numbers.size)
            stop = np.searchsorted(groups, groups[min(int(size), groups.size - 1)], "right")
            started = time.monotonic()
            computed = computer.compute(numbers[:stop])
            affordable = stop * _SLICE_SECONDS / max(time.monotonic() - started, 1e-9)
            slice_sizes[task.sweep] = min(affordable, max(size, _SLICE_GROWTH * stop))
            writer.take(computed)
            numbers, groups = numbers[stop:], groups[stop:]

    delayed = [
        dask.delayed(partial(run, task), name="task")(dask_key_name=f"task-{n:09}") for n, task in enumerate(tasks)
    ]
    # BLAS sums in an order that depends on its threads, which would show in the last bit.
    with threadpool_limits(1):
        dask.compute(*delayed, scheduler="threads", num_workers=threads)


class BatchWriter:
    """Takes a batch's results from any thread, stores them in good time, and reports its progress.

    A thread of its own keeps the time, so that finished points do not wait on a slow one.
    """

    def __init__(self, plan: Plan, batch: int, store: Store, points: int, seconds: float) -> None:
        """`points` and their estimated `seconds` are what is left of the batch."""
        self.raised: list[Raised] = []
        self._plan, self._batch, self._store = plan, batch, store
        self._points_left, self._seconds_left = points, seconds
        self._held: list[tuple[np.ndarray, PointResults]] = []
        self._held_bytes = 0
        self._flushed_at = time.monotonic()
        self._first: tuple[float, float] | None = None  # when the first result came, and what was left then
        self._pace: float | None = None
        self._failure: BaseException | None = None
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._report()
        self._clock.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._clock.join()
        self._flush()
        self._report()

    def take(self, computed: ComputedPoints) -> None:
        with self._lock:
            if self._failure or self._closed.is_set():
                raise self._failure or RunError("The batch has stopped.")
            self._held += computed.results
            self._held_bytes += sum(keys.nbytes + results.nbytes for keys, results in computed.results)
            self.raised += computed.raised
            self._points_left -= computed.count
            self._seconds_left -= computed.seconds
            # The pace is timed from the first result, since imports and compiling say nothing of it.
            started_at, seconds_then = self._first = self._first or (time.monotonic(), self._seconds_left)
            if seconds_then > self._seconds_left:
                self._pace = (time.monotonic() - started_at) / (seconds_then - self._seconds_left)
            if self._held_bytes >= FILE_BYTES:
                self._flush()

    def _tick(self) -> None:
        try:
            while not self._closed.wait(_REPORT_SECONDS):
                if time.monotonic() - self._flushed_at >= _FLUSH_SECONDS:
                    self._flush()
                self._report()
        except (OSError, RunError) as error:
            self._failure = error

    def _flush(self) -> None:
        with self._lock:
            if self._held:
                self._store.add(self._held)
                self._held, self._held_bytes, self._flushed_at = [], 0, time.monotonic()

    def _report(self) -> None:
        if self._plan.is_stopped:
            raise RunError("The run was stopped.")
        done = self._plan.batches[self._batch].points - self._points_left
        self._plan.put("progress", self._batch, Progress(self._batch, done, max(self._seconds_left, 0), self._pace))
