"""The study's map, typed or from GIS layers, and any other map as values on its sea cells."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError, blaming
from fishsweep.inputs.files import InputFiles
from fishsweep.models.edom import layers

MAX_CELLS = 1_000_000
_ALL_HABITAT = 0.999
_EQUATOR_KM = 40_075
_MAX_STRIPS = 3000  # their bells are dense matrices


class Chart:
    """Arrays by cell run row by row over the water. Row 0 is the northernmost."""

    def __init__(self, values: Mapping[str, Any], files: InputFiles) -> None:
        self.files, self.cell_km = files, values["cell_km"]
        if self.cell_km > _EQUATOR_KM:
            raise ParameterError("cell_km", f"{self.cell_km:g} is out of range. Allowed: at most {_EQUATOR_KM:,}.")
        self.notes: list[str] = []
        self._habitats: dict[str, np.ndarray] = {}  # by parameter, as most stocks share one
        self.layered: layers.SeaMap | None = None
        self._is_strips = strips = values["cell_shape"] == "strips"
        if values["region"] is not None:
            with blaming("region"):
                self.layered = layers.read_sea(values["region"], self.cell_km, strips, files)
            self.area, self.x, self.y = self.layered.area, self.layered.x, self.layered.y
            self.notes += self.layered.notes
        elif isinstance(values["habitat"], list):
            if strips:
                raise ParameterError("cell_shape", "only a 'region' is cut into strips. A typed coast is one row.")
            self.area = np.isfinite(_rectangle("habitat", values["habitat"])) * self.cell_km**2
            self.y, self.x = (1000 * self.cell_km * np.arange(length) for length in self.area.shape)
        else:
            message = "give it as rows of shares, with null for land; or give a 'region', and it as a layer."
            raise ParameterError("habitat", f"the model needs a map: {message}")
        self.is_sea = self.area > 0
        self.cells, limit = int(self.is_sea.sum()), _MAX_STRIPS if strips else MAX_CELLS
        if not self.cells:
            raise ParameterError("habitat", "the map is all land.")
        if self.cells > limit:
            raise ParameterError("cell_km", f"{self.cell_km:g} makes {self.cells:,} sea cells. The limit is {limit:,}.")

    @property
    def centres(self) -> np.ndarray:
        """Kilometres east and south."""
        if self.layered is None:
            return np.argwhere(self.is_sea)[:, ::-1] * self.cell_km
        if self.layered.centres is not None:
            return self.layered.centres[self.is_sea.ravel()] * [1, -1]
        row, column = np.nonzero(self.is_sea)
        return np.stack([self.x[column], -self.y[row]], axis=1) / 1000

    def settings(self) -> dict[str, Any]:
        return {"sea_area": self.area, "cell_km": self.cell_km} | ({"centres": self.centres} if self._is_strips else {})

    def habitat(self, parameter: str, given: Any) -> np.ndarray:
        if parameter in self._habitats:
            return self._habitats[parameter]
        shares = self._habitats[parameter] = self._by_cell(parameter, given, layers.habitat_share)
        if not shares.any():
            raise ParameterError(parameter, "there is no habitat in the sea.")
        if not isinstance(given, list) and shares.min() > _ALL_HABITAT:
            self.notes.append(f"{parameter}: the whole sea is habitat. Does the layer need a 'where' or a 'column'?")
        return shares

    def amounts(self, parameter: str, given: Any) -> np.ndarray:
        return self._by_cell(parameter, given, layers.cell_values)

    def marked(self, parameter: str, given: Any) -> np.ndarray:
        if self._is_strips and not isinstance(given, list):
            self.notes.append(
                "a strip counts only if half its sea is covered, so inshore reserves can vanish on strips."
            )
        return self._by_cell(parameter, given, layers.covered_cells).astype(bool)

    def _by_cell(self, parameter: str, given: Any, lay: Callable[..., tuple[np.ndarray, list[str]]]) -> np.ndarray:
        if isinstance(given, list):
            return self._typed(parameter, given)
        if self.layered is None:
            raise ParameterError(parameter, "a layer needs a 'region' to be laid on. On a typed map, give rows.")
        with blaming(parameter):
            mapped, notes = lay(self.layered, given, self.files)
        self.notes += [f"{parameter}{', on strips' if self._is_strips else ''}: {note}" for note in notes]
        return mapped[self.is_sea]

    def _typed(self, parameter: str, rows: list[list[Any]]) -> np.ndarray:
        mapped = _rectangle(parameter, rows)
        if mapped.shape != self.is_sea.shape:
            sizes = ["{} by {}".format(*shape) for shape in (mapped.shape, self.is_sea.shape)]
            raise ParameterError(parameter, f"it is {sizes[0]} (rows by cells), but the map is {sizes[1]}.")
        for row, column in np.argwhere(np.isnan(mapped) & self.is_sea)[:1] + 1:
            raise ParameterError(
                parameter, f"row {row}, cell {column} is empty, but it is sea. Write 0 if it has none."
            )
        if (mapped[~self.is_sea] > 0).any() and parameter.endswith(".effort"):
            self.notes.append(f"{parameter}: {np.nansum(mapped[~self.is_sea]):g} of it lies on land, and is left out.")
        if (mapped > 0).any() and not mapped[self.is_sea].any() and parameter.startswith("proposals."):
            raise ParameterError(
                parameter, f"every cell that it {'marks' if '.locked_' in parameter else 'closes'} is land."
            )
        return mapped[self.is_sea]


def _rectangle(parameter: str, rows: list[list[Any]]) -> np.ndarray:
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise ParameterError(parameter, f"row {number} has {len(row)} cells, but row 1 has {len(rows[0])}.")
    return np.array(rows, float)
