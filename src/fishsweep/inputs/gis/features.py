"""The polygons or points of a vector layer, filtered, in the layer's own coordinate system."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show
from fishsweep.inputs.gis import vectors
from fishsweep.inputs.gis.attributes import as_number, select
from fishsweep.inputs.gis.point_tables import read_point_table
from fishsweep.inputs.gis.polygons import single_parts
from fishsweep.inputs.gis.projection import check_extent
from fishsweep.inputs.gis.request import RASTER_KEYS, TABLE_KEYS, Box, Request
from fishsweep.inputs.gis.sources import Source


@dataclass(frozen=True)
class Features:
    shapes: np.ndarray  # single polygons, or single points
    owner: np.ndarray  # the feature that each belongs to
    values: np.ndarray  # of `column` by feature, finite and not negative; 1 if there is no column
    places: list[str]  # by feature, for messages
    columns: list[str]
    crs: CRS
    notes: list[str]

    @property
    def are_points(self) -> bool:
        return isinstance(self.shapes[0], shapely.Point)

    @property
    def extent(self) -> Box:
        return tuple(shapely.total_bounds(self.shapes))


def read_features(source: Source, request: Request) -> Features:
    if source.format == "table":
        request.refuse("a table of points", "layer", *RASTER_KEYS)
        records = read_point_table(source.content, request)
    else:
        request.refuse("a vector layer", *RASTER_KEYS, *TABLE_KEYS)
        read = vectors.read_geojson if source.format == ".geojson" else vectors.read_with_gdal
        records = read(source, request)
    if not len(records.shapes):
        raise InputError(f"{request.name} has no features.")
    chosen, notes = select(request, records.cells, len(records.shapes))
    kept = np.flatnonzero(chosen)
    places = [records.places[index] for index in kept]
    shapes, owner = single_parts(records.shapes[kept])
    _check_shapes(shapes, owner, places, request.name)
    check_extent(tuple(shapely.total_bounds(shapes)), records.crs, request.name)
    if blank := kept.size - np.unique(owner).size:
        notes.append(f"{request.name}: features without a geometry are left out ({blank} of {kept.size}).")
    values = np.ones(kept.size)
    if request.column is not None:
        cells = [records.amounts[index] for index in kept]
        values = np.array([as_number(cell) for cell in cells])
        for index in owner[~(np.isfinite(values) & (values >= 0))[owner]][:1]:
            raise InputError(f"{places[index]}, column {show(request.column)}: {_objection(cells[index])}")
    return Features(shapes, owner, values, places, records.columns, records.crs, records.notes + notes)


def _check_shapes(shapes: np.ndarray, owner: np.ndarray, places: list[str], name: str) -> None:
    if not shapes.size:
        raise InputError(f"{name}: the features have no geometry.")
    dimensions = shapely.get_dimensions(shapes)
    for index in owner[dimensions == 1][:1]:
        raise InputError(f"{places[index]} is a line, which has no area. Use polygons, or leave it out with 'where'.")
    if dimensions.min() != dimensions.max():
        raise InputError(f"{name} mixes points and polygons. Choose one kind with 'where'.")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{name} has coordinates that are not finite.")


def _objection(cell: object) -> str:
    if as_number(cell) < 0:
        return f"{as_number(cell):g} is negative."
    if cell is None or str(cell).strip() in ("", "nan"):
        return "the value is missing. Write 0 if that is what it means."
    return f"{show(str(cell))} is not a number."
