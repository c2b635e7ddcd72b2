"""Users' files: found beside the study, read once, digested, and decoded as text."""

import codecs
import hashlib
import os
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from fishsweep.errors import InputError, guess, show

Parsed = TypeVar("Parsed")
MAX_FILE_BYTES = 2**30


class InputFiles:
    """The files that one sweep reads, by their names in the study. Relative names start from `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.digests: dict[str, str] = {}  # SHA-256 by input, its side files included; for the cube's attributes
        self.consulted: dict[str, str] = {}  # SHA-256 by file; "" for a side file that is not there
        self._parsed: dict[Hashable, Any] = {}

    def read(self, name: str, parse: Callable[..., Parsed], *options: Hashable) -> Parsed:
        """`parse(content, name, *options)`, done once however many scenarios ask."""

        def read_and_parse() -> Parsed:
            content = self.content(name)
            self.digests[name] = self.consulted[name]
            return parse(content, name, *options)

        return self.once((name, parse, options), read_and_parse)

    def once(self, request: Hashable, compute: Callable[[], Parsed]) -> Parsed:
        """`compute()`, done once for each `request`."""
        if request not in self._parsed:
            self._parsed[request] = compute()
        return self._parsed[request]

    def path(self, name: str) -> Path:
        return self.folder / user_path(name)

    def content(self, name: str) -> bytes:
        """The file's bytes. Its digest is recorded in `consulted`."""
        content = read_bytes(self.path(name), MAX_FILE_BYTES)
        self.consulted[name] = hashlib.sha256(content).hexdigest()
        return content

    def side_file(self, name: str) -> bytes | None:
        """Like `content`, but None if there is none. Any letter case will do, as many come from Windows."""
        exact = self.path(name)
        if exact.exists():
            matches = [exact]
        else:
            matches = [path for path in exact.parent.iterdir() if path.name.lower() == exact.name.lower()]
        content = read_bytes(min(matches), MAX_FILE_BYTES) if matches else None
        self.consulted[name] = "" if content is None else hashlib.sha256(content).hexdigest()
        return content

    def are_unchanged(self, consulted: Mapping[str, str]) -> bool:
        """Whether the files still have the digests that an earlier run recorded in `consulted`."""
        for name in consulted:
            if self.path(name).exists() and not self.path(name).is_file():  # a pipe can be read only once
                return False
            self.side_file(name)
        return self.consulted == consulted


def user_path(name: str | os.PathLike[str]) -> Path:
    """The path that a user typed, with ~ expanded unless it names nobody, as in ~old.csv."""
    try:
        if b"\0" not in os.fsencode(name):
            return Path(os.path.expanduser(name))  # noqa: PTH111, since Path's own raises
    except UnicodeError:
        pass
    raise InputError(f"{show(os.fspath(name))} cannot be a path on this computer.")


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content. Raises InputError if it is missing, unreadable, or longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            content = b"" if size > limit else file.read(-1 if path.is_file() else limit + 1)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{path} does not exist. {guess(path.name, beside)}".rstrip()) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB.")
    return content


def decode(content: bytes, name: str) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32, else the Western Windows code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        _refuse_mixed_encodings(content, name)
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{name} is not text in an encoding that fishsweep knows. Save it as UTF-8.")


def _refuse_mixed_encodings(content: bytes, name: str) -> None:
    """One stray byte must not turn every accent of a UTF-8 file into two wrong letters."""
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not content.decode(errors="ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, line {line} is not UTF-8, but other text there is. Save it as UTF-8.") from None
