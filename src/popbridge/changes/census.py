"""A census, which has its own day and ages, on the day and in the ages of a projection."""

from datetime import date

import numpy as np
from attrs import frozen

from popbridge.changes.between_counts import people_at
from popbridge.changes.first_year import row_of
from popbridge.demography.splitting import close_at
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array, Projection
from popbridge.model.dates import date_in, parse_day, year_gone
from popbridge.summaries import summarised

# People. It gives a census group an even spread where the projection has no one.
_NOBODY = 1e-30
# A census that is moved to another day and back stays this near: in all, and in each five-year group.
_SAME_IN_ALL, _SAME_IN_A_GROUP = 0.002, 0.03
# The same, for rounding alone.
_SAME_COUNT = 1e-4
# The groups from 75-79 on are compared as one, as the open group hides its cohorts.
_GROUPS = 16
_ROUNDS = 8
_NOTABLE_CHANGE = 5e-4


@summarised
@frozen(eq=False)
class CensusComparison:
    """A projection compared with a census, up to the lower of the two open ages.

    Args:
        projected: Persons by [sex, five-year age group].
        counted: The census's persons, in the same groups.
        notes: The notes on reading the census and on running the projection.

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
        raise PopbridgeError(
            f"the table is for {day or stated}, so it cannot be used for {wanted}",
            place,
            code="inconsistent-values",
        )
    return wanted


def _years_after(projection: Projection, year: int, day: date) -> float:
    """From the census day to the day of the projection's `year`."""
    return year + year_gone(projection) - (day.year + parse_day(day).year_gone)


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
        self.on_census_day = people_at(projection, row - self._steps_on)
        own, given = np.array(results.ages), width * np.arange(groups)
        self._edges = np.intersect1d(own, given)
        self._own_starts, self._given_starts = np.searchsorted(own, self._edges), self._edges // width
        self._group_of = np.searchsorted(self._edges, own, side="right") - 1
        self._has_fewer_ages = given[-1] < own[-1]
        self._width = width

    @property
    def census_year(self) -> float:
        """The census day among the projection's years."""
        return self._year - self._steps_on * self._step

    def with_projected(self, counted: Array, below: int) -> Array:
        """The counts, with the projection's people on the census day at the ages `below` this one."""
        groups = np.searchsorted(self._edges, self._width * np.arange(counted.shape[-1]), side="right") - 1
        some = counted + _NOBODY
        factors = self._grouped(self.on_census_day) / np.add.reduceat(some, self._given_starts, axis=-1)
        return np.where(self._edges[groups] < below, some * factors[:, groups], counted)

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
        moved = np.array([np.interp(ages - self._steps_on, ages, one) for one in coverage])
        if self._steps_on > 0:
            # The open group keeps its own people, and takes in only a part of the cohort below.
            oldest = self.on_census_day[:, -2:] * (self._steps_on, 1) + _NOBODY
            moved[:, -1] = np.average(coverage[:, -2:], axis=-1, weights=oldest)
        return np.asarray(self.on_own_day * moved)

    def in_agreement(self, areas: Array, counted: Array, place: Place, notes: list[Note]) -> Array:
        """Each area's `first_people`, made to add up to a projection that starts from their sum, `counted`.

        Such a projection no longer has the earlier years by which its census was moved, nor the ages by
        which it was split, so fitting the census again cannot give the same people by itself.
        """
        if not self.starts_from(counted):
            return areas
        if self._steps_on:
            change = self.on_own_day.sum() / areas.sum() - 1
            message = (
                "the national projection seems to start from this census, so the regions' first population "
                "was scaled to add up to the nation's at every age. This changed their total by "
                f"{change:+z.2%}; to make the later years add up too, give `add_up=True`"
            )
            kind = warning if abs(change) >= _NOTABLE_CHANGE else detail
            notes.append(kind("census-as-nation", message, place, sizes=[change]))
            return areas * ratio(self.on_own_day, areas.sum(axis=0), 1)
        # On the census's own day, each area keeps the groups that were counted.
        groups = self._grouped(areas)
        for _ in range(_ROUNDS):
            areas = areas * ratio(self.on_own_day, areas.sum(axis=0), 1)
            areas *= ratio(groups, self._grouped(areas), 1)[..., self._group_of]
        return areas

    def starts_from(self, counted: Array) -> bool:
        """Whether the projection's first people seem to be this census."""
        if self._year != self._projection.first_year:
            return False
        # Moving people by a part of a step, and back, passes some of each heaped age to its neighbours.
        part = self._steps_on % 1 * (self._width == self._step)
        passed, blurred = part * (1 - part) * np.diff(counted[:, :-1]), counted.astype(float)
        blurred[:, :-2] += passed
        blurred[:, 1:-1] -= passed
        return self._is_near(counted) or self._is_near(blurred)

    def _is_near(self, counted: Array) -> bool:
        both = np.array(self.comparison(counted))
        both = close_at(both, min(both.shape[-1], _GROUPS))
        # The totals leave out the youngest group, as the projection's births are not the census's.
        totals = both[..., min(both.shape[-1] - 1, 1) :].sum(axis=-1)
        in_all, in_a_group = (_SAME_IN_ALL, _SAME_IN_A_GROUP) if self._steps_on else (_SAME_COUNT,) * 2
        return np.allclose(totals[1], totals[0], in_all, 1) and np.allclose(both[1], both[0], in_a_group, 1)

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
                f"the census of {self._day} was moved to {own_day or f'mid-{self._year}'}, when the "
                f"projection counts people. At the projection's rates, this changed it by {change:+,.0f} "
                f"people ({change / (counted.sum() or 1):+.2%}); if the census day is wrong, add #date= and "
                "the right day to the table's name"
            )
            notes.append(kind("census-moved", message, place))
        elif self._day is None:
            notes.append(self._undated_note(own_day, place, day_matters))
        if len(self._edges) > 1 and self._width > self._step:
            message = "the five-year groups were split into single ages by the projection's own age pattern"
            notes.append(detail("census-ages-split", message, place))
        if len(self._edges) > 1 and self._has_fewer_ages:
            oldest = counted[:, self._given_starts[-1] :].sum()
            message = (
                f"the {oldest:,.0f} people aged {self._edges[-1]}+ were spread over the older ages by the "
                "projection's own age pattern; to avoid this, use a census table with a higher open age group"
            )
            notes.append(warning("census-open-group-spread", message, place))
        return notes

    def _undated_note(self, own_day: date | None, place: Place, day_matters: bool) -> Note:
        message = f"the table states no day, so it was taken to be for {own_day or self._year}"
        steps = (year_gone(self._projection) - 0.5) / self._step
        earlier = people_at(self._projection, row_of(self._projection, self._year) - steps).sum()
        growth = float(ratio(self.on_own_day.sum(), earlier, 1)) - 1
        if abs(growth) < 5e-5 or not day_matters:
            return detail("census-undated", message, place)
        message += (
            f". If it is for mid-year, the population should be changed by {growth:+.2%}; "
            f"in that case, add #date={self._year}-07-01 to the table's name"
        )
        return warning("census-undated", message, place)
