"""A projection restated in single ages and yearly steps, for formats that hold nothing else."""

import numpy as np
from attrs import evolve

from popbridge.demography import survival
from popbridge.demography.splitting import close_at, shares_of
from popbridge.engine.cohort import as_assumed
from popbridge.engine.mortality import survival_ratios
from popbridge.engine.running import run
from popbridge.engine.schedules import Schedules, base_population, schedules_of
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import Array, Migration, Population, Projection, SexAgeSeries
from popbridge.model.ages import HIGHEST_OPEN_AGE, age_width

YEARLY_METHODS = ("calendar", "midyear")


def in_single_years(
    projection: Projection, open_age: int, notes: list[Note], methods: tuple[str, ...] = YEARLY_METHODS
) -> Projection:
    """The projection under one of `methods` and with this open age, with migration as counts.

    One that is so already comes back as it is. Any other loses its results, and `notes` say what was done.
    """
    if projection.method not in methods:
        mortality = projection.mortality
        if mortality and mortality.survival and age_width(mortality.survival.male.age_count - 1) == 5:
            raise PopbridgeError(
                "this format needs survival by single age, and the ratios are five-year ones"
            )
        message = (
            f"restated from the {projection.method} method to {methods[0]}, so the results differ a little"
        )
        notes.append(Note(message, Place(field="method")))
        projection = evolve(projection, method=methods[0])  # type: ignore[arg-type]
    schedules = schedules_of(projection)
    assert projection.population is not None
    if schedules.migration_rates is not None:
        timing = (
            ""
            if projection.method == "calendar"
            else "; these arrive earlier, so the results differ a little"
        )
        notes.append(
            Note(
                f"migration rates were turned into the counts that they give{timing}",
                Place(field="migration"),
            )
        )
        projection = _with_rates_as_counts(projection, schedules)
    if projection.population and projection.population.open_age != open_age:
        projection = _with_open_age(projection, open_age, notes)
    return projection


def _with_rates_as_counts(projection: Projection, schedules: Schedules) -> Projection:
    results = run(projection).results
    assert results is not None
    assert results.migrants is not None
    counts = as_assumed(results.migrants, schedules)
    return evolve(projection, migration=Migration(counts=SexAgeSeries.from_array(counts, results.years)))


def _with_open_age(projection: Projection, open_age: int, notes: list[Note]) -> Projection:
    assert projection.population is not None
    assert projection.mortality is not None
    years, mortality, old = projection.years, projection.mortality, projection.population.open_age
    schedules = schedules_of(projection)
    if mortality.survival:
        lived = _person_years_to_the_end(schedules.survival)
        ratios = survival.single_year_ratios(lived, open_age)
        mortality = evolve(mortality, survival=SexAgeSeries.from_array(ratios, years))
    else:
        ratios = survival_ratios(mortality, years, projection.method, open_age)
    how = "summed" if open_age < old else "spread over the ages as in the first year's life table"
    message = f"the open age was moved from {old} to {open_age}: the oldest people were {how}"
    notes.append(Note(message, Place(field="population")))

    def restated(counts: Array) -> Array:
        if open_age < old:
            return close_at(counts, open_age + 1)
        spread = counts[..., -1:] * shares_of(np.nan_to_num(survival.person_years_of(ratios[0]))[:, old:])
        return np.concatenate((counts[..., :-1], spread), axis=-1)

    def by_year(counts: Array) -> SexAgeSeries:
        return SexAgeSeries.from_array(restated(counts), years)

    return evolve(
        projection,
        population=Population(*restated(base_population(projection.population, projection.method, notes))),
        mortality=mortality,
        migration=Migration(counts=by_year(schedules.migrants)) if projection.migration else None,
        extra_deaths=None if schedules.extra_deaths is None else by_year(schedules.extra_deaths),
        urban=None,
    )


def _person_years_to_the_end(ratios: Array) -> Array:
    """Single-age L(x) to the highest open age, with the open group's ratio at every age in it."""
    more = HIGHEST_OPEN_AGE + 2 - ratios.shape[-1]
    extended = np.concatenate((ratios, np.repeat(ratios[..., -1:], more, axis=-1)), axis=-1)
    return survival.person_years_of(extended.clip(1e-4, 1 - 1e-9))
