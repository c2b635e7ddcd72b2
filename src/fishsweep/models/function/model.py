"""Finds the function that a study names, and makes it a model, whose outputs are known only once it has run."""

import atexit
import hashlib
import inspect
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, PlainValidator, create_model

from fishsweep.errors import InputError, ParameterError, blaming, show, suggest
from fishsweep.fields import Parameters
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import GENERIC, Cost, Inputs, Model, Quantity
from fishsweep.models.function.calling import call_each, setting_name
from fishsweep.models.function.returns import Dimension, Group, Output, WrongReturn
from fishsweep.models.function.signature import RNG, Default, Input, named_parameters, read_inputs
from fishsweep.models.function.sources import Sources, explain, load, read_sources, untracked
from fishsweep.models.points import Points
from fishsweep.models.versions import FUNCTION, CodeVersion, recorded_version
from fishsweep.source import source_digest

HAS_NAN = 1
# The least that a point can cost. What the function adds is not known before it runs.
_LEAST_COST = Cost(seconds=5e-6, output_bytes=32)


@dataclass(frozen=True, eq=False)
class Function:
    """All that is known of it, as plain data: only the jobs that call it run the user's code."""

    reference: str  # as the study gives it
    name: str
    where: str  # its file and line
    about: str
    sources: Sources
    inputs: Mapping[str, Input]
    is_random: bool
    units: Mapping[str, str]
    long_names: Mapping[str, str]
    files: dict[str, bytes] = field(default_factory=dict)  # the content of its input files, by their keys

    def resolve(self, values: dict[str, Any], files: InputFiles) -> Inputs:
        keyed: dict[str, Any] = {}
        for name, value in values.items():
            kind = self.inputs[name].kind
            if value is Default.OWN:
                keyed[f"<default of {name}>"] = self.inputs[name].default_digest
            elif isinstance(value, np.ndarray):
                if kind.choices and not set(value.ravel().tolist()) <= set(kind.choices):
                    raise ParameterError(name, "it has choices, and no range. Put them under 'grid'.")
                keyed[name] = value
            else:
                keyed[setting_name(name)] = json.dumps(kind.keyed(value, partial(self._read_file, name, files)))
        outside = untracked(self.sources)
        notes = [f"an edit to {file} will not recompute it, as that is not beside its file." for file in outside]
        return Inputs(keyed, random=self.is_random, notes=notes)

    def call(self, points: Points) -> tuple[list[Group], dict[int, str], BaseException | None]:
        """What it returned; the reason for each point that failed; and the first error itself."""
        reasons: dict[int, str] = {}
        errors: list[BaseException] = []

        def on_error(row: int, error: BaseException) -> None:
            if isinstance(error, WrongReturn):
                reasons[row] = f"{self.where}: {self.name} returned {error}"
            else:
                reasons[row] = explain(error, self.sources, self.where)
                errors[:] = errors or [error]

        groups = call_each(getattr(load(self.sources), self.name), self.inputs, points, self._copy_of, on_error)
        return groups, reasons, errors[0] if errors else None

    def quantity(self, part: Output | Dimension) -> Quantity:
        """The units and long name that a returned array carries, or else those set on the function."""
        units = part.attributes[0] or self.units.get(part.name, "1")
        long_name = part.attributes[1] or self.long_names.get(part.name, part.name)
        if isinstance(part, Dimension):
            return Quantity(units, long_name)
        return Quantity(units, long_name, tuple(dim.name for dim in part.dims), "the function returned NaN")

    def _read_file(self, parameter: str, files: InputFiles, name: str) -> str:
        with blaming(parameter):
            return files.read(name, self._keep_file)

    def _keep_file(self, content: bytes, name: str) -> str:
        """The file's key: the function sees its content and its name, but not its folder."""
        key = f"{hashlib.sha256(content).hexdigest()}/{Path(name).name}"
        self.files[key] = content
        return key

    def _copy_of(self, key: str) -> Path:
        """The file as it was keyed, on this host, whatever has become of the user's."""
        if not (path := Path(_scratch().name, key)).exists():
            path.parent.mkdir(exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as partial_copy:
                partial_copy.write(self.files[key])
            Path(partial_copy.name).chmod(0o400)
            Path(partial_copy.name).replace(path)
        return path


@dataclass(frozen=True, kw_only=True)
class FunctionModel(Model):
    function: Function

    def load(self, module: str) -> Any:
        return load(self.function.sources) if module == "model" else import_module(GENERIC)

    def digest(self, module: str) -> str:
        return self._with_own_code(digest_of_calling()) if module == "model" else source_digest(GENERIC)

    def code_version(self) -> CodeVersion:
        """Points follow the user's code, and the results version of our code that calls it."""
        ours = recorded_version(FUNCTION, digest_of_calling())
        legacy = tuple(map(self._with_own_code, ours.legacy_folders))
        return CodeVersion(self.digest("model"), self._with_own_code(ours.folder), legacy_folders=legacy)

    def _with_own_code(self, calling: str) -> str:
        parts = [self.function.name, self.function.sources.digest, calling]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def __reduce__(self) -> tuple[Callable[[Function], "FunctionModel"], tuple[Function]]:
        return model_of, (self.function,)  # its class of parameters has no name to be imported by


def find_function(reference: str, folder: Path) -> FunctionModel:
    """The model for "my_model.py:function", from running that file, relative to `folder`. Raises InputError."""
    if reference.endswith(".py"):
        file, name = reference.strip(), ""
    else:
        file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not file.endswith(".py"):
        raise InputError(f"{show(reference)} is not a model. Name a function of your own as my_model.py:function.")
    path = Path(os.path.realpath(folder / Path(file).expanduser()))
    sources = read_sources(path)
    module = load(sources, anew=True)
    function: Any = vars(module).get(name)
    if not callable(function):
        problem = f"has no function {show(name)}" if name else f"needs a function's name, as in {file}:function"
        callables = {key: each for key, each in vars(module).items() if callable(each)}
        own = [key for key, each in callables.items() if getattr(each, "__module__", None) == module.__name__]
        raise InputError(f"{path} {problem}. {suggest(name, own)}")
    code = getattr(inspect.unwrap(function), "__code__", None)
    where = f"{code.co_filename}, line {code.co_firstlineno}" if code else str(path)
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise InputError(f"{where}: {name} must return a dict, so it can neither be async nor yield.")
    try:
        is_random = RNG in named_parameters(function)
    except (TypeError, ValueError):
        raise InputError(f"{where}: the parameters of {name} cannot be read. Wrap it in a plain function.") from None
    about = (inspect.getdoc(function) or "a function of your own").partition("\n")[0]
    inputs = read_inputs(function, where)
    units, long_names = _texts(function, "units", where), _texts(function, "long_names", where)
    return model_of(Function(f"{file}:{name}", name, where, about, sources, inputs, is_random, units, long_names))


def _texts(function: Any, attribute: str, where: str) -> dict[str, str]:
    given = getattr(function, attribute, {})
    if not isinstance(given, Mapping) or not all(isinstance(text, str) for pair in given.items() for text in pair):
        raise InputError(f"{where}: its {attribute!r} must be a dict of text by name, not {show(given)}.")
    return dict(given)


def model_of(function: Function) -> FunctionModel:
    return FunctionModel(
        name=function.reference,
        question=function.about,
        citation=function.reference,
        package=__package__,
        parameters=_parameters(function),
        columns=frozenset(name for name, each in function.inputs.items() if each.kind.is_column),
        outputs={},
        resolve=function.resolve,
        estimate=lambda values: _LEAST_COST,
        warnings={HAS_NAN: "has_nan"},
        releases_gil=False,
        knows_its_cost=False,
        function=function,
    )


class _FunctionParameters(Parameters):
    model_config = ConfigDict(validate_default=False, protected_namespaces=(), defer_build=True)


def _parameters(function: Function) -> type[Parameters]:
    fields: dict[str, Any] = {}
    for name, each in function.inputs.items():
        extra: Any = {"unit": function.units.get(name, ""), "allowed": each.kind.allowed, "free_keys": True}
        default = ... if each.default is Default.NONE else each.default
        described = Field(default, description=function.long_names.get(name, name), json_schema_extra=extra)
        # To the study's checker, Any can be an axis, and object cannot.
        fields[name] = Annotated[object if each.kind.item else Any, PlainValidator(each.kind.read)], described
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Field name .* shadows")  # such as `copy`, which we never call
        return create_model("Parameters", __base__=_FunctionParameters, **fields)


@cache
def digest_of_calling() -> str:
    """Of the part of fishsweep that can change a function's results."""
    return source_digest(call_each.__module__)


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix="fishsweep-")
    atexit.register(folder.cleanup)
    return folder
