"""The day on which a projection's people are counted. Its year t is that day in year t."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple, Protocol

from popbridge.demography.dates import part_of_year
from popbridge.errors import PopbridgeError

MID_YEAR, YEAR_END = (7, 1), (12, 31)
METHOD_DAYS = {"calendar": YEAR_END, "midyear": MID_YEAR}
# Publishers name the middle of the year by either day, and mean the very end of its last.
_ROUND_PARTS = {(6, 30): 0.5, MID_YEAR: 0.5, YEAR_END: 1.0}
_LEAP_YEAR = 2000
_DAY = re.compile(r"(?:(\d{4})-)?(\d\d?)-(\d\d?)", re.ASCII)
# Not `%B`, which follows the machine's language.
_MONTHS = "January February March April May June July August September October November December"


class Dated(Protocol):
    """A projection, or a summary of one."""

    @property
    def base_date(self) -> date | None: ...

    @property
    def method(self) -> str: ...


class Day(NamedTuple):
    """One date, or without a `year` that day of every year. `str` gives what `parse_day` reads."""

    month: int
    day: int
    year: int | None = None

    def __str__(self) -> str:
        return ("" if self.year is None else f"{self.year:04}-") + f"{self.month:02}-{self.day:02}"

    @property
    def year_gone(self) -> float:
        return _ROUND_PARTS.get((self.month, self.day)) or part_of_year(self.month, self.day)

    @property
    def in_words(self) -> str:
        words = day_and_month(date(_LEAP_YEAR, self.month, self.day))
        return words if self.year is None else f"{words} {self.year}"


def parse_day(given: Day | date | str) -> Day:
    """From `2020-12-31`, a date, or `07-01` (1 July of every year)."""
    if isinstance(given, Day):
        return given
    if isinstance(given, date):
        return Day(given.month, given.day, given.year)
    if isinstance(given, str) and (found := _DAY.fullmatch(given.strip())):
        day = Day(int(found[2]), int(found[3]), int(found[1]) if found[1] else None)
        with suppress(ValueError):
            date(_LEAP_YEAR if day.year is None else day.year, day.month, day.day)
            return day
    raise PopbridgeError(
        f"`on=` takes a date such as 2020-12-31, or a month and then a day such as 07-01 for 1 July of "
        f"every year, not {repr(given)[:40]}",
        code="not-a-day",
    )


def counting_day(projection: Dated) -> tuple[int, int] | None:
    """(month, day): the base date's, or else the method's own. `demproj4` and `five-year` have none."""
    if when := projection.base_date:
        return when.month, when.day
    return METHOD_DAYS.get(projection.method)


def date_in(projection: Dated, year: int) -> date | None:
    """The date of one year's population."""
    day = counting_day(projection)
    return None if day is None else same_day_in(year, *day)


def same_day_in(year: int, month: int, day: int) -> date:
    """29 February is the 28th in most years."""
    from calendar import monthrange

    return date(year, month, min(day, monthrange(year, month)[1]))


def day_in_words(projection: Dated) -> str | None:
    """Such as `1 January`. 30 June and 1 July are both `mid-year`, so equal words mean the same day."""
    if (day := counting_day(projection)) is None:
        return None
    return "mid-year" if _ROUND_PARTS.get(day) == 0.5 else day_and_month(date(_LEAP_YEAR, *day))


def day_and_month(when: date) -> str:
    return f"{when.day} {_MONTHS.split()[when.month - 1]}"


def year_gone(projection: Dated) -> float:
    """The part of the calendar year that is over when people are counted. With no day, it is half."""
    return Day(*(counting_day(projection) or MID_YEAR)).year_gone
