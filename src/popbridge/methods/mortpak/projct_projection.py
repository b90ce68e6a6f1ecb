"""PROJCT: its inputs as an ordinary projection."""

import datetime
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.published import Floats
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, warning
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
from popbridge.model.projection import ProjectionWithResults, known_to_have_results
from popbridge.tables import TableSource, read_population

Levels = Mapping[int, float]

_MOST_MIGRANTS = 1e12
_TFR_AGREES_WITHIN = 0.02


def projct(
    population: Population | TableSource,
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
) -> ProjectionWithResults:
    """A projection from PROJCT's inputs, with its results.

    As in MORTPAK, a value for a year applies to the twelve months that start in that year. Values are needed
    for the first year and for the year before `final_year`. The projection that is returned lists each value
    under the year in which those twelve months end.

    It uses popbridge's `midyear` method and life tables, not UNABR's.

    Args:
        population: Persons by sex and five-year age group, open from 65+ to 85+: a `Population`, a path or a
            DataFrame.
        base_date: The day of that population.
        final_year: The last year, at most 100 later.
        model: A family's name, such as "cd-west", or your own `MortalityPattern`.
        e0_male: Men's life expectancy in years, by year.
        e0_female: Women's life expectancy in years, by year.
        tfr: Births per woman, by year.
        first_asfr: The first year's seven rates, at ages 15-19 to 45-49, in births per woman per year.
        last_asfr: The same rates for the last year.
        sex_ratio_at_birth: Boys per 100 girls.
        migrants_male: Net male migrants in persons, by year.
        migrants_female: Net female migrants in persons, by year.
        migration_pattern: Net migrants, or their shares, in the age groups of `population`.
        title: The projection's title.

    >>> import datetime
    >>> e0, asfr = {2010: 60, 2019: 63}, [0.1, 0.2, 0.2, 0.15, 0.1, 0.04, 0.01]
    >>> found = projct(
    ...     "fixtures/mortpak/base.csv", datetime.date(2010, 7, 1), 2020, model="cd-west",
    ...     e0_male=e0, e0_female=e0, tfr={2010: 4, 2019: 4}, first_asfr=asfr, last_asfr=asfr,
    ... )
    >>> found.results.population.shape
    (11, 2, 81)
    """
    notes: list[Note] = []
    if not isinstance(population, Population):
        table = read_population(population)
        if table.year not in (None, base_date.year):
            raise PopbridgeError(
                f"the table is for {table.year}, but `base_date=` is in {base_date.year}",
                code="conflicting-arguments",
            )
        population, notes = Population(table.male, table.female), list(table.notes)
    periods = range(base_date.year, final_year)
    checks.number("the number of years to `final_year=`", final_year - base_date.year, 1, 100)
    ages = range(0, 5 * checks.row("the population", population.male).size, 5)
    if not 65 <= ages[-1] <= 85:
        raise PopbridgeError(
            "the base population must be in five-year groups, with an open age from 65 to 85",
            code="ages-incomplete",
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
    return known_to_have_results(run(projection))


def _ending(name: str, levels: Levels, periods: range, low: float, high: float) -> dict[int, float]:
    """Levels under the years in which their periods end. The base year repeats the first."""
    if missing := [year for year in (periods[0], periods[-1]) if year not in levels]:
        raise PopbridgeError(
            f"`{name}=` needs a value for the twelve months that start in {missing[0]}",
            code="year-not-covered",
        )
    if outside := [year for year in levels if year not in periods]:
        raise PopbridgeError(
            f"`{name}=` has a value for {outside[0]}, but the projected years start in {periods[0]} to "
            f"{periods[-1]}",
            code="year-not-covered",
        )
    ending = {
        year + 1: checks.number(f"`{name}=` in {year}", value, low, high) for year, value in levels.items()
    }
    return {periods[0]: levels[periods[0]], **ending}


def _asfr(which: str, given: ArrayLike, tfr: float, notes: list[Note]) -> Floats:
    rates = checks.by_age(f"the {which} year's fertility", given, checks.MOTHER_AGES, zero=True)
    if not rates.any():
        raise PopbridgeError(f"the {which} year's fertility rates are all 0", code="out-of-range")
    if abs(5 * rates.sum() - tfr) > _TFR_AGREES_WITHIN * tfr:
        cause = (
            f"the {which} year's fertility rates give a TFR of {5 * rates.sum():.2f}, and were scaled to "
            f"the given TFR of {tfr:g}; check that the rates and the TFR belong together"
        )
        notes.append(
            warning(
                "scaled-to-tfr",
                cause,
                Place(field="fertility.pattern"),
                sizes=[5 * rates.sum() - tfr],
                cause=which,
            )
        )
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
                "there is a migration pattern, but there are no net migrants; give their yearly totals",
                code="missing-argument",
            )
        return None
    if pattern is None:
        raise PopbridgeError("net migrants need a pattern by age for each sex", code="missing-argument")
    for sex, levels, shares in zip(SEXES, net, (pattern.male, pattern.female), strict=True):
        if shares.shape != (len(ages),):
            raise PopbridgeError(
                f"the {sex} migration pattern needs the base population's {len(ages)} age groups",
                code="wrong-length",
            )
        if any(levels.values()) and not abs(shares.sum()) > 1e-9 * np.abs(shares).sum():
            raise PopbridgeError(
                f"the {sex} migration pattern adds up to 0, so it cannot be used to distribute the net "
                "migrants by age",
                code="no-solution",
            )
    return Migration(SexSeries(*net), SexAgeSeries(pattern.male, pattern.female))
