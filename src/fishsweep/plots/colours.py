"""The same colour for the same thing in every figure, safe for colour-blind readers."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.colors import to_rgb

from fishsweep.analysis.settings import setting, typed, values_of

BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, _PINK, GREY, _, SKY = sns.color_palette("colorblind")
INK, FAINT = "0.15", "0.85"
NOTHING = (0.4, 0.4, 0.4)  # for the option of doing nothing
_DARK_HUES = ("#332288", "#999933", "#882255", "#44dd99")
_HUES = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, BROWN, _PINK, *map(to_rgb, _DARK_HUES))
# These take the hues in this order, whichever of them a figure shows.
_FIXED_ORDER = {
    "strategy": ("FE", "UE"),
    "behaviour": ("DIFF", "GWOFF"),
    "management": ("global", "local"),
    "variant": ("proof", "published"),
    "clipping": ("after", "inside"),
    "fishing_age": ("balanced", "printed"),
    "effort_model": ("gravity", "fixed", "optimised", "open_access", "profit"),
    "fleet": ("sport", "commercial"),
    "optimised_fleet": ("sport", "commercial", "all"),
    "species": ("cabezon", "lingcod", "black_rockfish", "canary_rockfish", "red_abalone"),
}


def ordered_colours(count: int) -> list[Any]:
    """`count` colours from light to dark, for the values of a number."""
    return list(sns.color_palette("viridis", as_cmap=True)(np.linspace(0.85, 0, count) if count > 1 else [0.3]))


def label_colours(axis: str, labels: Iterable[Any]) -> list[Any]:
    """A colour for each of an axis's labels, all different. Numbers run from light to dark.

    A label in _FIXED_ORDER always has one colour, and "none" is grey. The rest take the free hues in the order given,
    so pass all of an axis's labels, even to draw a few.
    """
    labels = [label.item() if isinstance(label, np.generic | xr.DataArray) else label for label in labels]
    distinct = list(dict.fromkeys(labels))
    if all(isinstance(label, int | float) for label in distinct):
        colours = dict(zip(sorted(distinct), ordered_colours(len(distinct)), strict=False))
    else:
        fixed = dict(zip(_FIXED_ORDER.get(axis, ()), _HUES, strict=False), none=NOTHING)
        colours = {label: fixed[label] for label in distinct if label in fixed}
        taken = set(colours.values())
        free = (hue for hue in _hues_and_shades() if hue not in taken)
        colours |= {label: next(free) for label in distinct if label not in fixed}
    return [colours[label] for label in labels]


def axis_colours(cube: xr.Dataset, axis: str) -> dict[Any, Any]:
    """The colour of each of an axis's labels, swept or fixed.

    Where the axis chooses from a section, as `proposal` does from `proposals`, the section sets the order, so that
    sweeps which share it agree. Grey is for doing nothing: the study's `baseline`, or else the first empty entry.
    """
    section = setting(cube, f"{axis}s") or typed(cube, f"{axis}s")
    labels = values_of(cube, axis)
    if not isinstance(section, Mapping) or not set(labels) <= set(section):
        return dict(zip(labels, label_colours(axis, labels), strict=True))
    empty = [name for name, entry in section.items() if not entry]
    grey = next((name for name in labels if name in empty), None)
    if axis == "proposal" and (baselines := values_of(cube, "baseline")):
        grey = baselines[0]
    others = [name for name in (*(name for name in section if name not in empty), *empty) if name != grey]
    return dict(zip(others, _hues_and_shades(), strict=False)) | ({} if grey is None else {grey: NOTHING})


def _hues_and_shades() -> Iterator[tuple[float, ...]]:
    """Lightness is what every reader can tell apart, so the hues return paler, then darker, and so on."""
    yield from _HUES
    for turn in itertools.count():
        towards, share = 1 - turn % 2, 0.55 / (1 + turn // 2)
        yield from (tuple(part + share * (towards - part) for part in hue) for hue in _HUES)
