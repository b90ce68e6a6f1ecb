"""The standard scenarios of the United Nations' World Population Prospects."""

from typing import Literal

import numpy as np
from attrs import evolve

from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.effect_size import run_once
from popbridge.changes.fertility import with_rates
from popbridge.changes.levels import changed
from popbridge.changes.series_operations import Change, rows_of, step_ends
from popbridge.demography.splitting import shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.fertility import pattern_shares
from popbridge.engine.migration import in_ages
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Array, Projection, Series, SexAgeSeries, SexSeries
from popbridge.model.ages import age_width
from popbridge.model.phrases import span_text
from popbridge.model.quantities import replace_at

Scenario = Literal[
    "constant-fertility",
    "instant-replacement",
    "constant-mortality",
    "no-change",
    "zero-migration",
    "momentum",
]
# What each one does to the assumptions that it changes.
SCENARIOS = {
    "constant-fertility": {"fertility": "constant"},
    "instant-replacement": {"fertility": "replacement"},
    "constant-mortality": {"mortality": "constant"},
    "no-change": {"fertility": "constant", "mortality": "constant"},
    "zero-migration": {"migration": "zero"},
    "momentum": {"fertility": "replacement", "mortality": "constant", "migration": "zero"},
}
_PLACE = Place(field="scenario")
_MOST_ROUNDS = 100
_SETTLED = 1e-9
_HIGHEST_TFR = 20


def scenario_named(name: str | None) -> dict[str, str]:
    if name is None:
        return {}
    if (found := SCENARIOS.get(str(name).strip().lower().replace("_", "-"))) is None:
        raise PopbridgeError(f"{name!r} is not one of {', '.join(SCENARIOS)}", _PLACE, code="unknown-name")
    return found


def with_scenario(
    projection: Projection, scenario: dict[str, str], span: range, notes: list[Note]
) -> Projection:
    """`scenario` is one of `SCENARIOS`. It holds for each year of results in `span`."""
    old, step = Figures(run_once(projection)), projection.step
    shown = [year for year in old.years if year in span]
    if not shown:
        message = f"no five-year step ends in {span_text(span)}; give `years=` that include the end of a step"
        raise PopbridgeError(message, _PLACE, code="year-not-covered")
    span = range(max(shown[0] - step + 1, projection.first_year), shown[-1] + 1)
    first = range(span[0], shown[0] + 1)
    edited = projection
    if "migration" in scenario:
        edited = _without_migration(edited, span)
    if "mortality" in scenario:
        edited = _with_constant_mortality(edited, first, span)
    if scenario.get("fertility") == "constant":
        edited = _with_constant_fertility(edited, first, span)
    steps = slice(old.years.index(shown[0]), old.years.index(shown[-1]) + 1)
    risk = None
    if "mortality" in scenario and projection.extra_deaths:
        risk = ratio(_extra_deaths(old), _at_risk(old), 0)[steps.start]
    is_replacement = scenario.get("fertility") == "replacement"
    if is_replacement or risk is not None:
        edited = _settled(edited, span, steps, risk, is_replacement=is_replacement)
    notes.append(_note(scenario, old, Figures(run_once(edited)), first, span, steps))
    return edited


def _without_migration(projection: Projection, span: range) -> Projection:
    edited = changed(projection, "net_migration", Change("set", Series(0), span), [])
    if projection.method != "demproj4" or edited.migration is None:
        return edited
    # Its equations take a step's numbers of migrants, but not its rates, from the year in which it starts.
    stop = span.stop - (projection.first_year < span[-1] < projection.final_year)
    earlier = Change("set", Series(0), range(max(span[0] - 1, projection.first_year), stop))
    return replace_at(
        changed(projection, "net_migration", earlier, []), "migration.rates", edited.migration.rates
    )


def _held(values: Array, first: range, span: range, years: range) -> Array:
    """[year, ...]: in `span`, the mean of the `first` years."""
    held = values.copy()
    held[rows_of(span, years)] = values[rows_of(first, years)].mean(axis=0)
    return held


def _with_constant_fertility(projection: Projection, first: range, span: range) -> Projection:
    fertility, years = projection.fertility, projection.years
    assert fertility is not None
    tfr, shares, rows = (
        fertility.tfr.dense(years),
        pattern_shares(fertility, years).copy(),
        rows_of(span, years),
    )
    shares[rows] = shares_of(_held(shares * tfr[:, None], first, span, years)[rows])
    return with_rates(projection, _held(tfr, first, span, years), shares)


def _with_constant_mortality(projection: Projection, first: range, span: range) -> Projection:
    mortality, years = projection.mortality, projection.years
    assert mortality is not None
    is_by_step = mortality.survival and age_width(mortality.survival.male.age_count - 1) == 5
    # Five-year ratios are read in a step's last year alone.
    read_in = first[-1:] if is_by_step else first
    if (stated := life_expectancies(mortality, years)) is not None:
        held = _held(stated, first, span, years)
        if not np.array_equal(held, stated):
            mortality = evolve(mortality, life_expectancy=SexSeries.from_array(held, years), gains=None)
    for name in ("survival", "open_group_factor"):
        if given := getattr(mortality, name):
            held = _held(values := given.dense(years), read_in, span, years)
            if not np.array_equal(held, values):
                mortality = evolve(mortality, **{name: given.from_array(held, years)})
    return evolve(projection, mortality=mortality)


def _extra_deaths(figures: Figures) -> Array:
    assert figures.schedules is not None
    assert figures.schedules.extra_deaths is not None
    return figures.schedules.extra_deaths


def _at_risk(figures: Figures) -> Array:
    """[step, sex, age]: the people by whom extra deaths are divided in the life expectancy and the NRR."""
    people = np.concatenate((figures.results.population[:1], figures.results.population[:-1]))
    people[..., 0] = figures.by_sex("births")
    return people


def _settled(
    projection: Projection, span: range, steps: slice, risk: Array | None, *, is_replacement: bool
) -> Projection:
    """With an NRR of 1, or with extra deaths at the rates in `risk`, or both, in these `steps`.

    Extra deaths are counts, so their rates and the NRR depend on the population. It is projected again
    until nothing moves.
    """
    assert projection.fertility is not None
    years, step, rows = projection.years, projection.step, rows_of(span, projection.years)
    shares, tfr = pattern_shares(projection.fertility, years), projection.fertility.tfr.dense(years).copy()
    step_of_year = (step_ends(years, step) // step)[rows]
    if is_replacement:
        # Any level will do to start from, except zero.
        tfr[rows] = 2
        projection = with_rates(projection, tfr, shares)
    for _ in range(_MOST_ROUNDS):
        figures, edited = Figures(run(projection)), projection
        if risk is not None:
            extra, wanted = _extra_deaths(figures), risk * _at_risk(figures)
            if not np.allclose(extra[steps], wanted[steps], _SETTLED, _SETTLED):
                assert projection.extra_deaths is not None
                yearly = in_ages(projection.extra_deaths.dense(years), extra.shape[-1])
                yearly[rows] = wanted[step_of_year] / step
                edited = evolve(edited, extra_deaths=SexAgeSeries.from_array(yearly, years))
        if is_replacement and not np.allclose(nrr := figures["nrr"][step_of_year], 1, 0, _SETTLED):
            tfr[rows] = ratio(tfr[rows], nrr, np.inf)
            for row in np.flatnonzero(~(tfr <= _HIGHEST_TFR))[:1]:
                message = (
                    f"no TFR up to {_HIGHEST_TFR} gives an NRR of 1 in {years[row]}; check that year's "
                    "mortality, extra deaths and age pattern of fertility"
                )
                raise PopbridgeError(message, _PLACE, code="no-solution")
            edited = with_rates(edited, tfr, shares)
        if edited is projection:
            return projection
        projection = edited
    message = (
        "this scenario cannot be computed, because the extra deaths are too many for the population; "
        "`extra_deaths_as_rates=True` makes them part of the survival ratios"
    )
    raise PopbridgeError(message, _PLACE, code="no-solution")


def _note(
    scenario: dict[str, str], old: Figures, new: Figures, first: range, span: range, steps: slice
) -> Note:
    start, end, done = steps.start, steps.stop - 1, []
    has_extra = bool(new["extra_deaths"][steps].any() or old["extra_deaths"][steps].any())
    if scenario.get("fertility") == "constant":
        done.append(f"Fertility at each age stays as in {span_text(first)} (TFR {new['tfr'][start]:.2f})")
    elif "fertility" in scenario:
        ends = " and ".join(f"{new['tfr'][row]:.2f} in {new.years[row]}" for row in sorted({start, end}))
        counted = ", with extra deaths counted" * has_extra
        done.append(f"Each year's fertility rates are scaled to an NRR of 1{counted} (TFR {ends})")
    if "mortality" in scenario:
        male, female = new.by_sex("e0")[start]
        done.append(
            f"Mortality at each age stays as in {span_text(first)} "
            f"(life expectancy {male:.1f} for males and {female:.1f} for females)"
        )
        if has_extra:
            was, now = (one["extra_deaths"][steps].sum() for one in (old, new))
            done.append(
                f"AIDS and other extra deaths keep the rates of {span_text(first)} too, "
                f"which gives {now:,.0f} of them instead of {was:,.0f}"
            )
    if "migration" in scenario:
        done.append("No one migrates")
    was, now = (one.results.population[-1].sum() for one in (old, new))
    message = (
        f"the scenario was applied to {span_text(span)}. {'. '.join(done)}. "
        f"The population in {new.years[-1]} is {now:,.0f} instead of {was:,.0f}; "
        "to start in another year, give `years=`"
    )
    return warning("scenario-applied", message, _PLACE, sizes=[now - was])
