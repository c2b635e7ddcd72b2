"""Text cut into cells, at each delimiter that it may have."""

import csv
import io

from fishsweep.errors import InputError
from fishsweep.inputs.cells import Reading, Row, check_size

_DELIMITERS = "\t;|,"  # the comma comes last, so that a lone column of decimal commas stays whole


def read_delimited(text: str, name: str) -> list[Reading]:
    lines, cuts = max(map(text.count, "\r\n")), {delimiter: text.count(delimiter) for delimiter in _DELIMITERS}
    check_size(name, lines, lines + max(cuts.values()))
    absent = [delimiter for delimiter in _DELIMITERS if not cuts[delimiter]]  # these all give one reading
    readings = []
    problem = None
    for delimiter in (each for each in _DELIMITERS if each not in absent[1:]):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows: dict[int, Row] = {reader.line_num: [cell.strip() for cell in row] for row in reader if row}  # noqa: B035
        except csv.Error as error:
            problem = f"{name}, row {reader.line_num} cannot be read: {error}."
            continue
        lasts = (str(row[-1]) for row in rows.values())
        if any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in lasts):
            _refuse_open_quote(text, name, delimiter)
        readings.append(Reading(name, rows, delimiter))
    if not readings:
        raise InputError(problem)
    return readings


def _refuse_open_quote(text: str, name: str, delimiter: str) -> None:
    """A quote that is never closed would swallow all the rows after it."""
    try:
        list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError(f"{name} has a quotation mark that is never closed.") from None
