"""From results back to the assumptions that give them: the engine's step, solved the other way.

Net migrants are what balances each cohort's account. Survival is then what gives the deaths, and fertility
what gives the births. A guess supplies whatever counts cannot tell, such as the age pattern of fertility.
"""

from typing import Any

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.splitting import close_at, shares_of
from popbridge.demography.survival import life_expectancy, person_years_of, ratio
from popbridge.engine.cohort import FEMALE, arrivals, mothers_before, open_group_correction, project
from popbridge.engine.schedules import Schedules
from popbridge.model import (
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
)

# A gap below this share of a cell is the rounding of floats, and is no migration or extra death.
_ROUNDING = 1e-12
_LEAST_RISK = 1e-9
# Fewer deaths than this are those of an age that has been emptied, and say nothing of its survival.
_NOBODY = 1e-10
_LONGEST_LIFE = 120
_FACTOR_LIMITS = (0.001, 1000)
# Pooling alone moves the estimate of the first year's flows by less than this share.
_SAME_FLOW = 1e-5
# Death rates rise by about a tenth with each year of old age. The search starts there.
_USUAL_RISE = 0.1
_RISES = np.linspace(0, 0.4, 161)
_GROWTH_RATES = np.linspace(-0.2, 0.4, 601)
# How far past the open age its members are, on average.
_YEARS_INTO_OPEN_GROUP = 7


@frozen(eq=False)
class Counts:
    """What the assumptions are to give, for every step: `births` by [step, sex], the rest by age too.

    `moved` is those of the net migrants who are to come by a rate, at the end of the step.
    """

    population: Array
    births: Array
    deaths: Array
    moved: Array | None = None


def people_at_risk(population: Array, births_by_sex: Array) -> Array:
    """Those who meet each survival ratio: the step's births, then the people at its start."""
    return np.concatenate(
        (births_by_sex[..., None], np.concatenate((population[:1], population[:-1]))), axis=-1
    )


def cohort_sizes(population: Array, births: Array, schedules: Schedules) -> Array:
    """[step, sex, age at its end]: the people who start the step, or are born in it."""
    at_risk = people_at_risk(population, births[:, None] * schedules.sex_shares)
    return close_at(at_risk, population.shape[-1])


def life_table_deaths(schedules: Schedules, at_risk: Array) -> Array:
    """[step, sex, age]: the deaths that the survival ratios give, among migrants too."""
    survival = schedules.survival
    migrants, arrived = arrivals(schedules)
    deaths: Array = close_at(at_risk * (1 - survival), migrants.shape[-1]) + (migrants - arrived)
    if schedules.method == "midyear":
        deaths[1:, :, -1] -= migrants[1:, :, -1] * open_group_correction(at_risk[1:], survival[1:])
    return deaths


def mothers_at_risk(schedules: Schedules, at_risk: Array) -> Array:
    """[step, mother's age]: the women whom the fertility rates apply to."""
    mothers = schedules.mothers
    at_end = at_risk[:, FEMALE, mothers] * schedules.survival[:, FEMALE, mothers]
    if schedules.method != "calendar":
        at_end = np.maximum(at_end + arrivals(schedules)[1][:, FEMALE, mothers], 0)
    women = at_end if schedules.method == "demproj4" else (at_risk[:, FEMALE, 1:][:, mothers] + at_end) / 2
    return np.concatenate((mothers_before(schedules)[None], women[1:]))


def implied_schedules(counts: Counts, guess: Schedules, *, fit_first_year: bool = False) -> Schedules:
    """The schedules, near to `guess`, that the engine turns into `counts`.

    The first year's flows are estimates that programs make differently, so its rates stay as guessed unless
    `fit_first_year`.
    """
    population, deaths = counts.population, counts.deaths.clip(min=0)
    at_risk = people_at_risk(population, counts.births)
    starting = close_at(at_risk, population.shape[-1])
    noise = _ROUNDING * (np.abs(population) + np.abs(starting))
    moved = np.zeros(population.shape) if counts.moved is None else counts.moved.copy()
    moved[0] = 0
    moved[np.abs(moved) <= noise] = 0
    found = evolve(guess, base=population[0].clip(min=0), migration_rates=None, notes=())

    unexplained = population + deaths - starting - moved - arrivals(found)[0]
    unexplained[0] = 0
    unexplained[np.abs(unexplained) <= noise] = 0
    scheduled, by_rate = _scheduled_for(unexplained, found)
    scheduled = found.migrants + scheduled
    # Moves between the parts of a sum cancel out, but for rounding.
    scheduled[np.abs(scheduled) <= noise] = 0
    found, moved = evolve(found, migrants=scheduled), moved + by_rate

    if not fit_first_year:
        extra = 0 if found.extra_deaths is None else found.extra_deaths[0]
        deaths[0] = life_table_deaths(found, at_risk)[0] + extra
    found = _with_deaths(found, at_risk, deaths, noise)
    if moved.any():
        survivors = close_at(at_risk * found.survival, population.shape[-1])
        rates = ratio(moved, survivors, 0).clip(min=-1)
        # The first year's rates move no one; the next year's are a fairer thing to show than zeros.
        found = evolve(found, migration_rates=np.concatenate((rates[1:2], rates[1:])))

    births = counts.births.sum(axis=1)
    level = ratio(births, found.step * np.vecdot(found.fertility, mothers_at_risk(found, at_risk)), 1)
    if not fit_first_year:
        level[0] = 1
    male_share = np.where(births > 0, ratio(counts.births[:, 0], births, 0), guess.male_share)
    return evolve(found, fertility=found.fertility * level[:, None], male_share=male_share)


def _scheduled_for(migrants: Array, guess: Schedules) -> tuple[Array, Array]:
    """The counts whose `arrivals` are these migrants, and any migrants that no counts can give."""
    scheduled, rest = np.zeros((2, *migrants.shape))
    if guess.method == "midyear":
        # Each age gets half of its own count and half of the one below.
        signs = (-1.0) ** np.arange(migrants.shape[-1])
        scheduled = 2 * signs * np.cumsum(signs * migrants, axis=-1)
        scheduled[..., -1] /= 2
    elif guess.method == "demproj4":
        # Last year's counts arrive a year older, and those aged 0 come among the infants as well.
        scheduled[:-1, :, :-2] = migrants[1:, :, 1:-1]
        oldest = np.abs(guess.migrants[:-1, :, -2:]) + np.array((0, _NOBODY))
        scheduled[:-1, :, -2:] = migrants[1:, :, -1:] * shares_of(oldest)
        rest[..., 0] = migrants[..., 0] - migrants[..., 1]
    else:
        scheduled = migrants
    return scheduled, rest


def _with_deaths(guess: Schedules, at_risk: Array, deaths: Array, noise: Array) -> Schedules:
    """Deaths are in proportion to 1 - survival, so one factor for each age meets them."""
    risk = np.maximum(1 - guess.survival, _LEAST_RISK)
    expected = life_table_deaths(evolve(guess, survival=1 - risk), at_risk)
    extra = np.zeros(deaths.shape) if guess.extra_deaths is None else guess.extra_deaths
    extra = np.where(extra > deaths, (deaths - expected).clip(min=0), extra)
    factor = np.where(expected > _NOBODY, ratio(deaths - extra, expected, 1), 1)
    # The open group has two ratios: into it, and within it.
    survival = (1 - risk * np.concatenate((factor, factor[..., -1:]), axis=-1)).clip(0, 1)
    found = evolve(guess, survival=survival)
    beyond_survival = deaths - extra - life_table_deaths(found, at_risk)
    extra = extra + np.where(beyond_survival > noise, beyond_survival, 0)
    return evolve(found, extra_deaths=extra if extra.any() else None)


def open_group_factors(survival: Array, steps_left: Array) -> Array:
    """[step, sex]: the `open_group_factor` that leaves those who enter the open group these steps to live."""
    staying = 1 - ratio(survival[..., -2], steps_left)
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.log(staying) / np.log(survival[..., -1])
    return np.where(np.isfinite(factors) & (factors > 0), factors, 1).clip(*_FACTOR_LIMITS)


def with_graded_tail(level: Schedules, old_open_age: int, factors: Array) -> Schedules:
    """For a format that needs a higher open age, and has no place for the `open_group_factor`.

    `level` gives all ages past `old_open_age` one death rate. The result spreads those people over the ages,
    and lets their death rates rise with age, so that as many die as before and the life table is the right
    one. Where both cannot be had, the deaths are kept.
    """
    people = project(level).population[..., old_open_age:]
    staying = level.survival[..., -1]
    ages = np.arange(people.shape[-1], dtype=float)
    ages[-1] += _YEARS_INTO_OPEN_GROUP
    tables = _tails_of(np.exp(np.outer(_RISES, ages)), ratio(np.ones(1), 1 - staying**factors, np.inf))
    base, survival = level.base.copy(), level.survival.copy()
    for sex in range(len(base)):
        usual = tables[0, sex, np.searchsorted(_RISES, _USUAL_RISE)]
        spreads = shares_of(person_years_of(np.append(1, usual)) * np.exp(-np.outer(_GROWTH_RATES, ages)))
        spread = spreads[np.abs(spreads @ usual - staying[0, sex]).argmin()]
        last = base[sex, old_open_age:] = people[0, sex].sum() * spread
        for t, stay in enumerate(staying[:, sex]):
            shares = shares_of(last + _NOBODY)
            tail = tables[t, sex, np.abs(tables[t, sex] @ shares - stay).argmin()]
            for _ in range(8 * (0 < stay < 1)):
                tail = tail ** (np.log(stay) / np.log(tail @ shares))
            tail = survival[t, sex, old_open_age + 1 :] = tail if 0 < stay < 1 else np.full(len(ages), stay)
            if t:
                survivors = close_at(np.append(0, last * tail - people[t - 1, sex] * stay), len(ages))
                last = (people[t, sex] + survivors).clip(min=0)
    return evolve(level, base=base, survival=survival)


def _tails_of(shapes: Array, years_left: Array) -> Array:
    """[step, sex, shape, age]: survival with death rates in each of these shapes, that leaves these years."""
    levels = np.linspace(-16, 2, 721)
    tails = np.exp(-np.exp(levels)[:, None] * shapes[:, None])
    lived = life_expectancy(np.insert(tails, 0, 1, axis=-1))
    found = np.stack([np.interp(-years_left, -row, levels) for row in lived], axis=-1)
    return np.exp(-np.exp(found)[..., None] * shapes)


def assumptions_of(
    schedules: Schedules, years: range, stated: Array | None = None, factors: Array | None = None
) -> dict[str, Any]:
    """The fields of a `Projection` that has these schedules.

    `stated` is life expectancy and `factors` are `open_group_factors`, both by [step, sex].
    """
    step = schedules.step

    def yearly(values: Array) -> Array:
        """Each step's value in all of its years."""
        return values if step == 1 else values[(np.arange(len(years)) + step - 1) // step]

    def flow(values: Array | None) -> SexAgeSeries | None:
        if values is None or not values.any():
            return None
        return SexAgeSeries.from_array(yearly(values) / step, years)

    mortality = Mortality(
        survival=SexAgeSeries.from_array(schedules.survival, years[::step]),
        open_group_factor=None if factors is None else SexSeries.from_array(yearly(factors), years),
    )
    if stated is None:
        stated = life_expectancy(mortality.life_table_ratios(schedules.survival, years[::step]), step)
    if (stated <= _LONGEST_LIFE).all():
        mortality = evolve(mortality, life_expectancy=SexSeries.from_array(yearly(stated), years))
    counts, rates = flow(schedules.migrants), flow(schedules.migration_rates)
    return {
        "population": Population(*schedules.base),
        "fertility": Fertility(
            Series(yearly(step * schedules.fertility.sum(axis=1)), years),
            AgeSeries(yearly(_fewest_groups(schedules.fertility)), years),
            Series(yearly(100 * schedules.male_share / (1 - schedules.male_share)), years),
        ),
        "mortality": mortality,
        "migration": Migration(counts=counts, rates=rates) if counts or rates else None,
        "extra_deaths": flow(schedules.extra_deaths),
    }


def first_row(schedules: Schedules) -> Schedules:
    by_step = ("survival", "fertility", "male_share", "migrants", "migration_rates", "extra_deaths")
    rows = {name: values[:1] for name in by_step if (values := getattr(schedules, name)) is not None}
    return evolve(schedules, **rows)


def keeping_first_flows(
    assumptions: dict[str, Any], schedules: Schedules, counts: Counts, year: int
) -> dict[str, Any]:
    """The `assumptions_of` the schedules, with the factors that give the first year's births and deaths."""
    estimate, kept = project(first_row(schedules)), dict(assumptions)
    births = ratio(counts.births[:1].sum(axis=1), estimate.births, 1).clip(*_FACTOR_LIMITS)
    deaths = ratio(counts.deaths[:1], estimate.deaths, 1).clip(0, 100)
    if np.abs(births - 1).max() > _SAME_FLOW:
        kept["fertility"] = evolve(kept["fertility"], first_year_factor=Series(births, [year]))
    if np.abs(deaths - 1).max() > _SAME_FLOW:
        factor = SexAgeSeries.from_array(deaths, [year])
        kept["mortality"] = evolve(kept["mortality"], first_year_factor=factor)
    return kept


def is_flat_in_groups(rates: Array) -> bool:
    """Whether fertility by single age is level within each five-year group."""
    return rates.shape[-1] > 9 and np.allclose(rates, np.repeat(rates[:, ::5], 5, axis=1), _ROUNDING, 0)


def _fewest_groups(rates: Array) -> Array:
    """Rates for ages 10-54 in five-year groups if they are flat within them, and for 15-49 if that is all."""
    if is_flat_in_groups(rates):
        rates = rates[:, ::5]
    edge = rates.shape[-1] // 9
    return rates if rates[:, :edge].any() or rates[:, -edge:].any() else rates[:, edge:-edge]


def implied_urban(urban: Array, population: Array, years: tuple[int, ...]) -> Urban:
    """The split that gives these urban people, in every year and at every age."""
    percent = 100 * ratio(urban.sum(axis=(1, 2)), population.sum(axis=(1, 2)), 0).clip(0, 1)
    level = np.broadcast_to(percent[:, None, None], urban.shape)
    by_age = np.where(population > 0, 100 * ratio(urban, population, 0).clip(0, 1), level)
    is_level = np.allclose(by_age, level, _ROUNDING, 0)
    return Urban(
        Population(*urban[0].clip(0, population[0].clip(min=0))),
        Series(percent, years),
        percent_by_age=None if is_level else SexAgeSeries.from_array(by_age, years),
    )
