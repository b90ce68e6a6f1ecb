"""A workbook with one sheet an input, to edit in a spreadsheet and read back."""

from popbridge.analysis.topics import TOPICS
from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.io.spreadsheet import sheet_names
from popbridge.model import Projection


def _detect(source: Source) -> bool:
    return "settings" in sheet_names(source)


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.workbook.reader import read_workbook

    return read_workbook(source, notes)


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.workbook.writer import write_workbook

    return write_workbook(projection)


FORMAT = Format(
    name="xlsx",
    summary="Workbook with one sheet an input, to edit and read back",
    evidence="Our own layout. openpyxl and LibreOffice open it, and it reads back after they save it.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
