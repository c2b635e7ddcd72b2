import pytest

from fishsweep import InputError
from fishsweep.inputs.tables.reader import read_column, read_table
from tests.inputs.books import edited, workbook

PLAIN = "km,site,reef\n0,Año Nuevo,1250.5\n1,Davenport,0\n2,Piños,0.25\n"
VALUES = [1250.5, 0, 0.25]


def read(content, sheet=None, decimal=None):
    content = content.encode() if isinstance(content, str) else content
    return read_column(content, "coast.csv", "reef", sheet, decimal).values.tolist()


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
        "Reef, north coast\n" + PLAIN,
        PLAIN.replace("0.25", "0.25,"),
        PLAIN.replace("Davenport", "reef"),
        "reef\n1250,5\n0\n0,25\n",
        workbook(data=[["A title"], [], ["km", "reef"], [0, 1250.5], [1, 0], [2, "0.25"]]),
    ],
    ids=lambda content: repr(content[:8]),  # a workbook has the time in its next bytes, and workers must agree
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
        ("km\treef\n0,5\t1.250\n1,5\t3\n", "could be 1.25 or 1250"),
        ("km,reef,note\n0,1,5,\n1,2,\n", "row 2 has 4 cells"),
        ('reef,note\r1,"open\r2,\r', "never closed"),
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


FORMULA = workbook(data=[["km", "reef"], [0, 1], [1, "=B2*2"]])


def with_result(result, kind=""):
    return edited(FORMULA, '"B3"><f>B2*2</f><v />', f'"B3"{kind}><f>B2*2</f><v>{result}</v>')


def as_excel_saves(content):
    return edited(content, 'fullCalcOnLoad="1"', "", "xl/workbook.xml")


def optional(content):
    return read_table(content, "coast.xlsx", "reef", None, None).numbers("reef", empty_as_nan=True).values.tolist()


def test_a_formula_gives_its_saved_result():
    assert read(with_result(2)) == [1, 2]
    assert read(as_excel_saves(with_result(0))) == [1, 0]
    assert str(optional(as_excel_saves(with_result("", ' t="str"')))) == "[1.0, nan]"
    assert read(workbook(data=[["km", "reef"], [0, 1], ["=A2+1", 2]])) == [1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FORMULA, "no saved result"),
        (as_excel_saves(FORMULA), "no saved result"),
        (with_result(0), "no saved result"),
        (workbook(data=[["km", "reef"], [0, 1], [None, "=B2*2"]]), "no saved result"),
        (
            edited(with_result(2), "</sheetData>", '</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>'),
            "merged with another cell",
        ),
    ],
    ids=["no result", "no result or flag", "0 as a stand-in", "alone in its row", "merged"],
)
def test_a_value_that_the_workbook_lacks_does_not_pass_for_an_empty_cell(content, cause):
    with pytest.raises(InputError, match=f"row 3, column 'reef': .*{cause}"):
        optional(content)


def with_rows(xml):
    return edited(workbook(data=[["km", "reef"], [0, 1]]), "</sheetData>", f"{xml}</sheetData>")


def test_formatting_in_a_sheets_far_corner_is_passed_over():
    assert read(with_rows('<row r="1048576"><c r="XFD1048576" s="0"/></row>')) == [1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_rows(" " * 17 * 2**20), "unpacks to more than 16 MiB"),
        (lambda: with_rows('<row><c r="A999999999"><v>1</v></c></row>'), "more than 5,000,000 rows"),
        (
            lambda: with_rows("".join(f'<row><c r="XFD{row}"><v>1</v></c></row>' for row in range(3, 2000))),
            "more than 30,000,000 cells",
        ),
        (lambda: "reef" + "\n" * 5_000_001, "more than 5,000,000 rows"),
        (lambda: "reef" + "," * 30_000_001, "more than 30,000,000 cells"),
    ],
    ids=["packed", "far row", "sparse", "long", "wide"],
)
def test_an_oversized_table_is_refused_at_a_stated_limit(make, message):
    with pytest.raises(InputError, match=message):
        read(make())
