import io

import openpyxl
import pytest

from fishsweep import InputError
from fishsweep.inputs.tables import read_column

PLAIN = "km,site,reef\n0,Año Nuevo,1250.5\n1,Davenport,0\n2,Piños,0.25\n"
VALUES = [1250.5, 0, 0.25]


def read(content, sheet=None, decimal=None):
    content = content.encode() if isinstance(content, str) else content
    return read_column(content, "coast.csv", "reef", sheet, decimal).values.tolist()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("1250.5", '"1,250.5"'),
        PLAIN.replace("reef", " Reef "),
        PLAIN.replace("\n1,", "\n,,\n\n1,"),
        "Reef\n\n" + PLAIN,
        "reef\n1250,5\n0\n0,25\n",
        workbook(data=[["A title"], [], ["km", "reef"], [0, 1250.5], [1, 0], [2, "0.25"]]),
    ],
    ids=lambda content: repr(content[:30]),
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("1250.5", ""), "row 2, column 'reef': the cell is empty"),
        (PLAIN.replace("0.25", "n/a"), "row 4, column 'reef': 'n/a' is not a number"),
        (PLAIN.replace("0.25", "inf"), "'inf' is not a number"),
        (PLAIN.replace("0.25", "0,25"), "row 4 has 4 cells"),
        (PLAIN.replace("reef", "reefs"), "Did you mean 'reefs'"),
        (PLAIN.replace("site", "reef"), "more than one column"),
        (PLAIN.replace("Davenport", '"Davenport'), "never closed"),
        (PLAIN + ",Total,1250.75\n", "row 5 looks like a total"),
        (PLAIN + ",,1250.75\n", "row 5 is not numbered like those above"),
        (PLAIN.replace("\n1,", "\n#1,"), "row 3 starts with '#'"),
        (PLAIN.encode() + b"3,\xe9,1\n", "line 5 is not UTF-8"),
        ("reef\n1\n\n2\n", "row 3, column 'reef': the cell is empty"),
        ("km;reef\n0;1.250\n1;3\n", "could be 1.25 or 1250"),
        ("km,reef\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_row_and_cause(content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert "coast.csv" in str(caught.value)


def test_options_settle_what_is_ambiguous():
    assert read("km;reef\n0;1.250\n", decimal=",") == [1250]
    book = workbook(north=[["reef"], [1]], south=[["reef"], [2]])
    with pytest.raises(InputError, match="several sheets"):
        read(book)
    assert read(book, sheet="South") == [2]
