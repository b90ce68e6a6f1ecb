"""Finding a part whose people are the sum of some other parts', from the numbers alone.

Only a fixed number of the largest parts are tried as the whole, so the work grows in step with the parts.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popbridge.demography.splitting import Array

Rows = NDArray[np.intp]

_MOST_WHOLES = 64
_MOST_RUNS = 3
# Up to the first, plain least squares will do; up to the second, the non-negative kind is still quick.
_FEW, _MANY = 16, 400
# Shares of the whole: a table rounded to thousands, a file in single precision, and a village in persons.
_ROUNDED, _PRECISE, _SMALL = 1e-3, 1e-5, 2e-2
# Parts whose ages differ in this many independent ways do not add up to another by chance.
_BEYOND_CHANCE = 12


class Overlap(NamedTuple):
    """`may_be_chance`: the parts are in proportion, so they match in one number only, the total."""

    whole: int
    members: Rows
    may_be_chance: bool


def whole_among(people: Array, countries: Sequence[int | None], coded: Sequence[bool]) -> Overlap | None:
    """A row of `people` [part, cell] that is the sum of two or more others within rounding, and those.

    `coded` says which parts have a region code.
    """
    totals = people.sum(axis=1)
    country, has_code = np.array([code or 0 for code in countries]), np.array(coded)
    doubtful = None
    for whole in np.argsort(-totals, kind="stable")[:_MOST_WHOLES].tolist():
        slack = _slack(people[whole], len(people), _ROUNDED)
        fits = (totals > 0) & (totals < totals[whole]) & (people <= people[whole] + slack).all(axis=1)
        if country[whole]:
            fits &= (country == 0) | (country == country[whole])
        if fits.sum() < 2 or totals[fits].sum() < totals[whole] - slack:
            continue
        for members in _likely_members(people, totals, whole, np.flatnonzero(fits), slack):
            patterns = _patterns_in_sum(people, whole, members) if len(members) > 1 else 0
            # For parts in proportion, codes decide: a whole has no region code, and its regions have.
            members_coded = has_code[members].all()
            if patterns > 1 or (patterns and members_coded and not has_code[whole]):
                return Overlap(whole, members, may_be_chance=False)
            if patterns and not members_coded:
                doubtful = doubtful or Overlap(whole, members, may_be_chance=True)
    return doubtful


def _slack(whole: Array, parts: int, share: float) -> float:
    """The people, over all cells, by which a sum of rounded parts may miss."""
    to_whole_persons = 0.5 * len(whole) * (parts + 1) ** 0.5
    return float(max(share * whole.sum(), min(to_whole_persons, _SMALL * whole.sum())))


def _likely_members(people: Array, totals: Array, whole: int, pool: Rows, slack: float) -> Iterator[Rows]:
    """All the smaller parts; those that solve the equations; and unbroken runs in the order given."""
    yield pool
    if len(pool) <= _MANY:
        yield pool[_weights(people[pool] / totals[pool, None], people[whole]) > totals[pool] / 2]
    running = np.concatenate(([0], np.cumsum(totals[pool])))
    ends = np.searchsorted(running, running + totals[whole] - slack).clip(max=len(pool))
    starts = np.flatnonzero(np.abs(running[ends] - running - totals[whole]) <= slack)
    if len(starts):
        by_cell = np.insert(np.cumsum(people[pool], axis=0), 0, 0, axis=0)
        misses = np.abs(by_cell[ends[starts]] - by_cell[starts] - people[whole]).sum(axis=1)
        yield from (pool[start : ends[start]] for start in islice(starts[misses.argsort()], _MOST_RUNS))


def _weights(shapes: Array, whole: Array) -> Array:
    if len(shapes) <= _FEW:
        return np.asarray(np.linalg.lstsq(shapes.T, whole)[0], dtype=np.float64)
    from scipy.optimize import nnls

    try:
        return np.asarray(nnls(shapes.T, whole)[0])
    except RuntimeError:  # It did not converge, so this way finds no members.
        return np.zeros(len(shapes))


def _patterns_in_sum(people: Array, whole: int, members: Rows) -> int:
    """The number of independent age patterns among the members, or 0 if they are not the whole's parts."""
    miss = people[members].sum(axis=0) - people[whole]
    if np.abs(miss).sum() > _slack(people[whole], len(members), _ROUNDED):
        return 0
    noise = max(
        2 * float(np.linalg.norm(miss)), _PRECISE * float(np.linalg.norm(people[whole])) / len(members)
    )
    _, sizes, directions = np.linalg.svd(people[members], full_matrices=False)
    shapes = directions[sizes > noise]
    if len(shapes) >= _BEYOND_CHANCE:
        return len(shapes)
    if len(shapes) < 2:
        shapes = directions[:1]
        if np.abs(miss).sum() > _slack(people[whole], len(members), _PRECISE):
            return 0
    # Among many parts made from the same few age patterns, some are bound to add up to another.
    outside = np.linalg.norm(people - people @ shapes.T @ shapes, axis=1)
    alike = (outside <= np.maximum(noise, _PRECISE * np.linalg.norm(people, axis=1))) & people.any(axis=1)
    alike &= np.linalg.norm(people - people[whole], axis=1) > noise
    alike[members] = False
    spare = len(members) - 1 if len(shapes) == len(members) else 0
    return len(shapes) if alike.sum() <= spare else 0
