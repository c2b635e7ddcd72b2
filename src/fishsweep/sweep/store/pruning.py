"""Find the stored points that no sweep uses, and clear them out."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import PARTIAL_PATTERN, OutputFolder
from fishsweep.sweep.store.files import DIGEST_PATTERN, FILE_BYTES, Store, contents, is_intact
from fishsweep.sweep.store.keys import KeyIndex, PointKeys
from fishsweep.sweep.store.results import Piece

_SMALL_FILE_BYTES = 2**20  # those under this are merged, for the sake of file quotas


@dataclass
class Usage:
    """Of one version of one model."""

    model: str
    is_current: bool  # whether any sweep uses this version of the code
    used: int = 0
    unused: int = 0  # second copies of a point included
    unused_bytes: int = 0  # estimated


def prune(output: OutputFolder, sweeps: Sequence[Sweep], remove: bool) -> list[Usage]:
    """Only reads, unless `remove`; then the caller holds the lock."""
    usages = []
    for folder in sorted(output.store.glob(f"*/{DIGEST_PATTERN}")):
        store = Store(output.store, folder.parent.name, folder.name)
        users = [sweep for sweep in sweeps if Store(output.store, sweep.model.name, sweep.code).folder == folder]
        keys = [PointKeys(sweep).all() for sweep in users]
        usages.append(Usage(folder.parent.name, is_current=bool(keys)))
        _prune_store(store, KeyIndex(np.concatenate(keys)) if keys else None, usages[-1], remove)
    return usages


def _prune_store(store: Store, wanted: KeyIndex | None, usage: Usage, remove: bool) -> None:
    """What is kept is written anew before any old file goes, so a crash here loses nothing."""
    seen = np.zeros(0 if wanted is None else wanted.first.size, bool)
    held: list[tuple[np.ndarray, Piece]] = []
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
        pieces, kept = contents(file), []
        for address, keys in pieces if wanted is not None and is_intact(file) else ():
            rows, slots = wanted.find(keys)  # type: ignore[union-attr]
            kept.append((address, keys, np.sort(rows[~seen[slots]])))
            seen[slots] = True
        used, stored, size = (
            sum(rows.size for *_, rows in kept),
            sum(len(keys) for _, keys in pieces),
            file.stat().st_size,
        )
        usage.used, usage.unused = usage.used + used, usage.unused + stored - used
        usage.unused_bytes += size - size * used // max(stored, 1)
        if remove and (not used or used < stored or size < _SMALL_FILE_BYTES):
            held += [(keys[rows], address.load().take(rows)) for address, keys, rows in kept if rows.size]
            replaced.append(file)
            if sum(piece.nbytes for _, piece in held) >= FILE_BYTES:
                flush()
    if remove:
        flush()
        for abandoned in store.folder.glob(PARTIAL_PATTERN):
            abandoned.unlink()
        with contextlib.suppress(OSError):  # each goes only if it is empty
            store.folder.rmdir()
            store.folder.parent.rmdir()
