"""What a user has added to one of popbridge's workbooks: whatever is not in it when it is written again."""

import re
from collections import Counter
from collections.abc import Iterator

from popbridge.io.grid import read_sheets
from popbridge.io.numbers import is_number
from popbridge.io.source import Source
from popbridge.io.spreadsheet import CREATED, sheet_names

# By the start of a member's name, and what is looked for in it.
_OBJECTS = {
    "comments": (("xl/comments", "xl/threadedcomments/"), rb"\A"),
    "charts": (("xl/charts/",), rb"<(?:\w+:)?chartSpace"),
    "pictures": (("xl/media/",), rb"\A"),
    "text boxes or shapes": (("xl/drawings/",), rb"<(?:xdr:)?sp[ >]"),
    "pivot tables": (("xl/pivot",), rb"\A"),
    "macros": (("xl/vbaproject",), rb"\A"),
    "formulas": (("xl/worksheets/",), rb"<(?:\w+:)?f[ >]"),
}
# It holds checksums, which any edit changes.
_RECORD = "Record"


def was_saved_by_another_program(source: Source) -> bool:
    """Such a program puts the time in a workbook. False for a file that is no workbook."""
    stamp = f">{CREATED.isoformat()}Z</dcterms:modified>".encode()
    return bool(sheet_names(source)) and not any(stamp in xml for xml in _members(source, ("docprops/core",)))


def additions(old: Source, again: Source) -> list[str]:
    theirs, ours = _texts(old), _texts(again)
    known = set().union(*ours.values())
    sheets = [
        f"text on the sheet {name!r}" if name in ours else f"the sheet {name!r}"
        for name, texts in theirs.items()
        if name not in ours or (name != _RECORD and texts - known)
    ]
    return [*sheets, *(_objects(old) - _objects(again))]


def _members(source: Source, starts: tuple[str, ...]) -> Iterator[bytes]:
    for index, name in enumerate(source.member_names):
        if name.startswith(starts):
            yield source.archive.read(source.archive.files()[index])


def _objects(source: Source) -> Counter[str]:
    return Counter(
        what
        for what, (starts, sign) in _OBJECTS.items()
        for content in _members(source, starts)
        if re.search(sign, content)
    )


def _texts(source: Source) -> dict[str | None, set[str]]:
    """Of each sheet that is not empty."""
    cells = {
        sheet.name: [cell for row in sheet.rows for cell in row if cell not in (None, "")]
        for sheet in read_sheets(source.data, source.place, [])
    }
    return {
        name: {cell.strip().lower() for cell in own if isinstance(cell, str) and not is_number(cell)}
        for name, own in cells.items()
        if own
    }
