"""Totals by area and date: what the extrapolation methods start from, and what they give."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.dates import COMMON_YEAR, decimal_year, part_of_year
from popbridge.errors import Note, Place, PopbridgeError, about, detail, in_file, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.io.limits import TOO_LARGE
from popbridge.model import Array
from popbridge.model.checks import EARLIEST_YEAR, LATEST_YEAR, LONGEST_SPAN
from popbridge.model.dates import MID_YEAR, day_and_month
from popbridge.model.quantities import MOST_PEOPLE
from popbridge.summaries import summarised
from popbridge.tables import TableSource, read_columns, table_name

# Area -> year or date -> persons.
Counts = Mapping[str, Mapping[Any, float]]
# Month and day. None keeps the scale of the years as they were given.
Day = tuple[int, int] | None
Value = TypeVar("Value")

_MOST_YEARLY_CHANGE = 0.1
_MOST_MULTIPLE = 10
ONE_AREA = "Total"
TOTALS_COLUMNS = {
    "year": ["date", "census date", "census"],
    "population": ["total population", "pop", "persons", "total"],
}


@summarised
@frozen
class Extrapolation:
    """`populations` is persons by area and year."""

    populations: dict[str, dict[int, float]]
    notes: tuple[Note, ...] = ()

    def rows(self) -> Iterator[tuple[str, int, float]]:
        """The area, the year and the persons."""
        for area, by_year in self.populations.items():
            for year, population in by_year.items():
                yield area, year, population


@frozen(eq=False)
class History:
    """One area's counts in order, at decimal years."""

    area: str
    times: Array
    people: Array

    @property
    def place(self) -> Place:
        return Place(field=self.area)

    def since(self, base: int | None) -> "History":
        kept = self.times >= (base or 0)
        if not kept.any():
            raise PopbridgeError(
                f"this area has no count in or after `base={base}`", self.place, code="too-little-data"
            )
        return History(self.area, self.times[kept], self.people[kept])

    def base_period(self, base: int | None, notes: list[Note]) -> "History":
        """The last two counts, or the first from `base` on and the last."""
        usable = self.since(base)
        if len(usable.times) < 2:
            raise PopbridgeError(
                f"this area needs two counts{f' from {base} on' if base else ''}, but it has only one",
                self.place,
                code="too-little-data",
            )
        if base is None and len(usable.times) > 2:
            message = (
                "the trend was calculated from the last two counts; to start from an earlier count, use "
                "`base=`"
            )
            notes.append(detail("last-two-counts", message))
        ends = [-2 if base is None else 0, -1]
        return History(self.area, usable.times[ends], usable.people[ends])

    def growth_rate(self) -> float:
        """The continuous yearly rate from the first count to the last."""
        if self.people.min() == 0:
            raise PopbridgeError(
                "a growth rate cannot be calculated from a count of zero", self.place, code="no-solution"
            )
        return (math.log(self.people[-1]) - math.log(self.people[0])) / float(self.times[-1] - self.times[0])


def read_totals(
    source: TableSource, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[str, dict[float | date, float]]:
    """Persons by area and year or date, from the columns `area`, `year` and `population`."""
    table = read_columns(
        source, options, required=["year", "population"], optional=["area"], aliases=TOTALS_COLUMNS
    )
    areas = table.text("area") if "area" in table else [ONE_AREA] * len(table)
    counts: dict[str, dict[float | date, float]] = {}
    rows = zip(areas, table.dates(), table.counts("population").tolist(), strict=True)
    for row, (area, when, people) in enumerate(rows):
        if when in counts.setdefault(area, {}):
            raise PopbridgeError(
                f"{area!r} already has a count for this date", table.place(row, "year"), code="given-twice"
            )
        counts[area][when] = people
    notes += table.notes
    return counts


def from_totals(
    counts: Counts | TableSource, options: TableOptions, method: Callable[[Counts], Extrapolation]
) -> Extrapolation:
    """Apply a method to counts, or to those of a table, which its notes and faults then name."""
    if isinstance(counts, Mapping):
        refuse_options(options, "counts")
        return method(counts)
    notes: list[Note] = []
    read, name = read_totals(counts, notes, options), table_name(counts)
    with in_file(name):
        result = method(read)
    return evolve(result, notes=tuple(dict.fromkeys((*notes, *about(name, result.notes)))))


def has_dates(counts: Counts) -> bool:
    return any(isinstance(when, date) for by_time in counts.values() for when in by_time)


def has_fractions(counts: Counts) -> bool:
    return any(not isinstance(when, date) and when % 1 for by_time in counts.values() for when in by_time)


def day_of_results(counts: Counts, on: Day, notes: list[Note]) -> Day:
    """The day in each year that the results are for."""
    if on is None and not has_dates(counts):
        if has_fractions(counts):
            message = "decimal years were given, so the figures are for the start of each year"
            notes.append(detail("day-of-results", message))
        return None
    month, day = on or MID_YEAR
    try:
        name = day_and_month(date(COMMON_YEAR, month, day))
    except (ValueError, OverflowError) as error:
        raise PopbridgeError(
            f"`on=` is day {day} of month {month}, but it must be a day that every year has",
            code="not-a-date",
        ) from error
    notes.append(detail("day-of-results", f"the figures are for {name} of each year"))
    if any(not isinstance(when, date) and not when % 1 for by_time in counts.values() for when in by_time):
        notes.append(
            warning(
                "day-of-counts",
                f"the counts that have a year but no day were taken to be for {name}, which affects the "
                "growth rates; if they are for another day, write their full dates",
            )
        )
    return month, day


def time_of(when: float | date, day: Day) -> float:
    if isinstance(when, date):
        return decimal_year(when)
    if not EARLIEST_YEAR <= when <= LATEST_YEAR:
        raise PopbridgeError(
            f"{when} is not a year within the limits, {EARLIEST_YEAR} to {LATEST_YEAR}", code="not-a-year"
        )
    return float(when) if day is None or when % 1 else when + part_of_year(*day)


def histories(counts: Counts, day: Day) -> list[History]:
    if not counts:
        raise PopbridgeError("`counts=` has no areas", code="missing-value")
    found = []
    for area, by_time in counts.items():
        points = np.array(sorted((time_of(when, day), people) for when, people in by_time.items()), float)
        if not len(points):
            raise PopbridgeError("this area has no counts", Place(field=area), code="missing-value")
        history = History(area, *points.T)
        if not ((history.people >= 0) & (history.people <= MOST_PEOPLE)).all():
            raise PopbridgeError(
                f"counts must lie between 0 and {MOST_PEOPLE:g}", history.place, code="out-of-range"
            )
        if not np.diff(history.times).all():
            raise PopbridgeError(
                "this area has two counts for the same date", history.place, code="given-twice"
            )
        found.append(history)
    return found


def years_to(history: History, to: int, day: Day) -> tuple[range, Array]:
    """The years from that of the last count, and the time in each that the results are for."""
    first = int(history.times[-1])
    if to < first:
        raise PopbridgeError(
            f"`to={to}` is before the last count, in {first}", history.place, code="out-of-range"
        )
    if to - first > LONGEST_SPAN:
        raise PopbridgeError(
            f"{first}-{to} is longer than the limit of {LONGEST_SPAN} years", history.place, code=TOO_LARGE
        )
    years = range(first, to + 1)
    return years, np.array([time_of(year, day) for year in years])


def for_each_area(given: Value | Mapping[str, Value], counts: Counts, argument: str) -> dict[str, Value]:
    """One value for all areas, or a mapping that may leave some out."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(counts, given)
    for area in given:
        if area not in counts:
            raise PopbridgeError(
                f"`{argument}=` names {area!r}, which is not one of the areas", code="choice-not-found"
            )
    return dict(given)


def checked(history: History, years: range, people: Array, notes: list[Note]) -> dict[int, float]:
    """Refuse an impossible population, and remark on an implausible one."""
    for row in np.flatnonzero(~((people >= 0) & (people <= MOST_PEOPLE))):
        how = "falls below zero" if people[row] < 0 else f"passes {MOST_PEOPLE:,.0f}"
        raise PopbridgeError(
            f"the population {how} in {years[row]}; choose an earlier final year, or another method",
            history.place,
            code="impossible-population",
        )
    last = history.people[-1]
    sudden = np.flatnonzero(np.abs(np.diff(people)) > _MOST_YEARLY_CHANGE * people[:-1])
    if last and not last / _MOST_MULTIPLE <= people[-1] <= last * _MOST_MULTIPLE:
        message = f"the population of {years[-1]} is {people[-1] / last:.3g} times the last count"
        notes.append(
            warning(
                "implausible-total",
                f"{message}, which is implausible; check the counts, or choose another method or an earlier "
                "final year",
                history.place,
            )
        )
    elif len(sudden):
        message = f"the population changes by over {_MOST_YEARLY_CHANGE:.0%} in a year"
        message += (
            f", first in {years[sudden[0] + 1]}, which is implausible; check the counts and the rate, or "
            "choose another method"
        )
        notes.append(warning("implausible-change", message, history.place))
    return dict(zip(years, people.tolist(), strict=True))
