"""Starting a projection in a later year, or from other people, with the same assumptions."""

from typing import Any

import numpy as np
from attrs import evolve

from popbridge.changes.series_operations import step_ends
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import Outcome, project
from popbridge.engine.fertility import pattern_shares
from popbridge.engine.inverse import cohort_sizes
from popbridge.engine.migration import in_ages
from popbridge.engine.running import with_current_results
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.engine.urban import FADE_YEARS, observed_weights, urban_population
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    MovingPattern,
    Population,
    Projection,
    Series,
    SexAgeSeries,
)
from popbridge.model.ages import age_width
from popbridge.model.dates import date_in
from popbridge.model.projection import INPUTS, notes_that_outlive_results
from popbridge.model.quantities import given_quantities, replace_at, value_at

# Each round takes the extra deaths about a hundred times nearer to their old rates.
_ROUNDS = 6


def with_every_step(projection: Projection, notes: list[Note]) -> Projection:
    """With results for each of the method's steps and ages: the stored ones, if they are such."""
    if projection.population is None or not projection.can_run:
        raise PopbridgeError(
            "this projection cannot be continued, because it lacks a population, fertility or mortality",
            code="missing-assumption",
        )
    stored, step = projection.results, projection.step
    will_do = (
        stored is not None
        and stored.years == tuple(projection.years[::step])
        and stored.ages == range(0, projection.population.open_age + 1, step)
    )
    return with_current_results(projection, notes, stored_will_do=will_do)


def row_of(projection: Projection, year: int) -> int:
    """The place among the method's steps of a year to start from."""
    steps = projection.years[:: projection.step]
    if year not in projection.years:
        later = "; `popbridge.edit(final_year=)` makes it longer" if year > steps[-1] else ""
        raise PopbridgeError(
            f"the projection runs from {steps[0]} to {steps[-1]}, which does not include {year}{later}",
            code="year-not-covered",
        )
    if year not in steps:
        before = year - (year - steps[0]) % steps.step
        raise PopbridgeError(
            f"the five-year method steps from {before} to {before + steps.step}, and cannot start in {year}; "
            "`popbridge.edit(method=)` gives it yearly steps",
            code="year-between-steps",
        )
    return steps.index(year)


def from_year(projection: Projection, year: int, notes: list[Note]) -> Projection:
    """The projection from `year` on, starting from its own people then. It needs `with_every_step`."""
    row, results = row_of(projection, year), projection.results
    assert results is not None
    people = results.population[row]
    if (lacking := -people.clip(max=0).sum()) >= 0.5:
        message = (
            f"the stored population of {year} is below zero at some ages, by {lacking:,.0f} people in all, "
            "and was set to 0 there; check the migrants and the extra deaths at those ages"
        )
        notes.append(warning("negative-people-zeroed", message, Place(field="population")))
    people = people.clip(min=0)
    dated = with_own_clocks(projection)
    inputs: dict[str, Any] = {name: getattr(dated, name) for name in INPUTS}
    inputs["population"] = Population(*people)
    for quantity, value in given_quantities(dated):
        if isinstance(value, Series | AgeSeries):
            name, _, rest = quantity.path.partition(".")
            cut = _cut(value, projection.years, year, are_shares="pattern" in rest)
            inputs[name] = replace_at(inputs[name], rest, cut)
    if projection.urban and projection.urban.population:
        urban = results.urban if results.urban is not None else urban_population(dated, results.population)
        inputs["urban"] = evolve(inputs["urban"], population=Population(*urban[row].clip(0, people)))
    carried = projection.carried if row == 0 else None
    if projection.carried and projection.carried.description and not carried:
        message = (
            f"these parts of the file start in {projection.first_year}, so they were left out: "
            f"{projection.carried.description}; keep the original file if you need them"
        )
        notes.append((warning if projection.carried.template else detail)("carried-left-out", message))
    later = evolve(
        projection,
        first_year=year,
        base_date=projection.base_date and date_in(projection, year),
        results=None,
        carried=carried,
        notes=notes_that_outlive_results(projection),
        **inputs,
    )
    return _keeping_migrants(projection, _keeping_pattern(projection, later, notes), notes)


def with_own_clocks(projection: Projection) -> Projection:
    """What counts its years from the first one is given that year in writing."""
    mortality, urban, first = projection.mortality, projection.urban, projection.first_year
    for sex in SEXES if mortality and mortality.gains else ():
        path = f"mortality.life_expectancy.{sex}"
        if (stated := value_at(projection, path)).is_constant:
            projection = replace_at(projection, path, Series([stated.values], [first]))
    if urban and urban.growth and urban.growth.observed_weight is None:
        fading = range(first, first + FADE_YEARS + 1)
        weight = Series(observed_weights(urban.growth, fading)[[0, -1]], (fading[0], fading[-1]))
        projection = replace_at(projection, "urban.growth.observed_weight", weight)
    return projection


def _cut(given: Series | AgeSeries, years: range, first: int, are_shares: bool) -> Series | AgeSeries:
    if given.is_constant:
        return given
    points = given.years or tuple(years)
    start = max(int(np.searchsorted(points, first, side="right")) - 1, 0)
    values, kept = given.values[start:].copy(), list(points[start:])
    # Rows of shares are each put on one scale before they are interpolated, so the earlier row stays.
    if kept[0] < first < kept[-1] and not are_shares:
        values[0], kept[0] = type(given)(values, kept)[first], first
    return type(given)(values, kept)


def _keeping_pattern(old: Projection, new: Projection, notes: list[Note]) -> Projection:
    """A moving pattern sets out again from where it had got to, or else is written out by year."""
    if not (old.fertility and new.fertility and isinstance(old.fertility.pattern, MovingPattern)):
        return new
    wanted = pattern_shares(old.fertility, old.years)[new.first_year - old.first_year :]
    fertility = evolve(new.fertility, pattern=evolve(old.fertility.pattern, start=100 * wanted[0]))
    if not np.allclose(pattern_shares(fertility, new.years), wanted, 0, 1e-12):
        message = "the fertility pattern changes over time, and is now stored for each year"
        notes.append(detail("pattern-written-out", message, Place(field="fertility.pattern")))
        fertility = evolve(fertility, pattern=AgeSeries(100 * wanted, new.years))
    return evolve(new, fertility=fertility)


def _keeping_migrants(old: Projection, new: Projection, notes: list[Note]) -> Projection:
    """Migrants aged 0-4 are split by the first year's survival, which is no longer the same year's."""
    if new.migration is None or new.step > 1 or new.first_year == old.first_year:
        return new
    was, now = schedules_of(old), schedules_of(new)
    if np.allclose(was.migrants[-len(new.years) :], now.migrants, 1e-12, 0):
        return new
    migration = new.migration
    for name in ("pattern", "counts"):
        given = getattr(migration, name)
        if isinstance(given, SexAgeSeries) and age_width(given.male.age_count) == 5:
            by_sex = (_in_single_ages(getattr(given, sex), index, was) for index, sex in enumerate(SEXES))
            migration = replace_at(migration, name, SexAgeSeries(*by_sex))
    message = f"the migrants are now stored by single age, as the projection from {old.first_year} split them"
    notes.append(detail("migrants-split", message, Place(field="migration")))
    return evolve(new, migration=migration)


def _in_single_ages(given: AgeSeries, sex: int, schedules: Schedules) -> AgeSeries:
    rows = given.values.reshape(-1, 1, given.age_count)
    single = in_ages(rows, schedules.base.shape[-1], schedules.survival[0, sex : sex + 1])[:, 0]
    return AgeSeries(single[0] if given.is_constant else single, given.years)


def with_people(projection: Projection, people: Array, notes: list[Note]) -> Projection:
    """From other people [sex, age], in the same ages. Extra deaths and the urban share keep their rates."""
    return _with_extra_deaths_scaled(projection, with_base(projection, people), notes)


def with_base(projection: Projection, people: Array) -> Projection:
    """From other people [sex, age], in the same ages and with the same urban share."""
    old = projection.population
    assert old is not None
    urban = projection.urban
    if urban and urban.population:
        shares = ratio(
            urban.population.counts, old.counts, urban.population.counts.sum() / (old.counts.sum() or 1)
        )
        urban = evolve(urban, population=Population(*(people * shares)))
    changed = evolve(projection, population=Population(*people), urban=urban)
    if urban and urban.population and urban.percent:
        # Other ages give another urban total, and the stated percent decides.
        every_step = np.broadcast_to(people, (len(changed.years[:: changed.step]), *people.shape))
        counts = urban_population(changed, every_step)[0].clip(0, people)
        changed = replace_at(changed, "urban.population", Population(*counts))
    return changed


def _sizes_from_the_start(schedules: Schedules, outcome: Outcome) -> Array:
    """`cohort_sizes`, with the first year's own people in its row."""
    sizes = cohort_sizes(outcome.population, outcome.births, schedules)
    sizes[0] = outcome.population[0]
    return sizes


def _with_extra_deaths_scaled(old: Projection, new: Projection, notes: list[Note]) -> Projection:
    was, now = schedules_of(old), schedules_of(new)
    if was.extra_deaths is None or not was.extra_deaths.any():
        return new
    before, factors = _sizes_from_the_start(was, project(was)), np.ones(was.extra_deaths.shape)
    for _ in range(_ROUNDS):
        trial = evolve(now, extra_deaths=was.extra_deaths * factors)
        factors = ratio(_sizes_from_the_start(trial, project(trial)), before, 1)
    assert old.extra_deaths is not None
    years, step = new.years, new.step
    given = in_ages(old.extra_deaths.dense(years), was.base.shape[-1])
    scaled = given * factors[step_ends(years, step) // step]
    message = (
        f"AIDS and other extra deaths keep their rates in each cohort, so their number up to {years[-1]} "
        f"changed from {given[1:].sum():,.0f} to {scaled[1:].sum():,.0f}; if you have new estimates of these "
        "deaths, set them with `popbridge.edit()`"
    )
    notes.append(warning("extra-deaths-scaled", message, Place(field="extra_deaths")))
    return evolve(new, extra_deaths=SexAgeSeries.from_array(scaled, years))
