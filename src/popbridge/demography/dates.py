"""Dates as decimal years."""

import re
from datetime import date

from popbridge.errors import Note, PopbridgeError, warning

COMMON_YEAR = 2001
_DATE = r"([0-9]{4})(?:([.,][0-9]+)|[-/]([0-9]{1,2})(?:[-/]([0-9]{1,2}))?(?:[ T]00:00(?::00)?)?)?"


def decimal_year(when: date) -> float:
    """The start of the day: 1 January 2020 is 2020.0."""
    return when.year + part_of_year(when.month, when.day)


def middle_of_month(year: int, month: int) -> date:
    """The day that a month stands for, where no day is given."""
    return date(year, month, 15)


def part_of_year(month: int, day: int) -> float:
    """The same in every year, so that anniversaries are whole years apart."""
    if (month, day) == (2, 29):
        return part_of_year(2, 28) + 0.5 / 365
    return (date(COMMON_YEAR, month, day) - date(COMMON_YEAR, 1, 1)).days / 365


def day_at(year: float) -> date:
    """The day in which a decimal year falls, counting 365 to the year."""
    return date.fromordinal(date(int(year), 1, 1).toordinal() + int(year % 1 * 365))


def decimal_date(text: str, notes: list[Note]) -> float:
    """A written date as a decimal year. A month alone stands for its 15th, and a year for its middle."""
    refusal = PopbridgeError(
        f"{text[:30]!r} is not a date such as 1974-04, 1974-04-20 or 1974.3", code="not-a-date"
    )
    if not (found := re.fullmatch(_DATE, text.strip().upper())):
        raise refusal
    year, fraction, month, day = found.groups()
    if fraction:
        return float(year + "." + fraction[1:])
    if not month:
        message = (
            f"the date {year} was taken as the middle of that year, so the dates of the results may be "
            f"wrong by up to six months; give the month too, as in {year}-04"
        )
        notes.append(warning("middle-of-year", message))
        return int(year) + 0.5
    try:
        when = date(int(year), int(month), int(day)) if day else middle_of_month(int(year), int(month))
    except ValueError:
        raise refusal from None
    return decimal_year(when)
