"""Opens a table, wherever it comes from and whatever its format, as sheets of cells."""

import csv
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, cast

from attrs import evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid import Sheet, TableOptions, is_workbook, read_sheets
from popbridge.io.grid.delimited import find_separator
from popbridge.io.grid.long_text import LongText
from popbridge.io.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES, TOO_LARGE
from popbridge.io.source import ReadOptions, Source
from popbridge.io.unpacking import PIECE, joined, reporting_to, unpacked
from popbridge.tables.cubes import eurostat, json_stat, pc_axis, sdmx_ml
from popbridge.tables.frames import frame_sheet
from popbridge.tables.row_filter import ADVICE, SAMPLE_ROWS, lone_header, plan_of, sifted
from popbridge.tables.selectors import TableSource, is_frame, table_at, table_name


@frozen
class Opened:
    """`options` include the table's own selectors."""

    sheets: list[Sheet]
    options: TableOptions
    place: Place


def open_table(
    table: TableSource,
    options: TableOptions,
    notes: list[Note],
    *,
    is_base: bool = False,
    every_year: bool = False,
    every_area: bool = False,
) -> Opened:
    """A long table is cut down to the chosen area and, unless `every_year`, the chosen year.

    `is_base` marks the table that a projection starts from, which its options are sure to be meant for.
    `every_area` gives a long text table higher limits.
    """
    table, options = table_at(table, options)
    place = Place(table_name(table))
    wanted = evolve(options, year=None) if every_year else options
    if is_frame(table):
        sheets = [frame_sheet(table, wanted, place)]
    elif isinstance(table, str) or hasattr(table, "read"):
        given = cast(str | IO[bytes], table)
        with reporting_to(options.progress), unpacked(given, place, options.sheet) as content:
            if content.is_chosen:
                options, wanted = evolve(options, sheet=None), evolve(wanted, sheet=None)
            place = content.place
            sheets = _sheets(content.pieces, wanted, place, notes, every_area)
    else:
        raise PopbridgeError(
            f"a table is a path, a file opened in binary mode or a DataFrame, not {type(table).__name__}"
        )
    if options.sheet is not None and sheets[0].name is None:
        if options.sheet != "1" and (is_base or not options.is_shared("sheet")):
            message = (
                f"{options.named('sheet')} asks for '{options.sheet}', but this table has no sheets, so all "
                "of it was read; to name the sheet of one workbook among several tables, write FILE#Sheet"
            )
            notes.append(warning("table-without-sheets", message, place))
        options = evolve(options, sheet=None)
    return Opened([eurostat.unfolded(sheet, notes) for sheet in sheets], options, place)


def _sheets(
    pieces: Iterator[bytes], options: TableOptions, place: Place, notes: list[Note], every_area: bool
) -> list[Sheet]:
    start = b""
    while len(start) <= PIECE and (piece := next(pieces, None)) is not None:
        start += piece
    pieces = chain([start], pieces)
    if is_workbook(start):
        return read_sheets(joined(pieces, MAX_FILE_BYTES, place), place, notes, options)
    head = Source(start, place, options=ReadOptions(encoding=options.encoding)).head
    if sdmx_ml.is_sdmx_ml(head):
        return sdmx_ml.read_sdmx_ml(pieces, options, place)
    if json_stat.is_json(head):
        return json_stat.read_json_stat(joined(pieces, MAX_TEXT_BYTES, place), options, place, notes)
    if pc_axis.is_pc_axis(head):
        return pc_axis.read_pc_axis(joined(pieces, MAX_TEXT_BYTES, place), options, place, notes)
    corner = eurostat.corner_of(line.split("\t") for line in head.split("\n"))
    is_long = len(start) > PIECE
    separator = "\t" if corner else _separator_if_siftable(head, options, every_area) if is_long else None
    if separator:
        text = LongText(pieces, separator, options.encoding, place, notes)
        rows = eurostat.with_codes_apart(text.rows, corner) if corner else text.rows
        try:
            sheet = sifted(rows, options, place, text.line, every_area=every_area)
        except csv.Error as error:
            raise text.fault(error) from error
        return [eurostat.without_flags(sheet, corner, notes) if corner else sheet]
    try:
        return read_sheets(joined(pieces, MAX_TEXT_BYTES, place), place, notes, options)
    except PopbridgeError as error:
        fault = error.faults[0]
        if is_long and fault.code == TOO_LARGE and options.area is None:
            raise PopbridgeError(fault.message + ADVICE, fault.place, code=fault.code) from error
        raise


def _separator_if_siftable(head: str, options: TableOptions, every_area: bool) -> str | None:
    lines = head.split("\n")[:-1]
    separator = find_separator("\n".join(lines))
    try:
        top = list(islice(csv.reader(lines, delimiter=separator or ",", strict=True), SAMPLE_ROWS))
    except csv.Error:
        return None
    return separator if plan_of(top, options) or (every_area and lone_header(top) is not None) else None
