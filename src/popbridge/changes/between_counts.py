"""People between two counts, and just outside them. This is the one place that moves people to a day.

When the part f of a step has gone, the part f of each cohort has moved up one age group. Those who have not
moved up are counted as at the start of the step, and those who have as at its end, so that a cohort's deaths
and migrants fall at its birthdays. The newborn are the youngest cohort, and the open group keeps its own
people and takes in the cohort below. For every age that comes to (1 - f) before + f after.
The part f is measured by the total, which grows at a constant rate: half-way through a step, the total is
the geometric mean of the two counts.

Spreading each cohort's change evenly over the step would be worse: in a population that does not change
at all, it loses infants and puts the students of 18 among those aged 17.
"""

from typing import Any

import numpy as np
from attrs import asdict, evolve
from numpy.typing import ArrayLike

from popbridge.demography.survival import ratio
from popbridge.engine.cohort import arrivals, project
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.model import Array, Projection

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


def people_at(projection: Projection, position: float) -> Array:
    """[sex, age] at a fractional step, up to one step beyond either end. It needs `with_every_step`."""
    assert projection.results is not None
    people = projection.results.population.clip(min=0)
    if position < 0:
        people = np.array((_step_before(people[0], schedules_of(projection)), people[0]))
        position += 1
    elif position > len(people) - 1:
        position -= len(people) - 1
        people = np.array((people[-1], _step_after(people[-1], schedules_of(projection))))
    return between_rows(people, by_growth(people, position))


def _step_before(people: Array, schedules: Schedules) -> Array:
    """Reverse survival by the first year's assumptions, which are those that lead to it."""
    survival, survivors = schedules.survival[0], people - arrivals(schedules)[1][0]
    if schedules.extra_deaths is not None:
        survivors = survivors + schedules.extra_deaths[0]
    if schedules.migration_rates is not None:
        survivors = ratio(survivors, 1 + schedules.migration_rates[0], 0)
    closed = np.where(survival[:, 1:-2] > 0, ratio(survivors[:, 1:-1], survival[:, 1:-2], 0), people[:, :-2])
    # Two groups became the open one. They are taken to have been in the proportion that they have now.
    oldest = people[:, -2:] * ratio(survivors[:, -1], np.vecdot(people[:, -2:], survival[:, -2:]), 1)[:, None]
    before: Array = np.concatenate((closed, oldest), axis=-1).clip(min=0)
    return before


def _step_after(people: Array, schedules: Schedules) -> Array:
    """The last step's assumptions, once more."""
    again: dict[str, Any] = {name: values[[-1, -1]] for name, values in rates_by_step(schedules).items()}
    after: Array = project(evolve(schedules, base=people, **again)).population[1]
    return after


def rates_by_step(schedules: Schedules) -> dict[str, Array]:
    """The arrays that have a row for each step, by their names."""
    named = asdict(schedules, recurse=False).items()
    return {name: values for name, values in named if name != "base" and isinstance(values, np.ndarray)}
