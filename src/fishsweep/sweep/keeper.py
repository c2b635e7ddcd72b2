"""Take a batch's results as they come, from any thread, and get them into the store in good time."""

import threading
import time
from typing import Self

import numpy as np

from fishsweep.errors import RunError
from fishsweep.sweep.harvest import Harvest, Raised
from fishsweep.sweep.pieces import Piece
from fishsweep.sweep.plan import Plan, Progress
from fishsweep.sweep.store import FILE_BYTES, Store

_FLUSH_SECONDS = 15
_REPORT_SECONDS = 0.5


class Keeper:
    """A thread of its own keeps the time, so that finished points do not wait on a slow one."""

    def __init__(self, plan: Plan, batch: int, store: Store, points: int, seconds: float) -> None:
        """`points` and their estimated `seconds` are what is left of the batch."""
        self.raised: list[Raised] = []
        self._plan, self._batch, self._store = plan, batch, store
        self._points_left, self._seconds_left = points, seconds
        self._held: list[tuple[np.ndarray, Piece]] = []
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

    def take(self, harvest: Harvest) -> None:
        with self._lock:
            if self._failure or self._closed.is_set():
                raise self._failure or RunError("The batch has stopped.")
            self._held += harvest.pieces
            self._held_bytes += sum(keys.nbytes + piece.nbytes for keys, piece in harvest.pieces)
            self.raised += harvest.raised
            self._points_left -= harvest.points
            self._seconds_left -= harvest.seconds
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
