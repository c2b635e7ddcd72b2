"""Remove points from the store: those that no sweep uses, or those that are to be computed again."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fishsweep.models.versions import VERSION_PREFIX
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import PARTIAL_PATTERN, OutputFolder
from fishsweep.sweep.products import CUBE, Products
from fishsweep.sweep.store.archives import DIGEST_PATTERN, FILE_BYTES, PointResults, Store, contents, is_intact
from fishsweep.sweep.store.keys import KeyIndex
from fishsweep.sweep.store.lookup import model_folder_name, stores_with_keys

_SMALL_FILE_BYTES = 2**20  # those under this are merged, for the sake of file quotas


@dataclass
class Usage:
    """Of one model's points: those of the code in use, or those of any other."""

    model: str
    is_current: bool
    used: int = 0
    unused: int = 0  # second copies of a point included
    unused_bytes: int = 0  # estimated


def prune(output: OutputFolder, sweeps: Sequence[Sweep], remove: bool) -> list[Usage]:
    """How many of each model's stored points `sweeps` use. With `remove`, the caller holds the lock."""
    usages: dict[tuple[str, bool], Usage] = {}
    wanted, patterns = _keys_by_folder(output, sweeps), (DIGEST_PATTERN, f"{VERSION_PREFIX}[0-9]*")
    for folder in sorted(folder for pattern in patterns for folder in output.store.glob(f"*/{pattern}")):
        row = folder.parent.name, folder in wanted
        index = KeyIndex(np.concatenate(wanted[folder])) if folder in wanted else None
        _prune_store(Store(folder), index, usages.setdefault(row, Usage(*row)), remove)
    return list(usages.values())


def discard_points(output: OutputFolder, sweeps: Sequence[Sweep]) -> None:
    """Remove these sweeps' points, so that no later run finds them again. The caller holds the lock.

    A cube is current while its points' keys are the same, and the new points will have the same keys. So every cube
    that may hold one of the old points is first marked as out of date. It stays in place until it is made again.
    """
    models = {model_folder_name(sweep.model.name) for sweep in sweeps}
    for cube in output.path.glob(f"*/{CUBE}"):
        if model_folder_name((products := Products(cube.parent)).model_name) in models:
            products.mark_out_of_date()
    for folder, theirs in _keys_by_folder(output, sweeps).items():
        store, unwanted, older = Store(folder), KeyIndex(np.concatenate(theirs)), [theirs[0][:0]]
        for file in store.files:
            parts = [
                (address, keys, np.delete(np.arange(len(keys)), unwanted.find(keys)[0]))
                for address, keys in contents(file)
            ]
            older += [keys[kept] for _, keys, kept in parts]
            if all(kept.size == len(keys) for _, keys, kept in parts):
                continue
            if results := [(keys[kept], address.load().take(kept)) for address, keys, kept in parts if kept.size]:
                store.add(results)
            file.unlink()
        store.set_older_keys(np.concatenate(older))


def _keys_by_folder(output: OutputFolder, sweeps: Sequence[Sweep]) -> dict[Path, list[np.ndarray]]:
    keys: dict[Path, list[np.ndarray]] = {}
    for sweep in (each for own in sweeps for each in own.with_check):
        for store, its_keys in stores_with_keys(output.store, sweep):
            keys.setdefault(store.folder, []).append(its_keys)
    return keys


def _prune_store(store: Store, wanted: KeyIndex | None, usage: Usage, remove: bool) -> None:
    """What is kept is written anew before any old file goes, so a crash here loses nothing."""
    seen = np.zeros(0 if wanted is None else wanted.first.size, bool)
    held: list[tuple[np.ndarray, PointResults]] = []
    replaced: list[Path] = []
    written: list[Path] = []

    def flush() -> None:
        if held:
            written.append(store.add(held))
        for file in set(replaced) - set(written):
            file.unlink()
        held.clear()
        replaced.clear()

    for file in store.files:
        parts, kept = contents(file), []
        for address, keys in parts if wanted is not None and is_intact(file) else ():
            rows, slots = wanted.find(keys)  # type: ignore[union-attr]
            kept.append((address, keys, np.sort(rows[~seen[slots]])))
            seen[slots] = True
        used, stored, size = (
            sum(rows.size for *_, rows in kept),
            sum(len(keys) for _, keys in parts),
            file.stat().st_size,
        )
        usage.used, usage.unused = usage.used + used, usage.unused + stored - used
        usage.unused_bytes += size - size * used // max(stored, 1)
        if remove and (not used or used < stored or size < _SMALL_FILE_BYTES):
            held += [(keys[rows], address.load().take(rows)) for address, keys, rows in kept if rows.size]
            replaced.append(file)
            if sum(results.nbytes for _, results in held) >= FILE_BYTES:
                flush()
    if remove:
        flush()
        older = store.older_keys()
        store.set_older_keys(older[wanted.find(older)[0]] if wanted and older.size else older[:0])
        for abandoned in store.folder.glob(PARTIAL_PATTERN):
            abandoned.unlink()
        with contextlib.suppress(OSError):  # each goes only if it is empty
            store.folder.rmdir()
            store.folder.parent.rmdir()
