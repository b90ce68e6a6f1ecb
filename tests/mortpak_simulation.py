"""Populations whose true rates are known, simulated without any of popbridge's demography."""

import numpy as np

STEP = 1 / 12
AGES = (np.arange(12 * 120) + 0.5) * STEP
ABRIDGED = np.array([0, 1, *range(5, 90, 5)])


def survivors(ages, level=1.0):
    """Siler's hazard, integrated: falling in childhood, level, then rising. At level 1, e(0) is 59."""
    child = 0.11 * -np.expm1(-1.1 * np.asarray(ages))
    adult = 0.0022 * np.asarray(ages) + 0.00007 / 0.092 * np.expm1(0.092 * np.asarray(ages))
    return np.exp(-level * child - np.sqrt(level) * adult)


def abridged_qx(lx):
    return 1 - lx[1:] / lx[:-1]


def in_groups(values, open_age):
    return np.add.reduceat(values, 12 * np.arange(0, open_age + 1, 5))


def censuses(open_age=80, years=10, growth=0.025, level=1.0, wave=0.0):
    """Two counts of a closed population, the deaths between, and its birth rate. `wave` unsettles it."""

    def people(time):
        born = time - AGES
        return 40_000 * STEP * np.exp(growth * born + wave * np.sin(born / 8)) * survivors(AGES, level)

    hazard = np.log(survivors(AGES - STEP / 2, level) / survivors(AGES + STEP / 2, level)) / STEP
    times = (np.arange(round(12 * years)) + 0.5) * STEP
    lived = sum(people(time) for time in times) * STEP
    births = (40_000 * np.exp(growth * times + wave * np.sin(times / 8))).sum() * STEP
    first, second, deaths = (in_groups(one, open_age) for one in (people(0), people(years), lived * hazard))
    return first, second, deaths, births / lived.sum()


def fertility(ages):
    """A schedule from 15 to 50 that adds up to one birth, with a mean age near 29."""
    x = np.clip((np.asarray(ages) - 15) / 35, 0, 1)
    grid = (np.arange(3500) + 0.5) / 3500
    return x * (1 - x) ** 1.5 / (35 * (grid * (1 - grid) ** 1.5).mean())


def group_means(function, starts):
    return np.array(
        [np.mean([function(age) for age in start + (np.arange(60) + 0.5) * STEP]) for start in starts]
    )


def asfr(tfr, shift=0.0):
    return tfr * group_means(lambda age: fertility(age - shift), range(15, 50, 5))


def mean_born(tfr_at, alive=np.ones_like):
    """Children per woman. `tfr_at` is the TFR so many years ago, `alive` the survival since then."""
    return group_means(
        lambda age: (tfr_at(AGES) * fertility(age - AGES) * alive(AGES)).sum() * STEP, range(15, 50, 5)
    )


def mothers(lx, growth=0.025):
    """The share of a year's births that are to mothers of each age."""
    births = fertility(AGES) * lx(AGES) * np.exp(-growth * AGES)
    return births / births.sum()


def mother_alive(lx, starts):
    shares, young = mothers(lx), AGES < 50
    return group_means(lambda age: shares[young] @ (lx(AGES[young] + age) / lx(AGES[young])), starts)


def not_widowed(lx, starts, own_age, spouse_age):
    """Where everyone marries at one age, and someone of one age."""
    return group_means(lambda age: lx(spouse_age + max(age - own_age, 0)) / lx(spouse_age), starts)
