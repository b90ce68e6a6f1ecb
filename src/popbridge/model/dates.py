"""The day on which a projection's people are counted. Its year t is that day in year t."""

from datetime import date
from typing import Protocol

from popbridge.demography.dates import part_of_year

MID_YEAR, YEAR_END = (7, 1), (12, 31)
_METHOD_DAYS = {"calendar": YEAR_END, "midyear": MID_YEAR}
# Publishers name the middle of the year by either day, and mean the very end of its last.
_ROUND_PARTS = {(6, 30): 0.5, MID_YEAR: 0.5, YEAR_END: 1.0}
_LEAP_YEAR = 2000
# Not `%B`, which follows the machine's language.
_MONTHS = "January February March April May June July August September October November December"


class Dated(Protocol):
    """A projection, or a summary of one."""

    @property
    def base_date(self) -> date | None: ...

    @property
    def method(self) -> str: ...


def counting_day(projection: Dated) -> tuple[int, int] | None:
    """(month, day): the base date's, or else the method's own. `demproj4` and `five-year` have none."""
    if when := projection.base_date:
        return when.month, when.day
    return _METHOD_DAYS.get(projection.method)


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
    day = counting_day(projection) or MID_YEAR
    return _ROUND_PARTS.get(day) or part_of_year(*day)
