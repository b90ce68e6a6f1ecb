"""A census, which has its own day and ages, on the day and in the ages of a projection."""

from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import frozen

from popbridge.changes.first_year import row_of
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array, Projection
from popbridge.model.dates import date_in, year_gone
from popbridge.summaries import summarised

# People. It gives a census group an even spread where the projection has no one.
_NOBODY = 1e-30


@summarised
@frozen(eq=False)
class CensusComparison:
    """A projection beside a census, up to the lower of the two open ages.

    Args:
        projected: Persons by [sex, five-year age group].
        counted: The census's persons, in the same groups.
        notes: What was noted on the way.

    >>> import popbridge
    >>> found = popbridge.census_gaps("fixtures/regions/coast.pjn.json", "fixtures/minimal/coast-2030.csv")
    >>> found.difference.shape, found.ages[-1]
    ((2, 17), 80)
    """

    projected: Array
    counted: Array
    notes: tuple[Note, ...] = ()

    @property
    def ages(self) -> range:
        return range(0, 5 * self.counted.shape[-1], 5)

    @property
    def difference(self) -> Array:
        return self.counted - self.projected


class _Day(NamedTuple):
    base_date: date | None
    method: str = ""


def year_to_start(
    projection: Projection, wanted: int | None, stated: int | None, day: date | None, place: Place
) -> int | None:
    """The year asked for, or else the census's. None where neither is known."""
    stated = stated or (day.year if day else None)
    if wanted is None:
        # 31 December and the next 1 January are one count.
        beside = [year for year in (day.year - 1, day.year + 1) if year in projection.years] if day else []
        return next((year for year in beside if day and _years_after(projection, year, day) == 0), stated)
    is_near = abs(_years_after(projection, wanted, day)) <= 1 if day else stated in (None, wanted)
    if not is_near:
        raise PopbridgeError(f"the table is for {day or stated}, and cannot stand for {wanted}", place)
    return wanted


def _years_after(projection: Projection, year: int, day: date) -> float:
    """From the census day to the day of the projection's `year`."""
    return year + year_gone(projection) - (day.year + year_gone(_Day(day)))


class CensusFit:
    """Takes counts by [sex, group] to the first people of a projection that has results for every step.

    The ratio of counted to projected people on the census day is found for each age, and moved with the
    cohorts to the projection's day. The projection also supplies the ages within the census's groups.
    """

    def __init__(self, projection: Projection, year: int, day: date | None, groups: int, width: int) -> None:
        results, row = projection.results, row_of(projection, year)
        assert results is not None
        self._projection, self._year, self._day = projection, year, day
        people, self._step = results.population.clip(min=0), projection.step
        self._steps_on = _years_after(projection, year, day) / self._step if day else 0
        self.on_own_day = people[row]
        self.on_census_day = _between_steps(people, row - self._steps_on)
        own, given = np.array(results.ages), width * np.arange(groups)
        self._edges = np.intersect1d(own, given)
        self._own_starts, self._given_starts = np.searchsorted(own, self._edges), self._edges // width
        self._group_of = np.searchsorted(self._edges, own, side="right") - 1
        self._has_fewer_ages = given[-1] < own[-1]
        self._width = width

    def first_people(self, counted: Array) -> Array:
        """[sex, age], on the projection's day."""
        expected = self.on_census_day + _NOBODY
        counts = np.add.reduceat(counted, self._given_starts, axis=-1)
        ratios = counts / self._grouped(expected)
        # Ratios run in a line between the groups' middles, so that single ages show no steps.
        ages = np.arange(expected.shape[-1], dtype=float)
        middles = self._grouped(ages) / np.bincount(self._group_of)
        usable = np.where(self._grouped(self.on_census_day) > 0, ratios, counts.sum() / expected.sum())
        smooth = expected * np.array([np.interp(ages, middles, one) + _NOBODY for one in usable])
        people: Array = smooth * (counts / self._grouped(smooth))[:, self._group_of]
        if not self._steps_on:
            return people
        coverage = ratio(people, self.on_census_day, 1)
        moved: Array = self.on_own_day * np.array(
            [np.interp(ages - self._steps_on, ages, one) for one in coverage]
        )
        return moved

    def _grouped(self, by_age: Array) -> Array:
        return np.add.reduceat(by_age, self._own_starts, axis=-1)

    def comparison(self, counted: Array) -> tuple[Array, Array]:
        """The projected and the counted on the census day, by [sex, five-year group]."""
        fives = np.flatnonzero(self._edges % 5 == 0)
        return (
            np.add.reduceat(self.on_census_day, self._own_starts[fives], axis=-1),
            np.add.reduceat(counted, self._given_starts[fives], axis=-1),
        )

    def notes(self, counted: Array, place: Place, *, day_matters: bool = True) -> list[Note]:
        """What `first_people` does to these counts."""
        notes, own_day = [], date_in(self._projection, self._year)
        kind = warning if day_matters else detail
        if self._steps_on:
            change = self.first_people(counted).sum() - counted.sum()
            message = (
                f"the count of {self._day} was moved to the projection's {own_day or f'mid-{self._year}'}, "
                f"at its rates: {change:+,.0f} people ({change / (counted.sum() or 1):+.2%})"
            )
            notes.append(kind("census-moved", message, place))
        elif self._day is None:
            notes.append(self._undated_note(own_day, place, day_matters))
        if len(self._edges) > 1 and self._width > self._step:
            message = "the five-year groups were split into single ages along the projection's"
            notes.append(detail("census-ages-split", message, place))
        if len(self._edges) > 1 and self._has_fewer_ages:
            oldest = counted[:, self._given_starts[-1] :].sum()
            message = (
                f"the {oldest:,.0f} people aged {self._edges[-1]}+ were given the projection's older ages"
            )
            notes.append(warning("census-open-group-spread", message, place))
        return notes

    def _undated_note(self, own_day: date | None, place: Place, day_matters: bool) -> Note:
        results = self._projection.results
        assert results is not None
        message = f"the table gives no day, and was taken to be for {own_day or self._year}"
        steps = (year_gone(self._projection) - 0.5) / self._step
        earlier = _between_steps(results.population, row_of(self._projection, self._year) - steps).sum()
        growth = float(ratio(self.on_own_day.sum(), earlier, 1)) - 1
        if abs(growth) < 5e-5 or not day_matters:
            return detail("census-undated", message, place)
        message += (
            f". If it is for mid-year, it should be moved by {growth:+.2%}: "
            f"add #date={self._year}-07-01 to its name"
        )
        return warning("census-undated", message, place)


def _between_steps(people: Array, position: float) -> Array:
    """The people at a fractional step. Beyond either end, the nearest step's change goes on."""
    if position == int(position) and 0 <= position < len(people):
        return np.asarray(people[int(position)])
    if len(people) < 2:
        raise PopbridgeError("a projection of one year has no growth by which to move the census to its day")
    below = int(np.clip(np.floor(position), 0, len(people) - 2))
    between: Array = people[below] + (position - below) * (people[below + 1] - people[below])
    return between.clip(min=0)
