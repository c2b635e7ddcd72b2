"""What a model passes in and gets back: the `Request` for a layer, and the `SeaMap` of cells on which it is laid.

This module loads no GIS library, so that a study without layers does not wait for one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from fishsweep.errors import InputError

if TYPE_CHECKING:
    from fishsweep.inputs.gis.polygons import SeaPolygons
    from fishsweep.inputs.gis.region import Grid

Box = tuple[float, float, float, float]  # west, south, east, north

# The keys that apply to one kind of layer only.
RASTER_KEYS = ("band", "classes", "positive", "min_depth_m", "max_depth_m")
POINT_KEYS = ("size_km", "size_deg", "snap_km")
TABLE_KEYS = ("x_column", "y_column", "sheet", "decimal")


@dataclass(frozen=True)
class Excluded:
    """The values of a column that `where` leaves out."""

    values: tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """The keys that a study gives for one layer. None is a key that was not given."""

    file: str | None = None
    boxes: tuple[Box, ...] | None = None
    bounds: Box | None = None
    land: "Request | None" = None
    crs: str | None = None
    layer: str | None = None
    where: tuple[tuple[str, tuple[str, ...] | Excluded], ...] | None = None
    column: str | None = None
    unit: str | None = None
    band: int | None = None
    classes: tuple[float, ...] | None = None
    positive: str | None = None
    min_depth_m: float | None = None
    max_depth_m: float | None = None
    size_km: float | None = None
    size_deg: float | None = None
    snap_km: float | None = None
    x_column: str | None = None
    y_column: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Request":
        """The request in a study's section, which may have further keys that do not bear on the map."""
        given = {key.name: _frozen(keys.get(key.name)) for key in fields(cls)}
        if land := keys.get("land"):
            given["land"] = cls.of(dict(land))
        if where := keys.get("where"):
            given["where"] = tuple(
                (column, tuple(values) if isinstance(values, list) else Excluded(tuple(dict(values)["not"])))
                for column, values in where.items()
            )
        return cls(**given)

    @property
    def name(self) -> str:
        """What messages call the layer."""
        return self.file or ("the region" if self.bounds else "'boxes'")

    def refuse(self, kind: str, *keys: str) -> None:
        """Raise if any of `keys` is given, since they mean nothing for this `kind` of layer and would go unused."""
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{self.name} holds {kind}, so {key!r} does not apply. Remove that key.")


@dataclass(frozen=True, eq=False)
class SeaMap:
    """The region's sea, cut into a north-up grid. Its arrays are shared between scenarios, and read-only."""

    area: np.ndarray  # (ny, nx) km2 of sea, 0 on land
    x: np.ndarray  # (nx,) cell centres, metres
    y: np.ndarray  # (ny,) descending
    crs_wkt: str
    cell_km: float
    cell_m: tuple[float, float]  # width and height; a strip spans the region on one side
    centres: np.ndarray | None  # for strips, (n, 2) km: the centroid of each one's sea, or its middle if it has none
    notes: list[str]  # for the user, from reading the region
    sea: "SeaPolygons" = field(repr=False)
    grid: "Grid" = field(repr=False)
    exact_m2: np.ndarray = field(repr=False)  # `area` in m2, before rounding


def _frozen(value: Any) -> Any:
    """Hashable, so that a request can be a key in `InputFiles.once`."""
    if isinstance(value, Mapping):
        return tuple((key, _frozen(entry)) for key, entry in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
