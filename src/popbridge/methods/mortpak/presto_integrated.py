"""PRESTO: Preston's (1983) births, mortality and age distribution from two censuses."""

import numpy as np
from attrs import frozen

from popbridge.demography.life_table import LifeTable, life_table
from popbridge.demography.published import Floats, check_sex
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.censuses import FIRST_AGES, Censuses
from popbridge.methods.mortpak.liftb_stable import from_birth, mean_ages
from popbridge.summaries import summarised

_LAST_AGES = (60, 65, 70)
_OLDEST_FITTED = 85


@summarised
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


@summarised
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
    """The birth rate, mortality and age distribution from two censuses, by Preston's (1983) method.

    The fits run from age 5, 10 or 15 to 60, 65 or 70.

    Args:
        censuses: Two censuses of one sex, in persons by five-year age group.
        standard: An abridged life table, to age 85 at least, that gives the shape of mortality above age 5.
        sex: "male" or "female".
        l1: The survivors at age 1, out of 100,000 births.
        l5: The survivors at age 5, out of 100,000 births.

    >>> import numpy as np
    >>> from popbridge.methods.mortpak import Censuses, match
    >>> table = np.genfromtxt("fixtures/mortpak/censuses.csv", delimiter=",", names=True)
    >>> censuses = Censuses(table["first"], table["second"], 2000.5, 2010.5)
    >>> standard = match("cd-north", "female", 55)[0].table
    >>> round(presto(censuses, standard, "female", l1=92_700, l5=88_600).best.birth_rate, 2)
    0.04
    """
    checks.record("censuses", censuses, Censuses)
    check_sex(sex)
    checks.child_survivors(l1, l5)
    checks.number("the open age", censuses.ages[-1], 65, 85)
    ages = np.arange(5, _OLDEST_FITTED + 1, 5)
    if not np.isin(ages, standard.ages).all():
        raise PopbridgeError(
            f"`standard=` must run from age 5 to {_OLDEST_FITTED} or beyond", code="ages-incomplete"
        )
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
                message = (
                    f"the regression on ages {first_age} to {last_age} gives an impossible birth rate or "
                    "mortality, and was left out; check the censuses at those ages"
                )
                notes.append(warning("impossible-estimate", message))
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
        raise PopbridgeError(Note(note.message, code="no-solution") for note in notes)
    return PrestoResult(tuple(fits), recorded, tuple(dict.fromkeys(notes)))


def _shares(censuses: Censuses, table: LifeTable) -> Floats:
    ages = mean_ages(table)
    group = np.minimum(ages // 5, len(censuses.ages) - 1).astype(int)
    growth = censuses.growth
    cumulated = np.append(0, 5 * growth.cumsum())[group] + growth[group] * (ages - 5 * group)
    people = np.bincount(group, table.Lx * np.exp(-cumulated))
    shares: Floats = people / people.sum()
    return shares
