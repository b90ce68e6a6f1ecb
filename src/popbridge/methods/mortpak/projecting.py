"""PROJCT: its inputs as an ordinary projection."""

import datetime
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.published import Floats
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.methods.mortpak import checks
from popbridge.model import (
    SEXES,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    MovingPattern,
    Population,
    Projection,
    SexAgeSeries,
    SexSeries,
)

Levels = Mapping[int, float]

_MOST_MIGRANTS = 1e12
_TFR_AGREES_WITHIN = 0.02


def projct(
    population: Population,
    base_date: datetime.date,
    final_year: int,
    *,
    model: str | MortalityPattern,
    e0_male: Levels,
    e0_female: Levels,
    tfr: Levels,
    first_asfr: ArrayLike,
    last_asfr: ArrayLike,
    sex_ratio_at_birth: float = 105,
    migrants_male: Levels | None = None,
    migrants_female: Levels | None = None,
    migration_pattern: Population | None = None,
    title: str = "",
) -> Projection:
    """The projection, with its results. `migration_pattern` is net migrants, or their shares, by age.

    As in MORTPAK, a level stands under the year in which its twelve months start, and is needed for the first
    year and for the one before `final_year`. The projection lists it under the year in which they end.
    """
    periods = range(base_date.year, final_year)
    checks.number("the number of years projected", final_year - base_date.year, 1, 100)
    ages = range(0, 5 * checks.row("the population", population.male).size, 5)
    if not 65 <= ages[-1] <= 85:
        raise PopbridgeError(
            "the base population must be in five-year groups, with an open age from 65 to 85"
        )
    checks.sex_ratio(sex_ratio_at_birth)
    if isinstance(model, MortalityPattern):
        model = MortalityPattern(
            *(checks.abridged_qx(f"the {sex} pattern", getattr(model, f"{sex}_qx")) for sex in SEXES)
        )
    e0 = SexSeries(
        _ending("e0_male", e0_male, periods, 20, 92.5), _ending("e0_female", e0_female, periods, 20, 92.5)
    )
    levels = _ending("tfr", tfr, periods, 0, checks.MOST_CHILDREN)
    notes: list[Note] = []
    pattern = MovingPattern(
        _asfr("first", first_asfr, tfr[periods[0]], notes), _asfr("last", last_asfr, tfr[periods[-1]], notes)
    )
    projection = Projection(
        title=title,
        first_year=base_date.year,
        final_year=final_year,
        base_date=base_date,
        method="midyear",
        population=population,
        fertility=Fertility(levels, pattern, sex_ratio_at_birth),
        mortality=Mortality(e0, model),
        migration=_migration((migrants_male, migrants_female), migration_pattern, periods, ages),
        notes=tuple(notes),
    )
    return run(projection)


def _ending(name: str, levels: Levels, periods: range, low: float, high: float) -> dict[int, float]:
    """Levels under the years in which their periods end. The base year repeats the first."""
    if missing := [year for year in (periods[0], periods[-1]) if year not in levels]:
        raise PopbridgeError(f"{name} needs a value for the twelve months that start in {missing[0]}")
    if outside := [year for year in levels if year not in periods]:
        raise PopbridgeError(
            f"{name} has a value for {outside[0]}, but the years start in {periods[0]} to {periods[-1]}"
        )
    ending = {
        year + 1: checks.number(f"{name} in {year}", value, low, high) for year, value in levels.items()
    }
    return {periods[0]: levels[periods[0]], **ending}


def _asfr(which: str, given: ArrayLike, tfr: float, notes: list[Note]) -> Floats:
    rates = checks.by_age(f"the {which} year's fertility", given, checks.MOTHER_AGES, zero=True)
    if not rates.any():
        raise PopbridgeError(f"the {which} year's fertility rates are all 0")
    if abs(5 * rates.sum() - tfr) > _TFR_AGREES_WITHIN * tfr:
        cause = f"the {which} year's rates give a TFR of {5 * rates.sum():.2f}, and were scaled to {tfr:g}"
        notes.append(Note(cause, Place(field="fertility.pattern")))
    return rates


def _migration(
    given: tuple[Levels | None, Levels | None], pattern: Population | None, periods: range, ages: range
) -> Migration | None:
    none = {periods[0]: 0.0, periods[-1]: 0.0}
    net = [
        _ending(f"migrants_{sex}", levels or none, periods, -_MOST_MIGRANTS, _MOST_MIGRANTS)
        for sex, levels in zip(SEXES, given, strict=True)
    ]
    if not any(any(levels.values()) for levels in net):
        if pattern is not None and not any(given):
            raise PopbridgeError(
                "the migration pattern has no net migrants to spread; give their yearly totals"
            )
        return None
    if pattern is None:
        raise PopbridgeError("net migrants need a pattern by age for each sex")
    for sex, levels, shares in zip(SEXES, net, (pattern.male, pattern.female), strict=True):
        if shares.shape != (len(ages),):
            raise PopbridgeError(
                f"the {sex} migration pattern needs the base population's {len(ages)} age groups"
            )
        if any(levels.values()) and not abs(shares.sum()) > 1e-9 * np.abs(shares).sum():
            raise PopbridgeError(f"the {sex} migration pattern adds up to 0, so it cannot spread a total")
    return Migration(SexSeries(*net), SexAgeSeries(pattern.male, pattern.female))
