"""Fit any grid to a figure that has room for only some of its axes."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.scenarios import usual_scenario, within
from fishsweep.plots.labels import settings_text

_MOST_VALUES_SPLIT = 3
_MOST_VIEWS = 9


@dataclass(frozen=True)
class View:
    split: dict[str, Any]  # what tells this figure from its siblings
    held: dict[str, Any]  # the axes that no figure of this kind shows

    def of(self, data: xr.Dataset) -> xr.Dataset:
        return within(data, self.split | self.held)

    def name(self, figure: str) -> str:
        parts = (value if isinstance(value, str) else f"{name}_{value:.12g}" for name, value in self.split.items())
        return "-".join([figure, *parts])

    @property
    def held_note(self) -> str:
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


def spread_out(values: list[Any], most: int, keep: Any = None) -> list[Any]:
    """At most `most` of `values`, evenly spaced, with the ends and `keep` among them."""
    chosen = _evenly(len(values), most)
    if keep in values and values.index(keep) not in chosen and chosen.size > 2:
        chosen[1 + np.abs(chosen[1:-1] - values.index(keep)).argmin()] = values.index(keep)
    return [values[index] for index in chosen]


def thinned(data: xr.Dataset, axes: Iterable[Hashable], most: int) -> xr.Dataset:
    """With no more values of each axis than a page can show."""
    long = [axis for axis in axes if data.sizes[axis] > most]
    return data.isel({axis: _evenly(data.sizes[axis], most) for axis in long})


def _evenly(size: int, most: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(most, size)).round().astype(int)
