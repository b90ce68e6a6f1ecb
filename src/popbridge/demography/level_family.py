"""A family of abridged life tables with one parameter, its level."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville, makeham
from popbridge.demography.greville import Rules
from popbridge.demography.life_table import OLDEST_AGE, LifeTable, extended, survivors_and_years
from popbridge.demography.published import Floats
from popbridge.errors import PopbridgeError

GROUPS = 27
"""Closed groups in a full table: 0, 1-4, 5-9, ..., 125-129."""

_SCANNED_LEVELS = 49
_MAX_ROUNDS = 60


@frozen(eq=False)
class LevelFamily:
    qx: Callable[[Floats], Floats]
    """From levels [n] to q(x) [n, groups] at ages 0, 1, 5, ..."""
    rules: Rules
    worst: float
    best: float
    """The levels with the highest and the lowest mortality."""

    def columns(self, levels: ArrayLike) -> tuple[Floats, Floats]:
        """l(x) and L(x), each [n, 28] on a radix of 1, for ages 0, 1, 5, ..., 130 and over.

        A level whose old-age mortality does not rise enough to close the table gives a row of NaN.
        """
        qx = self.qx(np.atleast_1d(np.asarray(levels, dtype=float)))
        bounds = greville.abridged_bounds(qx.shape[1])
        ax = greville.from_probabilities(bounds, qx, self.rules)
        usable = np.ones(len(qx), dtype=bool)
        if bounds[-1] < OLDEST_AGE:
            extension = makeham.extend(qx)
            bounds, qx, ax = extended(bounds, qx, ax, np.hstack([qx[:, -1:], extension.qx]), self.rules.sex)
            usable = extension.usable
        lx, lived = survivors_and_years(bounds, qx, ax)
        lived[:, GROUPS] = lived[:, GROUPS:].sum(axis=1)
        lx[~usable] = lived[~usable] = np.nan
        return lx[:, : GROUPS + 1], lived[:, : GROUPS + 1]

    def table(self, level: float, open_age: int = 100) -> LifeTable:
        lx, lived = self.columns(level)
        if np.isnan(lx).any():
            raise PopbridgeError(
                "the pattern's mortality does not rise enough in old age to estimate the open age group",
                code="no-solution",
            )
        return LifeTable.from_person_years(greville.abridged_bounds(GROUPS), lx[0], lived[0]).closed_at(
            open_age
        )

    @cached_property
    def scan(self) -> tuple[Floats, Floats]:
        """Levels across the family and their life expectancies, which rise."""
        levels = np.linspace(self.worst, self.best, _SCANNED_LEVELS)
        e0 = self.columns(levels)[1].sum(axis=1)
        best_so_far = np.fmax.accumulate(np.append(0, e0))[:-1]
        rising = e0 > best_so_far
        if rising.sum() < 2:
            raise PopbridgeError(
                "the pattern's mortality does not rise enough in old age to estimate the open age group",
                code="no-solution",
            )
        return levels[rising], e0[rising]

    def level_for(
        self,
        target: float,
        measure: Callable[[LifeTable], float] | None = None,
        what: str = "life expectancy",
    ) -> float:
        """The level at which `measure` of the table (open at 130) is `target`. By default it is e(0)."""

        def gaps(levels: ArrayLike) -> Floats:
            ages = greville.abridged_bounds(GROUPS)
            tables = (
                LifeTable.from_person_years(ages, *row) for row in zip(*self.columns(levels), strict=True)
            )
            return np.array([(measure(table) if measure else table.ex[0]) - target for table in tables])

        levels, e0 = self.scan
        scanned = gaps(levels) if measure else e0 - target
        crossings = np.flatnonzero(scanned[:-1] * scanned[1:] <= 0)
        if not crossings.size:
            reach = f"{scanned.min() + target:.6g} to {scanned.max() + target:.6g}"
            raise PopbridgeError(
                f"{what} {target:g} is outside the range of this mortality model, {reach}",
                code="out-of-range",
            )
        pair = slice(crossings[0], crossings[0] + 2)
        (kept, level), (kept_gap, gap) = levels[pair], scanned[pair]
        # False position, with the Illinois halving that stops one end from sticking.
        for _ in range(_MAX_ROUNDS):
            if abs(gap) <= 1e-10 * abs(target) or gap == kept_gap:
                break
            trial = level - gap * (level - kept) / (gap - kept_gap)
            trial_gap = gaps(trial)[0]
            kept, kept_gap = (level, gap) if trial_gap * gap < 0 else (kept, kept_gap / 2)
            level, gap = trial, trial_gap
        return float(level)
