"""An AIM export as a Projection."""

from functools import partial

import numpy as np

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.formats._tabular import csv_rows
from popbridge.formats._tabular.collector import Collector, year_in
from popbridge.formats._tabular.number_runs import in_runs_if_clean, runs_across
from popbridge.formats._tabular.rebuild import rebuild
from popbridge.formats._tabular.remarks import remark_notes, spare_cells
from popbridge.formats._tabular.settings import unknown_name
from popbridge.formats.aim.tables import DERIVED, KEYS, READ, derived_tables, has_full_results
from popbridge.io.grid import Sheet, cell_text
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.grid.sheet import check_cells
from popbridge.io.source import Source
from popbridge.model import Projection

# Above the rounding of a spreadsheet that saves ten digits.
_SAME = 1e-6


def read_aim(source: Source, notes: list[Note]) -> Projection:
    return in_runs_if_clean(partial(_projection, source, csv_rows.csv_sheet(source, notes)), notes)


def _projection(source: Source, sheet: Sheet, notes: list[Note], in_runs: bool) -> Projection:
    header = csv_rows.find_header(sheet, KEYS)
    if header is None:
        message = f"this is not popbridge's AIM export, which has the columns {', '.join(KEYS)} and the years"
        raise PopbridgeError(message, source.place, code="unknown-format")
    top, columns = header
    check_cells(len(sheet.rows) * len(columns), sheet.place)
    width, keys = len(sheet.rows[top]), [columns.pop(key) for key in KEYS]
    years = {
        column: year_in(heading, (sheet.place, sheet.lines[top], column))
        for heading, column in columns.items()
        if any(map(str.isdecimal, heading))
    }
    runs = runs_across(sheet, top, years) if in_runs else {}
    others = (sheet.rows[index] for index in range(top + 1, len(sheet.rows)) if index not in runs)
    cells = [csv_rows.cell_at(row, column) for row in others for column in years]
    collector, derived = (Collector(source.place, cells, source.options.decimal) for _ in range(2))
    has_end = False
    for index in range(top + 1, len(sheet.rows)):
        csv_rows.refuse_overflow(sheet, index, width)
        row = sheet.rows[index]
        name, sex, age, text = (cell_text(csv_rows.cell_at(row, column)) for column in keys)
        # A run stands in its first column.
        name, looked_at = name.lower(), [min(years)] if index in runs else years
        filled = [at for at in looked_at if not csv_rows.is_blank(csv_rows.cell_at(row, at))]
        has_end |= name == csv_rows.END
        if name in ("layout", csv_rows.DECIMAL_PROBE[0]) or not (filled or text):
            continue
        if not filled:
            key, value = (csv_rows.from_cell(sheet, index, column) for column in (keys[0], keys[-1]))
            collector.settings.add(key, value, sheet.place_of(index))
        elif name not in READ and name not in DERIVED:
            raise unknown_name(name, [*READ, *DERIVED], "a table", sheet.place_of(index))
        for column in filled:
            into, variable = (collector, READ[name]) if name in READ else (derived, DERIVED[name])
            spot = (sheet.place, sheet.lines[index], column)
            into.add(variable, sex, years[column], age, runs.pop(index, row[column]), spot)
    if runs:
        raise NotCleanError
    if not has_end:
        raise csv_rows.refuse_cut_off(sheet)
    notes += remark_notes(sheet, spare_cells(sheet, top, [*keys, *years]))
    projection = rebuild(collector, notes)
    _note_edited_tables(projection, derived, notes)
    return projection


def _note_edited_tables(projection: Projection, derived: Collector, notes: list[Note]) -> None:
    if not (projection.can_run and has_full_results(projection)):
        return
    expected = {(table.variable, table.sex): table.values for table in derived_tables(projection)}
    for table in derived.tables(results=False):
        values = expected[table.variable, table.sex]
        if values.shape != table.values.shape or not np.allclose(values, table.values, _SAME, _SAME):
            message = (
                f"{table.variable.name} does not agree with the other tables, but it is only for "
                "information, and has no effect on the projection; to change the projection, edit an input "
                "table"
            )
            notes.append(warning("edited-output", message, derived.where(table)))
