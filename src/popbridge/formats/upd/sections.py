"""The sections of a UPD file, and their long tables as arrays."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.delimited import read_text_sheet
from popbridge.io.grid.repeated_lines import NotCleanError, read_folded_sheet
from popbridge.io.limits import TOO_LARGE
from popbridge.io.numbers import NumberReader, quoted
from popbridge.io.source import Source
from popbridge.model import Array
from popbridge.model.ages import HIGHEST_OPEN_AGE
from popbridge.model.checks import EARLIEST_YEAR, LATEST_YEAR
from popbridge.tables.vocabulary.ages import OPEN, parse_age

_MARK = re.compile(r"<(/?)(\w{1,40})>")
_KEY_RANGES = {"year": (EARLIEST_YEAR, LATEST_YEAR), "sex": (1, 2), "age": (0, HIGHEST_OPEN_AGE + 1)}
_EVIDENCE_ROWS = 200
_MOST_SECTIONS = 100


@frozen
class UpdSection:
    """The rows between `<name>` and `</name>` that are not blank, and the line of each.

    `rest` has, column by column, the last rows of a long table of plain numbers, which have no lines.
    """

    place: Place
    rows: list[list[str]] = field(factory=list)
    lines: list[int] = field(factory=list)
    rest: list[list[str]] = field(factory=list)

    def column(self, name: str) -> int | None:
        names = [cell.strip().casefold() for cell in self.rows[0]] if self.rows else []
        if names.count(name.casefold()) > 1:
            message = f"two columns are named {name}"
            raise PopbridgeError(message, self.place.at(self.lines[0]), code="given-twice")
        return names.index(name.casefold()) if name.casefold() in names else None

    def cells(self, name: str) -> list[str]:
        """A column, without its header."""
        column = self.column(name)
        if column is None:
            message = f"the header row of this section has no column named {name}"
            raise PopbridgeError(message, self.place, code="missing-value")
        if self.rest and column >= len(self.rest):
            raise NotCleanError
        cells = [row[column].strip() if column < len(row) else "" for row in self.rows[1:]]
        return cells + self.rest[column] if self.rest else cells

    def place_of(self, index: int) -> Place:
        if index + 1 >= len(self.lines):
            raise NotCleanError
        return self.place.at(self.lines[index + 1])


def _long_table(separator: str) -> str:
    """Lines of plain numbers. Those that show the decimal mark are not cut."""
    line = rf"\n[0-9][-+0-9.,eE{re.escape(separator)}]{{0,400}}+(?=\n)"
    return rf"(?:{line}){{1,{_EVIDENCE_ROWS}}}+(?P<cut>(?:{line})*+)"


def _columns_in(match: re.Match[str], separator: str) -> list[list[str]]:
    if not match["cut"]:
        return []
    # Each line break is a cell of its own, so lines of one width give a column of them.
    cells = match["cut"].replace("\n", f"{separator}\n{separator}").split(separator)[1:]
    lines = match["cut"].count("\n")
    step = len(cells) // lines
    if len(cells) % lines or cells[::step].count("\n") != lines:
        raise NotCleanError
    return [cells[column::step] for column in range(1, step)]


def read_sections(source: Source, notes: list[Note], in_columns: bool) -> dict[str, UpdSection]:
    sheet, rests = (
        read_folded_sheet(source, notes, _long_table, _columns_in)
        if in_columns
        else (read_text_sheet(source.data, source.place, notes, source.options.encoding), {})
    )
    sections: dict[str, UpdSection] = {}
    current: UpdSection | None = None
    for index, (cells, line) in enumerate(zip(sheet.rows, sheet.lines, strict=True)):
        row = [str(cell) for cell in cells]
        while row and not row[-1].strip():
            row.pop()
        mark = _MARK.fullmatch(next(filter(None, map(str.strip, row)), ""))
        if mark is None:
            if row and current:
                if current.rest:
                    raise NotCleanError
                current.rows.append(row)
                current.lines.append(line)
                current.rest.extend(rests.get(index, ()))
            continue
        name = mark[2].casefold()
        place = source.place.at(line, f"<{name}>")
        if current and not (mark[1] and current.place.field == place.field):
            message = f"the section is not closed before line {line}"
            raise PopbridgeError(message, current.place, code="damaged-file")
        if mark[1] and not current:
            raise PopbridgeError("this closes a section that was never opened", place, code="damaged-file")
        if not mark[1] and name in sections:
            raise PopbridgeError("the section appears again", place, code="given-twice")
        if len(sections) > _MOST_SECTIONS:
            message = f"the file has more than the limit of {_MOST_SECTIONS} sections"
            raise PopbridgeError(message, place, code=TOO_LARGE)
        current = None if mark[1] else sections.setdefault(name, UpdSection(place))
    if current:
        message = "the file is cut off: this section is never closed"
        raise PopbridgeError(message, current.place, code="file-cut-off")
    return sections


def number_reader(sections: Sequence[UpdSection], decimal: str | None) -> NumberReader:
    """One decimal mark holds for the whole file, and the first rows of each table are enough to show it."""
    cells = (cell for section in sections for row in section.rows[1:_EVIDENCE_ROWS] for cell in row)
    return NumberReader(cells, decimal)


def _age(text: str) -> int | None:
    """A single age, or the first of the open group."""
    age = parse_age(text)
    is_plain = age and age.form not in ("over", "rest", "date") and age.end in (age.start + 1, OPEN)
    return age.start if age and is_plain else None


def _whole_number(text: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,4})(?:[.,]0{1,2})?", text)
    return int(match[1]) if match else None


class LongTable:
    """A section with one row for each combination of its `keys`, in any order."""

    def __init__(self, section: UpdSection, keys: tuple[str, ...], numbers: NumberReader) -> None:
        self.section, self.numbers = section, numbers
        columns = [self._key_column(key) for key in keys]
        if len(section.rows) < 2:
            raise PopbridgeError("the section has no values", section.place, code="missing-value")
        self._check_width()
        self.labels: dict[str, list[int]] = {
            key: np.flatnonzero(np.bincount(column)).tolist()
            for key, column in zip(keys, columns, strict=True)
        }
        if "sex" in self.labels:
            self.labels["sex"] = [1, 2]
        if ages := self.labels.get("age"):
            self.labels["age"] = list(range(ages[0], ages[-1] + 1))
        self._rows = self._index(columns)

    def _key_column(self, key: str) -> np.typing.NDArray[np.int64]:
        cells, (low, high) = self.section.cells(key), _KEY_RANGES[key]
        # Each spelling is numbered when it is first met, and read once.
        spellings: dict[str, int] = defaultdict(count().__next__)
        positions, known = np.fromiter(map(spellings.__getitem__, cells), np.int64, len(cells)), []
        for text in spellings:
            number = _age(text) if key == "age" else _whole_number(text)
            if number is None or not low <= number <= high:
                code = "not-a-number" if number is None else "out-of-range"
                message = f"expected a whole number from {low} to {high} as the {key}, found {quoted(text)}"
                raise PopbridgeError(message, self.section.place_of(cells.index(text)), code=code)
            known.append(number)
        return np.array(known, np.int64)[positions]

    def _check_width(self) -> None:
        header, *rows = self.section.rows
        if any(map(any, self.section.rest[len(header) :])):
            raise NotCleanError
        for index, row in enumerate(rows):
            if len(row) > len(header):
                message = (
                    f"the row has {len(row)} cells and the header {len(header)}; "
                    "a decimal comma needs quotes, or semicolons between the cells"
                )
                raise PopbridgeError(message, self.section.place_of(index), code="wrong-length")

    def _index(self, columns: list[np.typing.NDArray[np.int64]]) -> np.typing.NDArray[np.int64]:
        """The row of each combination."""
        rows = np.full([len(labels) for labels in self.labels.values()], -1)
        at = tuple(map(np.searchsorted, self.labels.values(), columns))
        rows[at] = order = np.arange(len(columns[0]))
        for index in np.flatnonzero(rows[at] != order)[:1]:
            message = f"{self._named([axis[index] for axis in at])} is given again further down"
            raise PopbridgeError(message, self.section.place_of(index), code="given-twice")
        for missing in np.argwhere(rows < 0)[:1]:
            message = f"there is no row for {self._named(missing)}"
            raise PopbridgeError(message, self.section.place, code="missing-value")
        return rows

    def _named(self, position: Sequence[int]) -> str:
        pairs = zip(self.labels.items(), position, strict=True)
        return ", ".join(f"{key} {labels[index]}" for (key, labels), index in pairs)

    def rows_for(self, years: range) -> np.typing.NDArray[np.int64]:
        position = {year: index for index, year in enumerate(self.labels["year"])}
        for year in years:
            if year not in position:
                message = f"there is no row for year {year}"
                raise PopbridgeError(message, self.section.place, code="missing-value")
        return self._rows[[position[year] for year in years]]

    def values(self, name: str, rows: np.typing.NDArray[np.int64], low: float, high: float) -> Array:
        """The numbers of one column, in the shape of `rows`."""
        cells, place, values = self.section.cells(name), self.section.place, []
        plain = self.numbers.read_all([cells[index] for index in rows.ravel().tolist()])
        if plain is not None and low <= plain.min() and plain.max() <= high:
            return plain.reshape(rows.shape)
        for index in rows.ravel().tolist():
            try:
                values.append(self.numbers.read(cells[index], place))
            except PopbridgeError as error:
                message = f"column {name}: {error.faults[0].message}"
                raise PopbridgeError(
                    message, self.section.place_of(index), code=error.faults[0].code
                ) from None
            if not low <= values[-1] <= high:
                message = f"column {name}: {quoted(cells[index])} is outside {low:g} to {high:g}"
                raise PopbridgeError(message, self.section.place_of(index), code="out-of-range")
        return np.reshape(values, rows.shape)
