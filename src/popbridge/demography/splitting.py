"""Between five-year and single ages. The last axis is age, and its last group is open."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Beers (1945), the ordinary formula: five single ages from five consecutive groups.
_FIRST_PANEL = np.array(
    [
        [0.3333, -0.1636, -0.0210, 0.0796, -0.0283],
        [0.2595, -0.0780, 0.0130, 0.0100, -0.0045],
        [0.1924, 0.0064, 0.0184, -0.0256, 0.0084],
        [0.1329, 0.0844, 0.0054, -0.0356, 0.0129],
        [0.0819, 0.1508, -0.0158, -0.0284, 0.0115],
    ]
)
_SECOND_PANEL = np.array(
    [
        [0.0404, 0.2000, -0.0344, -0.0128, 0.0068],
        [0.0093, 0.2268, -0.0402, 0.0028, 0.0013],
        [-0.0108, 0.2272, -0.0248, 0.0112, -0.0028],
        [-0.0198, 0.1992, 0.0172, 0.0072, -0.0038],
        [-0.0191, 0.1468, 0.0822, -0.0084, -0.0015],
    ]
)
_MIDDLE_PANEL = np.array(
    [
        [-0.0117, 0.0804, 0.1570, -0.0284, 0.0027],
        [-0.0020, 0.0160, 0.2200, -0.0400, 0.0060],
        [0.0050, -0.0280, 0.2460, -0.0280, 0.0050],
        [0.0060, -0.0400, 0.2200, 0.0160, -0.0020],
        [0.0027, -0.0284, 0.1570, 0.0804, -0.0117],
    ]
)
# By a group's position among the five that it is split from.
_PANELS = (_FIRST_PANEL, _SECOND_PANEL, _MIDDLE_PANEL, _SECOND_PANEL[::-1, ::-1], _FIRST_PANEL[::-1, ::-1])


@cache
def _beers_weights(groups: int, open_as_neighbour: bool) -> Array:
    """[group, single age]"""
    closed = groups - 1
    usable = groups if open_as_neighbour else closed
    weights = np.zeros((groups, 5 * closed + 1))
    weights[-1, -1] = 1
    for group in range(closed):
        start = min(max(group - 2, 0), usable - 5)
        weights[start : start + 5, 5 * group : 5 * group + 5] = _PANELS[group - start].T
    return weights


def split_beers(groups: Array, *, open_as_neighbour: bool = False) -> Array:
    """Single ages that keep each group's total. Some may be negative."""
    weights = _beers_weights(groups.shape[-1], open_as_neighbour)
    single: Array = groups.reshape(-1, len(weights)) @ weights
    return single.reshape(*groups.shape[:-1], -1)


def split_evenly(groups: Array) -> Array:
    return np.concatenate((np.repeat(groups[..., :-1] / 5, 5, axis=-1), groups[..., -1:]), axis=-1)


def without_negatives(single: Array, groups: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Zero the negative counts and keep each group's total. Also says which closed groups changed."""
    by_group = single[..., :-1].reshape(*groups.shape[:-1], -1, 5)
    changed = np.asarray((by_group < 0).any(axis=-1))
    repaired = shares_of(by_group.clip(min=0)) * groups[..., :-1, None]
    closed = np.where(changed[..., None], repaired, by_group).reshape(*groups.shape[:-1], -1)
    return np.concatenate((closed, single[..., -1:]), axis=-1), changed


def close_at(values: Array, count: int) -> Array:
    """The first `count` groups, the last of them taking in all older ones."""
    if values.shape[-1] == count:
        return values
    return np.concatenate(
        (values[..., : count - 1], values[..., count - 1 :].sum(axis=-1, keepdims=True)), axis=-1
    )


def group_by_five(single: Array) -> Array:
    """Five-year groups, open from the highest multiple of five that the single ages reach."""
    return np.add.reduceat(single, np.arange(0, single.shape[-1], 5), axis=-1)


def shares_of(values: Array) -> Array:
    """Each row over its sum; a sum of zero gives zeros."""
    total = values.sum(axis=-1, keepdims=True)
    shares: Array = values / np.where(total == 0, np.inf, total)
    return shares
