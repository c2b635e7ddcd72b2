"""Check one sweep against its model, and resolve it into blocks."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import TypeAdapter

from fishsweep.errors import InputError, ParameterError, suggest
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Inputs, Model
from fishsweep.models.fields import Parameters
from fishsweep.models.source import source_digest
from fishsweep.study.axes import Axis, arrange, expand
from fishsweep.study.description import describe
from fishsweep.study.document import Document, Place
from fishsweep.study.dotted import look_up, nest
from fishsweep.study.schema import SweepSection, reported
from fishsweep.study.sweep import REPLICATE, Block, Sweep, split_axes

MAX_POINTS = 200_000_000
MAX_BLOCKS = 200_000
_MOST_NOTES = 10


class SweepResolver:
    """`place` is where `section` stands in the document."""

    def __init__(self, document: Document, place: Place, model: Model, section: SweepSection) -> None:
        self._document, self._place, self._model, self._section = document, place, model, section
        self._files = InputFiles(document.folder)

    def resolve(self, name: str, seed: int, only_replicate: int = 0) -> Sweep:
        """`only_replicate` is the one drawn if the section has no `replicates`."""
        self._check_names()
        given = {key: expand(self._document, self._at("grid", key), axis) for key, axis in self._section.grid.items()}
        self._check_size(given)
        first = {key: values[0] for key, values in given.items()}
        self._validate(first)
        axes = tuple(self._axis(key, values, first) for key, values in given.items())
        if self._section.replicates is not None:
            axes += (Axis(REPLICATE, np.arange(self._section.replicates), "1", "replicate"),)
        outer, inner = split_axes(self._model, axes)
        spread = dict(zip((axis.name for axis in inner), np.ix_(*(axis.values for axis in inner)), strict=True))
        replicate = spread.pop(REPLICATE, np.array(only_replicate))
        scenarios = [
            self._validate(first | dict(zip((axis.name for axis in outer), values, strict=True)))
            for values in itertools.product(*(axis.values.tolist() for axis in outer))
        ]
        inputs = [self._inputs(parameters, spread) for parameters in scenarios]
        ignored = {key: why for key, why in inputs[0].ignored.items() if all(key in each.ignored for each in inputs)}
        with reported(self._document, lambda inner: self._at("analysis", *inner)):
            analysis = self._model.analysis.model_validate(self._section.analysis)
        return Sweep(
            name=name,
            model=self._model,
            seed=seed,
            axes=axes,
            blocks=tuple(self._block(each, replicate) for each in inputs),
            label_order={dim: list(labels) for each in reversed(inputs) for dim, labels in each.label_order.items()},
            analysis=analysis,
            description=describe(name, self._model.name, seed, self._section, axes, scenarios, set(ignored)),
            attributes=self._attributes(inputs),
            code=source_digest(f"{self._model.package}.model"),
            input_digests=self._files.digests,
            notes=tuple(self._notes(ignored, inputs)),
        )

    def _at(self, *inner: str | int) -> Place:
        """A lone point has no sections: its parameters are the whole document."""
        return (*self._place, *inner) if self._place else inner[1:]

    def _check_names(self) -> None:
        known = self._model.parameters.model_fields
        for section, names in (("grid", self._section.grid), ("fixed", self._section.fixed)):
            for name in names:
                if (top := name.partition(".")[0]) not in known:
                    symbols = [key for key, field in known.items() if (field.description or "").endswith(f", {top}")]
                    advice = f"Did you mean {symbols[0]!r}?" if symbols else suggest(top, known)
                    if top in ("seed", "replicate", "replicates"):
                        advice = "'seed' goes at the top of the study, and 'replicates' beside 'grid'."
                    message = f"{top!r} is not a parameter of {self._model.name}. {advice}"
                    raise self._document.error(self._at(section, name), message)
        for name in self._section.grid.keys() & known.keys():
            if not _takes_a_scalar(known[name].annotation):
                message = "it is not one number or label, so it goes under 'fixed'. Named parts can be axes, as a.b."
                raise self._document.error(self._at("grid", name), message)
        for name in self._section.grid.keys() & self._section.fixed.keys():
            raise self._document.error(self._at("fixed", name), "it is in both 'grid' and 'fixed'. Remove one.")

    def _check_size(self, given: Mapping[str, list[Any]]) -> None:
        points = math.prod(map(len, given.values())) * (self._section.replicates or 1)
        if points > MAX_POINTS:
            raise self._document.error(self._place, f"it has {points:,} points. The limit is {MAX_POINTS:,}.")
        outer = [name for name in given if name not in self._model.columns]
        if (blocks := math.prod(len(given[name]) for name in outer)) > MAX_BLOCKS:
            message = f"{', '.join(outer)} make {blocks:,} combinations. The limit for these axes is {MAX_BLOCKS:,}."
            raise self._document.error(self._at("grid"), message)

    def _validate(self, swept: dict[str, Any]) -> Parameters:
        with self._blaming_parameters(), reported(self._document, self._locate):
            return self._model.parameters.model_validate(nest(self._model.parameters, self._section.fixed | swept))

    def _axis(self, name: str, given: list[Any], first: Mapping[str, Any]) -> Axis:
        place = self._at("grid", name)
        if "." in name:
            typed = [look_up(self._validate({**first, name: value}), name) for value in given]
            return Axis(name, arrange(self._document, place, given, typed), "", name, self._default(name, first))
        field = self._model.parameters.model_fields[name]
        one: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        listed = isinstance(self._section.grid[name], list)
        with reported(self._document, lambda inner: (*place, *inner) if listed else place):
            typed = TypeAdapter(list[one]).validate_python(given)
        unit = field.json_schema_extra["unit"] if isinstance(field.json_schema_extra, dict) else ""
        values = arrange(self._document, place, given, typed)
        preset_by, presets = self._model.parameters.preset_by, self._model.parameters.presets
        by_preset = {choice: preset[name] for choice, preset in presets.items() if name in preset}
        default_by = {preset_by: by_preset} if preset_by in self._section.grid and by_preset else None
        return Axis(name, values, str(unit), field.description or name, self._default(name, first), default_by)

    def _default(self, name: str, first: Mapping[str, Any]) -> float | str | None:
        others = {key: value for key, value in first.items() if key != name}
        try:
            default = look_up(self._validate(others), name)
        except (InputError, AttributeError, KeyError):
            return None
        return default if isinstance(default, float | int | str) else None

    def _inputs(self, parameters: Parameters, spread: dict[str, np.ndarray]) -> Inputs:
        values = {
            name: np.array(value, object if isinstance(value, str) else None)
            if name in self._model.columns and value is not None
            else value
            for name, value in parameters
        }
        with self._blaming_parameters():
            return self._model.resolve(values | spread, self._files)

    def _block(self, inputs: Inputs, replicate: np.ndarray) -> Block:
        values = {name: value for name, value in _sorted(inputs.values).items() if value is not None}
        return Block(
            settings={name: value for name, value in values.items() if name not in self._model.columns},
            columns={name: np.asarray(value) for name, value in values.items() if name in self._model.columns},
            replicate=replicate if inputs.random else None,
            cost=self._model.estimate(inputs.values),
        )

    def _attributes(self, inputs: list[Inputs]) -> Mapping[str, str]:
        for key in {key for each in inputs for key in each.attributes}:
            if len({each.attributes.get(key) for each in inputs}) > 1:
                message = f"the scenarios differ in {key}, of which a cube has one. Give each a sweep of its own."
                raise self._document.error(self._at("grid"), message)
        return inputs[0].attributes

    def _notes(self, ignored: Mapping[str, str], inputs: list[Inputs]) -> Iterator[str]:
        for name in (*self._section.grid, *self._section.fixed):
            if name in ignored:
                yield f"'{name}' has no effect, because {ignored[name]}."
        yield from itertools.islice(dict.fromkeys(note for each in inputs for note in each.notes), _MOST_NOTES)
        if not any(each.random for each in inputs) and (self._section.replicates or 1) > 1:
            yield "the replicates are all equal, because nothing here is random."

    @contextmanager
    def _blaming_parameters(self) -> Iterator[None]:
        try:
            yield
        except ParameterError as error:
            raise self._document.error(self._locate(tuple(error.parameter.split("."))), str(error)) from None

    def _locate(self, inner: Place) -> Place:
        """Where the user typed the parameter at `inner`, by the longest dotted name that they used for it."""
        for length in range(len(inner), 0, -1):
            name = ".".join(map(str, inner[:length]))
            for section, names in (("grid", self._section.grid), ("fixed", self._section.fixed)):
                if name in names:
                    return self._at(section, name, *inner[length:])
        return (*self._place, *inner)


def _takes_a_scalar(annotation: Any) -> bool:
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return any(map(_takes_a_scalar, get_args(annotation)))
    return origin is Literal or any(annotation is kind for kind in (int, float, str, bool))


def _sorted(value: Any) -> Any:
    """Order is not keyed, so it must not reach `compute`: a sum in another order differs in its last bit."""
    if isinstance(value, Mapping):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return [_sorted(item) for item in value] if isinstance(value, list | tuple) else value
