"""Finds the function that a study names as its model. This runs the user's file."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from fishsweep.errors import InputError, show, suggest
from fishsweep.models.function.model import Function, FunctionModel, model_of
from fishsweep.models.function.signature import RNG, named_parameters, read_inputs
from fishsweep.models.function.sources import Sources, load, read_sources


def find_function(reference: str, folder: Path) -> FunctionModel:
    """The model for "my_model.py:function", whose file is relative to `folder`. Raises InputError."""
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
        raise InputError(f"{path} {problem}. {suggest(name, _functions_of(module))}")
    where = _where(function, sources)
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise InputError(f"{where}: {name} must return a dict, so it can neither be async nor yield.")
    try:
        is_random = RNG in named_parameters(function)
    except (TypeError, ValueError):
        raise InputError(f"{where}: the parameters of {name} cannot be read. Wrap it in a plain function.") from None
    return model_of(
        Function(
            reference=f"{file}:{name}",
            name=name,
            where=where,
            about=(inspect.getdoc(function) or "a function of your own").partition("\n")[0],
            sources=sources,
            inputs=read_inputs(function, where),
            is_random=is_random,
            units=_texts(function, "units", where),
            long_names=_texts(function, "long_names", where),
        )
    )


def _functions_of(module: ModuleType) -> list[str]:
    own = (name for name, each in vars(module).items() if getattr(each, "__module__", None) == module.__name__)
    return [name for name in own if callable(vars(module)[name])]


def _where(function: Any, sources: Sources) -> str:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else sources.modules[sources.main].path


def _texts(function: Any, attribute: str, where: str) -> dict[str, str]:
    given = getattr(function, attribute, {})
    if not isinstance(given, Mapping) or not all(isinstance(text, str) for pair in given.items() for text in pair):
        raise InputError(f"{where}: its {attribute!r} must be a dict of text by name, not {show(given)}.")
    return dict(given)
