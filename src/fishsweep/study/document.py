"""Read a study into plain lists, mappings and text, and remember the line of everything in it.

YAML's own typing is off: it would read 1e-3 as text, `no` as False and 010 as 8. Each parameter's
type decides instead.
"""

import itertools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fishsweep.errors import InputError, show
from fishsweep.inputs.files import decode, read_bytes

Place = tuple[str | int, ...]
MAX_BYTES = 16 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 2_000_000  # after aliases are expanded
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


@dataclass(frozen=True)
class Document:
    content: Any
    name: str
    folder: Path  # input files are relative to it
    lines: Mapping[Place, int] = field(default_factory=dict)

    def error(self, place: Place, message: str) -> InputError:
        line = next((self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines), None)
        source = f"{self.name}, line {line}" if line else self.name
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        return InputError(": ".join(filter(None, [source, path.removeprefix("."), message])))


def read_document(path: Path) -> Document:
    text = decode(read_bytes(path, MAX_BYTES), str(path))
    builder = _Builder(str(path))
    try:
        _refuse_deep_nesting(text, str(path))
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(_syntax_message(error, str(path), text)) from None
    if root is None:
        raise InputError(f"{path} is empty. 'fishsweep init DIR' writes a study to start from.")
    return Document(builder.build(root, ()), str(path), path.absolute().parent, builder.lines)


def as_plain(value: Any, depth: int = 0) -> Any:
    """A study given in Python, with arrays, tuples, ranges and paths turned into what a file would hold."""
    if depth > MAX_DEPTH:
        raise InputError(f"The study is nested more than {MAX_DEPTH} levels deep.")
    if isinstance(value, Mapping):
        return {str(key): as_plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "f" and array.itemsize < 8:  # keep float32's 0.1 as 0.1
            array = array.astype(str).astype(float)
        value = array.tolist()
    if isinstance(value, list | tuple | range):
        return [as_plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _refuse_deep_nesting(text: str, name: str) -> None:
    """Checked on the event stream, since composing recurses."""
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{name} is nested more than {MAX_DEPTH} levels deep.")


def _syntax_message(error: yaml.YAMLError, name: str, text: str) -> str:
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


class _Builder:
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
            return {
                key: self._child(value, (*place, key), line)
                for key, (line, value) in self._entries(node, place, 0).items()
            }
        if isinstance(node, yaml.SequenceNode):
            self._refuse_thousands(node, place)
            return [self._child(item, (*place, i), item.start_mark.line + 1) for i, item in enumerate(node.value)]
        return None if node.tag == _NULL else node.value

    def _refuse_thousands(self, node: yaml.SequenceNode, place: Place) -> None:
        """[1,500, 3,000] is four values to YAML. Commas without a space, among others with one, give it away."""
        pairs = list(itertools.pairwise(node.value)) if node.flow_style else []
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for a, b in tight:
            joined = f"{a.value},{b.value}" if isinstance(a, yaml.ScalarNode) and isinstance(b, yaml.ScalarNode) else ""
            if re.fullmatch(r"-?\d{1,3},\d{3}(\.\d*)?", joined) and (len(tight) < len(pairs) or b.value[0] == "0"):
                message = (
                    f"is {joined} one number or two? Leave out thousands separators, and put a space after each comma."
                )
                raise self._document.error(place, message)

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
