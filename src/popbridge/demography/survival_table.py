"""The 26-row table of survival ratios behind DemProj's `.f` and `.m` files: one column a life expectancy.

Rows are numbered from 1, as in the DemProj manual and in messages:

    1      life expectancy at birth
    2-6    L0 / l0, L1 / L0, ..., L4 / L3
    7      5L0 / (5 l0)
    8-23   5L5 / 5L0, 5L10 / 5L5, ..., 5L80 / 5L75
    24     T85 / T80
    25-26  q(0,1) and q(1,4), per person
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.graduation import single_age_person_years
from popbridge.demography.life_table import OLDEST_AGE, LifeTable
from popbridge.demography.model_life_tables import HIGHEST_E0, LOWEST_E0, model_life_table
from popbridge.demography.names import Family, Sex
from popbridge.demography.published import Floats, read_only
from popbridge.errors import NOWHERE, Note, Place, PopbridgeError, warning

ROWS = 26
# Indices into the rows.
E0, SINGLE_YEARS, BIRTHS, FIVE_YEARS, OPEN_GROUP, INFANT, CHILD = 0, slice(1, 6), 6, slice(7, 23), 23, 24, 25

_FAMILY_STEP = 2.5
_PATH_STEP = 0.25
_LOWEST_RATIO = 1e-9


def family_table(family: str, sex: str, e0: ArrayLike | None = None) -> Floats:
    """[26, columns] for a model family; by default every 2.5 years from 20 to 100."""
    levels = np.arange(LOWEST_E0, HIGHEST_E0 + 1, _FAMILY_STEP) if e0 is None else np.unique(e0)
    names = cast(Family, family), cast(Sex, sex)
    table = custom_table([model_life_table(*names, e, open_age=OLDEST_AGE) for e in levels])
    table[E0] = levels
    return table


def custom_table(tables: Sequence[LifeTable]) -> Floats:
    """[26, columns] for life tables in any order. Each must start at birth."""
    if not tables:
        raise PopbridgeError("a custom table needs at least one life table", code="missing-argument")
    ordered = sorted(tables, key=lambda table: float(table.ex[0]))
    e0 = np.array([table.ex[0] for table in ordered])
    if (same := np.flatnonzero(np.diff(e0) < 1e-6)).size:
        raise PopbridgeError(
            f"two of the life tables have the same life expectancy, {e0[same[0]]:.4f}", code="given-twice"
        )
    lived = np.vstack([single_age_person_years(table) for table in ordered])
    infant, under_five = np.array([child_mortality(table) for table in ordered]).T
    table = ratios_of(lived, infant, under_five).T
    check_table(table)
    return table


def child_mortality(table: LifeTable) -> tuple[float, float]:
    """q(0,1) and q(0,5) of a table that starts at birth."""
    return float(table.qx[0]), float(1 - table.lx[np.searchsorted(table.ages, 5)] / table.lx[0])


def ratios_of(person_years: Floats, infant: Floats, under_five: Floats) -> Floats:
    """[n, 26] from single-age person-years [n, 131], q(0,1) and q(0,5)."""
    groups = person_years[:, :85].reshape(-1, 17, 5).sum(axis=2)
    rows = np.empty((len(person_years), ROWS))
    rows[:, 1] = person_years[:, 0]
    rows[:, 2:6] = person_years[:, 1:5] / person_years[:, :4]
    rows[:, BIRTHS] = groups[:, 0] / 5
    rows[:, FIVE_YEARS] = groups[:, 1:] / groups[:, :-1]
    rows[:, OPEN_GROUP] = person_years[:, 85:].sum(axis=1) / person_years[:, 80:].sum(axis=1)
    rows[:, INFANT] = infant
    rows[:, CHILD] = 1 - (1 - under_five) / (1 - infant)
    # Where nobody dies, rounding can leave a ratio a hair outside its range.
    rows[:, 1:] = np.clip(rows[:, 1:], 0, 1)
    rows[:, E0] = person_years.sum(axis=1)
    return rows


def person_years_of(rows: Floats) -> tuple[Floats, Floats]:
    """From [n, 26]: L0 ... L4, and the groups 5-9, ..., 80-84, 85 and over."""
    first_five = rows[:, SINGLE_YEARS].cumprod(axis=1)
    ratios = rows[:, FIVE_YEARS].copy()
    # Ages 5-9 cannot hold more people a year than age 4 does; `table_notes` reports a table that asks it.
    ratios[:, 0] = np.minimum(ratios[:, 0] * first_five.sum(axis=1), 5 * first_five[:, -1])
    groups = ratios.cumprod(axis=1)
    staying = rows[:, OPEN_GROUP, None]
    return first_five, np.hstack([groups, groups[:, -1:] * staying / (1 - staying)])


def table_path(table: ArrayLike) -> Floats:
    """[steps, 26]: the columns, and closely spaced means of each neighbouring pair.

    Life expectancy is not linear in survival ratios, so each mean is labelled by the one that it gives.
    """
    values = np.asarray(table, dtype=float)
    return _path(values.tobytes(), values.shape)


@lru_cache(maxsize=64)
def _path(data: bytes, shape: tuple[int, ...]) -> Floats:
    table = np.frombuffer(data).reshape(shape)
    check_table(table)
    pieces = [table.T[:1]]
    for left, right in zip(table.T[:-1], table.T[1:], strict=True):
        gap = right[E0] - left[E0]
        rows = np.linspace(left, right, int(np.ceil(gap / _PATH_STEP)) + 1)
        # Row 7 follows from the product of rows 2-6, which is not linear either.
        births = rows[:, SINGLE_YEARS].cumprod(axis=1).mean(axis=1)
        rows[:, BIRTHS] += births - np.linspace(births[0], births[-1], len(rows))
        implied = _implied_e0(rows)
        if (np.diff(implied) > 0).all():
            rows[1:-1, E0] = left[E0] + gap * (implied[1:-1] - implied[0]) / (implied[-1] - implied[0])
        pieces.append(rows[1:])
    return read_only(np.vstack(pieces))


def within_columns(table: Floats, sex: str, e0: ArrayLike) -> Floats:
    """The life expectancies as an array, refused if one lies outside the table."""
    wanted = np.atleast_1d(np.asarray(e0, dtype=float))
    first, last = table[E0, 0], table[E0, -1]
    # A column at 61.2384 answers to the 61.24 that is printed for it.
    inside = (wanted >= first - 0.00501) & (wanted <= last + 0.00501)
    if not inside.all():
        covered = (
            f"a life expectancy of {first:.2f} (row 1, column 1)"
            if table.shape[1] == 1
            else f"life expectancies from {first:.2f} to {last:.2f} (row 1, columns 1 to {table.shape[1]})"
        )
        raise PopbridgeError(
            f"the {sex} life table covers only {covered}, but the projection needs {wanted[~inside][0]:g}; "
            "change the life expectancy, or use a table that reaches it",
            code="out-of-range",
        )
    held: Floats = np.minimum(np.maximum(wanted, first), last)
    return held


def check_table(table: Floats, place: Place = NOWHERE, lines: Sequence[int] | None = None) -> None:
    """Raise every fault of a table, each with its row and column. `lines` are the rows' lines in a file."""
    if table.ndim != 2 or table.shape[0] != ROWS or not table.shape[1]:
        raise PopbridgeError(
            f"a custom life table needs {ROWS} rows and at least one column", place, code="wrong-length"
        )
    faults = [
        Note(
            fault,
            place.at(lines[row] if lines else None, f"row {row + 1}, column {column + 1}"),
            code="inconsistent-values" if row == E0 and 0 < value <= OLDEST_AGE else "out-of-range",
        )
        for row, values in enumerate(table.tolist())
        for column, value in enumerate(values)
        if (fault := _fault(row, value, values[column - 1] if column else None))
    ]
    if faults:
        raise PopbridgeError(faults)


def _fault(row: int, value: float, before: float | None) -> str | None:
    if row == E0:
        if not 0 < value <= OLDEST_AGE:
            return f"life expectancy {value:g} must be above 0 and at most {OLDEST_AGE}"
        if before is not None and value <= before:
            return (
                f"life expectancy {value:g} follows {before:g}, but the life expectancies must rise from "
                "left to right"
            )
    elif row >= INFANT:
        if not 0 <= value < 1:
            return f"the mortality rate is {value:g} per person; it must be 0 or more, and below 1"
    elif value > 1:
        return f"survival ratio {value:.10g} is above 1"
    elif not value >= _LOWEST_RATIO:
        return f"survival ratio {value:g} must be above 0"
    elif row == OPEN_GROUP and value == 1:
        return (
            "the survival ratio of ages 80 and over must be below 1, because otherwise nobody of those "
            "ages would die"
        )
    return None


def table_notes(table: Floats, place: Place = NOWHERE) -> list[Note]:
    """Where the rows of a valid table disagree with each other: the worst column of each kind."""
    rows = table.T
    first_five, _ = person_years_of(rows)
    implied, births, most = _implied_e0(rows), first_five.mean(axis=1), first_five[:, -1] / first_five.mean(1)
    checks = (
        (
            E0,
            implied,
            abs(implied - table[E0]) - 0.5,
            "the survival ratios in this column give a life expectancy of {:.2f}, and the ratios are used",
        ),
        (
            BIRTHS,
            births,
            abs(births - table[BIRTHS]) - 0.001,
            "rows 2-6 give {:.5f}, and a projection by single years uses those rows",
        ),
        (
            7,
            most,
            table[7] - most - 1e-5,
            "rows 3-6 allow at most {:.5f}, and a projection by single years uses that limit",
        ),
    )
    notes = []
    for row, expected, excess, message in checks:
        if excess[column := int(excess.argmax())] > 0:
            text = (
                f"this value is {table[row, column]:g}, but {message.format(expected[column])}; check this "
                "column for a wrong number"
            )
            notes.append(
                warning(
                    "life-table-rows-disagree", text, place.at(field=f"row {row + 1}, column {column + 1}")
                )
            )
    return notes


def _implied_e0(rows: Floats) -> Floats:
    total: Floats = np.hstack(person_years_of(rows)).sum(axis=1)
    return total
