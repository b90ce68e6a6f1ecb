r"""One long CSV table that holds a whole projection: a row for each number or setting.

The columns are `variable,year,sex,age,value,text`, and the rows may come in any order. A variable has the
same name as in a `.pjn.json` file, such as `fertility.tfr` or `results.population`. Counts are persons.

- `age` is the first age of the group, because spreadsheets turn `5-9` into a date. The open age group is
  written like `80+`, and survival within that group has the age `stay`. A cell of a custom life table is
  written like `row 3 column 2`.
- An input has rows only for the years that were given. The base date is `base_month` and `base_day`.
- popbridge uses the rows `version`, `form.*`, `check.*` and `end` to notice edits. A table that you type
  yourself needs them only if it has both inputs and results.
- If a spreadsheet would run a text as a formula, the text has an apostrophe before it. A control character
  is written as its code, as in `\u{1b}`. popbridge restores both when it reads the file.

Edits, percents and remarks are handled as in a workbook. When Excel saves a CSV file, it keeps only the
digits that it shows, and popbridge may take that rounding for an edit.
"""

from collections.abc import Iterator
from functools import partial

from popbridge.errors import Note, PopbridgeError
from popbridge.formats._tabular import csv_rows
from popbridge.formats._tabular.collector import Collector, year_in
from popbridge.formats._tabular.flatten import flatten
from popbridge.formats._tabular.number_runs import Run, csv_lines, in_runs_if_clean
from popbridge.formats._tabular.rebuild import rebuild
from popbridge.formats._tabular.remarks import remark_notes, spare_cells
from popbridge.formats._tabular.settings import PLAIN, is_setting, unknown_name
from popbridge.formats._tabular.variables import VARIABLES, short
from popbridge.formats.declaration import Format, Target
from popbridge.io.csv_text import to_csv
from popbridge.io.grid import Sheet
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.grid.sheet import Position
from popbridge.io.numbers import is_number
from popbridge.io.source import Source
from popbridge.model import Projection
from popbridge.model.topics import TOPICS

_COLUMNS = ("variable", "year", "sex", "age", "value", "text")
_MARKS = ("", csv_rows.END, csv_rows.DECIMAL_PROBE[0])


def _detect(source: Source) -> bool:
    # With a region column, it is an export for RAPID.
    return any(words >= set(_COLUMNS) and "region" not in words for words in csv_rows.header_words(source))


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    return "".join(_lines(projection)).encode("utf-8-sig")


def _lines(projection: Projection) -> Iterator[str]:
    flat = flatten(projection, in_force=True)
    settings = (
        (csv_rows.to_cell(key, in_csv=True), None, None, None, None, csv_rows.to_cell(value, in_csv=True))
        for key, value in flat.settings.items()
    )
    yield to_csv(
        [_COLUMNS, *settings, (csv_rows.DECIMAL_PROBE[0], None, None, None, csv_rows.DECIMAL_PROBE[1], None)]
    )
    for table in flat.tables:
        name, ages = table.variable.name, list(map(short, table.labels))
        for year, values in zip(table.years or [""], table.values.tolist(), strict=True):
            yield csv_lines(f"{name},{year},{table.sex}", ages, values, "")
    yield to_csv([(csv_rows.END, None, None, None, None, None)])


def _read(source: Source, notes: list[Note]) -> Projection:
    return in_runs_if_clean(partial(_projection, source), notes)


def _projection(source: Source, notes: list[Note], in_runs: bool) -> Projection:
    sheet, runs = (
        csv_rows.folded_sheet(source, notes, _COLUMNS, "year", "age", "value")
        if in_runs
        else (csv_rows.csv_sheet(source, notes), {})
    )
    header = csv_rows.find_header(sheet, _COLUMNS)
    if header is None:
        message = (
            f"this is not popbridge's long table, which has the columns {', '.join(_COLUMNS)}; "
            "to start a projection from a population table, use `popbridge.new(population=FILE)`"
        )
        raise PopbridgeError(message, source.place, code="not-a-projection")
    top, columns = header
    values = (csv_rows.cell_at(row, columns["value"]) for row in sheet.rows[top + 1 :])
    collector = Collector(source.place, values, source.options.decimal)
    remarks, has_runs = spare_cells(sheet, top, (columns[name] for name in _COLUMNS)), bool(runs)
    has_end = _collect(sheet, top, columns, runs, collector, remarks)
    # The same remark may stand on every line of a run.
    if runs or (has_runs and remarks):
        raise NotCleanError
    notes += remark_notes(sheet, remarks)
    if not has_end and "check.assumptions" in collector.settings.texts:
        raise csv_rows.refuse_cut_off(sheet)
    return rebuild(collector, notes)


def _collect(
    sheet: Sheet,
    top: int,
    columns: dict[str, int],
    runs: dict[int, Run],
    collector: Collector,
    remarks: list[Position],
) -> bool:
    """Whether the closing row is there. Each run that is read is taken out of `runs`, and `remarks` grow."""
    has_end, width, wanted = False, len(sheet.rows[top]), [columns[name] for name in _COLUMNS]
    for index in range(top + 1, len(sheet.rows)):
        row = sheet.rows[index]
        name, year, sex, age, value, text = csv_rows.texts_at(row, wanted)
        name, spot = name.lower(), (sheet.place, sheet.lines[index], None)
        has_end |= name == csv_rows.END
        # Cells after a number and an empty text are remarks. After a text, they may be the rest of it.
        if text or not value or any(map(is_number, row[width:])):
            csv_rows.refuse_overflow(sheet, index, width)
        if not (value or text) and name not in VARIABLES and not is_setting(name) and name not in _MARKS:
            remarks.append((index, columns["variable"]))
        if name == csv_rows.DECIMAL_PROBE[0] or not (value or text):
            continue
        if value and text and name in VARIABLES and not text[0].isdecimal():
            remarks.append((index, columns["text"]))
        elif value and text:
            message = "the row has both a value and a text; was a decimal comma left without quotes?"
            raise PopbridgeError(message, sheet.place_of(index), code="value-and-text")
        if value and name in VARIABLES:
            cell = runs.pop(index, row[columns["value"]])
            collector.add(VARIABLES[name], sex, year_in(year, spot) if year else None, age, cell, spot)
        elif value and name not in PLAIN:
            raise unknown_name(name, list(VARIABLES), "a variable", sheet.place_of(index))
        elif name in VARIABLES and name not in PLAIN:
            message = f"{name} needs a number in the value column"
            raise PopbridgeError(message, sheet.place_of(index), code="missing-value")
        else:
            key = csv_rows.from_cell(sheet, index, columns["variable"])
            setting = csv_rows.from_cell(sheet, index, columns["value" if value else "text"])
            collector.settings.add(key, setting, sheet.place_of(index))
    return has_end


FORMAT = Format(
    name="csv",
    extensions=(".csv",),
    summary="A whole projection as one CSV table, with a row for each number",
    evidence="popbridge's own layout.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
