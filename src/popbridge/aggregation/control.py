"""Scaling parts so that they add up to a control projection, cell by cell."""

import numpy as np
from attrs import evolve, frozen

from popbridge.aggregation.tally import Tally, people_at_risk
from popbridge.analysis.figures import Figures
from popbridge.demography.splitting import close_at
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import Array, Projection
from popbridge.model.ages import age_labels, age_width
from popbridge.model.results import STORED_COUNTS

SCALED = Note(
    "scaled to a control projection, so a re-run will not give these results", Place(field="results")
)


@frozen(eq=False)
class Factors:
    """The control over the sum of the parts."""

    years: tuple[int, ...]
    population: Array
    births: Array
    deaths: Array


def control_factors(total: Tally, method: str, control: Projection, notes: list[Note]) -> Factors:
    results = control.results
    assert results is not None
    if control.method != method:
        raise PopbridgeError(f"the control uses the {control.method} method, and the parts {method}")
    if not set(total.years) <= set(results.years):
        raise PopbridgeError(
            f"the control does not cover the parts' years, {total.years[0]}-{total.years[-1]}"
        )
    if results.ages.step != age_width(total.age_count) or len(results.ages) < total.age_count:
        ages = age_labels(total.age_count)
        raise PopbridgeError(
            f"the control's ages cannot be put in the parts' groups, {ages[0]} to {ages[-1]}"
        )
    if results.births is None or results.deaths is None or "deaths" not in total.by_age:
        raise PopbridgeError("scaling needs births, and deaths by age, in the control and in every part")
    rows = np.searchsorted(results.years, total.years)
    people, summed = close_at(results.population[rows], total.age_count), total.by_age["population"]
    if (missed := people[summed == 0].sum()) > 0:
        notes.append(Note(f"the control has {missed:,.2f} people at ages where no part has any; left out"))
    return Factors(
        total.years,
        ratio(people, summed, 1),
        ratio(results.births[rows], total.by_year["births"], 1),
        ratio(close_at(results.deaths[rows], total.age_count), total.by_age["deaths"], 1),
    )


def scaled(projection: Projection, factors: Factors) -> Projection:
    """People, births and deaths are scaled. Migration takes up the rest, so that the accounts balance."""
    results = projection.results
    assert results is not None
    if results.years != factors.years or results.population.shape != factors.population.shape:
        raise PopbridgeError("scaling to a control needs every part to have the same years and ages")
    if results.births is None or results.deaths is None or not np.isfinite(factors.births).all():
        raise PopbridgeError("scaling to a control needs the births, and the deaths by age")
    figures = Figures(projection)
    population, deaths = results.population * factors.population, results.deaths * factors.deaths
    at_risk = people_at_risk(population, np.nan_to_num(figures.by_sex("births")) * factors.births[:, None])
    migrants = population + deaths - close_at(at_risk, population.shape[-1])
    # The first year has no step before it to balance.
    scheduled = figures.schedules.migrants[0] if figures.schedules else 0
    migrants[0] = scheduled if results.migrants is None else results.migrants[0]
    new = evolve(
        results,
        population=population,
        births=results.births * factors.births,
        deaths=deaths,
        migrants=migrants,
        urban=None if results.urban is None else results.urban * factors.population,
        indicators={name: values for name, values in results.indicators.items() if name not in STORED_COUNTS},
        notes=(*results.notes, SCALED),
    )
    return evolve(projection, results=new)
