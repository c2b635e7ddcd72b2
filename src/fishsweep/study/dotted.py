"""Nested parameters by dotted name, such as habitat.mean."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.models.fields import Parameters


def nest(parameters: type[Parameters], given: Mapping[str, Any]) -> dict[str, Any]:
    """Fold dotted names into their parameter: each changes one value, and the rest stay as given or default."""
    nested = {name: value for name, value in given.items() if "." not in name}
    for name in sorted(given.keys() - nested.keys(), key=len):
        top, *path = name.split(".")
        if top not in nested and top in parameters.model_fields and not parameters.model_fields[top].is_required():
            default = parameters.model_fields[top].get_default(call_default_factory=True)
            nested[top] = TypeAdapter(Any).dump_python(default)
        extra = parameters.model_fields[top].json_schema_extra if top in parameters.model_fields else None
        if isinstance(extra, dict) and extra.get("free_keys"):
            _check_exists(nested.get(top), path, name)
        nested[top] = _replace(_entries(nested.get(top), path, name), path, given[name], name)
    return nested


def _check_exists(branch: Any, path: list[str], name: str) -> None:
    """Where any key is valid, nothing else would catch a slip, which would sweep a value that is never read."""
    for key in path:
        if not branch or not isinstance(branch, Mapping):
            return
        if key not in branch:
            raise ParameterError(name, f"there is no {key!r} to change. {suggest(key, branch)}")
        branch = branch[key]


def _entries(branch: Any, path: list[str], name: str) -> Any:
    """Among named entries, such as fleets, a dotted name changes one. A slip in it must not add another."""
    if isinstance(branch, list) and branch and all(isinstance(item, str) for item in branch):
        branch = dict.fromkeys(branch)
    named = isinstance(branch, Mapping) and branch and all(isinstance(each, Mapping | None) for each in branch.values())
    if named and len(path) > 1 and path[0] not in branch:
        raise ParameterError(name, f"there is no {path[0]!r} to change. {suggest(path[0], branch)}")
    return branch


def _replace(branch: Any, path: list[str], value: Any, name: str) -> Any:
    if not path:
        return value
    if not isinstance(branch, Mapping | None):
        raise ParameterError(name, f"there is no {path[0]!r} within {show(branch)}.")
    branch = branch or {}
    return {**branch, path[0]: _replace(branch.get(path[0]), path[1:], value, name)}


def look_up(parameters: BaseModel, name: str) -> Any:
    found: Any = parameters
    for part in name.split("."):
        found = found[part] if isinstance(found, Mapping) else getattr(found, part)
    return found


def field_of(parameters: BaseModel, name: str) -> FieldInfo | None:
    """The declaration of a parameter. An entry of a plain mapping has none."""
    parent, _, last = name.rpartition(".")
    section = look_up(parameters, parent) if parent else parameters
    return type(section).model_fields.get(last) if isinstance(section, BaseModel) else None
