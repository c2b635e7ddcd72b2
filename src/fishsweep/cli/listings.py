"""What `fishsweep models` prints, and a parameter's default and range in words, which the reference shares."""

import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from rich.console import Console

from fishsweep.analysis.requests import GRID_FIGURES, SAMPLE_FIGURES, Requests
from fishsweep.cli.terminal import print_table
from fishsweep.fields import Number, Parameters
from fishsweep.models.contract import Model
from fishsweep.models.function.model import FunctionModel
from fishsweep.models.function.signature import Default
from fishsweep.models.registry import all_models

COMMON_OPTIONS = {
    "figures": "the figures to draw, if not all that suit the sweep. Beside its model's own, "
    f"a grid gets {', '.join(GRID_FIGURES)}, and a sample gets {', '.join(SAMPLE_FIGURES)}",
    "plots": "further figures of your own design: an output y against an axis x, or a heat map",
    "best": "the value of an axis at which an output is highest or lowest, as a table and a figure",
}


def print_models(console: Console) -> None:
    models, problems = all_models()
    print_table(console, ["model", "question"], [[model.name, model.question] for model in models])
    for problem in problems:
        console.print(f"\n{problem}", style="yellow")
    console.print("\n'fishsweep models NAME' lists a model's parameters and outputs.")
    console.print("NAME can also be a function of your own, as in my_model.py:function.")


def print_model(console: Console, model: Model) -> None:
    console.print(f"{model.name}: {model.question}", style="bold")
    if not isinstance(model, FunctionModel):
        console.print(f"After {model.citation}.")
    elif model.function.is_random:
        console.print("It is random, since it takes 'rng'.")
    for title, section in (
        ("Parameters, for 'grid' or 'fixed'", model.parameters),
        ("Options, for 'analysis'", model.analysis),
    ):
        if section.model_fields:
            console.print(f"\n{title}", style="bold")
        for name, field in section.model_fields.items():
            _print_field(console, section, name, field)
    console.print("\nOptions of every model, for 'analysis'", style="bold")
    for name, field in Requests.model_fields.items():
        meaning, _, more = COMMON_OPTIONS[name].partition(". ")
        console.print(f"  {name}", style="cyan", end="")
        console.print(f": {meaning}")
        _print_details(console, f"{more}." if more else f"Allowed: {allowed_for(field)}.")
    console.print("\nOutputs", style="bold")
    if isinstance(model, FunctionModel):
        console.print("  The keys of the dict that it returns, and:")
    rows: list[list[str | int]] = [
        [
            f"  {name}[{', '.join(output.dims)}]" if output.dims else f"  {name}",
            output.units,
            output.long_name,
        ]
        for name, output in model.outputs.items()
    ]
    rows.append(["  status", "1", ", ".join(f"{code} {meaning}" for code, meaning in model.statuses.items())])
    print_table(console, ["  name", "unit", "meaning"], rows)


def _print_field(console: Console, section: type[BaseModel], name: str, field: FieldInfo) -> None:
    extra: Any = field.json_schema_extra or {}
    unit = f" [{extra['unit']}]" if extra.get("unit", "") not in ("", "1") else ""
    console.print(f"  {name}", style="cyan", end="")
    console.print(unit if field.description in (None, name) else f"{unit}: {field.description}")
    source = f" Source: {extra['source']}." if "source" in extra else ""
    _print_details(console, f"Default: {default_of(section, name)}. Allowed: {allowed_for(field)}.{source}")


def _print_details(console: Console, details: str) -> None:
    console.print(textwrap.fill(details, max(console.width, 60), initial_indent=" " * 6, subsequent_indent=" " * 6))


def allowed_for(field: FieldInfo) -> str:
    """The values that a parameter may take, in words."""
    extra: Any = field.json_schema_extra or {}
    return extra.get("allowed") or "; or ".join(_allowed(field.annotation, field.metadata))


def default_of(section: type[BaseModel], name: str) -> str:
    """A parameter's default in words, by species or variant where it follows one."""
    field = section.model_fields[name]
    if issubclass(section, Parameters) and any(name in preset for preset in section.presets.values()):
        return ", ".join(
            f"{_plain(preset.get(name, field.default))} ({choice})" for choice, preset in section.presets.items()
        )
    default = Default.NONE if field.is_required() else field.get_default(call_default_factory=True)
    return default.value if isinstance(default, Default) else _plain(default)


def _plain(value: Any) -> str:
    if isinstance(value, dict) and not value:
        return "none"
    if isinstance(value, list | tuple | dict):
        return f"[{', '.join(map(_plain, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if value in (None, True, False) else str(value)


def _allowed(annotation: Any, metadata: list[Any]) -> Iterator[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if hasattr(annotation, "__metadata__"):
        yield from _allowed(arguments[0], [*metadata, *arguments[1:]])
    elif origin is Literal:
        yield ", ".join(f'"{choice}"' if choice in (".", ",") else str(choice) for choice in arguments)
    elif origin is list:
        yield f"a list, each {'; or '.join(_allowed(arguments[0], []))}"
    elif origin is dict:
        yield f"names, each with {'; or '.join(_allowed(arguments[1], []))}"
    elif origin is not None:
        for branch in arguments:
            yield from _allowed(branch, [])
    elif annotation in (int, float):
        yield next((mark for mark in metadata if isinstance(mark, Number)), Number()).allowed(annotation is int)
    elif annotation is bool:
        yield "true, false"
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield f"{{{', '.join(annotation.model_fields)}}}"
    elif annotation is Any:
        yield "its value"
    elif annotation is not type(None):
        yield "text"
