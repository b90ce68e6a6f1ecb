import io
import random

import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter.worksheet import Worksheet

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
    rows = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    return [[None if cell == "" else cell for cell in row[1:]] for row in rows[spreadsheet.HEADER_ROW + 1 :]]


@pytest.fixture
def chosen_anew():
    choose = spreadsheet._quick_worksheet
    choose.cache_clear()
    yield
    choose.cache_clear()


def test_rows_written_in_one_step_are_exact_and_as_xlsxwriter_writes_them(monkeypatch):
    rows = rows_of_numbers()
    quick = saved(rows)
    assert spreadsheet._quick_worksheet() is not None
    assert numbers_in(quick) == rows
    monkeypatch.setattr(spreadsheet, "_quick_worksheet", lambda: None)
    assert saved(rows) == quick


@pytest.mark.parametrize("change", ["no longer called", "takes more", "counts rows from one"])
def test_an_xlsxwriter_with_other_private_methods_writes_the_same_numbers(change, chosen_anew, monkeypatch):
    write_cell, write_rows = Worksheet._write_cell, Worksheet._write_rows

    def later_write_rows(sheet):
        method = type(sheet)._write_cell
        sheet._write_cell = {
            "no longer called": lambda *given: write_cell(sheet, *given),
            "takes more": lambda *given: method(sheet, *given, None),
            "counts rows from one": lambda row, *rest: method(sheet, row + 1, *rest),
        }[change]
        write_rows(sheet)

    def later_write_cell(sheet, row, column, cell, *_):
        write_cell(sheet, row - (change == "counts rows from one"), column, cell)

    monkeypatch.setattr(Worksheet, "_write_rows", later_write_rows)
    monkeypatch.setattr(Worksheet, "_write_cell", later_write_cell)
    assert numbers_in(saved(rows_of_numbers())) == rows_of_numbers()
    assert spreadsheet._quick_worksheet() is None
