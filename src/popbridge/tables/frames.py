"""A pandas DataFrame as a sheet of cells."""

import datetime
import numbers
from collections.abc import Iterator
from typing import Any

from popbridge.errors import Place
from popbridge.io.grid import NO_OPTIONS, Cell, Sheet, TableOptions
from popbridge.model.converters import R_MISSING_INTEGER
from popbridge.tables.guess.age_lines import find_ages
from popbridge.tables.row_filter import Row, sifted

_ROWS_AT_ONCE = 2000


def frame_sheet(frame: Any, options: TableOptions, place: Place) -> Sheet:
    """The index comes first. Whole numbers with no name only count the rows, unless no ages are elsewhere."""
    frame = frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "value")
    is_counter = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    # Beside a column of names, they are never ages.
    if is_counter and all(kind.kind in "iuf" for kind in frame.dtypes):
        sample = sifted(_rows(frame.head(_ROWS_AT_ONCE), with_index=False), NO_OPTIONS, place)
        is_counter = bool(find_ages(sample))
    return sifted(_rows(frame, with_index=not is_counter), options, place)


def _rows(frame: Any, with_index: bool) -> Iterator[Row]:
    levels = range(frame.index.nlevels if with_index else 0)
    for level, name in enumerate(frame.columns.names):
        corner: list[Cell] = ["" for _ in levels]
        if corner and name is not None:
            corner[-1] = str(name)
        if level == frame.columns.nlevels - 1:
            corner = [str(frame.index.names[at] or corner[at]) for at in levels]
        labels = _cells(frame.columns.get_level_values(level))
        yield [*corner, *("" if str(label).startswith("Unnamed: ") else label for label in labels)]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        columns = [_cells(part.index.get_level_values(level)) for level in levels]
        yield from zip(*columns, *(_cells(part.iloc[:, at]) for at in range(part.shape[1])), strict=True)


def _cells(values: Any) -> list[Cell]:
    pairs = zip(values.tolist(), values.isna(), strict=True)
    return [
        "" if gap or (type(value) is int and value == R_MISSING_INTEGER) else _cell(value)
        for value, gap in pairs
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date()
    return value if isinstance(value, datetime.date) else str(value)
