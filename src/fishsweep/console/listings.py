"""What `fishsweep models` prints."""

import textwrap
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from rich.console import Console

from fishsweep.analysis.requests import Requests
from fishsweep.console.parameter_texts import COMMON_OPTIONS, allowed_for, default_of
from fishsweep.console.terminal import print_table
from fishsweep.models.contract import Model
from fishsweep.models.function.model import FunctionModel
from fishsweep.models.registry import all_models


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
