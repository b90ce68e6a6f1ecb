"""BENHR and CENCT: how complete death registration is, and how complete one census is against another."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography.life_table import LifeTable, life_table
from popbridge.demography.published import Floats, check_sex
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.censuses import FIRST_AGES, Censuses, and_over, registered
from popbridge.methods.mortpak.data import coefficients
from popbridge.methods.mortpak.liftb_stable import from_birth, people_per_birth
from popbridge.summaries import summarised

_SIXTY = 12
_PLAUSIBLE_COMPLETENESS = (0.3, 1.3)
_STEADY_WITHIN = 0.1
_FITS_AGREE_WITHIN = 0.03
_SAFE_OPEN_AGE = 80


@summarised
@frozen(eq=False)
class BenhrResult:
    """`by_age` is the completeness above each of `ages`, and `completeness` is its median.

    `reaching` is the people who reach those ages each year, as the registered deaths imply. `table` is made
    from the adjusted death rates. It starts at age 5, or at birth if l(1) and l(5) were given.
    """

    completeness: float
    ages: tuple[int, ...]
    by_age: Floats
    reaching: Floats
    open_ex: float
    table: LifeTable
    notes: tuple[Note, ...]


@frozen
class CoverageFit:
    """The `coverage` of the second census and the `completeness` of the deaths, relative to the first."""

    first_age: int
    last_age: int
    intercept: float
    slope: float
    coverage: float
    completeness: float
    growth_rate: float


@summarised
@frozen
class CenctResult:
    """`coverage` is the median over the fits. Multiply the first census by it to match the second."""

    coverage: float
    recorded_growth_rate: float
    fits: tuple[CoverageFit, ...]
    notes: tuple[Note, ...]


def benhr(
    censuses: Censuses,
    deaths: ArrayLike,
    sex: str,
    *,
    open_ex: float | None = None,
    l1: float | None = None,
    l5: float | None = None,
) -> BenhrResult:
    """The completeness of death registration, by Bennett and Horiuchi's (1981) method.

    With each group's growth rate r, N(x) = N(x+5) exp(5r) + D(x) exp(2.5r). Completeness is the median of 2.5
    (N(x) + N(x+5)) over the group's mean size. Life expectancy at the open age comes from MORTPAK's
    regressions, fitted to life expectancies of 35 to 75 and growth of 1.5% to 3.5%; with an open age under 80
    their error can move completeness by several points.

    Args:
        censuses: Two censuses of one sex, in persons by five-year age group.
        deaths: All the deaths registered between the censuses, in the same groups.
        sex: "male" or "female".
        open_ex: Life expectancy at the open age, in years, instead of the estimate by regression.
        l1: The survivors at age 1, out of 100,000 births.
        l5: The survivors at age 5, out of 100,000 births. With `l1`, the life table starts at birth.

    >>> import numpy as np
    >>> from popbridge.methods.mortpak import Censuses
    >>> table = np.genfromtxt("fixtures/mortpak/censuses.csv", delimiter=",", names=True)
    >>> censuses = Censuses(table["first"], table["second"], 2000.5, 2010.5)
    >>> round(benhr(censuses, table["deaths"], "female").completeness, 1)
    0.7
    """
    checks.record("censuses", censuses, Censuses)
    check_sex(sex)
    checks.child_survivors(l1, l5)
    if (l1 is None) != (l5 is None):
        raise PopbridgeError("a life table from birth needs both `l1=` and `l5=`", code="missing-argument")
    yearly, growth, people = registered(censuses, deaths) / censuses.years, censuses.growth, censuses.mean
    notes = []
    if open_ex is None:
        a, b = (coefficients("adults")[f"open_ex {term}"][yearly.size - 1 - _SIXTY] for term in "ab")
        open_ex = float(a + b * yearly[_SIXTY:].sum() / yearly[1:].sum())
        if censuses.ages[-1] < _SAFE_OPEN_AGE:
            guess = (
                f"the life expectancy at age {censuses.ages[-1]} was estimated by regression as "
                f"{open_ex:.1f} years"
            )
            message = (
                f"{guess}, and with an open age under 80 its error can change completeness by several "
                "percentage points; give `open_ex=` if you know it"
            )
            notes.append(warning("open-age-regression", message))
    checks.number("`open_ex=`", open_ex, 1, 40)
    reaching, ahead = np.empty(yearly.size), growth[-1] * open_ex
    reaching[-1] = yearly[-1] * (np.exp(ahead) - ahead**2 / 6)
    if not reaching[-1] > 0:
        raise PopbridgeError(
            "the open age group shrinks too fast between the censuses for this method", code="no-solution"
        )
    for group in range(yearly.size - 2, 0, -1):
        half = np.exp(2.5 * growth[group])
        reaching[group] = reaching[group + 1] * half**2 + yearly[group] * half
    by_age = 2.5 * (reaching[1:-1] + reaching[2:]) / people[1:-1]
    completeness = float(np.median(by_age))
    notes += _implausible(completeness)
    if np.ptp(np.quantile(by_age, [0.25, 0.75])) > _STEADY_WITHIN * completeness:
        spread = (
            f"completeness varies with age, from {by_age.min():.2f} to {by_age.max():.2f}, so the median is "
            "uncertain"
        )
        message = f"{spread}; check for migration, misreported ages or a change in census coverage"
        notes.append(warning("completeness-unsteady", message, sizes=[np.ptp(by_age)]))
    table = _adjusted_table(censuses.ages[1:], (yearly / people / completeness)[1:], sex, open_ex, notes)
    if l1 is not None and l5 is not None:
        table = from_birth(table, l1, l5, sex)
    ages = tuple(censuses.ages[1:-1])
    return BenhrResult(completeness, ages, by_age, reaching[1:-1], open_ex, table, tuple(notes))


def cenct(censuses: Censuses, deaths: ArrayLike | LifeTable) -> CenctResult:
    """The coverage of the second census against the first, by Hill's (1987) growth balance.

    The fits run from age 5, 10 or 15 to each of the three oldest closed groups up to 70, which is our choice.
    Coverage is exp(-t intercept), where MORTPAK's manual prints exp(intercept), and birthdays are a fifth of
    its formula, which leaves out the width of a group.

    Args:
        censuses: Two censuses of one sex, in persons by five-year age group.
        deaths: All the deaths registered between the censuses, in the same groups; or a life table.

    >>> import numpy as np
    >>> from popbridge.methods.mortpak import Censuses
    >>> table = np.genfromtxt("fixtures/mortpak/undercount.csv", delimiter=",", names=True)
    >>> censuses = Censuses(table["first"], table["second"], 2000.5, 2010.5)
    >>> round(cenct(censuses, table["deaths"]).coverage, 2)
    0.95
    """
    checks.record("censuses", censuses, Censuses)
    years, ages = censuses.years, np.array(censuses.ages[1:-1])
    modelled = isinstance(deaths, LifeTable)
    counts = (
        _expected_deaths(censuses, deaths) if isinstance(deaths, LifeTable) else registered(censuses, deaths)
    )
    first, second = and_over(censuses.first)[1:-1], and_over(censuses.second)[1:-1]
    older, groups = np.sqrt(first * second), np.sqrt(censuses.first * censuses.second)
    entering = np.sqrt(groups[:-2] * groups[1:-1]) / 5 / older
    balance = entering - np.log(second / first) / years
    dying = and_over(counts)[1:-1] / years / older
    top = min(70, int(ages[-1]))
    fits = []
    for first_age in FIRST_AGES:
        for last_age in (top - 10, top - 5, top):
            used = (ages >= first_age) & (ages <= last_age)
            spread = dying[used] - dying[used].mean()
            slope = float(spread @ balance[used] / (spread @ spread)) if spread.any() else 0.0
            if not slope > 0:
                raise PopbridgeError(
                    f"at ages {first_age} to {last_age}, the death rates do not rise with the losses "
                    "between the censuses, so the method cannot be used",
                    code="no-solution",
                )
            intercept = float(balance[used].mean() - slope * dying[used].mean())
            coverage = float(np.exp(-years * intercept))
            figures = (coverage, coverage**0.5 / slope, censuses.total_growth + intercept)
            fits.append(CoverageFit(first_age, last_age, intercept, slope, *figures))
    completeness = float(np.median([fit.completeness for fit in fits]))
    notes = (
        _implausible(completeness, "check the level of the life table")
        if modelled
        else _implausible(completeness)
    )
    found = [fit.coverage for fit in fits]
    if np.ptp(found) > _FITS_AGREE_WITHIN:
        message = (
            f"the estimates of coverage from different age ranges disagree, and run from {min(found):.3f} "
            f"to {max(found):.3f}; check for migration and misreported ages"
        )
        notes.append(warning("fits-disagree", message, sizes=[np.ptp(found)]))
    return CenctResult(float(np.median(found)), censuses.total_growth, tuple(fits), tuple(notes))


def _implausible(
    completeness: float,
    doubt: str = "check that the deaths are for the whole period between the censuses, and not for one year",
) -> list[Note]:
    low, high = _PLAUSIBLE_COMPLETENESS
    found = f"the deaths are {completeness:.0%} of those that the censuses imply"
    return [] if low <= completeness <= high else [warning("implausible-completeness", f"{found}; {doubt}")]


def _adjusted_table(ages: range, rates: Floats, sex: str, open_ex: float, notes: list[Note]) -> LifeTable:
    # The open group's own rate is no guide: a growing population has too few of the very old.
    try:
        return life_table("mx", ages[:-1], rates[:-1], sex, notes=notes)
    except PopbridgeError:
        message = (
            f"a Makeham curve cannot close the life table, so e({ages[-1]}) was set to {open_ex:.2f}; check "
            "the deaths at the oldest ages"
        )
        notes.append(warning("table-not-closed", message))
        return life_table("mx", ages, np.append(rates[:-1], 1 / open_ex), sex, last_is_open=True)


def _expected_deaths(censuses: Censuses, table: LifeTable) -> Floats:
    if not np.isin(censuses.ages, table.ages).all():
        raise PopbridgeError(
            f"the life table must run from birth to age {censuses.ages[-1]} or beyond", code="ages-incomplete"
        )
    starts = np.searchsorted(table.ages, censuses.ages)
    # Within a group, above all the open one, people are spread as its own growth would spread them.
    people = people_per_birth(table, censuses.growth[-1])
    rates = np.add.reduceat(people * table.mx, starts) / np.add.reduceat(people, starts)
    deaths: Floats = rates * censuses.mean * censuses.years
    return deaths
