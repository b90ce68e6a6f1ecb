"""Giving a projection another final year, mortality model or age pattern."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from popbridge.demography import survival
from popbridge.engine.fertility import fertility_rates, five_year_rates, pattern_shares
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.engine.mortality import life_expectancies, survival_ratios
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import (
    AgeSeries,
    Array,
    Fertility,
    Mortality,
    MovingPattern,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.model.ages import age_width
from popbridge.model.assumptions import FertilityPattern, MortalityModel
from popbridge.model.quantities import given_quantities, replace_at


def span_text(years: Sequence[int], dash: str = "-") -> str:
    return str(years[0]) if years[0] == years[-1] else f"{years[0]}{dash}{years[-1]}"


def implied_life_expectancies(mortality: Mortality, years: range) -> Array:
    """[year, sex]: those of the survival ratios where there are any, else the stated ones."""
    if mortality.survival:
        ratios = mortality.survival.dense(years)
        return survival.life_expectancy(ratios, age_width(ratios.shape[-1] - 1))
    stated = life_expectancies(mortality, years)
    assert stated is not None
    return stated


def with_final_year(projection: Projection, final_year: int, method: str, notes: list[Note]) -> Projection:
    """The two change together, since the five-year method cannot reach every year."""
    dated, held = projection, []
    for quantity, value in given_quantities(projection):
        if final_year == projection.final_year or not isinstance(value, Series | AgeSeries):
            continue
        if value.years is None and not value.is_constant:
            value = evolve(value, years=projection.years)
            dated = replace_at(dated, quantity.path, value)
        gaining = "life_expectancy" in quantity.path and projection.mortality and projection.mortality.gains
        if value.years and value.years[-1] < final_year and not gaining:
            held.append(quantity.path.removesuffix(".male").removesuffix(".female"))
    edited = evolve(dated, final_year=final_year, method=method)  # type: ignore[arg-type]
    if held and final_year > projection.final_year:
        message = f"these keep their last given values to {final_year}: {', '.join(dict.fromkeys(held))}"
        notes.append(Note(message, Place(field="final_year")))
    shared = range(projection.first_year, min(final_year, projection.final_year) + 1)
    return keeping_pattern(projection, edited, shared, notes)


def keeping_pattern(old: Projection, new: Projection, kept: Sequence[int], notes: list[Note]) -> Projection:
    """A moving pattern aims at the final year's TFR, so a change there would reach the `kept` years too."""
    if not (old.fertility and new.fertility and isinstance(old.fertility.pattern, MovingPattern)):
        return new
    rows = [year - old.first_year for year in kept]
    before, after = pattern_shares(old.fertility, old.years), pattern_shares(new.fertility, new.years)
    if np.allclose(before[rows], after[rows], 0, 1e-12):
        return new
    after[rows] = before[rows]
    message = "the moving pattern was written out by year, so that the years not edited keep theirs"
    notes.append(Note(message, Place(field="fertility.pattern")))
    return replace_at(new, "fertility.pattern", AgeSeries(100 * after, new.years))


def with_model(projection: Projection, model: MortalityModel, span: range, notes: list[Note]) -> Projection:
    """Another age pattern of mortality in `span`, at the same life expectancies."""
    mortality, years, place = projection.mortality, projection.years, Place(field="mortality.model")
    if mortality is None or projection.population is None:
        raise PopbridgeError("this projection has no mortality assumption to edit", place)
    if mortality.survival is None:
        if span != years:
            raise PopbridgeError("a model holds for all years; change it in an edit without `years=`", place)
        return replace_at(projection, "mortality.model", model)
    implied = implied_life_expectancies(mortality, years)
    if np.isnan(implied).any():
        raise PopbridgeError("nobody dies in the open age group, so there is no life expectancy", place)
    message = f"the survival ratios of {span_text(span)} gave way to the model's, at the same life expectancy"
    notes.append(Note(message, place))
    if span == years:
        return evolve(projection, mortality=Mortality(SexSeries.from_array(implied, years), model))
    ratios = mortality.survival.dense(years).copy()
    if age_width(ratios.shape[-1] - 1) == 5:
        raise PopbridgeError("five-year ratios can give way to a model only in all years at once", place)
    rows = rows_of(span, years)
    modelled = evolve(projection, mortality=Mortality(SexSeries.from_array(implied[rows], span), model))
    assert modelled.mortality is not None
    ratios[rows] = survival_ratios(modelled.mortality, span, "calendar", projection.population.open_age)
    return replace_at(projection, "mortality.survival", SexAgeSeries.from_array(ratios, years))


def with_pattern(projection: Projection, pattern: FertilityPattern, span: range) -> Projection:
    """Another age pattern of fertility in `span`."""
    fertility, years = projection.fertility, projection.years
    if fertility is None:
        raise PopbridgeError("this projection has no fertility assumption to edit")
    whole = replace_at(projection, "fertility.pattern", pattern)
    if span == years:
        return whole
    assert whole.fertility is not None
    # Dated, so that a pattern which moves does so within the span.
    inside = evolve(whole.fertility, tfr=Series(fertility.tfr.dense(years), years))
    if isinstance(inside.pattern, AgeSeries):
        inside = evolve(inside, pattern=AgeSeries(inside.pattern.dense(years), years))
    old, new = pattern_shares(fertility, years), pattern_shares(inside, span)
    if old.shape[1] != new.shape[1]:
        single = max(old.shape[1], new.shape[1]) > 9
        old, new = _on_all_mother_ages(old, single), _on_all_mother_ages(new, single)
    # Where the old pattern is already by year, its own figures stay, on their own scale.
    given = fertility.pattern
    by_year = given.dense(years) if isinstance(given, AgeSeries) and given.years == tuple(years) else None
    shares = by_year.copy() if by_year is not None and by_year.shape == old.shape else 100 * old
    shares[rows_of(span, years)] = 100 * new
    return replace_at(projection, "fertility.pattern", AgeSeries(shares, years))


def _on_all_mother_ages(shares: Array, single: bool) -> Array:
    rates = fertility_rates(Fertility(1, shares), range(len(shares)))
    return rates if single else 5 * five_year_rates(rates)


def with_migration_pattern(projection: Projection, pattern: str | SexAgeSeries, span: range) -> Projection:
    """Another age pattern of net migration in `span`."""
    migration, years = projection.migration, projection.years
    if migration is None or migration.net is None or projection.population is None:
        raise PopbridgeError(
            "there are no totals of net migration to spread over the ages", Place(field="migration.pattern")
        )
    whole = replace_at(projection, "migration.pattern", pattern)
    if span == years:
        return whole
    open_age = projection.population.open_age
    old, new = (migrant_shares(one, years, open_age) for one in (migration.pattern, pattern))
    shares, rows = 100 * old, rows_of(span, years)
    shares[rows] = 100 * in_ages(new, old.shape[-1])[rows]
    return replace_at(projection, "migration.pattern", SexAgeSeries.from_array(shares, years))


def rows_of(span: range, years: range) -> slice:
    return slice(span.start - years.start, span.stop - years.start)
