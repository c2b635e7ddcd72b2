"""results/report.html as a product. Its last line says what made it, so it needs no receipt beside it."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from fishsweep.errors import InputError
from fishsweep.sweep.atomic import write_whole
from fishsweep.sweep.products import STEPS, Products

REPORT = "report"  # the step after those of the sweeps
_SIGNATURE = re.compile(rb"<!-- fishsweep ([0-9a-f]{32}) ([0-9a-f]{32}) -->\n")
_TAIL_BYTES = 200
_PAGE_SOURCE = Path(__file__).parents[1] / "report"


class ReportFile:
    def __init__(self, output: Path) -> None:
        self._output, self.path = output, output / "report.html"

    def check_is_ours(self) -> None:
        if self.path.exists() and not self._is_ours():
            raise InputError(f"{self.path} is in the way, and fishsweep has no record of making it. Move it elsewhere.")

    def stamp(self, sweeps: Mapping[str, bool], title: str) -> str:
        """A digest of all that the page is made from. Receipts hold the digests of the sweeps' files."""
        receipts = [asdict(Products(self._output / name).receipt(step)) for name in sweeps for step in STEPS]
        files = sorted(file for file in _PAGE_SOURCE.rglob("*") if file.is_file() and file.suffix != ".pyc")
        return _digest(ascii([sweeps, title, receipts, [file.read_bytes() for file in files]]).encode())

    def is_current(self, stamp: str) -> bool:
        if not self._is_ours():
            return False
        content = self.path.read_bytes()
        page = content[: content.rindex(b"<!-- fishsweep")]
        return content == _signed(page, stamp)

    def write(self, page: str, stamp: str) -> None:
        write_whole(self.path, _signed(page.encode(errors="xmlcharrefreplace") + b"\n", stamp))

    def withdraw(self) -> None:
        """The last report must never stand beside results that it does not show."""
        if self._is_ours():
            self.path.unlink(missing_ok=True)

    def _is_ours(self) -> bool:
        try:
            with self.path.open("rb") as file:
                file.seek(max(0, self.path.stat().st_size - _TAIL_BYTES))
                return _SIGNATURE.search(file.read()) is not None
        except OSError:
            return False


def _signed(page: bytes, stamp: str) -> bytes:
    return page + f"<!-- fishsweep {stamp} {_digest(page)} -->\n".encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
