"""Indices of the accuracy of reported ages (Arriaga and others, 1994). The last axis is age.

Rows of ages end in an open group, which no index uses. An index that cannot be computed is NaN.
"""

import numpy as np

from popbridge.demography.splitting import Array
from popbridge.demography.survival import ratio

WHIPPLE_AGES = range(23, 63)
MYERS_AGES = range(10, 90)
# The United Nations' index uses the groups 0-4 to 70-74.
ACCURACY_AGES = range(0, 75)
SAWTOOTH_AGES = range(30, 80)
# The usual limit of "fairly accurate" ages, as a distance of Whipple's index from 100.
_WHIPPLE_LIMIT = 10
# Wars and baby booms make a few large steps. Heaping makes every step alternate, and most of them large.
_EVERY_STEP, _MEDIAN_STEP = 0.015, 0.075
# In standard errors: a small area's counts are uneven by chance.
_BEYOND_CHANCE = 4


def whipple(single: Array) -> Array:
    """100 if ages that end in 0 or 5 are as common as other ages, and 500 if everyone has such an age."""
    adults = single[..., WHIPPLE_AGES.start : WHIPPLE_AGES.stop]
    return 500 * ratio(adults[..., 2::5].sum(axis=-1), adults.sum(axis=-1))


def digit_shares(single: Array) -> Array:
    """[..., last digit]: Myers' blended percentages, from the whole ten-year groups of ages 10-89."""
    stop = min(MYERS_AGES.stop, (single.shape[-1] - 1) // 10 * 10)
    decades, digits = single[..., 10:stop].reshape(*single.shape[:-1], -1, 10), np.arange(10)
    blend = (digits + 1) * decades.sum(axis=-2) + (9 - digits) * decades[..., 1:, :].sum(axis=-2)
    return 100 * ratio(blend, blend.sum(axis=-1, keepdims=True))


def myers(single: Array) -> Array:
    """From 0 to 180, as in PAS. Some other programs halve it."""
    return np.asarray(np.abs(digit_shares(single) - 10).sum(axis=-1))


def age_ratios(groups: Array) -> Array:
    """Each five-year group per 100 of the mean of its neighbours, from 5-9 to the last but one closed."""
    return 200 * ratio(groups[..., 1:-2], groups[..., :-3] + groups[..., 2:-1])


def sex_ratios(groups: Array) -> Array:
    """Males per 100 females in each group. `groups` is [sex, group]."""
    return 100 * ratio(groups[0], groups[1])


def accuracy_scores(groups: Array) -> tuple[Array, float, float]:
    """Each sex's age ratio score, the sex ratio score, and the United Nations' age-sex accuracy index."""
    used = groups[:, : len(ACCURACY_AGES) // 5 + 1]
    by_age = np.abs(age_ratios(used) - 100).mean(axis=-1)
    by_sex = float(np.abs(np.diff(sex_ratios(used)[:-1])).mean())
    return by_age, by_sex, 3 * by_sex + float(by_age.sum())


def sawtooth(groups: Array) -> Array:
    """By what share the groups 40-44, 50-54 ... stand above a smooth curve, and 35-39, 45-49 ... below it.

    There is one value for each four neighbouring groups of ages 30-79, from the third difference of the
    logarithms. `groups` is one row. The result is empty if a group has no one, or the open age is below 75.
    """
    used = groups[:-1][SAWTOOTH_AGES.start // 5 : SAWTOOTH_AGES.stop // 5]
    if len(groups) <= len(ACCURACY_AGES) // 5 or not (used > 0).all():
        return np.zeros(0)
    steps = np.diff(np.log(used), 3) / 8
    return steps * (-1.0) ** np.arange(1, len(steps) + 1)


def is_heaped(counts: Array, width: int) -> bool:
    """Whether persons by [sex, age] prefer some last digits, more than history or chance would explain."""
    if width == 1:
        if counts.shape[-1] <= WHIPPLE_AGES.stop:
            return False
        # A fifth of the adults have such an age, which gives the index a standard error of 200 / sqrt(n).
        error = ratio(np.array(200), np.sqrt(counts[:, WHIPPLE_AGES].sum(axis=-1)))
        return bool(
            (np.abs(whipple(counts) - 100) >= np.maximum(_WHIPPLE_LIMIT, _BEYOND_CHANCE * error)).any()
        )
    both = counts.sum(axis=0)
    if not len(steps := sawtooth(both)):
        return False
    error = np.sqrt(20 / np.median(both[SAWTOOTH_AGES.start // 5 : SAWTOOTH_AGES.stop // 5])) / 8
    return bool(steps.min() >= _EVERY_STEP and np.median(steps) >= max(_MEDIAN_STEP, _BEYOND_CHANCE * error))
