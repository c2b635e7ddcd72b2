"""Write the two descriptions of a study file that come from the code: python -m tools.reference."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from fishsweep.models.contract import Model
from fishsweep.models.registry import find_model, model_names
from tools.descriptions import COMMON, facts
from tools.study_schema import study_schema

ROOT = Path(__file__).parents[1]
_MANY_KEYS = 4  # fewer repeated keys are quicker to read again than to look up
_LONG_LIST_OF_KEYS = re.compile(r"\{(\w+, \w+)(?:, \w+){5,}\}")
_OPENING = """\
# Parameters and outputs

<!-- Written by `make reference`, from the code. Edit that, not this page. -->

Every key of a [study file](study.md), and every built-in model's parameters, options and outputs.
`fishsweep models NAME` prints the same for one model, also for your own. A unit of 1 is a pure number.

A parameter goes under `fixed`. One that is a single number or label can also go under `grid`, and a number under
`sample.ranges`. The keys within a parameter take dotted names there, as in `habitat.mean`. The model's page and
[Map layers](../guides/maps.md) explain those keys, and what applies when one is left out.
"""


def generated() -> dict[Path, str]:
    """The text that each generated file should hold, by its path."""
    return {
        ROOT / "src/fishsweep/study/study.schema.json": study_schema(),
        ROOT / "docs/reference/parameters.md": reference(),
    }


def reference() -> str:
    """The page of every key, parameter and output, in Markdown."""
    models = [find_model(name) for name in model_names()]
    parts = [_OPENING.rstrip(), f"Models: {', '.join(f'[{model.name}](#{model.name})' for model in models)}."]
    parts.append("## Keys")
    for section, (heading, _) in COMMON.items():
        parts += [f"### {heading}", _keys(section)]
    return "\n\n".join([*parts, *(part for model in models for part in _model(model))]) + "\n"


def _model(model: Model) -> Iterator[str]:
    yield f"## {model.name}"
    yield f"{model.question} After {model.citation}. See [its page](../models/{model.name}.md)."
    yield from ("### Parameters", _keys(model.parameters))
    if model.analysis.model_fields:
        yield from ("### Options, for `analysis`", _keys(model.analysis))
    places: dict[type[BaseModel], list[str]] = {}
    for top in (model.parameters, model.analysis):
        for section, place in _nested(top, ""):
            places.setdefault(section, []).append(f"`{place}`")
    listed: dict[str, dict[str, str]] = {}
    for section, where in places.items():
        yield f"### Keys within {', '.join(dict.fromkeys(where))}"
        if section.__doc__:
            yield " ".join(section.__doc__.split())
        # Map layers have most of their keys in common, so each is described only where it first appears.
        keys = {name: facts(section, name) for name in section.model_fields}
        repeated = [name for name in keys if listed.get(name) == keys[name]]
        if len(repeated) < _MANY_KEYS:
            repeated = []
        if repeated:
            yield f"As above: {', '.join(f'`{name}`' for name in repeated)}."
        if len(repeated) < len(keys):
            yield _keys(section, without=repeated)
        listed |= keys
    yield "### Outputs"
    rows = [
        [f"`{name}`", output.long_name, output.units, ", ".join(output.dims), output.missing]
        for name, output in model.outputs.items()
    ]
    statuses = ", ".join(f"{code} {meaning}" for code, meaning in model.statuses.items())
    yield _table(["output", "meaning", "unit", "by", "NaN where"], [*rows, ["`status`", statuses, "1", "", ""]])


def _nested(annotation: Any, place: str) -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if place:
            yield annotation, place
        for name, field in annotation.model_fields.items():
            yield from _nested(field.annotation, f"{place}.{name}".lstrip("."))
    elif getattr(annotation, "__name__", "") == "dict":
        yield from _nested(get_args(annotation)[1], f"{place}.NAME")
    else:
        for part in get_args(annotation):
            yield from _nested(part, place)


def _keys(section: type[BaseModel], without: Sequence[str] = ()) -> str:
    """The table of a section's keys. A long list of nested keys is left to their own table."""
    keys = {name: facts(section, name) for name in section.model_fields if name not in without}
    for described in keys.values():
        described["allowed"] = _LONG_LIST_OF_KEYS.sub(r"{\1, ...}", described["allowed"])
    return _table(["key", *next(iter(keys.values()))], ([f"`{name}`", *each.values()] for name, each in keys.items()))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, without its empty columns."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    cells = [[cell.replace("|", r"\|").replace("*", r"\*") for cell in row] for row in zip(*columns, strict=True)]
    lines = [f"| {' | '.join(row)} |" for row in cells]
    return "\n".join([lines[0], "|---" * len(columns) + "|", *lines[1:]])


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
