"""ICM and UNABR: single ages from Heligman and Pollard's (1980) curve.

ICM takes its first term alone, q(x) = t1 ^ ((x + t2) ^ t3), for the ages under five.
"""

from collections.abc import Mapping

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville
from popbridge.demography.life_table import OLDEST_AGE, RADIX, LifeTable, survivors_and_years
from popbridge.demography.names import SEXES
from popbridge.demography.published import Floats, check_sex
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.summaries import summarised

_AGES = np.arange(1.0, 10.0)
# Of the bend, 1 / ln(1 + 1 / t2). Its logarithm is better behaved than t2, which can be 1e-100.
_BEND_RANGE = (0.002, 1000.0)
_HALVINGS = 44
# UNABR's A to H. The bounds keep each of the three terms to its own part of life.
_LOWEST = np.log([1e-7, 1e-9, 1e-3, 1e-9, 0.1, 12, 1e-9, 1.01])
_HIGHEST = np.log([0.9, 5, 1.5, 0.2, 100, 70, 0.05, 1.3])
_HUMP_STARTS = ((10, 20), (3, 27), (1, 40))
_POOR_FIT = 0.15


@summarised
@frozen(eq=False)
class IcmResult:
    """`qx` is for ages 0 to 4, and `lx` for ages 0 to 5."""

    qx: Floats
    lx: Floats
    t1: float
    t2: float
    t3: float


def icm(qx: ArrayLike) -> IcmResult:
    """Single-year probabilities of dying under five.

    Args:
        qx: The three probabilities of dying, per person, at ages 0, 1-4 and 5-9.

    >>> round(icm([0.1, 0.05, 0.01]).lx[5])
    85500
    """
    given = checks.probabilities("qx", qx, (0, 1, 5))
    single, bend = _fitted(given)
    found = np.array([single[0], 1 - np.prod(1 - single[1:5]), 1 - np.prod(1 - single[5:])])
    if not np.allclose(found, given, rtol=1e-6, atol=0):
        raise PopbridgeError(
            "ICM's curve cannot fit these probabilities of dying: yearly mortality must fall from age 0 to "
            "1-4, and fall more slowly from 1-4 to 5-9",
            code="no-solution",
        )
    infant, next_year = np.log(-np.log(single[:2]))
    t2, t3 = float(1 / np.expm1(1 / bend[0])), float((next_year - infant) * bend[0])
    lx = RADIX * np.append(1, np.cumprod(1 - single[:5]))
    return IcmResult(single[:5], lx, float(single[1] ** ((1 + t2) ** -t3)), t2, t3)


def with_early_ages(lx: Floats) -> Floats:
    """l(x) at ages 0, 1, 5, 10, ... along the last axis, with ages 2, 3 and 4 put in.

    Where no curve meets q(5,5) too, the nearest is taken; it still meets l(1) and l(5).
    """
    single, _ = _fitted(1 - lx[..., 1:4] / lx[..., :3])
    between = lx[..., 1:2] * np.cumprod(1 - single[..., 1:4], axis=-1)
    return np.concatenate([lx[..., :2], between, lx[..., 2:]], axis=-1)


def _fitted(qx: Floats) -> tuple[Floats, Floats]:
    """q(x) at single ages 0 to 9, and the bend."""
    infant = np.log(-np.log(qx[..., :1]))
    child_hazard, later_hazard = -np.log1p(-qx[..., 1:2]), -np.log1p(-qx[..., 2:3])
    rise = np.log(-np.log(-np.expm1(-child_hazard / 4))) - infant
    low, high = (np.full_like(infant, np.log(end)) for end in _BEND_RANGE)
    for halving in range(_HALVINGS):
        middle = (low + high) / 2
        bend = np.exp(middle)
        t2 = 1 / np.expm1(1 / bend)
        shape = 1 + bend * np.log((_AGES + t2) / (1 + t2))
        # Newton's method holds ages 1-4 to their total. From the last answer, one step is soon enough.
        for _ in range(5 if halving < 8 else 1):
            power = np.exp(np.clip(infant + rise * shape[..., :4], -20, 6))
            hazard = -np.log1p(-np.exp(-power)).sum(axis=-1, keepdims=True)
            slope = (shape[..., :4] * power / np.expm1(power)).sum(axis=-1, keepdims=True)
            rise = rise + np.clip(np.log(hazard / child_hazard) * hazard / slope, -0.5, 0.5)
        single = np.exp(-np.exp(np.clip(infant + rise * shape, -20, 6)))
        too_flat = -np.log1p(-single[..., 4:]).sum(axis=-1, keepdims=True) > later_hazard
        low, high = np.where(too_flat, middle, low), np.where(too_flat, high, middle)
    return np.concatenate([qx[..., :1], single], axis=-1), bend


@summarised
@frozen(eq=False)
class UnabrResult:
    """`table` is by single age, open at 100. `observed` and `fitted` are q(x) of the groups at `ages`."""

    table: LifeTable
    parameters: Mapping[str, float]
    ages: tuple[int, ...]
    observed: Floats
    fitted: Floats
    notes: tuple[Note, ...]


def unabr(qx: ArrayLike, sex: str | None = None) -> UnabrResult:
    """A smooth life table by single age, from an abridged one.

    The curve is Heligman and Pollard's, whose first term is A^((x+B)^C), with bounded parameters.

    Args:
        qx: Probabilities of dying, per person, at ages 0, 1, 5, ... to between 60-64 and 80-84.
        sex: "male" or "female". It sets only the part of a year that dying infants live.

    >>> from popbridge.methods.mortpak import match
    >>> west = match("cd-west", "female", 55)[0].table
    >>> table = unabr(west.qx[:17], "female").table
    >>> table.ages.size, round(table.ex[0])
    (101, 55)
    """
    from scipy.optimize import least_squares

    if sex is not None:
        check_sex(sex)
    observed = checks.abridged_qx("qx", qx)
    bounds = greville.abridged_bounds(observed.size)

    def grouped(logs: Floats) -> Floats:
        return -np.expm1(np.add.reduceat(np.log1p(-_curve(np.exp(logs), bounds[-1])), bounds[:-1]))

    def errors(logs: Floats) -> Floats:
        return grouped(logs) / observed - 1

    ageing = observed[-1] / 5 / 1.1 ** (bounds[-1] - 3)
    starts = (
        np.log([observed[1] / 2, 0.05, 0.15, observed[5] / 10, spread, peak, ageing, 1.1])
        for spread, peak in _HUMP_STARTS
    )
    trials = [
        least_squares(errors, np.clip(start, _LOWEST, _HIGHEST), bounds=(_LOWEST, _HIGHEST), max_nfev=200)
        for start in starts
    ]
    logs = min(trials, key=lambda trial: trial.cost).x
    ages, single = np.arange(OLDEST_AGE + 1), _curve(np.exp(logs), OLDEST_AGE)
    rules = [greville.Rules(one) for one in SEXES if sex in (None, one)]
    ax = np.mean([greville.from_probabilities(ages, single, one) for one in rules], axis=0)
    table = LifeTable.from_person_years(ages, *survivors_and_years(ages, single, ax)).closed_at(100)
    gaps = np.abs(errors(logs))
    miss = (
        f"the curve fits poorly, and misses q(x) at age {bounds[gaps.argmax()]} by {gaps.max():.0%}; check "
        "that value, and compare the observed and fitted values"
    )
    parameters = dict(zip("ABCDEFGH", np.exp(logs).tolist(), strict=True))
    notes = (warning("poor-fit", miss, sizes=[gaps.max()]),) if gaps.max() > _POOR_FIT else ()
    return UnabrResult(table, parameters, tuple(bounds[:-1].tolist()), observed, grouped(logs), notes)


def _curve(parameters: Floats, end: int) -> Floats:
    a, b, c, d, e, f, g, h = parameters
    ages = np.arange(end, dtype=float)
    hump = np.append(0, d * np.exp(-e * np.log(ages[1:] / f) ** 2))
    odds = g * h**ages
    qx: Floats = np.minimum(a ** ((ages + b) ** c) + hump + odds / (1 + odds), 0.99)
    return qx
