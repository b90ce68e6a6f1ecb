import datetime
import io
import random
import re
import struct

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from popbridge.errors import Place
from popbridge.io.archive import pack
from popbridge.io.grid import BadCell, TableOptions, column_letters, read_sheets
from popbridge.io.grid.sheet import UNCALCULATED
from popbridge.io.grid.xlsx import _extent
from popbridge.io.limits import TOO_LARGE
from support import refused
from table_builders import as_csv, as_xlsx, with_member

SHEET = "xl/worksheets/sheet1.xml"


def sheets(data, **options):
    return read_sheets(data, Place("x"), [], TableOptions(**options))


def rows(data):
    return sheets(data)[0].rows


@pytest.mark.parametrize(
    "text",
    [
        'age,n\n0-4,"1,5"\n',
        'age, n\n"0-4" , "1,5"\n',
        "age;n\n0-4;1,5\n",
        "age\tn\n0-4\t1,5\n",
        "age|n\n0-4|1,5\n",
        "sep=:\nage:n\n0-4:1,5\n",
        "age     n\n0-4   1,5\n",
        "age n\n0-4 1,5\n",
    ],
)
def test_the_separator_is_found(text):
    assert [[cell.strip() for cell in row] for row in rows(text.encode())] == [["age", "n"], ["0-4", "1,5"]]


def test_lines_count_the_declaration_and_quoted_breaks():
    [sheet] = sheets(b'sep=;\r\n"two\r\nlines";007\r\n\r\n x ;=1+1\r\n')
    assert sheet.rows == [["two\nlines", "007"], [], [" x ", "=1+1"]]
    assert str(sheet.place_of(2, 1)) == "x, line 5, column B"


def test_aligned_text_keeps_spaced_labels_and_places_short_rows():
    text = "Age group      Male   Female\n0 to 4       11 023    8 431\n5 to 9                 2 203\n80 +            987      411\n"  # noqa: E501
    assert rows(text.encode()) == [
        ["Age group", "Male", "Female"],
        ["0 to 4", "11 023", "8 431"],
        ["5 to 9", "", "2 203"],
        ["80 +", "987", "411"],
    ]


@given(st.lists(st.text('ab ,;\t"\n1.', max_size=8), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_text_cells_come_back_exactly(texts, separator):
    written = [["name", "year", "value"], *([text, "2020", "1234.25"] for text in texts)]
    assert rows(as_csv(written, separator)) == written


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_saved_by_libreoffice(fixtures, kind):
    data = (fixtures / "tables" / f"population.{kind}").read_bytes()
    census, cells = sheets(data)
    assert census.rows[5] == [datetime.date(2021, 9, 5), 94017.0, 92203.0, 186220.0]
    assert cells.rows[1] == ["", "007", 0.1, "two\nlines"]
    assert [type(cell) for cell in cells.rows[2]] == [str, BadCell, float, BadCell]
    assert str(cells.place_of(2, 1)) == "x, sheet 'Cells', line 3, column B"
    assert sheets(data, sheet="cells") == sheets(data, sheet="2") == [cells]
    with refused("choice-not-found", "`sheet=`", "'Census', 'Cells'"):
        sheets(data, sheet="3")


def test_formulas_with_no_result_are_neither_blank_nor_zero():
    assert rows(as_xlsx(S=[[1, "=A1+1"]])) == [[1.0, UNCALCULATED]]
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [0, "=A1+1"])
        sheet.write_formula(0, 2, "=A1+2", None, 2)
    assert rows(buffer.getvalue()) == [[0.0, UNCALCULATED, 2.0]]


def test_cells_without_references_or_with_prefixes():
    data = as_xlsx(S=[[1, 2], [3, "#N/A"]])
    bare = with_member(data, SHEET, lambda xml: re.sub(rb' r="\w+"', b"", xml))
    prefixed = with_member(
        data, SHEET, lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
    )
    expected = [[1.0, 2.0], [3.0, BadCell("the spreadsheet error #N/A")]]
    assert rows(data) == rows(bare) == rows(prefixed) == expected


def test_a_far_cell_counts_only_if_it_holds_something():
    data = as_xlsx(S=[[1]])

    def with_cell(cell):
        row = b'<row r="1048576">' + cell + b"</row></sheetData>"
        return with_member(data, SHEET, lambda xml: xml.replace(b"</sheetData>", row))

    assert rows(with_cell(b'<c r="XFD1048576" s="0"/>')) == [[1.0]]
    for cell in (b'<c r="XFD1048576"><v>1</v></c>', b"<c t='n' r='xfd1048576'><v>1</v></c>"):
        with refused(TOO_LARGE, "2,000,000"):
            rows(with_cell(cell))


def test_ods_repeats_are_limited(fixtures):
    row = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        b'office:value="1" table:number-columns-repeated="16000"/></table:table-row></table:table>'
    )
    data = (fixtures / "tables/population.ods").read_bytes()
    with refused(TOO_LARGE, "2,000,000"):
        rows(with_member(data, "content.xml", lambda xml: xml.replace(b"</table:table>", row)))


def test_a_far_cell_in_an_xls_is_refused(fixtures):
    data = bytearray((fixtures / "tables/population.xls").read_bytes())
    label = data.index(b"\xfd\x00\x0a\x00")
    struct.pack_into("<HH", data, label + 4, 65535, 255)
    with refused(TOO_LARGE, "2,000,000"):
        rows(bytes(data))


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (b" \n", ("damaged-file", "empty")),
        (b"<html><table>", ("unsupported-content",)),
        (b'a,b\n1,"2\n3,4\n', ("damaged-file", "line 2")),
        (b"1,2,3,4\n" * 500_001, (TOO_LARGE, "2,000,000")),
        (b"1 2 3 4\n" * 500_001, (TOO_LARGE, "2,000,000")),
        (pack([("a.csv", b"1")]), ("unsupported-content", "xlsx")),
        (as_xlsx(S=[[1]])[:-40], ("damaged-file", "zip")),
        (b"\xd0\xcf\x11\xe0" + bytes(600), ("damaged-file",)),
    ],
    ids=range(8),
)
def test_refusals_name_the_cause(data, fault):
    with refused(*fault):
        rows(data)


@pytest.mark.parametrize("seed", range(40))
def test_a_sheets_extent_is_that_of_its_furthest_cells_in_any_order(seed):
    chance = random.Random(seed)
    near = [
        (chance.choice((1, 9, 10, 99, 100, 109, 110)), chance.choice((1, 26, 27, 52, 53, 703))) for _ in "abc"
    ]
    cells = sorted(near) if seed % 2 else near
    xml = "".join(f'<c r="{column_letters(column - 1)}{row}"><v>1</v></c>' for row, column in cells)
    rows, columns = zip(*cells, strict=True)
    assert _extent(xml.encode(), Place()) == max(rows) * max(columns)
