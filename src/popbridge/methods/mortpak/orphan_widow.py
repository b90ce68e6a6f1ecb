"""ORPHAN and WIDOW: adult mortality from the survival of mothers and of first spouses."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography.names import SEXES
from popbridge.demography.published import Floats, check_choice
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.data import coefficients
from popbridge.methods.mortpak.model_levels import beyond_note, chosen_families, ladder
from popbridge.summaries import summarised

ORPHAN_METHODS = {"timaeus": "Timaeus's (1992) regressions", "brass-hill": "Brass and Hill's (1973) weights"}

_Z_AGES = np.arange(26, 76)
_WEIGHT_MEAN_AGES = np.arange(22, 31)
_REPAIRED_AGE = 45


@frozen
class AdultEstimate:
    """From respondents whose group starts at `age`: `survival` from `from_age` to `to_age`, and its date.

    The last four fields come from the family's life table that has this survival. A figure that cannot be
    estimated is None.
    """

    family: str
    age: int
    from_age: int
    to_age: int
    survival: float
    years_before: float | None
    date: float | None
    q15_35: float | None
    q15_45: float | None
    e20: float | None
    e0: float | None


@summarised
@frozen
class AdultMortality:
    """`sex` is that of the mothers or spouses, whose mortality this is."""

    sex: str
    estimates: tuple[AdultEstimate, ...]
    notes: tuple[Note, ...]


@frozen
class _Survival:
    age: int
    from_age: int
    to_age: int
    survival: float
    years_before: float | None


def orphan(
    ages: ArrayLike,
    mother_alive: ArrayLike,
    date: float,
    mean_age: float,
    *,
    method: str = "timaeus",
    respondents: ArrayLike | None = None,
    standard: Mapping[int, float] | None = None,
    families: Sequence[str] | None = None,
    extended: bool = False,
) -> AdultMortality:
    """Women's mortality from the survival of mothers. Neither method is MORTPAK's own.

    By Timaeus (1992), an estimate dates from N/2 (1 + ln((1 - N/(80 - M)) / S) / 3) years back, with N the
    group's middle, M the mothers' mean age and S the share alive. Brass and Hill's takes Brass and Bamgboye's
    (1981) dates. The oldest groups get no date, because the formulas fail for mothers close to 80.

    Args:
        ages: The first ages of the respondents' five-year groups.
        mother_alive: For each group, the proportion whose mother is alive.
        date: The date of the survey, as a decimal year.
        mean_age: The mean age of mothers at a birth, in years.
        method: "timaeus" or "brass-hill".
        respondents: The persons in each group, by which "brass-hill" pools two groups for their date.
        standard: The share of births alive, by age. It adds a logit fit.
        families: Use only these model families, such as ["cd-west"].
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> first = orphan([15, 20], [0.8777, 0.8274], 1990.5, 28.9, families=["cd-west"]).estimates[0]
    >>> first.from_age, first.to_age, round(first.e0)
    (25, 45, 55)
    """
    check_choice("orphanhood method", method, ORPHAN_METHODS)
    starts = _groups(ages, 5, 45 if method == "timaeus" else 60)
    alive = checks.by_age("`mother_alive=`", mother_alive, starts, 1)
    if method == "timaeus":
        checks.number("`mean_age=`", mean_age, 20, 35)
        found = list(_timaeus(starts, alive, mean_age))
    else:
        checks.number("`mean_age=`", mean_age, 22, 30, " for Brass and Hill's weights")
        sizes = (
            np.ones(alive.size) if respondents is None else checks.by_age("respondents", respondents, starts)
        )
        found = list(_brass_hill(starts, alive, sizes, mean_age))
    if not found:
        raise PopbridgeError(
            "Brass and Hill's method needs at least two neighbouring age groups", code="too-little-data"
        )
    message = (
        f"the estimates use {ORPHAN_METHODS[method]}, and not MORTPAK's own equations, so they will differ "
        "from MORTPAK's; name this method when you publish them"
    )
    notes = [warning("not-mortpaks-method", message)]
    return _with_models("female", found, date, families, standard, extended, notes)


def widow(
    ages: ArrayLike,
    not_widowed: ArrayLike,
    respondents: str,
    date: float,
    *,
    smam_male: float,
    smam_female: float,
    families: Sequence[str] | None = None,
    extended: bool = False,
) -> AdultMortality:
    """The other sex's mortality, from the survival of first spouses.

    The method is Hill and Trussell's (1977). One coefficient, for men aged 45-49, is interpolated.

    Args:
        ages: The first ages of the respondents' five-year groups, 20 to 55. Men's 20-24 is not used.
        not_widowed: For each group, the proportion of the ever-married whose first spouse is alive.
        respondents: Who answered: "male" or "female".
        date: The date of the survey, as a decimal year.
        smam_male: Men's singulate mean age at marriage, in years.
        smam_female: Women's singulate mean age at marriage, in years.
        families: Use only these model families, such as ["cd-west"].
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> found = widow([25], [0.9581], "female", 1990.5, smam_male=25, smam_female=20)
    >>> found.sex, found.estimates[0].from_age, found.estimates[0].to_age
    ('male', 20, 30)
    """
    check_choice("`respondents=`", respondents, SEXES)
    starts = _groups(ages, 20, 55)
    alive = checks.by_age("`not_widowed=`", not_widowed, starts, 1)
    checks.number("`smam_male=`", smam_male, 15, 40)
    checks.number("`smam_female=`", smam_female, 12, 40)
    by_women = respondents == "female"
    own, spouse = (smam_female, smam_male) if by_women else (smam_male, smam_female)
    terms = np.array([coefficients("adults")[f"widowhood {respondents} {term}"] for term in "abcd"])
    found, notes = [], []
    for age, share in zip(starts, alive, strict=True):
        reached = age + 5 if by_women else age
        if reached >= 25:
            survival = float(terms[:, reached // 5 - 5] @ [1, smam_female, smam_male, share])
            found.append(_Survival(age, 20, reached, survival, _years_before(share, age + 2.5 - own, spouse)))
    if not found:
        raise PopbridgeError("men aged 20-24 give no estimate; add older groups", code="too-little-data")
    if not by_women and _REPAIRED_AGE in starts:
        cause = (
            "one coefficient for this age group was interpolated, because our copy of the published table "
            "has an error there; rely more on the estimates from the other groups"
        )
        notes.append(warning("interpolated-coefficient", cause, Place(field=f"age {_REPAIRED_AGE}")))
    return _with_models("male" if by_women else "female", found, date, families, None, extended, notes)


def _groups(ages: ArrayLike, first: int, last: int) -> list[int]:
    starts = checks.row("`ages=`", ages)
    if not np.isin(starts, range(first, last + 1, 5)).all() or (np.diff(starts) <= 0).any():
        raise PopbridgeError(
            f"the respondents must be in five-year age groups, in order, between {first}-{first + 4} "
            f"and {last}-{last + 4}",
            code="ages-incomplete",
        )
    return [int(age) for age in starts]


def _timaeus(ages: list[int], alive: Floats, mean_age: float) -> Iterator[_Survival]:
    terms = np.array([coefficients("adults")[f"timaeus {term}"] for term in "abc"])
    latest = 0.0
    for age, share in zip(ages, alive, strict=True):
        survival = float(terms[:, age // 5 - 1] @ [1, mean_age, share])
        exposure = age + 2.5
        left = max(1 - exposure / (80 - mean_age), 1e-9)
        years = exposure / 2 * (1 + math.log(left / share) / 3)
        # The approximation breaks down as the mothers near 80, and its dates then turn back.
        yield _Survival(age, 25, age + 30, survival, years if years > latest and left > 0.2 else None)
        latest = max(latest, years)


def _brass_hill(ages: list[int], alive: Floats, sizes: Floats, mean_age: float) -> Iterator[_Survival]:
    for index in np.flatnonzero(np.diff(ages) == 5):
        n, pair = ages[index + 1], slice(index, index + 2)
        weight = np.interp(mean_age, _WEIGHT_MEAN_AGES, coefficients("adults")[f"weights {n}"])
        years = _years_before(np.average(alive[pair], weights=sizes[pair]), n, mean_age)
        yield _Survival(n - 5, 25, 25 + n, float(alive[pair] @ [weight, 1 - weight]), years)


def _years_before(alive: float, exposure: float, first_age: float) -> float | None:
    """Brass and Bamgboye's (1981) time reference. Their Z(x) is level at its young end, and stops at 75."""
    if exposure <= 0 or first_age + exposure > _Z_AGES[-1]:
        return None
    z = np.interp(first_age + exposure, _Z_AGES, coefficients("adults")["z"])
    return float(exposure * (1 - (math.log(alive) / 3 + z + 0.0037 * (27 - first_age))) / 2)


def _with_models(
    sex: str,
    found: list[_Survival],
    date: float,
    families: Sequence[str] | None,
    standard: Mapping[int, float] | None,
    extended: bool,
    notes: list[Note],
) -> AdultMortality:
    checks.year("`date=`", date)

    def estimate(name: str, one: _Survival, figures: Sequence[float | None]) -> AdultEstimate:
        when = None if one.years_before is None else date - one.years_before
        return AdultEstimate(
            name, one.age, one.from_age, one.to_age, one.survival, one.years_before, when, *figures
        )

    estimates = []
    for name in chosen_families(families):
        tables = ladder(name, sex, extended)
        e20 = tables.lived[:, 5:].sum(axis=1) / tables.survivors(20)
        for one in found:
            e0 = tables.e0_for(tables.dying(one.from_age, one.to_age), 1 - one.survival)
            figures = [tables.at(e0, figure) for figure in (tables.dying(15, 50), tables.dying(15, 60), e20)]
            estimates.append(estimate(name, one, [*figures, e0]))
    notes += beyond_note(sum(one.e0 is None for one in estimates), extended)
    if standard is not None:
        estimates += [estimate("standard", one, [*_logit_fit(standard, one), None, None]) for one in found]
    for one in found:
        place = Place(field=f"age {one.age}")
        if not 0 < one.survival < 1:
            message = (
                f"the equation gives a probability of survival of {one.survival:.4f}, which is impossible; "
                "check this group's data, and do not use its estimate"
            )
            notes.append(warning("impossible-estimate", message, place))
        if one.years_before is None:
            message = (
                "this estimate has no date, because the formula for dates does not cover this age group; "
                "leave it out of a trend over time"
            )
            notes.append(warning("estimate-undated", message, place))
    return AdultMortality(sex, tuple(estimates), tuple(notes))


def _logit_fit(standard: Mapping[int, float], one: _Survival) -> list[float | None]:
    """q(15,35) and q(15,45) of the table whose odds of having died are one multiple of the standard's."""
    ages = sorted({15, 50, 60, one.from_age, one.to_age})
    if missing := [age for age in ages if age not in standard]:
        raise PopbridgeError(f"`standard=` has no l(x) at age {missing[0]}", code="missing-value")
    lx = checks.probabilities("the standard's l(x)", [standard[age] for age in ages], ages)
    if (np.diff(lx) >= 0).any():
        raise PopbridgeError("the standard's l(x) must fall with age", code="inconsistent-values")
    odds = dict(zip(ages, (1 / lx - 1).tolist(), strict=True))
    room = one.survival * odds[one.to_age] - odds[one.from_age]
    if room <= 0 or one.survival >= 1:
        return [None, None]
    multiple = (1 - one.survival) / room
    return [1 - (1 + multiple * odds[15]) / (1 + multiple * odds[end]) for end in (50, 60)]
