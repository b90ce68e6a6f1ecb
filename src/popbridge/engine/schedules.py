"""Assumptions as dense arrays, one row a step."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.splitting import group_by_five, split_beers, without_negatives
from popbridge.engine.fertility import MOTHER_AGES, fertility_rates, five_year_rates
from popbridge.engine.migration import in_ages, migrant_counts, migration_rates
from popbridge.engine.mortality import life_expectancy_notes, survival_ratios
from popbridge.engine.periods import period_means
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import SEXES, Array, Population, Projection
from popbridge.model.ages import age_labels, age_width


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
    def mothers(self) -> slice:
        """The ages that `fertility` covers."""
        return slice(MOTHER_AGES.start // self.step, MOTHER_AGES.stop // self.step)


def schedules_of(projection: Projection) -> Schedules:
    population, fertility, mortality = projection.population, projection.fertility, projection.mortality
    if population is None or fertility is None or mortality is None:
        absent = [name for name in ("population", "fertility", "mortality") if not getattr(projection, name)]
        raise PopbridgeError(f"this projection cannot be run: it has no {' and no '.join(absent)} assumption")
    years, method, step = projection.years, projection.method, projection.step
    notes: list[Note] = []
    base = base_population(population, method, notes)
    survival = survival_ratios(mortality, years, method, population.open_age)
    notes += life_expectancy_notes(mortality, years, method, survival)
    rates = fertility_rates(fertility, years)
    sex_ratio = period_means(fertility.sex_ratio_at_birth.dense(years), step)
    migrants = migrant_counts(projection.migration, years, method, survival)
    notes += _unspread_notes(projection, rates, migrants)
    extra = in_ages(projection.extra_deaths.dense(years), base.shape[-1]) if projection.extra_deaths else None
    by_rate = migration_rates(projection.migration, years, base.shape[-1])
    return Schedules(
        method=method,
        base=base,
        survival=survival,
        fertility=rates if step == 1 else five_year_rates(period_means(rates, step)),
        male_share=sex_ratio / (100 + sex_ratio),
        migrants=_over_step(migrants, step),
        migration_rates=None if by_rate is None else _over_step(by_rate, step),
        extra_deaths=None if extra is None else _over_step(extra, step),
        notes=tuple(notes),
    )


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
    message = f"splitting into single ages gave negative counts in {groups}; set to zero, keeping each total"
    notes.append(warning("negative-split", message, Place(field="population")))
    return repaired


def _unspread_notes(projection: Projection, rates: Array, migrants: Array) -> list[Note]:
    """Shares that sum to zero spread nothing, so a stated level would vanish without a word."""
    years, migration = projection.years, projection.migration
    assert projection.fertility is not None
    gaps = {"fertility.pattern": projection.fertility.tfr.dense(years) - rates.sum(axis=-1)}
    if migration and migration.net:
        stated = migration.net.dense(years)
        if migration.counts:
            stated = stated + migration.counts.dense(years).sum(axis=-1)
        gaps["migration.pattern"] = np.abs(stated - migrants.sum(axis=-1)).max(axis=-1)
    return [
        warning(
            "shares-sum-to-zero",
            f"the shares sum to zero, so the stated level is not reached in {(gap > 1e-3).sum()} year(s), "
            f"first in {years[int((gap > 1e-3).argmax())]}",
            Place(field=path),
        )
        for path, gap in gaps.items()
        if gap.max() > 1e-3
    ]


def batch_key(schedules: Schedules) -> tuple[object, ...]:
    """Schedules with the same key can be stacked."""
    optional = (schedules.migration_rates is None, schedules.extra_deaths is None)
    return (schedules.method, schedules.survival.shape, *optional)


def stack(batch: Sequence[Schedules]) -> Schedules:
    by_step = ("survival", "fertility", "male_share", "migrants", "migration_rates", "extra_deaths")
    stacked = {
        name: np.stack([getattr(one, name) for one in batch], axis=1)
        for name in by_step
        if getattr(batch[0], name) is not None
    }
    return evolve(batch[0], base=np.stack([one.base for one in batch]), notes=(), **stacked)  # type: ignore[arg-type]
