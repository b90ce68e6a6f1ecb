"""The life tables that a projection's survival ratios amount to, with deaths from all causes.

Ratios fix the years lived at each age, and so the life expectancy. Survivors at exact ages are interpolated.
"""

from functools import cache

import numpy as np

from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.greville import abridged_bounds
from popbridge.demography.level_family import GROUPS
from popbridge.demography.life_table import LifeTable
from popbridge.demography.survival import person_years_of
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.periods import period_means
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array

_YEARS_APART = 0.02


def survivors(lived: Array) -> Array:
    """l(x) at the start of each group, from L(x) per year of age, whose last group is open."""
    closed = lived[..., :-1]
    second, third, fourth = (closed[..., index] for index in (1, 2, 3))
    last, before, earlier = (closed[..., index] for index in (-1, -2, -3))
    lx = np.ones(lived.shape)
    # Each is the value at the boundary of the polynomial with the means of the groups around it. The first
    # group is kept out, as its deaths crowd into the first weeks.
    lx[..., 1] = (11 * second - 7 * third + 2 * fourth) / 6
    lx[..., 2] = (2 * second + 5 * third - fourth) / 6
    lx[..., 3:-2] = (7 * (closed[..., 2:-2] + closed[..., 3:-1]) - closed[..., 1:-3] - closed[..., 4:]) / 12
    lx[..., -2] = (2 * last + 5 * before - earlier) / 6
    lx[..., -1] = np.clip((11 * last - 7 * before + 2 * earlier) / 6, last * last / before / 2, last)
    lx[..., 1:-1] = lx[..., 1:-1].clip(closed[..., 1:], closed[..., :-1])
    return lx


def check_lived(lived: Array, years: tuple[int, ...]) -> None:
    """`lived` is [year, sex, age]."""
    for row, sex in np.argwhere(~(lived > 0).all(axis=-1))[:1]:
        raise PopbridgeError(
            f"no life table can be made from {SEXES[sex]} survival in {years[row]}: either everyone dies at "
            "some age, or no one dies in the open age group",
            code="no-solution",
        )


def abridged_tables(figures: Figures, years: tuple[int, ...]) -> dict[tuple[int, str], LifeTable]:
    """By year and sex, for ages 0, 1, 5, 10, ... Five-year ratios tell nothing of age 1, and leave it out."""
    if figures.schedules is None:
        message = "a life table needs a mortality assumption, and this projection has only results"
        raise PopbridgeError(message, code="missing-assumption")
    rows, step = [figures.years.index(year) for year in years], figures.step
    if of_family := _family_tables(figures, years):
        return of_family
    ratios = figures.all_cause_survival[rows]
    if np.isnan(ratios).any():
        raise PopbridgeError(
            "the stored results and the extra deaths have different age groups; `popbridge.run()` computes "
            "results with matching age groups",
            code="inconsistent-values",
        )
    lived = person_years_of(ratios)
    check_lived(lived, years)
    lx = survivors(lived)
    for age, name in ((1, "imr_with_extra"), (5, "u5mr_with_extra")):
        if age >= step:
            # The table then agrees with the indicators, as far as the years lived allow.
            index = age // step
            known = 1 - np.stack([figures[f"{name}_{sex}"][rows] for sex in SEXES], axis=1) / 1000
            known = known.clip(lived[..., index], lived[..., index - 1])
            lx[..., index] = np.where(np.isnan(known), lx[..., index], known)
    ages = np.union1d(np.arange(0, (lived.shape[-1] - 1) * step + 1, 5), [step])
    grouped = step * np.add.reduceat(lived, ages // step, axis=-1)
    return {
        (year, sex): LifeTable.from_person_years(ages, lx[row, index, ages // step], grouped[row, index])
        for row, year in enumerate(years)
        for index, sex in enumerate(SEXES)
    }


def _family_tables(figures: Figures, years: tuple[int, ...]) -> dict[tuple[int, str], LifeTable] | None:
    """Where the ratios are a model family's and nothing else, its own tables need no interpolation."""
    from popbridge.demography.model_life_tables import check_life_expectancy

    projection, mortality = figures.projection, figures.projection.mortality
    if not (mortality and isinstance(mortality.model, str) and projection.population) or mortality.survival:
        return None
    stated = life_expectancies(mortality, projection.years)
    if (
        stated is None
        or projection.method == "demproj4"
        or np.nan_to_num(figures.derived("extra_deaths")).any()
    ):
        return None
    levels, oldest = period_means(stated, figures.step), projection.population.open_age // 5 * 5
    wanted = levels[[(year - projection.first_year) // figures.step for year in years]]
    check_life_expectancy(wanted)
    by_sex = [_family_columns(mortality.model, sex, e0) for sex, e0 in zip(SEXES, wanted.T, strict=True)]
    return {
        (year, sex): LifeTable.from_person_years(abridged_bounds(GROUPS), lx[row], lived[row]).closed_at(
            oldest
        )
        for row, year in enumerate(years)
        for sex, (lx, lived) in zip(SEXES, by_sex, strict=True)
    }


def _family_columns(family: str, sex: str, e0: Array) -> Array:
    """[l(x) or L(x), year, age]. Solving for each year's level is slow, so near tables are blended."""
    reached, columns = _family_grid(family, sex)
    position = np.interp(e0, reached, np.arange(len(reached)))
    below = position.astype(np.intp).clip(max=len(reached) - 2)
    weight = (position - below)[:, None]
    blended: Array = (1 - weight) * columns[:, below] + weight * columns[:, below + 1]
    return blended


@cache
def _family_grid(family: str, sex: str) -> tuple[Array, Array]:
    from popbridge.demography.model_life_tables import extended_family

    tables = extended_family(family, sex)
    scanned, reached = tables.scan
    aims = np.arange(reached[0], reached[-1], _YEARS_APART)
    columns = np.array(tables.columns(np.union1d(np.interp(aims, reached, scanned), scanned)))
    e0 = columns[1].sum(axis=1)
    order = np.argsort(e0)
    return e0[order], columns[:, order]
