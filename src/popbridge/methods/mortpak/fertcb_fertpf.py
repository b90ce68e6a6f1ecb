"""FERTCB and FERTPF: Arriaga's (1983) fertility rates from children ever born."""

from functools import cache

import numpy as np
from attrs import frozen
from numpy.polynomial import Legendre
from numpy.typing import ArrayLike

from popbridge.demography.published import Floats
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.checks import MOTHER_AGES
from popbridge.summaries import summarised

_EXACT_AGES = np.arange(15.0, 51.0)
_EDGES = _EXACT_AGES[::5]
_FIRST_BIRTHS, _LAST_BIRTHS = 14, 50
_AT_39 = 24


@summarised
@frozen(eq=False)
class Enumeration:
    """A census or survey of women aged 15-19, ..., 45-49. `date` is a decimal year.

    `pattern`, for FERTPF, is recent fertility as rates or shares: by the mother's age at the birth, or with
    `age_at_survey` by her age when asked. The numbers of `women` give the mean age of mothers.
    """

    mean_born: ArrayLike
    date: float | None = None
    pattern: ArrayLike | None = None
    age_at_survey: bool = False
    women: ArrayLike | None = None


@summarised
@frozen(eq=False)
class FertilityRates:
    """Births per woman per year at ages 15-19, ..., 45-49, in the year around `date`.

    `mean_age` is that of mothers at a birth, which QFIVE and ORPHAN ask for; it needs the numbers of women.
    """

    date: float | None
    asfr: Floats
    tfr: float
    mean_age_of_schedule: float
    mean_age: float | None


@summarised
@frozen(eq=False)
class FertcbResult:
    """One set of rates for each enumeration."""

    rates: tuple[FertilityRates, ...]
    notes: tuple[Note, ...]


@summarised
@frozen(eq=False)
class Adjustment:
    """`pattern` is by age at the birth. `adjusted` is the pattern multiplied by `factor`.

    `factors` are Arriaga's: the rates `from_parities` over the pattern, each summed to the end of a group.
    `factor` is their mean at ages 20-29. `pf_ratios` are Brass's P/F ratios, for comparison.
    """

    from_parities: Floats
    pattern: Floats
    factors: Floats
    pf_ratios: Floats
    factor: float
    adjusted: FertilityRates


@summarised
@frozen(eq=False)
class FertpfResult:
    """One adjustment for each enumeration."""

    adjustments: tuple[Adjustment, ...]
    notes: tuple[Note, ...]


def fertcb(first: Enumeration, second: Enumeration | None = None) -> FertcbResult:
    """Fertility rates, in births per woman per year, from children ever born.

    Following Arriaga (1983), a ninth-degree polynomial has the seven mean parities; its end conditions, no
    children or fertility at 14 and no fertility at 50, are ours. Where fertility falls faster than linearly
    after 40, as it usually does, the last two rates and the TFR are too high. One enumeration assumes
    constant fertility.

    Args:
        first: A census or survey. If it is the only one, fertility is taken to have been constant.
        second: A later one. The rates are then for the year after the first and the year before the second.

    >>> born = [0.2, 1.2, 2.5, 3.8, 4.8, 5.5, 5.8]
    >>> round(fertcb(Enumeration(born)).rates[0].tfr)
    6
    """
    notes: list[Note] = []
    checks.record("first", first, Enumeration)
    earlier = _at_exact_ages(first)
    if second is None:
        date = None if first.date is None else checks.year("`date=`", first.date)
        return FertcbResult((_rates(_grouped(np.diff(earlier), notes), date, first),), tuple(notes))
    checks.record("second", second, Enumeration)
    if first.date is None or second.date is None:
        raise PopbridgeError("with two enumerations, each needs a `date=`", code="missing-argument")
    later = _at_exact_ages(second)
    change = (later - earlier) / checks.interval(first.date, second.date)
    rates = (
        _rates(_grouped(np.diff(earlier) + change[1:], notes), first.date + 0.5, first),
        _rates(_grouped(np.diff(later) + change[:-1], notes), second.date - 0.5, second),
    )
    return FertcbResult(rates, tuple(dict.fromkeys(notes)))


def fertpf(first: Enumeration, second: Enumeration | None = None) -> FertpfResult:
    """The recorded pattern of fertility, raised or lowered to the level of FERTCB's rates.

    The factor is the mean of those at 20-24 and 25-29. A spline moves rates by age at the survey back half a
    year.

    Args:
        first: A census or survey, with its `pattern`.
        second: A later census or survey, with its own `pattern`.

    >>> born = [0.2, 1.2, 2.5, 3.8, 4.8, 5.5, 5.8]
    >>> survey = Enumeration(born, pattern=[0.08, 0.2, 0.21, 0.18, 0.14, 0.08, 0.02])
    >>> round(fertpf(survey).adjustments[0].factor, 1)
    1.3
    """
    found = fertcb(first, second)
    enumerations = [first] if second is None else [first, second]
    return FertpfResult(tuple(map(_adjusted, enumerations, found.rates)), found.notes)


def _adjusted(enumeration: Enumeration, implied: FertilityRates) -> Adjustment:
    from scipy.interpolate import CubicSpline

    if enumeration.pattern is None:
        raise PopbridgeError(
            "each enumeration needs its age pattern of fertility, `pattern=`", code="missing-argument"
        )
    recorded = checks.by_age("`pattern=`", enumeration.pattern, MOTHER_AGES, zero=True)
    checks.by_age("`pattern=`", recorded[:3], MOTHER_AGES[:3])
    # Mothers were on average half a year younger at last year's births than when they were asked.
    edges = _EDGES - (0.5 if enumeration.age_at_survey else 0)
    totals = np.append(0, 5 * recorded.cumsum())
    cumulated = CubicSpline(edges, totals, bc_type="clamped")
    at_edges = np.concatenate([[0], np.clip(cumulated(_EDGES[1:-1]), totals[1:-1], totals[2:]), totals[-1:]])
    pattern = np.diff(at_edges) / 5
    factors = implied.asfr.cumsum() / pattern.cumsum()
    pf_ratios = np.asarray(enumeration.mean_born, dtype=float) / (
        np.diff(cumulated.antiderivative()(_EDGES)) / 5
    )
    factor = float(factors[1:3].mean())
    adjusted = _rates(pattern * factor, implied.date, enumeration)
    return Adjustment(implied.asfr, pattern, factors, pf_ratios, factor, adjusted)


def _at_exact_ages(enumeration: Enumeration) -> Floats:
    born = checks.by_age("`mean_born=`", enumeration.mean_born, MOTHER_AGES, checks.MOST_CHILDREN)
    return _graduation() @ born


@cache
def _graduation() -> Floats:
    """[ages 15 to 50, group]: the ninth-degree polynomial with the seven groups' means.

    Its other three conditions are no children and no fertility at 14, and no fertility at 50.
    """
    basis = [Legendre.basis(degree, domain=[_FIRST_BIRTHS, _LAST_BIRTHS]) for degree in range(10)]
    conditions = [
        [
            *np.diff(one.integ()(_EDGES)) / 5,
            one(_FIRST_BIRTHS),
            *one.deriv()(np.array([_FIRST_BIRTHS, _LAST_BIRTHS])),
        ]
        for one in basis
    ]
    weights = np.linalg.solve(np.array(conditions), np.array([one(_EXACT_AGES) for one in basis]))
    return np.array(weights[: len(MOTHER_AGES)].T, dtype=np.float64)


def _grouped(single: Floats, notes: list[Note]) -> Floats:
    """Five-year rates from those at ages 15 to 49, with Arriaga's fall from age 39 to nothing at 50."""
    at_39 = single[_AT_39]
    if at_39 >= 1:
        raise PopbridgeError(
            "the children ever born imply more than one birth a year at age 39", code="out-of-range"
        )
    tail = at_39 + (1 - at_39) ** (np.arange(1, 11) / 11) - 1
    rates: Floats = np.append(single[: _AT_39 + 1], tail).reshape(-1, 5).mean(axis=1)
    for group in np.flatnonzero(rates < 0):
        cause = (
            "the children ever born imply a negative fertility rate, which was set to 0, and this adds "
            f"{-5 * rates[group]:.2g} to the TFR; check whether older women left out some of their births"
        )
        notes.append(
            warning(
                "negative-rates-zeroed",
                cause,
                Place(field=f"age {MOTHER_AGES[group]}"),
                sizes=[-5 * rates[group]],
            )
        )
    return np.maximum(rates, 0)


def _rates(asfr: Floats, date: float | None, enumeration: Enumeration) -> FertilityRates:
    if not asfr.any():
        raise PopbridgeError("the children ever born imply no fertility at any age", code="no-solution")
    midpoints, mean_age = _EDGES[:-1] + 2.5, None
    if enumeration.women is not None:
        births = asfr * checks.by_age("women", enumeration.women, MOTHER_AGES)
        mean_age = float(np.average(midpoints, weights=births))
    return FertilityRates(
        date, asfr, float(5 * asfr.sum()), float(np.average(midpoints, weights=asfr)), mean_age
    )
