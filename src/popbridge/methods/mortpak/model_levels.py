"""The model families within MORTPAK's limits, and the life expectancy that a figure implies in each."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from popbridge.demography.greville import abridged_bounds
from popbridge.demography.level_family import GROUPS, LevelFamily
from popbridge.demography.model_life_tables import (
    HIGHEST_E0,
    LOWEST_E0,
    extended_family,
    pattern_family,
    published_family,
)
from popbridge.demography.names import FAMILIES, SEXES
from popbridge.demography.published import Floats, check_choice, check_sex
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.icm_unabr import with_early_ages

Model = str | ArrayLike
"""A family's name, or a user's q(x) at ages 0, 1, 5, ..."""

_HIGHEST_PUBLISHED_E0, _HIGHEST_PATTERN_E0 = 80.0, 90.0
# So that a figure of the very first or last table is still inside.
_MARGIN = 1e-5
_STEPS_A_YEAR = 5
_AGES = abridged_bounds(GROUPS)


def highest_e0(extended: bool) -> float:
    return HIGHEST_E0 if extended else _HIGHEST_PUBLISHED_E0


def family_of(model: Model, sex: str, extended: bool) -> LevelFamily:
    if isinstance(model, str):
        return _named(model, sex, extended)
    if extended:
        raise PopbridgeError(
            "`extended=True` can be used only with the nine families, not with your own pattern",
            code="conflicting-arguments",
        )
    return _limited(pattern_family(checks.abridged_qx("the pattern", model), sex), _HIGHEST_PATTERN_E0)


@cache
def _named(name: str, sex: str, extended: bool) -> LevelFamily:
    return _limited((extended_family if extended else published_family)(name, sex), highest_e0(extended))


def _limited(family: LevelFamily, highest: float) -> LevelFamily:
    reach = family.scan[1]
    worst, best = np.clip([LOWEST_E0 - _MARGIN, highest + _MARGIN], reach[0], reach[-1])
    return evolve(family, worst=family.level_for(worst), best=family.level_for(best))


def chosen_families(families: Sequence[str] | None, among: Sequence[str] = FAMILIES) -> list[str]:
    names = [families] if isinstance(families, str) else list(dict.fromkeys(families or among))
    for name in names:
        check_choice("model life table", name, among)
    return names


@frozen(eq=False)
class Ladder:
    """A family's tables at closely spaced life expectancies: `lx` and `lived` are [e0, age group]."""

    e0: Floats
    lx: Floats
    lived: Floats

    @cached_property
    def _early(self) -> Floats:
        return with_early_ages(self.lx)

    def survivors(self, age: int) -> Floats:
        return self._early[:, age] if 1 < age < 5 else self.lx[:, int(np.searchsorted(_AGES, age))]

    def dying(self, age: int, end: int) -> Floats:
        return 1 - self.survivors(end) / self.survivors(age)

    def e0_for(self, falling: Floats, value: float) -> float | None:
        """Where a figure that falls along the ladder has this value; None beyond either end."""
        if not falling[-1] * (1 - _MARGIN) <= value <= falling[0] * (1 + _MARGIN):
            return None
        return float(np.interp(-value, -falling, self.e0))

    def at(self, e0: float | None, figure: Floats) -> float | None:
        return None if e0 is None else float(np.interp(e0, self.e0, figure))


@cache
def ladder(name: str, sex: str, extended: bool) -> Ladder:
    check_sex(sex)
    family, top = _named(name, sex, extended), highest_e0(extended)
    e0 = np.linspace(LOWEST_E0, top, round((top - LOWEST_E0) * _STEPS_A_YEAR) + 1)
    levels, reached = family.scan
    lx, lived = family.columns(np.interp(e0, reached, levels))
    found = lived.sum(axis=1)
    lx, lived = (np.column_stack([np.interp(e0, found, ages) for ages in stack.T]) for stack in (lx, lived))
    return Ladder(e0, lx, lived)


def both_sexes(name: str, sex_ratio_at_birth: float, extended: bool) -> Ladder:
    """Boys and girls together, each at the same life expectancy."""
    male, female = (ladder(name, sex, extended) for sex in SEXES)
    boys = sex_ratio_at_birth / (100 + sex_ratio_at_birth)
    return Ladder(
        male.e0, boys * male.lx + (1 - boys) * female.lx, boys * male.lived + (1 - boys) * female.lived
    )


def beyond_note(count: int, extended: bool, outcome: str = "so their model figures are blank") -> list[Note]:
    remedy = (
        "; check the data"
        if extended
        else f"; check the data, or use `extended=True` to reach a life expectancy of {HIGHEST_E0:g}"
    )
    span = (
        f"the model life tables, which cover life expectancies of {LOWEST_E0:g} to {highest_e0(extended):g}"
    )
    message = f"{count} of the figures lie outside {span}, {outcome}{remedy}"
    return [warning("outside-model-tables", message)] if count else []
