"""A whole study, checked before any job starts."""

from collections.abc import Callable, Container, Mapping, Sequence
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
from fishsweep.study.document import Document, as_plain, read_document
from fishsweep.study.names import check_axis_names, check_sweep_names
from fishsweep.study.resolution import SweepResolver
from fishsweep.study.schema import Seed, StudySection, SweepSection, reported
from fishsweep.study.sweep import Sweep

DEFAULT_STUDY = Path("config/config.yaml")
_MAX_CUBE_BYTES = 2 * 10**12


@dataclass(frozen=True)
class Study:
    output: Path
    sweeps: tuple[Sweep, ...]
    scheduler: str | None  # a dask.distributed address, or the path of a scheduler file
    names: tuple[str, ...]  # of all its sweeps, those left out of this run included
    title: str  # its file's name, if it has one


def open_study(source: str | PathLike[str] | Mapping[str, Any] | None) -> Document:
    if isinstance(source, Mapping):
        return Document(as_plain(source), "", Path.cwd())
    if source is None and not DEFAULT_STUDY.exists():
        raise InputError(f"There is no {DEFAULT_STUDY} here. Name a study, or write one with 'fishsweep init .'")
    return read_document(user_path(source or DEFAULT_STUDY))


class Outline:
    """A study whose keys and names are checked, and whose sweeps are not resolved yet."""

    def __init__(self, document: Document, output: str | PathLike[str] | None = None, only: Sequence[str] = ()) -> None:
        with reported(document, lambda place: place):
            section = StudySection.model_validate(document.content)
        check_sweep_names(document, list(section.sweeps))
        for name, sweep in section.sweeps.items():
            check_axis_names(document, ("sweeps", name, "grid"), sweep.grid)
            check_axis_names(document, ("sweeps", name, "sample", "ranges"), sweep.ranges)
        for name in only:
            if name not in section.sweeps:
                raise InputError(f"The study has no sweep {show(name)}. {suggest(name, section.sweeps)}")
        self.document, self.section = document, section
        self.output = user_path(output or section.output).absolute()
        self.wanted = [name for name in section.sweeps if not only or name in only]

    def resolve(self, skip: Container[str] = ()) -> Study:
        """The error lists the problems of every sweep."""
        document, section = self.document, self.section
        sweeps, problems = [], []
        # Once for each name, so that a function's sweeps share one reading of its file.
        model_named = cache(lambda name: find_model(name, document.folder))
        for name in (name for name in self.wanted if name not in skip):
            try:
                sweeps.append(_resolve(document, name, section.sweeps[name], section.seed, model_named))
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems))
        scheduler = section.scheduler
        if scheduler is not None and scheduler.endswith(".json"):
            scheduler = str(document.folder / user_path(scheduler))
        return Study(self.output, tuple(sweeps), scheduler, tuple(section.sweeps), Path(document.name).name)


def check_study(document: Document, output: str | PathLike[str] | None = None, only: Sequence[str] = ()) -> Study:
    """Resolve the sweeps named in `only`, or all."""
    return Outline(document, output, only).resolve()


class _Draw(Section):
    seed: Seed
    replicate: Seed


def one_point(model_name: str, parameters: Mapping[str, Any], seed: int | None, replicate: int) -> Sweep:
    model = find_model(model_name, Path.cwd())
    if seed is not None and "seed" in model.parameters.model_fields:  # a function's own
        parameters = {**parameters, "seed": seed}
    document = Document(as_plain(parameters), "", Path.cwd())
    with reported(document, lambda place: place):
        draw = _Draw.model_validate(as_plain({"seed": 0 if seed is None else seed, "replicate": replicate}))
    section = SweepSection(model=model.name, fixed=document.content)
    return SweepResolver(document, (), model, section).resolve(model.name, draw.seed, draw.replicate)


def _resolve(
    document: Document, name: str, section: SweepSection, seed: int, model_named: Callable[[str], Model]
) -> Sweep:
    try:
        model = model_named(section.model)
    except InputError as error:
        raise document.error(("sweeps", name, "model"), str(error)) from None
    sweep = SweepResolver(document, ("sweeps", name), model, section).resolve(name, seed)
    if sweep.cube_bytes > _MAX_CUBE_BYTES:
        sizes = f"about {sweep.cube_bytes / 1e12:,.1f} TB. The limit is {_MAX_CUBE_BYTES / 1e12:g} TB."
        raise document.error(("sweeps", name), f"its cube would hold {sizes}")
    return sweep
