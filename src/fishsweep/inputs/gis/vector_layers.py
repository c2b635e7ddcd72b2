"""Reads the polygons or points of a vector layer, in its own CRS.

Each format's reader gives `RawFeatures`. `read_features` then applies the `where` filter, and checks what is left.
"""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import decode
from fishsweep.inputs.gis.layer_files import LayerFile
from fishsweep.inputs.gis.polygons import single_parts
from fishsweep.inputs.gis.projection import LON_LAT, check_extent, layer_crs
from fishsweep.inputs.gis.request import RASTER_KEYS, TABLE_KEYS, Box, Request
from fishsweep.inputs.gis.selection import as_number, fold_text, select_where, table_cells, table_texts
from fishsweep.inputs.tables.reader import Table, read_table
from fishsweep.wording import counted

MAX_JSON_DEPTH = 100
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LONGITUDES = ("lon", "longitude", "long", "lng", "lon_dd", "long_dd", "decimalLongitude")
_LATITUDES = ("lat", "latitude", "lat_dd", "decimalLatitude")
_NAME_THE_COORDINATES = "Name the columns of coordinates with 'x_column' and 'y_column'."


@dataclass(frozen=True)
class Features:
    """The features that a request selects, taken apart into single shapes."""

    shapes: np.ndarray  # single polygons, or single points
    owner: np.ndarray  # the feature that each belongs to
    values: np.ndarray  # of `column` by feature, finite and not negative; 1 if there is no column
    places: list[str]  # by feature, for messages
    columns: list[str]  # the names of them all
    crs: CRS
    notes: list[str]
    cells_of: Callable[[str], Sequence[Any]]  # any column by feature, as the file has it; a table's as text
    numbers_of: Callable[[str], Sequence[Any]]  # likewise, but a table's as numbers

    @property
    def are_points(self) -> bool:
        return isinstance(self.shapes[0], shapely.Point)

    @property
    def extent(self) -> Box:
        return tuple(shapely.total_bounds(self.shapes))


@dataclass(frozen=True)
class RawFeatures:
    """Every feature as the file has it, with the columns that the request names."""

    shapes: np.ndarray  # one for each feature; None where it has no geometry
    places: list[str]  # by feature, for messages
    columns: list[str]  # the names of them all
    cells: dict[str, Any]  # the columns of `where`, by the names that it uses
    crs: CRS
    notes: list[str]
    cells_of: Callable[[str], Any]  # any column, by its name in any letter case; a table's as text
    numbers_of: Callable[[str], Any]  # likewise, but a table's as numbers


def read_features(layer_file: LayerFile, request: Request, unplaced_rows: bool = False) -> Features:
    """The features that match `where`, with their values from `column`. All are polygons, or all are points.

    With `unplaced_rows`, a table's row that has neither coordinate is a feature without a geometry, and no error.
    """
    raw = read_every_feature(layer_file, request)
    if not len(raw.shapes):
        raise InputError(f"{request.name} has no features.")
    chosen, notes = select_where(request, raw.cells, len(raw.shapes))
    kept = np.flatnonzero(chosen)
    places = [raw.places[index] for index in kept]
    if layer_file.format == "table" and not unplaced_rows:
        for index in np.flatnonzero(shapely.is_missing(raw.shapes[kept])):
            raise InputError(f"{places[index]}: the coordinate is missing. Fill it in, or remove the row.")
    shapes, owner = single_parts(raw.shapes[kept])
    _check_shapes(shapes, owner, places, request.name)
    check_extent(tuple(shapely.total_bounds(shapes)), raw.crs, request.name)
    if (blank := kept.size - np.unique(owner).size) and not unplaced_rows:
        notes.append(f"{request.name}: features without a geometry are left out ({blank} of {kept.size}).")
    values = np.ones(kept.size)
    if request.column is not None:
        cells = list(compress(raw.numbers_of(request.column), chosen))
        values = np.array([as_number(cell) for cell in cells])
        if (bad := owner[~(np.isfinite(values) & (values >= 0))[owner]]).size:
            raise InputError(f"{places[bad[0]]}, column {show(request.column)}: {why_not_allowed(cells[bad[0]])}")
    return Features(
        shapes,
        owner,
        values,
        places,
        raw.columns,
        raw.crs,
        raw.notes + notes,
        cells_of=lambda column: list(compress(raw.cells_of(column), chosen)),
        numbers_of=lambda column: list(compress(raw.numbers_of(column), chosen)),
    )


def _check_shapes(shapes: np.ndarray, owner: np.ndarray, places: list[str], name: str) -> None:
    if not shapes.size:
        raise InputError(f"{name}: the features have no geometry.")
    dimensions = shapely.get_dimensions(shapes)
    if (lines := owner[dimensions == 1]).size:
        place = places[lines[0]]
        raise InputError(f"{place} is a line, which has no area. Use polygons, or leave it out with 'where'.")
    if dimensions.min() != dimensions.max():
        raise InputError(f"{name} mixes points and polygons. Choose one kind with 'where'.")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{name} has coordinates that are not finite.")


def why_not_allowed(cell: object) -> str:
    if as_number(cell) < 0:
        return f"{as_number(cell):g} is negative."
    if cell is None or str(cell).strip() in ("", "nan"):
        return "the value is missing. Write 0 if that is what it means."
    return f"{show(str(cell))} is not a number."


def read_every_feature(layer_file: LayerFile, request: Request) -> RawFeatures:
    """The features before `where` is applied. Each vector format has a reader here."""
    if layer_file.format == "table":
        request.refuse("a table of points", "layer", *RASTER_KEYS)
        return _read_point_table(layer_file.content, request)
    request.refuse("a vector layer", *RASTER_KEYS, *TABLE_KEYS)
    if layer_file.format == ".geojson":
        return _read_geojson(layer_file, request)
    return _read_with_gdal(layer_file, request)


def _read_with_gdal(layer_file: LayerFile, request: Request) -> RawFeatures:
    """A Shapefile, GeoPackage or FlatGeobuf."""
    import pyogrio.errors  # slow to import, for it loads pandas
    import pyogrio.raw

    with layer_file.on_disk() as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            layer = _choose_layer(pyogrio.list_layers(path), request) if layer_file.format == ".gpkg" else None
            meta, _, geometry, fields = pyogrio.raw.read(path, layer=layer, force_2d=True)
            listed = pyogrio.read_info(path, layer=layer)["features"]
            shapes = shapely.from_wkb(geometry, on_invalid="fix")
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError) as error:
            raise InputError(f"{request.name} cannot be read: {str(error).replace(str(path), 'it')}") from None
        except (UnicodeError, LookupError) as error:
            raise InputError(f"{request.name} has text that is not in its stated encoding: {error}.") from None
        remarks = {str(w.message).replace(str(path), "it") for w in caught if w.category is RuntimeWarning}
    if layer_file.format == ".shp":
        listed = (len(layer_file.parts[".shx"]) - 100) // 8
    if listed > len(shapes):
        raise InputError(
            f"{request.name} lists {counted(listed, 'feature')}, but only {len(shapes)} can be read. Export it again."
        )
    if layer_file.format == ".fgb" or (layer_file.format == ".shp" and not request.name.lower().endswith(".zip")):
        request.refuse("one layer", "layer")
    columns = dict(zip(meta["fields"], fields, strict=True))
    notes = [f"{request.name}: GDAL remarks: {remark}" for remark in sorted(remarks)[:3]]
    return _raw_features(request, shapes, list(columns), columns.__getitem__, layer_crs(meta["crs"], request), notes)


def _choose_layer(layers: np.ndarray, request: Request) -> str:
    names = [name for name, geometry in layers if geometry is not None]
    if not names:
        raise InputError(f"{request.name} has no vector layer. Export a raster as GeoTIFF.")
    if request.layer is None and len(names) > 1:
        raise InputError(f"{request.name} holds several layers. Choose one with 'layer': {', '.join(names)}.")
    for name in names:
        if request.layer is None or name.casefold() == request.layer.casefold():
            return name
    raise InputError(f"{request.name} has no layer {show(request.layer)}. {suggest(request.layer, names)}")


def _read_geojson(layer_file: LayerFile, request: Request) -> RawFeatures:
    """Not by GDAL, which reads a malformed geometry as none, and fetches a `crs` that is a link."""
    request.refuse("one layer", "layer")
    place = request.name
    try:
        document = _parse_json(decode(layer_file.content, request.name), request.name)
        kind = document["type"]
        features = document["features"] if kind == "FeatureCollection" else [document]
        shapes, properties = np.empty(len(features), object), []
        for index, feature in enumerate(features):
            place = f"{request.name}, feature {index + 1}"
            if not isinstance(feature["type"], str):
                raise ValueError("its 'type' is not a name")
            geometry = feature["geometry"] if feature["type"] == "Feature" else feature
            with np.errstate(invalid="ignore"):
                shapes[index] = geometry and shapely.force_2d(shapely.geometry.shape(geometry))
            properties.append(dict(feature.get("properties") or {}))
        place = f"{request.name}: its 'crs'"
        declared = document["crs"]["properties"]["name"] if document.get("crs") else None
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno} is not valid JSON: {error.msg}.") from None
    except KeyError as error:
        raise InputError(f"{place} is not valid GeoJSON: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{place} is not valid GeoJSON: {error}.") from None
    names = list(dict.fromkeys(name for entry in properties for name in entry))
    crs = layer_crs(declared, request, assumed=None if declared else LON_LAT)
    return _raw_features(request, shapes, names, lambda name: [entry.get(name) for entry in properties], crs, [])


def _parse_json(text: str, name: str) -> Any:
    """The depth is checked first, since parsing recurses."""
    unquoted = re.sub(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', b"", text.encode())
    brackets = np.frombuffer(unquoted.translate(None, _ALL_BUT_BRACKETS), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"{name} is nested more than {MAX_JSON_DEPTH} levels deep.")
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value and members[key] != value:
            raise ValueError(f"{show(key)} is given twice in one object")
    return members


def _raw_features(
    request: Request, shapes: np.ndarray, names: list[str], cells_of: Callable[[str], Any], crs: CRS, notes: list[str]
) -> RawFeatures:
    """`cells_of` gives the cells of the column that has one of `names`."""

    def column(wanted: str) -> Sequence[Any]:
        """As spelt, or else in any letter case."""
        if not len(shapes):
            return []
        matches = [name for name in names if name == wanted] or [
            name for name in names if fold_text(name) == fold_text(wanted)
        ]
        if len(matches) != 1:
            raise InputError(f"{request.name} has no column {show(wanted)}. {suggest(wanted, names)}")
        return cells_of(matches[0])

    places = [f"{request.name}, feature {number + 1}" for number in range(len(shapes))]
    cells = {name: column(name) for name, _ in request.where or ()}
    return RawFeatures(shapes, places, names, cells, crs, notes, column, column)


def _read_point_table(content: bytes, request: Request) -> RawFeatures:
    """A CSV or xlsx table with a point in each row."""
    table = _open_point_table(content, request)
    x_column = request.x_column or _coordinate_column(_LONGITUDES, table)
    y_column = request.y_column or _coordinate_column(_LATITUDES, table)
    in_degrees = x_column.lower().startswith(("lon", "lng", "decimallon")) and "lat" in y_column.lower()
    crs = layer_crs(None, request, assumed=LON_LAT if in_degrees else None)
    x, y = (table.numbers(column, empty_as_nan=True) for column in (x_column, y_column))
    unplaced = np.isnan(x.values) & np.isnan(y.values)
    for coordinate in (x, y):
        if (missing := np.flatnonzero(np.isnan(coordinate.values) & ~unplaced)).size:
            place = coordinate.places[missing[0]]
            raise InputError(f"{place}: the coordinate is missing. Fill it in, or remove the row.")
    points = np.full(unplaced.size, None, object)
    points[~unplaced] = shapely.points(np.column_stack([x.values, y.values])[~unplaced])
    return RawFeatures(
        shapes=points,
        places=[place.rpartition(", column ")[0] for place in x.places],
        columns=table.headings,
        cells={name: table_cells(table, name) for name, _ in request.where or ()},
        crs=crs,
        notes=[],
        cells_of=lambda column: table_texts(table, column),
        numbers_of=lambda column: table.numbers(column, empty_as_nan=True).values,
    )


def _open_point_table(content: bytes, request: Request) -> Table:
    """The header is the row that names the latitude."""
    complaints = []
    for column in [request.y_column] if request.y_column else _LATITUDES:
        try:
            return read_table(content, request.name, column, request.sheet, request.decimal)
        except InputError as error:
            if " has no column " not in str(error):
                raise
            complaints.append(str(error))
    raise InputError(f"{complaints[0]} {_NAME_THE_COORDINATES}")


def _coordinate_column(names: tuple[str, ...], table: Table) -> str:
    found = [name for name in names if table.has(name)]
    if len(found) != 1:
        problem = f"the columns {' and '.join(found)}" if found else f"no column {names[0]!r}"
        raise InputError(f"{table.name} has {problem}. {_NAME_THE_COORDINATES} It has: {', '.join(table.headings)}.")
    return found[0]
