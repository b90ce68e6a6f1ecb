"""The four Coale-Demeny and five United Nations families of model life tables."""

from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography import greville
from popbridge.demography.greville import Rules
from popbridge.demography.level_family import GROUPS, LevelFamily
from popbridge.demography.life_table import LifeTable
from popbridge.demography.names import COALE_DEMENY_FAMILIES, FAMILIES, UN_FAMILIES, Family, Sex
from popbridge.demography.published import Floats, check_choice, check_sex, constants
from popbridge.errors import PopbridgeError
from popbridge.whole_numbers import takes_whole_numbers

LOWEST_E0, HIGHEST_E0 = 20.0, 100.0

# The equations were fitted to tables that seldom passed this life expectancy.
_LAST_COMPUTED_E0 = 72.5
# Near the first anchor, a level is about this many years of life expectancy.
_YEARS_A_LEVEL = 30
_TURN = 0.02
_INDEX_RANGE = (18.0, 90.0)
_LOADING_RANGE = (6.0, -12.0)
# A user's pattern may itself lie at either end of human experience.
_PATTERN_LOADING_RANGE = (12.0, -40.0)
_FEWEST_PATTERN_GROUPS = 14
_QX_RANGE = (1e-12, 0.999)


@takes_whole_numbers
def model_life_table(family: Family, sex: Sex, e0: float, *, open_age: int = 100) -> LifeTable:
    """A family's abridged life table, on a radix of 100,000.

    Args:
        family: "cd-west", "cd-north", "cd-east", "cd-south", "un-general", "un-latin-america", "un-chile",
            "un-south-asia" or "un-far-east".
        sex: "male" or "female".
        e0: Life expectancy at birth, from 20 to 100 years.
        open_age: The first age of the last group: a multiple of 5, up to 130.

    >>> table = model_life_table("cd-west", "female", 60)
    >>> table.ages[:4].tolist(), round(table.ex[0])
    ([0, 1, 5, 10], 60)
    """
    tables = extended_family(family, sex)
    check_life_expectancy(np.array([e0], dtype=float))
    return tables.table(tables.level_for(e0), open_age)


def check_life_expectancy(e0: Floats) -> None:
    inside = (e0 >= LOWEST_E0) & (e0 <= HIGHEST_E0)
    if not inside.all():
        raise PopbridgeError(
            f"life expectancy {e0[~inside][0]:.10g} is outside the range of the model life tables, "
            f"{LOWEST_E0:g} to {HIGHEST_E0:g}",
            code="out-of-range",
        )


def published_family(family: str, sex: str) -> LevelFamily:
    """The equations alone, completed by LIFTB. The level is Coale and Demeny's index, or the UN loading.

    Args:
        family: "cd-west", "cd-north", "cd-east", "cd-south", "un-general", "un-latin-america", "un-chile",
            "un-south-asia" or "un-far-east".
        sex: "male" or "female".

    >>> north = published_family("cd-north", "female")
    >>> round(north.table(north.level_for(55)).ex[0])
    55
    """
    check_choice("model life table", family, FAMILIES)
    check_sex(sex)
    if family in UN_FAMILIES:
        return LevelFamily(partial(_moved, un_pattern(family, sex), sex), Rules(sex), *_LOADING_RANGE)
    return LevelFamily(partial(_coale_demeny, family, sex), Rules(sex), *_INDEX_RANGE)


def pattern_family(qx: ArrayLike, sex: str) -> LevelFamily:
    """Your own mortality, moved along the first UN component. Level 0 is the pattern itself.

    Args:
        qx: Probabilities of dying, per person, at ages 0, 1, 5, ..., to at least 60 and at most 125.
        sex: "male" or "female".

    >>> own = pattern_family(model_life_table("un-chile", "male", 45).qx[:18], "male")
    >>> round(own.table(own.level_for(65)).ex[0])
    65
    """
    check_sex(sex)
    pattern = np.asarray(qx, dtype=float)
    if pattern.ndim == 1 and pattern.size and pattern[-1] == 1:
        pattern = pattern[:-1]
    if pattern.ndim != 1 or not _FEWEST_PATTERN_GROUPS <= pattern.size <= GROUPS:
        raise PopbridgeError(
            "a mortality pattern needs q(x) for ages 0, 1, 5, ..., to at least 60 and at most 125 "
            f"({_FEWEST_PATTERN_GROUPS} to {GROUPS} values), not {pattern.size} values",
            code="wrong-length",
        )
    if (wrong := np.flatnonzero(~((pattern > 0) & (pattern < 1)))).size:
        age = greville.abridged_bounds(pattern.size)[wrong[0]]
        raise PopbridgeError(
            f"the mortality pattern's q(x) at age {age} is {pattern[wrong[0]]:g}; "
            "it must be above 0 and below 1",
            code="out-of-range",
        )
    return LevelFamily(partial(_moved, logits_of(pattern), sex), Rules(sex), *_PATTERN_LOADING_RANGE)


@cache
def extended_family(family: str, sex: str) -> LevelFamily:
    """The equations up to a life expectancy of 72.5, then log hazards drawn to the anchors at 75 and 100.

    Levels -1 to 0 span the equations, and 1 and 2 are the anchors. Beyond the equations' last age, their
    excess over the first anchor fades out by 125. Years lived follow the UN's extended tables, not LIFTB.
    """
    published = published_family(family, sex)
    rules = Rules(sex, family.removeprefix("cd-") if family in COALE_DEMENY_FAMILIES else "west", 5)
    bounds = greville.abridged_bounds(GROUPS)
    rates = np.array([constants("anchor_schedules")[f"{family} {sex} {e0}"] for e0 in (75, 100)]) / 1000
    anchors = _log_hazards(greville.from_rates(bounds, rates, rules)[0])

    def computed(levels: Floats) -> Floats:
        known = _log_hazards(published.qx(levels))
        last = known.shape[1] - 1
        fading = ((bounds[-2] - bounds[last + 1 : -1]) / (bounds[-2] - bounds[last])) ** 2
        return np.hstack([known, anchors[0, last + 1 :] + (known[:, -1:] - anchors[0, last]) * fading])

    equations = LevelFamily(lambda levels: _qx(computed(levels)), rules, published.worst, published.best)
    scanned_levels, scanned_e0 = equations.scan
    handover = np.interp([_LAST_COMPUTED_E0], scanned_e0, scanned_levels)
    knots = np.vstack([computed(handover), anchors])
    # Each age's decline turns from its pace before 75 to its pace after within a year or so, not at once.
    turn = (knots[1] - knots[0]) * _YEARS_A_LEVEL / (75 - _LAST_COMPUTED_E0) - (knots[2] - knots[1])

    def qx(levels: Floats) -> Floats:
        knot = (levels > 1).astype(int)
        drawn = knots[knot] + (levels - knot)[:, None] * (knots[knot + 1] - knots[knot])
        past = np.clip(levels - 1, 0, 1)[:, None]
        drawn += turn * _TURN * -np.expm1(-past / _TURN) * (1 - past)
        below = levels < 0
        drawn[below] = computed(handover + levels[below] * (handover - published.worst))
        return _qx(drawn)

    # A little beyond the last anchor, whose rounded rates may fall just short of 100 years.
    return LevelFamily(qx, rules, -1.0, 2.05)


def _log_hazards(qx: Floats) -> Floats:
    return np.log(-np.log1p(-qx))


def _qx(log_hazards: Floats) -> Floats:
    return -np.expm1(-np.exp(log_hazards))


def logits_of(qx: Floats) -> Floats:
    """On the scale of the UN's patterns and components, which is half of the usual one."""
    return 0.5 * np.log(qx / (1 - qx))


def qx_of_logits(logits: Floats) -> Floats:
    qx: Floats = 1 / (1 + np.exp(-2 * np.maximum(logits, -350)))
    return qx


def un_pattern(family: str, sex: str) -> Floats:
    """The family's average 0.5 ln(q / (1 - q)) at ages 0, 1, 5, ..., 80."""
    check_choice("United Nations pattern", family, UN_FAMILIES)
    check_sex(sex)
    return constants("un_1982")[f"{family} {sex}"]


def un_components(sex: str) -> Floats:
    """The three principal components, [3, 18]."""
    check_sex(sex)
    return np.array([constants("un_1982")[f"component {number} {sex}"] for number in (1, 2, 3)])


def _moved(logits: Floats, sex: str, loadings: Floats) -> Floats:
    component = un_components(sex)[0]
    # The component ends at 80-84; older groups move as that one does.
    component = component[np.minimum(np.arange(logits.size), component.size - 1)]
    qx = qx_of_logits(logits + loadings[:, None] * component)
    return np.clip(qx, _QX_RANGE[0], 1 - 1e-9)


def _coale_demeny(family: str, sex: str, index: Floats) -> Floats:
    intercept, slope, log_intercept, log_slope = (
        constants("coale_demeny")[f"{family} {sex} {form} {term}"]
        for form in ("linear", "logarithmic")
        for term in ("intercept", "slope")
    )
    line = intercept + slope * index[:, None]
    curve = 10 ** (log_intercept + log_slope * index[:, None]) / 10_000
    # The two cross twice: the line holds before the first crossing, their mean between, the curve after.
    curve_is_flatter = log_slope * np.log(10) * curve >= slope
    qx: Floats = np.where(line > curve, (line + curve) / 2, np.where(curve_is_flatter, curve, line))
    return np.clip(qx, *_QX_RANGE)
