"""PRESTO: Preston's (1983) births, mortality and age distribution from two censuses."""

import numpy as np
from attrs import frozen

from popbridge.demography.life_table import LifeTable, life_table
from popbridge.demography.published import Floats, check_sex
from popbridge.errors import Note, PopbridgeError
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.censuses import FIRST_AGES, Censuses
from popbridge.methods.mortpak.life_tables import from_birth, mean_ages

_LAST_AGES = (60, 65, 70)
_OLDEST_FITTED = 85


@frozen(eq=False)
class IntegratedFit:
    """One regression. `error` is its root mean squared relative error; `shares` are the corrected ages."""

    first_age: int
    last_age: int
    birth_rate: float
    death_rate: float
    alpha: float
    error: float
    table: LifeTable
    shares: Floats


@frozen(eq=False)
class PrestoResult:
    """`recorded_shares` is the censuses' mean age distribution."""

    fits: tuple[IntegratedFit, ...]
    recorded_shares: Floats
    notes: tuple[Note, ...]

    @property
    def best(self) -> IntegratedFit:
        return min(self.fits, key=lambda fit: fit.error)


def presto(censuses: Censuses, standard: LifeTable, sex: str, *, l1: float, l5: float) -> PrestoResult:
    """`standard` gives the shape of mortality above age 5; `l1` and `l5` are of 100,000 births."""
    check_sex(sex)
    checks.child_survivors(l1, l5)
    checks.number("the open age", censuses.ages[-1], 65, 85)
    ages = np.arange(5, _OLDEST_FITTED + 1, 5)
    if not np.isin(ages, standard.ages).all():
        raise PopbridgeError(f"the standard life table must run from age 5 to {_OLDEST_FITTED} or beyond")
    survivors = standard.lx[np.searchsorted(standard.ages, ages)]
    odds = survivors[0] / survivors - 1
    recorded = censuses.mean / censuses.mean.sum()
    density = (recorded[:-2] + recorded[1:-1]) / 10
    observed = l5 / 1e5 * np.exp(-5 * censuses.growth[:-2].cumsum()) / density
    fits, notes = [], list[Note]()
    for first_age in FIRST_AGES:
        for last_age in (age for age in _LAST_AGES if age < censuses.ages[-1]):
            used = slice(first_age // 5 - 1, last_age // 5)
            terms = np.column_stack([np.ones_like(odds), odds])[used] / observed[used, None]
            intercept, slope = line = np.linalg.lstsq(terms, np.ones(len(terms)))[0]
            if not (intercept > 0 and slope > 0):
                notes.append(
                    Note(f"ages {first_age} to {last_age} give no possible birth rate and mortality")
                )
                continue
            older = life_table("lx", ages, 1 / (1 + slope / intercept * odds), sex, open_age=100, notes=notes)
            table = from_birth(older, l1, l5, sex)
            birth_rate, error = float(1 / intercept), float(np.sqrt(np.mean((terms @ line - 1) ** 2)))
            figures = (
                birth_rate,
                birth_rate - censuses.total_growth,
                float(np.log(slope / intercept)),
                error,
            )
            fits.append(IntegratedFit(first_age, last_age, *figures, table, _shares(censuses, table)))
    if not fits:
        raise PopbridgeError(notes)
    return PrestoResult(tuple(fits), recorded, tuple(dict.fromkeys(notes)))


def _shares(censuses: Censuses, table: LifeTable) -> Floats:
    ages = mean_ages(table)
    group = np.minimum(ages // 5, len(censuses.ages) - 1).astype(int)
    growth = censuses.growth
    cumulated = np.append(0, 5 * growth.cumsum())[group] + growth[group] * (ages - 5 * group)
    people = np.bincount(group, table.Lx * np.exp(-cumulated))
    shares: Floats = people / people.sum()
    return shares
