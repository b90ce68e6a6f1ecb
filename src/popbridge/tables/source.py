"""Opens a table, wherever it comes from, as sheets of cells."""

from attrs import evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import read_bytes
from popbridge.io.grid import Sheet, TableOptions, read_sheets
from popbridge.io.limits import MAX_FILE_BYTES
from popbridge.tables.frames import frame_sheet
from popbridge.tables.selectors import TableSource, is_frame, table_at, table_name


@frozen
class Opened:
    """`options` include the table's own selectors."""

    sheets: list[Sheet]
    options: TableOptions
    place: Place


def open_table(
    table: TableSource, options: TableOptions, notes: list[Note], *, is_base: bool = False
) -> Opened:
    """`is_base` marks the table that a projection starts from, which its options are sure to be meant for."""
    table, options = table_at(table, options)
    place = Place(table_name(table))
    if is_frame(table):
        sheets = [frame_sheet(table, place)]
    elif isinstance(table, str):
        sheets = read_sheets(read_bytes(table), place, notes, options)
    elif hasattr(table, "read") and isinstance(data := table.read(MAX_FILE_BYTES + 1), bytes):
        sheets = read_sheets(data, place, notes, options)
    else:
        raise PopbridgeError(
            f"a table is a path, a file opened in binary mode or a DataFrame, not {type(table).__name__}"
        )
    if options.sheet is not None and sheets[0].name is None:
        if is_base or not options.is_shared("sheet"):
            raise PopbridgeError(
                f"{options.named('sheet')} asks for '{options.sheet}', but this table has no sheets; to "
                "name the sheet of one workbook among several tables, write FILE#Sheet",
                place,
            )
        options = evolve(options, sheet=None)
    return Opened(sheets, options, place)
