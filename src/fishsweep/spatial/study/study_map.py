"""The study's map, typed or from GIS layers, and any other map that it gives as values on the sea's cells.

docs/guides/maps.md gives the rules. The GIS libraries are slow to import, so they load only when a layer is read.
"""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Discriminator, Field, Tag, model_validator

from fishsweep.errors import ParameterError, blaming, show
from fishsweep.fields import AnyCase, Count, NonNegative, Positive, Real, Section, Share, Text
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.gis.request import Request, SeaMap
from fishsweep.spatial.seascape import Seascape

_WIDEST_BOX = 90  # degrees
DecimalMark = Literal[".", ","]
_MAX_CELLS = 1_000_000
_ALL_HABITAT = 0.999
_EQUATOR_KM = 40_075
_MAX_STRIPS = 3000  # their dispersal kernels are dense matrices


def _listed(given: Any) -> Any:
    values = given if isinstance(given, list | tuple) else [given]
    return [str(value) if isinstance(value, bool) else value for value in values]


def _four_numbers(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 4:
        raise ValueError(f"{show(given)} is not a box. Write [west, south, east, north], in degrees.")
    return given


def _eastward(box: list[float]) -> list[float]:
    """A box may cross the date line, as [178, 51, -178, 53] does, but not span half the globe in doing so."""
    west, south, east, north = box
    width = east - west if east >= west else east + 360 - west
    on_the_globe = -90 <= south < north <= 90 and -180 <= min(west, east) <= max(west, east) <= 360
    if not on_the_globe or not 0 < width <= (360 if east > west else 180):
        raise ValueError(f"{show(box)} is not [west, south, east, north] in degrees of longitude and latitude.")
    return box


Box = Annotated[list[Real], BeforeValidator(_four_numbers), AfterValidator(_eastward)]
Wanted = Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)]
Classes = Annotated[list[Real], BeforeValidator(_listed), Field(min_length=1)]


class _Layer(Section):
    """Which keys apply depends on what the file holds; one that does not apply is refused on reading."""

    file: Text | None = None
    layer: Text | None = None
    where: dict[Text, Wanted] | None = None
    band: Count | None = None
    crs: Text | None = None


class _Marking(_Layer):
    """A layer that may pick a raster's pixels by class or by depth."""

    classes: Classes | None = None
    positive: Annotated[Literal["up", "down"], AnyCase()] | None = None
    min_depth_m: NonNegative | None = None
    max_depth_m: Positive | None = None

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.max_depth_m is not None and (self.min_depth_m or 0) >= self.max_depth_m:
            raise ValueError(
                f"min_depth_m ({self.min_depth_m:g}) must be less than max_depth_m ({self.max_depth_m:g})."
            )
        if self.classes and (self.positive, self.min_depth_m, self.max_depth_m) != (None, None, None):
            raise ValueError("a raster holds classes or depths, not both. Remove 'classes' or the depth keys.")
        return self


class Region(_Marking):
    """The sea: polygons, a raster mask, or a depth band of bathymetry, cut to `bounds`."""

    file: Text
    bounds: Box | None = None


class HabitatLayer(_Marking):
    """Polygons; a raster of shares, classes or depths; or points with an area, a share or a mere presence."""

    file: Text
    column: Text | None = None
    unit: Annotated[Literal["share", "percent", "m2", "ha", "km2"], AnyCase()] | None = None
    size_km: Positive | None = None
    size_deg: Positive | None = None
    snap_km: NonNegative | None = None
    x_column: Text | None = None
    y_column: Text | None = None
    sheet: Text | None = None
    decimal: DecimalMark | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.size_km and self.size_deg:
            raise ValueError("give size_km or size_deg, not both.")
        return self


class AreaLayer(_Marking):
    """Polygons, a raster or lon/lat boxes that mark an area, such as a proposal."""

    boxes: Annotated[list[Box], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.file is None) == (self.boxes is None):
            raise ValueError("give either 'file' or 'boxes'.")
        for box in self.boxes or ():
            if box[2] - box[0] > _WIDEST_BOX:
                raise ValueError(f"{show(box)} is over {_WIDEST_BOX} degrees wide. Is a minus sign missing?")
        return self


class ValueLayer(_Layer):
    """A raster, or polygons with a column, of values that are not negative."""

    file: Text
    column: Text | None = None


def _as_rows(given: Any) -> Any:
    """A flat list is one row, and NaN is land."""
    if not isinstance(given, list):
        raise ValueError(f"expected rows, as in [[0, 1], [1, 0]], or a layer, as in {{file: ...}}; not {show(given)}.")
    rows = given if any(isinstance(row, list) for row in given) else [given]
    return [
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        if isinstance(row, list)
        else row
        for row in rows
    ]


def _rows_or_layer(given: Any) -> str:
    return "<layer>" if isinstance(given, Mapping | BaseModel) else "<rows>"


_ROWS = (BeforeValidator(_as_rows), Tag("<rows>"))
ROWS_OR_LAYER = Discriminator(_rows_or_layer)
ShareRows = Annotated[list[list[Share | None]], *_ROWS]
AmountRows = Annotated[list[list[NonNegative | None]], *_ROWS]
FlagRows = Annotated[list[list[bool | None]], *_ROWS]
Habitat = Annotated[ShareRows | Annotated[HabitatLayer, Tag("<layer>")], ROWS_OR_LAYER]
Values = Annotated[AmountRows | Annotated[ValueLayer, Tag("<layer>")], ROWS_OR_LAYER]
Area = Annotated[FlagRows | Annotated[AreaLayer, Tag("<layer>")], ROWS_OR_LAYER]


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
            verb = "marks" if ".locked_" in parameter else "closes"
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
