"""Vector files as they stand: every feature, with the columns that a request names."""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import decode
from fishsweep.inputs.gis.attributes import find_column
from fishsweep.inputs.gis.projection import LON_LAT, layer_crs
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.sources import Source
from fishsweep.wording import counted

MAX_JSON_DEPTH = 100
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True)
class Records:
    shapes: np.ndarray
    places: list[str]
    columns: list[str]
    cells: dict[str, Any]  # the columns of `where`, by the names that it uses
    amounts: Any  # `column`, if there is one
    crs: CRS
    notes: list[str]


def read_with_gdal(source: Source, request: Request) -> Records:
    """A Shapefile, GeoPackage or FlatGeobuf."""
    import pyogrio.errors  # slow to import, for it loads pandas
    import pyogrio.raw

    with source.on_disk() as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            layer = _choose_layer(pyogrio.list_layers(path), request) if source.format == ".gpkg" else None
            meta, _, geometry, fields = pyogrio.raw.read(path, layer=layer, force_2d=True)
            listed = pyogrio.read_info(path, layer=layer)["features"]
            shapes = shapely.from_wkb(geometry, on_invalid="fix")
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError) as error:
            raise InputError(f"{request.name} cannot be read: {str(error).replace(str(path), 'it')}") from None
        except (UnicodeError, LookupError) as error:
            raise InputError(f"{request.name} has text that is not in its stated encoding: {error}.") from None
        remarks = {str(w.message).replace(str(path), "it") for w in caught if w.category is RuntimeWarning}
    if source.format == ".shp":
        listed = (len(source.parts[".shx"]) - 100) // 8
    if listed > len(shapes):
        raise InputError(
            f"{request.name} lists {counted(listed, 'feature')}, but only {len(shapes)} can be read. Export it again."
        )
    if source.format == ".fgb" or (source.format == ".shp" and not request.name.lower().endswith(".zip")):
        request.refuse("one layer", "layer")
    columns = dict(zip(meta["fields"], fields, strict=True))
    notes = [f"{request.name}: GDAL remarks: {remark}" for remark in sorted(remarks)[:3]]
    return _records(request, shapes, list(columns), columns.__getitem__, layer_crs(meta["crs"], request), notes)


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


def read_geojson(source: Source, request: Request) -> Records:
    """Not by GDAL, which reads a malformed geometry as none, and fetches a `crs` that is a link."""
    request.refuse("one layer", "layer")
    place = request.name
    try:
        document = _parse_json(decode(source.content, request.name), request.name)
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
    return _records(request, shapes, names, lambda name: [entry.get(name) for entry in properties], crs, [])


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


def _records(
    request: Request,
    shapes: np.ndarray,
    names: list[str],
    cells_of: Callable[[str], Sequence[Any]],
    crs: CRS,
    notes: list[str],
) -> Records:
    def column(wanted: str) -> Sequence[Any]:
        return cells_of(find_column(wanted, names, request.name)) if len(shapes) else []

    places = [f"{request.name}, feature {number + 1}" for number in range(len(shapes))]
    cells = {name: column(name) for name, _ in request.where or ()}
    return Records(shapes, places, names, cells, request.column and column(request.column), crs, notes)
