"""The cohort-component projection itself. Everything here works on one projection or on a batch."""

import numpy as np
from attrs import frozen

from popbridge.demography.survival import ratio
from popbridge.engine.schedules import Schedules
from popbridge.model import Array

FEMALE = 1
_TINY = 1e-300


@frozen(eq=False)
class Outcome:
    """Arrays by step. `trimmed` is the people who were to leave or die but were not there, if any.

    From a compact batch, `migrants` may have one column for all.
    """

    population: Array
    births: Array
    deaths: Array
    migrants: Array
    trimmed: Array | None


def step(
    last: Array,
    now: Array,
    deaths: Array,
    survival: Array,
    fertility: Array,
    newborn: Array,
    early: Array | None,
    change: Array,
    mothers: slice,
    mean_women: bool,
) -> Array:
    """Fill `now` from `last`, and `deaths` with those who die on the way to a new age. Return the births.

    `change` is migrants less extra deaths; `early` is the migrants who come in time to bear children.
    `now` and `deaths` must be contiguous.
    """
    alive = last * survival[..., 1:]
    # Everyone moves up one cell. That is twice as quick in one long row; age 0 is filled in afterwards.
    now.ravel()[1:] = alive.ravel()[:-1]
    np.subtract(last.ravel()[:-1], alive.ravel()[:-1], out=deaths.ravel()[1:])
    now[..., -1] += alive[..., -1]
    women = now[..., FEMALE, mothers]
    if early is not None:
        women = np.maximum(women + early[..., FEMALE, mothers], 0)
    if mean_women:
        births: Array = np.vecdot(fertility, last[..., FEMALE, mothers] + women) / 2
    else:
        births = np.vecdot(fertility, women)
    np.multiply(births[..., None], newborn, out=now[..., 0])
    now += change
    return births


def project(schedules: Schedules) -> Outcome:
    survival, method, mothers = schedules.survival, schedules.method, schedules.mothers
    rates, extra = schedules.migration_rates, schedules.extra_deaths
    migrants, arrived = arrivals(schedules)
    change = arrived if extra is None else arrived - extra
    fertility = schedules.fertility if schedules.step == 1 else schedules.fertility * schedules.step
    sex_shares = schedules.sex_shares
    newborn = sex_shares * survival[..., 0]
    mean_women = method != "demproj4"

    population = np.empty((len(survival), *schedules.base.shape))
    births = np.empty(schedules.male_share.shape)
    population[0], births[0] = schedules.base, _births_before(schedules)
    deaths = np.empty(population.shape)
    shortfall = None
    moved = None if rates is None else np.zeros(population.shape)
    spared = np.zeros(population.shape[:-1]) if method == "midyear" else None
    for t in range(1, len(population)):
        last, now = population[t - 1], population[t]
        early = None if method == "calendar" else arrived[t]
        if method == "five-year" and rates is not None:
            early = arrived[t] + rates[t] * _one_older(last) * survival[t, ..., :-1]
        births[t] = step(
            last, now, deaths[t], survival[t], fertility[t], newborn[t], early, change[t], mothers, mean_women
        )
        if rates is not None and moved is not None:
            moved[t] = rates[t] * (now - change[t])
            now += moved[t]
        if spared is not None:
            spared[t] = migrants[t, ..., -1] * open_group_correction(last, survival[t])
            now[..., -1] += spared[t]
        if now.min() < 0:
            shortfall = np.zeros(population.shape) if shortfall is None else shortfall
            shortfall[t] = np.maximum(-now, 0)
            now += shortfall[t]

    if spared is not None:
        arrived = np.array(np.broadcast_to(arrived, population.shape))
        arrived[..., -1] += spared
    if moved is not None:
        migrants, arrived = migrants + moved, arrived + moved
    if shortfall is not None:
        migrants, arrived, extra = _trim(shortfall, migrants, arrived, extra)
    _complete_deaths(deaths, population, births[..., None] * sex_shares, survival)
    if arrived is not migrants:
        deaths += migrants - arrived
    if extra is not None:
        deaths += extra
    if shortfall is not None:
        # Rounding must not leave an emptied age with deaths below zero.
        deaths[(np.abs(deaths) < 1e-9) & shortfall.any(axis=(0, -2, -1), keepdims=True)] = 0
    return Outcome(population, births, deaths, migrants, shortfall)


def arrivals(schedules: Schedules) -> tuple[Array, Array]:
    """Net migrants by their age at the end of the step, and those of them who are alive then."""
    given, survival = schedules.migrants, schedules.survival
    if schedules.method == "midyear":
        half = given / 2
        migrants = half + _one_older(half)
    elif schedules.method == "demproj4":
        given = np.concatenate((given[:1], given[:-1]))
        migrants = _one_older(given)
        # The manual adds migrants aged 0 to this year's infants as well as to the children aged 1.
        migrants[..., 0] = given[..., 0]
    else:
        return given, given
    arrived = migrants * ((1 + survival[..., :-1]) / 2)
    if schedules.method == "midyear":
        arrived[..., 0] = migrants[..., 0] * (1 + 2 * survival[..., 0]) / 3
        arrived[..., -1] = migrants[..., -1] * (1 + survival[..., -1]) / 2
    else:
        arrived[..., -1] += given[..., -1] * (survival[..., -1] - survival[..., -2]) / 2
    return migrants, arrived


def as_assumed(migrants: Array, schedules: Schedules) -> Array:
    """The results' migrants as an assumption: those scheduled and those by a rate, less any trimmed."""
    return schedules.migrants + (migrants - arrivals(schedules)[0])


def _one_older(counts: Array) -> Array:
    older = np.zeros(counts.shape)
    older[..., 1:] = counts[..., :-1]
    older[..., -1] += counts[..., -1]
    return older


def open_group_correction(last: Array, survival: Array) -> Array:
    """Mid-year migrants in the open group share the survival of all in it, its newcomers included."""
    everyone = last[..., -2] + last[..., -1]
    newcomers = last[..., -2] / np.maximum(everyone, _TINY)
    return newcomers * (survival[..., -2] - survival[..., -1]) / 2


def _births_before(schedules: Schedules) -> Array:
    births: Array = schedules.step * np.vecdot(schedules.fertility[0], mothers_before(schedules))
    return births


def mothers_before(schedules: Schedules) -> Array:
    """Those who bear the first year's births: as in Spectrum, with the women of one step before or after."""
    women, survival, mothers = (
        schedules.base[..., FEMALE, :],
        schedules.survival[0, ..., FEMALE, :],
        schedules.mothers,
    )
    first, stop = mothers.start, mothers.stop
    if schedules.method == "demproj4":
        other = women[..., mothers]
    elif schedules.method == "midyear":
        other = women[..., first - 1 : stop - 1] * survival[..., mothers]
    else:
        other = ratio(women[..., first + 1 : stop + 1], survival[..., first + 1 : stop + 1], 0)
    mean: Array = (women[..., mothers] + other) / 2
    return mean


def _trim(
    shortfall: Array, migrants: Array, arrived: Array, extra: Array | None
) -> tuple[Array, Array, Array | None]:
    """Take the people who were not there off the emigrants first, then off the extra deaths."""
    stayed = np.minimum(shortfall, np.maximum(-arrived, 0))
    kept = 1 + ratio(stayed, arrived, 0)
    return migrants * kept, arrived * kept, None if extra is None else extra - (shortfall - stayed)


def _complete_deaths(deaths: Array, population: Array, births_by_sex: Array, survival: Array) -> None:
    """Add what `step` leaves out: the newborn, the open group, and the estimate in the first row."""
    deaths[0, ..., 1:] = population[0, ..., :-1] * (1 - survival[0, ..., 1:-1])
    deaths[..., 0] = births_by_sex * (1 - survival[..., 0])
    oldest = population[..., -1]
    deaths[..., -1] += np.concatenate((oldest[:1], oldest[:-1])) * (1 - survival[..., -1])
