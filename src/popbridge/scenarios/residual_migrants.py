"""Net migrants by age, as what a population by five-year age and period leaves unexplained."""

import numpy as np
from attrs import evolve

from popbridge.changes.migrant_ages import in_method, in_years_of_step
from popbridge.demography.splitting import shares_of, split_evenly
from popbridge.engine.cohort import project
from popbridge.engine.periods import period_means
from popbridge.engine.schedules import Schedules
from popbridge.model import Array
from popbridge.model.ages import in_fives

# Migrants die and bear children before the period ends, so the residual is found in rounds.
_ROUNDS = 6
_BY_STEP = ("survival", "fertility", "male_share", "migrants")


def residual_migrants(closed: Schedules, observed: Array) -> Array:
    """[year after the first, sex, age]: the migrants who take `closed` to `observed` [period, sex, group].

    They are by single age at the end of the year, and `in_method` gives the counts that `closed` takes.
    """
    people, steps, found = closed.base, 5 // closed.step, []
    for period, wanted in enumerate(observed):
        rows = slice(steps * period, steps * (period + 1) + 1)
        own = {name: getattr(closed, name)[rows] for name in _BY_STEP}
        five_years = evolve(closed, base=people, **own)
        people = project(five_years).population[-1]
        present, cohorts = people if closed.step == 1 else split_evenly(people), np.zeros(wanted.shape)
        for _ in range(_ROUNDS):
            cohorts += wanted - in_fives(people)
            yearly = in_years_of_step(_in_single_ages(cohorts, present))
            # The first row stands for the year that the period starts from.
            counts = in_method(np.concatenate((yearly[:1], yearly)), range(6), 0, closed.method)
            migrants = closed.step * period_means(counts, closed.step)
            people = project(evolve(five_years, migrants=migrants)).population[-1]
        found.append(yearly)
    return np.concatenate(found)


def _in_single_ages(cohorts: Array, present: Array) -> Array:
    """Arrivals are spread evenly within a group, and departures as the people `present` are."""
    within = shares_of(present[:, :-1].reshape(len(present), -1, 5)).reshape(len(present), -1)
    even = split_evenly(cohorts)
    even[:, :-1] *= np.where(even[:, :-1] < 0, 5 * within, 1)
    return even
