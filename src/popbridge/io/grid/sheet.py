"""A grid of cells, whatever file it came from."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

from attrs import field, frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MAX_CELLS, MAX_ROWS, TOO_LARGE
from popbridge.summaries import summarised


@frozen
class BadCell:
    """A workbook cell that has no value: an error such as #DIV/0!, or a formula never calculated."""

    cause: str

    def __str__(self) -> str:
        return self.cause


UNCALCULATED = BadCell(
    "a formula with no stored result (open the workbook in a spreadsheet, recalculate it and save it)"
)
STALE = BadCell(
    "a formula whose stored result may be out of date, because the workbook was saved without calculating "
    "(open it in a spreadsheet, turn on automatic calculation and save it)"
)

Cell = str | float | datetime.date | BadCell
# The row and the column, from 0.
Position = tuple[int, int]


@summarised
@frozen
class Sheet:
    """`rows[i]` starts on line `lines[i]`, and in the first column. Rows may differ in length.

    An empty cell is "". Every cell of a text file is a string, untrimmed; its sheet has no name.
    A workbook's number that is shown as a percent is a `Percent`.
    `added_columns` are those that the file lacks, which places must not count.
    `areas_of_other_years` lost all their rows when a long table was cut down to one year.
    `is_filtered` says that it was cut down, so that only `lines` say where its rows are.
    """

    name: str | None
    place: Place
    rows: list[list[Cell]]
    lines: Sequence[int]
    added_columns: Sequence[int] = ()
    areas_of_other_years: Sequence[str] = ()
    is_filtered: bool = False
    is_hidden: bool = False
    comments: Mapping[Position, str] = field(factory=dict)
    # Whether it has formulas that were perhaps not calculated after the last change.
    may_be_stale: bool = False

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def cell(self, row: int, column: int) -> Cell:
        """Empty beyond the sheet's edges."""
        cells = self.rows[row] if 0 <= row < len(self.rows) else ()
        return cells[column] if 0 <= column < len(cells) else ""

    def text(self, row: int, column: int) -> str:
        return cell_text(self.cell(row, column))

    def column(self, column: int, rows: Iterable[int]) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for cells in map(self.rows.__getitem__, rows)]

    def place_of(self, row: int, column: int | None = None) -> Place:
        if column is None:
            return self.place.at(self.lines[row])
        for added in reversed(self.added_columns):
            column -= column > added
        return Place(self.place.file, self.place.member, self.lines[row], f"column {column_letters(column)}")


def cell_text(cell: Cell) -> str:
    """A cell as a trimmed label: the number 2020.0 is `2020`."""
    if isinstance(cell, str):
        return cell.strip()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


@lru_cache(maxsize=1024)
def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def error_cell(code: str) -> BadCell:
    return BadCell(f"the spreadsheet error {code}".strip())


def check_cells(count: int, place: Place) -> None:
    if count > MAX_CELLS:
        raise PopbridgeError(
            f"the table spans more than the limit of {MAX_CELLS:,} cells", place, code=TOO_LARGE
        )


def check_rows(count: int, place: Place) -> None:
    if count > MAX_ROWS:
        raise PopbridgeError(f"the table has more than the limit of {MAX_ROWS:,} rows", place, code=TOO_LARGE)


def damaged(place: Place) -> PopbridgeError:
    return PopbridgeError("the workbook is cut off or damaged", place, code="damaged-file")
