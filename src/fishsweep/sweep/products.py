"""What a run makes (each sweep's folder, and the report), and the receipts that say what made each.

Content decides whether a step is current, never a timestamp. The receipts also list our files, so
that we replace and remove no others.
"""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from fishsweep.errors import InputError, RunError
from fishsweep.sweep.output import remove, swap_in, write_whole

STEPS = ("cube", "summary", "figures")  # each is made from those before it
CUBE, SUMMARY, TABLES, MAPS, FIGURES = "cube.zarr", "summary.zarr", "tables", "maps", "figures"
_TIMESTAMP = ".snakemake_timestamp"  # left in a cube by a workflow that has ours as a module
_PRODUCT = re.compile(rf"\w+\.zarr|({TABLES}|{MAPS}|{FIGURES})/[^/.][^/]*")
REPORT = "report"  # the step after those of the sweeps
WARNING = "Warning: "  # a finding that starts so is shown even where there is no room for the others
_SIGNATURE = re.compile(rb"<!-- fishsweep ([0-9a-f]{32}) ([0-9a-f]{32}) -->\n")
_TAIL_BYTES = 200
_PAGE_SOURCE = Path(__file__).parents[1] / "report"


@dataclass
class Receipt:
    stamp: str = ""  # a digest of all that the step depends on; empty if it must be made again
    files: dict[str, str] = field(default_factory=dict)  # path -> digest
    notes: list[str] = field(default_factory=list)  # for the user
    caveats: list[str] = field(default_factory=list)
    statuses: dict[str, int] = field(default_factory=dict)  # the cube's points, by the meaning of their status
    failed: int = 0
    doubts: list[str] = field(default_factory=list)  # warnings about the input; format 1 has this name
    findings: list[str] = field(default_factory=list)
    captions: dict[str, str] = field(default_factory=dict)  # by the figure's stem, in the order drawn
    left_out: dict[str, list[str]] = field(default_factory=dict)  # figures' names, by the reason


def check_cube(name: str) -> str:
    """The file, in a sweep's folder, of the cube of its check."""
    return f"{name}.zarr"


class Products:
    """One sweep's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.receipts = folder / ".made"

    @property
    def model_name(self) -> str:
        """The model that made the cube here; empty if the cube cannot be read."""
        try:
            return str(json.loads((self.folder / CUBE / "zarr.json").read_bytes())["attributes"]["model"])
        except (OSError, ValueError, KeyError, TypeError):
            return ""

    def mark_out_of_date(self) -> None:
        """Have the next run make the cube again, and with it the summary and figures."""
        if (receipt := self.receipt("cube")).stamp:
            self._write("cube", replace(receipt, stamp=""))

    def check_is_ours(self, *other_cubes: str) -> None:
        """Raise InputError if a run would replace something that fishsweep did not make."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file, and the sweep of that name needs a folder there.")
        for step, name in (*(("cube", name) for name in (CUBE, *other_cubes)), ("summary", SUMMARY)):
            if (self.folder / name).exists() and name not in self.receipt(step).files:
                raise InputError(self._not_ours(name))

    def receipt(self, step: str) -> Receipt:
        """What the step last made; empty if it has made nothing."""
        try:
            return Receipt(**json.loads((self.receipts / f"{step}.json").read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return Receipt()

    def is_current(self, step: str, stamp: str) -> bool:
        """Whether the step was last made from what `stamp` stands for, and its files are intact."""
        receipt = self.receipt(step)
        return receipt.stamp == stamp and all(
            _digest(self.folder / name) == digest for name, digest in receipt.files.items()
        )

    @contextmanager
    def making(self, step: str, receipt: Receipt) -> Iterator[Path]:
        """Yield an empty folder. If all goes well, what was put in it replaces the step's last products."""
        self.receipts.mkdir(parents=True, exist_ok=True)
        for abandoned in self.receipts.glob("new-*"):
            remove(abandoned)
        with tempfile.TemporaryDirectory(prefix="new-", dir=self.receipts) as temporary:
            new = Path(temporary)
            yield new
            entries = [
                *new.glob("*.zarr"),
                *(file for name in (TABLES, MAPS, FIGURES) for file in new.glob(f"{name}/*")),
            ]
            receipt.files = {entry.relative_to(new).as_posix(): _digest(entry) for entry in entries}
            self._publish(step, new, receipt)

    def _publish(self, step: str, new: Path, receipt: Receipt) -> None:
        old = self.receipt(step).files
        for name in receipt.files.keys() - old.keys():
            if (self.folder / name).exists():
                raise RunError(self._not_ours(name))
        # Figures of the last cube must never stand beside this one.
        for later in reversed(STEPS[STEPS.index(step) + 1 :]):
            self._remove(self.receipt(later).files.keys())
            (self.receipts / f"{later}.json").unlink(missing_ok=True)
        self._write(step, Receipt(files=old | receipt.files))
        for name in receipt.files:
            swap_in(new / name, self.folder / name)
        self._remove(old.keys() - receipt.files.keys())
        self._write(step, receipt)

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            if _PRODUCT.fullmatch(name):  # an edited receipt must not reach outside the folder
                remove(self.folder / name)

    def _write(self, step: str, receipt: Receipt) -> None:
        write_whole(self.receipts / f"{step}.json", json.dumps(asdict(receipt), indent=1).encode())

    def _not_ours(self, name: str) -> str:
        return f"{self.folder / name} is in the way, and fishsweep has no record of making it. Move it elsewhere."


def _digest(path: Path) -> str:
    """os.walk, since pathlib takes as long to list a cube's chunks as hashing them does."""
    start = len(str(path)) + 1
    names = [f"{folder}/{name}"[start:] for folder, _, names in os.walk(path) for name in names if name != _TIMESTAMP]
    digest = hashlib.sha256()
    for name in sorted(names, key=lambda name: name.split("/")) if path.is_dir() else ["."]:
        if (file := path / name).is_file():
            with file.open("rb") as opened:
                digest.update(os.fsencode(name) + hashlib.file_digest(opened, "sha256").digest())
    return digest.hexdigest()[:32]


class ReportFile:
    """results/report.html. Its last line says what made it, so it needs no receipt beside it."""

    def __init__(self, output: Path) -> None:
        self._output, self.path = output, output / "report.html"

    def check_is_ours(self) -> None:
        if self.path.exists() and not self._is_ours():
            raise InputError(f"{self.path} is in the way, and fishsweep has no record of making it. Move it elsewhere.")

    def stamp(self, sweeps: Mapping[str, bool], title: str) -> str:
        """A digest of all that the page is made from. Receipts hold the digests of the sweeps' files."""
        receipts = [asdict(Products(self._output / name).receipt(step)) for name in sweeps for step in STEPS]
        files = sorted(file for file in _PAGE_SOURCE.rglob("*") if file.is_file() and file.suffix != ".pyc")
        return _digest_of_bytes(ascii([sweeps, title, receipts, [file.read_bytes() for file in files]]).encode())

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
    return page + f"<!-- fishsweep {stamp} {_digest_of_bytes(page)} -->\n".encode()


def _digest_of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
