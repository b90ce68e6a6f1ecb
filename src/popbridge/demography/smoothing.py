"""The five smoothing methods of PAS's AGESMTH (Arriaga and others, 1994).

The last axis is age, and its last group is open. The open group is never changed.
"""

import numpy as np
from numpy.typing import NDArray

from popbridge.demography.names import Smoothing
from popbridge.demography.splitting import Array, group_by_five, split_beers, without_negatives
from popbridge.demography.survival import ratio

_UNITED_NATIONS = np.array([-1, 4, 10, 4, -1]) / 16
# Positions among the ten-year groups: the strong method changes the totals of ages 10-69.
_LAST_STRONG, _EIGHTIES = 6, 8
_LEAST_KEPT = 0.75


def smoothed_ages(method: Smoothing, open_age: int) -> range:
    """The ages whose five-year groups the method can change."""
    if method == "united-nations":
        return range(10, open_age // 5 * 5 - 10)
    stop = open_age // 10 * 10
    return range(stop) if method in ("arriaga", "strong") else range(10, stop - 10)


def smooth_groups(groups: Array, method: Smoothing) -> tuple[Array, NDArray[np.bool_]]:
    """Smoothed five-year groups, and which groups kept their count because the formula failed for them."""
    ages = smoothed_ages(method, 5 * (groups.shape[-1] - 1))
    changed = slice(ages.start // 5, ages.stop // 5)
    smooth, failed = groups.astype(float), np.zeros(groups.shape, bool)
    if method == "united-nations":
        found = np.lib.stride_tricks.sliding_window_view(groups[..., :-1], 5, axis=-1) @ _UNITED_NATIONS
        failed[..., changed] = found < 0
        smooth[..., changed] = np.where(found < 0, groups[..., changed], found)
        return smooth, failed
    counted = groups[..., : (groups.shape[-1] - 1) // 2 * 2].reshape(*groups.shape[:-1], -1, 2)
    totals = _strong_totals(counted.sum(axis=-1)) if method == "strong" else counted.sum(axis=-1)
    older, decades = _older_halves(totals, method), np.arange(ages.start // 10, ages.stop // 10)
    totals, counted = totals[..., decades], counted[..., decades, :]
    # A parabola fails where the numbers fall steeply. From 80 on, it must neither empty the older half,
    # nor make that the larger one.
    is_old = decades >= _EIGHTIES
    fails = ~((older >= is_old * _LEAST_KEPT * counted[..., 1]) & (older <= totals / (1 + is_old)))
    older = np.where(fails, totals * ratio(counted[..., 1], counted.sum(axis=-1), 0.5), older)
    smooth[..., changed] = np.stack((totals - older, older), axis=-1).reshape(*groups.shape[:-1], -1)
    failed[..., changed] = np.repeat(fails & (totals > 0), 2, axis=-1)
    return smooth, failed


def smooth_single_ages(single: Array, method: Smoothing) -> tuple[Array, NDArray[np.bool_]]:
    """As `smooth_groups`. The closed five-year groups are then split by Beers' formula.

    The ages under 10 stay as counted, if the method does not cover them.
    """
    groups, failed = smooth_groups(group_by_five(single), method)
    closed = without_negatives(split_beers(groups), groups)[0][..., :-1]
    first = smoothed_ages(method, single.shape[-1] - 1).start
    closed[..., :first] = single[..., :first]
    return np.concatenate((closed, single[..., closed.shape[-1] :]), axis=-1), failed


def _strong_totals(totals: Array) -> Array:
    inner, smooth = slice(1, min(_LAST_STRONG + 1, totals.shape[-1] - 1)), totals.astype(float)
    means = ((totals[..., :-2] + 2 * totals[..., 1:-1] + totals[..., 2:]) / 4)[..., :_LAST_STRONG]
    smooth[..., inner] = means * ratio(totals[..., inner].sum(axis=-1), means.sum(axis=-1), 0)[..., None]
    return smooth


def _older_halves(totals: Array, method: Smoothing) -> Array:
    """The older five-year group of each ten-year group that the method covers."""
    before, own, after = totals[..., :-2], totals[..., 1:-1], totals[..., 2:]
    if method == "carrier-farrag":
        return np.where(before > 0, own / (1 + ratio(before, after) ** 0.25), np.nan)
    if method == "karup-king-newton":
        return own / 2 - (before - after) / 16
    end = np.array([8, 5, -1]) / 24
    first, last = totals[..., :3] @ end, totals[..., -1] - totals[..., :-4:-1] @ end
    return np.concatenate((first[..., None], (-before + 11 * own + 2 * after) / 24, last[..., None]), axis=-1)
