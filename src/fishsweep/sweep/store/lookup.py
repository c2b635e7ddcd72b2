"""Find a sweep's points in the store: under its model's version, or where fishsweep kept them before versions."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fishsweep.study.sweep import Sweep
from fishsweep.sweep.store.archives import Located, Store
from fishsweep.sweep.store.keys import KeyIndex, PointKeys


def model_folder_name(model: str) -> str:
    """A model's folder in the store. That of a function leaves out its file, which may move."""
    _, is_function, name = model.rpartition(":")
    return f"function.{re.sub(r'[^a-z0-9]', '_', name.lower())[:64]}" if is_function else model


def store_of(root: Path, sweep: Sweep) -> Store:
    """The folder to which the sweep's new points go."""
    return Store(root / model_folder_name(sweep.model.name) / sweep.code.folder)


def legacy_stores_of(root: Path, sweep: Sweep) -> list[Store]:
    """Those that exist of the folders in which fishsweep kept the same results before it had versions."""
    folders = (root / model_folder_name(sweep.model.name) / name for name in sweep.code.legacy_folders)
    return [Store(folder) for folder in folders if folder.is_dir()]


def stores_with_keys(root: Path, sweep: Sweep) -> Iterator[tuple[Store, np.ndarray]]:
    """Each folder that may hold the sweep's points, and their keys there, by (point, 2)."""
    keys = PointKeys(sweep).all()
    yield store_of(root, sweep), keys
    for store in legacy_stores_of(root, sweep):
        yield store, keys


def locate(root: Path, sweep: Sweep, index: KeyIndex) -> Located:
    """Where the store has each slot of `index`, which is of all the sweep's keys."""
    located = store_of(root, sweep).locate(index)
    for store in legacy_stores_of(root, sweep):
        if not (missing := np.flatnonzero(located.address < 0)).size:
            break
        found = store.locate(index)
        missing = missing[found.address[missing] >= 0]
        used, position = np.unique(found.address[missing], return_inverse=True)
        located.address[missing], located.row[missing] = len(located.addresses) + position, found.row[missing]
        located.addresses.extend(found.addresses[number] for number in used)
        located.damaged.extend(found.damaged)
    return located


def count_older_points(root: Path, sweep: Sweep) -> int:
    """How many of the sweep's points were stored before its model's last `--recompute`, and were not part of it."""
    is_older = np.zeros(sweep.size, bool)
    if any(store.older_keys().size for store in (store_of(root, sweep), *legacy_stores_of(root, sweep))):
        for store, keys in stores_with_keys(root, sweep):
            if (older := store.older_keys()).size:
                is_older[KeyIndex(older).find(keys)[0]] = True
    return int(np.count_nonzero(is_older))
