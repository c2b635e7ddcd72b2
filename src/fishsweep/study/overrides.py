"""Values from Snakemake's `--config`, laid over a study and read like the rest of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fishsweep.errors import InputError
from fishsweep.study.document import Document, Place, parse_document


def overridden(document: Document, arguments: Iterable[str]) -> Document:
    """The study with each KEY=VALUE of `arguments` merged into it.

    They are read as typed, since Snakemake's own reading would turn output=2024_01 into 202401.
    """
    for argument in arguments:
        key, _, text = argument.partition("=")
        given = {key: _read(key, text)}
        places = (*document.overridden, *_leaves(given, ()))
        document = replace(document, content=_merged(document.content, given), overridden=places)
    return document


def _read(key: str, text: str) -> Any:
    try:
        return parse_document(text, f"--config {key}", Path()).content
    except InputError:
        if text.lstrip().startswith(("{", "[")):
            raise
        return text  # such as @home, which YAML would have in quotes


def _leaves(given: Any, place: Place) -> Iterator[Place]:
    if isinstance(given, Mapping):
        for key, value in given.items():
            yield from _leaves(value, (*place, key))
    else:
        yield place


def _merged(content: Any, given: Any) -> Any:
    if isinstance(content, Mapping) and isinstance(given, Mapping):
        return {**content, **{key: _merged(content.get(key), value) for key, value in given.items()}}
    return content if given == {} else given
