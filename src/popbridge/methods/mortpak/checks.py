"""The limits on the procedures' inputs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.greville import abridged_bounds
from popbridge.demography.life_table import RADIX
from popbridge.demography.published import Floats
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.scenarios.unit_checks import check_sex_ratio

MOTHER_AGES = range(15, 50, 5)
LARGEST_COUNT = 1e15
MOST_CHILDREN = 20

_LONGEST_INTERVAL = 30


def number(name: str, value: float, low: float, high: float, hint: str = "") -> float:
    if not low <= value <= high:
        raise PopbridgeError(
            f"{name} is {value:g}; it must be from {low:g} to {high:g}{hint}", code="out-of-range"
        )
    return float(value)


def record(argument: str, given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise PopbridgeError(
            f"`{argument}=` must be a {kind.__name__}(...); to read a table, use `mortpak.run()`",
            code="wrong-type",
        )


def sex_ratio(value: float) -> float:
    check_sex_ratio(value)
    return number("`sex_ratio_at_birth=`", value, 75, 150, ", in boys per 100 girls")


def year(name: str, value: float) -> float:
    return number(name, value, 1000, 3000, ", as a year with its fraction")


def interval(first_date: float, second_date: float) -> float:
    """The years between two enumerations."""
    years = year("`second_date=`", second_date) - year("`first_date=`", first_date)
    return number("the time from the first date to the second", years, 1, _LONGEST_INTERVAL, " years")


def row(name: str, values: ArrayLike) -> Floats:
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise PopbridgeError(f"{name} must be a row of numbers", code="wrong-type") from error
    if found.ndim != 1 or not found.size:
        raise PopbridgeError(f"{name} must be a row of numbers", code="wrong-type")
    return found


def by_age(
    name: str,
    values: ArrayLike,
    ages: Sequence[int],
    high: float = LARGEST_COUNT,
    *,
    zero: bool = False,
    group: str = "age",
) -> Floats:
    """One value for each age, above 0 (or from 0, with `zero`) and at most `high`."""
    found = row(name, values)
    if found.size != len(ages):
        raise PopbridgeError(
            f"{name} needs {len(ages)} values, for the groups from {ages[0]} to {ages[-1]}, not {found.size}",
            code="wrong-length",
        )
    rule = ("0 or more" if zero else "above 0") + (f" and at most {high:g}" if high < LARGEST_COUNT else "")
    if faults := [
        Note(
            f"{name} is {value:g}; it must be a number, {rule}",
            Place(field=f"{group} {age}"),
            code="out-of-range",
        )
        for age, value in zip(ages, found, strict=True)
        if not (0 < value <= high or (zero and value == 0))
    ]:
        raise PopbridgeError(faults)
    return found


def probabilities(name: str, values: ArrayLike, ages: Sequence[int]) -> Floats:
    """Above 0 and below 1, so that each has a logit."""
    found = by_age(name, values, ages, 1)
    if (certain := np.flatnonzero(found == 1)).size:
        raise PopbridgeError(
            f"{name} is 1; leave out the open group",
            Place(field=f"age {ages[certain[0]]}"),
            code="out-of-range",
        )
    return found


def closed_groups(name: str, count: int, oldest: int) -> list[int]:
    """The first ages of `count` groups 0, 1-4, 5-9, ..., which must end between 65 and `oldest`."""
    end = 5 * (count - 1) if count > 1 else count
    if not 65 <= end <= oldest:
        raise PopbridgeError(
            f"the closed age groups of {name} end at {end}; they must run 0, 1-4, 5-9, ... "
            f"to at least 60-64 and at most {oldest - 5}-{oldest - 1}",
            code="ages-incomplete",
        )
    return [int(age) for age in abridged_bounds(count)[:-1]]


def abridged_qx(name: str, values: ArrayLike) -> Floats:
    """q(x) from age 0 to between 60-64 and 80-84. A last value of 1 marks the open group, and is dropped."""
    found = row(name, values)
    closed = found[:-1] if found[-1] == 1 else found
    return probabilities("qx", closed, closed_groups(name, closed.size, 85))


def child_survivors(l1: float | None, l5: float | None) -> None:
    for name, value in (("`l1=`", l1), ("`l5=`", l5)):
        # A value of 1,000 or less is on another radix.
        if value is not None and not RADIX / 100 < value < RADIX:
            raise PopbridgeError(
                f"{name} is {value:g}; it must be the number of survivors out of 100,000 births",
                code="out-of-range",
            )
    if l1 is not None and l5 is not None and l5 >= l1:
        raise PopbridgeError(f"`l5=` is {l5:g}; it must be below l(1), {l1:g}", code="inconsistent-values")
