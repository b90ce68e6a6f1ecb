"""A pandas DataFrame as a sheet of cells."""

import datetime
import numbers
from typing import Any

from popbridge.errors import Place
from popbridge.io.grid import Cell, Sheet
from popbridge.io.grid.sheet import check_cells
from popbridge.tables.views import views_of

_SAMPLE_ROWS = 2000


def frame_sheet(frame: Any, place: Place) -> Sheet:
    """The index comes first. Whole numbers with no name only count the rows, unless no ages are elsewhere."""
    frame = frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "value")
    check_cells(frame.size, place)
    is_counter = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if is_counter:
        sample = _sheet(frame.head(_SAMPLE_ROWS), place, with_index=False)
        is_counter = bool(views_of(sample))
    return _sheet(frame, place, with_index=not is_counter)


def _sheet(frame: Any, place: Place, with_index: bool) -> Sheet:
    levels = range(frame.index.nlevels if with_index else 0)
    rows: list[list[Cell]] = []
    for level, name in enumerate(frame.columns.names):
        corner: list[Cell] = ["" for _ in levels]
        if corner and name is not None:
            corner[-1] = str(name)
        if level == frame.columns.nlevels - 1:
            corner = [str(frame.index.names[at] or corner[at]) for at in levels]
        labels = _cells(frame.columns.get_level_values(level))
        rows.append([*corner, *("" if str(label).startswith("Unnamed: ") else label for label in labels)])
    columns = [_cells(frame.index.get_level_values(level)) for level in levels]
    columns += [_cells(frame.iloc[:, at]) for at in range(frame.shape[1])]
    rows += map(list, zip(*columns, strict=True))
    return Sheet(None, place, rows, range(1, len(rows) + 1))


def _cells(values: Any) -> list[Cell]:
    return ["" if gap else _cell(value) for value, gap in zip(values.tolist(), values.isna(), strict=True)]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date()
    return value if isinstance(value, datetime.date) else str(value)
