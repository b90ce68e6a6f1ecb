"""Where a table's numbers came from, for a projection's source notes."""

from collections.abc import Iterable
from pathlib import PureWindowsPath

from attrs import evolve

from popbridge.errors import Place
from popbridge.io.grid import Sheet
from popbridge.model.phrases import first_of
from popbridge.tables.layout import Cells
from popbridge.tables.reading import Table
from popbridge.tables.selectors import choices_in, spelled
from popbridge.tables.series import Part, Series

_MOST_RANGES = 4
_CHOICES = ("area", "year", "column", "where", "sum")


def cells_read(series: Iterable[Series], table: Table) -> str:
    """The file's name without its folder, each sheet and range of cells, and the choices that were made."""
    by_part: dict[Part, list[Series]] = {}
    for one in series:
        by_part.setdefault(one.part, []).append(one)
    ranges = list(filter(None, (_range_of(part, own) for part, own in by_part.items())))
    choices = {name: one for name, one in choices_in(table.options).items() if name in _CHOICES}
    if not any(one.when for own in by_part.values() for one in own):
        choices.pop("year", None)
    return ", ".join(filter(None, (_file_name(table.place), first_of(ranges, _MOST_RANGES)))) + (
        f" ({spelled(choices)})" if choices else ""
    )


def source_text(sheet: Sheet, cells: Cells) -> str:
    """The same for one range."""
    return f"{_file_name(evolve(sheet.place, member=None))}, {_range(sheet, cells)}"


def _file_name(place: Place) -> str:
    return str(evolve(place, file=PureWindowsPath(place.file or "").name))


def _range(sheet: Sheet, cells: Cells) -> str:
    if sheet.is_filtered:
        cells = evolve(cells, top=sheet.lines[cells.top] - 1, bottom=sheet.lines[cells.bottom] - 1)
    return f"sheet '{sheet.name}', cells {cells}" if sheet.name else f"cells {cells}"


def _range_of(part: Part, series: list[Series]) -> str:
    found = part.observations
    if found.sheet is None or found.rows is None or found.columns is None:
        return ""
    rows = [int(row) for one in series for row in found.rows[one.positions[[0, -1]]]]
    columns = [
        int(end)
        for one in series
        for end in (found.columns[one.positions].min(), found.columns[one.positions].max())
    ]
    return _range(found.sheet, Cells(min(rows), min(columns), max(rows), max(columns)))
