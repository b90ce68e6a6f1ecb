"""Running projections: schedules in, results and their notes out."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve

from popbridge.engine.cohort import Outcome, project
from popbridge.engine.migration import rates_in_ages
from popbridge.engine.schedule_cache import Reuse
from popbridge.engine.schedules import Schedules, batch_key, schedules_of, stack
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array, Projection, Results
from popbridge.model.checks import is_moderate, result_faults
from popbridge.model.projection import notes_that_outlive_results, with_unchecked_results
from popbridge.model.results import STALE

# Large enough to spread the cost of each numpy call, small enough for a year's arrays to stay in cache.
BATCH_SIZE = 250
# Long projections make smaller batches, which bounds the memory.
_BATCH_CELLS = 1_500_000
# People. Where exactly everyone of an age leaves, rounding can take a little more.
_ROUNDING = 1e-6


def run(projection: Projection) -> Projection:
    """The projection with fresh results, computed from its assumptions."""
    schedules = schedules_of(projection)
    return with_outcome(projection, schedules, _projected(schedules))


def run_many(projections: Iterable[Projection]) -> list[Projection]:
    """`run` for each projection. Those of one method and shape are computed together."""
    done = list(projections)
    waiting: dict[tuple[object, ...], dict[int, Schedules]] = {}
    reuse = Reuse()

    def finish(batch: dict[int, Schedules]) -> None:
        outcome = _projected(stack(list(batch.values()), compact=True))
        in_range = all(
            map(is_moderate, (outcome.population, outcome.births, outcome.deaths, outcome.migrants))
        )
        for column, (index, schedules) in enumerate(batch.items()):
            try:
                done[index] = with_outcome(done[index], schedules, outcome, column, in_range=in_range)
            except PopbridgeError as error:
                raise _named(error, index, done[index]) from error

    for index, projection in enumerate(done):
        try:
            schedules = schedules_of(projection, reuse)
        except PopbridgeError as error:
            raise _named(error, index, projection) from error
        key = batch_key(schedules)
        waiting.setdefault(key, {})[index] = schedules
        if len(waiting[key]) >= min(BATCH_SIZE, _BATCH_CELLS // schedules.survival.size):
            finish(waiting.pop(key))
    while waiting:
        finish(waiting.popitem()[1])
    return done


def _projected(schedules: Schedules) -> Outcome:
    # Results that overflow are refused, so numpy need not warn of them.
    with np.errstate(over="ignore", invalid="ignore"):
        return project(schedules)


def with_results(projection: Projection) -> Projection:
    """The projection with its stored results, or with computed ones where none are stored."""
    return projection if projection.results else run(projection)


def with_current_results(
    projection: Projection, notes: list[Note], *, stored_will_do: bool = True
) -> Projection:
    """With its stored results, unless it has none, they are out of date, or they will not do."""
    stored = projection.results
    if stored and (not projection.can_run or (stored_will_do and STALE not in stored.notes)):
        return projection
    fresh = run(projection)
    assert fresh.results is not None
    why = "none are stored"
    if stored:
        why = "the stored ones are out of date" if stored_will_do else "the stored ones lack years or ages"
    note = (warning if stored else detail)(
        "results-computed", f"the results were computed, because {why}", Place(field="results")
    )
    notes += [note, *fresh.results.notes]
    return fresh


def _named(error: PopbridgeError, index: int, projection: Projection) -> PopbridgeError:
    name = f"projection {index + 1} ({projection.title!r})"
    return PopbridgeError(evolve(fault, place=evolve(fault.place, file=name)) for fault in error.faults)


def with_outcome(
    projection: Projection,
    schedules: Schedules,
    outcome: Outcome,
    column: int | None = None,
    *,
    in_range: bool = False,
) -> Projection:
    """The projection with `outcome` (or one `column` of a batch's) as its results, and the notes on them.

    `in_range` says that the whole outcome is known to hold no overflow.
    """

    def own(values: Array) -> Array:
        if column is not None:
            # A copy, so that keeping one projection does not keep its whole batch alive.
            values = values[:, column].copy() if values.shape[1] > 1 else values[:, 0]
        values.flags.writeable = False
        return values

    years = projection.years[:: projection.step]
    population = own(outcome.population)
    notes = list(schedules.notes)
    if outcome.trimmed is not None:
        notes += trim_notes(own(outcome.trimmed), years)
    if projection.method == "demproj4" and schedules.migrants[..., 0].any():
        most = np.abs(schedules.migrants[..., 0].sum(axis=-1)).max()
        message = (
            "DemProj 4's equations count migrants aged 0 twice, so net migration differs from the stated "
            f"figure by up to {most:,.0f} people a year; the other methods do not have this error"
        )
        notes.append(warning("infant-migrants-twice", message, Place(field="migration")))
    urban = None
    if projection.urban:
        from popbridge.engine.urban import urban_notes, urban_population

        urban = urban_population(projection, population)
        notes += urban_notes(projection)
    births, deaths = _with_first_year_factors(projection, own(outcome.births), own(outcome.deaths))
    results = Results(
        years=years,
        population=population,
        births=births,
        deaths=deaths,
        migrants=own(outcome.migrants),
        urban=urban,
        notes=notes,
    )
    kept = notes_that_outlive_results(projection)
    done = with_unchecked_results(projection, results, kept)
    if (not in_range or urban is not None) and (faults := result_faults(done)):
        raise PopbridgeError(faults)
    return done


def _with_first_year_factors(projection: Projection, births: Array, deaths: Array) -> tuple[Array, Array]:
    """A factor that was given for other years says nothing of this first year."""
    first, fertility, mortality = projection.years[:1], projection.fertility, projection.mortality
    if fertility and (of_births := fertility.first_year_factor) and first[0] in (of_births.years or first):
        births = np.concatenate((births[:1] * of_births.dense(first)[:1], births[1:]))
    if mortality and (by_age := mortality.first_year_factor) and first[0] in (by_age.male.years or first):
        factors = rates_in_ages(by_age.dense(first)[:1], deaths.shape[-1])
        deaths = np.concatenate((deaths[:1] * factors, deaths[1:]))
    return births, deaths


def trim_notes(trimmed: Array, years: range) -> list[Note]:
    """Say how many people, by [step, sex, age], were to leave or die but were not there."""
    by_year = trimmed.sum(axis=(1, 2))
    rows = np.flatnonzero(by_year > _ROUNDING)
    if not len(rows):
        return []
    people = by_year.sum()
    message = (
        "at some ages, the emigrants and extra deaths were more than the people there. They were reduced "
        f"by {people:,.{0 if people >= 1000 else 2}f} in all, in {len(rows)} year(s), first in "
        f"{years[rows[0]]}; check the migrants and extra deaths by age"
    )
    return [
        (warning if people >= 1 else detail)("trimmed", message, Place(field="migration"), sizes=[people])
    ]
