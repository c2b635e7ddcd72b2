"""The geometry and the colour scale of a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.transforms import Affine2D


def frame(centres: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the box that holds the cells once they are turned."""
    turned = Affine2D().rotate_deg(angle).transform(centres)
    margin = 0.5 + 0.01 * np.ptp(turned, axis=0).max() + 0.25 * bool(angle)
    return turned.min(axis=0) - margin, turned.max(axis=0) + margin


def sides(marked: Any) -> list[Any]:
    """The sides that part marked cells from the others."""
    padded = np.pad(marked, 1)
    tops, lefts = np.argwhere(np.diff(padded[:, 1:-1], axis=0)), np.argwhere(np.diff(padded[1:-1], axis=1))
    return [[(x, -y), (x + 1, -y)] for y, x in tops] + [[(x, -y), (x, -y - 1)] for y, x in lefts]


def colour_range(maps: Sequence[np.ndarray], power: float = 1) -> dict[str, Any]:
    """A few extreme cells must not wash out the rest."""
    values = np.concatenate([each[each > 0] for each in maps])
    top = np.quantile(values, 0.98 if values.size > 200 else 1) if values.size else 1
    return {"norm": PowerNorm(power, 0, top), "extend": "max" if values.max(initial=0) > top else "neither"}
