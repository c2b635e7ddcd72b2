"""The kinds of value that a function's parameter can take.

A value is read from the study into one plain form, whatever its spelling. That form is keyed, and the
argument is made from it alone.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fishsweep.errors import show, suggest
from fishsweep.fields import Number, Real, match_choice

_REAL, _WHOLE = TypeAdapter(Real), TypeAdapter(Annotated[int, Number()])
_FLAGS = {"true": True, "false": False}
_EXACT = 2**53  # floats hold every whole number up to here

Files = Callable[[str], Any]


@dataclass(frozen=True)
class Kind:
    """`name` is one of those in `_ALLOWED`, or "choice"."""

    name: str
    optional: bool = False
    item: "Kind | None" = None  # of a list, tuple, array or mapping
    parts: Mapping[Any, "Kind"] = field(default_factory=dict)  # of particular keys or positions
    choices: tuple[Any, ...] = ()

    @property
    def is_column(self) -> bool:
        return self.item is None and self.name not in ("file", "other")

    @property
    def allowed(self) -> str:
        return _ALLOWED.get(self.name) or ", ".join(map(str, self.choices))

    def read(self, value: Any) -> Any:
        """Raises ValueError."""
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
                rows = [(self if isinstance(row, list) else self._of(0)).read(row) for row in value]
                if len({np.shape(row) for row in rows}) > 1:
                    raise ValueError("its rows differ in length.")
                return rows
            case ("list" | "tuple", list()) | ("mapping", dict()):
                return self._each(value, lambda kind, item: kind.read(item))
        raise ValueError(f"{show(value)} is not allowed. Allowed: {self.allowed}.")

    def keyed(self, value: Any, files: Files) -> Any:
        """With each file's name replaced by `files(name)`."""
        if isinstance(value, list | dict):
            return self._each(value, lambda kind, item: kind.keyed(item, files))
        return files(value) if self.name == "file" and value is not None else value

    def argument(self, value: Any, files: Files) -> Any:
        if not isinstance(value, list | dict):
            return whole(value) if self.name == "number" else self.keyed(value, files)
        if self.name == "array":
            return np.array(whole(value) if self._of(0).name == "number" else value)
        made = self._each(value, lambda kind, item: kind.argument(item, files))
        return tuple(made) if self.name == "tuple" else made

    def _of(self, key: Any) -> "Kind":
        return self.parts.get(key) or self.item or self

    def _each(self, value: Any, change: Callable[["Kind", Any], Any]) -> Any:
        if isinstance(value, dict):
            return {key: change(self._of(key), item) for key, item in value.items()}
        return [change(self._of(position), item) for position, item in enumerate(value)]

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


def whole(value: Any) -> Any:
    """With its whole floats as ints."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) <= _EXACT else value
    if isinstance(value, dict):
        return {key: whole(item) for key, item in value.items()}
    return type(value)(map(whole, value)) if type(value) in (list, tuple) else value


def file_key(content: bytes, name: str) -> str:
    """The function sees a file's content and its name, but not its folder."""
    return f"{hashlib.sha256(content).hexdigest()}/{Path(name).name}"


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
