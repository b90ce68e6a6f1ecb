"""Mortality assumptions as survival ratios for each step."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from popbridge.demography import survival
from popbridge.engine.periods import period_means
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import SEXES, Array, CustomTables, Mortality, MortalityPattern, Series
from popbridge.model.ages import age_width
from popbridge.model.assumptions import MortalityModel

if TYPE_CHECKING:
    from popbridge.demography.mortality_levels import Survivorship

# Spectrum's own stated life expectancies and ratios differ by up to 0.09 years.
TOLERATED_GAP = 0.15


def life_expectancies(mortality: Mortality, years: range) -> Array | None:
    """[year, sex]: the stated life expectancies, carried on by the UN's gains where asked."""
    stated = mortality.life_expectancy
    if stated is None:
        return None
    if mortality.gains is None:
        return stated.dense(years)
    return np.stack([_with_gains(getattr(stated, sex), sex, mortality.gains, years) for sex in SEXES], axis=1)


def _with_gains(stated: Series, sex: str, pace: str, years: range) -> Array:
    from popbridge.demography.life_expectancy_gains import un_life_expectancy

    values = stated.dense(years).copy()
    last_given = years[0] if stated.is_constant else stated.years[-1] if stated.years else years[-1]
    if last_given < years[-1]:
        start = float(stated.values.flat[-1])
        later = un_life_expectancy(start, sex, pace, years[-1] - last_given + 1)[-len(years) :]
        values[-len(later) :] = later
    return values


def survival_ratios(mortality: Mortality, years: range, method: str, open_age: int) -> Array:
    """[step, sex, ratio], for the method's own ages and steps."""
    step = 5 if method == "five-year" else 1
    if mortality.survival:
        given = mortality.survival.dense(years)
        if step == 1:
            return given
        if age_width(given.shape[-1] - 1) == 5:
            return given[::5]
        return survival.five_year_ratios(survival.person_years_of(period_means(given, 5)), open_age)
    lived = np.stack([table.person_years for table in _model_tables(mortality, years, step)], axis=1)
    if step == 5:
        return survival.five_year_ratios(lived, open_age)
    if method == "demproj4":
        return _fifth_roots(lived, open_age)
    return survival.single_year_ratios(lived, open_age)


def _fifth_roots(lived: Array, open_age: int) -> Array:
    """Everyone who starts the year in a five-year group from 5-9 up takes the root of that group's ratio."""
    grouped_to = open_age // 5 * 5
    onward = survival.five_year_ratios(lived, min(grouped_to + 5, 130))[..., 1:] ** 0.2
    ratios = survival.single_year_ratios(lived, open_age)
    ratios[..., 6:] = onward[..., np.arange(5, open_age + 1) // 5]
    return ratios


def child_mortality(mortality: Mortality, years: range, step: int) -> tuple[Array, Array] | None:
    """q(0,1) and q(0,5) as [step, sex], or None where five-year ratios are all there is."""
    if mortality.survival:
        given = mortality.survival.dense(years)
        single = age_width(given.shape[-1] - 1) == 1
        return survival.child_mortality(period_means(given, step)) if single else None
    male, female = _model_tables(mortality, years, step)
    return np.stack((male.infant, female.infant), axis=1), np.stack(
        (male.under_five, female.under_five), axis=1
    )


def _model_tables(mortality: Mortality, years: range, step: int) -> list["Survivorship"]:
    stated = life_expectancies(mortality, years)
    assert stated is not None
    assert mortality.model is not None
    levels = period_means(stated, step)
    return [_model_table(mortality.model, sex, levels[:, index]) for index, sex in enumerate(SEXES)]


def _model_table(model: MortalityModel, sex: str, levels: Array) -> "Survivorship":
    from popbridge.demography import mortality_levels

    try:
        if isinstance(model, CustomTables):
            return mortality_levels.table_survivorship(getattr(model, sex), sex, levels)
        if isinstance(model, MortalityPattern):
            return mortality_levels.pattern_survivorship(getattr(model, f"{sex}_qx"), sex, levels)
        return _family_table(model, sex, tuple(levels.tolist()))
    except PopbridgeError as error:
        place = Place(field=f"mortality.model.{sex}")
        raise PopbridgeError(Note(str(fault), place, code=fault.code) for fault in error.faults) from error


@lru_cache(4)  # One projection's schedules and child mortality ask for the same two tables in turn.
def _family_table(family: str, sex: str, levels: tuple[float, ...]) -> "Survivorship":
    from popbridge.demography.mortality_levels import family_survivorship

    return family_survivorship(family, sex, levels)


def life_expectancy_notes(mortality: Mortality, years: range, method: str, ratios: Array) -> list[Note]:
    """Say so where the ratios that were used do not give the life expectancies that were stated."""
    if mortality.survival is None and method != "demproj4":
        return []
    stated = life_expectancies(mortality, years)
    if stated is None:
        return []
    step = 5 if method == "five-year" else 1
    ratios = mortality.life_table_ratios(ratios, years[::step])
    stated, implied = period_means(stated, step), survival.life_expectancy(ratios, step)
    gaps = np.abs(implied - stated)
    if not (gaps > TOLERATED_GAP).any():
        return []
    row, sex = np.unravel_index(np.nanargmax(gaps), gaps.shape)
    cause = (
        "the survival ratios, which decide the results," if mortality.survival else "DemProj 4's fifth roots"
    )
    message = (
        f"{cause} give a {SEXES[sex]} life expectancy of {implied[row, sex]:.2f} in {years[row * step]}, "
        f"but {stated[row, sex]:.2f} is stated; publish the life expectancy from the results, and not the "
        "stated one"
    )
    return [warning("life-expectancy-not-as-stated", message, Place(field="mortality.life_expectancy"))]
