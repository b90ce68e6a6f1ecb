"""UNABR: single ages from Heligman and Pollard's (1980) curve."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville
from popbridge.demography.life_table import OLDEST_AGE, LifeTable, survivors_and_years
from popbridge.demography.published import SEXES, Floats, check_sex
from popbridge.errors import Note, warning
from popbridge.methods.mortpak import checks

# A to H. The bounds keep each of the three terms to its own part of life.
_LOWEST = np.log([1e-7, 1e-9, 1e-3, 1e-9, 0.1, 12, 1e-9, 1.01])
_HIGHEST = np.log([0.9, 5, 1.5, 0.2, 100, 70, 0.05, 1.3])
_HUMP_STARTS = ((10, 20), (3, 27), (1, 40))
_POOR_FIT = 0.15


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
    miss = f"the curve fits poorly: it misses q(x) at age {bounds[gaps.argmax()]} by {gaps.max():.0%}"
    parameters = dict(zip("ABCDEFGH", np.exp(logs).tolist(), strict=True))
    notes = (warning("poor-fit", miss),) if gaps.max() > _POOR_FIT else ()
    return UnabrResult(table, parameters, tuple(bounds[:-1].tolist()), observed, grouped(logs), notes)


def _curve(parameters: Floats, end: int) -> Floats:
    a, b, c, d, e, f, g, h = parameters
    ages = np.arange(end, dtype=float)
    hump = np.append(0, d * np.exp(-e * np.log(ages[1:] / f) ** 2))
    odds = g * h**ages
    qx: Floats = np.minimum(a ** ((ages + b) ** c) + hump + odds / (1 + odds), 0.99)
    return qx
