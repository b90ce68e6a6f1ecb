"""Eurostat's TSV: one cell of a row holds all its codes, and a value may have flags after it."""

import re
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from popbridge.errors import Note, detail
from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS

Row = Sequence[Cell]

_CORNER = re.compile(r"(?:\w{1,30},){1,20}\w{1,30}\\[\w ]{1,30}")
_FLAGGED = re.compile(r"(:|-?[0-9][0-9.,]*) *([a-z@|A-Z]{1,6})")


@frozen
class Corner:
    """Where the heading of the codes stands, and its text."""

    row: int
    column: int
    text: str

    @property
    def names(self) -> list[str]:
        return self.text.partition("\\")[0].split(",")


def corner_of(top: Iterable[Row]) -> Corner | None:
    for index, row in zip(range(MAX_HEADER_ROWS), top, strict=False):
        for column, cell in enumerate(row):
            if isinstance(cell, str) and "\\" in cell and _CORNER.fullmatch(cell.strip(' "')):
                return Corner(index, column, cell.strip(' "'))
    return None


def with_codes_apart(rows: Iterable[Row], corner: Corner) -> Iterator[Row]:
    at, count = corner.column, len(corner.names)
    for index, row in enumerate(rows):
        if index < corner.row or len(row) <= at:
            yield row
        else:
            codes = cell_text(row[at]).partition("\\")[0].split(",", count - 1)
            yield [*row[:at], *codes, *[""] * (count - len(codes)), *row[at + 1 :]]


def with_codes_joined(sheet: Sheet, corner: Corner) -> Sheet:
    """As the file has them, so that cells keep their names."""
    codes = slice(corner.column, corner.column + len(corner.names))
    for row in sheet.rows[corner.row :]:
        row[codes] = [",".join(map(cell_text, row[codes])).rstrip(",")]
    sheet.rows[corner.row][corner.column] = corner.text
    return sheet


def set_flags_aside(sheet: Sheet, corner: Corner, notes: list[Note]) -> None:
    flags = set()
    for row in sheet.rows[corner.row + 1 :]:
        for column, cell in enumerate(row):
            if (
                column != corner.column
                and isinstance(cell, str)
                and (flagged := _FLAGGED.fullmatch(cell.strip()))
            ):
                row[column] = flagged[1]
                flags.add(flagged[2])
    if flags:
        shown = ", ".join(sorted(flags)[:10])
        message = (
            f"Eurostat's flags ({shown}) beside the numbers were ignored; p means provisional, and e means "
            "estimated"
        )
        notes.append(detail("flags-set-aside", message, sheet.place))


def with_a_column_for_each_code(sheet: Sheet) -> Sheet:
    """For the readers of named columns. Any other sheet is left as it is."""
    if (corner := corner_of(sheet.rows)) is None:
        return sheet
    added = range(corner.column, corner.column + len(corner.names) - 1)
    return evolve(sheet, rows=list(map(list, with_codes_apart(sheet.rows, corner))), added_columns=added)
