"""The rows of an early Spectrum file, found by their labels, with their shapes and totals checked."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.spectrum.tagged_csv import DATA_COLUMN, TaggedSheet
from popbridge.model import Array
from popbridge.model.checks import year_faults
from popbridge.model.quantities import MOST_PEOPLE

TAG, LABEL, NOTE = range(DATA_COLUMN)
GROUPS = 17
# A group of the population takes a row for its age, then a label and values for both sexes, males, females.
ROWS_A_GROUP = 7
AGE_NOTE = re.compile(r"age ?= ?(\d{1,3})")


def _plain(text: str) -> str:
    return " ".join(text.casefold().replace("\u2013", "-").split())


class Grid:
    def __init__(self, sheet: TaggedSheet, notes: list[Note]) -> None:
        self.block, self.notes = sheet.whole(), notes
        self.absent: list[str] = []
        self._rows_of: dict[tuple[int, str], list[int]] = {}
        for row, cells in enumerate(self.block.rows):
            for column, cell in enumerate(cells[:DATA_COLUMN]):
                if cell:
                    self._rows_of.setdefault((column, _plain(cell)), []).append(row)
        first, final = self._year("First year"), self._year("Final year")
        for fault in year_faults(first, final, ""):
            raise PopbridgeError(
                fault.message, self.place(self.need("Final year"), fault.place.field), code=fault.code
            )
        self.years = range(first, final + 1)

    def note(self, code: str, message: str) -> None:
        self.notes.append(warning(code, message, self.block.sheet.place))

    def place(self, row: int, field: str | None) -> Place:
        return self.block.place(min(row, len(self.block.rows) - 1)).at(field=field)

    def text(self, row: int, column: int) -> str:
        return _plain(self.block.cell(row, column))

    def find(self, label: str, column: int = LABEL) -> int | None:
        rows = self._rows_of.get((column, _plain(label)), [])
        if len(rows) > 1:
            message = "this label appears again, and popbridge cannot tell which table to read"
            raise PopbridgeError(message, self.place(rows[1], label), code="given-twice")
        if not rows:
            self.absent.append(label)
        return rows[0] if rows else None

    def need(self, label: str, column: int = LABEL) -> int:
        row = self.find(label, column)
        if row is None:
            message = f"this label is missing from column {column + 1}; the file may be cut off"
            raise PopbridgeError(message, self.block.sheet.place.at(field=label), code="missing-value")
        return row

    def _year(self, label: str) -> int:
        row = self.need(label) + 1
        values = self._numbers([row], label)
        if values.shape != (1, 1) or values[0, 0] % 1:
            message = "expected one whole number below this label"
            raise PopbridgeError(message, self.place(row, label), code="not-a-year")
        return int(values[0, 0])

    def _numbers(self, rows: Sequence[int], label: str) -> Array:
        if max(rows) >= len(self.block.rows):
            message = "the file is cut off inside this table"
            raise PopbridgeError(message, self.place(max(rows), label), code="file-cut-off")
        return self.block.numbers(rows)

    def table(self, rows: Sequence[int], label: str, low: float = 0, high: float = MOST_PEOPLE) -> Array:
        """[row, year]"""
        values = self._numbers(rows, label)
        if values.shape[1] != len(self.years):
            message = (
                f"the row has {values.shape[1]} values; expected one for each of {len(self.years)} years"
            )
            raise PopbridgeError(message, self.place(rows[0], label), code="wrong-length")
        for row, year in np.argwhere((values < low) | (values > high))[:1]:
            message = f"{values[row, year]:g} in {self.years[year]} is outside {low:g} to {high:g}"
            raise PopbridgeError(message, self.place(rows[row], label), code="out-of-range")
        return values

    def below(self, label: str, count: int = 1, low: float = 0, high: float = MOST_PEOPLE) -> Array | None:
        """The `count` rows under a label, or None where the file has no such label."""
        row = self.find(label)
        if row is None:
            return None
        values = self.table(range(row + 1, row + 1 + count), label, low, high)
        after = row + 1 + count
        if self.text(after, DATA_COLUMN) and not any(self.text(after, column) for column in (TAG, LABEL)):
            message = f"the table has more than {count} row(s)"
            raise PopbridgeError(message, self.place(after, label), code="wrong-length")
        return values

    def check_total(self, parts: Array, row: int, label: str) -> None:
        stated = self.table([row], label, -MOST_PEOPLE)[0]
        for year in np.flatnonzero(~_sums_to(parts, stated))[:1]:
            message = (
                f"the total for {self.years[year]} is {stated[year]:,.10g}, "
                f"but its parts sum to {parts[:, year].sum():,.10g}"
            )
            raise PopbridgeError(message, self.place(row, label), code="total-differs")

    def age_rows(self, start: int, label: str, ends: Callable[[int], bool]) -> dict[int, int]:
        """The row of each note `Age=n` from `start` on. 1 to 17 are the groups, and 0 is all ages."""
        found: list[tuple[int, int]] = []
        for row in range(start + 1, len(self.block.rows)):
            if ends(row) or self.text(row, TAG):
                break
            if match := AGE_NOTE.fullmatch(self.text(row, NOTE)):
                found.append((int(match[1]), row))
                # Another table may follow with no tag between them.
                if found[-1][0] == GROUPS and not self._is_age_below(row, GROUPS + 1):
                    break
        numbers = [number for number, _ in found]
        if numbers not in (list(range(GROUPS + 1)), list(range(1, GROUPS + 1))):
            seen = f"{len(numbers)}, from Age={numbers[0]} to Age={numbers[-1]}" if numbers else "none"
            message = f"expected rows labelled Age=1 to Age={GROUPS} in order; found {seen}"
            raise PopbridgeError(message, self.place(start, label), code="ages-incomplete")
        return dict(found)

    def _is_age_below(self, row: int, number: int) -> bool:
        return any(self.text(row + 1 + rows, NOTE) == f"age={number}" for rows in range(ROWS_A_GROUP))


def _sums_to(parts: Array, stated: Array | float) -> Any:
    """By year, within rounding to whole persons and to single precision."""
    return np.abs(parts.sum(axis=0) - stated) <= (len(parts) + 1) / 2 + 1e-5 * np.abs(parts).sum(axis=0)
