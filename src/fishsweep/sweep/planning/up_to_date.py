"""Know that a sweep has nothing left to do, without resolving it again.

Resolving reads maps, draws samples and keys every point. It must give the same again if the sweep's text, its
input files, fishsweep and the installed libraries are the same. So a run leaves a record of these, and the next
one checks the record, and the content of every stored point and product. If anything differs, the sweep is resolved.
"""

import contextlib
import hashlib
import json
import os
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.models.registry import model_names
from fishsweep.models.versions import RECORD
from fishsweep.study.study import Outline
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import OutputFolder, write_whole
from fishsweep.sweep.planning.plan import PlannedSweep
from fishsweep.sweep.products import STEPS, Products
from fishsweep.sweep.store.archives import is_intact
from fishsweep.sweep.store.lookup import legacy_stores_of, store_of

_PACKAGE = Path(__file__).parents[2]


@dataclass(frozen=True)
class _Record:
    recipe: str
    consulted: dict[str, str]
    store: list[str]  # files, relative to the store
    points: int
    stamps: dict[str, str]
    notes: list[str]
    check: str
    check_points: int


class SweepRecords:
    """The records of a study's sweeps. Make it before the study is resolved, so that a later edit counts."""

    def __init__(self, outline: Outline) -> None:
        self._outline, self._output = outline, OutputFolder(outline.output)
        self._software = _software()

    def finished_sweeps(self, until: str) -> list[PlannedSweep]:
        """The wanted sweeps that have nothing left to do up to the step `until`."""
        steps = STEPS[: STEPS.index(until) + 1] if until in STEPS else STEPS
        found = []
        for name in self._outline.wanted:
            with contextlib.suppress(OSError, ValueError, TypeError, KeyError, InputError):
                record = _Record(**json.loads(self._file(name).read_bytes()))
                if self._holds(name, record, steps):
                    stamps = {step: record.stamps[step] for step in steps}
                    check = record.check, record.check_points
                    found.append(PlannedSweep(name, record.points, 0, [], [], stamps, record.notes, *check))
        return found

    def enter(self, sweep: Sweep, stamps: dict[str, str]) -> None:
        """Record a sweep that a run has made. Users' code may depend on anything, so only built-in models are."""
        is_whole = Products(self._output.path / sweep.name).receipt(STEPS[0]).stamp == stamps[STEPS[0]]
        if is_whole and sweep.model.name in model_names():
            stores = [store_of(self._output.store, sweep), *legacy_stores_of(self._output.store, sweep)]
            store = [file.relative_to(self._output.store).as_posix() for each in stores for file in each.files]
            check = (sweep.check.name, sweep.check.size) if sweep.check else ("", 0)
            recipe, consulted = self._recipe(sweep.name), dict(sweep.consulted)
            record = _Record(recipe, consulted, store, sweep.size, stamps, [*sweep.notes], *check)
            write_whole(self._file(sweep.name), json.dumps(asdict(record)).encode(), durable=False)

    def _holds(self, name: str, record: _Record, steps: tuple[str, ...]) -> bool:
        products = Products(self._output.path / name)
        return (
            record.recipe == self._recipe(name)
            and InputFiles(self._outline.document.folder).are_unchanged(record.consulted)
            and all(products.is_current(step, record.stamps[step]) for step in steps)
            and all(is_intact(self._output.store / file) for file in record.store)
        )

    def _recipe(self, name: str) -> str:
        section = self._outline.section
        typed = [name, section.seed, section.sweeps[name].model_dump()]
        return hashlib.sha256(ascii([self._software, typed]).encode()).hexdigest()

    def _file(self, name: str) -> Path:
        return Products(self._output.path / name).receipts / "settled.json"


def _software() -> str:
    digest = hashlib.sha256(sys.version.encode())
    for file in sorted([*_PACKAGE.rglob("*.py"), RECORD]):
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    folders = [folder for folder in map(Path, sys.path) if os.access(folder, os.R_OK) and folder.is_dir()]
    installed = sorted(entry.name for folder in folders for entry in folder.glob("*.dist-info"))  # with versions
    digest.update(ascii(installed).encode())
    return digest.hexdigest()
