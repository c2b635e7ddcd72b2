"""A CSV or xlsx table with a point in each row."""

import numpy as np
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.gis.projection import LON_LAT, layer_crs
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.vectors import Records
from fishsweep.inputs.tables.reader import Table, read_table

_LONGITUDES = ("lon", "longitude", "long", "lng", "lon_dd", "long_dd", "decimalLongitude")
_LATITUDES = ("lat", "latitude", "lat_dd", "decimalLatitude")
_ADVICE = "Name the columns of coordinates with 'x_column' and 'y_column'."


def read_point_table(content: bytes, request: Request) -> Records:
    table = _open(content, request)
    x_column = request.x_column or _only_one(_LONGITUDES, table)
    y_column = request.y_column or _only_one(_LATITUDES, table)
    in_degrees = x_column.lower().startswith(("lon", "lng", "decimallon")) and "lat" in y_column.lower()
    crs = layer_crs(None, request, assumed=LON_LAT if in_degrees else None)
    x, y = (table.numbers(column, empty_as_nan=True) for column in (x_column, y_column))
    for coordinate in (x, y):
        for row in np.flatnonzero(np.isnan(coordinate.values))[:1]:
            raise InputError(f"{coordinate.places[row]}: the coordinate is missing. Fill it in, or remove the row.")
    return Records(
        shapes=shapely.points(np.column_stack([x.values, y.values])),
        places=[place.rpartition(", column ")[0] for place in x.places],
        columns=table.headings,
        cells={name: _cells(table, name) for name, _ in request.where or ()},
        amounts=request.column and table.numbers(request.column, empty_as_nan=True).values,
        crs=crs,
        notes=[],
    )


def _open(content: bytes, request: Request) -> Table:
    """The header is the row that names the latitude."""
    complaints = []
    for column in [request.y_column] if request.y_column else _LATITUDES:
        try:
            return read_table(content, request.name, column, request.sheet, request.decimal)
        except InputError as error:
            if " has no column " not in str(error):
                raise
            complaints.append(str(error))
    raise InputError(f"{complaints[0]} {_ADVICE}")


def _only_one(names: tuple[str, ...], table: Table) -> str:
    found = [name for name in names if table.has(name)]
    if len(found) != 1:
        problem = f"the columns {' and '.join(found)}" if found else f"no column {names[0]!r}"
        raise InputError(f"{table.name} has {problem}. {_ADVICE} It has: {', '.join(table.headings)}.")
    return found[0]


def _cells(table: Table, column: str) -> np.ndarray:
    try:
        return table.numbers(column, empty_as_nan=True).values
    except InputError:
        return table.labels(column).values
