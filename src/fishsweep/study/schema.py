"""The keys of a study file, and pydantic's findings put in the user's terms."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from fishsweep.analysis.sampling import Method, SampleDesign
from fishsweep.errors import InputError, show
from fishsweep.fields import AnyCase, Count, Number, Real, Section, Text
from fishsweep.study.document import Document, Place

MAX_AXIS_VALUES = 1_000_000
MAX_RANGES = 200
MAX_SAMPLED_VALUES = 50_000_000  # rows times ranges
_DEFAULT_LEVELS = 4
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
            steps = f"steps of {self.step:g}"
            if self.step == 0 or (self.stop - self.start) / self.step < 0:
                raise ValueError(f"the axis is empty: {steps} from {self.start:g} never reach {self.stop:g}.")
            if (self.stop - self.start) / self.step >= MAX_AXIS_VALUES:
                raise ValueError(f"{steps} make more than {MAX_AXIS_VALUES:,} values, the limit.")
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


class Span(Section):
    """The range of one sampled parameter."""

    start: Real
    stop: Real
    log: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) == 2:
            return {"start": given[0], "stop": given[1]}
        if isinstance(given, dict | cls):
            return given
        raise ValueError(f"a range is [start, stop], or {{start: ..., stop: ..., log: true}}; not {show(given)}.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start >= self.stop:
            advice = "Put a single value under 'fixed'." if self.start == self.stop else "Give the lower end first."
            raise ValueError(f"the range from {self.start:g} to {self.stop:g} is empty. {advice}")
        if self.log and self.start <= 0:
            raise ValueError("a range with 'log: true' takes a 'start' above 0.")
        if not np.isfinite(self.stop - self.start):
            raise ValueError("the range is too wide to compute with.")
        return self

    def values(self, shares: np.ndarray, whole: bool) -> np.ndarray:
        """The values at `shares` (0 to 1) of the range. `whole` numbers each get an equal part, the ends included."""
        stop = self.stop + 1 if whole else self.stop
        if self.log:
            spread = np.exp(np.log(self.start) + shares * (np.log(stop) - np.log(self.start)))
        else:
            spread = self.start + shares * (stop - self.start)
        # Tables give 12 digits, so a row copied from one is the very point that was computed.
        distinct, position = np.unique(spread, return_inverse=True)
        rounded = np.array([float(f"{value:.12g}") for value in distinct.tolist()])[position]
        within = np.clip(rounded, self.start, self.stop) + 0.0  # -0.0 would get a key of its own
        return np.floor(within).astype(np.int64) if whole else within


class SampleSection(Section):
    method: Annotated[Method, AnyCase()] = "sobol"
    n: Annotated[int, Number(at_least=2, at_most=2**24)]
    ranges: Annotated[dict[str, Span], Field(min_length=1, max_length=MAX_RANGES)]
    levels: Annotated[int, Number(at_least=2, at_most=1000)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.levels is not None and self.method != "morris":
            raise ValueError(f"'levels' belongs to the method morris, not to {self.method}.")
        if self.levels is not None and self.levels % 2:
            raise ValueError(f"'levels' is {self.levels}. Allowed: an even number, since an odd one biases the steps.")
        if (count := self.design(0).size * len(self.ranges)) > MAX_SAMPLED_VALUES:
            raise ValueError(f"its rows hold {count:,} values. The limit is {MAX_SAMPLED_VALUES:,}.")
        return self

    def design(self, seed: int) -> SampleDesign:
        """The sampling design, which gives each row's shares of the ranges."""
        return SampleDesign(self.method, self.n, tuple(self.ranges), seed, self.levels or _DEFAULT_LEVELS)

    def described(self) -> dict[str, Any]:
        """The keys with their defaults, for a cube's attributes."""
        levels = {"levels": self.levels or _DEFAULT_LEVELS} if self.method == "morris" else {}
        return self.model_dump(exclude={"levels"}) | levels

    def notes(self) -> Iterator[str]:
        """Notes for the user on a sample that is valid, but could be better."""
        if self.method == "sobol" and self.n & (self.n - 1):
            yield f"a Sobol sample is most even when n is a power of two, such as {1 << self.n.bit_length()}."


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
def reported(document: Document, locate: Callable[[Place], Place] = lambda place: place) -> Iterator[None]:
    """Turn a ValidationError into an InputError. `locate` finds a field's place in the document."""
    try:
        yield
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MESSAGES_SHOWN]
        messages = [str(document.error(locate(_place(detail)), _message(detail))) for detail in details]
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
