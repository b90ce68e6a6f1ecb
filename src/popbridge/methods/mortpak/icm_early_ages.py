"""ICM: single ages under five, from q(x) = t1 ^ ((x + t2) ^ t3)."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography.life_table import RADIX
from popbridge.demography.published import Floats
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import checks

_AGES = np.arange(1.0, 10.0)
# Of the bend, 1 / ln(1 + 1 / t2). Its logarithm is better behaved than t2, which can be 1e-100.
_BEND_RANGE = (0.002, 1000.0)
_HALVINGS = 44


@frozen(eq=False)
class IcmResult:
    """`qx` is for ages 0 to 4, and `lx` for ages 0 to 5."""

    qx: Floats
    lx: Floats
    t1: float
    t2: float
    t3: float


def icm(qx: ArrayLike) -> IcmResult:
    """Single-year probabilities of dying under five.

    Args:
        qx: The three probabilities of dying, per person, at ages 0, 1-4 and 5-9.

    >>> round(icm([0.1, 0.05, 0.01]).lx[5])
    85500
    """
    given = checks.probabilities("qx", qx, (0, 1, 5))
    single, bend = _fitted(given)
    found = np.array([single[0], 1 - np.prod(1 - single[1:5]), 1 - np.prod(1 - single[5:])])
    if not np.allclose(found, given, rtol=1e-6, atol=0):
        raise PopbridgeError(
            "no curve of ICM's form passes through these probabilities: yearly mortality must fall "
            "from age 0 to 1-4, and more slowly from 1-4 to 5-9"
        )
    infant, next_year = np.log(-np.log(single[:2]))
    t2, t3 = float(1 / np.expm1(1 / bend[0])), float((next_year - infant) * bend[0])
    lx = RADIX * np.append(1, np.cumprod(1 - single[:5]))
    return IcmResult(single[:5], lx, float(single[1] ** ((1 + t2) ** -t3)), t2, t3)


def with_early_ages(lx: Floats) -> Floats:
    """l(x) at ages 0, 1, 5, 10, ... along the last axis, with ages 2, 3 and 4 put in.

    Where no curve meets q(5,5) too, the nearest is taken; it still meets l(1) and l(5).
    """
    single, _ = _fitted(1 - lx[..., 1:4] / lx[..., :3])
    between = lx[..., 1:2] * np.cumprod(1 - single[..., 1:4], axis=-1)
    return np.concatenate([lx[..., :2], between, lx[..., 2:]], axis=-1)


def _fitted(qx: Floats) -> tuple[Floats, Floats]:
    """q(x) at single ages 0 to 9, and the bend."""
    infant = np.log(-np.log(qx[..., :1]))
    child_hazard, later_hazard = -np.log1p(-qx[..., 1:2]), -np.log1p(-qx[..., 2:3])
    rise = np.log(-np.log(-np.expm1(-child_hazard / 4))) - infant
    low, high = (np.full_like(infant, np.log(end)) for end in _BEND_RANGE)
    for halving in range(_HALVINGS):
        middle = (low + high) / 2
        bend = np.exp(middle)
        t2 = 1 / np.expm1(1 / bend)
        shape = 1 + bend * np.log((_AGES + t2) / (1 + t2))
        # Newton's method holds ages 1-4 to their total. From the last answer, one step is soon enough.
        for _ in range(5 if halving < 8 else 1):
            power = np.exp(np.clip(infant + rise * shape[..., :4], -20, 6))
            hazard = -np.log1p(-np.exp(-power)).sum(axis=-1, keepdims=True)
            slope = (shape[..., :4] * power / np.expm1(power)).sum(axis=-1, keepdims=True)
            rise = rise + np.clip(np.log(hazard / child_hazard) * hazard / slope, -0.5, 0.5)
        single = np.exp(-np.exp(np.clip(infant + rise * shape, -20, 6)))
        too_flat = -np.log1p(-single[..., 4:]).sum(axis=-1, keepdims=True) > later_hazard
        low, high = np.where(too_flat, middle, low), np.where(too_flat, high, middle)
    return np.concatenate([qx[..., :1], single], axis=-1), bend
