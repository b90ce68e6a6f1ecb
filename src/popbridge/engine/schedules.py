"""Assumptions as dense arrays, one row a step."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.splitting import group_by_five, split_beers, without_negatives
from popbridge.engine.fertility import MOTHER_AGES, fertility_rates, five_year_rates, fixed_shares
from popbridge.engine.migration import in_ages, migrant_counts, migration_rates
from popbridge.engine.mortality import life_expectancy_notes, survival_ratios
from popbridge.engine.periods import period_means
from popbridge.engine.schedule_cache import Builder, afresh
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import (
    SEXES,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Series,
    SexAgeSeries,
)
from popbridge.model.ages import age_labels, age_width

# Of the population. Fewer people than this, moved within their five-year group, show in no figure.
_NOTABLE_SHARE = 1e-4
# Births a woman, or people.
_UNSPREAD = 1e-3
_BY_AGE = ("survival", "fertility", "migrants", "migration_rates", "extra_deaths")


@frozen(kw_only=True, eq=False)
class Schedules:
    """Row t carries the population into step t; row 0 holds the first year's own assumptions.

    `base` is [sex, age]; `fertility` is [step, age 10-54] in births per woman per year; `male_share` is
    [step]; the rest are [step, sex, age], for the whole step. A batch has one more axis, after the step.
    """

    method: str
    base: Array
    survival: Array
    fertility: Array
    male_share: Array
    migrants: Array
    migration_rates: Array | None = None
    extra_deaths: Array | None = None
    notes: tuple[Note, ...] = ()

    @property
    def step(self) -> int:
        return 5 if self.method == "five-year" else 1

    @property
    def sex_shares(self) -> Array:
        """[step, sex]: the shares of the newborn."""
        return np.stack((self.male_share, 1 - self.male_share), axis=-1)

    @property
    def mothers(self) -> slice:
        """The ages that `fertility` covers."""
        return slice(MOTHER_AGES.start // self.step, MOTHER_AGES.stop // self.step)


def schedules_of(projection: Projection, build: Builder = afresh) -> Schedules:
    """With a `Reuse` as `build`, projections that share an assumption share its arrays."""
    population, fertility, mortality = projection.population, projection.fertility, projection.mortality
    if population is None or fertility is None or mortality is None:
        absent = [name for name in ("population", "fertility", "mortality") if not getattr(projection, name)]
        raise PopbridgeError(
            f"this projection cannot be run: it has no {' and no '.join(absent)} assumption",
            code="missing-assumption",
        )
    years, method, step = projection.years, projection.method, projection.step
    notes: list[Note] = []
    base = base_population(population, method, notes)
    survival, mortality_notes = build(_mortality, mortality, years, method, population.open_age)
    shares = build(fixed_shares, fertility.pattern, years)
    rates, fertility_notes = build(_fertility, fertility, years, step, shares)
    migrants, by_rate, migration_notes = build(
        _migration, projection.migration, years, method, step, survival
    )
    extra = projection.extra_deaths
    return Schedules(
        method=method,
        base=base,
        survival=survival,
        fertility=rates,
        male_share=build(_male_share, fertility.sex_ratio_at_birth, years, step),
        migrants=migrants,
        migration_rates=by_rate,
        extra_deaths=build(_extra_deaths, extra, years, step, base.shape[-1]) if extra else None,
        notes=(*notes, *mortality_notes, *fertility_notes, *migration_notes),
    )


def _mortality(mortality: Mortality, years: range, method: str, open_age: int) -> tuple[Array, list[Note]]:
    survival = survival_ratios(mortality, years, method, open_age)
    return survival, life_expectancy_notes(mortality, years, method, survival)


def _fertility(
    fertility: Fertility, years: range, step: int, shares: Array | None
) -> tuple[Array, list[Note]]:
    rates = fertility_rates(fertility, years, shares)
    notes = _unspread_notes("fertility.pattern", fertility.tfr.dense(years) - rates.sum(axis=-1), years)
    return rates if step == 1 else five_year_rates(period_means(rates, step)), notes


def _male_share(sex_ratio_at_birth: Series, years: range, step: int) -> Array:
    sex_ratio = period_means(sex_ratio_at_birth.dense(years), step)
    return sex_ratio / (100 + sex_ratio)


def _migration(
    migration: Migration | None, years: range, method: str, step: int, survival: Array
) -> tuple[Array, Array | None, list[Note]]:
    """The migrants, and the rates."""
    migrants = migrant_counts(migration, years, method, survival)
    notes = []
    if migration and migration.net:
        stated = migration.net.dense(years)
        if migration.counts:
            stated = stated + migration.counts.dense(years).sum(axis=-1)
        notes = _unspread_notes("migration.pattern", np.abs(stated - migrants.sum(axis=-1)), years)
    by_rate = migration_rates(migration, years, migrants.shape[-1])
    return _over_step(migrants, step), None if by_rate is None else _over_step(by_rate, step), notes


def _extra_deaths(deaths: SexAgeSeries, years: range, step: int, count: int) -> Array:
    return _over_step(in_ages(deaths.dense(years), count), step)


def _over_step(yearly: Array, step: int) -> Array:
    return yearly if step == 1 else step * period_means(yearly, step)


def base_population(population: Population, method: str, notes: list[Note]) -> Array:
    """[sex, age] in the method's ages."""
    counts = population.counts
    single = age_width(counts.shape[-1]) == 1
    if method == "five-year":
        return group_by_five(counts) if single else counts
    if single:
        return counts
    split = split_beers(counts, open_as_neighbour=method == "demproj4")
    if split.min() >= 0:
        return split
    repaired, changed = without_negatives(split, counts)
    labels = age_labels(counts.shape[-1])
    groups = ", ".join(f"{SEXES[sex]} {labels[group]}" for sex, group in np.argwhere(changed).tolist())
    moved = -split.clip(max=0).sum()
    message = (
        f"splitting the age groups into single ages gave negative counts in {groups}, for "
        f"{moved:,.{0 if moved >= 10 else 2}f} people in all. They were set to zero, and each group kept "
        "its total; check those groups, or give single ages"
    )
    kind = warning if moved >= _NOTABLE_SHARE * counts.sum() else detail
    notes.append(kind("negative-split", message, Place(field="population"), sizes=[moved]))
    return repaired


def _unspread_notes(path: str, gap: Array, years: range) -> list[Note]:
    """Shares that sum to zero spread nothing, so a stated level would vanish without a word."""
    if not gap.max() > _UNSPREAD:
        return []
    missed = np.flatnonzero(gap.reshape(len(years), -1).max(axis=1) > _UNSPREAD)
    message = (
        f"the shares by age add up to zero in {len(missed)} year(s), first in {years[missed[0]]}, so the "
        "stated total is not used in those years; give an age pattern for them"
    )
    return [warning("shares-sum-to-zero", message, Place(field=path))]


def batch_key(schedules: Schedules) -> tuple[object, ...]:
    """Schedules with the same key can be stacked."""
    optional = (schedules.migration_rates is None, schedules.extra_deaths is None)
    return (schedules.method, schedules.survival.shape, *optional)


def stack(batch: Sequence[Schedules], *, compact: bool = False) -> Schedules:
    """If `compact`, an array by age that all share has one column in the batch's axis, for them all."""

    def stacked(name: str) -> Array:
        arrays: list[Array] = [getattr(one, name) for one in batch]
        if compact and name in _BY_AGE and all(one is arrays[0] for one in arrays):
            return arrays[0][:, None]
        return np.stack(arrays, axis=1, out=np.empty((len(arrays[0]), len(arrays), *arrays[0].shape[1:])))

    by_step = {
        name: stacked(name) for name in (*_BY_AGE, "male_share") if getattr(batch[0], name) is not None
    }
    return evolve(batch[0], base=np.array([one.base for one in batch]), notes=(), **by_step)  # type: ignore[arg-type]
