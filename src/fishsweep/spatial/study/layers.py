"""The ways in which a study gives a map: as typed rows, or as a GIS layer. study_map.py lays them on the cells."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    create_model,
    model_validator,
)

from fishsweep.errors import show
from fishsweep.fields import AnyCase, Count, NonNegative, Positive, Real, Section, Share, Text

_WIDEST_BOX = 90  # degrees
DecimalMark = Literal[".", ","]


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
_NOT: dict[str, Any] = {"not": (Wanted, ...)}  # a class cannot declare a key that is a word of Python
Unwanted: Any = create_model("Unwanted", __base__=Section, __doc__="The values to leave out.", **_NOT)
Where = dict[
    Text,
    Annotated[
        Annotated[Wanted, Tag("<values>")] | Annotated[Unwanted, Tag("<not>")],
        Discriminator(lambda given: "<not>" if isinstance(given, Mapping | BaseModel) else "<values>"),
    ],
]
Classes = Annotated[list[Real], BeforeValidator(_listed), Field(min_length=1)]


class _Layer(Section):
    """Which keys apply depends on what the file holds; one that does not apply is refused on reading."""

    file: Text | None = None
    layer: Text | None = None
    where: Where | None = None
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


class LandLayer(_Layer):
    """Land: polygons, a raster mask of 0 and 1, or a raster's classes."""

    file: Text
    classes: Classes | None = None


def _as_layer(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


class Region(_Marking):
    """The sea: polygons, a raster mask or a depth band, cut to `bounds`; or all of `bounds`. Either is less `land`."""

    bounds: Box | None = None
    land: Annotated[LandLayer, BeforeValidator(_as_layer)] | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.file is None and self.bounds is None:
            raise ValueError("give 'bounds', as [west, south, east, north] in degrees, or a 'file' that holds the sea.")
        for key in _Marking.model_fields:
            if self.file is None and getattr(self, key) is not None:
                advice = "Put it under 'land'." if self.land and key in LandLayer.model_fields else "Remove it."
                raise ValueError(f"{key!r} describes the region's 'file', and there is none. {advice}")
        return self


class PointKeys(Section):
    """The keys of a layer that may be a table of points, each of which may stand for a square."""

    size_km: Positive | None = None
    size_deg: Positive | None = None
    x_column: Text | None = None
    y_column: Text | None = None
    sheet: Text | None = None
    decimal: DecimalMark | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.size_km and self.size_deg:
            raise ValueError("give size_km or size_deg, not both.")
        return self


class HabitatLayer(PointKeys, _Marking):
    """Polygons; a raster of shares, classes or depths; or points with an area, a share or a mere presence."""

    file: Text
    column: Text | None = None
    unit: Annotated[Literal["share", "percent", "m2", "ha", "km2"], AnyCase()] | None = None
    snap_km: NonNegative | None = None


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


def as_rows(given: Any) -> Any:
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


_ROWS = (BeforeValidator(as_rows), Tag("<rows>"))
ROWS_OR_LAYER = Discriminator(_rows_or_layer)
ShareRows = Annotated[list[list[Share | None]], *_ROWS]
AmountRows = Annotated[list[list[NonNegative | None]], *_ROWS]
FlagRows = Annotated[list[list[bool | None]], *_ROWS]
Habitat = Annotated[ShareRows | Annotated[HabitatLayer, Tag("<layer>")], ROWS_OR_LAYER]
Values = Annotated[AmountRows | Annotated[ValueLayer, Tag("<layer>")], ROWS_OR_LAYER]
Area = Annotated[FlagRows | Annotated[AreaLayer, Tag("<layer>")], ROWS_OR_LAYER]
FLAG_WORDS = {"true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "0", "1"}  # as pydantic reads booleans


def _flag_or_share(given: Any) -> str:
    is_flag = given.lower() in FLAG_WORDS if isinstance(given, str) else given in (0, 1)
    return "<flag>" if is_flag else "<share>"


class ReserveLayer(AreaLayer):
    """An area whose features may have names, for the table of reserves."""

    name_column: Text | None = None


_Cell = Annotated[Annotated[bool, Tag("<flag>")] | Annotated[Share, Tag("<share>")], Discriminator(_flag_or_share)]
_Rows = Annotated[list[list[_Cell | None]], BeforeValidator(as_rows), Tag("<rows>")]
SharesOrLayer = Annotated[_Rows | Annotated[ReserveLayer, Tag("<layer>")], ROWS_OR_LAYER]
