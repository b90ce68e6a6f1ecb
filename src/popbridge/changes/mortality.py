"""Changing life expectancy and the model life table, and moving survival ratios with them."""

import numpy as np
from attrs import evolve

from popbridge.changes.series_operations import Change, rows_of, step_ends
from popbridge.demography import survival
from popbridge.engine.mortality import life_expectancies, survival_ratios
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, AgeSeries, Array, Mortality, Projection, Series, SexAgeSeries, SexSeries
from popbridge.model.ages import age_width
from popbridge.model.assumptions import MortalityModel
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.phrases import span_text
from popbridge.model.quantities import replace_at, value_at

# Spectrum's stated life expectancies are up to 0.09 years from those of its ratios.
STATED_GAP = 0.15
_SAME = 1e-9
_NO_MORTALITY = "this projection has no mortality assumption to edit"
_NO_LIFE_EXPECTANCY = "nobody dies in the open age group, so there is no life expectancy"


def implied_life_expectancies(mortality: Mortality, years: range) -> Array:
    """[year, sex]: those in force, which are the survival ratios' where there are any."""
    if mortality.survival:
        return survival.life_expectancy(_life_tables(mortality, years), _width(mortality))
    stated = life_expectancies(mortality, years)
    assert stated is not None
    return stated


def _life_tables(mortality: Mortality, years: range) -> Array:
    """[year, sex, ratio]: each year has its step's."""
    assert mortality.survival is not None
    ratios = mortality.life_table_ratios(mortality.survival.dense(years), years)
    return ratios if _width(mortality) == 1 else ratios[step_ends(years, 5)]


def without_open_group_factor(mortality: Mortality, sex: str, span: range, years: range) -> Mortality:
    """For the years in which survival ratios are replaced, as the new ones are a life table's own."""
    if mortality.open_group_factor is None:
        return mortality
    factors = getattr(mortality.open_group_factor, sex).dense(years).copy()
    factors[rows_of(span, years)] = 1
    return replace_at(mortality, f"open_group_factor.{sex}", Series(factors, years))


def _width(mortality: Mortality) -> int:
    return age_width(mortality.survival.male.age_count - 1) if mortality.survival else 1


def with_moved_ratios(mortality: Mortality, years: range, sex: str, target: Array) -> Mortality:
    """One sex's survival ratios moved to the life expectancy in `target` [year], where that is not NaN.

    The death rates of all ages are scaled by one factor a year. A five-year step takes its last year's
    target. Stated life expectancies are brought in line.
    """
    assert mortality.survival is not None
    place, width = Place(field=f"e0_{sex}"), _width(mortality)
    ends = step_ends(years, width)
    tables = _life_tables(mortality, years)[:, SEXES.index(sex)]
    target, implied = target[ends], survival.life_expectancy(tables, width)
    given = ~np.isnan(target)
    rows = np.flatnonzero(given & ~(np.abs(target - implied) <= _SAME))
    if rows.size:
        low, high = MODEL_LIFE_EXPECTANCIES
        for row in rows[(target[rows] < low) | (target[rows] > high)]:
            raise PopbridgeError(
                f"the life expectancy of {target[row]:.4g} in {years[ends[row]]} is outside the allowed "
                f"range, {low} to {high}",
                place,
                code="out-of-range",
            )
        ratios = getattr(mortality.survival, sex).dense(years).copy()
        ratios[rows] = survival.with_life_expectancy(tables[rows], target[rows], width)
        for row in rows[~(np.abs(survival.life_expectancy(ratios[rows], width) - target[rows]) <= 1e-6)]:
            message = (
                f"the survival ratios of {years[ends[row]]} cannot be scaled to a life expectancy of "
                f"{target[row]:.4g}"
            )
            raise PopbridgeError(message, place, code="no-solution")
        if mortality.open_group_factor:
            ratios[rows, -1] **= 1 / getattr(mortality.open_group_factor, sex).dense(years)[ends[rows]]
        mortality = replace_at(mortality, f"survival.{sex}", AgeSeries(ratios, years))
        if mortality.life_expectancy:
            old = getattr(mortality.life_expectancy, sex)
            stated = old.dense(years).copy()
            stated[rows] = target[rows]
            mortality = replace_at(
                mortality,
                f"life_expectancy.{sex}",
                Change("set", Series(stated, years), years).on_series(old, years),
            )
    return mortality


def changed_life_expectancy(
    projection: Projection, sexes: tuple[str, ...], change: Change, notes: list[Note]
) -> Projection:
    mortality, years = projection.mortality, projection.years
    if mortality is None:
        raise PopbridgeError(_NO_MORTALITY, code="missing-assumption")
    for sex in sexes:
        if mortality.survival:
            mortality = with_moved_ratios(mortality, years, sex, _targets(mortality, years, sex, change))
            continue
        path, old = f"life_expectancy.{sex}", implied_life_expectancies(mortality, years)[:, SEXES.index(sex)]
        if not mortality.gains:
            mortality = replace_at(mortality, path, change.on_series(value_at(mortality, path), years))
        elif not np.array_equal(new := change.applied(old, years), old):
            # Written out, or the gains would start afresh from the edited years.
            mortality = replace_at(mortality, path, Series(new, years))
    if mortality == projection.mortality:
        return projection
    place = Place(field="mortality.survival")
    if mortality.survival:
        message = (
            f"this projection uses survival ratios, so the {' and '.join(sexes)} ratios for "
            f"{span_text(change.span)} were changed too, by one factor on the death rates of all ages"
        )
        notes.append(detail("survival-moved", message, place))
    if _width(mortality) == 5 and change.span != years:
        message = (
            "five-year survival ratios apply to a whole step, so the value for a step's last year is used "
            "for all five years; give the value that you want for that last year"
        )
        notes.append(warning("five-year-step", message, place))
    if projection.extra_deaths:
        message = (
            "the life expectancy that you edit leaves out AIDS and other extra deaths, so the results show "
            "a lower one; if your figure includes those deaths, use `extra_deaths_as_rates=True`"
        )
        notes.append(warning("e0-before-extra-deaths", message, Place(field="mortality.life_expectancy")))
    return evolve(projection, mortality=mortality)


def _targets(mortality: Mortality, years: range, sex: str, change: Change) -> Array:
    """[year]: the life expectancy that a change asks of survival ratios, and NaN where it asks nothing."""
    place, index, rows = Place(field=f"e0_{sex}"), SEXES.index(sex), rows_of(change.span, years)
    implied = survival.life_expectancy(_life_tables(mortality, years)[:, index], _width(mortality))
    if np.isnan(implied[rows]).any():
        raise PopbridgeError(_NO_LIFE_EXPECTANCY, place, code="no-solution")
    if not set(years[:: _width(mortality)]).intersection(change.span):
        end = years[step_ends(years, 5)[rows][0]]
        message = f"five-year survival ratios apply to a whole step; change the last year of the step, {end}"
        raise PopbridgeError(
            f"{message}, and not only {span_text(change.span)}", place, code="year-between-steps"
        )
    target = np.full(len(years), np.nan)
    target[rows] = change.applied(implied, years)[rows]
    if mortality.life_expectancy and change.operation == "set":
        # To set what is stated already is no change.
        stated = mortality.life_expectancy.dense(years)[:, index]
        target[(np.abs(target - stated) <= _SAME) & (np.abs(stated - implied) <= STATED_GAP)] = np.nan
    return target


def with_gains(
    projection: Projection, pace: str, span: range | None, kept_to: int, notes: list[Note]
) -> Projection:
    """Life expectancy rising by the UN's gains in `span`.

    With no span, it rises from its last given year, or from `kept_to` if that is later.
    """
    from popbridge.demography.life_expectancy_gains import un_life_expectancy

    mortality, years = projection.mortality, projection.years
    if mortality is None:
        raise PopbridgeError(_NO_MORTALITY, code="missing-assumption")
    last_given = {sex: _last_given_year(mortality, sex, years) for sex in SEXES}
    if span is None and min(last_given.values()) >= years[-1]:
        raise PopbridgeError(
            f"mortality is given up to {years[-1]}, so `gains=` has no years to fill; give a later "
            "`final_year=`, or the `years=` to replace",
            code="argument-not-used",
        )
    if span is None and not mortality.survival and kept_to <= min(last_given.values()):
        return replace_at(projection, "mortality.gains", pace)
    levels, width = implied_life_expectancies(mortality, years), _width(mortality)
    for index, sex in enumerate(SEXES):
        start = max(last_given[sex], kept_to, years[0]) if span is None else max(span[0] - 1, years[0])
        own = range(start + 1, (span or years).stop)
        if not own:
            continue
        # Five-year ratios go on from the last step that ends before the gains.
        start -= (start - years[0]) % width
        if np.isnan(level := levels[start - years[0], index]):
            raise PopbridgeError(_NO_LIFE_EXPECTANCY, Place(field=f"e0_{sex}"), code="no-solution")
        rising = un_life_expectancy(level, sex, pace, own.stop - start)
        change = Change("set", Series(rising, range(start, own.stop)), own)
        projection = changed_life_expectancy(projection, (sex,), change, notes)
        message = (
            f"life expectancy rises from {level:.1f} in {start} to {rising[-1]:.1f} in {own[-1]}, by the "
            f"UN's {pace} gains"
        )
        notes.append(detail("gains-applied", message, Place(field=f"e0_{sex}")))
    return projection


def _last_given_year(mortality: Mortality, sex: str, years: range) -> int:
    given = getattr(mortality.survival or mortality.life_expectancy, sex)
    return years[0] if given.is_constant else int((given.years or years)[-1])


def with_model(projection: Projection, model: MortalityModel, span: range, notes: list[Note]) -> Projection:
    """Another age pattern of mortality in `span`, at the same life expectancies."""
    mortality, years, place = projection.mortality, projection.years, Place(field="mortality.model")
    if mortality is None or projection.population is None:
        raise PopbridgeError(_NO_MORTALITY, place, code="missing-assumption")
    if mortality.survival is None:
        if span != years:
            raise PopbridgeError(
                "a model life table applies to all years; change it in an edit without `years=`",
                place,
                code="conflicting-arguments",
            )
        return replace_at(projection, "mortality.model", model)
    implied = implied_life_expectancies(mortality, years)
    if np.isnan(implied).any():
        raise PopbridgeError(_NO_LIFE_EXPECTANCY, place, code="no-solution")
    message = (
        f"the survival ratios of {span_text(span)} were replaced by those of the model life table. Life "
        "expectancy is the same, but mortality by age differs; `popbridge.explain()` shows the effect on "
        "the population"
    )
    notes.append(warning("survival-replaced", message, place))
    if span == years:
        return evolve(projection, mortality=Mortality(SexSeries.from_array(implied, years), model))
    ratios = mortality.survival.dense(years).copy()
    if _width(mortality) == 5:
        raise PopbridgeError(
            "five-year survival ratios can be replaced by a model life table only in all years; leave out "
            "`years=`",
            place,
            code="conflicting-arguments",
        )
    rows = rows_of(span, years)
    modelled = evolve(projection, mortality=Mortality(SexSeries.from_array(implied[rows], span), model))
    assert modelled.mortality is not None
    ratios[rows] = survival_ratios(modelled.mortality, span, "calendar", projection.population.open_age)
    for sex in SEXES:
        mortality = without_open_group_factor(mortality, sex, span, years)
    return evolve(projection, mortality=evolve(mortality, survival=SexAgeSeries.from_array(ratios, years)))
