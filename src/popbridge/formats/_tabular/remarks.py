"""A reviewer's words in one of popbridge's tables. No projection holds them, so a warning quotes them."""

from collections.abc import Iterable

from popbridge.errors import Note, warning
from popbridge.io.grid import Sheet, cell_text, column_letters
from popbridge.io.grid.sheet import Position
from popbridge.model.phrases import first_of
from popbridge.summaries import shortened

_MOST_QUOTED, _LONGEST = 10, 200


def remark_notes(sheet: Sheet, unread: Iterable[Position]) -> list[Note]:
    """One warning for the comments of a sheet, and for those `unread` cells that hold anything."""
    cells = [((sheet.lines[row], column), "", sheet.text(row, column)) for row, column in set(unread)]
    comments = [((row + 1, column), "comment on ", text) for (row, column), text in sheet.comments.items()]
    remarks = [
        f'"{shortened(" ".join(text.split()), _LONGEST)}" ({kind}{column_letters(column)}{line})'
        for (line, column), kind, text in sorted(cells + comments)
        if cell_text(text)
    ]
    if not remarks:
        return []
    message = (
        f"{len(remarks):,} remark(s) are not kept in the projection: {first_of(remarks, _MOST_QUOTED)}; "
        "to keep a remark, copy it into a source note"
    )
    return [warning("remarks-not-kept", message, sheet.place, sizes=[len(remarks)])]


def spare_cells(sheet: Sheet, top: int, used: Iterable[int]) -> list[Position]:
    """Below `top`, the cells of the columns that are not `used`, but for row numbers at the left."""
    used = set(used)
    spare = [column for column in range(sheet.width) if column not in used]
    return [
        (row, column)
        for column in spare
        for row in range(top + 1, len(sheet.rows))
        if (text := sheet.text(row, column)) and not (column < min(used) and text.isdecimal())
    ]
