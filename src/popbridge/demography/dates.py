"""Dates as decimal years."""

from datetime import date

_COMMON_YEAR = 2001


def decimal_year(when: date) -> float:
    """The start of the day: 1 January 2020 is 2020.0."""
    return when.year + part_of_year(when.month, when.day)


def part_of_year(month: int, day: int) -> float:
    """The same in every year, so that anniversaries are whole years apart."""
    if (month, day) == (2, 29):
        return part_of_year(2, 28) + 0.5 / 365
    return (date(_COMMON_YEAR, month, day) - date(_COMMON_YEAR, 1, 1)).days / 365
