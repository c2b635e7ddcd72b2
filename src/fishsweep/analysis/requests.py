"""The options of `analysis` that every model has."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fishsweep.fields import LONE_OR_LIST, Section, Text

GRID_FIGURES, SAMPLE_FIGURES = ("variance_shares", "responses", "heat_maps"), ("indices", "scatter")
GENERIC_FIGURES = GRID_FIGURES + SAMPLE_FIGURES
_ONE_OR_MORE = (LONE_OR_LIST, Field(min_length=1, max_length=50))


class Plot(Section):
    """An output `y` against `x`; or, if `y` is an axis, a heat map of the output `hue`."""

    x: Text
    y: Text
    hue: Text | None = None
    row: Text | None = None
    col: Text | None = None


class BestRequest(Section):
    """A request for the value of an axis at which an output is highest or lowest."""

    axis: Text
    maximise: Text | None = None
    minimise: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.maximise is None) == (self.minimise is None):
            raise ValueError("name one output, under either 'maximise' or 'minimise'.")
        return self

    @property
    def output(self) -> str:
        """The output to maximise or minimise."""
        return str(self.maximise or self.minimise)

    @property
    def name(self) -> str:
        """The name of its variable, table and figure."""
        return f"best_{self.axis}_for_{self.output}"

    @property
    def extreme(self) -> str:
        """Either "highest" or "lowest", for a sentence."""
        return "highest" if self.maximise else "lowest"


class Requests(Section):
    """What a sweep asks for beyond its model's own options."""

    figures: Annotated[list[Text], *_ONE_OR_MORE] | None = None  # the model's own, and generic ones
    plots: Annotated[list[Plot], *_ONE_OR_MORE] | None = None
    best: Annotated[list[BestRequest], *_ONE_OR_MORE] | None = None
