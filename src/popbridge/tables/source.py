"""Opens a table, wherever it comes from and whatever its format, as sheets of cells or as observations."""

import csv
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import IO, Any, cast

from attrs import evolve, field, frozen

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid import Sheet, TableOptions, is_workbook, read_sheets, stale_formula_notes
from popbridge.io.grid.delimited import find_separator
from popbridge.io.grid.long_text import LongText
from popbridge.io.json_text import parse_json
from popbridge.io.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES, TOO_LARGE
from popbridge.io.source import ReadOptions, Source
from popbridge.io.text import decode
from popbridge.io.unpacking import PIECE, joined, reporting_to, unpacked
from popbridge.model.phrases import comma_list
from popbridge.tables.cubes import eurostat, json_stat, pc_axis, sdmx_csv, sdmx_json, sdmx_ml
from popbridge.tables.cubes.cube import as_sheet
from popbridge.tables.frames import frame_sheet
from popbridge.tables.layout import TableLayout
from popbridge.tables.layout_file import saved_layout
from popbridge.tables.observations import Observations
from popbridge.tables.row_filter import ADVICE, SAMPLE_ROWS, lone_header, plan_of, sifted
from popbridge.tables.selectors import TableSource, is_frame, table_at, table_name
from popbridge.tables.vocabulary.marks import is_value


@frozen
class Opened:
    """`options` include the table's own selectors. A statistical database gives a `cube`, and no sheets."""

    sheets: list[Sheet]
    cube: Observations | None
    options: TableOptions
    place: Place
    saved: TableLayout | None = None
    hidden: list[Sheet] = field(factory=list)
    # The `sheet=` that chose a file in a zip archive. `options` no longer have it.
    in_archive: Mapping[str, str] = field(factory=dict)

    @property
    def hidden_advice(self) -> str:
        """The end of a message that says that no table was found."""
        return f"; {_not_read(self.hidden, self.options)}" if self.hidden else ""

    @property
    def with_named_columns(self) -> list[Sheet]:
        return (
            [as_sheet(self.cube)]
            if self.cube
            else list(map(eurostat.with_a_column_for_each_code, self.sheets))
        )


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
    saved = saved_layout(options.layout) if options.layout else None
    wanted = evolve(options, year=None) if every_year else options
    if saved and saved.blocks:
        # Rows are taken out only where that moves no cell of the layout.
        cells: dict[str, Any] = saved.cell_selectors() or dict.fromkeys(("area", "year"))
        wanted = evolve(wanted, **cells)
    found: list[Sheet] | Observations
    in_archive = {}
    if is_frame(table):
        found = [frame_sheet(table, wanted, place)]
    elif isinstance(table, str) or hasattr(table, "read"):
        given = cast(str | IO[bytes], table)
        with reporting_to(options.progress), unpacked(given, place, options.sheet) as content:
            if content.is_chosen:
                in_archive = {"sheet": options.sheet} if options.sheet else {}
                options, wanted = evolve(options, sheet=None), evolve(wanted, sheet=None)
            place = content.place
            found = _content(content.pieces, wanted, place, notes, every_area)
    else:
        raise PopbridgeError(
            "a table must be a path, a file opened in binary mode or a DataFrame, not "
            f"{type(table).__name__}",
            code="wrong-type",
        )
    sheets, cube = ([], found) if isinstance(found, Observations) else (found, None)
    if options.sheet is not None and (cube.place.member == place.member if cube else sheets[0].name is None):
        if options.sheet != "1" and (is_base or not options.is_shared("sheet")):
            message = (
                f"{options.named('sheet')} asks for '{options.sheet}', but this table has no sheets, so the "
                "whole table was read; if the sheet belongs to another table, write it after that table's "
                'name, as in "FILE#sheet=NAME"'
            )
            notes.append(warning("table-without-sheets", message, place))
        options = evolve(options, sheet=None)
    sheets, hidden = _visible_and_hidden(sheets, options, saved, place, notes)
    notes += stale_formula_notes(sheets)
    for sheet in sheets:
        sdmx_csv.obey_actions_and_units(sheet)
        if corner := eurostat.corner_of(sheet.rows):
            eurostat.set_flags_aside(sheet, corner, notes)
    return Opened(sheets, cube, options, place, saved, hidden, in_archive)


def _visible_and_hidden(
    sheets: list[Sheet], options: TableOptions, saved: TableLayout | None, place: Place, notes: list[Note]
) -> tuple[list[Sheet], list[Sheet]]:
    """A hidden sheet is read only if the user names it, or if no other sheet has any numbers."""
    if options.sheet is not None or not any(sheet.is_hidden for sheet in sheets):
        return sheets, []
    names = [
        (one or "").rpartition("!")[0]
        for one in (options.male_cells, options.female_cells, options.value_cells)
    ]
    names += [block.sheet or "" for block in saved.blocks] if saved else []
    named = {name.strip("' ").casefold() for name in names}
    shown = [one for one in sheets if not one.is_hidden or (one.name or "").strip().casefold() in named]
    hidden = [one for one in sheets if one not in shown and _has_numbers(one)]
    if not any(map(_has_numbers, shown)):
        message = (
            "this sheet is hidden, but it was read, because no visible sheet has any numbers; check that "
            "it is not an old copy"
        )
        notes += [warning("hidden-table-read", message, sheet.place) for sheet in hidden]
        return sheets, []
    if hidden:
        notes.append(warning("hidden-sheets-left-out", _not_read(hidden, options), place))
    return shown, hidden


def _has_numbers(sheet: Sheet) -> bool:
    return any(is_value(cell) for row in sheet.rows for cell in row)


def _not_read(hidden: list[Sheet], options: TableOptions) -> str:
    names = comma_list(f"'{sheet.name}'" for sheet in hidden)
    return f"hidden sheets were not read ({names}); to read one, name it with {options.named('sheet')}"


def _content(
    pieces: Iterator[bytes], options: TableOptions, place: Place, notes: list[Note], every_area: bool
) -> list[Sheet] | Observations:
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
        document = parse_json(
            decode(joined(pieces, MAX_TEXT_BYTES, place), place, notes, options.encoding), place
        )
        read = sdmx_json.read_sdmx_json if sdmx_json.is_sdmx_json(document) else json_stat.read_json_stat
        return read(document, options, place)
    if pc_axis.is_pc_axis(head):
        return pc_axis.read_pc_axis(joined(pieces, MAX_TEXT_BYTES, place), options, place, notes)
    corner = eurostat.corner_of(line.split("\t") for line in head.split("\n") if "\t" in head)
    is_long = len(start) > PIECE
    separator = "\t" if corner else _separator_if_siftable(head, options, every_area) if is_long else None
    if separator:
        text = LongText(pieces, separator, options.encoding, place, notes)
        rows = eurostat.with_codes_apart(text.rows, corner) if corner else text.rows
        try:
            sheet = sifted(rows, options, place, text.line, every_area=every_area)
        except csv.Error as error:
            raise text.fault(error) from error
        return [eurostat.with_codes_joined(sheet, corner) if corner else sheet]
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
