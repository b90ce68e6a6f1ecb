"""People between two counts, and just outside them. This is the one place that moves people to a day.

When the part f of a step has gone, the part f of each cohort has moved up one age group. Those who have not
moved up are counted as at the start of the step, and those who have as at its end, so that a cohort's deaths
and migrants fall at its birthdays. The newborn are the youngest cohort, and the open group keeps its own
people and takes in the cohort below. For every age that comes to (1 - f) before + f after. The part f is
measured by the total, which grows at a constant rate: half-way it is the geometric mean of the two counts.

Spreading each cohort's change evenly over the step would be worse: in a population that does not change
at all, it loses infants and puts the students of 18 among those aged 17.
"""

import numpy as np
from numpy.typing import ArrayLike

from popbridge.demography.survival import ratio
from popbridge.errors import PopbridgeError
from popbridge.model import Array

# Neighbouring cohorts that differ more than this are too small or too unlike to say more.
_MOST_MULTIPLE = 10
_SAME_ROW = 1e-9


def between_rows(values: Array, positions: ArrayLike) -> Array:
    """The rows at fractional positions, which lie from the first row to the last."""
    at = np.asarray(positions, dtype=float)
    below = np.floor(at + _SAME_ROW).astype(int)
    part = np.where(at - below > _SAME_ROW, at - below, 0)
    # A whole position takes nothing from the next row, which may be unknown or absent.
    above = below + (part > 0)
    part = part.reshape(at.shape + (1,) * (values.ndim - 1))
    rows: Array = values[below] + part * (values[above] - values[below])
    return rows


def by_growth(people: Array, positions: ArrayLike) -> Array:
    """Positions in time as positions between the rows of `people`, whose total grows at a constant rate."""
    at, totals = np.asarray(positions, dtype=float), people.sum(axis=(1, 2))
    below = np.floor(at).astype(int).clip(0, max(len(totals) - 2, 0))
    before, after = totals[below], totals[np.minimum(below + 1, len(totals) - 1)]
    rate = np.log(np.where((before > 0) & (after > 0), ratio(after, before, 1), 1))
    part = at - below
    return np.asarray(below + np.where(rate == 0, part, ratio(np.expm1(rate * part), np.expm1(rate), 0)))


def people_at(people: Array, position: float) -> Array:
    """[sex, age] at a fractional step of `people` [step, sex, age], up to one step beyond either end."""
    if not 0 <= position <= len(people) - 1:
        if len(people) < 2:
            raise PopbridgeError(
                "a projection of one year has no growth by which to move people to another day",
                code="no-growth-to-move-by",
            )
        if position < 0:
            people, position = np.array((people[0], _step_before(people[0], people[1]))), -position
        else:
            position -= len(people) - 1
            people = np.array((people[-1], _step_after(people[-2], people[-1])))
    return between_rows(people, by_growth(people, position))


def _step_before(first: Array, second: Array) -> Array:
    """Each cohort is taken back by the change that the next cohort had at the same age."""
    sizes = _multiples(first, second)
    # The open group is no single cohort, so it and the age below it go back by their own growth.
    return first * np.concatenate((sizes[..., 1:-1], sizes[..., -2:]), axis=-1)


def _step_after(before: Array, last: Array) -> Array:
    """Each cohort is taken on by the change that the cohort before it had at the same age."""
    sizes = _multiples(last, before)
    return last * np.concatenate((sizes[..., :1], sizes[..., :-2], sizes[..., -1:]), axis=-1)


def _multiples(people: Array, others: Array) -> Array:
    return ratio(people, others, 1).clip(1 / _MOST_MULTIPLE, _MOST_MULTIPLE)
