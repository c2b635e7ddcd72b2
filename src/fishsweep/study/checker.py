"""Check the parameters that a sweep names against its model, and blame the line that is at fault."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import TypeAdapter

from fishsweep.errors import InputError, ParameterError, suggest
from fishsweep.fields import Parameters
from fishsweep.models.contract import Model
from fishsweep.study.axes import Axis, arrange
from fishsweep.study.document import Document, Place
from fishsweep.study.dotted import field_of, look_up, nest
from fishsweep.study.sample import Span
from fishsweep.study.schema import SweepSection, reported

RANGES = ("sample", "ranges")


class ParameterChecker:
    """`place` is where `section` stands in the document."""

    def __init__(self, document: Document, place: Place, model: Model, section: SweepSection) -> None:
        self._document, self._place, self._model, self._section = document, place, model, section
        self._names: dict[Place, Mapping[str, Any]] = {
            ("grid",): section.grid,
            RANGES: section.ranges,
            ("fixed",): section.fixed,
        }

    def at(self, *inner: str | int) -> Place:
        """A lone point has no sections: its parameters are the whole document."""
        return (*self._place, *inner) if self._place else inner[1:]

    def check_names(self) -> None:
        known = self._model.parameters.model_fields
        seen: dict[str, str | int] = {}
        for section, names in self._names.items():
            for name in names:
                place = self.at(*section, name)
                if (top := name.partition(".")[0]) not in known:
                    raise self._document.error(place, self._not_a_parameter(top))
                if section != ("fixed",) and name in known and not _takes_a_scalar(known[name].annotation):
                    message = "it is not one number or label, so it goes under 'fixed'. Named parts can vary, as a.b."
                    raise self._document.error(place, message)
                if name in seen:
                    raise self._document.error(place, f"it is in both {seen[name]!r} and {section[0]!r}. Remove one.")
                seen[name] = section[0]

    def validate(self, swept: Mapping[str, Any]) -> Parameters:
        with self.blaming_parameters(), reported(self._document, self._locate):
            given = nest(self._model.parameters, {**self._section.fixed, **swept})
            return self._model.parameters.model_validate(given)

    def axis(self, name: str, given: list[Any], first: Mapping[str, Any]) -> Axis:
        """`first` has a value for everything that varies."""
        place = self.at("grid", name)
        if "." in name:
            typed = [look_up(self.validate({**first, name: value}), name) for value in given]
        else:
            field = self._model.parameters.model_fields[name]
            one: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
            listed = isinstance(self._section.grid[name], list)
            with reported(self._document, lambda inner: (*place, *inner) if listed else place):
                typed = TypeAdapter(list[one]).validate_python(given)
        if len({(isinstance(value, str), isinstance(value, bool)) for value in typed}) > 1:
            message = "an axis holds numbers, labels, or true and false, but no mixture. Give each kind its own sweep."
            raise self._document.error(place, message)
        return self._described(name, arrange(self._document, place, given, typed), first)

    def sampled(self, name: str, span: Span, shares: np.ndarray, first: Mapping[str, Any]) -> Axis:
        """A parameter allows an interval, so a range is good if its ends are."""
        ends = [look_up(self.validate({**first, name: end}), name) for end in (span.start, span.stop)]
        if not all(isinstance(end, int | float) and not isinstance(end, bool) for end in ends):
            message = "it is not a number, so it has no range. Put its choices under 'grid'."
            raise self._document.error(self.at(*RANGES, name), message)
        return self._described(name, span.values(shares, whole=isinstance(ends[0], int)), first)

    @contextmanager
    def blaming_parameters(self) -> Iterator[None]:
        try:
            yield
        except ParameterError as error:
            raise self._document.error(self._locate(tuple(error.parameter.split("."))), str(error)) from None

    def _not_a_parameter(self, name: str) -> str:
        known = self._model.parameters.model_fields
        symbols = [key for key, field in known.items() if (field.description or "").endswith(f", {name}")]
        advice = f"Did you mean {symbols[0]!r}?" if symbols else suggest(name, known)
        if name in ("seed", "replicate", "replicates", "rng"):
            advice = "'seed' goes at the top of the study, and 'replicates' beside 'grid'."
        return f"{name!r} is not a parameter of {self._model.name}. {advice}"

    def _described(self, name: str, values: np.ndarray, first: Mapping[str, Any]) -> Axis:
        field = field_of(self.validate(first), name)
        unit = field.json_schema_extra.get("unit", "") if field and isinstance(field.json_schema_extra, dict) else ""
        long_name = name if "." in name or not field else field.description or name
        preset_by, presets = self._model.parameters.preset_by, self._model.parameters.presets
        by_preset = {choice: preset[name] for choice, preset in presets.items() if name in preset}
        default_by = {preset_by: by_preset} if preset_by in self._section.grid and by_preset else None
        return Axis(name, values, str(unit), long_name, self._default(name, first), default_by)

    def _default(self, name: str, first: Mapping[str, Any]) -> float | str | None:
        others = {key: value for key, value in first.items() if key != name}
        try:
            default = look_up(self.validate(others), name)
        except (InputError, AttributeError, KeyError):
            return None
        return default if isinstance(default, float | int | str) else None

    def _locate(self, inner: Place) -> Place:
        """Where the user typed the parameter at `inner`, by the longest dotted name that they used for it."""
        for length in range(len(inner), 0, -1):
            name = ".".join(map(str, inner[:length]))
            for section, names in self._names.items():
                if name in names:
                    return self.at(*section, name, *inner[length:])
        return (*self._place, *inner)


def _takes_a_scalar(annotation: Any) -> bool:
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return any(map(_takes_a_scalar, get_args(annotation)))
    return origin is Literal or any(annotation is kind for kind in (int, float, str, bool, Any))
