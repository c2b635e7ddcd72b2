"""What the generic figures are drawn from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.outputs import by_row, draws, independent_rows, scalar_outputs
from fishsweep.analysis.sampling import REPLICATE, SAMPLE, SampleDesign
from fishsweep.analysis.settings import reference_value
from fishsweep.analysis.summary import MAX_ROWS, OUTPUT, PARAMETER, REASON, name_in
from fishsweep.plots.axes import spread_out
from fishsweep.plots.drawing import View, views
from fishsweep.wording import listed


class Subject:
    def __init__(self, cube: xr.Dataset, summary: xr.Dataset, design: SampleDesign | None = None) -> None:
        self.summary, self.design, self.outputs = summary, design, scalar_outputs(cube)
        scalars = cube[[*self.outputs, "status"]]
        self.cube = scalars.compute() if cube.status.size <= MAX_ROWS else scalars
        self.is_analysed = name_in(summary, REASON) in summary

    def measure(self, name: str, view: View | None = None) -> np.ndarray:
        """One of the summary's variables, by output and then by parameter."""
        return (view.of(self.summary) if view else self.summary)[name_in(self.summary, name)].values

    def reasons(self, view: View | None = None) -> dict[str, str]:
        """By output: why it has no shares or indices."""
        return dict(zip(self.measure(OUTPUT).tolist(), self.measure(REASON, view).tolist(), strict=True))

    @property
    def parameters(self) -> list[str]:
        return self.measure(PARAMETER).tolist()

    def view(self, show: Iterable[str | None]) -> View:
        return next(views(self.cube, [name for name in show if name]))

    def some_values(self, axis: str, most: int) -> list[Any]:
        return spread_out(self.cube[axis].values.tolist(), most, reference_value(self.cube[axis]))

    def draws(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        return draws(self._part(output, where), self.design)

    def rows(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        """A sample's independent rows."""
        assert self.design
        return by_row(self._part(output, where)).isel({SAMPLE: independent_rows(self.design)})

    def _part(self, output: str, where: Mapping[str, Any]) -> xr.DataArray:
        """By position, since `sel` would take a list of true and false for a mask."""
        at = {axis: pd.Index(self.cube[axis].values).get_indexer(np.atleast_1d(kept)) for axis, kept in where.items()}
        return self.cube[output].isel({axis: at[axis].reshape(np.shape(where[axis])) for axis in at}).compute()

    def means_note(self, intervals: bool = True) -> str:
        """What a value drawn against a grid axis is."""
        count = self.cube.sizes.get(REPLICATE, 1)
        basis = "over the sample's independent rows" if self.design else f"of {count} replicates" * (count > 1)
        return f"Means {basis}{', with 95% intervals' * intervals}." if basis else ""


def not_shown(reasons: Mapping[str, str], shown: Iterable[str]) -> str:
    by_reason: dict[str, list[str]] = {}
    shown = set(shown)
    for name, reason in reasons.items():
        if name not in shown:
            by_reason.setdefault(reason or "for lack of room", []).append(name)
    parts = [f"{listed(names, 8)} ({reason})" for reason, names in by_reason.items()]
    return f"Not shown: {'; '.join(parts)}." if parts else ""
