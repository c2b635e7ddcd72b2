"""The user's own coast and efforts: a list, or a column of a table."""

import re

import numpy as np

from fishsweep.errors import InputError, ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables.reader import Table, read_table
from fishsweep.models.scale.parameters import MAX_PATCHES, CoastTable, HabitatTable

_POSITION = re.compile(r"((distance|dist|alongshore|position)[ _(]*)?km\)?", re.IGNORECASE)


def read_habitat(given: list[float] | HabitatTable, files: InputFiles, notes: list[str]) -> np.ndarray:
    quality = read_by_patch("habitat", given, files, notes)
    if isinstance(given, list):
        return quality
    if not quality.any():
        raise ParameterError("habitat.file", f"{given.file} has no habitat: column {given.column!r} is all 0.")
    if given.mean and given.divide_by:
        raise ParameterError("habitat.divide_by", "give 'mean' or 'divide_by', not both.")
    if given.mean or given.divide_by:
        return quality * (given.mean / quality.mean()) if given.mean else quality / given.divide_by
    # A column in square metres runs without complaint, and gives profits of no meaning.
    if not 0.1 <= quality.mean() <= 10:
        advice = "'capacity' is for a quality of 1; rescale it with 'mean' or 'divide_by' beside 'column'."
        notes.append(f"habitat {given.column!r} has a mean of {quality.mean():.3g}. {advice}")
    return quality


def read_by_patch(parameter: str, given: list[float] | CoastTable, files: InputFiles, notes: list[str]) -> np.ndarray:
    if isinstance(given, list):
        return np.array(given)
    try:
        table = files.read(given.file, read_table, given.column, given.sheet, given.decimal)
        column = files.once((table, given.column), lambda: table.numbers(given.column))
        if column.values.size > MAX_PATCHES:
            raise InputError(f"{given.file} has more than {MAX_PATCHES:,} rows, the limit.")
        for row in np.flatnonzero(column.values < 0):
            raise InputError(f"{column.places[row]}: {column.values[row]:g} is out of range. Allowed: at least 0.")
    except InputError as error:
        raise ParameterError(f"{parameter}.file", str(error)) from None
    notes += files.once((table, _POSITION), lambda: _doubt_positions(table))
    return column.values


def _doubt_positions(table: Table) -> list[str]:
    """A row's place is its position, whatever a column of kilometres says."""
    for heading in filter(_POSITION.fullmatch, table.headings):
        try:
            km = table.numbers(heading)
        except InputError:
            continue
        steps = np.diff(km.values)
        for row in np.flatnonzero(~np.isclose(steps, np.sign(steps[:1]), atol=0.01) | (steps == 0)):
            jump = f"{km.values[row + 1]:g} follows {km.values[row]:g}"
            return [f"{km.places[row + 1]}: {jump}, but rows are taken as 1 km apart, in order."]
    return []
