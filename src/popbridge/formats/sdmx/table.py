"""SDMX-CSV 2.0. Each setting is a row with no value."""

from collections.abc import Iterator
from functools import partial

from popbridge.errors import Note, PopbridgeError
from popbridge.formats._tabular import csv_rows
from popbridge.formats._tabular.collector import Collector
from popbridge.formats._tabular.flatten import flatten
from popbridge.formats._tabular.number_runs import csv_lines, in_runs_if_clean
from popbridge.formats._tabular.rebuild import rebuild
from popbridge.formats._tabular.settings import Setting
from popbridge.formats.sdmx import codes
from popbridge.io.csv_text import to_csv
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.source import Source
from popbridge.model import Projection

_IDENTITY = f"{codes.AGENCY}:{codes.STRUCTURE}"
_COLUMNS = (*codes.DIMENSIONS, "TIME_PERIOD", "OBS_VALUE", "UNIT_MEASURE", "SETTING_NAME", "SETTING_TEXT")
_HEADER = ("STRUCTURE", "STRUCTURE_ID", "ACTION", *_COLUMNS)
_NEEDED = ("indicator", "sex", "age", "item", "time_period", "obs_value", "setting_name", "setting_text")


def write_csv(projection: Projection, notes: list[Note]) -> bytes:
    return "".join(_lines(projection, notes)).encode()


def _lines(projection: Projection, notes: list[Note]) -> Iterator[str]:
    flat, start = flatten(projection), ("datastructure", f"{_IDENTITY}({codes.VERSION})", "I")

    def setting(number: int, name: str, value: Setting) -> tuple[object, ...]:
        key = (*start, *codes.setting_key(projection, number), projection.first_year)
        return (*key, "NaN", None, csv_rows.to_cell(name, in_csv=True), csv_rows.to_cell(value, in_csv=True))

    settings = [*flat.settings.items(), csv_rows.DECIMAL_PROBE]
    yield to_csv([_HEADER, *(setting(number, *one) for number, one in enumerate(settings, 1))])
    for series in codes.series_of(projection, flat.tables, notes):
        yield csv_lines(",".join((*start, *series.key)), series.years, series.values, f"{series.unit},,")
    yield to_csv([setting(len(settings) + 1, csv_rows.END, csv_rows.END)])


def read_csv(source: Source, notes: list[Note]) -> Projection:
    if source.head and _IDENTITY not in source.head.upper():
        raise codes.foreign(source.place, is_csv=True)
    return in_runs_if_clean(partial(_projection, source), notes)


def _projection(source: Source, notes: list[Note], in_runs: bool) -> Projection:
    sheet, runs = (
        csv_rows.folded_sheet(source, notes, _HEADER, "TIME_PERIOD", None, "OBS_VALUE")
        if in_runs
        else (csv_rows.csv_sheet(source, notes), {})
    )
    header = csv_rows.find_header(sheet, _NEEDED)
    if header is None:
        message = f"expected the columns {', '.join(_NEEDED).upper()}"
        raise PopbridgeError(message, source.place, code="missing-value")
    top, columns = header
    wanted, width = [columns[name] for name in _NEEDED], max(columns.values()) + 1
    *_, value_column, name_column, text_column = wanted
    probe = csv_rows.DECIMAL_PROBE[0]
    numbers = (
        csv_rows.cell_at(
            row,
            text_column if csv_rows.cell_at(row, name_column) == probe else value_column,
        )
        for row in sheet.rows[top + 1 :]
    )
    collector, has_end = Collector(source.place, numbers, source.options.decimal), False
    for index in range(top + 1, len(sheet.rows)):
        csv_rows.refuse_overflow(sheet, index, width)
        row, spot = sheet.rows[index], (sheet.place, sheet.lines[index], None)
        indicator, sex, age, item, period, value, name, _ = csv_rows.texts_at(row, wanted)
        if indicator.upper() != codes.SETTING:
            if value:
                key = {"INDICATOR": indicator, "SEX": sex, "AGE": age, "ITEM": item}
                codes.collect(collector, key, period, runs.pop(index, row[value_column]), spot)
        elif name.lower() == csv_rows.END:
            has_end = True
        elif name.lower() != csv_rows.DECIMAL_PROBE[0]:
            name, text = (csv_rows.from_cell(sheet, index, column) for column in (name_column, text_column))
            collector.settings.add(name, text, sheet.place_of(index))
    if runs:
        raise NotCleanError
    if not has_end:
        raise csv_rows.refuse_cut_off(sheet)
    return rebuild(collector, notes)
