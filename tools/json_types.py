"""Our pydantic types as JSON Schema, in the keywords that draft 7 shares with later drafts.

Pydantic's own export would give the values after reading: no bounds from `Number`, and no short forms.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from fishsweep.fields import AnyCase, Number
from fishsweep.study.schema import Span
from tools.descriptions import facts

Schema = dict[str, Any]
NULL: Schema = {"type": "null"}
TEXT: Schema = {"type": ["string", "number", "boolean"]}  # we keep 010 and true as typed, but an editor does not
_FLAG: Schema = {"enum": [True, False, 0, 1, "yes", "no", "on", "off"]}
_BOUNDS = {"at_least": "minimum", "above": "exclusiveMinimum", "at_most": "maximum", "below": "exclusiveMaximum"}


def any_of(*forms: Schema) -> Schema:
    """A schema that accepts each of `forms`, flattened and without repeats."""
    flat = [each for form in forms for each in (form["anyOf"] if form.keys() == {"anyOf"} else [form])]
    distinct = [form for index, form in enumerate(flat) if form not in flat[:index]]
    return distinct[0] if len(distinct) == 1 else {"anyOf": distinct}


def list_of(item: Schema) -> Schema:
    """A schema for a list of `item`."""
    return {"type": "array", "items": item}


def any_case(choices: Sequence[str]) -> Schema:
    """A schema for `choices` in any letter case: a list for an editor to offer, and a pattern for other spellings."""

    def spelled(letter: str) -> str:
        return "[_ -]" if letter == "_" else f"[{letter.lower()}{letter.upper()}]" if letter.isalpha() else letter

    pattern = "|".join("".join(map(spelled, re.escape(choice))) for choice in choices)
    return {"anyOf": [{"enum": list(choices)}, {"type": "string", "pattern": f"^ *({pattern}) *$"}]}


_CELL = any_of(_FLAG, NULL, {"type": "number", "minimum": 0, "maximum": 1})
_ROWS = list_of(any_of(_CELL, list_of(_CELL)))


class Types:
    """Collects the sections that it meets, as the schema's `definitions`."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self.sections: dict[str, type[BaseModel]] = {}

    def define(self, name: str, schema: Schema) -> Schema:
        """Add `schema` to the definitions, and return a reference to it."""
        self.definitions[name] = schema
        return {"$ref": f"#/definitions/{name}"}

    def forms(self, schema: Schema) -> Iterator[Schema]:
        """The alternatives, with references followed."""
        if "$ref" in schema:
            yield from self.forms(self.definitions[schema["$ref"].rpartition("/")[2]])
        elif "anyOf" in schema:
            for form in schema["anyOf"]:
                yield from self.forms(form)
        else:
            yield schema

    def section(self, section: type[BaseModel]) -> Schema:
        """The schema of a mapping with the keys of `section`, each with its description."""
        schema: Schema = {"type": "object", "properties": {}, "additionalProperties": False}
        for name, field in section.model_fields.items():
            said = facts(section, name)
            description = " ".join(f"{key.capitalize()}: {text}." for key, text in said.items() if text)
            value = self.value(field.annotation, field.metadata)
            # Draft 7 ignores what stands beside a reference.
            value = {"anyOf": [value]} if "$ref" in value else value
            schema["properties"][name] = {"description": description.removeprefix("Meaning: ")} | value
        if section.model_config.get("extra") == "allow":
            entry = get_args(get_type_hints(section)["__pydantic_extra__"])[1]
            schema["additionalProperties"] = self.value(entry)
        presets = {name for preset in getattr(section, "presets", {}).values() for name in preset}
        needed = [name for name, field in section.model_fields.items() if field.is_required() and name not in presets]
        return schema | ({"required": needed} if needed else {})

    def value(self, annotation: Any, marks: Sequence[Any] = ()) -> Schema:
        """The schema of one value of the type `annotation`; `marks` is the metadata of its `Annotated`."""
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self.value(arguments[0], [*marks, *arguments[1:]])
        marks = [each for mark in marks for each in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
        if origin in (Union, UnionType):
            takes_rows = any(_result(reader, [[1]]) == {"closed": [[1]]} for reader in _readers(marks))
            return any_of(*map(self.value, arguments), *([_ROWS] if takes_rows else []))
        if origin is Literal:
            return any_case(arguments) if AnyCase() in marks else {"enum": list(arguments)}
        if origin in (list, dict):
            return self._collection(origin, self.value(arguments[-1]), marks)
        if annotation in (int, float):
            number = next((mark for mark in marks if isinstance(mark, Number)), Number())
            bounds = {_BOUNDS[name]: at for name, at in vars(number).items() if at is not None}
            return {"type": "integer" if annotation is int else "number", **bounds}
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            name = annotation.__name__
            if self.sections.setdefault(name, annotation) is not annotation:
                raise TypeError(f"Two sections are called {name}.")
            pair = [list_of({"type": "number"}) | {"minItems": 2, "maxItems": 2}] if annotation is Span else []
            defined = self.define(name, any_of(*pair, self.section(annotation)))
            takes_path = any(_result(reader, "a") == {"file": "a"} for reader in _readers(marks))
            return any_of(defined, TEXT) if takes_path else defined
        return {str: TEXT, bool: _FLAG, NoneType: NULL, Any: {}}[annotation]

    def _collection(self, kind: type, item: Schema, marks: Sequence[Any]) -> Schema:
        """The short forms are found by trying each on the type's own reader."""
        readers = _readers(marks)

        def reads(short: Any, long: Any) -> bool:
            return any(_result(reader, short) == long for reader in readers)

        counted = "Items" if kind is list else "Properties"
        sizes = {
            f"{end}{counted}": getattr(mark, f"{end}_length")
            for mark in marks
            for end in ("min", "max")
            if hasattr(mark, f"{end}_length")
        }
        if kind is list:
            forms = [list_of(item) | sizes]
            if reads({"a": 1}, [{"a": 1}]) or reads([1], [[1]]):  # one item stands for a list of it
                forms.append(item)
        else:
            entry = any_of(item, NULL) if _fills(readers, {"a": None}) else item
            forms = [{"type": "object", "additionalProperties": entry} | sizes]
            if _fills(readers, ["a"]):
                forms += [TEXT, list_of(TEXT)]
        if reads(None, kind()):
            forms.append(NULL)
        return any_of(*forms)


def _readers(marks: Sequence[Any]) -> list[Any]:
    """The functions that turn a type's short forms into its full one."""
    return [mark.func for mark in marks if isinstance(mark, BeforeValidator)]


def _fills(readers: Sequence[Callable[[Any], Any]], short: Any) -> bool:
    """Whether a name with no value, in `short`, stands for an entry with every default."""
    results = [_result(reader, short) for reader in readers]
    return any(isinstance(result, dict) and isinstance(result.get("a"), dict) for result in results)


def _result(reader: Callable[[Any], Any], given: Any) -> Any:
    try:
        return reader(given)
    except ValueError as error:
        return error
