"""Opens a study and checks it, before any job starts."""

import sys
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from fishsweep.errors import InputError, show, suggest
from fishsweep.fields import Section
from fishsweep.inputs.files import user_path
from fishsweep.models.contract import Model
from fishsweep.models.registry import find_model
from fishsweep.study.document import Document, Place, as_plain, read_document
from fishsweep.study.resolution import SweepResolver
from fishsweep.study.schema import Seed, StudySection, SweepSection, reported
from fishsweep.study.sweep import Sweep

DEFAULT_STUDY = Path("config/config.yaml")
_MAX_CUBE_BYTES = 2 * 10**12
_MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class Study:
    """A checked study, with the sweeps of this run resolved."""

    output: Path
    sweeps: tuple[Sweep, ...]
    scheduler: str | None  # a dask.distributed address, or the path of a scheduler file
    names: tuple[str, ...]  # of all its sweeps, those left out of this run included
    title: str  # its file's name, if it has one


class Outline:
    """A study whose keys and names are checked, and whose sweeps are not resolved yet."""

    def __init__(self, document: Document, output: str | PathLike[str] | None = None, only: Sequence[str] = ()) -> None:
        with reported(document):
            section = StudySection.model_validate(document.content)
        _check_sweep_names(document, list(section.sweeps))
        for name, sweep in section.sweeps.items():
            _check_axis_names(document, ("sweeps", name, "grid"), sweep.grid)
            _check_axis_names(document, ("sweeps", name, "sample", "ranges"), sweep.ranges)
        for name in only:
            if name not in section.sweeps:
                raise InputError(f"The study has no sweep {show(name)}. {suggest(name, section.sweeps)}")
        self.document, self.section = document, section
        self.output = user_path(output or section.output).absolute()
        self.wanted = [name for name in section.sweeps if not only or name in only]

    def resolve(self, skip: Container[str] = ()) -> Study:
        """The study with its wanted sweeps resolved, except those in `skip`. An error lists the problems of all."""
        document, section = self.document, self.section
        sweeps, problems = [], []
        # Once for each name, so that a function's sweeps share one reading of its file.
        model_named = cache(lambda name: find_model(name, document.folder))
        for name in (name for name in self.wanted if name not in skip):
            try:
                sweeps.append(self._resolve_sweep(name, model_named))
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems))
        scheduler = section.scheduler
        if scheduler is not None and scheduler.endswith(".json"):
            scheduler = str(document.folder / user_path(scheduler))
        return Study(self.output, tuple(sweeps), scheduler, tuple(section.sweeps), Path(document.name).name)

    def _resolve_sweep(self, name: str, model_named: Callable[[str], Model]) -> Sweep:
        place, section = ("sweeps", name), self.section.sweeps[name]
        try:
            model = model_named(section.model)
        except InputError as error:
            raise self.document.error((*place, "model"), str(error)) from None
        resolver = SweepResolver(self.document, place, model, section)
        sweep = resolver.resolve(name, self.section.seed)
        if sweep.cube_bytes > _MAX_CUBE_BYTES:
            sizes = f"about {sweep.cube_bytes / 1e12:,.1f} TB. The limit is {_MAX_CUBE_BYTES / 1e12:g} TB."
            raise self.document.error(place, f"its cube would hold {sizes}")
        return resolver.add_check(sweep)


def open_study(source: str | PathLike[str] | Mapping[str, Any] | None) -> Document:
    """The unchecked study in a file or a mapping. None stands for config/config.yaml."""
    if isinstance(source, Mapping):
        return Document(as_plain(source), "", Path.cwd())
    if source is None and not DEFAULT_STUDY.exists():
        raise InputError(f"There is no {DEFAULT_STUDY} here. Name a study, or write one with 'fishsweep init .'")
    return read_document(user_path(source or DEFAULT_STUDY))


def check_study(document: Document, output: str | PathLike[str] | None = None, only: Sequence[str] = ()) -> Study:
    """The checked study, with the sweeps named in `only` resolved, or all. Raises InputError."""
    return Outline(document, output, only).resolve()


class _SeedAndReplicate(Section):
    seed: Seed
    replicate: Seed


def one_point(model_name: str, parameters: Mapping[str, Any], seed: int | None, replicate: int) -> Sweep:
    """A sweep of a single point, checked as a study's would be."""
    model = find_model(model_name, Path.cwd())
    if seed is not None and "seed" in model.parameters.model_fields:  # a function's own
        parameters = {**parameters, "seed": seed}
    document = Document(as_plain(parameters), "", Path.cwd())
    with reported(document):
        stream = _SeedAndReplicate(**as_plain({"seed": 0 if seed is None else seed, "replicate": replicate}))
    section = SweepSection(model=model.name, fixed=document.content)
    return SweepResolver(document, (), model, section).resolve(
        model.name, stream.seed, stream.replicate, with_tables=False
    )


def _check_sweep_names(document: Document, names: list[str]) -> None:
    """Each becomes a folder, perhaps on a disk that ignores letter case."""
    seen: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFC", name).casefold()
        if not name or name.startswith(".") or "/" in name or "\\" in name:
            problem = "it names a folder, so it cannot be empty, start with a dot or hold a slash"
        elif not name.isprintable():
            problem = "it holds an invisible character, such as a tab or a no-break space"
        elif name.encode(sys.getfilesystemencoding(), "ignore").decode(sys.getfilesystemencoding()) != name:
            problem = "this computer's locale cannot spell it"
        elif len(name.encode()) > _MAX_NAME_BYTES:
            problem = f"it is longer than {_MAX_NAME_BYTES} bytes"
        elif folded == "report.html":
            problem = "that name is reserved"
        elif seen.setdefault(folded, name) != name:
            problem = f"some disks cannot tell it from {show(seen[folded])}"
        else:
            continue
        raise document.error(("sweeps", name), f"{show(name)} cannot name a sweep: {problem}.")


def _check_axis_names(document: Document, place: Place, names: Iterable[str]) -> None:
    """Each becomes a folder in the cube. With a slash, the cube would open without that coordinate."""
    for name in names:
        if "/" in name or "\\" in name or "\0" in name or len(name.encode()) > _MAX_NAME_BYTES:
            rule = f"it cannot hold a slash or be longer than {_MAX_NAME_BYTES} bytes"
            raise document.error((*place, name), f"what varies names a folder in the cube, so {rule}.")
