"""A sweep's `sample`: its keys, and each sampled parameter's value in each row."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from fishsweep.analysis.sampling import Method, SampleDesign
from fishsweep.errors import show
from fishsweep.fields import AnyCase, Number, Real, Section

MAX_RANGES = 200
MAX_SAMPLED_VALUES = 50_000_000  # rows times ranges
_DEFAULT_LEVELS = 4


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

    def doubts(self) -> Iterator[str]:
        """Notes for the user on a sample that is valid, but could be better."""
        if self.method == "sobol" and self.n & (self.n - 1):
            yield f"a Sobol sample is most even when n is a power of two, such as {1 << self.n.bit_length()}."
