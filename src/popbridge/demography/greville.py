"""Between death rates and probabilities of dying, for one table or a stack of them.

The last axis is the closed age groups. `bounds` holds their first ages, then the age at which the last ends.
"""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from popbridge.demography.published import Floats, constants

Ages = NDArray[np.int64]

# Greville's formula is the start of a series in width * rate. Past about 3.5 it makes q(x) fall as the rate
# rises, so over this span it gives way to a constant hazard, which keeps q(x) under 1.
_SERIES_HOLDS, _SERIES_FAILS = 2.75, 3.75
_MAX_ROUNDS = 60


@frozen
class Rules:
    """How deaths fall within the youngest groups. The defaults are those of MORTPAK's LIFTB."""

    sex: str
    region: str = "west"
    """Whose Coale-Demeny separation factors apply under age 5."""
    greville_from: int = 15
    """In five-year groups below this age, deaths fall at the midpoint."""


def abridged_bounds(groups: int) -> Ages:
    """0, 1, 5, 10, ... for this many closed groups."""
    return np.concatenate([[0, 1], 5 * np.arange(1, groups)]).astype(np.int64)


def from_rates(bounds: Ages, mx: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """q(x) and a(x)."""
    width = np.diff(bounds)
    qx = -np.expm1(-width * mx)
    for _ in range(_MAX_ROUNDS):
        ax = _years_lived(bounds, mx, qx[..., 0], rules)
        previous, qx = qx, width * mx / (1 + (width - ax) * mx)
        if np.abs(qx - previous).max() < 1e-14:
            break
    return qx, ax


def from_probabilities(bounds: Ages, qx: Floats, rules: Rules) -> Floats:
    """a(x)."""
    width = np.diff(bounds)
    mx = -np.log1p(-qx) / width
    for _ in range(_MAX_ROUNDS):
        ax = _years_lived(bounds, mx, qx[..., 0], rules)
        previous, mx = mx, qx / (width - (width - ax) * qx)
        # A rate matters in proportion to those who live through its group.
        if (np.abs(mx - previous) * (1 - qx)).max() < 1e-10:
            break
    return ax


def _years_lived(bounds: Ages, mx: Floats, q0: Floats, rules: Rules) -> Floats:
    """Years lived in each group by those who die in it."""
    ages, width = bounds[:-1], np.diff(bounds)
    hazard = np.maximum(width * mx, 1e-4)
    level = width * (1 / hazard - 1 / np.expm1(hazard))
    if width[-1] == 1:
        ax = level + np.where(ages > 1, np.clip(_slopes(mx, 1), -0.3, 0.3), 0) / 12
    else:
        ax = np.where(ages >= rules.greville_from, 2.5 - 25 / 12 * (mx - _slopes(mx, 5)), 2.5)
    if ages[0] == 0:
        ax[..., 0] = _separation_factor(f"{rules.region} {rules.sex} 0", q0)
        if width[1] == 4:
            ax[..., 1] = _separation_factor(f"{rules.region} {rules.sex} 1", q0)
    # Erratic rates, as in a small population, give slopes that would put deaths outside their group.
    lowest = np.where(ages == 0, 0, np.minimum(width / 5, level))
    ax = np.clip(ax, lowest, np.minimum(0.8 * width, (level + width / hazard) / 2))
    weight = np.clip((hazard - _SERIES_HOLDS) / (_SERIES_FAILS - _SERIES_HOLDS), 0, 1)
    blended: Floats = ax + weight * (level - ax)
    return blended


def _slopes(mx: Floats, width: int) -> Floats:
    """The yearly rise of ln m(x) from the group before to the group after. The ends borrow the nearest."""
    if mx.shape[-1] < 3:
        return np.zeros_like(mx)
    before, after = mx[..., :-2], mx[..., 2:]
    known = (before > 0) & (after > 0)
    inner = (np.log(np.where(known, after, 1)) - np.log(np.where(known, before, 1))) / (2 * width)
    return np.concatenate([inner[..., :1], inner, inner[..., -1:]], axis=-1)


def _separation_factor(key: str, q0: Floats) -> Floats:
    intercept, slope, constant = constants("separation_factors")[key]
    years: Floats = np.where(q0 < 0.1, intercept + slope * q0, constant)
    return years
