"""A function's parameters: the kind of value that each takes, by its annotation or else its default.

A value is read from the study into one plain form, whatever its spelling. That form goes into the point's key, and the
function's argument is made from it alone.
"""

import collections.abc
import contextlib
import enum
import hashlib
import inspect
import numbers
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fishsweep.errors import InputError, show, suggest
from fishsweep.fields import Number, Parameters, Real, match_choice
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
_REAL, _WHOLE = TypeAdapter(Real), TypeAdapter(Annotated[int, Number()])
_FLAGS = {"true": True, "false": False}
_EXACT = 2**53  # floats hold every whole number up to here
_ALLOWED = {
    "any": "a number, true, false, text, a list or a mapping",
    "float": "a number",
    "number": "a number",  # passed as an int where it is whole
    "int": "a whole number",
    "bool": "true, false",
    "text": "text",
    "file": "the path of a file",
    "list": "a list in [brackets]",
    "tuple": "a list in [brackets]",
    "array": "a list of numbers, or rows of them",
    "mapping": "a mapping of names to values",
    "other": "only the function's default, as a study cannot give a value of its type",
}

Files = Callable[[str], Any]  # from a file's name to its key, or from its key to a path


@dataclass(frozen=True)
class Kind:
    """The values that a parameter takes. `name` is one of those in `_ALLOWED`, or "choice"."""

    name: str
    optional: bool = False
    item: "Kind | None" = None  # of a list, tuple, array or mapping
    parts: Mapping[Any, "Kind"] = field(default_factory=dict)  # of particular keys or positions
    choices: tuple[Any, ...] = ()

    @property
    def is_column(self) -> bool:
        """Whether it is one number, label or flag, and so can differ between the points of one call."""
        return self.item is None and self.name not in ("file", "other")

    @property
    def allowed(self) -> str:
        """In words, for a message."""
        return _ALLOWED.get(self.name) or ", ".join(map(str, self.choices))

    def read(self, value: Any) -> Any:
        """The plain form of a value from a study. Raises ValueError if it is not of this kind."""
        if value is None and (self.optional or self.name == "any"):
            return None
        match self.name, value:
            case "any", list() | dict():
                return self._each(value, lambda kind, item: kind.read(item))
            case "any", str() if not _is_number(value):
                return _FLAGS.get(value.strip().lower(), value)
            case ("any" | "bool", bool()) | ("text" | "file", str()):
                return value
            case "bool", str() | int() | float():
                if (flag := _flag(value)) is not None:
                    return flag
            case "text", int() | float():
                return str(whole(value))
            case "float" | "int", _:
                return _number(_WHOLE if self.name == "int" else _REAL, value)
            case ("number", _) | ("any", str() | int() | float()):
                number = _number(_REAL, value)
                if abs(number) >= _EXACT and str(value).lstrip("+-").isdigit() and int(value) != number:
                    raise ValueError(f"{show(value)} has too many digits. Annotate the parameter with int.")
                return number
            case "choice", _:
                return self._choose(value)
            case "array", list():
                rows = [(self if isinstance(row, list) else self._kind_at(0)).read(row) for row in value]
                if len({np.shape(row) for row in rows}) > 1:
                    raise ValueError("its rows differ in length.")
                return rows
            case ("list" | "tuple", list()) | ("mapping", dict()):
                return self._each(value, lambda kind, item: kind.read(item))
        raise ValueError(f"{show(value)} is not allowed. Allowed: {self.allowed}.")

    def keyed(self, value: Any, files: Files) -> Any:
        """The plain form as it goes into a key, with each file's name replaced by `files(name)`."""
        if isinstance(value, list | dict):
            return self._each(value, lambda kind, item: kind.keyed(item, files))
        return files(value) if self.name == "file" and value is not None else value

    def argument(self, value: Any, files: Files) -> Any:
        """What the function gets for a keyed value, with each file's key replaced by `files(key)`."""
        if not isinstance(value, list | dict):
            return whole(value) if self.name == "number" else self.keyed(value, files)
        if self.name == "array":
            return np.array(whole(value) if self._kind_at(0).name == "number" else value)
        made = self._each(value, lambda kind, item: kind.argument(item, files))
        return tuple(made) if self.name == "tuple" else made

    def _kind_at(self, key: Any) -> "Kind":
        return self.parts.get(key) or self.item or self

    def _each(self, value: Any, change: Callable[["Kind", Any], Any]) -> Any:
        if isinstance(value, dict):
            return {key: change(self._kind_at(key), item) for key, item in value.items()}
        return [change(self._kind_at(position), item) for position, item in enumerate(value)]

    def _choose(self, value: Any) -> Any:
        labels = tuple(choice for choice in self.choices if isinstance(choice, str))
        if value in labels:
            return value
        if (label := match_choice(str(whole(value)), labels)) is not None:
            return label
        read = ANY.read(value)
        for choice in self.choices:
            if choice == read and isinstance(choice, bool) == isinstance(read, bool):
                return choice
        raise ValueError(f"{show(value)} is not a choice here. {suggest(value, map(str, self.choices))}")


ANY = Kind("any")


class Default(enum.Enum):
    """Stands for a default that is not a value of the study's."""

    NONE = "none, so the study must give it"
    OWN = "the function's own"  # such as a function or infinity, which a study cannot spell


@dataclass(frozen=True)
class Input:
    """A parameter that a study can set."""

    kind: Kind
    default: Any  # as read, or a Default
    default_digest: str = ""  # of a Default.OWN that is an array


def read_inputs(function: Callable[..., Any], where: str) -> dict[str, Input]:
    """The parameters by name, without `rng` and private ones. `where` is the function's file and line."""
    scope = _USUAL_NAMES | getattr(inspect.unwrap(function), "__globals__", {})
    inputs = {}
    for name, parameter in named_parameters(function).items():
        if name == RNG or (name.startswith("_") and parameter.default is not _EMPTY):
            continue
        if name.startswith("_") or name in RESERVED or _is_pydantics(name):
            advice = f" For random numbers, take {RNG!r}." if name == "replicate" else ""
            raise InputError(f"{where}: fishsweep reserves the name {name!r}, so rename that parameter.{advice}")
        inputs[name] = _input(parameter, _kind_of_annotation(parameter.annotation, scope))
        if inputs[name] == Input(Kind("other"), Default.NONE):
            raise InputError(f"{where}: a study cannot give a value of the type of {name!r}, so it needs a default.")
    return inputs


def named_parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The function's parameters, without *args and **kwargs."""
    every = inspect.signature(function).parameters
    return {name: each for name, each in every.items() if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}


def _is_pydantics(name: str) -> bool:
    return name in ("presets", "preset_by", "Config") or (name.startswith("model_") and hasattr(Parameters, name))


def _input(parameter: inspect.Parameter, annotated: Kind | None) -> Input:
    default = parameter.default
    if default is _EMPTY:
        return Input(annotated or ANY, Default.NONE)
    kind = annotated or _kind_of_default(default)
    if default is None:
        return Input(replace(kind, optional=True), None)
    with contextlib.suppress(ValueError):
        read = kind.read(_as_in_a_study(default))
        # Left out, a parameter must get just what Python would give it, unless its annotation says otherwise.
        if (annotated and kind.name != "any") or _is_same(kind.argument(read, Path), default):
            return Input(kind, read)
    is_array = isinstance(default, np.ndarray) and default.dtype.kind in "biuf"
    return Input(kind, Default.OWN, hashlib.sha256(default.tobytes()).hexdigest() if is_array else "")


def _kind_of_annotation(annotation: Any, scope: dict[str, Any]) -> Kind | None:
    """None if the annotation says nothing."""
    if isinstance(annotation := getattr(annotation, "__forward_arg__", annotation), str):
        try:
            return _kind_of_annotation(eval(annotation, scope), scope)
        except Exception:  # a remark, such as "tonnes"
            return None
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if hasattr(origin, "__value__") or hasattr(origin, "__supertype__"):  # an alias, such as NDArray, or a NewType
        return _kind_of_annotation(getattr(origin, "__value__", None) or origin.__supertype__, scope)
    if origin is Annotated:
        return _kind_of_annotation(arguments[0], scope)
    if origin is Literal:
        return Kind("choice", None in arguments, choices=tuple(each for each in arguments if each is not None))
    if origin in (_EMPTY, Any, object) or not (origin is Union or isinstance(origin, type)):
        return None
    inner = [_kind_of_annotation(each, scope) or ANY for each in arguments if each not in (NoneType, ...)]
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


def _kind_of_default(default: Any) -> Kind:
    if type(default) is dict and all(isinstance(key, str) for key in default):
        return Kind("mapping", item=ANY, parts={key: _kind_of_default(item) for key, item in default.items()})
    if type(default) in (list, tuple):
        kinds = [_kind_of_default(item) for item in default]
        if {kind.name for kind in kinds} == {"number", "float"}:
            kinds = [Kind("number")]
        return Kind(type(default).__name__, item=kinds[0] if kinds and kinds.count(kinds[0]) == len(kinds) else ANY)
    if type(default) is np.ndarray and default.dtype.kind in "iuf":
        return Kind("array", item=Kind("float" if default.dtype.kind == "f" else "number"))
    name = "any" if default is None else _scalar_name(type(default))
    return Kind("number" if name == "int" else name)  # x=1 need not mean that x is whole


def _as_in_a_study(default: Any) -> Any:
    if type(default) is dict and all(isinstance(key, str) for key in default):
        return {key: _as_in_a_study(item) for key, item in default.items()}
    if type(default) in (list, tuple):
        return [_as_in_a_study(item) for item in default]
    if isinstance(default, np.generic | np.ndarray) and default.size <= _LONGEST_ARRAY:
        return default.tolist()
    if default is None or _scalar_name(type(default)) != "other":
        return str(default) if isinstance(default, PurePath) else default
    raise ValueError("A study cannot spell it.")


def _is_same(argument: Any, default: Any) -> bool:
    if isinstance(default, np.ndarray):
        return getattr(argument, "dtype", None) == default.dtype and np.array_equal(argument, default)
    return repr(argument) == repr(default.item() if isinstance(default, np.generic) else default)


def whole(value: Any) -> Any:
    """The value with its whole floats as ints, at any depth."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) <= _EXACT else value
    if isinstance(value, dict):
        return {key: whole(item) for key, item in value.items()}
    return type(value)(map(whole, value)) if type(value) in (list, tuple) else value


def _number(adapter: TypeAdapter[Any], value: Any) -> Any:
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        raise ValueError(str(error.errors()[0]["ctx"]["error"])) from None


def _is_number(text: str) -> bool:
    try:
        return Decimal(text).is_finite() and "_" not in text
    except InvalidOperation:
        return False


def _flag(value: str | float) -> bool | None:
    spelling = str(whole(value)).strip().lower()
    return (_FLAGS | {"yes": True, "no": False, "on": True, "off": False, "1": True, "0": False}).get(spelling)
