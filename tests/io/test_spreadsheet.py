import io
import random
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import popbridge as pb
from builders import example
from popbridge.io import spreadsheet


def test_our_workbook_saved_as_xls_is_known_by_its_sheets(fixtures):
    projection = pb.read(fixtures / "workbook/example.xls")
    assert (projection.population, projection.years) == (example().population, example().years)


def rows_of_numbers():
    chance = random.Random(1)
    rows = [[chance.uniform(-1, 1) * 10 ** chance.randrange(-20, 20) for _ in range(30)] for _ in range(20)]
    return [*rows, [0.1 + 0.2] * 30, [1, None, *rows[0][2:]]]


def saved(rows):
    book = spreadsheet.Book()
    sheet = book.sheet("Numbers", "", ["Label", *range(30)], [8], "input")
    book.table(sheet, [(["a"], row, book.style(num_format="0.0")) for row in rows])
    return book.close()


def numbers_in(data):
    rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(data))
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()
    )
    return [[None if cell == "" else cell for cell in row[1:]] for row in rows[spreadsheet.HEADER_ROW + 1 :]]


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_rows_written_in_one_step_are_exact_and_as_xlsxwriter_writes_them(monkeypatch):
    rows = rows_of_numbers()
    quick = saved(rows)
    assert numbers_in(quick) == rows
    assert saved(rows) == quick
    monkeypatch.setattr(spreadsheet.Book, "_put_numbers", spreadsheet.Book.put)
    assert members(saved(rows)) == members(quick)


def test_cells_that_are_spelled_in_another_way_are_refused_and_never_lost():
    with pytest.raises(pb.PopbridgeError) as error:
        spreadsheet._with_runs('<c t="n" r="B5"><v>1</v></c>', {"B5": (2, [2.0])})
    assert error.value.faults[0].code == "xlsxwriter-unknown"
