"""A workbook with one sheet for each input, which you can edit in a spreadsheet program and read back.

The blue sheets are inputs, with counts in persons. The green sheets are results. They and the Record sheet
are protected against editing, with no password. popbridge never reads the Summary sheet.

popbridge finds a sheet by its title and a table by its header row, so you may move either. It does not read
sheets, columns or `Total` rows that you add, and a warning quotes your remarks and cell comments. A cell that
shows a percent is read as that percent. You may also save the workbook as `.xls` or `.ods`.

The sheets Life expectancy and Net migration show the values that the projection uses, even when those come
from the sheets Survival or Migrants by age. A value that you type there replaces the value in use. In a
workbook from popbridge 0.1, the two migration sheets are added together instead, with a warning.

If you edit an input, the stored results are left out. A change smaller than about one part in ten million
does not count as an edit. A cell can hold at most 32,767 characters.
"""

from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.io.spreadsheet import sheet_names
from popbridge.model import Projection
from popbridge.model.topics import TOPICS


def _detect(source: Source) -> bool:
    return "settings" in sheet_names(source)


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.workbook.reader import read_workbook

    return read_workbook(source, notes)


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.workbook.writer import write_workbook

    return write_workbook(projection, notes)


FORMAT = Format(
    name="xlsx",
    extensions=(".xlsx",),
    summary="Excel workbook with one sheet for each input, which you can edit and read back",
    evidence=(
        "popbridge's own layout. openpyxl and LibreOffice open it, and popbridge reads it after they have "
        "saved it."
    ),
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
