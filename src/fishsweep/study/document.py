"""Reads a study into plain lists, mappings and text, and remembers the line of everything in it.

YAML's own typing is off: it would read 1e-3 as text, `no` as False and 010 as 8. Each parameter's
type decides instead. Values from Snakemake's `--config` are laid over the study, and read in the same way.
"""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fishsweep.errors import InputError, show
from fishsweep.inputs.files import decode, read_bytes

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value
MAX_BYTES = 16 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 2_000_000  # after aliases are expanded
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Document:
    """A study's content before any check, with what is needed to say where a mistake is."""

    content: Any
    name: str
    folder: Path  # input files are relative to it
    lines: Mapping[Place, int] = field(default_factory=dict)
    overridden: tuple[Place, ...] = ()  # where the values are from --config, not from the file

    def error(self, place: Place, message: str) -> InputError:
        """An error whose message starts with the file, line and keys of `place`."""
        place = self._as_typed(place)
        line = next((self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines), None)
        source = f"{self.name}, line {line}" if line else self.name
        if any(place[: len(other)] == other for other in self.overridden):
            source = "--config"
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        return InputError(": ".join(filter(None, [source, path.removeprefix("."), message])))

    def _as_typed(self, place: Place) -> Place:
        """Without the [0] of a lone mapping that was read as a list of one."""
        for at, part in enumerate(place[:-1]):
            if part == 0 and isinstance(place[at + 1], str) and (*place[:at], place[at + 1]) in self.lines:
                return self._as_typed((*place[:at], *place[at + 1 :]))
        return place


def read_document(path: Path) -> Document:
    """The study in a YAML file. Raises InputError if it cannot be read, or is empty."""
    document = parse_document(decode(read_bytes(path, MAX_BYTES), str(path)), str(path), path.absolute().parent)
    if document.content is None:
        raise InputError(f"{path} is empty. 'fishsweep init DIR' writes a study to start from.")
    return document


def parse_document(text: str, name: str, folder: Path) -> Document:
    """The YAML in `text`. Messages call it `name`, and its input files are relative to `folder`."""
    builder = _ContentBuilder(name)
    try:
        _check_size(text, name)
        root = yaml.compose(text, _Loader)
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(_syntax_message(error, name, text)) from None
    return Document(root and builder.build(root, ()), name, folder, builder.lines)


def overridden(document: Document, arguments: Iterable[str]) -> Document:
    """The study with each KEY=VALUE of `arguments` merged into it.

    They are read as typed, since Snakemake's own reading would turn output=2024_01 into 202401.
    """
    for argument in arguments:
        key, _, text = argument.partition("=")
        try:
            given = {key: parse_document(text, f"--config {key}", Path()).content}
        except InputError:
            if text.lstrip().startswith(("{", "[")):
                raise
            given = {key: text}  # such as @home, which YAML would have in quotes
        places = (*document.overridden, *_leaves(given, ()))
        document = replace(document, content=_merged(document.content, given), overridden=places)
    return document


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


def as_plain(value: Any, depth: int = 0) -> Any:
    """A study given in Python, with arrays, tuples, ranges and paths turned into what a file would hold."""
    if depth > MAX_DEPTH:
        raise InputError(f"The study is nested more than {MAX_DEPTH} levels deep.")
    if isinstance(value, Mapping):
        return {_as_key(key): as_plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "f" and array.itemsize < 8:  # keep float32's 0.1 as 0.1
            array = array.astype(str).astype(float)
        value = array.tolist()
    if isinstance(value, range) and value[MAX_VALUES:]:
        raise InputError(f"{value} has more than {MAX_VALUES:,} values, the limit.")
    if isinstance(value, list | tuple | range):
        return [as_plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_key(key: object) -> str:
    if re.search("[\ud800-\udfff]", str(key)):
        raise InputError(f"The key {show(key)} is not valid Unicode text.")
    return str(key)


def _check_size(text: str, name: str) -> None:
    """Checked on the event stream, since composing recurses, and so that no alias is expanded."""
    count = 0
    sizes: dict[str | None, int] = {}  # by anchor
    opened: list[tuple[str | None, int]] = []  # the anchor of each open collection, and the count before it
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // 100  # long text counts as several values
            count += sizes[event.anchor]
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        if len(opened) > MAX_DEPTH:
            raise InputError(f"{name} is nested more than {MAX_DEPTH} levels deep.")
        if count > MAX_VALUES:
            raise InputError(f"{name} has more than {MAX_VALUES:,} values, the limit. An alias counts in full.")


def _syntax_message(error: Exception, name: str, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{name} is not valid YAML: {' '.join(str(error).split())}"
    line = error.problem_mark.line
    message = f"{name}, line {line + 1}: not valid YAML: {error.problem}"
    if error.context_mark is not None and error.context_mark.line != line:
        message += f" ({error.context}, from line {error.context_mark.line + 1})"
    nearby = "".join(text.splitlines()[max(line - 1, 0) : line + 1])
    if "\u00a0" in nearby:
        return f"{message}. There is a no-break space here or on the line above: type a plain one."
    return message + (". Indent with spaces, not tabs." if "\t" in nearby else ".")


class _ContentBuilder:
    """Turns YAML's nodes into plain values, and records their lines."""

    def __init__(self, name: str) -> None:
        self.lines: dict[Place, int] = {}
        self._document = Document(None, name, Path(), self.lines)
        self._count = 0

    def build(self, node: yaml.Node, place: Place) -> Any:
        self._count += 1
        if len(place) > MAX_DEPTH or self._count > MAX_VALUES:
            limits = f"{MAX_DEPTH} levels and {MAX_VALUES:,} values"
            raise self._document.error(place[:4], f"with its aliases, the study passes the limits of {limits}.")
        if isinstance(node, yaml.MappingNode):
            entries = self._entries(node, place, 0)
            return {key: self._child(value, (*place, key), line) for key, (line, value) in entries.items()}
        if isinstance(node, yaml.SequenceNode):
            if node.flow_style and (number := _number_cut_at_its_comma(node, is_axis=place[-2:-1] == ("grid",))):
                advice = "Use a decimal point and no thousands separators, and put a space after each comma."
                raise self._document.error(place, f"is {number} one number or two? {advice}")
            return [self._child(item, (*place, i), item.start_mark.line + 1) for i, item in enumerate(node.value)]
        return None if node.tag == _NULL else node.value

    def _child(self, node: yaml.Node, place: Place, line: int) -> Any:
        self.lines[place] = line
        return self.build(node, place)

    def _entries(self, node: yaml.Node, place: Place, merges: int) -> dict[str, tuple[int, yaml.Node]]:
        """A mapping's lines and values by key, over those that it takes in with `<<`."""
        self._count += len(node.value)
        if not isinstance(node, yaml.MappingNode) or merges > MAX_DEPTH or self._count > MAX_VALUES:
            raise self._document.error(place, "'<<' takes other mappings, and not without end.")
        merged: dict[str, tuple[int, yaml.Node]] = {}
        own: dict[str, tuple[int, yaml.Node]] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise self._document.error(place, f"the key on line {line} is not a name.")
            if key.tag == _MERGE:
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged |= {k: v for k, v in self._entries(other, place, merges + 1).items() if k not in merged}
            elif (name := key.value.strip()) in own:
                self.lines[(*place, name)] = line
                raise self._document.error((*place, name), f"{show(name)} is repeated from line {own[name][0]}.")
            else:
                own[name] = line, value
        return merged | own


def _number_cut_at_its_comma(node: yaml.SequenceNode, is_axis: bool) -> str | None:
    """[1,500, 3,000] is four values to YAML. Commas without a space, among others with one, give it away."""
    texts = [item.value if isinstance(item, yaml.ScalarNode) else "" for item in node.value]
    tight = [b.start_mark.index - a.end_mark.index == 1 for a, b in itertools.pairwise(node.value)]
    pairs, spaced = list(itertools.compress(itertools.pairwise(texts), tight)), not all(tight)
    for whole, rest in pairs:
        joined = f"{whole},{rest}"
        if re.fullmatch(r"-?\d{1,3},\d{3}(\.\d*)?", joined) and (spaced or rest[0] == "0"):
            return joined
        if is_axis and re.fullmatch(r"-?0,0\d+", joined):
            return joined
    # [0,5, 1,2] has decimal commas, while [1,2, 4,8] is only spaced carelessly.
    in_twos = tight == [True, False] * (len(pairs) - 1) + [True]
    if is_axis and spaced and in_twos and all(re.fullmatch(r"-?\d{1,15}", text) for text in texts):
        numbers = list(map(int, texts))
        return None if sorted(numbers) in (numbers, numbers[::-1]) else ",".join(pairs[0])
    return None
