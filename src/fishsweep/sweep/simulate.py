"""Compute one batch on dask's threads, and store its points as they come."""

import itertools
import time
import traceback
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.callbacks import Callback
from threadpoolctl import threadpool_limits

from fishsweep.errors import RunError
from fishsweep.models.source import source_digest
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.batching import Task
from fishsweep.sweep.keys import PointKeys
from fishsweep.sweep.pieces import ContractError, Piece, compute_piece, join
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.store import Store

_FLUSH_SECONDS = 20
_FLUSH_BYTES = 32 * 2**20


@dataclass
class _Harvest:
    task: Task
    pieces: list[tuple[np.ndarray, Piece]] = field(default_factory=list)  # with their keys
    raised: list[tuple[list[int], str]] = field(default_factory=list)  # a key and the reason


def simulate(plan: Plan, batch: int, threads: int) -> None:
    tasks: list[Task] = plan.get("batches", batch)
    sweeps: dict[int, Sweep] = {position: plan.get("sweeps", position) for position in {t.sweep for t in tasks}}
    keys = {position: PointKeys(sweep) for position, sweep in sweeps.items()}
    model, code = sweeps[tasks[0].sweep].model, sweeps[tasks[0].sweep].code
    model.load("model")
    if source_digest(f"{model.package}.model") != code:
        raise RunError(f"The code of {model.name} has changed since this run was planned. Run it again.")
    delayed = [
        dask.delayed(partial(_run_task, sweeps[task.sweep], keys[task.sweep], task), name="task")(
            dask_key_name=f"task-{number:09}"
        )
        for number, task in enumerate(tasks)
    ]
    keeper = _Keeper(plan, batch, Store(plan.output.store, model.name, code))
    try:
        # BLAS sums in an order that depends on its threads, which would show in the last bit.
        with threadpool_limits(1), Callback(posttask=keeper.take):
            dask.compute(*delayed, scheduler="threads", num_workers=threads)
    finally:
        keeper.flush()
    plan.put("raised", batch, (model.name, keeper.raised))


def _run_task(sweep: Sweep, keys: PointKeys, task: Task) -> _Harvest:
    harvest = _Harvest(task)
    for numbers in np.split(task.numbers, np.flatnonzero(np.diff(task.numbers // sweep.block_size)) + 1):
        _compute(sweep, keys, numbers, harvest)
    return harvest


def _compute(sweep: Sweep, keys: PointKeys, numbers: np.ndarray, harvest: _Harvest) -> None:
    """If the call raises, halve it until the points to blame stand alone."""
    try:
        harvest.pieces.append((keys.of(numbers), compute_piece(sweep.model, sweep.points(numbers))))
        return
    except Exception as error:
        if isinstance(error, ContractError) or type(error).__module__.startswith("numba"):
            raise  # the code is at fault, not a point
        if numbers.size == 1:
            if not harvest.raised:
                traceback.print_exc()
            harvest.raised.append((keys.of(numbers)[0].tolist(), f"{type(error).__name__}: {error}"))
            return
    for half in np.array_split(numbers, 2):
        _compute(sweep, keys, half, harvest)


class _Keeper:
    """Takes each finished task's results, on the scheduler's thread."""

    def __init__(self, plan: Plan, batch: int, store: Store) -> None:
        self.raised: list[tuple[list[int], str]] = []
        self._plan, self._batch, self._store = plan, batch, store
        self._held: list[tuple[np.ndarray, Piece]] = []
        self._held_bytes = self._points_done = 0
        self._seconds_done = 0.0
        self._flushed_at = time.monotonic()

    def take(self, key: Any, harvest: _Harvest, *scheduler_state: Any) -> None:
        self._held += harvest.pieces
        self._held_bytes += sum(keys.nbytes + piece.nbytes for keys, piece in harvest.pieces)
        self.raised += harvest.raised
        harvest.pieces.clear()  # dask holds on to every task's result
        if self._held_bytes >= _FLUSH_BYTES or time.monotonic() - self._flushed_at >= _FLUSH_SECONDS:
            self.flush()
        self._points_done += harvest.task.numbers.size
        self._seconds_done += harvest.task.seconds
        self._plan.put("progress", self._batch, (self._points_done, self._seconds_done))

    def flush(self) -> None:
        joined = []
        for _, alike in itertools.groupby(self._held, key=lambda pair: pair[1].form):
            keys, pieces = zip(*alike, strict=True)
            joined.append((np.concatenate(keys), join(pieces)))
        if joined:
            self._store.add(joined)
        self._held, self._held_bytes, self._flushed_at = [], 0, time.monotonic()
