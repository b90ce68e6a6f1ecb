"""Workbooks, read by calamine.

calamine lays each sheet out as a full rectangle, and gives error cells as empty ones. It gives no number
formats, formulas or comments. So every workbook is first surveyed for its extent and for those.
"""

import datetime
import io
from collections.abc import Sequence
from typing import Any

from attrs import evolve
from python_calamine import CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive, is_zip
from popbridge.io.grid.ods import survey_ods
from popbridge.io.grid.sheet import Cell, Sheet, check_cells, damaged
from popbridge.io.grid.survey import Survey
from popbridge.io.grid.xls import survey_xls
from popbridge.io.grid.xlsx import survey_xlsx
from popbridge.io.numbers import Percent


def read_workbook(data: bytes, place: Place, wanted: str | None = None) -> list[Sheet]:
    """Sheets other than the one with the `wanted` name (in lower case) may be left out."""
    surveys = _survey(data, place, wanted)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            grids = [
                (about, survey, workbook.get_sheet_by_index(index, load_merged_cells=False).to_python(False))
                for index, about in enumerate(workbook.sheets_metadata)
                if about.typ == SheetTypeEnum.WorkSheet and (survey := surveys[index])
            ]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        if type(error).__name__ == "PasswordError":
            raise PopbridgeError(
                "the workbook is protected by a password; save a copy without the password",
                place,
                code="password-protected",
            ) from error
        raise damaged(place) from error
    if not grids:
        raise damaged(place)
    return [_sheet(about, grid, survey, place) for about, survey, grid in grids]


def _survey(data: bytes, place: Place, wanted: str | None) -> Sequence[Survey | None]:
    """Of each sheet, in the workbook's order."""
    if not is_zip(data):
        return survey_xls(data, place)
    archive = Archive(data, place)
    names = {entry.filename.replace("\\", "/").lower() for entry in archive.entries}
    if "xl/workbook.bin" in names:
        raise PopbridgeError(
            "popbridge cannot read xlsb workbooks; save the workbook as xlsx",
            place,
            code="unsupported-content",
        )
    if ("xl/workbook.xml" in names) == ("content.xml" in names):
        raise PopbridgeError(
            "this zip archive is not an xlsx or ods workbook; unpack it first",
            place,
            code="unsupported-content",
        )
    return survey_ods(archive) if "content.xml" in names else survey_xlsx(archive, wanted)


def _sheet(about: SheetMetadata, grid: list[list[Any]], survey: Survey, place: Place) -> Sheet:
    rows = [row if set(map(type, row)) <= {str, float} else list(map(_cell, row)) for row in grid]
    for (row, column), whole in survey.percents.items():
        if row < len(rows) and column < len(rows[row]) and type(number := rows[row][column]) is float:
            rows[row][column] = Percent(number / whole)
    for (row, column), cell in survey.bad.items():
        check_cells((row + 1) * (column + 1), place)
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = cell
    member = ", ".join(filter(None, (place.member, f"sheet '{about.name}'")))
    return Sheet(
        about.name,
        evolve(place, member=member),
        rows,
        range(1, len(rows) + 1),
        is_hidden=about.visible != SheetVisibleEnum.Visible,
        comments=survey.comments,
        may_be_stale=survey.may_be_stale,
    )


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date() if value.time() == datetime.time() else value
    return value if isinstance(value, datetime.date) else str(value)
