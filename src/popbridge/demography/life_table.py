"""Life tables from m(x), q(x) or l(x), abridged or by single age."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville, makeham
from popbridge.demography.greville import Ages, Rules
from popbridge.demography.published import Floats, check_choice, check_sex, read_only
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.summaries import summarised
from popbridge.whole_numbers import takes_whole_numbers

RADIX = 100_000.0
OLDEST_AGE = 130
INPUT_COLUMNS = ("mx", "qx", "lx")

_YOUNGEST_CLOSURE_AGE = 65
# One death in two months of exposure, which does occur among the last few centenarians.
_HIGHEST_RATE = 6.0


@summarised
@frozen(eq=False)
class LifeTable:
    """One row an age group, the last of them open. `lx` starts at 100,000."""

    ages: Ages
    mx: Floats
    qx: Floats
    lx: Floats
    dx: Floats
    Lx: Floats
    Tx: Floats
    ex: Floats
    ax: Floats

    @classmethod
    def from_person_years(cls, ages: Ages, lx: Floats, person_years: Floats) -> "LifeTable":
        """The table whose l(x) and L(x) are these, on any one radix."""
        lx, lived = lx * (RADIX / lx[0]), person_years * (RADIX / lx[0])
        following = np.append(lx[1:], 0)
        dx = lx - following
        remaining = lived[::-1].cumsum()[::-1]
        width = np.append(np.diff(ages), 0)
        ax = np.divide(lived - width * following, dx, out=width / 2, where=dx > 1e-12 * lx)
        columns = (dx / lived, dx / lx, lx, dx, lived, remaining, remaining / lx, ax)
        ages = ages.copy()
        ages.flags.writeable = False
        return cls(ages, *map(read_only, columns))

    @property
    def is_abridged(self) -> bool:
        return bool((np.diff(self.ages) > 1).any())

    @takes_whole_numbers
    def closed_at(self, open_age: int) -> "LifeTable":
        """The same table with the ages from `open_age` on as one group."""
        if open_age not in self.ages[1:]:
            raise PopbridgeError(
                f"the open age must be the first age of one of the table's groups, from {self.ages[1]} to "
                f"{self.ages[-1]}, not {open_age}",
                code="out-of-range",
            )
        last = int(np.searchsorted(self.ages, open_age))
        lived = np.append(self.Lx[:last], self.Tx[last])
        return self.from_person_years(self.ages[: last + 1], self.lx[: last + 1], lived)


def life_table(
    column: str,
    ages: ArrayLike,
    values: ArrayLike,
    sex: str,
    *,
    last_is_open: bool = False,
    open_age: int | None = None,
    ax: ArrayLike | None = None,
    notes: list[Note] | None = None,
) -> LifeTable:
    """The life table of one column: "mx", "qx" (both per person) or "lx" (any radix).

    Without an open group's rate, a Makeham curve closes the table.

    The method is MORTPAK's LIFTB: Coale and Demeny's West separation factors under age 5, 2.5 years at 5-14,
    and Greville's (1943) formula from 15. The Makeham curve runs through the last six five-year q / (1 - q),
    which must reach age 65. Unlike in LIFTB, Greville's formula gives way to a constant hazard between an
    m(x) of 0.55 and 0.75, so that q(x) stays under 1.

    Args:
        column: What `values` are.
        ages: The groups' first ages: 0, 1, 5, 10, ... or single years, from birth or from a later age.
            With 0, 5, 10, ..., the first group is split as in the Coale-Demeny West model.
        values: One for each age. A q(x) of 1 or an l(x) of 0 marks the end.
        sex: "male" or "female", which sets the years lived by children who die.
        last_is_open: Whether the last m(x) is of all older ages. Otherwise every group is closed.
        open_age: Shortens the result, or lengthens an abridged one along the Makeham curve.
        ax: For each age, the years lived in the group by those who die in it. By default, Greville's.
        notes: A list that receives any doubts about the oldest ages.

    Returns:
        The columns mx, qx, lx, dx, Lx, Tx, ex and ax, a row for each of its `ages`.

    >>> table = life_table("mx", [0, 1, 5, 10], [0.02, 0.02, 0.02, 0.02], "female", last_is_open=True)
    >>> round(float(table.ex[0]), 1)
    50.0
    """
    check_choice("life table column", column, INPUT_COLUMNS)
    check_sex(sex)
    if np.ndim(values) == 1 and np.size(values) > 2 and np.ravel(ages)[:3].tolist() == [0, 5, 10]:
        from popbridge.demography.under_five import split_under_five

        ages, values = (
            np.insert(np.asarray(ages), 1, 1),
            split_under_five(column, np.asarray(values, float), sex),
        )
        message = (
            "ages 0-4 were split into 0 and 1-4 as in the Coale-Demeny West model, so infant mortality is an "
            "estimate"
            + ", and the table's own ax was not used" * (ax is not None)
            + "; give ages 0 and 1-4 separately if you have them"
        )
        ax = None
        if notes is not None:
            notes.append(warning("under-five-split", message))
    bounds, closed, open_rate = _closed_groups(column, ages, values, last_is_open)
    if ax is not None:
        qx, ax = _with_own_ax(column, bounds, closed, np.asarray(ax, dtype=float), np.size(values), sex)
    elif column == "mx":
        qx, ax = greville.from_rates(bounds, closed, Rules(sex))
    else:
        qx, ax = closed, greville.from_probabilities(bounds, closed, Rules(sex))
    longest = int(bounds[-1])
    open_age = longest if open_age is None else open_age
    if open_rate is None:
        abridged = bounds[-1] - bounds[-2] == 5
        five_year = qx if abridged else _last_five_year_groups(qx)
        extension = _checked_extension(bounds, five_year, [] if notes is None else notes)
        bounds, qx, ax = extended(bounds, qx, ax, np.append(five_year[-1], extension.qx), sex)
        longest = min(int(bounds[-1]), OLDEST_AGE) if abridged else longest
    lx, lived = survivors_and_years(bounds, qx, ax, open_rate)
    if not lx[-1] > 1e-290:
        raise PopbridgeError(
            "the rates are so high that nobody survives to the last age; check that they are per person",
            code="out-of-range",
        )
    return LifeTable.from_person_years(bounds, lx, lived).closed_at(longest).closed_at(open_age)


def _with_own_ax(
    column: str, bounds: Ages, closed: Floats, given: Floats, count: int, sex: str
) -> tuple[Floats, Floats]:
    if given.shape != (count,):
        raise PopbridgeError(f"there are {count} ages but {given.size} values of ax", code="wrong-length")
    ax, widths = given[: closed.size], np.diff(bounds)
    _refuse(
        ~((ax >= 0) & (ax <= widths)), bounds, ax, "ax", "it must be from 0 to the group's width in years"
    )
    if column != "mx":
        return closed, ax
    qx = widths * closed / (1 + (widths - ax) * closed)
    # A conventional a(x) of half the group can kill more than everyone at the oldest ages.
    usual_qx, usual_ax = greville.from_rates(bounds, closed, Rules(sex))
    return np.where(qx < 1, qx, usual_qx), np.where(qx < 1, ax, usual_ax)


def extended(bounds: Ages, qx: Floats, ax: Floats, further: Floats, sex: str) -> tuple[Ages, Floats, Floats]:
    """Append five-year groups. `further` is the q(x) of the last five known years, then theirs."""
    ages = bounds[-1] + 5 * np.arange(-1, further.shape[-1])
    further_ax = greville.from_probabilities(ages, further, Rules(sex))
    return (
        np.append(bounds, ages[2:]),
        np.concatenate([qx, further[..., 1:]], axis=-1),
        np.concatenate([ax, further_ax[..., 1:]], axis=-1),
    )


def survivors_and_years(
    bounds: Ages, qx: Floats, ax: Floats, open_rate: float | None = None
) -> tuple[Floats, Floats]:
    """l(x) and L(x) on a radix of 1, for one table or a stack. By default the last closed rate carries on."""
    lx: Floats = np.concatenate([np.ones_like(qx[..., :1]), np.cumprod(1 - qx, axis=-1)], axis=-1)
    lived = np.diff(bounds) * lx[..., 1:] + ax * qx * lx[..., :-1]
    if open_rate is None:
        open_years = (bounds[-1] - bounds[-2]) * (1 / qx[..., -1:] - 1) + ax[..., -1:]
    else:
        open_years = np.full(1, 1 / open_rate)
    return lx, np.concatenate([lived, lx[..., -1:] * open_years], axis=-1)


def _closed_groups(
    column: str, ages: ArrayLike, values: ArrayLike, last_is_open: bool
) -> tuple[Ages, Floats, float | None]:
    """The closed groups' bounds, their m(x) or q(x), and the open group's rate if it is known."""
    starts, given = _checked_ages(ages), np.asarray(values, dtype=float)
    if given.shape != starts.shape:
        raise PopbridgeError(
            f"there are {starts.size} ages but {given.size} values of {column}", code="wrong-length"
        )
    _refuse(~np.isfinite(given) | (given < 0), starts, given, column, "it must be a number, 0 or more")
    bounds = np.append(starts, starts[-1] + (1 if starts[-1] - starts[-2] == 1 else 5))
    open_rate = None
    if column == "mx":
        _refuse(given > _HIGHEST_RATE, starts, given, column, "rates must be per person, not per 1,000")
        if last_is_open:
            _refuse(given[-1:] == 0, starts[-1:], given[-1:], column, "the open group needs a rate above 0")
            bounds, given, open_rate = starts, given[:-1], float(given[-1])
    elif column == "qx":
        _refuse(given > 1, starts, given, column, "a probability is per person, and at most 1")
        while given.size > 1 and given[-2] == given[-1] == 1:
            starts, given = starts[:-1], given[:-1]
        _refuse(
            given[:-1] == 1,
            starts,
            given,
            column,
            "nobody would survive to the ages that follow",
            code="inconsistent-values",
        )
        if last_is_open or given[-1] == 1:
            bounds, given = starts, given[:-1]
    else:
        _refuse(
            np.diff(given) > 0,
            starts[1:],
            given[1:],
            column,
            "survivors cannot rise with age",
            code="inconsistent-values",
        )
        alive = given[given > 0]
        bounds, given = starts[: alive.size], -np.diff(alive) / alive[:-1]
    if given.size < 2:
        raise PopbridgeError(
            "a life table needs at least two closed age groups with survivors", code="too-little-data"
        )
    return bounds, given, open_rate


def _checked_ages(ages: ArrayLike) -> Ages:
    given = np.asarray(ages, dtype=float)
    if given.ndim != 1 or given.size < 3:
        raise PopbridgeError("a life table needs at least three age groups", code="too-little-data")
    if not ((given >= 0) & (given <= OLDEST_AGE) & (given == np.floor(given))).all():
        raise PopbridgeError(
            f"a life table's ages must be whole numbers from 0 to {OLDEST_AGE}", code="not-an-age"
        )
    starts = given.astype(np.int64)
    if starts[2] - starts[0] == 2:
        expected = starts[0] + np.arange(starts.size)
    elif starts[0] < 5:
        expected = greville.abridged_bounds(starts.size - 1)
    else:
        expected = starts[0] // 5 * 5 + 5 * np.arange(starts.size)
    if (wrong := np.flatnonzero(starts != expected)).size:
        raise PopbridgeError(
            f"found age {starts[wrong[0]]} where {expected[wrong[0]]} should be: "
            "ages must run 0, 1, 5, 10, ... or by single years, with none missing",
            code="ages-incomplete",
        )
    return starts


def _refuse(
    faulty: ArrayLike, ages: Ages, values: Floats, column: str, cause: str, code: str = "out-of-range"
) -> None:
    if (rows := np.flatnonzero(faulty)).size:
        raise PopbridgeError(
            Note(f"{column} is {values[row]:g}; {cause}", Place(field=f"age {ages[row]}"), code=code)
            for row in rows
        )


def _last_five_year_groups(qx: Floats) -> Floats:
    surviving: Floats = np.prod(1 - qx[qx.size % 5 :].reshape(-1, 5), axis=1)
    return np.minimum(1 - surviving, 1 - 1e-15)


def _checked_extension(bounds: Ages, five_year: Floats, notes: list[Note]) -> makeham.Extension:
    end, span = bounds[-1], 5 * makeham.FITTED_GROUPS
    remedy = "or give m(x) with the open group's own rate"
    if end < _YOUNGEST_CLOSURE_AGE or end - bounds[0] < span:
        raise PopbridgeError(
            f"the closed age groups run from {bounds[0]} to {end}, which is too few to estimate the open "
            f"group; give at least {span} years of age that reach {_YOUNGEST_CLOSURE_AGE}, {remedy}",
            code="too-little-data",
        )
    extension = makeham.extend(five_year)
    fitted = f"mortality from age {end - span} to {end}"
    if not extension.usable:
        raise PopbridgeError(
            f"{fitted} does not rise enough to estimate the open age group; leave out unreliable old ages, "
            f"{remedy}",
            code="no-solution",
        )
    if not extension.converged or (np.diff(five_year[-makeham.FITTED_GROUPS :]) < 0).any():
        notes.append(
            warning(
                "closure-uncertain",
                f"{fitted} does not rise steadily, so the years lived after age {end} are uncertain; leave "
                f"out unreliable old ages, {remedy}",
            )
        )
    return extension
