"""Changes on disk that a reader, or a crash, sees whole or not at all."""

import ctypes
import os
import secrets
import shutil
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
PARTIAL_PATTERN = "." + "[0-9a-f]" * 16 + ".partial"  # what a killed writer leaves


def write_whole(path: Path, content: bytes, durable: bool = True) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def swap_in(new: Path, target: Path) -> None:
    """Move a file or folder to `target`. A folder that stood there is left beside `new`, or in its place."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if not target.is_dir():
        new.replace(target)
    elif not _exchange(new, target):
        # Network disks cannot exchange, so there the target is absent for an instant.
        target.rename(new.with_name(f"{new.name}.old"))
        new.rename(target)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _exchange(first: Path, second: Path) -> bool:
    libc, paths = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second))
    if hasattr(libc, "renameat2"):
        return libc.renameat2(_AT_FDCWD, paths[0], _AT_FDCWD, paths[1], _RENAME_EXCHANGE) == 0
    return False
