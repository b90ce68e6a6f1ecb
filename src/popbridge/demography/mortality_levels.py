"""Single-age survivorship for many life expectancies at once.

Each source is graduated once, at life expectancies about a quarter of a year apart. Person-years are then
interpolated linearly, which keeps their sum exactly at the life expectancy asked for.
"""

from functools import cache, lru_cache

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from popbridge.demography import survival_table
from popbridge.demography.graduation import graduate, graduate_from_five
from popbridge.demography.level_family import LevelFamily
from popbridge.demography.model_life_tables import (
    HIGHEST_E0,
    LOWEST_E0,
    check_life_expectancy,
    extended_family,
    pattern_family,
)
from popbridge.demography.published import Floats
from popbridge.errors import PopbridgeError

_STEP = 0.25


@frozen(eq=False)
class Survivorship:
    person_years: Floats
    """[n, 131] on a radix of 1: L0 ... L129, then T130. All are above 0."""
    infant: Floats
    """[n]: q(0,1)."""
    under_five: Floats
    """[n]: q(0,5)."""


@frozen(eq=False)
class _Grid:
    e0: Floats
    rows: Survivorship

    def at(self, e0: Floats) -> Survivorship:
        position = np.interp(e0, self.e0, np.arange(len(self.e0)))
        below = position.astype(np.intp)
        weight = (position - below)[:, None]
        lived = self.rows.person_years.take(below, axis=0)
        above = self.rows.person_years.take(below + 1, axis=0, mode="clip")
        above -= lived
        above *= weight
        lived += above
        return Survivorship(
            lived, np.interp(e0, self.e0, self.rows.infant), np.interp(e0, self.e0, self.rows.under_five)
        )


def family_survivorship(family: str, sex: str, e0: ArrayLike) -> Survivorship:
    """A model family at each life expectancy, from 20 to 100."""
    wanted = np.atleast_1d(np.asarray(e0, dtype=float))
    check_life_expectancy(wanted)
    return _family_grid(family, sex).at(wanted)


def pattern_survivorship(qx: ArrayLike, sex: str, e0: ArrayLike) -> Survivorship:
    """A user's q(x) at ages 0, 1, 5, ..., moved along the first UN component to each life expectancy."""
    wanted = np.atleast_1d(np.asarray(e0, dtype=float))
    check_life_expectancy(wanted)
    pattern = np.asarray(qx, dtype=float)
    grid = _pattern_grid(pattern.tobytes(), pattern.shape, sex)
    if (outside := wanted[(wanted < grid.e0[0]) | (wanted > grid.e0[-1])]).size:
        raise PopbridgeError(
            f"life expectancy {outside[0]:g} is outside the range that the {sex} mortality pattern can "
            f"give, {grid.e0[0]:.2f} to {grid.e0[-1]:.2f}",
            code="out-of-range",
        )
    return grid.at(wanted)


def table_survivorship(table: ArrayLike, sex: str, e0: ArrayLike) -> Survivorship:
    """A 26-row custom table at each life expectancy. `sex` says in an error which table it was."""
    values = np.asarray(table, dtype=float)
    grid = _table_grid(values.tobytes(), values.shape)
    return grid.at(survival_table.within_columns(values, sex, e0))


@cache
def _family_grid(family: str, sex: str) -> _Grid:
    return _level_grid(extended_family(family, sex))


@lru_cache(maxsize=64)
def _pattern_grid(data: bytes, shape: tuple[int, ...], sex: str) -> _Grid:
    family = pattern_family(np.frombuffer(data).reshape(shape), sex)
    # Deaths at the midpoint of 5-9 and 10-14 would put a kink in the single ages.
    return _level_grid(evolve(family, rules=evolve(family.rules, greville_from=5)))


@lru_cache(maxsize=64)
def _table_grid(data: bytes, shape: tuple[int, ...]) -> _Grid:
    rows = survival_table.table_path(np.frombuffer(data).reshape(shape))
    lived = graduate_from_five(*survival_table.person_years_of(rows))
    infant, child = rows[:, survival_table.INFANT], rows[:, survival_table.CHILD]
    return _Grid(rows[:, survival_table.E0], Survivorship(lived, infant, 1 - (1 - infant) * (1 - child)))


def _level_grid(family: LevelFamily) -> _Grid:
    levels, e0 = family.scan
    # The scan's levels stay in: they bracket the whole range, however roughly the rest are aimed.
    position = np.union1d(
        np.interp(np.arange(LOWEST_E0, HIGHEST_E0, _STEP), e0, np.arange(len(e0))), np.arange(len(e0))
    )
    lx, lived = family.columns(np.interp(position, np.arange(len(e0)), levels))
    e0 = lived.sum(axis=1)
    rising = e0 > np.fmax.accumulate(np.append(0, e0))[:-1]
    lx, lived = lx[rising], lived[rising]
    return _Grid(e0[rising], Survivorship(graduate(lx, lived), 1 - lx[:, 1], 1 - lx[:, 2]))
