"""A projection's results on another day of each year, or on one date."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from attrs import evolve

from popbridge.analysis.topics import migrants_of
from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.between_counts import between_rows, by_growth, rates_by_step
from popbridge.engine.cohort import arrivals
from popbridge.engine.inverse import assumptions_of, implied_urban
from popbridge.engine.running import with_current_results, with_results
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array, Projection, Results, Series
from popbridge.model.dates import Day, counting_day, day_in_words, parse_day, same_day_in, year_gone
from popbridge.model.phrases import listed
from popbridge.model.projection import INPUTS, ProjectionWithResults, known_to_have_results
from popbridge.model.results import RESULT_ARRAYS, STORED_COUNTS, STORED_RATES

_PEOPLE = ("population", "urban")
_SAME_TIME = 1e-9


def on_day(
    projection: Projection, on: Day | date | str, notes: list[Note], *, as_calendar: bool = False
) -> ProjectionWithResults:
    """The projection with its people counted on another day, by the rule in `changes.between_counts`.

    Births, deaths, migrants and rates are those of the step that ends on the new day: each is a weighted
    mean of the two steps that it overlaps, so the counts still balance. The assumptions are restated in the
    same way. A day outside the results is never estimated: a date is refused, and a year is left out.

    `as_calendar` restates any yearly method as `calendar`, so that projections can be summed.
    """
    day, own = parse_day(on), with_results(projection)
    shift = day.year_gone - year_gone(own)
    if counting_day(own) is None:
        message = (
            f"the {own.method} method has no counting day and the projection has no base date, so its "
            "populations were assumed to be at mid-year. They may be wrong by up to half a year's growth; if "
            "people were counted on another day, give the projection a `base_date`"
        )
        notes.append(warning("counting-day-assumed", message, Place(field="base_date")))
    if shift % 1 or (day.year and day.year + shift not in known_to_have_results(own).results.years):
        own = _without_gaps(own, notes)
    results = known_to_have_results(own).results
    years = _years_on(own, day, shift, notes)
    base_date = same_day_in(years[0], day.month, day.day)
    method = "calendar" if as_calendar and own.step == 1 else own.method
    if not shift and (years, years[0], method) == (results.years, own.first_year, own.method):
        return known_to_have_results(evolve(own, base_date=base_date))
    rows = np.interp(np.add(years, shift), results.years, np.arange(len(results.years)))
    is_between = bool(np.abs(rows - rows.round()).max() > _SAME_TIME)
    has_every_step = bool((np.diff(results.years) == own.step).all())
    figures = Figures(own)
    moved = _results_at(figures, rows, years, with_flows=has_every_step or not is_between)
    if is_between:
        notes += _moved_notes(own, day, has_every_step)
    inputs: dict[str, Any] = dict.fromkeys(INPUTS)
    if figures.schedules and figures.schedules.migrants.shape == results.population.shape:
        inputs |= _assumptions_at(figures, rows, moved, method)
    if own.urban and moved.urban is not None:
        split = implied_urban(moved.urban, moved.population, years)
        split = evolve(split, urban_name=own.urban.urban_name, rural_name=own.urban.rural_name)
        inputs["urban"] = (
            split if inputs["population"] else evolve(split, population=None, percent_by_age=None)
        )
    # A sum on another day is still the sum of its parts, which a lineage would deny.
    inputs |= {"first_year": years[0], "final_year": years[-1], "base_date": base_date, "_lineage": None}
    return known_to_have_results(evolve(own, method=method, results=moved, carried=None, **inputs))


def _without_gaps(projection: Projection, notes: list[Note]) -> Projection:
    """Cohorts can be followed from one count to the next only if they move up by one age group at most."""
    results = known_to_have_results(projection).results
    if np.diff(results.years).max(initial=0) <= results.ages.step:
        return projection
    if not projection.can_run:
        raise PopbridgeError(
            "the population on another day cannot be estimated, because the stored results skip some years "
            "and the projection does not have the assumptions to compute those years",
            code="results-leave-years-out",
        )
    return with_current_results(projection, notes, stored_will_do=False)


def _years_on(projection: Projection, day: Day, shift: float, notes: list[Note]) -> tuple[int, ...]:
    """The years whose `day` lies within the results."""
    own = known_to_have_results(projection).results.years
    # 31 December and the next 1 January are one count.
    wanted = [day.year] if day.year else [year - int(shift) for year in own]
    years = tuple(year for year in wanted if own[0] - _SAME_TIME <= year + shift <= own[-1] + _SAME_TIME)
    own_day = day_in_words(projection) or "mid-year"
    span = f"the results run from {own_day} {own[0]} to {own_day} {own[-1]}"
    longer = "; `popbridge.edit(final_year=)` makes the projection longer"
    advice = longer * (wanted[-1] + shift > own[-1] and projection.can_run)
    if not years:
        raise PopbridgeError(f"{span}, and do not reach {day.in_words}{advice}", code="day-outside-results")
    if lost := [str(year) for year in wanted if year not in years]:
        message = f"{day.in_words} {listed(lost)} was left out, because {span}{advice}"
        notes.append(warning("day-outside-results", message))
    return years


def _results_at(figures: Figures, rows: Array, years: tuple[int, ...], *, with_flows: bool) -> Results:
    own = evolve(figures.results, migrants=migrants_of(figures.projection))
    ends = by_growth(own.population, rows)
    # The step that leads to a day starts between the two rows before. The first row has none before it.
    starts = np.where(rows >= 1, by_growth(own.population, np.maximum(rows - 1, 0)), ends - 1)

    def flow(values: Array) -> Array:
        return _since(values, starts, ends)

    arrays: dict[str, Any] = {
        name: between_rows(values, ends) if name in _PEOPLE else flow(values)
        for name in (RESULT_ARRAYS if with_flows else _PEOPLE)
        if (values := getattr(own, name)) is not None
    }
    indicators = {}
    for name in STORED_COUNTS + STORED_RATES if with_flows else ():
        values = flow(figures[name]) if name in STORED_COUNTS else between_rows(figures[name], rows)
        if (known := np.isfinite(values)).any():
            indicators[name] = Series(values[known], np.array(years)[known])
    return Results(years=years, indicators=indicators, notes=own.notes, **arrays)


def _since(flows: Array, starts: Array, ends: Array) -> Array:
    """The events between positions about one step apart. Row t has those from position t - 1 to t."""
    shape = (-1,) + (1,) * (flows.ndim - 1)
    spare = np.where(np.abs(ends - starts - 1) > _SAME_TIME, ends - starts - 1, 0).reshape(shape)
    events: Array = between_rows(flows, ends) + spare * between_rows(flows, np.floor(ends + _SAME_TIME))
    return events


def _assumptions_at(figures: Figures, rows: Array, moved: Results, method: str) -> dict[str, Any]:
    schedules = figures.schedules
    assert schedules is not None
    if method != schedules.method:
        schedules = evolve(schedules, method=method, migrants=arrivals(schedules)[0])
    rates: dict[str, Any] = {name: between_rows(one, rows) for name, one in rates_by_step(schedules).items()}
    restated = evolve(schedules, base=moved.population[0].clip(min=0), **rates)
    stated = between_rows(figures.by_sex("e0_without_extra"), rows)
    own, factors = figures.projection, None
    if own.mortality and own.mortality.open_group_factor:
        factors = between_rows(own.mortality.open_group_factor.dense(own.years)[:: own.step], rows)
    return assumptions_of(restated, range(moved.years[0], moved.years[-1] + 1), stated, factors)


def _moved_notes(projection: Projection, day: Day, has_every_step: bool) -> Iterator[Note]:
    period = "five years" if projection.step > 1 else "twelve months"
    flows = (
        f"Births, deaths, migrants and rates are estimates for the {period} that end on that day"
        if has_every_step
        else "Births, deaths, migrants and rates are left out, because the file lacks them for some years"
    )
    message = (
        f"the people on {day.in_words} were estimated by cohort from the populations at "
        f"{day_in_words(projection) or 'mid-year'} before and after. {flows}"
    )
    is_yearly = has_every_step and projection.step == 1
    if not is_yearly:
        message += (
            ". Between counts that are five years apart, an age group is often wrong by 1% or more; a "
            "projection with yearly results gives a better estimate"
        )
    yield (detail if is_yearly else warning)("people-on-day", message)
