"""A table of named columns, with typed access to each."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from popbridge.demography.dates import decimal_year, middle_of_month
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.csv_text import unprotect
from popbridge.io.grid import BadCell, Cell, Sheet, cell_text
from popbridge.io.grid.options import TableOptions
from popbridge.io.numbers import NumberReader, is_percent, quoted, whole_among
from popbridge.summaries import summarised
from popbridge.tables.kinds.age_groups import agrees, figure, rounding_unit
from popbridge.tables.kinds.cells_read import source_text
from popbridge.tables.layout import Cells
from popbridge.tables.selectors import refuse_selectors
from popbridge.tables.vocabulary import marks
from popbridge.tables.vocabulary.ages import Age, parse_age, settle
from popbridge.tables.vocabulary.units import choose_scale, persons_in, units_in
from popbridge.tables.vocabulary.years import YEAR

_ISO_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?|(\d{4})[-/](\d\d)")
_LOCAL_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})")
_DECIMAL_YEAR = re.compile(r"\d{4}(?:[.,]\d+)?")
_NAMED_MONTHS = ("%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%b %d, %Y")


@summarised
@frozen(eq=False)
class Columns:
    """The rows of a table, by the caller's column names. Reading a column may add to `notes`."""

    _sheet: Sheet
    _header: int
    _columns: Mapping[str, int]
    _rows: list[int]
    _total_row: int | None
    _captions: list[str]
    _numbers: NumberReader
    _options: TableOptions
    _notes: list[Note]

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(dict.fromkeys(self._notes))

    @property
    def other_headings(self) -> list[str]:
        """The headings of the columns that the caller did not ask for."""
        taken, cells = set(self._columns.values()), self._sheet.rows[self._header]
        return [text for index, cell in enumerate(cells) if index not in taken and (text := cell_text(cell))]

    @property
    def source(self) -> str:
        """The file, the sheet and the cells that were asked for."""
        columns = self._columns.values()
        return source_text(self._sheet, Cells(self._rows[0], min(columns), self._rows[-1], max(columns)))

    def place(self, row: int | None = None, name: str | None = None) -> Place:
        """Where the table, a row (counted from 0), a column or a cell is, for the caller's own errors."""
        line = None if row is None else self._sheet.lines[self._rows[row]]
        return self._sheet.place.at(line, None if name is None else f"column '{self._heading(name)}'")

    def text(self, name: str) -> list[str]:
        """Trimmed text; an empty cell is refused."""
        found = []
        for cell, place in self._cells(name):
            if isinstance(cell, BadCell) or not cell_text(cell):
                raise PopbridgeError(
                    f"expected text, found {cell_text(cell) or 'an empty cell'}", place, code="missing-value"
                )
            found.append(unprotect(cell_text(cell)))
        return found

    def numbers(self, name: str, whole: float | None = 1.0) -> NDArray[np.float64]:
        """`whole` is the number for a cell that shows 100%. With None, a percent is refused."""
        return np.array([self._number(name, *found, whole) for found in self._cells(name)], dtype=float)

    def numbers_or_blanks(self, name: str, whole: float | None = 1.0) -> list[float | None]:
        """The same, with None for an empty cell, a dash, or a mark such as `..` or `NA`."""
        cells = self._cells(name)
        return [None if _is_blank(cell) else self._number(name, cell, place, whole) for cell, place in cells]

    def shares(self, name: str) -> NDArray[np.float64]:
        """Numbers on any scale. A percent is put on the scale of the others."""
        shown = [self._numbers.as_shown(marks.unmarked(cell), place) for cell, place in self._cells(name)]
        if not any(map(is_percent, shown)):
            return self.numbers(name)
        return self.numbers(name, whole_among(shown, self.place(None, name)) / (self._options.per or 1))

    def counts(self, name: str) -> NDArray[np.float64]:
        """Persons or events: never negative, checked against a total row, and multiplied by their unit."""
        refuse_selectors(
            self._options,
            self.place(),
            per="these numbers are counts, and the unit of counts is stated with #scale=",
        )
        values = self.numbers(name, None)
        for row in np.flatnonzero(values < 0):
            raise PopbridgeError(
                f"{figure(values[row])} is negative", self.place(int(row), name), code="out-of-range"
            )
        self._check_total(name, values)
        stated = units_in([self._heading(name)]) or units_in(self._captions)
        scale = choose_scale(stated, self._options, self.place(None, name), self._notes)
        if values.max() > 1e15:
            raise PopbridgeError(
                "the count is too large", self.place(int(values.argmax()), name), code="out-of-range"
            )
        return values if scale in (None, "units") else np.round(values * persons_in(scale or "units"), 6)

    def ages(self, name: str = "age") -> NDArray[np.int64]:
        """The first age of each group."""
        return np.array([age.start for age in self._ages(name)], dtype=np.int64)

    def years(self, name: str = "year") -> NDArray[np.float64]:
        """Years as written (2010, 2010.5), and exact dates as decimal years: 2010-01-01 is 2010.0."""
        dates = self.dates(name)
        return np.array([decimal_year(d) if isinstance(d, datetime.date) else d for d in dates], dtype=float)

    def dates(self, name: str = "year") -> list[datetime.date | float]:
        """A date where the cell is one (the 15th if it names only a month), else the year as a number."""
        texts = (cell_text(cell) for cell, _ in self._cells(name))
        local = [match for text in texts if (match := _LOCAL_DATE.fullmatch(text))]
        orders = {"day" for match in local if int(match[1]) > 12 or match[2] == "."}
        orders |= {"month" for match in local if int(match[3]) > 12}
        return [_date(cell, orders, place) for cell, place in self._cells(name)]

    def _number(self, name: str, cell: Cell, place: Place, whole: float | None) -> float:
        per = None if name in ("age", "year") else self._options.per
        if (bare := marks.unmarked(cell)) is not cell:
            message = (
                "some numbers in this column have a footnote mark, and were read without it; check the "
                "table's footnotes"
            )
            self._notes.append(warning("footnoted-numbers", message, self.place(None, name)))
        return self._numbers.read(bare, place, whole and whole * (per or 1), self._notes) / (per or 1)

    def _ages(self, name: str) -> list[Age]:
        found = []
        for cell, place in self._cells(name):
            age = parse_age(cell)
            if age is None:
                raise PopbridgeError(
                    f"{quoted(cell)} is not an age or an age group", place, code="not-an-age"
                )
            if age.form == "date":
                self._notes.append(
                    detail("age-from-date", f"the date {quoted(cell)} was read as the ages {age}", place)
                )
            found.append(age)
        return settle(found)

    def _check_total(self, name: str, values: NDArray[np.float64]) -> None:
        if self._total_row is None or _is_blank(cell := self._cell(self._total_row, name)):
            return
        place = self.place(None, name).at(self._sheet.lines[self._total_row])
        stated = self._numbers.read(cell, place, None, self._notes)
        if values.max() <= 1e15 and not agrees(stated, list(values), rounding_unit(values)):
            raise PopbridgeError(
                f"the stated total is {figure(stated)}, but the rows add up to {figure(math.fsum(values))}; "
                "correct the table, or remove the total",
                place,
                code="total-differs",
            )

    def _heading(self, name: str) -> str:
        return cell_text(self._cell(self._header, name))

    def _cell(self, row: int, name: str) -> Cell:
        if name not in self._columns:
            raise PopbridgeError(
                f"the table has no column '{name}'",
                self._sheet.place_of(self._header),
                code="column-not-found",
            )
        cells, column = self._sheet.rows[row], self._columns[name]
        return cells[column] if column < len(cells) else ""

    def _cells(self, name: str) -> Iterator[tuple[Cell, Place]]:
        column = self.place(None, name)
        for row in self._rows:
            yield (
                self._cell(row, name),
                Place(column.file, column.member, self._sheet.lines[row], column.field),
            )


def _is_blank(cell: Cell) -> bool:
    return marks.is_missing(cell) or cell_text(cell) in marks.NIL


def _date(cell: Cell, orders: set[str], place: Place) -> datetime.date | float:
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    text = cell_text(cell)
    if _DECIMAL_YEAR.fullmatch(text) and YEAR.match(text):
        return float(text.replace(",", "."))
    try:
        if iso := _ISO_DATE.fullmatch(text):
            if iso[4] and int(iso[5]) == (int(iso[4]) + 1) % 100:
                raise PopbridgeError(
                    f"{quoted(text)} may mean one month or a period of two years; write the day too, as "
                    "YYYY-MM-DD",
                    place,
                    code="date-ambiguous",
                )
            parts = [int(part) for part in iso.groups() if part]
            return middle_of_month(*parts) if iso[4] else datetime.date(*parts)
        if local := _LOCAL_DATE.fullmatch(text):
            day, month = int(local[1]), int(local[3])
            if len(orders) != 1 and day != month:
                raise PopbridgeError(
                    f"cannot tell the day from the month in {quoted(text)}; write dates as YYYY-MM-DD",
                    place,
                    code="date-ambiguous",
                )
            return datetime.date(int(local[4]), *((month, day) if "day" in orders else (day, month)))
    except PopbridgeError:
        raise
    except ValueError as error:
        raise PopbridgeError(f"{quoted(text)} is not a date: {error}", place, code="not-a-date") from error
    for form in _NAMED_MONTHS:
        try:
            return datetime.datetime.strptime(text, form).date()
        except ValueError:
            continue
    raise PopbridgeError(
        f"{quoted(text)} is not a year, or a date such as 2010-04-01", place, code="not-a-date"
    )
