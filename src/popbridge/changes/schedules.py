"""Putting fertility, survival and migrants by age and year in the place of a projection's own."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, field, frozen

from popbridge.changes.fertility import with_pattern
from popbridge.changes.mortality import without_open_group_factor
from popbridge.changes.series_operations import Change, rows_of, step_ends
from popbridge.changes.single_years import YEARLY_METHODS
from popbridge.demography import survival
from popbridge.engine.migration import in_ages, migration_rates
from popbridge.engine.mortality import survival_ratios
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, AgeSeries, Array, Migration, Mortality, Projection, Series, SexAgeSeries
from popbridge.model.ages import age_width
from popbridge.model.phrases import span_text
from popbridge.model.quantities import replace_at, value_at


@frozen(kw_only=True)
class GivenSchedules:
    """In the projection's own years and open age. `survival` and `migrants` are by sex, and may lack one.

    `causes_known` says that whoever gives `survival` has dealt with the projection's extra deaths.
    """

    tfr: Series | None = None
    shares: AgeSeries | None = None
    sex_ratio_at_birth: Series | None = None
    survival: Mapping[str, AgeSeries] = field(factory=dict)
    migrants: Mapping[str, AgeSeries] = field(factory=dict)
    migration_rates: Mapping[str, AgeSeries] = field(factory=dict)
    causes_known: bool = False

    @property
    def of_migration(self) -> "GivenSchedules":
        return GivenSchedules(migrants=self.migrants, migration_rates=self.migration_rates)


def with_schedules(
    projection: Projection, given: GivenSchedules, span: range, notes: list[Note]
) -> Projection:
    """`given` in the years of `span`. Other years keep their assumptions, and earlier ones their results."""
    if given.shares:
        # Before the TFR, since a model pattern follows that.
        projection = with_pattern(projection, given.shares, span)
    for path, level in (
        ("fertility.tfr", given.tfr),
        ("fertility.sex_ratio_at_birth", given.sex_ratio_at_birth),
    ):
        if level:
            new = Change("set", level, span).on_series(value_at(projection, path), projection.years)
            projection = replace_at(projection, path, new)
    if given.survival:
        extra, years = projection.extra_deaths, projection.years
        if extra and not given.causes_known and extra.dense(years)[rows_of(span, years)].any():
            message = (
                "the projection's AIDS and other extra deaths are added to the deaths from these rates; if "
                "the rates are for all causes, set extra_deaths to 0 in the same years"
            )
            notes.append(warning("extra-deaths-on-top", message, Place(field="mortality.survival")))
        projection = evolve(projection, mortality=_mortality(projection, given.survival, span, notes))
    if given.migrants:
        projection = evolve(projection, migration=_migration(projection, given.migrants, span))
    if given.migration_rates:
        projection = evolve(projection, migration=_migration_rates(projection, given.migration_rates, span))
    return projection


def _mortality(
    projection: Projection, given: Mapping[str, AgeSeries], span: range, notes: list[Note]
) -> Mortality:
    old, years, place = projection.mortality, projection.years, Place(field="mortality.survival")
    counts = {series.age_count for series in given.values()}
    if span == years and len(given) == len(SEXES) and len(counts) == 1:
        return Mortality(survival=SexAgeSeries(**given))
    if old is None or projection.population is None:
        raise PopbridgeError(
            "this projection has no mortality yet; give the mortality of both sexes for all years",
            place,
            code="missing-assumption",
        )
    oldest, rows = projection.population.open_age, rows_of(span, years)
    if old.survival and old.survival.male.age_count <= min(counts):
        ratios = old.survival.dense(years).copy()
    else:
        by_step = survival_ratios(old, years, projection.method, oldest)
        ratios = by_step[step_ends(years, projection.step) // projection.step]
        message = (
            "in the years and for the sex that were not edited, mortality is now stored as survival ratios"
        )
        notes.append(detail("model-written-out", message, place))
        old = Mortality(survival=SexAgeSeries.from_array(ratios, years))
    width = age_width(ratios.shape[-1] - 1)
    if width == 5 and ((span[-1] - years[0]) % 5 or (span[0] > years[0] and (span[0] - years[1]) % 5)):
        message = f"five-year survival ratios apply to whole steps, such as {years[0] + 1}-{years[0] + 5}"
        raise PopbridgeError(
            f"{message}, but {span_text(span)} covers only a part of a step", place, code="year-between-steps"
        )
    for sex, series in given.items():
        index, new = SEXES.index(sex), AgeSeries(series.dense(span), span)
        fits = new.age_count == ratios.shape[-1]
        ratios[rows, index] = new.values if fits else _in_five_years(new, years, oldest)[rows]
        old = replace_at(old, f"survival.{sex}", AgeSeries(ratios[:, index], years))
        old = without_open_group_factor(old, sex, span, years)
        if old.life_expectancy:
            implied = Series(survival.life_expectancy(ratios[rows, index], width), span)
            stated = Change("set", implied, span).on_series(getattr(old.life_expectancy, sex), years)
            old = replace_at(old, f"life_expectancy.{sex}", stated)
    return old


def _in_five_years(single: AgeSeries, years: range, oldest: int) -> Array:
    """[year, ratio]: each year has its step's."""
    by_step = survival_ratios(Mortality(survival=SexAgeSeries(single, single)), years, "five-year", oldest)
    return by_step[:, 0].take(step_ends(years, 5) // 5, axis=0)


def _migration(projection: Projection, given: Mapping[str, AgeSeries], span: range) -> Migration:
    """The counts are all of a sex's migrants in `span`, so totals and rates give way there."""
    old, years = projection.migration, projection.years
    widths = {series.age_count for series in given.values()}
    if span == years and len(given) == len(SEXES) and len(widths) == 1:
        return Migration(counts=SexAgeSeries(**given))
    widths |= {old.counts.male.age_count} if old and old.counts else set()
    count, first_ratios = max(widths), None
    if len(widths) > 1 and projection.mortality and projection.method in YEARLY_METHODS:
        # Five-year groups are split as the engine would, or the other years' results would change.
        first_ratios = survival_ratios(projection.mortality, years, projection.method, count - 1)[0]
    counts = np.zeros((len(years), len(SEXES), count))
    if old and old.counts:
        counts += in_ages(old.counts.dense(years), count, first_ratios)
    migration, none = old or Migration(), Change("set", Series(0), span)
    for sex, series in given.items():
        index = SEXES.index(sex)
        new = in_ages(SexAgeSeries(series, series).dense(span), count, first_ratios)
        counts[rows_of(span, years), index] = new[:, index]
        for path, cleared in ((f"net.{sex}", none.on_series), (f"rates.{sex}", none.on_ages)):
            if (other := value_at(migration, path)) is not None:
                migration = replace_at(migration, path, cleared(other, years))
    return evolve(migration, counts=SexAgeSeries.from_array(counts, years))


def _migration_rates(projection: Projection, given: Mapping[str, AgeSeries], span: range) -> Migration:
    """The rates, by single age, are all of a sex's migration in `span`, so totals and counts give way."""
    migration, years = projection.migration or Migration(), projection.years
    count, none = next(iter(given.values())).age_count, Change("set", Series(0), span)
    old = migration_rates(migration, years, count)
    rates = np.zeros((len(years), len(SEXES), count)) if old is None else old.copy()
    for sex, series in given.items():
        rates[rows_of(span, years), SEXES.index(sex)] = series.dense(span)
        for path, cleared in ((f"net.{sex}", none.on_series), (f"counts.{sex}", none.on_ages)):
            if (other := value_at(migration, path)) is not None:
                migration = replace_at(migration, path, cleared(other, years))
    return evolve(migration, rates=SexAgeSeries.from_array(rates, years))
