"""Calls a function once for each point.

This module and all that it imports from fishsweep are digested as the code that can change a function's results.
"""

import copy
import itertools
import json
import threading
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from pathlib import PurePath
from typing import Any

import numpy as np

from fishsweep.models.function.returns import Group, add_to_group
from fishsweep.models.function.signature import RNG, Files, Input, Kind, named_parameters, whole
from fishsweep.models.points import Points

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.bool_})
_UNCHANGING = int | float | complex | str | bytes | PurePath | np.generic | None
_MOST_STREAMS = 20_000
_one_at_a_time = threading.RLock()  # users' code need not be thread-safe, and a dask worker has threads


@dataclass(frozen=True)
class _Argument:
    values: Iterable[Any]  # by point
    fresh: Callable[[Any], Any] | None = None  # makes what the function gets, which it may then change


def call_each(
    function: Callable[..., Any],
    inputs: Mapping[str, Input],
    points: Points,
    files: Files,
    on_error: Callable[[int, BaseException], None],
) -> list[Group]:
    """The results of all points, in groups of one form. A point that fails goes to `on_error(row, error)` instead.

    A parameter of unknown kind gets floats. If the function then asks for an int, it is called again with whole numbers
    as ints.
    """
    parameters = named_parameters(function)
    arguments = {
        name: _argument(name, inputs.get(name), each.default, points, files) for name, each in parameters.items()
    }
    if points.replicate is not None:
        stream = _stream_maker(points, points.replicate.tolist(), _streams(id(function)))
        arguments[RNG] = _Argument(range(points.count), stream)
    by_position = {name for name, each in parameters.items() if each.kind is each.POSITIONAL_ONLY}
    untyped = {name for name, each in inputs.items() if _has_untyped(each.kind)}
    call, call_with_ints = (_caller(function, arguments, by_position, as_ints) for as_ints in (set(), untyped))
    groups: dict[Any, Group] = {}
    # Once a point has returned plain numbers alone, those like it skip the general checks.
    count, pick, rows, numbers = -1, tuple, [], Group(()).numbers  # no dict matches until then
    are_plain = _PLAIN_NUMBERS.issuperset
    with _one_at_a_time:
        for given in zip(range(points.count), *(each.values for each in arguments.values()), strict=False):
            try:
                try:
                    returned = call(*given)
                except (TypeError, IndexError) as error:
                    if not untyped or "int" not in str(error):
                        raise
                    returned = call_with_ints(*given)
                if type(returned) is dict and len(returned) == count:
                    try:
                        if are_plain(map(type, values := pick(returned))):
                            numbers.extend(values)
                            rows.append(given[0])
                            continue
                    except (KeyError, OverflowError):
                        del numbers[len(rows) * count :]
                group = add_to_group(groups, given[0], returned)
                if count < 0 and are_plain(map(type, returned.values())):
                    count, pick, rows, numbers = len(returned), _picker(list(returned)), group.rows, group.numbers
            except (Exception, SystemExit) as error:
                on_error(given[0], error)
    return list(groups.values())


def setting_name(parameter: str) -> str:
    """The name among a point's settings of a parameter that is no column. Its JSON keeps a mapping's order."""
    return f"{parameter}="


def _argument(name: str, known: Input | None, default: Any, points: Points, files: Files) -> _Argument:
    if known and name in points.columns:
        values = points.columns[name].tolist()
        if known.kind.name == "number":
            values = list(map({value: whole(value) for value in set(values)}.get, values))
        return _Argument(values)
    if known and setting_name(name) in points.settings:
        default = known.kind.argument(json.loads(points.settings[setting_name(name)]), files)
    return _Argument(itertools.repeat(default), _copier(default))


def _caller(
    function: Callable[..., Any], arguments: Mapping[str, _Argument], by_position: set[str], as_ints: set[str]
) -> Callable[..., Any]:
    """Written out, since building a dict of keywords for each point would cost more than many functions do."""
    scope: dict[str, Any] = {"function": function, "whole": whole}
    passed = []
    for number, (name, argument) in enumerate(arguments.items()):
        scope[f"fresh{number}"] = argument.fresh
        value = f"fresh{number}(a{number})" if argument.fresh else f"a{number}"
        value = f"whole({value})" if name in as_ints else value
        passed.append(value if name in by_position else f"{name}={value}")
    taken = "".join(f", a{number}" for number in range(len(arguments)))
    return eval(f"lambda row{taken}: function({', '.join(passed)})", scope)


def _has_untyped(kind: Kind) -> bool:
    return kind.name == "any" or any(map(_has_untyped, filter(None, [kind.item, *kind.parts.values()])))


def _picker(names: list[str]) -> Any:
    first = names[0]
    return itemgetter(*names) if len(names) > 1 else lambda returned: (returned[first],)


def _copier(value: Any) -> Callable[[Any], Any] | None:
    """The cheapest way to a copy that shares nothing changeable with `value`."""
    if isinstance(value, _UNCHANGING) or callable(value) or type(value) is object:
        return None
    if type(value) is np.ndarray and value.dtype != object:
        return np.ndarray.copy
    if type(value) in (list, tuple, dict) and not any(map(_copier, value.values() if type(value) is dict else value)):
        return getattr(type(value), "copy", None)
    if getattr(value, "__dict__", None) == {} and not isinstance(value, Sized):
        return None  # a marker, which the function may compare by identity
    try:
        copy.deepcopy(value)
    except Exception:  # such as a module or an open file
        return None
    return copy.deepcopy


@lru_cache(maxsize=4)
def _streams(function_id: int) -> dict[Any, Any]:
    """By seed and replicate. Each function has its own, since one may evaluate another amid its draws."""
    return {}


def _stream_maker(
    points: Points, replicates: list[int], streams: dict[Any, Any]
) -> Callable[[int], np.random.Generator]:
    """Gives `points.generator(point)`, by rewinding the replicate's last one: a new one takes ten times as long."""
    seed = points.seed

    def stream(point: int) -> np.random.Generator:
        known = streams.get(key := (seed, replicates[point]))
        if known and not known[1].seed_seq.n_children_spawned:
            known[1].state = known[2]
            return known[0]
        generator = points.generator(point)
        if len(streams) >= _MOST_STREAMS:
            streams.popitem()
        streams[key] = generator, generator.bit_generator, generator.bit_generator.state
        return generator

    return stream
