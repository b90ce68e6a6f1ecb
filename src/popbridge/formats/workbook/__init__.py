"""A workbook with one sheet an input, to edit in a spreadsheet and read back.

Blue sheets are inputs, in persons. Green ones are results; they and Record are protected, with no password.
Summary is never read. Sheets are found by their titles and tables by their headers, so either may move. Added
sheets, columns and `Total` rows are not read, and a copy saved as `.xls` or `.ods` reads the same. A warning
quotes any remarks and cell comments. A cell that shows a percent is read as that percent.

Life expectancy and Net migration show the values in force, also where Survival or Migrants by age decide
them, and what is typed there becomes the value. In a file saved by release 0.1 the two migration sheets add
up instead, with a warning.

Edits are seen through a checksum in single precision, so a change under about one part in ten million keeps
the results. A cell holds 32,767 characters.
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
    summary="Workbook with one sheet an input, to edit and read back",
    evidence="Our own layout. openpyxl and LibreOffice open it, and it reads back after they save it.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
