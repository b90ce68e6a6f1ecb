"""The United Nations (1982) closure of a life table: q / (1 - q) = A + B c^x through the last six q(x)."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from popbridge.demography.published import Floats

FITTED_GROUPS = 6
ADDED_GROUPS = 14

_GROWTH_RANGE = (1.0001, 2.0)
_TRIALS = np.linspace(0, 1, 17)
_ZOOMS = 8
_ODDS_RANGE = (1e-9, 1e9)
_MOST_LEFT_ALIVE = 0.01


@frozen(eq=False)
class Extension:
    """Five-year q(x) for the 70 years after the last known group."""

    qx: Floats
    usable: NDArray[np.bool_]
    """The curve rises, and leaves next to nobody alive."""
    converged: NDArray[np.bool_]
    """The best c lies inside its range, not at an end."""


def extend(qx: Floats) -> Extension:
    """Continue five-year q(x), given along the last axis."""
    known = qx[..., -FITTED_GROUPS:]
    odds = known / (1 - known)
    low, high = (np.full(odds.shape[:-1], end) for end in _GROWTH_RANGE)
    # A and B follow from c by linear regression, so the least squares are a search on c alone.
    for _ in range(_ZOOMS):
        trials = low[..., None] + (high - low)[..., None] * _TRIALS
        best = _regress(trials, odds[..., None, :])[2].argmin(axis=-1)
        step = (high - low) * _TRIALS[1]
        growth = low + step * best
        low, high = np.maximum(growth - step, low), np.minimum(growth + step, high)
    constant, scale, _ = _regress(growth, odds)
    years = 5 * np.arange(1, ADDED_GROUPS + 1)
    curve = constant[..., None] + scale[..., None] * growth[..., None] ** years
    added = np.clip(curve, *_ODDS_RANGE)
    left_alive = np.prod(1 / (1 + added), axis=-1)
    return Extension(
        qx=added / (1 + added),
        usable=(scale > 0) & (curve[..., 0] > 0) & (left_alive < _MOST_LEFT_ALIVE),
        converged=(growth > _GROWTH_RANGE[0] + 1e-6) & (growth < _GROWTH_RANGE[1] - 1e-6),
    )


def _regress(growth: Floats, odds: Floats) -> tuple[Floats, Floats, Floats]:
    """A, B and the sum of squared errors, with x counted from the last known group."""
    powers = np.exp(np.log(growth)[..., None] * (5 * np.arange(1 - FITTED_GROUPS, 1)))
    mean_power, mean_odds = powers.mean(axis=-1), odds.mean(axis=-1)
    x, y = powers - mean_power[..., None], odds - mean_odds[..., None]
    scale = np.vecdot(x, y) / np.vecdot(x, x)
    errors = y - scale[..., None] * x
    return mean_odds - scale * mean_power, scale, np.vecdot(errors, errors)
