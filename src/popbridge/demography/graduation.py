"""From person-years in age groups to person-years by single age, keeping every group's total.

The logarithm of the yearly hazard, -ln(L[a] / L[a - 1]), is a smooth curve with one parameter for each
five-year survival ratio. All arrays are [tables, ages] on a radix of 1.
"""

from functools import cache

import numpy as np

from popbridge.demography.life_table import OLDEST_AGE, LifeTable
from popbridge.demography.published import Floats
from popbridge.errors import PopbridgeError

_GROUPS = 25
"""Five-year groups from 5-9 to 125-129."""
_ROUNDS = 30
_TINY = 1e-300
_YOUNGEST_OPEN_AGE = 40
# The yearly rise of the log odds of dying that an open group may be given.
_AGEING_RANGE = (0.04, 0.16)


def graduate(lx: Floats, lived: Floats) -> Floats:
    """L0 ... L129 and T130 from abridged l(x) and L(x), whose last group is open."""
    deaths = lx[:, 1] - lx[:, 2]
    childhood = lx[:, 2:3] + deaths[:, None] * _childhood_shares(lx, lived)[0]
    return graduate_from_five(np.hstack([lived[:, :1], childhood]), lived[:, 2:])


def graduate_from_five(first_five: Floats, groups: Floats) -> Floats:
    """L0 ... L129 and T130 from L0 ... L4 and the groups from 5-9 on, the last of them open."""
    groups = np.maximum(_spread_open_group(groups, 5, _GROUPS), _TINY)
    means = groups[:, :-1] / 5
    curve = _smooth_curve(first_five[:, -1:], means)
    singles = _without_rises(curve, first_five[:, -1:], means)
    lived: Floats = np.maximum(np.hstack([first_five, singles, groups[:, -1:]]), _TINY)
    return lived


def single_age_person_years(table: LifeTable) -> Floats:
    """L0 ... L129 and T130 of any table that starts at birth, [1, 131]."""
    if table.ages[0] != 0:
        raise PopbridgeError(
            f"the life table starts at age {table.ages[0]}, but must start at birth", code="ages-incomplete"
        )
    if table.ages[-1] < _YOUNGEST_OPEN_AGE:
        raise PopbridgeError(
            f"the life table's open group starts at {table.ages[-1]}, but must start at "
            f"{_YOUNGEST_OPEN_AGE} or later",
            code="ages-incomplete",
        )
    lx, lived = table.lx[None] / table.lx[0], table.Lx[None] / table.lx[0]
    if table.is_abridged:
        return graduate(lx, lived)
    return np.maximum(_spread_open_group(lived, 1, OLDEST_AGE), _TINY)


def single_age_table(table: LifeTable) -> LifeTable:
    """An abridged table by single age to 130, with the same e(0), l(1), l(5) and five-year L(x)."""
    if not table.is_abridged:
        return table
    lived = single_age_person_years(table)[0]
    steps = -np.diff(np.log(lived[:-1]))
    hazard = np.maximum((steps[:-1] + steps[1:]) / 2, 1e-12)
    lx = np.ones(OLDEST_AGE + 1)
    lx[1:-2] = np.minimum(lived[1:-2] * hazard / -np.expm1(-hazard), lived[:-3])
    lx[-2:] = lx[-3] * np.exp(-steps[-1] * np.arange(1, 3))
    abridged = table.lx[None] / table.lx[0]
    alive = _childhood_shares(abridged, table.Lx[None] / table.lx[0])[1][0]
    lx[1:5] = abridged[0, 2] + (abridged[0, 1] - abridged[0, 2]) * alive
    lx[5] = max(abridged[0, 2], lived[5])
    return LifeTable.from_person_years(np.arange(OLDEST_AGE + 1), lx, lived)


def _childhood_shares(lx: Floats, lived: Floats) -> tuple[Floats, Floats]:
    """Of those who die at 1-4: the years they live at each of these ages, and the share who reach it."""
    deaths = lx[:, 1] - lx[:, 2]
    ax = np.divide(lived[:, 1] - 4 * lx[:, 2], deaths, out=np.full(len(lx), 2.0), where=deaths > 0)
    years, alive = _power_laws()
    totals = years.sum(axis=1)
    return (
        np.column_stack([np.interp(ax, totals, column) for column in years.T]),
        np.column_stack([np.interp(ax, totals, column) for column in alive.T]),
    )


@cache
def _power_laws() -> tuple[Floats, Floats]:
    """Those shares where deaths go as a power of age, from the earliest deaths to the latest."""
    power = np.sinh(np.linspace(-4.5, 4.5, 120))[:, None]
    ages = np.arange(1.0, 6.0)
    span = 5**power - 1
    years = (5**power - np.diff(ages ** (power + 1)) / (power + 1)) / span
    return years, (5**power - ages[:-1] ** power) / span


def _spread_open_group(groups: Floats, width: int, closed: int) -> Floats:
    """Split the open group, until there are `closed` closed groups, along a logistic hazard."""
    missing = closed + 1 - groups.shape[1]
    if missing == 0:
        return groups
    # Single ages are noisy at the end of a table, so the starting hazard is taken over five years.
    back = 5 // width
    last, total = groups[:, -2:-1], groups[:, -1:]
    hazard = np.clip(np.log(groups[:, -2 - back, None] / last) / 5, 0.002, 0.9)
    years = width * np.arange(1, missing + 2) + (5 - width) / 2

    def tail(pace: Floats) -> Floats:
        # Beyond the plausible rates of ageing, the hazard's level shifts instead.
        ageing = np.clip(pace, *_AGEING_RANGE)
        steps = width * np.exp(10 * (pace - ageing)) / (1 + (1 / hazard - 1) * np.exp(-ageing * years))
        spread: Floats = last * np.exp(-np.minimum(steps.cumsum(axis=1), 600))
        spread[:, -1] /= -np.expm1(-steps[:, -1])
        return spread

    low, high = np.full_like(last, -2.0), np.full_like(last, 2.0)
    for _ in range(40):
        middle = (low + high) / 2
        too_many = tail(middle).sum(axis=1, keepdims=True) > total
        low, high = np.where(too_many, middle, low), np.where(too_many, high, middle)
    spread = np.maximum(tail(high), _TINY)
    return np.hstack([groups[:, :-1], spread / spread.sum(axis=1, keepdims=True) * total])


def _smooth_curve(at_four: Floats, means: Floats) -> Floats:
    """L5 ... L129 as [tables, group, 5], with group means close to `means`."""
    wanted = -np.diff(np.log(np.hstack([at_four, means])))
    # A group without deaths has no logarithm, and one with very few would make the curve swing.
    padded = np.pad(wanted, ((0, 0), (1, 1)))
    wanted = np.maximum(wanted, np.maximum(0.05 * np.maximum(padded[:, :-2], padded[:, 2:]), 1e-9))
    knots = np.log(wanted / 5)
    for _ in range(_ROUNDS):
        steps = np.exp(np.minimum(knots @ _spline(), 1.5))
        curve = np.exp(-steps.cumsum(axis=1)).reshape(len(means), _GROUPS, 5)
        found = -np.diff(np.log(curve @ np.full(5, 0.2)), prepend=0)
        knots += np.clip(np.log(wanted / np.maximum(found, 1e-12)), -0.5, 0.5)
    shaped: Floats = curve
    return shaped


@cache
def _spline() -> Floats:
    """[25, 125]: the least curved log hazard over ages 5-129 with a given mean under each survival ratio."""
    ages = np.arange(5, OLDEST_AGE)
    # A five-year ratio is a triangular mean of nine yearly ones. The first runs from age 4 to 5-9.
    weights = np.maximum(5 - np.abs(ages - ages[::5, None]), 0).astype(float)
    weights /= weights.sum(axis=1, keepdims=True)
    bend = np.diff(np.eye(ages.size), 2, axis=0)
    system = np.block([[bend.T @ bend, weights.T], [weights, np.zeros((_GROUPS, _GROUPS))]])
    solved = np.linalg.solve(system, np.eye(len(system))[:, ages.size :])
    return np.ascontiguousarray(solved[: ages.size].T, dtype=np.float64)


def _without_rises(curve: Floats, at_four: Floats, means: Floats) -> Floats:
    """Give each group its exact mean, and flatten any that would then start above the one before."""
    level = means[:, :, None]
    offsets = level * (curve / curve.mean(axis=2, keepdims=True) - 1)
    above, below = offsets[:, :, 0], -offsets[:, :, -1]
    room = np.maximum(-np.diff(np.hstack([at_four, means])), 0)
    needed = above + np.hstack([np.zeros_like(at_four), below[:, :-1]])
    fits = np.divide(room, needed, out=np.ones_like(room), where=needed > room)
    kept = np.minimum(fits, np.hstack([fits[:, 1:], np.ones_like(at_four)]))
    singles = (level + kept[:, :, None] * offsets).reshape(len(means), -1)
    # Rounding alone could leave a survival ratio a hair above 1.
    flat: Floats = np.minimum.accumulate(np.minimum(singles, at_four), axis=1)
    return flat
