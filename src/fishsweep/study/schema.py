"""The keys of a study file, and pydantic's findings put in the user's terms."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError
from pydantic_core import ErrorDetails

from fishsweep.errors import InputError, show
from fishsweep.fields import Count, Number, Section, Text
from fishsweep.study.document import Document, Place
from fishsweep.study.sample import SampleSection, Span

Seed = Annotated[int, Number(at_least=0)]
Entries = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]
_MESSAGES_SHOWN = 10
_EXPECTED = {
    "dict_type": "a mapping of names to values",
    "model_type": "a mapping of names to values",
    "list_type": "a list in [brackets]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class SweepSection(Section):
    """One entry of `sweeps`. Its model checks what `grid`, `fixed` and `analysis` hold."""

    model: Text
    grid: Entries = Field(default_factory=dict)
    fixed: Entries = Field(default_factory=dict)
    sample: SampleSection | None = None
    replicates: Count | None = None
    analysis: Entries = Field(default_factory=dict)

    @property
    def ranges(self) -> dict[str, Span]:
        """The sampled parameters' ranges, if there are any."""
        return self.sample.ranges if self.sample else {}


class StudySection(Section):
    """The top level of a study file."""

    seed: Seed = 0
    output: Text = "results"
    scheduler: Text | None = None
    sweeps: Annotated[dict[str, SweepSection], Field(min_length=1)]


@contextmanager
def reported(document: Document, locate: Callable[[Place], Place]) -> Iterator[None]:
    """Turn a ValidationError into an InputError. `locate` finds a field's place in the document."""
    try:
        yield
    except ValidationError as error:
        messages = [
            str(document.error(locate(_place(detail)), _message(detail)))
            for detail in error.errors(include_url=False)[:_MESSAGES_SHOWN]
        ]
        raise InputError("\n".join(messages)) from None


def _place(detail: ErrorDetails) -> Place:
    """Without the <tags> that name the branches of a union."""
    place = tuple(part for part in detail["loc"] if not str(part).startswith("<"))
    return (*place, detail["ctx"]["key"]) if detail["type"] == "unknown_key" else place


def _message(detail: ErrorDetails) -> str:
    kind, given = detail["type"], show(detail["input"])
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "unknown_key":
        return detail["msg"]
    if kind == "missing":
        return "this key is needed, and missing."
    if kind in ("too_short", "string_too_short") and not detail["input"]:
        return "it is empty."
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, not {given}."
    return f"{given} is not allowed. {detail['msg']}."
