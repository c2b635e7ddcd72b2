"""The study's map, typed or from GIS layers, and any other map that it gives as values on the sea's cells.

docs/guides/maps.md gives the rules. The GIS libraries are slow to import, so they load only when a layer is read.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError, blaming
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis.request import Request, SeaMap
from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.layers import Area, AreaLayer, Habitat, HabitatLayer, Region, ValueLayer, Values

_MAX_CELLS = 1_000_000
_ALL_HABITAT = 0.999
_EQUATOR_KM = 40_075
_MAX_STRIPS = 3000  # their dispersal kernels are dense matrices


def read_sea(region: Region, cell_km: float, strips: bool, files: InputFiles) -> SeaMap:
    """The region cut into square cells, or into strips across its longer side."""
    from fishsweep.inputs.gis.region import map_sea, read_region

    request = Request.of(dict(region))
    sea = files.once(("sea", request), lambda: read_region(request, files))
    return files.once(("cells", request, cell_km, strips), lambda: map_sea(sea, cell_km, strips))


def layer_on_cells(
    sea: SeaMap, layer: HabitatLayer | AreaLayer | ValueLayer, files: InputFiles
) -> tuple[np.ndarray, list[str]]:
    """The layer by (y, x), and notes for the user. Scenarios share the array, so it is read-only.

    Habitat is a share of each cell's sea; an area marks the cells with at least half their sea in it; and values are
    means over each cell's sea, with 0 on land.
    """
    from fishsweep.inputs.gis import overlay

    lay: Callable[[SeaMap, Request, InputFiles], tuple[np.ndarray, list[str]]] = overlay.cell_values
    if isinstance(layer, HabitatLayer):
        lay = overlay.habitat_share
    elif isinstance(layer, AreaLayer):
        lay = overlay.covered_cells
    request = Request.of(dict(layer))
    values, notes = files.once((lay, sea, request), lambda: lay(sea, request, files))
    values.flags.writeable = False
    return values, list(notes)


def project_km(sea: SeaMap, lon: Any, lat: Any) -> np.ndarray:
    """Longitudes and latitudes as (n, 2) kilometres in the map's coordinate system."""
    from fishsweep.inputs.gis import projection

    return projection.from_lon_lat(lon, lat, sea.sea.crs) / 1000


class StudyMap:
    """Reads a scenario's maps, and gathers `notes` for the user. Arrays by cell are in the seascape's order.

    Each reader takes the `parameter` to blame in a message, and what the study has there: rows or a layer.
    """

    def __init__(
        self,
        region: Region | None,
        habitat: Habitat | None,
        cell_km: float,
        cell_shape: str,
        files: InputFiles,
    ) -> None:
        if cell_km > _EQUATOR_KM:
            raise ParameterError("cell_km", f"{cell_km:g} is out of range. Allowed: at most {_EQUATOR_KM:,}.")
        self.files, self.cell_km, self._is_strips = files, cell_km, cell_shape == "strips"
        self.notes: list[str] = []
        self.tables: dict[str, dict[str, list[Any]]] = {}  # about the input: by name, their columns by heading
        self._habitats: dict[str, np.ndarray] = {}  # by parameter, as most stocks share one
        self.gis: SeaMap | None = None  # None for a typed map
        if region is not None:
            with blaming("region"):
                self.gis = read_sea(region, cell_km, self._is_strips, files)
            self.area_map, self.x, self.y = self.gis.area, self.gis.x, self.gis.y
            self.is_sea, self._area = files.once((_sea_cells, self.gis), lambda: _sea_cells(self.area_map))
            self.notes += self.gis.notes
        elif isinstance(habitat, list):
            if self._is_strips:
                raise ParameterError("cell_shape", "only a 'region' is cut into strips. A typed coast is one row.")
            self.area_map = np.isfinite(_rectangle("habitat", habitat)) * cell_km**2
            self.y, self.x = (1000 * cell_km * np.arange(length) for length in self.area_map.shape)
            self.is_sea, self._area = _sea_cells(self.area_map)
        else:
            message = "give it as rows of shares, with null for land; or give a 'region', and it as a layer."
            raise ParameterError("habitat", f"the model needs a map: {message}")
        self.cells, limit = self._area.size, _MAX_STRIPS if self._is_strips else _MAX_CELLS
        if not self.cells:
            raise ParameterError("habitat", "the map is all land.")
        if self.cells > limit:
            raise ParameterError("cell_km", f"{cell_km:g} makes {self.cells:,} sea cells. The limit is {limit:,}.")

    @property
    def key(self) -> Hashable:
        """Equal for maps with the same cells, so that what depends on those alone can be kept with `files.once`."""
        return self.gis or (self.is_sea.shape, self.is_sea.tobytes(), self.cell_km)

    def seascape(self, habitat: np.ndarray) -> Seascape:
        """The map as a model takes it, with these shares of habitat by cell."""
        return Seascape(self.is_sea, self.cell_km, self._area, habitat, self.centres() if self._is_strips else None)

    def centres(self) -> np.ndarray:
        """(cell, 2): km east and south, in a GIS map's projection or from a typed map's first cell."""
        if self.gis is None:
            return np.argwhere(self.is_sea)[:, ::-1] * self.cell_km
        if self.gis.centres is not None:
            return self.gis.centres[self.is_sea.ravel()] * [1, -1]
        row, column = np.nonzero(self.is_sea)
        return np.stack([self.x[column], -self.y[row]], axis=1) / 1000

    def habitat(self, parameter: str, given: Habitat) -> np.ndarray:
        """By cell, the share of its sea that is habitat."""
        if parameter in self._habitats:
            return self._habitats[parameter]
        shares = self._habitats[parameter] = self.by_cell(parameter, given)
        if not shares.any():
            raise ParameterError(parameter, "there is no habitat in the sea.")
        if not isinstance(given, list) and shares.min() > _ALL_HABITAT:
            self.notes.append(f"{parameter}: the whole sea is habitat. Does the layer need a 'where' or a 'column'?")
        return shares

    def marked(self, parameter: str, given: Area | None) -> np.ndarray:
        """By cell, whether it is flagged, or has at least half its sea in the layer's area. None marks no cell."""
        if given is None:
            return np.zeros(self.cells, bool)
        if self._is_strips and not isinstance(given, list):
            self.notes.append(
                "a strip counts only if half its sea is covered, so inshore reserves can vanish on strips."
            )
        return self.by_cell(parameter, given).astype(bool)

    def by_cell(self, parameter: str, given: Habitat | Values | Area) -> np.ndarray:
        """By cell, the typed value, or the layer's over its sea."""
        if isinstance(given, list):
            return self._typed(parameter, given)
        if self.gis is None:
            raise ParameterError(parameter, "a layer needs a 'region' to be laid on. On a typed map, give rows.")
        with blaming(parameter):
            mapped, notes = layer_on_cells(self.gis, given, self.files)
        self.notes += [f"{parameter}{', on strips' if self._is_strips else ''}: {note}" for note in notes]
        return mapped[self.is_sea]

    def _typed(self, parameter: str, rows: list[list[Any]]) -> np.ndarray:
        mapped = _rectangle(parameter, rows)
        if mapped.shape != self.is_sea.shape:
            sizes = ["{} by {}".format(*shape) for shape in (mapped.shape, self.is_sea.shape)]
            raise ParameterError(parameter, f"it is {sizes[0]} (rows by cells), but the map is {sizes[1]}.")
        for row, column in np.argwhere(np.isnan(mapped) & self.is_sea)[:1] + 1:
            message = f"row {row}, cell {column} is empty, but it is sea. Write 0 if it has none."
            raise ParameterError(parameter, message)
        if (mapped[~self.is_sea] > 0).any() and parameter.endswith(".effort"):
            self.notes.append(f"{parameter}: {np.nansum(mapped[~self.is_sea]):g} of it lies on land, and is left out.")
        if (mapped > 0).any() and not mapped[self.is_sea].any() and parameter.startswith("proposals."):
            verb = "marks" if ".locked_" in parameter else "opens" if parameter.endswith(".open") else "closes"
            raise ParameterError(parameter, f"every cell that it {verb} is land.")
        return mapped[self.is_sea]


def _sea_cells(area_map: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each (y, x) has any sea, and the km2 of those that do."""
    return area_map > 0, area_map[area_map > 0]


def _rectangle(parameter: str, rows: list[list[Any]]) -> np.ndarray:
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise ParameterError(parameter, f"row {number} has {len(row)} cells, but row 1 has {len(rows[0])}.")
    return np.array(rows, float)
