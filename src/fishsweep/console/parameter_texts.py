"""A parameter's default and range in words, for `fishsweep models` and the reference alike."""

from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fishsweep.analysis.requests import GRID_FIGURES, SAMPLE_FIGURES
from fishsweep.fields import Number, Parameters
from fishsweep.models.function.signature import Default

COMMON_OPTIONS = {
    "figures": "the figures to draw, if not all that suit the sweep. Beside its model's own, "
    f"a grid gets {', '.join(GRID_FIGURES)}, and a sample gets {', '.join(SAMPLE_FIGURES)}",
    "plots": "further figures of your own design: an output y against an axis x, or a heat map",
    "best": "the value of an axis at which an output is highest or lowest, as a table and a figure",
}


def allowed_for(field: FieldInfo) -> str:
    extra: Any = field.json_schema_extra or {}
    return extra.get("allowed") or "; or ".join(_allowed(field.annotation, field.metadata))


def default_of(section: type[BaseModel], name: str) -> str:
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
    return (
        f"{value:.12g}"
        if isinstance(value, float)
        else str(value).lower()
        if value in (None, True, False)
        else str(value)
    )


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
