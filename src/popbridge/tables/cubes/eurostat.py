"""Eurostat's TSV: one cell of a row holds all its codes, and a value may have flags after it."""

import re
from collections.abc import Iterable, Iterator

from attrs import evolve, frozen

from popbridge.errors import Note, detail
from popbridge.io.grid import Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.tables.row_filter import Row

_CORNER = re.compile(r"(?:\w{1,30},){1,20}\w{1,30}\\[\w ]{1,30}")
_FLAGGED = re.compile(r"(:|-?[0-9][0-9.,]*) *([a-z@|A-Z]{1,6})")


@frozen
class Corner:
    """Where the heading of the codes stands, and how many codes it names."""

    row: int
    column: int
    codes: int


def corner_of(top: Iterable[Row]) -> Corner | None:
    for index, row in zip(range(MAX_HEADER_ROWS), top, strict=False):
        for column, cell in enumerate(row):
            if isinstance(cell, str) and "\\" in cell and _CORNER.fullmatch(cell.strip(' "')):
                return Corner(index, column, cell.count(",") + 1)
    return None


def with_codes_apart(rows: Iterable[Row], corner: Corner) -> Iterator[Row]:
    at = corner.column
    for index, row in enumerate(rows):
        if index < corner.row or len(row) <= at:
            yield row
        else:
            codes = cell_text(row[at]).partition("\\")[0].split(",", corner.codes - 1)
            yield [*row[:at], *codes, *[""] * (corner.codes - len(codes)), *row[at + 1 :]]


def without_flags(sheet: Sheet, corner: Corner, notes: list[Note]) -> Sheet:
    """For a sheet whose codes are apart."""
    flags, codes = set(), range(corner.column, corner.column + corner.codes)
    for row in sheet.rows[corner.row + 1 :]:
        for column, cell in enumerate(row):
            if (
                column not in codes
                and isinstance(cell, str)
                and (flagged := _FLAGGED.fullmatch(cell.strip()))
            ):
                row[column] = flagged[1]
                flags.add(flagged[2])
    if flags:
        shown = ", ".join(sorted(flags)[:10])
        message = f"Eurostat's flags ({shown}) were set aside; p is provisional, e estimated"
        notes.append(detail("flags-set-aside", message, sheet.place))
    return evolve(sheet, added_columns=codes[:-1])


def unfolded(sheet: Sheet, notes: list[Note]) -> Sheet:
    """Such a table after a spreadsheet or pandas has had it. Any other sheet is left as it is."""
    if (corner := corner_of(sheet.rows)) is None:
        return sheet
    return without_flags(
        evolve(sheet, rows=list(map(list, with_codes_apart(sheet.rows, corner)))), corner, notes
    )
