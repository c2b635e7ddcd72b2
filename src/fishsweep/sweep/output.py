"""The output folder: where things are in it, its format version, and changes that a crash leaves whole or undone."""

import ctypes
import json
import os
import secrets
import shutil
from pathlib import Path

from fishsweep.errors import InputError

FORMAT_VERSION = 1
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
PARTIAL_PATTERN = "." + "[0-9a-f]" * 16 + ".partial"  # what a killed writer leaves


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path, self._private = path, path / ".fishsweep"
        self.store = self._private / "store"
        self.runs = self._private / "runs"
        self.log = self._private / "snakemake.log"
        self.lock_file = self._private / "lock"
        self._format_file = self._private / "format.json"

    def check(self) -> None:
        """Refuse what this version cannot use. Only reads."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"The output {self.path} is a file, not a folder.")
        if not self._format_file.exists():
            return
        try:
            version = int(json.loads(self._format_file.read_bytes())["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._format_file} cannot be read, so the format is unknown: {error}") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is in format {version}, and this fishsweep knows formats up to {FORMAT_VERSION}. "
                "Upgrade fishsweep, or choose another output."
            )

    def prepare(self) -> None:
        """Make the folder, and record its format."""
        self.check()
        self._private.mkdir(parents=True, exist_ok=True)
        if not self._format_file.exists():
            write_whole(self._format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())


def write_whole(path: Path, content: bytes, durable: bool = True) -> None:
    """A reader sees the old file or the new one, never a part. If `durable`, it also outlives a power cut."""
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
