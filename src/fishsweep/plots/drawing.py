"""What a model's `draw` yields."""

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
