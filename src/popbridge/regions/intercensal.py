"""A first census projected to the second, and the net migration that explains the difference."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from popbridge.changes.census import CensusComparison
from popbridge.demography.splitting import close_at, shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import Outcome, project
from popbridge.engine.migration import in_ages
from popbridge.engine.running import run
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.model import Array, Migration, Population, Projection, SexAgeSeries
from popbridge.model.ages import in_fives
from popbridge.summaries import summarised
from popbridge.tables import TableSource, read_population, table_at, table_name

_MOST_MULTIPLE = 10
# An exact schedule with this many times the movement of the spread one is mostly census error.
_MOST_SWING = 1.25


@summarised
@frozen(eq=False)
class NetMigration:
    """`migration` is ready for a projection: the same every year, by five-year age group.

    `closed` compares the census with a projection that has no migrants; its `difference` is the net
    migration of each cohort that the forward survival method gives.
    """

    migration: Migration
    closed: CensusComparison
    notes: tuple[Note, ...] = ()

    @property
    def yearly(self) -> Array:
        """Net migrants a year, or their rates, by [sex, age group] of `closed`."""
        groups = len(self.closed.ages)
        if self.migration.rates:
            return self.migration.rates.dense(range(1))[0, :, :groups]
        assert self.migration.counts is not None
        return close_at(self.migration.counts.dense(range(1))[0], groups)


def compare_censuses(
    projection: Projection | StrPath,
    census: Population | TableSource,
    year: int | None = None,
    *,
    options: TableOptions = NO_OPTIONS,
) -> CensusComparison:
    """The projection, run from its assumptions, beside a later census.

    Args:
        projection: A projection that starts from the first census, or its path.
        census: The second census, in persons by sex and age: a `Population`, or a table (a path or a
            DataFrame).
        year: The year of the census. A table may state it.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.

    >>> found = compare_censuses("fixtures/regions/coast.pjn.json", "fixtures/minimal/coast-2030.csv")
    >>> found.difference.shape, round(found.counted[0, 0])
    ((2, 17), 270504)
    """
    projection = as_projection(projection)
    census, year, read = _census_and_year(census, year, options)
    row = _steps_to(projection, year)
    results = run(projection).results
    assert results is not None
    return _comparison(results.population[row], census, (*read, *results.notes))


def net_migration(
    projection: Projection | StrPath,
    census: Population | TableSource,
    year: int | None = None,
    *,
    rates: bool = False,
    exact: bool = False,
    options: TableOptions = NO_OPTIONS,
) -> NetMigration:
    """Net migration between the projection's first year and a later census, by sex and five-year age group.

    Each cohort's migrants are spread evenly over the interval (Rees 1984, section 5.2), which blurs the age
    pattern.

    Args:
        projection: A projection that starts from the first census, or its path.
        census: The second census, in persons by sex and age: a `Population`, or a table (a path or a
            DataFrame).
        year: The year of the census. A table may state it.
        rates: Give yearly rates per survivor, not persons a year.
        exact: Find the migration that reproduces the census exactly, including its errors.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.

    >>> found = net_migration("fixtures/regions/coast.pjn.json", "fixtures/minimal/coast-2030.csv")
    >>> round(found.yearly.sum() / 1000)
    10
    """
    projection = as_projection(projection)
    census, year, read = _census_and_year(census, year, options)
    if exact and not rates and projection.method == "demproj4":
        # Its migrants are a year older on arrival, so an error grows from each age group to the next.
        raise PopbridgeError(
            "under the demproj4 method, only rates can be found exactly; add `rates=True`",
            code="conflicting-arguments",
        )
    closed = steps_of(schedules_of(evolve(projection, migration=None)), 0, _steps_to(projection, year))
    expected = project(closed).population
    comparison = _comparison(expected[-1], census, (*read, *closed.notes))
    notes = list(comparison.notes)
    if projection.migration:
        message = "the projection's own migration was not used"
        notes.append(detail("own-migration-set-aside", message, Place(field="migration")))
    if not 1 / _MOST_MULTIPLE < ratio(comparison.counted.sum(), comparison.projected.sum()) < _MOST_MULTIPLE:
        raise PopbridgeError(
            f"the census has {comparison.counted.sum():,.0f} people, but the projection has "
            f"{comparison.projected.sum():,.0f}; check the area and the units",
            code="total-differs",
        )
    by_step = _spread_along_cohorts(closed, expected, comparison, rates)
    if exact:
        spread, by_step = by_step, _constant_schedule(closed, expected, comparison, rates)
        weights = in_fives(expected[-1]) if rates else 1
        moving, needed = (np.abs(one * weights).sum() for one in (by_step, spread))
        if moving > _MOST_SWING * needed + 1:
            message = (
                "the exact migration rises and falls from age to age, which suggests errors in the "
                f"censuses. It moves {(moving - needed) / closed.step:,.0f} more people a year than the "
                "usual estimate; leave out `exact=True` for a smoother result"
            )
            notes.append(warning("schedule-swings", message, Place(field="migration")))
    yearly = SexAgeSeries(*(by_step / closed.step))
    migration = Migration(rates=yearly) if rates else Migration(counts=yearly)
    return NetMigration(migration, comparison, tuple(notes))


def _census_and_year(
    census: Population | TableSource, year: int | None, options: TableOptions
) -> tuple[Population, int, tuple[Note, ...]]:
    if isinstance(census, Population):
        refuse_options(options, "census")
        if year is None:
            raise PopbridgeError("give the census's `year=`", code="census-year-unknown")
        return census, year, ()
    census, options = table_at(census, options)
    if year is not None and options.year_number not in (None, year):
        raise PopbridgeError(
            f"`year=` is {year}, but the year chosen from the table is {options.year}",
            code="conflicting-arguments",
        )
    table = read_population(census, evolve(options, year=options.year or year))
    if (year := year or options.year_number or table.year) is None:
        raise PopbridgeError(
            "the table does not say its year; pass `year=`",
            Place(table_name(census)),
            code="census-year-unknown",
        )
    return Population(table.male, table.female), year, table.notes


def steps_of(schedules: Schedules, first: int, last: int) -> Schedules:
    """The rows from `first` to `last`. The base population is left as it is."""
    rows = slice(first, last + 1)

    def optional(values: Array | None) -> Array | None:
        return None if values is None else values[rows]

    return evolve(
        schedules,
        survival=schedules.survival[rows],
        fertility=schedules.fertility[rows],
        male_share=schedules.male_share[rows],
        migrants=schedules.migrants[rows],
        migration_rates=optional(schedules.migration_rates),
        extra_deaths=optional(schedules.extra_deaths),
    )


def _steps_to(projection: Projection, year: int) -> int:
    reached = projection.years[:: projection.step]
    if year not in reached[1:]:
        span = f"from {projection.first_year} to {projection.final_year}"
        steps = " in steps of five" * (projection.step == 5)
        raise PopbridgeError(
            f"the projection runs {span}{steps}; {year} is not one of its later years",
            code="year-not-covered",
        )
    return reached.index(year)


def _comparison(projected: Array, census: Population, notes: tuple[Note, ...]) -> CensusComparison:
    try:
        Projection(first_year=2000, final_year=2000, population=census)
    except PopbridgeError as error:
        raise PopbridgeError(
            Note(f"in the second census, {fault}", code=fault.code) for fault in error.faults
        ) from error
    projected, counted = in_fives(projected), in_fives(census.counts)
    groups = min(projected.shape[-1], counted.shape[-1])
    return CensusComparison(close_at(projected, groups), close_at(counted, groups), notes)


def _spread_along_cohorts(
    closed: Schedules, expected: Array, comparison: CensusComparison, rates: bool
) -> Array:
    """[sex, group] a step: each cohort has the same count or rate in every step, then the mean by age."""
    steps, ages = len(expected), expected.shape[-1]
    oldest = comparison.counted.shape[-1] - 1
    final_age = np.arange(ages) + np.arange(steps)[::-1, None]
    cohort = np.minimum(final_age * closed.step // 5, oldest)
    # The open cohort spans many ages, so its migrants go where its people are.
    is_open = (cohort == oldest)[:, None, :]
    weights = 1 if rates else np.where(is_open, shares_of((expected + 1e-9) * is_open), closed.step / 5)

    def schedule(values: Array) -> Array:
        return np.asarray(values.take(cohort, axis=1).swapaxes(0, 1) * weights)

    given = schedule(_solve(closed, schedule, comparison, rates))
    if rates:
        outcome = _outcome(closed, given, rates)
        moved = outcome.migrants[1:].sum(axis=0)
        return ratio(in_fives(moved), in_fives(outcome.population[1:].sum(axis=0) - moved), 0)
    # DemProj 4 takes each year's migrants from the year before.
    return in_fives((given[:-1] if closed.method == "demproj4" else given[1:]).mean(axis=0))


def _constant_schedule(
    closed: Schedules, expected: Array, comparison: CensusComparison, rates: bool
) -> Array:
    """[sex, group] a step: the values that, held in every step, give the census."""
    oldest, ages = comparison.counted.shape[-1] - 1, expected.shape[-1]
    weights: Array = np.ones(in_fives(expected[-1]).shape)
    if not rates:
        weights[:, oldest:] = shares_of(in_fives(expected[-1])[:, oldest:] + 1e-9)

    def by_group(values: Array) -> Array:
        return np.asarray(values.take(np.arange(weights.shape[-1]).clip(max=oldest), axis=1) * weights)

    def schedule(values: Array) -> Array:
        if rates:
            by_age = by_group(values).take(np.arange(ages) * closed.step // 5, axis=1)
        else:
            by_age = in_ages(by_group(values)[None], ages, closed.survival[0])
        return np.broadcast_to(by_age, expected.shape)

    return by_group(_solve(closed, schedule, comparison, rates))


def _outcome(closed: Schedules, given: Array, rates: bool) -> Outcome:
    return project(evolve(closed, migration_rates=given) if rates else evolve(closed, migrants=given))


def _solve(
    closed: Schedules, schedule: Callable[[Array], Array], comparison: CensusComparison, rates: bool
) -> Array:
    """The values for which the engine gives the census, so that migrants' deaths and children count."""
    from scipy.optimize import least_squares

    counted = comparison.counted
    sizes = np.maximum(np.maximum(counted, comparison.projected), 1e-6 * counted.sum())
    units = 1 if rates else sizes

    def misses(trial: Array) -> Array:
        people = _outcome(closed, schedule(trial.reshape(counted.shape) * units), rates).population[-1]
        return np.ravel((close_at(in_fives(people), counted.shape[-1]) - counted) / sizes)

    found = least_squares(misses, np.zeros(counted.size), xtol=1e-13, ftol=1e-13, gtol=1e-13, max_nfev=40)
    if not np.abs(found.fun).max() < 1e-6:
        age = 5 * (int(np.abs(found.fun).argmax()) % counted.shape[-1])
        raise PopbridgeError(
            f"no migration {'rates' if rates else 'counts'} of this kind can give the census's people in the "
            f"age group that starts at {age}; try it without `rates=True` and `exact=True`",
            code="no-solution",
        )
    return np.asarray(found.x.reshape(counted.shape) * units)
