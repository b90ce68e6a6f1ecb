"""Other people's workbooks are read as they are shown: percents, formulas and hidden sheets."""

import io
import struct

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import ArrayFormula

import popbridge as pb
from popbridge import tables
from popbridge.errors import Place
from popbridge.io.grid import BadCell, read_sheets
from popbridge.io.grid.sheet import STALE, UNCALCULATED
from support import ROOT, refused
from table_builders import AGES, HEADER, MALE, ROWS, as_csv, as_xlsx, saved, with_member

FOLDER = ROOT / "fixtures/workbook"
KINDS = ["xlsx", "xls", "ods"]
RATES = [0.05, 0.15, 0.14, 0.1, 0.05, 0.008, 0.002]


def codes(found):
    return [note.code for note in found.notes]


def sheet_of(data, name=None):
    return next(one for one in read_sheets(data, Place("x"), []) if name in (None, one.name))


def changed(data, change):
    book, buffer = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    change(book)
    book.save(buffer)
    return buffer.getvalue()


def in_percents(rows, kind):
    """The numbers that are not whole, as a spreadsheet saves them when it shows percents."""
    if kind == "csv":
        return as_csv([[f"{100 * one:.10g}%" if type(one) is float else one for one in row] for row in rows])

    def change(book):
        for cell in (cell for row in book.active for cell in row if type(cell.value) is float):
            cell.number_format = "0.0%"

    return changed(as_xlsx(S=rows), change)


@pytest.mark.parametrize("kind", KINDS)
def test_tables_saved_by_libreoffice(kind):
    path = FOLDER / f"libreoffice-tables.{kind}"
    people = tables.read_population(path)
    assert people.male.tolist() == MALE
    assert "hidden-sheets-left-out" in codes(people)
    assert tables.read_population(f"{path}#sheet=Old").male[0] == 2 * MALE[0]
    assert (
        tables.read_population(f"{path}#male-cells=Old!B2:B18,female-cells=Old!C2:C18").male[0] == 2 * MALE[0]
    )
    assert "hidden-sheets-counted" in codes(tables.read_population(f"{path}#sheet=3"))
    with pytest.raises(pb.PopbridgeError) as caught:
        tables.read_population(f"{path}#sheet=2")
    assert caught.value.faults[0].code == "sheet-is-hidden"
    # The cells show 5.0% under a heading that says per 1,000.
    assert tables.read_fertility(f"{path}#Fertility").tfr == pytest.approx(2.5)
    _, blank, *rest = sheet_of(path.read_bytes(), "Formulas").rows[0]
    assert isinstance(blank, BadCell) if kind == "xls" else blank == ""
    assert rest == [0, 0, 2]


def test_a_hidden_sheet_never_stands_in_for_a_visible_table(tmp_path):
    path = FOLDER / "hidden-sheet.xlsx"
    with pytest.raises(pb.PopbridgeError):
        tables.read_population(path)
    assert tables.read_population(f"{path}#male=Nb H,female=Nb Fm").male.sum() == 10_200

    def hidden_beside(rows):
        data = as_xlsx(Shown=rows, Data=[HEADER, *ROWS])
        return saved(tmp_path, changed(data, lambda book: setattr(book["Data"], "sheet_state", "veryHidden")))

    assert codes(tables.read_population(hidden_beside([["Cover page"]]))) == ["hidden-table-read"]
    with refused("ages-not-found", "'Data'"):
        tables.read_population(hidden_beside([["people", 5000]]))


@pytest.mark.parametrize(
    ("name", "line"), [("manual-calc.xlsx", 3), ("array-formula.xlsx", 4), ("libreoffice-manual.ods", 2)]
)
def test_a_formula_that_was_not_calculated_is_refused(name, line):
    with refused("not-a-number", "formula", line=line):
        tables.read_population(FOLDER / name)


def test_manual_calculation_in_xlsx(tmp_path):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(index, 0, row)
        sheet.write_formula("B2", "=C2+1", None, 7)
        book.set_calc_mode("manual")
    assert sheet_of(buffer.getvalue()).rows[1][1] == STALE
    on_save = with_member(
        buffer.getvalue(), "xl/workbook.xml", lambda xml: xml.replace(b' calcOnSave="0"', b"")
    )
    assert codes(tables.read_population(saved(tmp_path, on_save))) == ["formulas-may-be-stale"]


def test_manual_calculation_and_missing_results_in_xls():
    data = (FOLDER / "libreoffice-tables.xls").read_bytes()

    def record(kind, value):
        return struct.pack("<3H", kind, 2, value)

    # LibreOffice writes no mode, so that takes the place of the number of iterations.
    manual = data.replace(record(0x0C, 100), record(0x0D, 0))
    assert sheet_of(manual, "People").may_be_stale
    assert sheet_of(manual.replace(record(0x5F, 1), record(0x5F, 0)), "People").rows[1][1] == STALE
    as_xlwt = data.replace(struct.pack("<d", MALE[0]), b"\x03" + b"\xff" * 7)
    assert sheet_of(as_xlwt, "People").rows[1][1] == UNCALCULATED


def test_an_array_formula_with_no_result_spoils_the_old_numbers_in_its_range():
    data = changed(
        as_xlsx(S=[[1, 2, 3], [4, 5, 6]]),
        lambda book: book.active.__setitem__("B1", ArrayFormula("B1:B2", "=A1:A2*2")),
    )
    assert sheet_of(data).rows == [[1, UNCALCULATED, 3], [4, UNCALCULATED, 6]]
    ods = with_member(
        (FOLDER / "libreoffice-reviewed.ods").read_bytes(),
        "content.xml",
        lambda xml: xml.replace(b' office:value="62"', b""),
    )
    assert sheet_of(ods, "Life expectancy").rows[9][1:3] == [UNCALCULATED] * 2


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
@pytest.mark.parametrize("unit", ["", " per 100", " per 1000"])
def test_a_rate_that_is_shown_as_a_percent_is_that_rate_under_any_heading(tmp_path, kind, unit):
    def path(heading, ages, values):
        return saved(tmp_path, in_percents([["age", heading + unit], *zip(ages, values, strict=True)], kind))

    np.testing.assert_allclose(tables.read_fertility(path("rate", AGES[3:10], RATES)).rates, RATES)
    rates = np.linspace(0.001, 0.2, 17).tolist()
    for what, heading, ages in (
        ("mortality", "mx", ["0", "1-4", *AGES[1:15], "75+"]),
        ("migrants", "net migration rate", AGES),
    ):
        found = tables.read_by_age_and_year(path(heading, ages, rates), kind=what, years=(2020, 2020))
        np.testing.assert_allclose(found.values[0], rates)


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_shares_of_fertility_may_mix_percents_and_numbers(tmp_path, kind):
    rows = [["age", "percent"], *zip(AGES[3:10], [0.1, 0.25, 25, 20, 12, 6, 2], strict=True)]
    found = tables.read_fertility(saved(tmp_path, in_percents(rows, kind)))
    np.testing.assert_allclose(found.shares, [0.1, 0.25, 0.25, 0.2, 0.12, 0.06, 0.02])


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_people_are_never_percents(tmp_path, kind):
    with pytest.raises(pb.PopbridgeError) as caught:
        tables.read_population(saved(tmp_path, in_percents([HEADER, ["0-4", 0.085, 9], *ROWS[1:]], kind)))
    assert caught.value.faults[0].code == "percent-without-meaning"


def test_named_columns_take_a_percent_in_the_callers_unit(tmp_path):
    path = saved(tmp_path, in_percents([["area", "rate"], ["A", 0.025], ["B", 3]], "xlsx"))
    assert tables.read_columns(path, required=["area", "rate"]).numbers("rate", 1000).tolist() == [25, 3]
    assert tables.read_columns(f"{path}#per=100", required=["area", "rate"]).numbers("rate").tolist() == [
        0.025,
        0.03,
    ]
