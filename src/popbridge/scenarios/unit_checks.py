"""Slips of unit that would pass for good values: a fraction for a percent, or a point between thousands."""

import re

import numpy as np
from numpy.typing import ArrayLike

from popbridge.errors import NOWHERE, Note, Place, PopbridgeError, warning
from popbridge.io.numbers import DECIMAL_UNCLEAR

_THOUSANDS_OR_DECIMALS = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9.eE])")
# As a fraction this is 10% a year, which almost no population has kept up.
_SLOW_GROWTH = 0.1


def check_persons(given: object, place: Place = NOWHERE) -> None:
    """Refuse typed persons such as 10.000, which is ten thousand in much of the world."""
    if isinstance(given, str) and (found := _THOUSANDS_OR_DECIMALS.search(given)):
        meanings = f"{found[0].replace('.', '')} persons or {float(found[0]):g}"
        raise PopbridgeError(
            f"{found[0]} could be {meanings}; write thousands with no separator, or a fraction of a person "
            "with more or fewer decimals",
            place,
            code=DECIMAL_UNCLEAR,
        )


def check_sex_ratio(values: ArrayLike, place: Place = NOWHERE) -> None:
    if (low := np.min(values)) < 2:
        raise PopbridgeError(
            f"the sex ratio at birth is {low:g}; give boys per 100 girls, such as 105",
            place,
            code="out-of-range",
        )


def percent_notes(values: ArrayLike, typed: object, place: Place) -> list[Note]:
    """For a percent of the population. One that was `typed` with its sign leaves no doubt."""
    highest = float(np.max(values))
    return [_as_percent(highest, "%", place)] if 0 < highest <= 1 and "%" not in str(typed) else []


def growth_notes(rate: float, typed: object, place: Place) -> list[Note]:
    """For growth in percent a year."""
    return (
        [_as_percent(rate, "% a year", place)]
        if 0 < abs(rate) < _SLOW_GROWTH and "%" not in str(typed)
        else []
    )


def _as_percent(value: float, unit: str, place: Place) -> Note:
    return warning(
        "fraction-as-percent",
        f"{value:g} is read as {value:g}{unit}; for {100 * value:g}%, write {100 * value:g}",
        place,
    )
