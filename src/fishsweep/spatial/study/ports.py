"""A fleet's ports: their names, their shares of its effort, and the distance by sea from each to every cell."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from fishsweep.errors import InputError, ParameterError, blaming, show
from fishsweep.fields import NonNegative, Real, Section, Text
from fishsweep.inputs.gis.request import Request
from fishsweep.inputs.gis.selection import as_number, as_text, is_blank, select_where, table_cells, table_texts
from fishsweep.inputs.tables.reader import Table, read_table
from fishsweep.inputs.tables.sheets import fold
from fishsweep.spatial.study.layers import DecimalMark, Where
from fishsweep.spatial.study.routes import distances_by_sea
from fishsweep.spatial.study.sections import optional
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import amount, listed

_REACH = 3  # times travel_km. At that distance a port's weights have fallen to 5%.
_FAR_KM = 5  # a port farther than this from the sea gets a note
_MAX_PORTS = 500
_NAME_COLUMNS = ("port", "name", "port_name")
_SHARE_COLUMN = "share"


class Port(Section):
    """Where a port is, and its share of the fleet's effort."""

    lon: Real | None = optional("degrees east")
    lat: Real | None = optional("degrees north")
    x_km: Real | None = optional("km")
    y_km: Real | None = optional("km")
    share: NonNegative | None = optional("1")

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        given = [key for key in ("lon", "lat", "x_km", "y_km") if getattr(self, key) is not None]
        if given not in (["lon", "lat"], ["x_km", "y_km"]):
            has = f"It has {listed(given)}." if given else "It has none of them."
            raise ValueError(f"a port needs lon and lat; or, on a typed map, x_km and y_km. {has}")
        if abs(self.lat or 0) > 90 or abs(self.lon or 0) > 360:
            raise ValueError(f"lon {self.lon:g} and lat {self.lat:g} are not on the globe. Are the two swapped?")
        return self


class PortLayer(Section):
    """A table or a layer of points, with a port in each row. `column` holds the shares."""

    file: Text
    layer: Text | None = None
    where: Where | None = None
    crs: Text | None = None
    name_column: Text | None = None
    column: Text | None = None
    x_column: Text | None = None
    y_column: Text | None = None
    sheet: Text | None = None
    decimal: DecimalMark | None = None


def _names_or_layer(given: Any) -> str:
    return "<layer>" if isinstance(given, PortLayer) or (isinstance(given, Mapping) and "file" in given) else "<names>"


GivenPorts = Annotated[
    Annotated[dict[Text, Port], Field(min_length=1), Tag("<names>")] | Annotated[PortLayer, Tag("<layer>")],
    Discriminator(_names_or_layer),
]


class _Listed(NamedTuple):
    """One port, however it was given."""

    name: str
    at: tuple[float, float]  # longitude and latitude; or km east and south on a typed map
    share: float  # NaN if none is given
    key: str  # what follows the fleet's `ports` in the key to blame
    row: str  # what starts a message about it: its place in a file, if it has one


def read_ports(
    place: str, given: GivenPorts, travel_km: float, study_map: StudyMap
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The ports' names in order, their shares (which sum to 1), and (port, cell) km by sea. `place` is their key.

    Distances count from the cell that holds the water nearest to the port, and are inf where no route leads.
    Scenarios share that array, so it is read-only.
    """
    if isinstance(given, PortLayer):
        request = Request.of(dict(given))
        with blaming(place):
            ports, notes = study_map.files.once(
                (_read_file, request, given.name_column, study_map.gis is None),
                lambda: _read_file(request, given.name_column, study_map),
            )
        study_map.notes += [f"{place}: {note}" for note in notes]
    else:
        ports = [_typed_port(place, name, port, study_map) for name, port in given.items()]
    _check_names(place, ports)
    ports = sorted(ports)
    shares = _shares(place, ports, not isinstance(given, PortLayer), study_map.notes)
    cells = tuple(_nearest_cell(place, port, travel_km, study_map) for port in ports)

    def measure() -> np.ndarray:
        distances = np.round(distances_by_sea([np.array([cell]) for cell in cells], study_map), 9)
        distances.flags.writeable = False
        return distances

    distances = study_map.files.once((read_ports, study_map.key, cells), measure)
    return tuple(port.name for port in ports), shares, distances


def _typed_port(place: str, name: str, port: Port, study_map: StudyMap) -> _Listed:
    x, y = (port.x_km, port.y_km) if study_map.gis is None else (port.lon, port.lat)
    if x is None or y is None:
        message = "the map comes from a 'region', so give lon and lat, not x_km and y_km."
        if study_map.gis is None:
            message = "a typed map has no lon and lat. Give x_km east and y_km south of the first cell's centre."
        raise ParameterError(f"{place}.{name}", message)
    return _Listed(name, (x, y), math.nan if port.share is None else port.share, f".{name}", "")


def _read_file(request: Request, name_column: str | None, study_map: StudyMap) -> tuple[list[_Listed], list[str]]:
    """The ports that match `where`, and notes for the user."""
    read = _read_typed_table if study_map.gis is None else _read_points
    names, points, shares, rows, notes = read(request, name_column, study_map)
    ports = []
    for name, (x, y), share, row in zip(names, points.tolist(), shares, rows, strict=True):
        if is_blank(name):
            raise InputError(f"{row}: the port has no name.")
        if not is_blank(share) and not 0 <= as_number(share) < math.inf:
            raise InputError(f"{row}: the share {show(as_text(share))} is not allowed. Allowed: a number, at least 0.")
        # A name may be wrapped in its cell, and an accent has two encodings.
        text = " ".join(unicodedata.normalize("NFC", as_text(name)).split())
        if any(unicodedata.category(letter) == "Cc" for letter in text):
            raise InputError(f"{row}: the name {show(text)} holds a control character. Remove it.")
        ports.append(_Listed(text, (x, y), as_number(share), "", f"{row}: "))
    return ports, notes


_Rows = tuple[Sequence[Any], np.ndarray, Sequence[Any], list[str], list[str]]  # names, points, shares, rows, notes


def _read_points(request: Request, name_column: str | None, study_map: StudyMap) -> _Rows:
    from fishsweep.inputs.gis.places import read_points  # the GIS libraries are slow to import

    features, points = read_points(replace(request, column=None), study_map.files)
    names = features.cells_of(name_column or _name_column(features.columns, request))
    column = _share_column(features.columns, request)
    shares = features.numbers_of(column) if column else [None] * len(names)
    return names, points, shares, features.places, features.notes


def _read_typed_table(request: Request, name_column: str | None, study_map: StudyMap) -> _Rows:
    request.refuse("ports on a typed map", "layer", "crs")
    x_column, y_column = request.x_column or "x_km", request.y_column or "y_km"
    try:
        table: Table = study_map.files.read(request.name, read_table, x_column, request.sheet, request.decimal)
    except InputError as error:
        if not study_map.files.path(request.name).is_file():
            raise
        advice = "A typed map has no lon and lat, so its ports are a table with the columns x_km and y_km."
        raise InputError(f"{error} {advice}") from None
    x, y = table.numbers(x_column), table.numbers(y_column)
    columns: dict[str, Any] = {name: table_cells(table, name) for name, _ in request.where or ()}
    chosen, notes = select_where(request, columns, x.values.size)
    names = table_texts(table, name_column or _name_column(table.headings, request))
    column = _share_column(table.headings, request)
    shares = table.numbers(column, empty_as_nan=True).values if column else np.full(chosen.size, np.nan)
    rows = [x.places[row].rpartition(", column ")[0] for row in np.flatnonzero(chosen)]
    return list(names[chosen]), np.column_stack([x.values, y.values])[chosen], list(shares[chosen]), rows, notes


def _name_column(columns: list[str], request: Request) -> str:
    for wanted in _NAME_COLUMNS:
        for column in columns:
            if fold(column) == fold(wanted):
                return column
    raise InputError(
        f"{request.name} has no column 'port' or 'name'. Say which holds the ports' names with 'name_column'. "
        f"It has: {', '.join(columns) or 'none'}."
    )


def _share_column(columns: list[str], request: Request) -> str | None:
    """The column of shares, if there is one."""
    if request.column is not None:
        return request.column
    alike = [column for column in columns if _SHARE_COLUMN in fold(column)]
    exact = [column for column in alike if fold(column) == _SHARE_COLUMN]
    if alike and not exact:
        raise InputError(f"{request.name} has no column 'share'. If {show(alike[0])} is meant, name it with 'column'.")
    return exact[0] if exact else None


def _check_names(place: str, ports: list[_Listed]) -> None:
    if len(ports) > _MAX_PORTS:
        raise ParameterError(place, f"there are {len(ports):,} ports, and the limit is {_MAX_PORTS}.")
    seen = set()
    for port in ports:
        if fold(port.name) in seen:
            message = f"{port.row}the name {show(port.name)} is repeated. Give each port once."
            raise ParameterError(place + port.key, message)
        seen.add(fold(port.name))


def _shares(place: str, ports: list[_Listed], are_typed: bool, notes: list[str]) -> np.ndarray:
    """By port, scaled to sum to 1. May add to `notes`."""
    shares = np.array([port.share for port in ports])
    if np.isnan(shares).all():
        if len(ports) > 1:
            advice = "Give each a 'share'" if are_typed else "Name a column of shares, trips or boats with 'column'"
            notes.append(f"{place}: no shares are given, so the {len(ports)} ports have equal effort. {advice}.")
        return np.full(len(ports), 1 / len(ports))
    for port in ports:
        if math.isnan(port.share):
            message = f"{port.row}{show(port.name)} has no share, but other ports have. Give one to all, or to none."
            raise ParameterError(place + port.key, message)
    if not shares.any():
        raise ParameterError(place, "every port's share is 0. At least one must be above 0.")
    total = sum(shares.tolist())
    if are_typed and len(ports) > 1 and not any(math.isclose(total, whole, rel_tol=0.011) for whole in (1, 100)):
        # The sum is not given, so that a grid of shares makes one note.
        notes.append(f"{place}: the shares sum to neither 1 nor 100. Each is divided by their sum.")
    shares /= shares.max()
    return shares / shares.sum()


def _nearest_cell(place: str, port: _Listed, travel_km: float, study_map: StudyMap) -> int:
    """The cell from which the port's distances count. May add to the map's notes."""
    cell, km, pond_km2 = _nearest_water(port.at, study_map)
    reach_km = _REACH * travel_km + study_map.cell_km
    if km > reach_km:
        distance = f"{amount(km)} km" if math.isfinite(km) else "very far"
        raise ParameterError(
            place + port.key,
            f"{port.row}{show(port.name)} has no sea in reach. It is {distance} from the map's sea, and the limit is "
            f"{amount(reach_km)} km ({_REACH} times travel_km, and a cell). {_likely_cause(port, reach_km, study_map)}",
        )
    if pond_km2:
        study_map.notes.append(
            f"{place}: the water nearest to {port.name} is {amount(pond_km2)} km2 that the map cuts off from the sea. "
            f"Its distances count from the open sea, {km:.1f} km away."
        )
    elif km > _FAR_KM:
        study_map.notes.append(
            f"{place}: {port.name} is {amount(km)} km from the map's sea, inland or beyond its edge. Its distances "
            "count from the nearest water, and all its effort goes onto the map."
        )
    return cell


def _nearest_water(at: tuple[float, float], study_map: StudyMap) -> tuple[int, float, float]:
    """The nearest sea cell, the km to its water, and the km2 of a nearer pond that was passed over, or 0."""
    if (gis := study_map.gis) is not None:
        from fishsweep.inputs.gis.places import nearest_water

        return study_map.files.once((nearest_water, gis, at), lambda: nearest_water(gis, *at))
    offsets = np.abs(study_map.centres() - at)
    to_edge = np.hypot(*np.maximum(offsets - study_map.cell_km / 2, 0).T)
    cell = int(np.lexsort(np.round([np.hypot(*offsets.T), to_edge], 9))[0])
    return cell, float(to_edge[cell]), 0


def _likely_cause(port: _Listed, reach_km: float, study_map: StudyMap) -> str:
    x, y = port.at
    if study_map.gis is None:
        return "x_km runs east and y_km south, from the centre of the first cell. Correct them, or raise travel_km."
    from fishsweep.inputs.gis.places import describe_sea

    slips = {
        "Has lon lost or gained a minus sign?": (-x, y),
        "Has lat lost or gained a minus sign?": (x, -y),
        "Have lon and lat lost their minus signs?": (-x, -y),
        "Are lon and lat swapped?": (y, x),
    }
    for question, at in slips.items():
        if abs(at[1]) <= 90 and _nearest_water(at, study_map)[1] <= reach_km:
            return f"{question} Lon {at[0]:g}, lat {at[1]:g} would be in reach."
    return (
        f"It is at lon {x:g}, lat {y:g}, and the sea spans {describe_sea(study_map.gis)}. Check for swapped lon and "
        f"lat or a lost minus sign; leave the port out; or raise travel_km."
    )
