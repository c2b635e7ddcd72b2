"""A sweep's axes, and how a grid's lists and ranges become their values."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from fishsweep.errors import show
from fishsweep.fields import Number, Real, Section
from fishsweep.study.document import Document, Place
from fishsweep.study.schema import reported

MAX_AXIS_VALUES = 1_000_000


@dataclass(frozen=True)
class Axis:
    """One dimension of a sweep's cube."""

    name: str
    values: np.ndarray  # numbers ascending; labels as typed, of dtype object
    units: str
    long_name: str
    default: float | str | None = None  # the value if the axis were left out; figures hold it there
    default_by: Mapping[str, Mapping[str, Any]] | None = None  # where another axis, such as species, sets that
    carried: tuple["Axis", ...] = ()  # the parameters that vary together along a sample, unsorted

    @property
    def parameters(self) -> tuple["Axis", ...]:
        """What varies along it: the sampled parameters, or else itself."""
        return self.carried or (self,)


class Range(Section):
    """An axis given by its ends, both included if the steps reach them."""

    start: Real
    stop: Real
    step: Real | None = None
    num: Annotated[int, Number(at_least=2, at_most=MAX_AXIS_VALUES)] | None = None
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step is None) == (self.num is None):
            raise ValueError("a range takes 'start', 'stop', and either 'step' or 'num'.")
        if self.log and (self.num is None or min(self.start, self.stop) <= 0):
            raise ValueError("a range with 'log: true' takes 'num', and a 'start' and 'stop' above 0.")
        if self.step is not None:
            if self.step == 0 or (self.stop - self.start) / self.step < 0:
                raise ValueError(
                    f"the axis is empty: steps of {self.step:g} from {self.start:g} never reach {self.stop:g}."
                )
            if (self.stop - self.start) / self.step >= MAX_AXIS_VALUES:
                raise ValueError(f"steps of {self.step:g} make more than {MAX_AXIS_VALUES:,} values, the limit.")
        return self

    def values(self) -> list[float]:
        """The values, worked out in decimals so that 0.1 + 0.2 is the 0.3 that `.sel` will be given."""
        start, stop = Decimal(repr(self.start)), Decimal(repr(self.stop))
        if self.num is None:
            step = Decimal(repr(self.step))
            return [float(start + k * step) for k in range(int((stop - start) / step) + 1)]
        last = self.num - 1
        if self.log:
            inner = np.geomspace(self.start, self.stop, self.num)[1:-1].tolist()
        else:
            inner = [float((start * (last - k) + stop * k) / last) for k in range(1, last)]
        return [self.start, *(float(f"{value:.12g}") for value in inner), self.stop]


def expand(document: Document, place: Place, given: Any) -> list[Any]:
    """The values that a list, a range or a single value gives an axis, before the parameter's type reads them."""
    if isinstance(given, dict):
        with reported(document, lambda inner: (*place, *inner)):
            return Range.model_validate(given).values()
    if given is None or given == []:
        raise document.error(place, "the axis is empty. Give it values, or remove it.")
    values = given if isinstance(given, list) else [given]
    if len(values) > MAX_AXIS_VALUES:
        raise document.error(place, f"the axis has more than {MAX_AXIS_VALUES:,} values, the limit.")
    for index, value in enumerate(values):
        if value is None or isinstance(value, list | dict):
            message = f"an axis takes numbers or labels, not {show(value)}. Give each such case a sweep of its own."
            raise document.error((*place, index), message)
    return values


def arrange(document: Document, place: Place, given: list[Any], typed: list[Any]) -> np.ndarray:
    """The `typed` values as an array: numbers sorted, labels in their order. `given` has them as the study does."""
    first_seen: dict[Any, int] = {}
    for index, value in enumerate(typed):
        if not isinstance(value, str | int | float):
            raise document.error(place, "it is not one number or label, so it goes under 'fixed'.")
        if (first := first_seen.setdefault(value, index)) != index:
            raise document.error((*place, index), f"{show(given[index])} is a duplicate of {show(given[first])}.")
    return np.array(typed, object) if isinstance(typed[0], str) else np.sort(typed)
