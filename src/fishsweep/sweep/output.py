"""The output folder: where things are in it, its format version, and its lock."""

import json
from dataclasses import dataclass
from pathlib import Path

from fishsweep.errors import InputError
from fishsweep.sweep.atomic import write_whole
from fishsweep.sweep.lock import Lock

FORMAT_VERSION = 1


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def store(self) -> Path:
        return self._private / "store"

    @property
    def runs(self) -> Path:
        return self._private / "runs"

    @property
    def log(self) -> Path:
        return self._private / "snakemake.log"

    @property
    def _private(self) -> Path:
        return self.path / ".fishsweep"

    @property
    def _format_file(self) -> Path:
        return self._private / "format.json"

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

    def claim(self) -> Lock:
        self.check()
        try:
            self._private.mkdir(parents=True, exist_ok=True)
            if not self._format_file.exists():
                write_whole(self._format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())
            return Lock(self._private / "lock", self.path)
        except OSError as error:
            raise InputError(f"The output {self.path} cannot be written: {error.strerror}.") from None
