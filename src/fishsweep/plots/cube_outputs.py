"""What the generic figures are drawn from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.outputs import draws, independent_rows, row_means, scalar_outputs
from fishsweep.analysis.sampling import REPLICATE, SAMPLE, SampleDesign
from fishsweep.analysis.settings import reference_value
from fishsweep.analysis.summary import MAX_ROWS, OUTPUT, PARAMETER, REASON, name_in
from fishsweep.plots.axes import is_labelled, spread_out
from fishsweep.plots.colours import BLUE, axis_colours, ordered_colours
from fishsweep.plots.drawing import View, views
from fishsweep.wording import listed


class CubeOutputs:
    """A cube's scalar outputs, with its summary, and its sample's design if it has one."""

    def __init__(self, cube: xr.Dataset, summary: xr.Dataset, design: SampleDesign | None = None) -> None:
        self.summary, self.design, self.outputs = summary, design, scalar_outputs(cube)
        scalars = cube[[*self.outputs, "status"]]
        self.cube = scalars.compute() if cube.status.size <= MAX_ROWS else scalars
        self.replicates = cube.sizes.get(REPLICATE, 1)
        self.is_analysed = name_in(summary, REASON) in summary

    def measure(self, name: str, view: View | None = None) -> np.ndarray:
        """One of the summary's variables, by output and then by parameter."""
        return (view.of(self.summary) if view else self.summary)[name_in(self.summary, name)].values

    def reasons(self, view: View | None = None) -> dict[str, str]:
        """By output: why it has no shares or indices."""
        return dict(zip(self.measure(OUTPUT).tolist(), self.measure(REASON, view).tolist(), strict=True))

    @property
    def parameters(self) -> list[str]:
        """The swept axes of a grid, or the sampled parameters of a sample."""
        return self.measure(PARAMETER).tolist()

    def view(self, show: Iterable[str | None]) -> View:
        """The view that shows these axes, passing over None, and holds the rest."""
        return next(views(self.cube, [name for name in show if name]))

    def some_values(self, axis: str, most: int) -> list[Any]:
        """At most `most` of an axis's values, with its ends and the one nearest its default."""
        return spread_out(self.cube[axis].values.tolist(), most, reference_value(self.cube[axis]))

    def colours(self, hue: str | None, shown: Mapping[str, list[Any]]) -> dict[Any, Any]:
        """The colour of each of the values `shown` of the axis `hue`. Without that axis there is one, under None."""
        if hue is None:
            return {None: BLUE}
        if is_labelled(self.cube[hue]):
            colours = axis_colours(self.cube, hue)
            return {value: colours[value] for value in shown[hue]}
        return dict(zip(shown[hue], ordered_colours(len(shown[hue])), strict=True))

    def draws(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        """An output at the labels `where`, in memory, with all that is averaged over as `replicate`."""
        return draws(self._part(output, where), self.design)

    def rows(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        """An output at the labels `where`, in memory, by the sample's independent rows."""
        assert self.design
        return row_means(self._part(output, where)).isel({SAMPLE: independent_rows(self.design)})

    def _part(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        """By position, since `sel` would take a list of true and false for a mask."""
        at = {axis: pd.Index(self.cube[axis].values).get_indexer(np.atleast_1d(kept)) for axis, kept in where.items()}
        return self.cube[output].isel({axis: at[axis].reshape(np.shape(where[axis])) for axis in at}).compute()

    def means_note(self, intervals: bool = True) -> str:
        """A sentence on what the values drawn against a grid axis are means of; empty if they are single points."""
        if not self.design and self.replicates == 1:
            return ""
        basis = "over the sample's independent rows" if self.design else f"of {self.replicates} replicates"
        return f"Means {basis}, with 95% intervals." if intervals else f"Means {basis}."


def not_shown(reasons: Mapping[str, str], shown: Iterable[str]) -> str:
    """A sentence that names the outputs which a figure leaves out, and why; empty if there are none."""
    by_reason: dict[str, list[str]] = {}
    shown = set(shown)
    for name, reason in reasons.items():
        if name not in shown:
            by_reason.setdefault(reason or "for lack of room", []).append(name)
    parts = [f"{listed(names, 8)} ({reason})" for reason, names in by_reason.items()]
    return f"Not shown: {'; '.join(parts)}." if parts else ""
