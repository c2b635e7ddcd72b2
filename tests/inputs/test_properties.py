"""Any table gives values or our own error, and what is read is what was written."""

import csv
import io
import math
from contextlib import suppress
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from fishsweep import InputError
from fishsweep.inputs.tables.reader import read_table
from tests.inputs.books import edited, workbook
from tests.properties import examples

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
PIECES = ["reef", "km", *',;\t|"\n\r #.-e\0\ufeff\x1aé', "\r\n", "1", "250", "1e999", "total", "\nreef\n", "km,reef\n"]
BOOK = workbook(data=[["km", "reef"], [0, 1.5], [1, "=B2"], ["x", True]])


def gives_values_or_our_error(content):
    with suppress(InputError):
        table = read_table(content, "coast", "reef", None, None)
        for heading in table.headings:
            with suppress(InputError):
                assert all(isinstance(label, str) and label for label in table.labels(heading).values)
            with suppress(InputError):
                assert all(map(math.isfinite, table.numbers(heading).values))


@examples(150)
@given(
    st.binary() | st.builds(str.encode, st.lists(st.sampled_from(PIECES)).map("".join), ENCODINGS, st.just("ignore"))
)
def test_any_bytes_give_values_or_our_error(content):
    gives_values_or_our_error(content)


@examples(40)
@given(
    st.sampled_from(["1.5", '"B2"', 't="n"', 'r="2"', "<v />", "reef", "</sheetData>", "A1:B4", 't="b"']),
    st.sampled_from(
        ["", "9" * 400, "1e999", "nan", '"A0"', '"ZZZZ2"', 't="s"', 't="d"', 's="9"', 'r="-1"', "<", "&x;"]
    ),
    st.none() | st.integers(4, len(BOOK)),
)
def test_a_damaged_workbook_gives_values_or_our_error(old, new, flipped):
    content = bytearray(edited(BOOK, old, new))
    if flipped:
        content[flipped % len(content)] ^= 0x55
    gives_values_or_our_error(bytes(content))


NUMBERS = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**9), 10**9), st.integers(0, 4)
)
LABELS = st.text("aZé ñ,;|\t\"'.1\n", max_size=8).map(lambda text: f"x{text}x")
ROWS = st.lists(st.tuples(LABELS, NUMBERS), min_size=1, max_size=6)
HEADINGS = st.sampled_from(["reef_area", "Reef Area", " REEF_AREA ", "reef\u00a0area"])
TITLES = st.sampled_from([[], [["Survey of 2020"]], [["Reef area"], []], [["Source: a, b; c"], ["", ""]]])


def read_back(content, decimal=None):
    table = read_table(content, "coast", "reef_area", None, decimal)
    return list(zip(table.labels("site").values, table.numbers("reef_area").values, strict=True))


@examples(150)
@given(
    rows=ROWS,
    heading=HEADINGS,
    title=TITLES,
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
    delimiter=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=ENCODINGS,
    gap=st.integers(1, 8),
    order=st.sampled_from([1, -1]),
)
def test_text_in_any_dialect_reads_back(rows, heading, title, marks, delimiter, ending, quoting, encoding, gap, order):
    decimal, thousands = marks
    spelt = [(site, f"{area:,f}".translate({ord("."): decimal, ord(","): thousands})) for site, area in rows]
    lines = [row[::order] for row in [("Site", heading), *spelt]]
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([*title, *lines[:gap], [], *lines[gap:]])
    content = file.getvalue().replace("\r\n", ending).encode(encoding)
    written = [(site, float(area)) for site, area in rows]
    assert read_back(content, decimal) == written

    # Nothing in such a file tells 1.250 from the same in English, which it is taken for.
    passes_for_english = thousands == "." and delimiter != ";" and not any("," in area for _, area in spelt)
    try:
        assert read_back(content) == written or passes_for_english
    except InputError as error:
        assert "Name the decimal mark" in str(error)  # noqa: PT017


@examples(20)
@given(ROWS, HEADINGS, TITLES, st.integers(0, 2))
def test_a_workbook_reads_back(rows, heading, title, margin):
    written = [(site, float(area)) for site, area in rows]
    lines = [[None] * margin + list(row) for row in [("Site", heading), (), *written]]
    assert read_back(workbook(notes=[["About"]], data=title + lines)) == written
