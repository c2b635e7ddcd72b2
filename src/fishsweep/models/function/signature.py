"""Read a function's parameters: what each can take, by its annotation or else its default."""

import collections.abc
import contextlib
import enum
import hashlib
import inspect
import numbers
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from fishsweep.errors import InputError
from fishsweep.fields import Parameters
from fishsweep.models.function.kinds import ANY, Kind
from fishsweep.models.function.returns import RESERVED

RNG = "rng"
_LONGEST_ARRAY = 1000  # a longer default is not listed in the cube's attributes
_EMPTY = inspect.Parameter.empty
# For annotations whose names are imported only under TYPE_CHECKING.
_USUAL_NAMES = vars(typing) | {"Path": Path, "np": np, "NDArray": np.ndarray}
_SCALARS = (
    (bool | np.bool_, "bool"),
    (int | np.integer, "int"),
    (float | np.floating, "float"),
    (str, "text"),
    (PurePath, "file"),
)


class Default(enum.Enum):
    NONE = "none, so the study must give it"
    OWN = "the function's own"  # such as a function or infinity, which a study cannot spell


@dataclass(frozen=True)
class Input:
    kind: Kind
    default: Any  # as read, or a Default
    default_digest: str = ""  # of a Default.OWN that is an array


def read_inputs(function: Callable[..., Any], where: str) -> dict[str, Input]:
    """Without `rng`, and without private parameters, which keep their defaults."""
    scope = _USUAL_NAMES | getattr(inspect.unwrap(function), "__globals__", {})
    inputs = {}
    for name, parameter in named_parameters(function).items():
        if name == RNG or (name.startswith("_") and parameter.default is not _EMPTY):
            continue
        if name.startswith("_") or name in RESERVED or _is_pydantics(name):
            advice = f" For random numbers, take {RNG!r}." if name == "replicate" else ""
            raise InputError(f"{where}: fishsweep reserves the name {name!r}, so rename that parameter.{advice}")
        inputs[name] = _input(parameter, _annotated(parameter.annotation, scope))
        if inputs[name] == Input(Kind("other"), Default.NONE):
            raise InputError(f"{where}: a study cannot give a value of the type of {name!r}, so it needs a default.")
    return inputs


def named_parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    every = inspect.signature(function).parameters
    return {name: each for name, each in every.items() if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}


def _is_pydantics(name: str) -> bool:
    return name in ("presets", "preset_by", "Config") or (name.startswith("model_") and hasattr(Parameters, name))


def _input(parameter: inspect.Parameter, annotated: Kind | None) -> Input:
    default = parameter.default
    if default is _EMPTY:
        return Input(annotated or ANY, Default.NONE)
    kind = annotated or _like(default)
    if default is None:
        return Input(replace(kind, optional=True), None)
    with contextlib.suppress(ValueError):
        read = kind.read(_plain(default))
        # Left out, a parameter must get just what Python would give it, unless its annotation says otherwise.
        if (annotated and kind.name != "any") or _is_same(kind.argument(read, Path), default):
            return Input(kind, read)
    is_array = isinstance(default, np.ndarray) and default.dtype.kind in "biuf"
    return Input(kind, Default.OWN, hashlib.sha256(default.tobytes()).hexdigest() if is_array else "")


def _annotated(annotation: Any, scope: dict[str, Any]) -> Kind | None:
    """None if the annotation says nothing."""
    if isinstance(annotation := getattr(annotation, "__forward_arg__", annotation), str):
        try:
            return _annotated(eval(annotation, scope), scope)
        except Exception:  # a remark, such as "tonnes"
            return None
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if hasattr(origin, "__value__") or hasattr(origin, "__supertype__"):  # an alias, such as NDArray, or a NewType
        return _annotated(getattr(origin, "__value__", None) or origin.__supertype__, scope)
    if origin is Annotated:
        return _annotated(arguments[0], scope)
    if origin is Literal:
        return Kind("choice", None in arguments, choices=tuple(each for each in arguments if each is not None))
    if origin in (_EMPTY, Any, object) or not (origin is Union or isinstance(origin, type)):
        return None
    inner = [_annotated(each, scope) or ANY for each in arguments if each not in (NoneType, ...)]
    if origin in (Union, UnionType):
        by_names = {("int", "float"): Kind("number"), ("text", "file"): Kind("file")}
        either = next((kind for names, kind in by_names.items() if {each.name for each in inner} == {*names}), ANY)
        return replace(inner[0] if len(inner) == 1 else either, optional=NoneType in arguments)
    if origin is np.ndarray:
        return Kind("array", item=Kind("float"))
    if origin is tuple:
        return Kind("tuple", item=inner[0] if ... in arguments else ANY, parts=dict(enumerate(inner)))
    if origin in (list, collections.abc.Sequence, collections.abc.Iterable):
        return Kind("list", item=inner[0] if inner else ANY)
    if origin in (dict, collections.abc.Mapping) and (not inner or inner[0].name in ("text", "any", "choice")):
        return Kind("mapping", item=inner[-1] if inner else ANY)
    return Kind("number" if origin in (numbers.Real, numbers.Number) else _scalar_name(origin))


def _scalar_name(of_type: Any) -> str:
    names = (name for types, name in _SCALARS if issubclass(of_type, types) and not issubclass(of_type, enum.Enum))
    return next(names, "other")


def _like(default: Any) -> Kind:
    if type(default) is dict and all(isinstance(key, str) for key in default):
        return Kind("mapping", item=ANY, parts={key: _like(item) for key, item in default.items()})
    if type(default) in (list, tuple):
        kinds = [_like(item) for item in default]
        if {kind.name for kind in kinds} == {"number", "float"}:
            kinds = [Kind("number")]
        return Kind(type(default).__name__, item=kinds[0] if kinds and kinds.count(kinds[0]) == len(kinds) else ANY)
    if type(default) is np.ndarray and default.dtype.kind in "iuf":
        return Kind("array", item=Kind("float" if default.dtype.kind == "f" else "number"))
    name = "any" if default is None else _scalar_name(type(default))
    return Kind("number" if name == "int" else name)  # x=1 need not mean that x is whole


def _plain(default: Any) -> Any:
    if type(default) is dict and all(isinstance(key, str) for key in default):
        return {key: _plain(item) for key, item in default.items()}
    if type(default) in (list, tuple):
        return [_plain(item) for item in default]
    if isinstance(default, np.generic | np.ndarray) and default.size <= _LONGEST_ARRAY:
        return default.tolist()
    if default is None or _scalar_name(type(default)) != "other":
        return str(default) if isinstance(default, PurePath) else default
    raise ValueError("A study cannot spell it.")


def _is_same(argument: Any, default: Any) -> bool:
    if isinstance(default, np.ndarray):
        return getattr(argument, "dtype", None) == default.dtype and np.array_equal(argument, default)
    return repr(argument) == repr(default.item() if isinstance(default, np.generic) else default)
