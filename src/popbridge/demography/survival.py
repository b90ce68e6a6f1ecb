"""Survival ratios and what they imply.

The last axis runs from birth into the first group, into each later group, then staying in the open group.
"""

import numpy as np

from popbridge.demography.splitting import Array, close_at, group_by_five, shares_of

_NEARLY_ZERO = 1e-200
# Bounds on a continued life table, which keep its ratios defined.
_HIGHEST_RATE = 3
_YEARS_PAST_THE_END = 20


def ratio(above: Array, below: Array, otherwise: float = np.nan) -> Array:
    """`above / below`, and `otherwise` where `below` is zero, or so near it as to overflow."""
    is_zero = np.abs(below) < _NEARLY_ZERO
    if is_zero.any():
        return np.where(is_zero, float(otherwise), above / np.where(is_zero, 1, below))
    return np.asarray(np.divide(above, below, dtype=np.float64))


def single_year_ratios(person_years: Array, open_age: int) -> Array:
    """From single-age L(x) with a radix of 1, whose last value holds all later years."""
    lived = close_at(person_years, min(open_age + 2, person_years.shape[-1]))
    if lived.shape[-1] == open_age + 1:
        return _ratios_with_one_open_ratio(lived)
    beyond = lived[..., -1:]
    steps = lived[..., 1:-1] / lived[..., :-2]
    return np.concatenate((lived[..., :1], steps, beyond / (lived[..., -2:-1] + beyond)), axis=-1)


def five_year_ratios(person_years: Array, open_age: int) -> Array:
    """From single-age L(x). The last closed group and the open one share T(open) / T(open - 5)."""
    return _ratios_with_one_open_ratio(group_by_five(close_at(person_years, open_age + 1)) / 5)


def _ratios_with_one_open_ratio(lived: Array) -> Array:
    staying = ratio(lived[..., -1:], lived[..., -2:-1] + lived[..., -1:], 0)
    steps = ratio(lived[..., 1:-1], lived[..., :-2], 0)
    return np.concatenate((lived[..., :1], steps, staying, staying), axis=-1)


def person_years_of(ratios: Array) -> Array:
    """L(x) per year of age, with all later years in the open group; NaN there if no one in it dies."""
    lived = np.cumprod(ratios[..., :-1], axis=-1, dtype=np.float64)
    lived[..., -1] = ratio(lived[..., -1], 1 - ratios[..., -1])
    return lived


def life_expectancy(ratios: Array, width: int = 1) -> Array:
    years: Array = width * person_years_of(ratios).sum(axis=-1)
    return years


def child_mortality(single_ratios: Array) -> tuple[Array, Array]:
    """q(0,1) and q(0,5). Ratios do not hold l(x), so it is read off the L(x) around it."""
    lived = np.cumprod(single_ratios[..., :6], axis=-1)
    # L(0) is of no help for l(1), as deaths crowd into the first weeks: go back along a parabola from age 3.
    at_one = (11 * lived[..., 1] - 7 * lived[..., 2] + 2 * lived[..., 3]) / 6
    at_five = (lived[..., 4] + lived[..., 5]) / 2
    return 1 - np.minimum(np.maximum(at_one, lived[..., 1]), lived[..., 0]), 1 - at_five


def with_life_expectancy(ratios: Array, target: Array, width: int = 1) -> Array:
    """Ratios with every death rate scaled by the one factor that gives the `target` life expectancy."""
    rates = -np.log(np.maximum(ratios, _NEARLY_ZERO))
    summed, oldest = rates[..., :-1].cumsum(axis=-1), rates[..., -1]
    low, high, guess = np.full(target.shape, -12.0), np.full(target.shape, 12.0), np.zeros(target.shape)
    # Newton's method on the factor's logarithm. A step that would leave the bounds halves them instead.
    with np.errstate(all="ignore"):
        for _ in range(60):
            factor = np.exp(guess)
            lived, dying = np.exp(summed * -factor[..., None]), -np.expm1(-factor * oldest)
            lived[..., -1] /= dying
            gap = lived.sum(axis=-1) - target / width
            is_met = np.abs(gap) < 1e-12
            if is_met.all():
                break
            low, high = np.where(gap < 0, low, guess), np.where(gap < 0, guess, high)
            slope = factor * (np.vecdot(summed, lived) + lived[..., -1] * oldest * (1 - dying) / dying)
            aim = guess + gap / slope
            guess = np.where(is_met, guess, np.where((low < aim) & (aim < high), aim, (low + high) / 2))
    scaled: Array = ratios ** factor[..., None]
    return scaled


def continued_person_years(ratios: Array, count: int, width: int = 1) -> Array:
    """L(x) in `count` groups, as `person_years_of` gives it, with the open group's years shared out.

    The last closed group's death rate grows by a constant factor with age (Gompertz, 1825). The factor is
    the one that leaves the open group its years, and so keeps the life expectancy.
    """
    lived = person_years_of(ratios)
    last, beyond = lived[..., -2:-1], lived[..., -1:]
    rate = np.maximum(-np.log(ratios[..., -3:-2]), 1e-4)
    ages = width * np.arange(1, count - lived.shape[-1] + 2 + _YEARS_PAST_THE_END // width)
    low, high = np.full(last.shape, -1.0), np.full(last.shape, 3.0)
    for _ in range(50):
        growth = (low + high) / 2
        rates = np.minimum(rate * np.exp(growth * ages), _HIGHEST_RATE * width)
        tail = last * np.exp(-rates.cumsum(axis=-1))
        too_short = tail.sum(axis=-1, keepdims=True) < beyond
        low, high = np.where(too_short, low, growth), np.where(too_short, growth, high)
    return close_at(np.concatenate((lived[..., :-1], beyond * shares_of(tail)), axis=-1), count)
