"""LIFTB and STABLE."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville
from popbridge.demography.life_table import OLDEST_AGE, RADIX, LifeTable, life_table, survivors_and_years
from popbridge.demography.published import Floats
from popbridge.errors import Note, PopbridgeError
from popbridge.methods.mortpak import checks
from popbridge.summaries import summarised

OPEN_AGES = range(60, 101, 5)


@summarised
@frozen(eq=False)
class LiftbResult:
    """`whole` is `table` continued to age 130, where a Makeham curve closes it."""

    table: LifeTable
    whole: LifeTable
    notes: tuple[Note, ...]


@summarised
@frozen(eq=False)
class StableResult:
    """`shares` of the population are for the groups of `table`. The rates are per person per year."""

    table: LifeTable
    whole: LifeTable
    shares: Floats
    birth_rate: float
    death_rate: float
    notes: tuple[Note, ...]


def liftb(
    column: str,
    ages: ArrayLike,
    values: ArrayLike,
    sex: str,
    *,
    last_is_open: bool = False,
    open_age: int | None = None,
) -> LiftbResult:
    """A life table, on a radix of 100,000, from death rates whose closed groups end at age 65 to 100.

    A Makeham curve closes it, unless the open group's own m(x) is given.

    Args:
        column: "mx", "qx" or "lx".
        ages: The first age of each group: 0, 1, 5, 10, ...
        values: A value for each age. Rates and probabilities are per person; l(x) may have any radix.
        sex: "male" or "female".
        last_is_open: Whether the last value is for the open age group.
        open_age: The first age of the last group of the result: 60, 65, ... or 100.

    >>> from popbridge.methods.mortpak import match
    >>> west = match("cd-west", "female", 55)[0].table
    >>> round(float(liftb("qx", west.ages[:18], west.qx[:18], "female").table.ex[0]), 1)
    55.0
    """
    starts, given = checks.row("`ages=`", ages), checks.row(column, values)
    if starts.size > 2 and list(starts[:3]) != [0, 1, 5]:
        raise PopbridgeError(
            "the ages must run 0, 1, 5, 10, ...; for single ages, use `popbridge.life_table()`",
            code="ages-incomplete",
        )
    ends_open = last_is_open or column == "lx" or (column == "qx" and given[-1] == 1)
    closed = checks.closed_groups(column, starts.size - int(ends_open), OPEN_AGES[-1])
    if column == "mx" and given.size == starts.size:
        checks.by_age("mx", given[: len(closed)], closed, 1, zero=True)
    notes: list[Note] = []
    whole = own = life_table(column, starts, given, sex, last_is_open=last_is_open, notes=notes)
    if not (column == "mx" and last_is_open):
        whole = life_table(column, starts, given, sex, last_is_open=last_is_open, open_age=OLDEST_AGE)
    return LiftbResult(own if open_age is None else closed_at(whole, open_age), whole, tuple(notes))


def stable(
    column: str,
    ages: ArrayLike,
    values: ArrayLike,
    sex: str,
    growth_rate: float,
    *,
    last_is_open: bool = False,
    open_age: int | None = None,
) -> StableResult:
    """The stable population of LIFTB's table and a rate of natural increase.

    The table runs to age 130, where MORTPAK's ends at 125.

    Args:
        column: "mx", "qx" or "lx".
        ages: The first age of each group: 0, 1, 5, 10, ...
        values: A value for each age. Rates and probabilities are per person; l(x) may have any radix.
        sex: "male" or "female".
        growth_rate: The yearly rate of natural increase, as a fraction: 0.03 for 3%.
        last_is_open: Whether the last value is for the open age group.
        open_age: The first age of the last group of the result: 60, 65, ... or 100.

    >>> from popbridge.methods.mortpak import match
    >>> west = match("cd-west", "female", 55)[0].table
    >>> round(1 / stable("qx", west.ages[:18], west.qx[:18], "female", 0).birth_rate, 1)
    55.0
    """
    if not abs(growth_rate) < 0.1:
        raise PopbridgeError(
            f"`growth_rate=` is {growth_rate:g}; it must be a fraction above -0.1 and below 0.1, "
            "not a percent (write 3% as 0.03)",
            code="out-of-range",
        )
    built = liftb(column, ages, values, sex, last_is_open=last_is_open, open_age=open_age)
    people = people_per_birth(built.whole, growth_rate)
    birth_rate = float(1 / people.sum())
    shares = np.add.reduceat(people, np.arange(built.table.ages.size)) * birth_rate
    return StableResult(built.table, built.whole, shares, birth_rate, birth_rate - growth_rate, built.notes)


def people_per_birth(table: LifeTable, growth_rate: float) -> Floats:
    """The stable population in each age group, for one birth a year now."""
    people: Floats = table.Lx / RADIX * np.exp(-growth_rate * mean_ages(table))
    return people


def mean_ages(table: LifeTable) -> Floats:
    ages: Floats = np.append(np.diff(table.ages) / 2, table.ex[-1]) + table.ages.astype(float)
    return ages


def closed_at(table: LifeTable, open_age: int) -> LifeTable:
    if open_age not in OPEN_AGES:
        raise PopbridgeError(f"`open_age=` is {open_age}; it must be 60, 65, ... or 100", code="out-of-range")
    return table.closed_at(open_age)


def survival_ratios(table: LifeTable) -> Floats:
    """MORTPAK's S(x) of each closed group: births to 0-4, 0-4 to 5-9, 5-9 to 10-14, ..., T(x+5) / T(x)."""
    lived = np.concatenate([[5 * RADIX, table.Lx[:2].sum()], table.Lx[2:-1]])
    return np.append(lived[1:] / lived[:-1], table.Tx[-1] / table.Tx[-2])


def from_birth(older: LifeTable, l1: float, l5: float, sex: str) -> LifeTable:
    """A table that starts at age 5, joined to the survivors of 100,000 births at ages 1 and 5."""
    bounds, qx = greville.abridged_bounds(2), np.array([1 - l1 / RADIX, 1 - l5 / l1])
    lx, lived = survivors_and_years(bounds, qx, greville.from_probabilities(bounds, qx, greville.Rules(sex)))
    scale = lx[2] / RADIX
    return LifeTable.from_person_years(
        np.append(bounds[:2], older.ages),
        np.append(lx[:2], older.lx * scale),
        np.append(lived[:2], older.Lx * scale),
    )
