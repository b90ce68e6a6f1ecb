"""A folder of tables as the UN's `wpp` R packages hold them, or as bayesPop takes them for regions.

One text file a quantity, a row for each area (and age), a column for each year or five-year period.
"""

import csv
import difflib
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.csv_text import unprotect
from popbridge.io.files import StrPath
from popbridge.io.grid.long_text import LongText
from popbridge.io.grid.options import TableOptions
from popbridge.io.limits import MAX_HEADER_ROWS, MEGABYTE, TOO_LARGE
from popbridge.io.numbers import POINT, NumberReader, quoted
from popbridge.io.unpacking import unpacked
from popbridge.model import Array
from popbridge.tables.vocabulary import unaccented
from popbridge.tables.vocabulary.ages import parse_age

WORLD = 900
MOST_AREAS = 10_000
# Of the rows that are kept, in all of a folder's tables. The whole of WPP 2024 is under a third of this.
MOST_KEPT_BYTES = 1000 * MEGABYTE

# R puts an X before a heading that starts with a digit, and a point for its dash.
_WHEN = re.compile(r"x?([0-9]{4})(?:[-.]([0-9]{4}))?")
_CODE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")
_FILE = re.compile(r"(.+)\.txt(?:\.gz)?")
_HEADINGS = {"country": "name"}
_OTHER_NAMES = {"percentasfr": "pasfr", "sexratio": "srb"}
_NATION = 0
_MOST_SUGGESTED = 8
_BETWEEN_CELLS = "\x1f"


@frozen
class WppArea:
    """`code` marks its rows. A country has no `region_code`."""

    code: int
    name: str
    country_code: int | None
    region_code: int | None = None


@frozen(eq=False)
class _Column:
    heading: str
    cells: Sequence[str]
    lines: Sequence[int]
    place: Place
    numbers: NumberReader | None

    def read(self) -> Array:
        """With no `numbers`, the cells should be as R writes them, and can be read all at once."""
        if self.numbers is None:
            with suppress(ValueError):
                if np.isfinite(values := np.array(self.cells, dtype=np.float64)).all():
                    return values
        numbers = self.numbers or NumberReader(decimal=POINT)
        cells = zip(self.cells, self.lines, strict=True)
        return np.array([numbers.read(cell, self.place.at(line, self.heading)) for cell, line in cells])


@frozen(eq=False)
class WppTable:
    """One area's rows. `columns` are by year, or by the year that ends a period of `span` years."""

    ages: tuple[int, ...]
    columns: dict[int, _Column]
    span: int
    place: Place

    def at(self, years: Sequence[int]) -> Array:
        """[year, age]"""
        for year in years:
            if year not in self.columns:
                reach = f"{min(self.columns)} to {max(self.columns)}"
                raise PopbridgeError(
                    f"the table has no column for {year}, or for a period that ends then; its columns run "
                    f"from {reach}",
                    self.place,
                    code="year-not-covered",
                )
        return np.array([self.columns[year].read() for year in years])

    def followed_by(self, later: "WppTable") -> "WppTable":
        if (later.ages, later.span) != (self.ages, self.span):
            raise PopbridgeError(
                f"the ages or periods of this table differ from those of {self.place.file}",
                later.place,
                code="inconsistent-values",
            )
        return WppTable(self.ages, self.columns | later.columns, self.span, later.place)


@frozen
class _File:
    """`rows` has the line and the cells of each row of a code. Joined, cells take a sixth of the memory."""

    place: Place
    header_line: int
    header: list[str]
    key: str
    rows: dict[int, list[tuple[int, str]]]

    def first_rows(self) -> dict[int, dict[str, str]]:
        return {
            code: dict(zip(self.header, map(str.strip, own[0][1].split(_BETWEEN_CELLS)), strict=False))
            for code, own in self.rows.items()
        }


class Folder:
    """With `every_area`, each table is read once and kept. Otherwise only one area's rows are."""

    def __init__(self, path: StrPath, options: TableOptions, *, every_area: bool = False) -> None:
        self.place, self._options, self._every_area = Place(os.fspath(path)), options, every_area
        self.notes: list[Note] = []
        self._read: dict[tuple[str, WppArea | None], _File | PopbridgeError] = {}
        self._kept = 0
        try:
            files = sorted(Path(path).iterdir(), reverse=True)
        except OSError as error:
            cause = str(error.strerror).lower()
            raise PopbridgeError(
                f"cannot read the folder of WPP tables: {cause}", self.place, code="cannot-read"
            ) from error
        self._paths = {found[1]: file for file in files if (found := _FILE.fullmatch(file.name.lower()))}

    def __contains__(self, name: str) -> bool:
        return self._path(name) is not None

    def _path(self, name: str) -> Path | None:
        name = name.lower()
        return self._paths.get(name) or self._paths.get(_OTHER_NAMES.get(name, name.removesuffix("med")))

    @property
    def is_regional(self) -> bool:
        return self._file("tfr").key == "reg_code"

    @cached_property
    def areas(self) -> dict[int, WppArea]:
        """By code, in the tables' order."""
        described = self._file("tfr").first_rows()
        if self._every_area:
            described |= {c: row for c, row in self._file("popM").first_rows().items() if c not in described}
        if self.is_regional and "locations" in self:
            listed = self._file("locations").first_rows()
            described = {code: row | listed.get(code, {}) for code, row in described.items()}
            # `extract` lists a lone nation as a region, for bayesPop, and marks it in this table.
            with suppress(PopbridgeError):
                for code, row in self._file("patterns").first_rows().items():
                    if row.get("is_nation") == "1" and code in described:
                        described[code]["location_type"] = str(_NATION)
        return {code: self._area(code, row) for code, row in described.items()}

    def _area(self, code: int, row: dict[str, str]) -> WppArea:
        name, country = unprotect(row.get("name", "")) or str(code), _code(row.get("country_code", ""))
        if not self.is_regional:
            return WppArea(code, name, code)
        is_nation = _code(row["location_type"]) == _NATION if "location_type" in row else code == country
        return WppArea(code, name, country, None if is_nation else code)

    def area(self, wanted: str | int, notes: list[Note]) -> WppArea:
        """By code, by name, or by whole words that are in one name only."""
        text = _folded(str(wanted))
        if (code := _code(text)) in self.areas:
            return self.areas[code]
        names = {area: _folded(area.name) for area in self.areas.values()}
        found = [area for area, name in names.items() if name == text]
        if not found and code is None:
            found = [area for area, name in names.items() if f" {text} " in f" {name} "]
        if len(found) == 1:
            if names[found[0]] != text:
                message = (
                    f"no area is named exactly {quoted(wanted)}, so {found[0].name} was used; if you mean "
                    "another area, give its full name or its code"
                )
                notes.append(warning("area-by-part-of-name", message, self.place))
            return found[0]
        kind, key = ("region", "reg_code") if self.is_regional else ("country", "UN code")
        cause = (
            f"{quoted(wanted)} matches several places" if found else f"there is no {kind} {quoted(wanted)}"
        )
        code_of_fault = "choice-needed" if found else "choice-not-found"
        close = difflib.get_close_matches(text, names.values(), cutoff=0.7)
        found = found or [area for area, name in names.items() if name in close]
        choices = "; ".join(f"{area.name} ({area.code})" for area in found[:_MOST_SUGGESTED])
        message = f"{cause}; give its name or {key}" + (choices and f": {choices}")
        raise PopbridgeError(message, self._file("tfr").place, code=code_of_fault)

    def table(self, name: str, area: WppArea) -> WppTable:
        file = self._file(name, None if self._every_area or name == "tfr" else area)
        place = file.place
        if file.key != self._file("tfr").key and name.startswith(("pop", "migration")):
            raise PopbridgeError(
                f"this table identifies its areas by {file.key}, but tfr.txt does not",
                place,
                code="inconsistent-values",
            )
        own = file.rows.get(_code_under(file.key, area))
        if not own:
            raise PopbridgeError(
                f"the table has no row for {area.name} ({area.code})", place, code="choice-not-found"
            )
        when, span = _years(file.header, place.at(file.header_line))
        by_age: dict[int, tuple[int, list[str]]] = {}
        age_column = file.header.index("age") if "age" in file.header else None
        for line, text in own:
            row = text.split(_BETWEEN_CELLS)
            if len(row) != len(file.header):
                message = f"the row has {len(row)} cells, but the header has {len(file.header)}"
                raise PopbridgeError(message, place.at(line), code="damaged-file")
            label, cells = "0" if age_column is None else row[age_column], [row[at] for at in when]
            if (age := parse_age(label)) is None:
                raise PopbridgeError(f"{quoted(label)} is not an age", place.at(line), code="not-an-age")
            # The UN's own tables repeat a few rows.
            if by_age.setdefault(age.start, (line, cells))[1] != cells:
                raise PopbridgeError(
                    "an earlier row gives different figures for the same area and age",
                    place.at(line),
                    code="given-twice",
                )
        ages = tuple(sorted(by_age))
        lines, rows = zip(*(by_age[age] for age in ages), strict=True)
        figures, numbers = "".join(chain.from_iterable(rows)), None
        # These tables have no thousands separators, so 1.039 is no puzzle.
        if self._options.decimal not in (None, POINT) or "," in figures or "_" in figures:
            numbers = NumberReader(chain.from_iterable(rows), self._options.decimal)
        columns = {
            year: _Column(file.header[at], column, lines, place, numbers)
            for (at, year), column in zip(when.items(), zip(*rows, strict=True), strict=True)
        }
        return WppTable(ages, columns, span, place)

    def _file(self, name: str, only: WppArea | None = None) -> _File:
        if (name, only) not in self._read:
            try:
                self._read[name, only] = self._kept_rows(name, only)
            except PopbridgeError as error:
                self._read[name, only] = error
        if isinstance(file := self._read[name, only], PopbridgeError):
            raise PopbridgeError(file.faults)
        return file

    def _kept_rows(self, name: str, only: WppArea | None) -> _File:
        if (path := self._path(name)) is None:
            raise PopbridgeError(f"the folder has no {name}.txt", self.place, code="file-not-found")
        place = Place(os.fspath(path))
        lines = _filled_rows(place, self._options.encoding, self.notes)
        header_line, header, key = _header(lines, place)
        at, wanted = header.index(key), only and _code_under(key, only)
        rows: dict[int, list[tuple[int, str]]] = defaultdict(list)
        for line, row in lines:
            label = row[at] if at < len(row) else ""
            if (code := _code(label)) is None:
                if self._every_area and len(row) == len(header):
                    raise PopbridgeError(
                        f"a {key} must be a number, but this one is {quoted(label)}",
                        place.at(line),
                        code="not-a-number",
                    )
            elif only is None or code == wanted:
                rows[code].append((line, text := _BETWEEN_CELLS.join(row)))
                # A row costs memory however short it is.
                self._kept += max(len(text), 200)
                if len(rows) > MOST_AREAS or self._kept > MOST_KEPT_BYTES:
                    limits = f"{MOST_AREAS:,} areas or {MOST_KEPT_BYTES // MEGABYTE:,} MB"
                    raise PopbridgeError(
                        f"the tables hold more than the limit of {limits}", place, code=TOO_LARGE
                    )
        return _File(place, header_line, header, key, dict(rows))


def is_group_of_countries(code: int) -> bool:
    """The UN numbers the world 900, and its regions and other groups from there. The last 900s are free."""
    return code >= WORLD and not 990 <= code <= 999


def _filled_rows(place: Place, encoding: str | None, notes: list[Note]) -> Iterator[tuple[int, list[str]]]:
    with unpacked(str(place.file), place) as content:
        start = next(content.pieces, b"")
        separator = max("\t;,", key=lambda mark: start.count(mark.encode()))
        text = LongText(chain([start], content.pieces), separator, encoding, place, notes)
        try:
            yield from ((text.line(), row) for row in text.rows if any(map(str.strip, row)))
        except csv.Error as error:
            raise text.fault(error) from error


def _header(lines: Iterator[tuple[int, list[str]]], place: Place) -> tuple[int, list[str], str]:
    """Its line, its cells, and the one of them that tells the areas apart."""
    for line, row in islice(lines, MAX_HEADER_ROWS):
        header = [_HEADINGS.get(cell := "_".join(text.lower().split()), cell) for text in row]
        for key in ("reg_code", "country_code"):
            if key in header:
                return line, header, key
    raise PopbridgeError(
        "a WPP table must have a column country_code or reg_code", place.at(1), code="damaged-file"
    )


def _years(header: list[str], place: Place) -> tuple[dict[int, int], int]:
    """The year that each column of figures is for or ends in, and the years that one covers."""
    found = {at: match for at, heading in enumerate(header) if (match := _WHEN.fullmatch(heading))}
    if not found:
        raise PopbridgeError("no column is a year, or a period such as 2020-2025", place, code="not-a-year")
    by_period = any(match[2] for match in found.values())
    years: dict[int, int] = {}
    for at, match in found.items():
        if by_period and int(match[2] or 0) - int(match[1]) != 5:
            raise PopbridgeError(
                f"{match[0]} is not a five-year period such as 2020-2025", place, code="not-a-year"
            )
        if (year := int(match[2] or match[1])) in years.values():
            raise PopbridgeError(f"two columns are headed {match[0]}", place, code="given-twice")
        years[at] = year
    return years, 5 if by_period else 1


def _code_under(key: str, area: WppArea) -> int:
    """A table of countries gives a region its country's rates."""
    return area.code if key == "reg_code" or area.country_code is None else area.country_code


def _code(cell: str) -> int | None:
    return int(found[1]) if (found := _CODE.fullmatch(cell.strip())) else None


def _folded(name: str) -> str:
    return " ".join(re.findall(r"\w+", unaccented(name).casefold()))
