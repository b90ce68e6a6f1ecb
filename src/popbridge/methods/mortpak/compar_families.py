"""COMPAR: which model family a life table resembles."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography.greville import abridged_bounds
from popbridge.demography.life_table import INPUT_COLUMNS
from popbridge.demography.names import FAMILIES
from popbridge.demography.published import Floats, check_choice
from popbridge.errors import Note, PopbridgeError, detail
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.model_levels import beyond_note, ladder
from popbridge.summaries import summarised

_GROUPS_TO_80 = 17
_CHILD_GROUPS = 3


@summarised
@frozen
class Comparison:
    """`e0` is the life expectancy that each age group implies, or None outside the model tables.

    The deviations are mean distances from the median. `difference` is the median under 10 less that over 10.
    """

    family: str
    e0: tuple[float | None, ...]
    median: float
    deviation_under_10: float
    deviation_over_10: float
    deviation: float
    difference: float


@summarised
@frozen
class ComparResult:
    ages: tuple[int, ...]
    families: tuple[Comparison, ...]
    notes: tuple[Note, ...]

    @property
    def best(self) -> Comparison:
        """The family with the least deviation over all ages, of those that can give the most age groups."""
        return min(self.families, key=lambda one: (one.e0.count(None), one.deviation))


def compar(
    column: str,
    ages: ArrayLike,
    values: ArrayLike,
    sex: str,
    *,
    last_is_open: bool = False,
    extended: bool = False,
) -> ComparResult:
    """The life expectancy that each age group, to 60-64 at least, implies in each of the nine families.

    A value outside the model tables counts as the nearer limit in the indices.

    Args:
        column: "mx", "qx" or "lx".
        ages: The first age of each group: 0, 1, 5, 10, ...
        values: A value for each age. Rates and probabilities are per person; l(x) may have any radix.
        sex: "male" or "female".
        last_is_open: Whether the last value is for the open age group.
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> from popbridge.methods.mortpak import match
    >>> west = match("cd-west", "female", 55)[0].table
    >>> compar("qx", west.ages[:17], west.qx[:17], "female").best.family
    'cd-west'
    """
    check_choice("life table column", column, INPUT_COLUMNS)
    starts, given = checks.row("`ages=`", ages), checks.row(column, values)
    if starts.size != given.size or not np.array_equal(starts, abridged_bounds(starts.size)[:-1]):
        raise PopbridgeError(
            f"the ages must run 0, 1, 5, 10, ..., each with one value of {column}", code="ages-incomplete"
        )
    if column == "lx":
        alive = checks.by_age("lx", np.trim_zeros(given, "b"), starts[: np.count_nonzero(given)].tolist())
        given = 1 - alive[1:] / alive[:-1]
    elif last_is_open or (column == "qx" and given[-1] == 1):
        given = given[:-1]
    notes = []
    if given.size > _GROUPS_TO_80:
        message = "ages 80 and over were left out, because the Coale-Demeny equations end at 80"
        notes.append(detail("old-ages-left-out", message))
        given = given[:_GROUPS_TO_80]
    groups = checks.closed_groups(column, given.size, 80)
    checks.by_age("mx" if column == "mx" else "qx", given, groups, 1, zero=True)
    families = tuple(_compared(name, sex, given, column == "mx", extended) for name in FAMILIES)
    outside = [one.e0.count(None) for one in families]
    if min(outside) > len(groups) / 2:
        notes = beyond_note(min(outside), extended, "which is too many for a comparison")
        raise PopbridgeError(notes[0].message, code="out-of-range")
    notes += beyond_note(sum(outside), extended, "and the nearest limit was used for them in the indices")
    return ComparResult(tuple(groups), families, tuple(notes))


def _compared(name: str, sex: str, given: Floats, are_rates: bool, extended: bool) -> Comparison:
    tables = ladder(name, sex, extended)
    model = (-np.diff(tables.lx) / (tables.lived if are_rates else tables.lx)[:, :-1]).T[: given.size]
    e0 = tuple(tables.e0_for(falling, value) for falling, value in zip(model, given, strict=True))
    limits = np.where(given > model[:, 0], tables.e0[0], tables.e0[-1])
    held = np.array([limit if one is None else one for one, limit in zip(e0, limits, strict=True)])
    young, old = held[:_CHILD_GROUPS], held[_CHILD_GROUPS:]
    under, over, overall = (float(np.abs(part - np.median(part)).mean()) for part in (young, old, held))
    difference = float(np.median(young) - np.median(old))
    return Comparison(name, e0, float(np.median(held)), under, over, overall, difference)
