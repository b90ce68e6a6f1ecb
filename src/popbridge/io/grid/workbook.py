"""Workbooks, read by calamine.

calamine lays each sheet out as a full rectangle, and gives error cells as empty ones. So every workbook
is first surveyed for its extent and its bad cells.
"""

import datetime
import io
from collections.abc import Sequence
from typing import Any

from attrs import evolve
from python_calamine import CalamineWorkbook, SheetTypeEnum

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive, is_zip
from popbridge.io.grid.ods import survey_ods
from popbridge.io.grid.sheet import BadCells, Cell, Sheet, check_cells, damaged
from popbridge.io.grid.xls import survey_xls
from popbridge.io.grid.xlsx import survey_xlsx


def read_workbook(data: bytes, place: Place, wanted: str | None = None) -> list[Sheet]:
    """Sheets other than the one with the `wanted` name (in lower case) may be left out."""
    bad_cells = _survey(data, place, wanted)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            grids = [
                (index, about.name, workbook.get_sheet_by_index(index).to_python(skip_empty_area=False))
                for index, about in enumerate(workbook.sheets_metadata)
                if about.typ == SheetTypeEnum.WorkSheet and bad_cells[index] is not None
            ]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        if type(error).__name__ == "PasswordError":
            raise PopbridgeError("the workbook is protected by a password", place) from error
        raise damaged(place) from error
    if not grids:
        raise damaged(place)
    return [_sheet(name, grid, bad_cells[index] or {}, place) for index, name, grid in grids]


def _survey(data: bytes, place: Place, wanted: str | None) -> Sequence[BadCells | None]:
    """The bad cells of each sheet, in the workbook's order."""
    if not is_zip(data):
        return survey_xls(data, place)
    archive = Archive(data, place)
    names = {entry.filename.replace("\\", "/").lower() for entry in archive.entries}
    if "xl/workbook.bin" in names:
        raise PopbridgeError("xlsb workbooks are not read; save it as xlsx", place)
    if ("xl/workbook.xml" in names) == ("content.xml" in names):
        raise PopbridgeError("this zip archive is not an xlsx or ods workbook; unpack it first", place)
    return survey_ods(archive) if "content.xml" in names else survey_xlsx(archive, wanted)


def _sheet(name: str, grid: list[list[Any]], bad_cells: BadCells, place: Place) -> Sheet:
    rows = [row if set(map(type, row)) <= {str, float} else list(map(_cell, row)) for row in grid]
    for (row, column), cell in bad_cells.items():
        check_cells((row + 1) * (column + 1), place)
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = cell
    member = ", ".join(filter(None, (place.member, f"sheet '{name}'")))
    return Sheet(name, evolve(place, member=member), rows, range(1, len(rows) + 1))


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date() if value.time() == datetime.time() else value
    return value if isinstance(value, datetime.date) else str(value)
