"""Stream a sweep's points from the store into a new cube, one chunk at a time, and swap it in."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import pandas as pd
import zarr

from fishsweep.analysis.summary import MAX_ROWS, write_table
from fishsweep.errors import RunError
from fishsweep.models.points import FIRST_FAILURE, NOT_CONVERGED, NOT_FINITE, RAISED
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.products import CUBE, TABLES, Receipt, check_cube
from fishsweep.sweep.steps.cubes import Layout, write_zarr
from fishsweep.sweep.store.archives import STATUS, PointResults, screened
from fishsweep.sweep.store.keys import KeyIndex, PointKeys
from fishsweep.sweep.store.lookup import locate
from fishsweep.wording import counted

_CHUNK_BYTES = 8 * 2**20  # of one variable
_TASK_BYTES = 64 * 2**20  # of all variables
_REASONS = {NOT_CONVERGED: "the solver did not converge", NOT_FINITE: "an output is NaN or infinite"}


def collect(plan: Plan, position: int, threads: int) -> None:
    """Make the cube of the sweep at `position` and of its check, the tables about its inputs, and one of failures."""
    planned = plan.sweeps[position]
    sweep: Sweep = plan.get("sweeps", position)
    builder = _CubeBuilder(plan, sweep)
    receipt = Receipt(planned.stamps["cube"], doubts=list(sweep.notes))
    with plan.products(position).making("cube", receipt) as folder:
        status = builder.write(folder / CUBE, planned.to_compute, threads)
        for name, columns in sweep.tables.items():
            write_table(pd.DataFrame(columns), folder / TABLES / f"{name}.csv")
        counts = Counter(dict(enumerate(np.bincount(status).tolist())))
        receipt.statuses = {meaning: counts[code] for code, meaning in sweep.model.statuses.items() if counts[code]}
        receipt.failed = int(np.count_nonzero(status >= FIRST_FAILURE))
        if receipt.failed:
            write_table(failures := builder.failures(status), folder / TABLES / "failures.csv")
            receipt.notes = [f"the first failure: {failures.reason[0]}"]
        has_raised = counts[RAISED] > 0
        if check := sweep.check:
            status = _CubeBuilder(plan, check).write(folder / check_cube(check.name), planned.check_to_compute, threads)
            has_raised |= RAISED in status
        if has_raised:
            receipt.stamp = ""  # they are tried again, perhaps for another sweep


class _CubeBuilder:
    def __init__(self, plan: Plan, sweep: Sweep) -> None:
        self._sweep = sweep
        index = KeyIndex(PointKeys(sweep).all())
        located = locate(plan.output.store, sweep, index)
        self._addresses = located.addresses
        self._address, self._row = located.address[index.slot], located.row[index.slot]
        self._raised = self._reasons_raised(plan, index)
        self._layout = Layout(sweep, [address.form for address in located.addresses])
        self._load = lru_cache(maxsize=4)(self._load_results)
        names = [axis.name for axis in sweep.work_axes]
        self._to_cube_order = [names.index(axis.name) for axis in sweep.axes]

    def write(self, path: Path, computed: int, threads: int) -> np.ndarray:
        """Returns every point's status, in work order. This run has `computed` so many of the points."""
        shape, chunk = self._sweep.work_shape, self._chunk_shape()
        templates = {}
        for name, blank in self._layout.blank(0, RAISED).items():
            own = blank.shape[1:]
            templates[name] = self._reorder(dask.array.empty(shape + own, dtype=blank.dtype, chunks=chunk + own))
        cube = self._layout.dataset(templates, self._reorder(self._address.reshape(shape)))
        tally: dict[str, int | str] = {"points_computed": computed, "points_reused": self._sweep.size - computed}
        if self._sweep.is_check and self._raised:  # a check has no table of failures
            tally["first_error"] = next(iter(self._raised.values()))
        write_zarr(cube.assign_attrs(tally), path, compute=False)
        # Every chunk is written, so that one found missing is known to be lost.
        with zarr.config.set({"array.write_empty_chunks": True}):
            group = zarr.open_group(path, mode="r+", use_consolidated=False)
            targets = {name: group[name] for name in templates}
            tasks = [
                dask.delayed(partial(self._write_chunk, targets, region), name="chunk")(dask_key_name=f"chunk-{n:09}")
                for n, region in enumerate(_regions(shape, chunk))
            ]
            return np.concatenate(dask.compute(*tasks, scheduler="threads", num_workers=threads))

    def failures(self, status: np.ndarray) -> pd.DataFrame:
        numbers = np.flatnonzero(status >= FIRST_FAILURE)[:MAX_ROWS]
        index = np.unravel_index(numbers, self._sweep.work_shape or (1,))
        columns = {
            each.name: each.values[index[at]]
            for axis, at in zip(self._sweep.axes, self._to_cube_order, strict=True)
            for each in (axis, *axis.carried)
        }
        meanings = [self._sweep.model.statuses[code] for code in status[numbers].tolist()]
        reasons = [self._raised.get(number) or _REASONS.get(status[number], "") for number in numbers.tolist()]
        return pd.DataFrame(columns | {STATUS: meanings, "reason": reasons})

    def _reasons_raised(self, plan: Plan, index: KeyIndex) -> dict[int, str]:
        """By point. Raising is the only excuse for not being in the store."""
        raised = [pair for model, pairs in plan.get_all("raised") if model == self._sweep.model.name for pair in pairs]
        rows, slots = index.find(np.array([key for key, _ in raised], np.uint64).reshape(-1, 2))
        absent = np.flatnonzero(self._address < 0)
        if lost := np.count_nonzero(~np.isin(index.slot[absent], slots)):
            raise RunError(f"{counted(int(lost), 'point')} went missing from the store during this run. Run it again.")
        by_slot = {slot: raised[row][1] for row, slot in zip(rows.tolist(), slots.tolist(), strict=True)}
        return {number: by_slot[index.slot[number]] for number in absent[:MAX_ROWS].tolist()}

    def _chunk_shape(self) -> tuple[int, ...]:
        """A run of consecutive points, as the stored results are, so that a chunk reads few files."""
        sizes = [8 * max(1, math.prod(self._layout.point_shape(name))) for name in [*self._layout.outputs, STATUS]]
        room = max(1, min(_CHUNK_BYTES // max(sizes), _TASK_BYTES // sum(sizes)))
        chunk: list[int] = []
        for length in reversed(self._sweep.work_shape):
            chunk.insert(0, math.ceil(length / math.ceil(length / room)))
            room = max(1, room // length)
        return tuple(chunk)

    def _write_chunk(self, targets: dict[str, Any], region: tuple[slice, ...]) -> np.ndarray:
        shape = tuple(part.stop - part.start for part in region)
        address, row = (
            by_point.reshape(self._sweep.work_shape)[region].ravel() for by_point in (self._address, self._row)
        )
        arrays = self._layout.blank(address.size, RAISED)
        order = np.argsort(address, kind="stable")
        for at in np.split(order, np.flatnonzero(np.diff(address[order])) + 1):
            if address[at[0]] >= 0:
                self._layout.place(arrays, at, self._load(int(address[at[0]])), row[at])
        in_cube = tuple(region[at] for at in self._to_cube_order)
        for name, array in arrays.items():
            targets[name][(*in_cube, ...)] = self._reorder(array.reshape(shape + array.shape[1:]))
        return arrays[STATUS]

    def _load_results(self, address: int) -> PointResults:
        return screened(self._sweep.model, self._addresses[address].load())

    def _reorder(self, array: np.ndarray) -> np.ndarray:
        """From work order to the cube's."""
        return array.transpose([*self._to_cube_order, *range(len(self._to_cube_order), array.ndim)])


def _regions(shape: tuple[int, ...], chunk: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    return itertools.product(
        *(
            [slice(start, min(start + step, length)) for start in range(0, length, step)]
            for length, step in zip(shape, chunk, strict=True)
        )
    )
