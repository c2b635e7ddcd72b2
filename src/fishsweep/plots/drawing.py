"""What a model's `draw` yields."""

import re
from collections.abc import Container
from dataclasses import dataclass

from matplotlib.figure import Figure

_LONGEST_STEM = 60  # characters, of up to 4 bytes each


@dataclass(frozen=True)
class Drawing:
    name: str
    figure: Figure
    caption: str  # how to read it


@dataclass(frozen=True)
class LeftOut:
    name: str
    reason: str  # completes "Because ..."


def file_stem(name: str, taken: Container[str]) -> str:
    """A name that may hold users' labels, made safe for any disk, and distinct."""
    stem = candidate = re.sub(r"[^\w.-]+", "_", name.casefold())[:_LONGEST_STEM].strip(".")
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{stem}-{number}"
    return candidate
