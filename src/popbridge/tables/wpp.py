"""A folder of World Population Prospects tables, laid out as in the UN's `wpp2019` R package.

One text file a quantity, a row for each country (and age), a column for each year or five-year period.
"""

import csv
import difflib
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import StrPath, read_bytes
from popbridge.io.grid.options import TableOptions
from popbridge.io.grid.sheet import check_rows
from popbridge.io.numbers import NumberReader, quoted
from popbridge.io.text import decode, note_open_end
from popbridge.model import Array

_WHEN = re.compile(r"([0-9]{4})(?:-([0-9]{4}))?")
_FIRST_AGE = re.compile(r"([0-9]{1,3})(?:-[0-9]{1,3}|\+)?")
_HEADINGS = {"country": "name", "country code": "country_code"}
_MOST_SUGGESTED = 8


@frozen
class Country:
    code: int
    name: str


@frozen(eq=False)
class WppTable:
    """One country's rows. `columns` has a value an age for each year, or for the year that ends a period."""

    ages: tuple[int, ...]
    columns: dict[int, Array]
    place: Place

    def at(self, years: Sequence[int]) -> Array:
        """[year, age]"""
        for year in years:
            if year not in self.columns:
                reach = f"{min(self.columns)} to {max(self.columns)}"
                raise PopbridgeError(f"no column ends in {year}; they run from {reach}", self.place)
        return np.array([self.columns[year] for year in years])


class Folder:
    def __init__(self, path: StrPath, notes: list[Note], options: TableOptions) -> None:
        self.place, self._notes, self._options = Place(os.fspath(path)), notes, options
        try:
            files = sorted(Path(path).iterdir())
        except OSError as error:
            cause = str(error.strerror).lower()
            raise PopbridgeError(f"cannot read the folder of WPP tables: {cause}", self.place) from error
        self._files = {file.stem.lower(): file for file in files if file.suffix.lower() == ".txt"}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._files

    def country(self, wanted: str | int) -> Country:
        """By code, by name, or by whole words that are in one name only."""
        place, rows = self._rows("tfr")
        names = {int(row["country_code"]): row["name"] for _, row in rows if row["country_code"].isdecimal()}
        text = _folded(str(wanted))
        if text.isdecimal():
            found = [code for code in names if str(code) == (text.lstrip("0") or "0")]
        else:
            found = [code for code, name in names.items() if _folded(name) == text]
            found = found or [code for code, name in names.items() if f" {text} " in f" {_folded(name)} "]
        if len(found) == 1:
            if not text.isdecimal() and _folded(names[found[0]]) != text:
                self._notes.append(Note(f"{quoted(wanted)} was taken for {names[found[0]]}", self.place))
            return Country(found[0], names[found[0]])
        cause = f"{quoted(wanted)} fits several places" if found else f"there is no country {quoted(wanted)}"
        close = difflib.get_close_matches(text, map(_folded, names.values()), cutoff=0.7)
        found = found or [code for code, name in names.items() if _folded(name) in close]
        choices = "; ".join(f"{names[code]} ({code})" for code in found[:_MOST_SUGGESTED])
        raise PopbridgeError(f"{cause}; give its name or UN code" + (choices and f": {choices}"), place)

    def table(self, name: str, country: Country) -> WppTable:
        place, rows = self._rows(name, str(country.code))
        own = [(line, row) for line, row in rows if row["country_code"] == str(country.code)]
        if not own:
            raise PopbridgeError(f"the table has no row for {country.name} ({country.code})", place)
        headings = {heading: match for heading in own[0][1] if (match := _WHEN.fullmatch(heading))}
        if not headings:
            raise PopbridgeError("no column is a year, or a period such as 2020-2025", place.at(1))
        for heading, match in headings.items():
            if not name.startswith("pop") and int(match[2] or 0) - int(match[1]) != 5:
                raise PopbridgeError(f"{heading} is not a five-year period such as 2020-2025", place.at(1))
        cells = [row[heading] for _, row in own for heading in headings]
        # The UN's tables have no thousands separators, so 1.039 is no puzzle.
        plain = None if any("," in cell for cell in cells) else "."
        numbers = NumberReader(cells, self._options.decimal or plain)
        by_age: dict[int, list[float]] = {}
        for line, row in own:
            age = _FIRST_AGE.fullmatch(row.get("age", "0"))
            if age is None:
                raise PopbridgeError(f"{quoted(row['age'])} is not an age", place.at(line))
            values = [numbers.read(row[heading], place.at(line, heading)) for heading in headings]
            # The UN's own tables repeat a few rows.
            if by_age.setdefault(int(age[1]), values) != values:
                raise PopbridgeError("an earlier row gives other figures for the same thing", place.at(line))
        ages = tuple(sorted(by_age))
        ends = (int(match[2] or match[1]) for match in headings.values())
        return WppTable(ages, dict(zip(ends, np.array([by_age[age] for age in ages]).T, strict=True)), place)

    def _rows(self, name: str, code: str = "") -> tuple[Place, Iterator[tuple[int, dict[str, str]]]]:
        """Each line's number and cells. Lines that cannot be for `code` are not parsed."""
        if name not in self:
            raise PopbridgeError(f"the folder has no {name}.txt", self.place)
        path = self._files[name.lower()]
        place = Place(os.fspath(path))
        text = decode(read_bytes(path), place, self._notes, self._options.encoding)
        check_rows(text.count("\n"), place)
        first, *lines = text.split("\n")
        separator = max("\t;,", key=first.count)

        def cells(line: str, number: int) -> list[str]:
            try:
                return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
            except csv.Error as error:
                raise PopbridgeError(f"cannot read the line: {error}", place.at(number)) from error

        header = [_HEADINGS.get(cell.lower(), cell.lower()) for cell in cells(first, 1)]
        if not {"country_code", "name"} <= set(header):
            raise PopbridgeError("a WPP table has the columns country_code and name", place.at(1))
        start = code if header[0] == "country_code" else ""

        def rows() -> Iterator[tuple[int, dict[str, str]]]:
            for number, line in enumerate(lines, 2):
                if line.lstrip('" ').startswith(start) and line.strip(f" {separator}"):
                    row = cells(line, number)
                    if len(row) != len(header):
                        message = f"the row has {len(row)} cells, and the header {len(header)}"
                        raise PopbridgeError(message, place.at(number))
                    if code and number == len(lines) + 1 and code in row:
                        note_open_end(text, place, self._notes)
                    yield number, dict(zip(header, row, strict=True))

        return place, rows()


def _folded(name: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+", plain))
