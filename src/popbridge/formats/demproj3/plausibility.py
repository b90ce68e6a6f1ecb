"""What a real population could have. A value outside these was most likely read from the wrong place."""

from collections.abc import Iterator

import numpy as np

from popbridge.model import Array

YEARS = (1850, 2200)
TFR = (0.5, 12)
LIFE_EXPECTANCY = (20, 95)
SEX_RATIO_AT_BIRTH = (90, 130)
PERCENT = (0, 100)

_OLD_GROUP = 13
_LARGEST_JUMP = 8
# Below this many people in a group, chance alone makes large jumps.
_FEW_PEOPLE = 200
_LARGEST_SEX_RATIO = 4
_LARGEST_SEX_GAP = 20
_LARGEST_MIGRATION = 0.1


def outside(values: Array, limits: tuple[float, float]) -> Iterator[str]:
    for value in values[(values < limits[0]) | (values > limits[1])][:1]:
        yield f"{value:g} is outside the plausible range, {limits[0]:g} to {limits[1]:g}"


def population(counts: Array) -> Iterator[str]:
    """One sex, in persons."""
    if counts.min() < 0:
        yield f"the count at age {5 * counts.argmin()} is negative"
    elif not 0 < counts.sum() < 1e10:
        yield f"{counts.sum():,.0f} people of one sex is not plausible; check the scale"
    elif counts[_OLD_GROUP:].sum() > counts.sum() / 2:
        yield "more than half of the people are 65 or older"
    else:
        younger, older = counts[: _OLD_GROUP - 1], counts[1:_OLD_GROUP]
        larger = np.maximum(younger, older)
        jumps = (larger > _LARGEST_JUMP * np.minimum(younger, older)) & (larger > _FEW_PEOPLE)
        for group in np.flatnonzero(jumps)[:1]:
            yield (
                f"it is not plausible that the group from age {5 * group} has {younger[group]:,.0f} people "
                f"and the group from age {5 * group + 5} has {older[group]:,.0f}"
            )


def sex_balance(male: Array, female: Array) -> Iterator[str]:
    if max(male.sum(), female.sum()) > _LARGEST_SEX_RATIO * min(male.sum(), female.sum()):
        yield f"a population of {male.sum():,.0f} males and {female.sum():,.0f} females is not plausible"


def sex_gap(male: Array, female: Array) -> Iterator[str]:
    if (gap := np.abs(male - female).max()) > _LARGEST_SEX_GAP:
        yield (
            f"male and female life expectancy differ by {gap:g} years, and more than {_LARGEST_SEX_GAP} is "
            "not plausible"
        )


def shares(rows: Array) -> Iterator[str]:
    sums = rows.sum(axis=-1)
    for total in sums[(np.abs(sums - 100) > 2) & (np.abs(sums - 1) > 0.02)][:1]:
        yield f"the shares sum to {total:g}; expected 100, or 1"


def fertility_shares(rows: Array) -> Iterator[str]:
    if faults := list(shares(rows)):
        yield from faults
    elif rows.min() < 0:
        yield "a share is negative"
    elif (rows[:, -1] > 0.1 * rows.sum(axis=1)).any():
        yield "more than a tenth of fertility is at ages 45-49"


def migration(net: Array, people: float) -> Iterator[str]:
    if (largest := np.abs(net).max()) > _LARGEST_MIGRATION * people:
        yield (
            f"{largest:,.0f} migrants a year is not plausible for {people:,.0f} people of that sex; check "
            "the scale"
        )
