"""The summary and figures of a model that has none of its own, and so gets only those that fit any cube."""

from collections.abc import Iterator
from typing import Any

from fishsweep.analysis.summary import Summary


def summarise(cube: Any, options: Any) -> Summary:
    return Summary()


def draw(cube: Any, summary: Any, options: Any) -> Iterator[Any]:
    return iter(())
