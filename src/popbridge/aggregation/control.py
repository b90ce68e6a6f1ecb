"""Scaling parts so that they add up to a control projection, and giving them the rates that follow.

`control_factors` needs only the parts' tallies, and `scaled` one part at a time, so parts can be streamed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from popbridge.aggregation.tally import Tally, events_tally
from popbridge.aggregation.urban_control import UrbanFactors, urban_factors
from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.splitting import close_at, shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import arrivals, project
from popbridge.engine.fertility import five_year_rates
from popbridge.engine.inverse import (
    Counts,
    assumptions_of,
    first_row,
    implied_schedules,
    implied_urban,
    is_flat_in_groups,
    keeping_first_flows,
    open_group_factors,
    people_at_risk,
)
from popbridge.engine.schedules import Schedules
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, Array, Projection, Results, Series
from popbridge.model.ages import age_labels, age_width
from popbridge.model.dates import date_in
from popbridge.model.projection import INPUTS, notes_that_outlive_results

_RESULTS = Place(field="results")
SCALED = detail(
    "scaled-to-control",
    "the results were scaled to a control projection, and the assumptions were changed to give them",
    _RESULTS,
)
_WITHOUT_RATES = warning(
    "scaled-without-rates",
    "the results were scaled to a control projection. No assumptions could be found that give these results, "
    "so this projection cannot be edited or run again; edit the original part, and then scale it again",
    _RESULTS,
)
# People in a year.
_ROUNDING = 1e-6
_NOTABLE = 1e-3
_RAKING_ROUNDS = 30


@frozen(eq=False)
class RateFactors:
    """What brings the parts' pooled rates to the control's.

    Fertility is multiplied by `fertility`, and gains `new_fertility` at ages where no part has any.
    `moved` is the control's migrants by a rate that the parts lack, for each person. The `first_` arrays are
    for the first year, whose flows are estimates: factors that give the engine's own estimate for the
    control, and the migrants that the parts lack, for each person.

    If the control goes past the parts' open age, `open_group` is the steps that its life table leaves at that
    age, times its death rate from that age on.
    """

    fertility: Array
    new_fertility: Array
    moved: Array
    first_births: Array
    first_deaths: Array
    first_migrants: Array
    open_group: Array | None


@frozen(eq=False)
class Factors:
    """The control over the sum of the parts: `births` by [year, sex], the others by age too."""

    years: tuple[int, ...]
    population: Array
    births: Array
    deaths: Array
    rates: RateFactors | None
    urban: UrbanFactors | None


def control_factors(
    total: Tally, births: Sequence[Array | None], whole: Tally, method: str, notes: list[Note]
) -> Factors:
    """`total` sums the parts' tallies, which gave `births` (by mother), and `whole` is the control's."""
    if not set(total.years) <= set(whole.years):
        raise PopbridgeError(
            f"the control does not cover the parts' years, {total.years[0]}-{total.years[-1]}",
            code="year-not-covered",
        )
    if age_width(whole.age_count) != age_width(total.age_count) or whole.age_count < total.age_count:
        ages = age_labels(total.age_count)
        raise PopbridgeError(
            f"the control's age groups cannot be added up to the parts' age groups, {ages[0]} to {ages[-1]}",
            code="ages-not-held",
        )
    whole = whole.restated(total.years, total.age_count)
    if not all("deaths" in one.by_age and np.isfinite(one.by_year["births"]).all() for one in (whole, total)):
        message = "scaling needs births, and deaths by age, in the control and in every part"
        raise PopbridgeError(message, code="missing-results")
    wanted = {"births": whole.births, **whole.by_age}
    summed = {"births": total.births, **total.by_age}
    if not (np.isfinite(wanted["births"]).all() and np.isfinite(summed["births"]).all()):
        # With no sex ratio at birth, both sexes take one factor.
        wanted["births"], summed["births"] = (one.by_year["births"][:, None] for one in (whole, total))
    factors = {}
    for name, words in (("population", "people"), ("births", "births"), ("deaths", "deaths")):
        factors[name] = ratio(wanted[name], summed[name], 1)
        missed = np.where(summed[name] == 0, wanted[name], 0).reshape(len(total.years), -1).sum(axis=1)
        if missed.max() > _ROUNDING:
            most = f"{missed.max():,.0f}" if missed.max() >= 10 else f"{missed.max():.2f}"
            message = (
                f"the scaled parts have up to {most} fewer {words} a year than the control, because the "
                f"control has {words} in groups where no part has any; check that no part is missing"
            )
            notes.append(warning("control-not-reached", message, sizes=[missed.max()]))
    rates = None
    if whole.has_rates and total.has_rates:
        rates = _rate_factors(total, [one for one in births if one is not None], whole, method)
    urban = urban_factors(total.by_age, whole.by_age, total.years, notes)
    return Factors(total.years, rates=rates, urban=urban, **factors)


def _rate_factors(total: Tally, births: list[Array], whole: Tally, method: str) -> RateFactors:
    control, pooled = whole.schedules(method), total.schedules(method)
    wanted, found = control.fertility, pooled.fertility
    if is_flat_in_groups(wanted):
        # One factor for a group keeps five-year rates as five-year rates.
        found = np.repeat(five_year_rates(found), 5, axis=1)
    raking: Array = np.ones(whole.by_year["births_by_mother"].shape)
    if all(one.shape == raking.shape for one in births):
        raking = _raking(np.stack(births, axis=1), whole.by_year["births_by_mother"])
    first = project(first_row(control))
    sexes = control.sex_shares[0]
    return RateFactors(
        fertility=ratio(wanted, found, 0) * np.repeat(raking, wanted.shape[1] // raking.shape[1], axis=1),
        new_fertility=np.where(found == 0, wanted, 0),
        moved=_moved_per_person(whole) - _moved_per_person(total),
        first_births=ratio(first.births[0] * sexes, total.births[0], 1),
        first_deaths=ratio(first.deaths[0], total.expected_deaths(method)[0], 1),
        first_migrants=ratio(control.migrants[0] - pooled.migrants[0], pooled.base, 0),
        open_group=(
            whole.steps_left("e0_without_extra") * _open_group_rate(control, whole.by_age["at_risk"])
            if whole.closed_early
            else None
        ),
    )


def _open_group_rate(schedules: Schedules, at_risk: Array) -> Array:
    """[year, sex]: the share who die, of those in the open group and those who enter it."""
    return ratio(np.vecdot(at_risk[..., -2:], 1 - schedules.survival[..., -2:]), at_risk[..., -2:].sum(-1))


def _open_group_factors(schedules: Schedules, counts: Counts, factors: Factors) -> Array | None:
    """A part whose oldest people die at twice the control's rate has half its years left."""
    if factors.rates is None or factors.rates.open_group is None:
        return None
    rate = _open_group_rate(schedules, people_at_risk(counts.population, counts.births))
    return open_group_factors(schedules.survival, ratio(factors.rates.open_group, rate))


def _moved_per_person(tally: Tally) -> Array:
    return ratio(tally.by_age["moved"], tally.by_age["population"], 0)


def _raking(parts: Array, control: Array) -> Array:
    """[year, group]: a further factor, for the control's ages of mothers with each part's share of births.

    `parts` is births by [year, part, group]. Iterative proportional fitting (Deming and Stephan, 1940).
    """
    totals = parts.sum(axis=2)
    start = parts * ratio(control, parts.sum(axis=1), 0)[:, None]
    wanted = shares_of(start.sum(axis=1)) * totals.sum(axis=1, keepdims=True)
    factors = np.ones(control.shape)
    for _ in range(_RAKING_ROUNDS):
        levels = ratio(totals, np.vecdot(start, factors[:, None]), 0)
        factors = ratio(wanted, (levels[:, None] @ start)[:, 0], 1)
    return factors


def scaling_note(total: Tally, factors: Factors) -> Note:
    """How far the parts, whose sum is `total`, are moved to meet the control."""
    people = total.by_age["population"]
    changes = ratio((people * factors.population).sum(axis=(1, 2)), people.sum(axis=(1, 2)), 1) - 1
    row, most = int(np.abs(changes).argmax()), float(np.abs(factors.population - 1).max())
    message = (
        f"to add up to the control, the parts' people were changed by up to {changes[row]:+z.1%} in all, "
        f"in {total.years[row]}"
    )
    if most - abs(changes[row]) >= _NOTABLE:
        message += f", and by up to {most:.1%} at one age"
    if most < _NOTABLE:
        return detail("control-scaling", message, _RESULTS)
    message += "; if that is more than you expect, check that the parts cover the same area as the control"
    return warning("control-scaling", message, _RESULTS, sizes=[changes[row], most])


def scaled(projection: Projection, factors: Factors, own: Tally | None = None) -> Projection:
    """People, births and deaths are scaled. Migration takes up the rest, so that the accounts balance.

    `own` is the projection's `events_tally`, where that is at hand.
    """
    own = own or events_tally(Figures(projection))
    years = factors.years
    if not set(years) <= set(own.years) or own.age_count != factors.population.shape[-1]:
        message = "to scale the parts to a control, every part must have the same years and ages"
        raise PopbridgeError(message, code="inconsistent-values")
    changes: dict[str, Any] = {"notes": notes_that_outlive_results(projection)}
    span = projection.years
    if own.years != years:
        own, span = own.restated(years, own.age_count), range(years[0], years[-1] + 1)
        day = projection.base_date and date_in(projection, years[0])
        changes |= {"first_year": years[0], "final_year": years[-1], "base_date": day, "carried": None}
    by_age = own.by_age
    births = own.births
    births = births if np.isfinite(births).all() else own.by_year["births"][:, None]
    counts = Counts(
        by_age["population"] * factors.population, births * factors.births, by_age["deaths"] * factors.deaths
    )
    urban = by_age["urban"] * factors.population if "urban" in by_age else None
    if urban is not None and factors.urban:
        urban = factors.urban.applied(urban, counts.population)
    migrants = _balance(counts, years, projection.step)
    if not own.has_rates:
        results = _without_rates(years, counts, migrants, urban)
        changes |= dict.fromkeys(INPUTS)
        return evolve(projection, results=results, **changes)

    assert migrants is not None
    schedules = _scaled_schedules(own, projection.method, counts, factors)
    migrants[0] = arrivals(first_row(schedules))[0][0]
    split = None if urban is None else implied_urban(urban, counts.population, years)
    if split and projection.urban:
        split = evolve(split, urban_name=projection.urban.urban_name, rural_name=projection.urban.rural_name)
    assumptions = assumptions_of(schedules, span, factors=_open_group_factors(schedules, counts, factors))
    changes |= keeping_first_flows(assumptions, schedules, counts, years[0])
    results = Results(
        years=years,
        population=counts.population,
        births=counts.births.sum(axis=1),
        deaths=counts.deaths,
        migrants=migrants,
        urban=urban,
        notes=[SCALED],
    )
    return evolve(projection, urban=split, results=results, **changes)


def _scaled_schedules(own: Tally, method: str, counts: Counts, factors: Factors) -> Schedules:
    guess = own.schedules(method)
    guess = evolve(guess, extra_deaths=own.by_age["extra"] * factors.deaths)
    moved = own.by_age["moved"] * factors.population
    if rates := factors.rates:
        births, deaths, migrants = counts.births.copy(), counts.deaths.copy(), guess.migrants.copy()
        births[0] = own.births[0] * rates.first_births
        deaths[0] = own.expected_deaths(method)[0] * rates.first_deaths
        migrants[0] += guess.base * rates.first_migrants
        counts = evolve(counts, births=births, deaths=deaths)
        # A rate brings no one to a cohort that is empty.
        cohorts = close_at(people_at_risk(counts.population, births), moved.shape[-1])
        moved = np.where(cohorts > _ROUNDING, moved + counts.population * rates.moved, 0)
        fertility = guess.fertility * rates.fertility + rates.new_fertility
        guess = evolve(guess, fertility=fertility, migrants=migrants)
    return implied_schedules(evolve(counts, moved=moved), guess, fit_first_year=True)


def _balance(counts: Counts, years: tuple[int, ...], step: int) -> Array | None:
    """Net migrants, where the results follow each cohort from step to step."""
    ages = counts.population.shape[-1]
    if (
        counts.births.shape[1] < 2
        or age_width(ages) != step
        or years != tuple(range(years[0], years[-1] + 1, step))
    ):
        return None
    migrants = (
        counts.population + counts.deaths - close_at(people_at_risk(counts.population, counts.births), ages)
    )
    # The first year has no step before it to balance.
    migrants[0] = 0
    return migrants


def _without_rates(
    years: tuple[int, ...], counts: Counts, migrants: Array | None, urban: Array | None
) -> Results:
    by_sex = dict(zip(SEXES, counts.births.T, strict=True)) if counts.births.shape[1] == 2 else {}
    return Results(
        years=years,
        population=counts.population,
        births=counts.births.sum(axis=1),
        deaths=counts.deaths,
        migrants=migrants,
        urban=urban,
        indicators={f"births_{sex}": Series(births, years) for sex, births in by_sex.items()},
        notes=[_WITHOUT_RATES],
    )
