"""The JSON Schema of a study file, for editors. It knows each key and its range, but no check across keys."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator

from fishsweep.analysis.requests import GENERIC_FIGURES, Requests
from fishsweep.models.contract import Model
from fishsweep.models.registry import find_model, model_names
from fishsweep.study.schema import Range, Span, StudySection
from tools.json_types import NULL, Schema, Types, any_case, any_of, list_of

ANY_NAME = "*"  # in a dotted name: a stock, a fleet or the like
Name = tuple[str, ...]


def study_schema() -> str:
    """The text of study.schema.json."""
    types = Types()
    study = types.section(StudySection)
    types.definitions["SweepSection"]["allOf"] = [
        {
            "if": {"properties": {"model": any_case([name])}, "required": ["model"]},
            "then": {"properties": _sweep_of(find_model(name), types)},
        }
        for name in model_names()
    ]
    # A function or a plugin has parameters of its own, so only what all models share is checked.
    sweep = types.definitions["SweepSection"]["properties"]
    sweep["analysis"]["properties"] = types.section(Requests)["properties"]
    sweep["model"]["examples"] = list(model_names())
    schema = {"title": "fishsweep study", "$comment": "Written by 'make reference'.", **study}
    # One line for each definition keeps the file small, and its changes easy to place.
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in types.definitions.items())
    return f'{json.dumps(schema)[:-1]}, "definitions": {{\n{lines}\n}}}}\n'


def _sweep_of(model: Model, types: Types) -> Schema:
    found: dict[Name, list[Schema]] = defaultdict(list)
    for name, schema in _names(types.section(model.parameters), (), types):
        found[name].append(schema)
    fixed, grid, ranges = {}, {}, {}
    for name, schemas in found.items():
        said = {"description": schemas[0]["description"]} if "description" in schemas[0] else {}
        fixed[name] = any_of(*schemas)
        forms = [form for form in types.forms(fixed[name]) if form.get("type") not in ("object", "array", "null")]
        if not forms:
            continue
        one = any_of(*({key: form[key] for key in form if key != "description"} for form in forms))
        numeric = [form for form in one.get("anyOf", [one]) if form.get("type") in ("number", "integer")]
        axis_forms = [one, list_of(one) | {"minItems": 1}]
        if numeric or any("number" in form.get("type", ()) for form in forms):
            axis_forms.append(types.value(Range))
        grid[name] = said | any_of(*axis_forms)
        if numeric:
            ends = {"items": numeric[0], "properties": {"start": numeric[0], "stop": numeric[0]}}
            ranges[name] = said | {"allOf": [types.value(Span), ends]}
    return {
        "grid": types.define(f"{model.name}.grid", _keyed(grid)),
        "fixed": types.define(f"{model.name}.fixed", _keyed(fixed)),
        "sample": {"properties": {"ranges": types.define(f"{model.name}.ranges", _keyed(ranges))}},
        "analysis": types.define(f"{model.name}.analysis", _analysis(model, types)),
    }


def _names(schema: Schema, above: Name, types: Types) -> Iterator[tuple[Name, Schema]]:
    """Each key within `schema`, at any depth."""
    for form in types.forms(schema):
        within = dict(form.get("properties", {}))
        if form.get("additionalProperties"):
            within[ANY_NAME] = form["additionalProperties"]
        for key, inner in within.items():
            yield (*above, key), inner
            yield from _names(inner, (*above, key), types)


def _keyed(schemas: dict[Name, Schema]) -> Schema:
    plain = {".".join(name): schema for name, schema in schemas.items() if ANY_NAME not in name}
    patterns = {}
    for name, schema in schemas.items():
        if ANY_NAME in name:
            pattern = r"\.".join("[^.]+" if part == ANY_NAME else part for part in name)
            # stocks.file is no stock
            others = "|".join(re.escape(other) for other in plain if re.fullmatch(pattern, other))
            patterns[f"^(?!({others})$){pattern}$" if others else f"^{pattern}$"] = schema
    return {"properties": plain, "patternProperties": patterns, "additionalProperties": False}


def _analysis(model: Model, types: Types) -> Schema:
    own, common = (types.section(section)["properties"] for section in (model.analysis, Requests))
    choices = [choice for form in types.forms(own.get("figures", {})) for choice in form.get("enum", ())]
    if choices or "figures" not in own:
        figure = any_case([*choices, *GENERIC_FIGURES])
        common["figures"] = {"description": common["figures"]["description"]} | any_of(figure, list_of(figure), NULL)
    return {"properties": own | common, "additionalProperties": False}
