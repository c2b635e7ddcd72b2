"""A larval connectivity matrix, as from an ocean model, laid on the map's cells."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Tag
from scipy.spatial import KDTree

from fishsweep.errors import InputError, ParameterError, blaming, show, suggest
from fishsweep.fields import AnyCase, Positive, Section, Text
from fishsweep.inputs.tables.reader import Column, read_table
from fishsweep.inputs.tables.sheets import match_label
from fishsweep.spatial.dispersal import ConnectivityMatrix
from fishsweep.spatial.study.layers import ROWS_OR_LAYER, AmountRows, DecimalMark
from fishsweep.spatial.study.study_map import StudyMap, project_km
from fishsweep.wording import percent

_MAX_SITES = 5000
_USUAL_REACH = 3  # times the median distance between neighbouring sites
_FEW_LARVAE = 0.05  # a smaller share from sites off the map gets no mention
_CUT_SHORT = 0.5  # of the median site's sea: a site at the edge with less gets a note


class ConnectivityTable(Section):
    """The share of each site's larvae that reaches each other site, and a table of where the sites are."""

    file: Text
    sites: Text
    reach_km: Positive | None = None
    edge_sites: Annotated[Literal["whole", "prorated"], AnyCase()] = "whole"
    sheet: Text | None = None
    decimal: DecimalMark | None = None


Connectivity = Annotated[AmountRows | Annotated[ConnectivityTable, Tag("<layer>")], ROWS_OR_LAYER]


def read_connectivity(parameter: str, given: Connectivity, study_map: StudyMap) -> ConnectivityMatrix:
    """The matrix of the study's `parameter`, among the sites that have cells. In typed rows each cell is a site."""
    if isinstance(given, list):
        if len(given) != study_map.cells or any(len(row) != study_map.cells or None in row for row in given):
            message = f"it needs {study_map.cells} full rows of {study_map.cells}: one for each sea cell."
            raise ParameterError(parameter, message)
        return ConnectivityMatrix(np.arange(study_map.cells), np.array(given))
    with blaming(parameter):
        matrix, notes = study_map.files.once(
            (read_connectivity, given, study_map.key), lambda: _read_tables(given, study_map)
        )
    study_map.notes += notes
    return matrix


def _read_tables(given: ConnectivityTable, study_map: StudyMap) -> tuple[ConnectivityMatrix, list[str]]:
    """The matrix, and notes for the user."""
    names, places = _read_sites(given, study_map)
    shares, notes = _read_shares(given, names, study_map)
    used, site = np.unique(_nearest_site(given, places, study_map), return_inverse=True)
    on_map = _parts_on_map(places, used, np.bincount(site, study_map.area_map[study_map.is_sea]))
    arriving = shares[:, used] * on_map if given.edge_sites == "prorated" else shares[:, used]
    if used.size < len(names):
        note = (
            f"{len(names) - used.size} of the {len(names)} sites of {given.sites} are nearest to no cell. "
            "They send no larvae, and those that reach them are lost."
        )
        if (outside := np.delete(arriving, used, axis=0).sum()) > _FEW_LARVAE * arriving.sum():
            note += (
                f" If all sites made as many, {percent(outside / arriving.sum())} of the larvae that reach the map in "
                f"{given.file} would come from them: see outside_larvae."
            )
        notes.append(note)
    if given.edge_sites == "whole" and on_map.min() < _CUT_SHORT:
        notes.append(
            f"site {list(names)[used[on_map.argmin()]]} of {given.sites}, at the map's edge, has "
            f"{percent(on_map.min())} of a usual site's water, yet all the larvae that reach the site settle there. "
            "If the map cuts it short, write edge_sites: prorated."
        )
    return ConnectivityMatrix(site, arriving[used]), notes


def _parts_on_map(places: np.ndarray, used: np.ndarray, sea_km2: np.ndarray) -> np.ndarray:
    """By `used` site, about how much of it the map holds: 1, or for a site at the edge its sea over the median.

    A site is at the edge if one of its two nearest neighbours has no cells.
    """
    neighbours = KDTree(places).query(places[used], k=np.arange(min(3, len(places))) + 1)[1]
    is_at_edge = ~np.isin(neighbours, used).all(axis=1)
    return np.where(is_at_edge, np.round(np.minimum(sea_km2 / np.median(sea_km2), 1), 9), 1)


def _read_sites(given: ConnectivityTable, study_map: StudyMap) -> tuple[dict[str, int], np.ndarray]:
    """Their numbers by name, and their kilometres east and south."""
    table = study_map.files.read(given.sites, read_table, "site", None, given.decimal)
    labels = table.labels("site")
    _refuse_repeats(labels.values.tolist(), labels.places, "site")
    if labels.values.size > _MAX_SITES:
        raise InputError(f"{given.sites} has more than {_MAX_SITES:,} sites, the limit.")
    if study_map.gis is None:
        places = np.stack([table.numbers(name).values for name in ("x_km", "y_km")], axis=1)
    else:
        places = project_km(study_map.gis, table.numbers("lon").values, table.numbers("lat").values) * [1, -1]
    for row in np.flatnonzero(~np.isfinite(places).all(axis=1)):
        raise InputError(f"{labels.places[row]}: the site's lon and lat are not a place on this map's projection.")
    return {name: number for number, name in enumerate(labels.values.tolist())}, places


def _read_shares(given: ConnectivityTable, names: dict[str, int], study_map: StudyMap) -> tuple[np.ndarray, list[str]]:
    """(source, destination) shares, and notes. The table has a row for each pair, or a column for each destination."""
    notes = []
    table = study_map.files.read(given.file, read_table, "source", given.sheet, given.decimal)
    sources, shares = table.labels("source"), np.zeros((len(names), len(names)))
    source = _site_numbers(sources, names, given.sites)
    if table.has("destination"):
        destination = _site_numbers(table.labels("destination"), names, given.sites)
        _refuse_repeats(list(zip(source.tolist(), destination.tolist(), strict=True)), sources.places, "pair of sites")
        shares[source, destination] = table.numbers("share").not_negative()
    else:
        _refuse_repeats(source.tolist(), sources.places, "source")
        for name, number in names.items():
            if number not in source:
                raise InputError(f"{given.file} has no row for the source {show(name)}. Write 0s if it sends none.")
            shares[source, number] = table.numbers(name).not_negative()
        known = {"source", *names}
        if unused := [heading for heading in table.headings if match_label(heading, known) is None]:
            listed = ", ".join(map(show, unused[:5]))
            notes.append(f"columns of {table.name} that are not sites of {given.sites} are not used: {listed}.")
    return shares, notes


def _nearest_site(given: ConnectivityTable, places: np.ndarray, study_map: StudyMap) -> np.ndarray:
    tree = KDTree(places)
    distance, site = tree.query(study_map.centres())
    reach = given.reach_km or _USUAL_REACH * max(np.median(tree.query(places, k=2)[0][:, 1]), study_map.cell_km)
    if distance.max() > reach:
        raise InputError(
            f"{np.count_nonzero(distance > reach):,} sea cells lie over {reach:.3g} km from every site "
            f"of {given.sites}, the farthest {distance.max():.3g} km. Add sites, cut the region, or raise 'reach_km'."
        )
    return site


def _site_numbers(column: Column, names: dict[str, int], file: str) -> np.ndarray:
    numbers: dict[str, int] = {}
    for label, place in zip(column.values, column.places, strict=True):
        if label not in numbers:
            if (name := match_label(label, names)) is None:
                raise InputError(f"{place}: {show(label)} is not a site of {file}. {suggest(label, list(names)[:20])}")
            numbers[label] = names[name]
    return np.array([numbers[label] for label in column.values])


def _refuse_repeats(keys: list[Any], places: list[str], what: str) -> None:
    seen = set()
    for key, place in zip(keys, places, strict=True):
        if key in seen:
            raise InputError(f"{place}: this {what} is repeated from an earlier row.")
        seen.add(key)
