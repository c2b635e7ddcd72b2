"""What the sections of a map model's study have in common: keys that may be left out, and entries by name."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field


def optional(unit: str) -> Any:
    """Declare a key of a section that may be left out."""
    return Field(None, json_schema_extra={"unit": unit})


def by_name(given: Any) -> Any:
    """A mapping of names to entries. A list of names, or a name with nothing after it, takes every default."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return {name: {} for name in names}
    if isinstance(given, Mapping):
        return {name: {} if entry is None else entry for name, entry in given.items()}
    return given
