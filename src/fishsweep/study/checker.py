"""Checks a sweep's parameters against its model, builds their axes, and points to the line that is at fault.

A part of a nested parameter has a dotted name, such as habitat.mean. A user's own names in one may hold dots too.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from fishsweep.errors import InputError, ParameterError, show, suggest
from fishsweep.fields import Parameters
from fishsweep.models.contract import Model
from fishsweep.study.document import MAX_DEPTH, Document, Place
from fishsweep.study.schema import MAX_AXIS_VALUES, Range, Span, SweepSection, reported
from fishsweep.study.sweep import Axis

_GRID, _RANGES, _FIXED = ("grid",), ("sample", "ranges"), ("fixed",)


class ParameterChecker:
    """Checks one sweep's `grid`, `sample` and `fixed`. `place` is where `section` stands in the document."""

    def __init__(self, document: Document, place: Place, model: Model, section: SweepSection) -> None:
        self._document, self._place, self._model, self._section = document, place, model, section
        self._names: dict[Place, dict] = {_GRID: section.grid, _RANGES: section.ranges, _FIXED: section.fixed}

    def at(self, *inner: str | int) -> Place:
        """The place of a key within the sweep. For a single point, the parameters are the whole document."""
        return (*self._place, *inner) if self._place else inner[1:]

    def check_names(self) -> None:
        """Raise if a name is not the model's, is given twice, or varies though it cannot."""
        known = self._model.parameters.model_fields
        seen: dict[str, str | int] = {}
        for section, names in self._names.items():
            for name in names:
                place = self.at(*section, name)
                if (top := name.partition(".")[0]) not in known:
                    raise self._document.error(place, self._not_a_parameter(top))
                if section != _FIXED and name in known and not _takes_a_scalar(known[name].annotation):
                    message = "it is not one number or label, so it goes under 'fixed'. Named parts can vary, as a.b."
                    raise self._document.error(place, message)
                if name in seen:
                    raise self._document.error(place, f"it is in both {seen[name]!r} and {section[0]!r}. Remove one.")
                seen[name] = section[0]

    def validate(self, swept: Mapping[str, Any]) -> Parameters:
        """The model's checked parameters, from `fixed` and one value of each that is `swept`."""
        with self.blaming_parameters(), reported(self._document, self._locate):
            given = _nest(self._model.parameters, {**self._section.fixed, **swept})
            return self._model.parameters.model_validate(given)

    def expand(self, name: str) -> list[Any]:
        """The values that a list, a range or a single value gives an axis, before the parameter's type reads them."""
        place, given = self.at("grid", name), self._section.grid[name]
        if isinstance(given, dict):
            with reported(self._document, lambda inner: (*place, *inner)):
                return Range.model_validate(given).values()
        if given is None or given == []:
            raise self._document.error(place, "the axis is empty. Give it values, or remove it.")
        values = given if isinstance(given, list) else [given]
        if len(values) > MAX_AXIS_VALUES:
            raise self._document.error(place, f"the axis has more than {MAX_AXIS_VALUES:,} values, the limit.")
        for index, value in enumerate(values):
            if value is None or isinstance(value, list | dict):
                message = f"an axis takes numbers or labels, not {show(value)}. Give each such case a sweep of its own."
                raise self._document.error((*place, index), message)
        return values

    def axis(self, name: str, given: list[Any], first: Mapping[str, Any]) -> Axis:
        """The grid's axis of `given` values: numbers sorted, labels in their order. `first` sets all that varies."""
        place = self.at("grid", name)
        if "." in name:
            typed = [_look_up(self.validate({**first, name: value}), name).value for value in given]
        else:
            field = self._model.parameters.model_fields[name]
            one: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
            listed = isinstance(self._section.grid[name], list)
            with reported(self._document, lambda inner: (*place, *inner) if listed else place):
                typed = TypeAdapter(list[one]).validate_python(given)
        if len({(isinstance(value, str), isinstance(value, bool)) for value in typed}) > 1:
            message = "an axis holds numbers, labels, or true and false, but no mixture. Give each kind its own sweep."
            raise self._document.error(place, message)
        first_seen: dict[Any, int] = {}
        for index, value in enumerate(typed):
            if not isinstance(value, str | int | float):
                raise self._document.error(place, "it is not one number or label, so it goes under 'fixed'.")
            if (earlier := first_seen.setdefault(value, index)) != index:
                message = f"{show(given[index])} is a duplicate of {show(given[earlier])}."
                raise self._document.error((*place, index), message)
        values = np.array(typed, object) if isinstance(typed[0], str) else np.sort(typed)
        return self._described_axis(name, values, first)

    def sampled(self, name: str, span: Span, shares: np.ndarray, first: Mapping[str, Any]) -> Axis:
        """A sampled parameter's value in each row, from its (rows,) `shares` of the range.

        A parameter allows an interval, so a range is valid if its ends are.
        """
        ends = [_look_up(self.validate({**first, name: end}), name).value for end in (span.start, span.stop)]
        if not all(isinstance(end, int | float) and not isinstance(end, bool) for end in ends):
            message = "it is not a number, so it has no range. Put its choices under 'grid'."
            raise self._document.error(self.at(*_RANGES, name), message)
        return self._described_axis(name, span.values(shares, whole=isinstance(ends[0], int)), first)

    @contextmanager
    def blaming_parameters(self) -> Iterator[None]:
        """Add the file and line to a model's ParameterError."""
        try:
            yield
        except ParameterError as error:
            raise self._document.error(self._locate(tuple(error.parameter.split("."))), str(error)) from None

    def _not_a_parameter(self, name: str) -> str:
        known = self._model.parameters.model_fields
        symbols = [key for key, field in known.items() if (field.description or "").endswith(f", {name}")]
        advice = f"Did you mean {symbols[0]!r}?" if symbols else suggest(name, known)
        if name in ("seed", "replicate", "replicates", "rng"):
            advice = "'seed' goes at the top of the study, and 'replicates' beside 'grid'."
        return f"{name!r} is not a parameter of {self._model.name}. {advice}"

    def _described_axis(self, name: str, values: np.ndarray, first: Mapping[str, Any]) -> Axis:
        field = _look_up(self.validate(first), name).field
        unit = field.json_schema_extra.get("unit", "") if field and isinstance(field.json_schema_extra, dict) else ""
        long_name = name if "." in name or not field else field.description or name
        preset_by, presets = self._model.parameters.preset_by, self._model.parameters.presets
        by_preset = {choice: preset[name] for choice, preset in presets.items() if name in preset}
        default_by = {preset_by: by_preset} if preset_by in self._section.grid and by_preset else None
        return Axis(name, values, str(unit), long_name, self._default(name, first), default_by)

    def _default(self, name: str, first: Mapping[str, Any]) -> float | str | None:
        others = {key: value for key, value in first.items() if key != name}
        try:
            default = _look_up(self.validate(others), name).value
        except (InputError, AttributeError, KeyError):
            return None
        return default if isinstance(default, float | int | str) else None

    def _locate(self, inner: Place) -> Place:
        """Where the user typed the parameter at `inner`, by the longest dotted name that they used for it."""
        for length in range(len(inner), 0, -1):
            name = ".".join(map(str, inner[:length]))
            for section, names in self._names.items():
                if name in names:
                    return self.at(*section, name, *inner[length:])
        return (*self._place, *inner)


def _takes_a_scalar(annotation: Any) -> bool:
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return any(map(_takes_a_scalar, get_args(annotation)))
    return origin is Literal or any(annotation is kind for kind in (int, float, str, bool, Any))


def _nest(parameters: type[Parameters], given: Mapping[str, Any]) -> dict[str, Any]:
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
    """A list of names stands for entries that take every default, and so does a single name."""
    if isinstance(branch, str) and name.partition(".")[2].startswith(f"{branch}."):
        return {branch: None}
    is_names = isinstance(branch, list) and branch and all(isinstance(item, str) for item in branch)
    return dict.fromkeys(branch) if is_names else branch


def _path(branch: Any, annotations: Iterable[Any], parts: list[str]) -> list[str]:
    """The keys that `parts` spell. An entry's name runs up to one of its own fields, or as far as a name given."""
    if not parts:
        return []
    if isinstance(branch, list) and len(meant := _entries_meant(branch, parts[0])) == 1:
        branch = branch[meant[0]]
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


def _entries_meant(entries: list[Any], key: str) -> list[int]:
    """The places in a list, such as a proposal's, of the sections that have `key`; or of all sections, if none has."""
    sections = {place: dict(entry) for place, entry in enumerate(entries) if isinstance(entry, Mapping | BaseModel)}
    return [place for place, keys in sections.items() if keys.get(key) is not None] or list(sections)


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
    """Where any key is valid, nothing else would catch a typo, which would sweep a value that is never read."""
    for key in path:
        if not branch or not isinstance(branch, Mapping):
            return
        if key not in branch:
            raise ParameterError(name, f"there is no {key!r} to change. {suggest(key, branch)}")
        branch = branch[key]


def _check_entry(branch: Any, path: list[str], name: str) -> None:
    """Among named entries, such as fleets, a dotted name changes one. A typo in it must not add another."""
    named = isinstance(branch, Mapping) and branch and all(isinstance(each, Mapping | None) for each in branch.values())
    if named and len(path) > 1 and path[0] not in branch:
        raise ParameterError(name, f"there is no {path[0]!r} to change. {suggest(path[0], branch)}")


def _replace(branch: Any, path: list[str], value: Any, name: str) -> Any:
    if not path:
        return value
    if isinstance(branch, list) and (meant := _entries_meant(branch, path[0])):
        if len(meant) > 1:
            raise ParameterError(name, f"it could mean {len(meant)} entries of the list. Give {path[0]!r} to just one.")
        return [_replace(entry, path, value, name) if place in meant else entry for place, entry in enumerate(branch)]
    if not isinstance(branch, Mapping | None):
        raise ParameterError(name, f"there is no {path[0]!r} within {show(branch)}.")
    branch = branch or {}
    return {**branch, path[0]: _replace(branch.get(path[0]), path[1:], value, name)}


class _ParameterValue(NamedTuple):
    value: Any
    field: FieldInfo | None  # its declaration; an entry of a plain mapping shares the mapping's


def _look_up(parameters: BaseModel, name: str) -> _ParameterValue:
    found: Any = parameters
    field, parts = None, name.split(".")
    while parts:
        entries = dict(found) if isinstance(found, BaseModel | Mapping) else {}
        length = _longest_key(entries, parts)
        key, parts = ".".join(parts[:length]), parts[length:]
        if isinstance(found, BaseModel):
            field = type(found).model_fields.get(key)
        found = entries[key]
        if isinstance(found, list) and len(found) == 1:  # a single value, where a list may be given
            found = found[0]
        elif isinstance(found, list) and parts and (meant := _entries_meant(found, parts[0])):
            found = found[meant[0]]
    return _ParameterValue(found, field)
