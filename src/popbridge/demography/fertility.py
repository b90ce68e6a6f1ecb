"""Age patterns of fertility. Shares are [years, 7], for ages 15-19, ..., 45-49, and sum to 1."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.names import UN_PATTERNS
from popbridge.demography.published import Floats, check_choice, constants
from popbridge.errors import PopbridgeError

_GROUPS = 7
_UN_LEVELS = (2, 3, 4, 5, 6, 7)
# Coale and Trussell's (1974, 1978) schedule of fertility control, as in table A.1 of the DemProj 4 manual.
_CONTROL = np.array([-0.069, -0.069, -0.279, -0.667, -1.042, -1.414, -1.671])
# Rates per woman sum to a fifth of the TFR and rates per 1,000 to 200 times it: far apart.
_MOST_PER_WOMAN, _LEAST_PER_THOUSAND, _MOST_PER_THOUSAND = 3.0, 30.0, 3000.0
_LOWEST_TFR = 1e-6


def un_shares(name: str, tfr: ArrayLike) -> Floats:
    """Shares of fertility, [year, 7], from a United Nations table: by TFR, and held below 2 and above 7.

    The tables are those of the DemProj 4 manual's table 3. Each row is rescaled to sum to 1, as the Arab row
    for a TFR of 4 is printed with a sum of 101.6.

    Args:
        name: "un-sub-saharan-africa", "un-arab", "un-asia" or "un-average".
        tfr: Births per woman: one number, or one for each year.

    >>> un_shares("un-asia", [2]).round(3).tolist()
    [[0.028, 0.311, 0.384, 0.211, 0.059, 0.007, 0.0]]
    """
    check_choice("fertility pattern", name, UN_PATTERNS)
    levels = _checked_tfr(tfr)
    return np.column_stack([np.interp(levels, _UN_LEVELS, group) for group in _un_table(name).T])


def shares_between(
    start_shares: ArrayLike, end_shares: ArrayLike, start_tfr: float, end_tfr: float, tfr: ArrayLike
) -> Floats:
    """Shares, [year, 7], that move between two patterns as far as the TFR has moved, and no further.

    Where the two TFRs are equal there is no progress to follow, so the pattern moves evenly over the years.

    Args:
        start_shares: Seven shares, percentages or rates, for ages 15-19 to 45-49.
        end_shares: The same, at the end.
        start_tfr: The births per woman that go with the first pattern.
        end_tfr: Those that go with the second.
        tfr: Births per woman: one number, or one for each year.

    >>> shares_between([1, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0, 0], 6, 2, [5])[0, :2].tolist()
    [0.75, 0.25]
    """
    start, end = _shares(start_shares), _shares(end_shares)
    levels = _checked_tfr(tfr)
    first, last = _checked_tfr([start_tfr, end_tfr])
    if abs(last - first) < 1e-9:
        progress = np.linspace(0, 1, levels.size)
    else:
        progress = np.clip((levels - first) / (last - first), 0, 1)
    shares: Floats = start + progress[:, None] * (end - start)
    return shares


def coale_trussell_shares(base_rates: ArrayLike, tfr: ArrayLike) -> Floats:
    """Shares, [year, 7], of the base rates times exp(d v), with d such that they give each TFR.

    v is Coale and Trussell's schedule of fertility control. The rates' level sets d, so percentages are
    refused. After a long fall to low fertility the pattern becomes too peaked.

    Args:
        base_rates: Seven yearly rates, per woman or per 1,000 women, for ages 15-19 to 45-49.
        tfr: Births per woman: one number, or one for each year.

    >>> shares = coale_trussell_shares([109, 289, 291, 250, 185, 107, 35], [5])
    >>> round(shares[0, 1] * 5 * 200)
    279
    """
    rates = rates_per_woman(base_rates)
    target = np.log(np.maximum(_checked_tfr(tfr), _LOWEST_TFR) / 5)
    control, log_rates = _CONTROL[rates > 0], np.log(rates[rates > 0])
    change = np.zeros_like(target)
    # The log of the total is convex and falling in d, so Newton's method converges from any start.
    for _ in range(100):
        logs = log_rates + change[:, None] * control
        peak = logs.max(axis=1)
        moved = np.exp(logs - peak[:, None])
        total = moved.sum(axis=1)
        gap = peak + np.log(total) - target
        if (np.abs(gap) < 1e-12).all():
            break
        change -= gap * total / (moved @ control)
    shares = np.zeros((target.size, _GROUPS))
    shares[:, rates > 0] = moved / total[:, None]
    return shares


def rates_per_woman(rates: ArrayLike) -> Floats:
    """Seven fertility rates, known by their sum: up to 3 is per woman, 30 to 3,000 is per 1,000 women."""
    values = _checked_pattern(rates)
    total = values.sum()
    if abs(total - 100) < 1:
        raise PopbridgeError(
            f"the fertility rates sum to {total:g}, so they look like percentages; "
            "give births per woman (each share times the TFR, divided by 5)",
            code="unit-unclear",
        )
    if total <= _MOST_PER_WOMAN:
        return values
    if _LEAST_PER_THOUSAND <= total <= _MOST_PER_THOUSAND:
        return values / 1000
    raise PopbridgeError(
        f"the fertility rates sum to {total:g}, and their unit is not clear: they give a TFR of "
        f"{5 * total:g} if they are per woman, and of {total / 200:g} if they are per 1,000 women",
        code="unit-unclear",
    )


@cache
def _un_table(name: str) -> Floats:
    return np.array([_shares(constants("fertility_patterns")[f"{name} {level}"]) for level in _UN_LEVELS])


def _shares(pattern: ArrayLike) -> Floats:
    values = _checked_pattern(pattern)
    return values / float(values.sum())


def _checked_pattern(pattern: ArrayLike) -> Floats:
    values = np.asarray(pattern, dtype=float)
    if values.shape != (_GROUPS,):
        raise PopbridgeError(
            f"a fertility pattern needs 7 values, for ages 15-19 to 45-49, not {values.size}",
            code="wrong-length",
        )
    if not (np.isfinite(values).all() and (values >= 0).all() and values.any()):
        raise PopbridgeError(
            "a fertility pattern's values must be numbers, 0 or more, and not all 0", code="out-of-range"
        )
    return values


def _checked_tfr(tfr: ArrayLike) -> Floats:
    levels = np.atleast_1d(np.asarray(tfr, dtype=float))
    if not (valid := np.isfinite(levels) & (levels >= 0)).all():
        raise PopbridgeError(
            f"a total fertility rate must be a number, 0 or more, not {levels[~valid][0]:g}",
            code="out-of-range",
        )
    return levels
