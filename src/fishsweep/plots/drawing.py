"""What a model's `draw` yields, and how it fits any grid to a figure that can show only some of its axes."""

import itertools
import math
from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from fishsweep.analysis.scenarios import usual_scenario, within
from fishsweep.plots.axes import evenly_spaced, settings_text

_MOST_VALUES_SPLIT = 3
_MOST_VIEWS = 9


@dataclass(frozen=True)
class Drawing:
    """A figure to save, under a name that becomes its file's."""

    name: str
    figure: Figure
    caption: str  # how to read it


@dataclass(frozen=True)
class LeftOut:
    """A figure that this cube cannot have."""

    name: str
    reason: str  # completes "Because ..."


Drawn = tuple[Figure, str] | str  # one figure and its caption, or why there is none
Drawings = Iterator[Drawing | LeftOut | str]  # any number of one kind; text is why that kind is left out


def draw_wanted(
    names: Iterable[str],
    wanted: Container[str] | None,
    draw: Callable[[str], Drawing | str | Iterable[Drawing | LeftOut | str]],
) -> Iterator[Drawing | LeftOut]:
    """What `draw(name)` gives for each `wanted` kind of figure, in the order of `names`. None wants them all."""
    for name in names:
        if wanted is None or name in wanted:
            drawn = draw(name)
            for item in [drawn] if isinstance(drawn, Drawing | str) else drawn:
                yield LeftOut(name, item) if isinstance(item, str) else item


@dataclass(frozen=True)
class View:
    """The part of a grid that one figure shows."""

    split: dict[str, Any]  # what tells this figure from others of its kind
    held: dict[str, Any]  # the axes that no figure of this kind shows

    def of(self, data: xr.Dataset) -> xr.Dataset:
        """That part of `data`."""
        return within(data, self.split | self.held)

    def name(self, figure: str) -> str:
        """The figure's name, followed by the values that tell it from others of its kind."""
        parts = (value if isinstance(value, str) else f"{name}_{value:.12g}" for name, value in self.split.items())
        return "-".join([figure, *parts])

    @property
    def held_note(self) -> str:
        """A sentence for the caption; empty if no axis is held."""
        return f"Held at {settings_text(self.held)}." if self.held else ""


def split_axes(cube: xr.Dataset, candidates: Iterable[str]) -> list[str]:
    """Those of `candidates` that are short enough to get one figure for each value."""
    split: list[str] = []
    for name in candidates:
        fits = math.prod(cube.sizes.get(each, 1) for each in [*split, name]) <= _MOST_VIEWS
        if name in cube.dims and 1 < cube.sizes[name] <= _MOST_VALUES_SPLIT and fits:
            split.append(name)
    return split


def views(cube: xr.Dataset, show: Iterable[str], split: Iterable[str] = ()) -> Iterator[View]:
    """One view for each combination of `split`. Other axes not in `show` are held nearest to their defaults."""
    show = set(show)
    names = split_axes(cube, (name for name in split if name not in show))
    for values in itertools.product(*(cube[name].values.tolist() for name in names)):
        chosen = dict(zip(names, values, strict=True))
        yield View(chosen, usual_scenario(cube, show, chosen))


def thinned(data: xr.Dataset, axes: Iterable[Hashable], most: int) -> xr.Dataset:
    """The data with at most `most` evenly spaced values of each of the axes."""
    long = [axis for axis in axes if data.sizes[axis] > most]
    return data.isel({axis: evenly_spaced(data.sizes[axis], most) for axis in long})
