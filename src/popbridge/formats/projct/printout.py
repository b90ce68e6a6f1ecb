"""A printout as sections of labelled rows.

Every printed value has a decimal point and no label has one, so rows are found without regard to where the
lines were wrapped.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np
from attrs import field, frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MEGABYTE, TOO_LARGE
from popbridge.model import SEXES, Array

# A hundred years, each printed, take 0.7 MB.
MOST_CHARACTERS = 10 * MEGABYTE
_MOST_SECTIONS = 2_000
_MOST_SECTION_CHARACTERS = 100_000

HEADINGS = {
    "start": "STARTING DATE OF PROJECTION",
    "end": "ENDING DATE OF PROJECTION",
    "cycle": "OUTPUT PRINTED/DISPLAYED EVERY",
    "population": "POPULATION BY AGE AND SEX AT",
    "mortality": "THE CHOSEN MORTALITY PATTERN IS",
    "fertility": "THE CHOSEN FERTILITY PATTERN IS",
    "sex_ratio": "SEX RATIO AT BIRTH IS",
    "migration": "THE CHOSEN MIGRATION PATTERN IS",
    "assumed": "ASSUMED MORTALITY, FERTILITY AND MIGRATION LEVELS",
    "warning": "WARNING",
    "levels": "INTERPOLATED MORTALITY AND FERTILITY LEVELS",
    "migration_levels": "INTERPOLATED MIGRATION LEVELS",
    "single_ages": "POPULATION BY SINGLE YEAR OF AGE",
    "age_groups": "POPULATION IN FIVE-YEAR AGE GROUPS",
    "vital": "VITAL STATISTICS SUMMARY",
}
_SPELLINGS = {name: text.replace(" ", r"\s+").replace("-", r"-\s*") for name, text in HEADINGS.items()} | {
    "assumed": r"ASSUMED\s+MORTALITY,?\s+(?:FERTILITY\s+AND\s+MIGRATION|AND\s+FERTILITY)\s+LEVELS"
}
_HEADING = re.compile(
    rf"\b(?=[A-Z])(?:{'|'.join(f'(?P<{name}>{spelling})' for name, spelling in _SPELLINGS.items())})",
    re.IGNORECASE,
)
_TITLE = re.compile(r"COHORT-\s*COMPONENT\s+PROJECTION\s+FOR\b(.*)", re.IGNORECASE | re.DOTALL)
_TOKEN = re.compile(
    r"(?P<value>(?:(?<!-)-\n?)?(?:[0-9]{1,15}\.[0-9]{0,15}|\.[0-9]{1,15})|\*{3,}|\bNaN\b)"
    r"|(?P<first>[0-9]{1,4})(?![0-9])(?:\s{0,40}-\s{0,40}(?P<last>[0-9]{1,4})(?![0-9.])|\s{0,40}(?P<open>\+))?"
    r"|(?P<word>[^\W\d]+|[0-9]+|[^\s$\"])",
    re.IGNORECASE,
)
_DATE = re.compile(r"\b([0-9]{1,2})\s+([A-Z]{3})[A-Z]{0,6}\s+([0-9]{4})\b", re.IGNORECASE)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@frozen
class PrintedRow:
    """A label (a `word`, an age, or a span from `first` to `last`) and the values that follow it.

    `ends` is the column in which each value ends. NaN is a value that overflowed its column.
    """

    place: Place
    word: str | None
    first: int | None
    last: int | None
    is_open: bool
    values: list[float] = field(factory=list)
    ends: list[int] = field(factory=list)

    def numbers(self, *counts: int, used: int | None = None) -> Array:
        if len(self.values) not in counts:
            message = f"the row has {len(self.values)} value(s); expected {' or '.join(map(str, counts))}"
            raise PopbridgeError(message, self.place, code="wrong-length")
        values = np.array(self.values[:used])
        if np.isnan(values).any():
            raise PopbridgeError("a value was printed as asterisks or NaN", self.place, code="not-a-number")
        return values


@frozen(eq=False)
class Passage:
    """The text from the end of one heading to the start of the next."""

    name: str
    text: str
    place: Place

    @cached_property
    def rows(self) -> list[PrintedRow]:
        """The labels that have values, and periods, which may have none."""
        starts = [0, *(match.end() for match in re.finditer("\n", self.text))]
        rows = [PrintedRow(self.place, "", None, None, False)]
        label = None
        for token in _TOKEN.finditer(self.text):
            value = token["value"]
            if value is None:
                label = token
            if label and (value or len(label["last"] or "") == 4):
                first, last = (int(label[part]) if label[part] else None for part in ("first", "last"))
                place = self.place.at((self.place.line or 1) + bisect_right(starts, label.start()) - 1)
                rows.append(
                    PrintedRow(
                        place, label["word"] and label["word"].upper(), first, last, bool(label["open"])
                    )
                )
                label = None
            if value:
                rows[-1].values.append(float(value.replace("\n", "")) if "." in value else np.nan)
                rows[-1].ends.append(token.end() - starts[bisect_right(starts, token.end() - 1) - 1])
        return rows if rows[0].values else rows[1:]

    def table(self, *words: str) -> tuple[list[PrintedRow], dict[str, PrintedRow]]:
        """The rows of values that an age labels, and those that one of `words` labels."""
        numbered, named = [], {}
        for row in (row for row in self.rows if row.values):
            if row.first is not None:
                numbered.append(row)
            elif row.word in words and row.word not in named:
                named[row.word] = row
            else:
                message = f"cannot tell what the values after {row.word!r} are"
                raise PopbridgeError(message, row.place, code="damaged-file")
        for word in words:
            if word not in named:
                message = f"the table has no {word} row; the printout may be cut off"
                raise PopbridgeError(message, self.place, code="missing-value")
        return numbered, named

    def dates(self, count: int) -> list[date]:
        found = _DATE.findall(self.text, 0, 200)[:count]
        try:
            days = [date(int(year), _MONTHS.index(month.upper()) + 1, int(day)) for day, month, year in found]
        except ValueError:
            days = []
        if len(days) < count:
            message = "expected a date such as 1 JUL 2016 after this heading"
            raise PopbridgeError(message, self.place, code="not-a-date")
        return days


class Printout:
    def __init__(self, text: str, place: Place) -> None:
        self.place = place
        self._sections: dict[str, list[Passage]] = {}
        # The title comes first, and may hold any words.
        opening = re.search(_SPELLINGS["start"], text, re.IGNORECASE)
        if opening is None:
            message = f"this is not a PROJCT printout: it does not have the heading {HEADINGS['start']}"
            raise PopbridgeError(message, place, code="unknown-format")
        title = _TITLE.search(text[max(0, opening.start() - 1000) : opening.start()])
        self.title = " ".join(title[1].split()).strip('" ') if title else ""
        heading: re.Match[str] | None = _HEADING.search(text, opening.start())
        line, counted = 1, 0
        for _ in range(_MOST_SECTIONS):
            if heading is None:
                return
            following = _HEADING.search(text, heading.end())
            line, counted = line + text.count("\n", counted, heading.end()), heading.end()
            name = heading.lastgroup or ""
            body = text[heading.end() : following.start() if following else None].rstrip()
            section = Passage(name, body, place.at(line, HEADINGS[name]))
            if len(body) > _MOST_SECTION_CHARACTERS:
                message = f"the section is longer than the limit of {_MOST_SECTION_CHARACTERS:,} characters"
                raise PopbridgeError(message, section.place, code=TOO_LARGE)
            self._sections.setdefault(name, []).append(section)
            heading = following
        message = f"the printout has more than the limit of {_MOST_SECTIONS:,} sections"
        raise PopbridgeError(message, place, code=TOO_LARGE)

    def all(self, name: str) -> list[Passage]:
        return self._sections.get(name, [])

    def find(self, name: str) -> Passage | None:
        found = self.all(name)
        if len(found) > 1:
            message = "this heading appears again; save each printout in a separate file"
            raise PopbridgeError(message, found[1].place, code="given-twice")
        return found[0] if found else None

    def need(self, name: str) -> Passage:
        found = self.find(name)
        if found is None:
            message = "this heading is missing; the printout may be cut off"
            raise PopbridgeError(message, self.place.at(field=HEADINGS[name]), code="missing-value")
        return found


def check_ages(
    rows: Sequence[PrintedRow], ages: Sequence[int], place: Place, *, ends_open: bool = True
) -> None:
    for row, age in zip(rows, ages, strict=False):
        if row.first != age:
            message = f"expected the row of age {age}, found that of {row.first}"
            raise PopbridgeError(message, row.place, code="ages-incomplete")
    if len(rows) != len(ages):
        message = f"the table has {len(rows)} ages; expected {len(ages)}"
        raise PopbridgeError(message, place, code="ages-incomplete")
    if ends_open and [row.is_open for row in rows] != [*[False] * (len(rows) - 1), True]:
        message = "the last age group must be open-ended, as in 80+, and all the others must be closed"
        raise PopbridgeError(message, place, code="ages-incomplete")


def check_sum(parts: Array, stated: float, place: Place, what: str, unit: float = 1) -> None:
    """Each figure was rounded to `unit` on its own, after sums in single precision."""
    if abs(parts.sum() - stated) > unit * (parts.size + 1) / 2 + 1e-5 * np.abs(parts).sum():
        message = f"{what} is printed as {stated:.10g}, but its parts sum to {parts.sum():.10g}"
        raise PopbridgeError(message, place, code="total-differs")


def people(rows: Sequence[PrintedRow], count: int) -> Array:
    """[sex, age], from rows of `count` values that begin with males, females and their total."""
    values = np.array([row.numbers(count, used=3) for row in rows])
    gaps = np.abs(values[:, 0] + values[:, 1] - values[:, 2])
    for index in np.flatnonzero(gaps > 1).tolist():
        check_sum(values[index, :2], values[index, 2], rows[index].place, "the total of both sexes")
    return values[:, :2].T


def people_with_total(rows: Sequence[PrintedRow], total: PrintedRow, count: int) -> Array:
    counts = people(rows, count)
    for sex, parts, stated in zip(SEXES, counts, people([total], count)[:, 0], strict=True):
        check_sum(parts, stated, total.place, f"the {sex} total")
    return counts
