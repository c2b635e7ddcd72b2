"""Nested parameters by dotted name, such as habitat.mean. A user's own names in one may hold dots too."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import Parameters
from fishsweep.study.document import MAX_DEPTH


def nest(parameters: type[Parameters], given: Mapping[str, Any]) -> dict[str, Any]:
    """Fold dotted names into their parameter: each changes one value, and the rest stay as given or default."""
    nested = {name: value for name, value in given.items() if "." not in name}
    for name in sorted(given.keys() - nested.keys(), key=lambda name: (len(name), name)):
        top, *parts = name.split(".")
        if len(parts) > MAX_DEPTH:
            raise ParameterError(name, f"the name has more than {MAX_DEPTH} dots, the limit.")
        field = parameters.model_fields.get(top)
        if top not in nested and field and not field.is_required():
            nested[top] = TypeAdapter(Any).dump_python(field.get_default(call_default_factory=True))
        branch = _by_name(nested.get(top), name)
        path = _path(branch, [field.annotation] if field else [], parts)
        if field and isinstance(field.json_schema_extra, dict) and field.json_schema_extra.get("free_keys"):
            _check_exists(nested.get(top), path, name)
        _check_entry(branch, path, name)
        nested[top] = _replace(branch, path, given[name], name)
    return nested


def _by_name(branch: Any, name: str) -> Any:
    """A list of names stands for entries that take every default, and so does a lone name."""
    if isinstance(branch, str) and name.partition(".")[2].startswith(f"{branch}."):
        return {branch: None}
    is_names = isinstance(branch, list) and branch and all(isinstance(item, str) for item in branch)
    return dict.fromkeys(branch) if is_names else branch


def _path(branch: Any, annotations: Iterable[Any], parts: list[str]) -> list[str]:
    """The keys that `parts` spell. An entry's name runs up to one of its own fields, or as far as a name given."""
    if not parts:
        return []
    kinds = [kind for annotation in annotations for kind in _containers(annotation)]
    inner = [kind.model_fields[parts[0]].annotation for kind in kinds if parts[0] in _fields(kind)]
    length = _longest_key(branch, parts)
    if not inner and (inner := [entry for kind in kinds for entry in _entry_type(kind)]):
        fields = {name for entry in inner for kind in _containers(entry) for name in _fields(kind)}
        is_leaf = not any(entry is Any or any(_containers(entry)) for entry in inner)
        up_to_field = next((at for at in range(1, len(parts)) if parts[at] in fields), 1)
        length = len(parts) if is_leaf else max(length, up_to_field)
    key = ".".join(parts[:length])
    return [key, *_path(branch.get(key) if isinstance(branch, Mapping) else None, inner, parts[length:])]


def _containers(annotation: Any) -> Iterator[Any]:
    """The sections and mappings among what a type allows."""
    if get_origin(annotation) is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        yield annotation
    else:
        for part in get_args(annotation):
            yield from _containers(part)


def _fields(kind: Any) -> Mapping[str, FieldInfo]:
    return getattr(kind, "model_fields", {})


def _entry_type(kind: Any) -> tuple[Any, ...]:
    """Of the entries that the user names, if there are any."""
    return get_args(kind if get_origin(kind) is dict else kind.__annotations__.get("__pydantic_extra__"))[1:]


def _longest_key(branch: Any, parts: list[str]) -> int:
    """How many of `parts` the next key takes."""
    keys = branch if isinstance(branch, Mapping) else ()
    return next((length for length in range(len(parts), 1, -1) if ".".join(parts[:length]) in keys), 1)


def _check_exists(branch: Any, path: list[str], name: str) -> None:
    """Where any key is valid, nothing else would catch a slip, which would sweep a value that is never read."""
    for key in path:
        if not branch or not isinstance(branch, Mapping):
            return
        if key not in branch:
            raise ParameterError(name, f"there is no {key!r} to change. {suggest(key, branch)}")
        branch = branch[key]


def _check_entry(branch: Any, path: list[str], name: str) -> None:
    """Among named entries, such as fleets, a dotted name changes one. A slip in it must not add another."""
    named = isinstance(branch, Mapping) and branch and all(isinstance(each, Mapping | None) for each in branch.values())
    if named and len(path) > 1 and path[0] not in branch:
        raise ParameterError(name, f"there is no {path[0]!r} to change. {suggest(path[0], branch)}")


def _replace(branch: Any, path: list[str], value: Any, name: str) -> Any:
    if not path:
        return value
    if not isinstance(branch, Mapping | None):
        raise ParameterError(name, f"there is no {path[0]!r} within {show(branch)}.")
    branch = branch or {}
    return {**branch, path[0]: _replace(branch.get(path[0]), path[1:], value, name)}


def look_up(parameters: BaseModel, name: str) -> Any:
    return _find(parameters, name)[0]


def field_of(parameters: BaseModel, name: str) -> FieldInfo | None:
    """The declaration of a parameter. An entry of a plain mapping shares the mapping's."""
    return _find(parameters, name)[1]


def _find(parameters: BaseModel, name: str) -> tuple[Any, FieldInfo | None]:
    found: Any = parameters
    field, parts = None, name.split(".")
    while parts:
        entries = dict(found) if isinstance(found, BaseModel | Mapping) else {}
        length = _longest_key(entries, parts)
        key, parts = ".".join(parts[:length]), parts[length:]
        if isinstance(found, BaseModel):
            field = type(found).model_fields.get(key)
        found = entries[key]
        if isinstance(found, list) and len(found) == 1:  # a lone value, where a list may be given
            found = found[0]
    return found, field
