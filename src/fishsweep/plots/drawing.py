"""What a model's `draw` yields, and its loop over the figures that a study wants."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Drawing:
    name: str
    figure: Figure
    caption: str  # how to read it


@dataclass(frozen=True)
class LeftOut:
    name: str
    reason: str  # completes "Because ..."


Drawn = tuple[Figure, str] | str  # one figure and its caption, or why there is none
Drawings = Iterator[Drawing | LeftOut | str]  # any number of one kind; text is why that kind is left out


def draw_wanted(
    names: Iterable[str], wanted: Container[str] | None, draw: Callable[[str], Iterable[Drawing | LeftOut | str]]
) -> Iterator[Drawing | LeftOut]:
    """`draw(name)` for each kind of figure, in the order of `names`. None wants them all."""
    for name in names:
        if wanted is None or name in wanted:
            yield from (LeftOut(name, item) if isinstance(item, str) else item for item in draw(name))
