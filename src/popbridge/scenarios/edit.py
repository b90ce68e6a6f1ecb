"""A changed copy of a projection. No edit passes in silence without an effect."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain, combinations

import numpy as np
from attrs import evolve

from popbridge.changes import extra_deaths
from popbridge.changes.counting_day import with_method
from popbridge.changes.effect_size import (
    difference_in_words,
    fixed_deaths_notes,
    fresh_results,
    remembering_runs,
    run_once,
    stored_gap_notes,
    urban_gap_notes,
)
from popbridge.changes.fertility import fertility_to_edit, with_pattern
from popbridge.changes.final_year import held_notes
from popbridge.changes.levels import changed
from popbridge.changes.migration import with_migration_pattern
from popbridge.changes.mortality import with_gains, with_model
from popbridge.changes.open_age import low_open_age_notes, moved_open_age_message, with_open_age
from popbridge.changes.schedules import with_schedules
from popbridge.changes.series_operations import Change, Operation
from popbridge.demography.names import Pace
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.model import Projection, SexAgeSeries
from popbridge.model.phrases import span_text
from popbridge.model.projection import Method
from popbridge.model.quantities import value_at
from popbridge.recording import recorded
from popbridge.scenarios import migration
from popbridge.scenarios.arguments import Level, Years, is_by_year, merged_sources, span_of, with_cells_read
from popbridge.scenarios.by_year import YearTables
from popbridge.scenarios.edit_effects import Made, no_effect_notes
from popbridge.scenarios.fertility import (
    Pattern,
    fertility_pattern,
    shape_only_note,
    shaped_pattern,
)
from popbridge.scenarios.goals import Goal, goals_of, with_goals
from popbridge.scenarios.levels import assumptions_named, level_changes, ramp_changes
from popbridge.scenarios.mortality import Model, mortality_model
from popbridge.scenarios.source_projection import join_notes
from popbridge.scenarios.standard import Scenario, scenario_named, with_scenario
from popbridge.scenarios.table_years import typed_year_notes
from popbridge.tables import TableSource

# These give a size in the results, which the next edit makes out of date.
_SIZED_NOTES = (
    "stored-results-gap",
    "stored-urban-gap",
    "extra-deaths-fixed",
    "low-open-age",
    "goal-met",
    "goal-before-extra-deaths",
    "scenario-applied",
)


@recorded("edit")
@remembering_runs()
def edit(
    projection: Projection | StrPath,
    *,
    set: Mapping[str, Level] | None = None,
    interpolate: Mapping[str, float | str | None] | None = None,
    multiply: Mapping[str, Level] | None = None,
    add: Mapping[str, Level] | None = None,
    ramp: Mapping[str, float | str] | None = None,
    goal: Mapping[str, Level] | None = None,
    by: str | None = None,
    scenario: Scenario | None = None,
    years: Years | None = None,
    fertility: TableSource | Projection | None = None,
    mortality: TableSource | Projection | None = None,
    mortality_male: TableSource | Projection | None = None,
    mortality_female: TableSource | Projection | None = None,
    migrants: TableSource | Projection | None = None,
    migrants_male: TableSource | Projection | None = None,
    migrants_female: TableSource | Projection | None = None,
    pattern: Pattern | None = None,
    pattern_to: Pattern | None = None,
    coale_trussell: bool = False,
    model: Model | None = None,
    gains: Pace | None = None,
    migration_pattern: TableSource | SexAgeSeries | None = None,
    extra_deaths_as_rates: bool = False,
    final_year: int | None = None,
    method: Method | None = None,
    open_age: int | None = None,
    title: str | None = None,
    country_code: int | str | None = None,
    sources: Mapping[str, str] | None = None,
    run: bool = False,
) -> Projection:
    """A copy of a projection with changed assumptions.

    `set`, `interpolate`, `multiply`, `add` and `ramp` are done in that order. Each maps a name to a value.
    The names are tfr, sex_ratio_at_birth (boys per 100 girls), e0, e0_male, e0_female (years),
    net_migration, net_migration_male, net_migration_female (persons a year), extra_deaths and
    percent_urban. Setting percent_urban adds an urban and rural split where there is none.
    A *level* and a *table* are as in `popbridge.new`.

    Args:
        projection: A projection, or the path of one.
        set: New levels, as in `{"tfr": 2.1}`.
        interpolate: A straight line across `years`, which ends at the value. With None, it ends at the
            value that the last of those years already has.
        multiply: Levels to multiply by.
        add: Levels to add.
        ramp: A change that grows from nothing in the first of `years` to all of it in the last, and then
            stays to the final year: a number to add, or a percent such as "-10%".
        goal: An indicator with a year and the value to reach in it, as in `{"cbr": {2050: 20}}`. The change
            that reaches it is found after all other changes. It is phased in as a ramp is, up to the goal's
            year if `years` has no end. The note `goal-met` describes it, and `popbridge.indicators` gives
            the path by year.
        by: The assumption that `goal` changes: "fertility", "mortality" or "migration". By default it is
            fertility for cbr and total_population, and mortality for imr and u5mr.
        scenario: One of the UN's scenarios, for `years`: "constant-fertility", "constant-mortality" or
            "no-change" (the rates of the first of `years` stay), "instant-replacement" (an NRR of 1),
            "zero-migration", or "momentum" (replacement, constant mortality and no migration).
        years: The years to change, both ends included: `(2030, 2050)`, `(2030, None)`, `"2030-"` or 2030.
            By default all, or the years that a level or a table by age and year covers.
            Another projection gives the years that `final_year` adds, or else those that it covers.
        fertility: A table of rates, or of shares, by age of mother and calendar year. Or another
            projection, or its file, which gives its TFR, age pattern and sex ratio at birth.
        mortality: A table of mx, qx or lx by sex, age and calendar year, abridged or by single age. Or
            another projection.
        mortality_male: The same for males alone.
        mortality_female: The same for females alone.
        migrants: A table of net migrants by sex, age and calendar year. Or a projection of the same area.
        migrants_male: The same for males alone.
        migrants_female: The same for females alone.
        pattern: Fertility by age: a UN pattern's name, a table, or seven numbers for ages 15-19 to 45-49.
        pattern_to: The pattern that `pattern` moves to, in step with the TFR.
        coale_trussell: Reshape `pattern` for each year's TFR by the Coale-Trussell model.
        model: A family such as "cd-north", or a .m or .f file, at the same life expectancies.
        gains: "fast", "middle" or "slow": life expectancy rises by the UN's gains in the years that
            `final_year` adds, or else in `years`, or else after its last given year.
        migration_pattern: Migrants by age: a model's name, or a table of age, male and female on any scale.
        extra_deaths_as_rates: First include AIDS and other extra deaths in the survival ratios, so that
            they follow the population.
        final_year: Another last year. Assumptions keep their last given values.
        method: "calendar", "midyear", "demproj4" or "five-year". The base population is moved to the new
            method's day: 31 December for "calendar", and 1 July for "midyear". The other two keep the day.
        open_age: Another first age for the oldest group, from 65 to 130. A higher one spreads the open
            group over the ages by the first year's life table.
        title: Another title.
        country_code: Another numeric ISO 3166 code, which a Spectrum file needs.
        sources: Source notes by input, such as `{"fertility": "2024 survey"}`. An empty text removes one.
        run: Compute new results. Otherwise, the stored results are removed if an assumption changes.

    Returns:
        The changed projection. Its `notes` say what was done, and how much of the change in the results
        comes from stored results that did not follow from their assumptions.

    Example:
        >>> import popbridge
        >>> low = popbridge.edit("fixtures/example.pjn.json", ramp={"tfr": -0.5}, years=(2025, 2035))
        >>> low.fertility.tfr.dense(low.years)[[0, 15, 30]].round(2).tolist()
        [4.5, 3.0, 2.0]
    """
    original = as_projection(projection)
    levels: dict[Operation, Mapping[str, Level | None] | None] = {
        "set": set,
        "interpolate": interpolate,
        "multiply": multiply,
        "add": add,
    }
    has_pattern = pattern is not None or pattern_to is not None or coale_trussell
    is_extended = final_year is not None and final_year > original.final_year
    deaths_by_sex = (mortality, mortality_male, mortality_female)
    migrants_by_sex = (migrants, migrants_male, migrants_female)
    tabled = (fertility, *deaths_by_sex, *migrants_by_sex, model, migration_pattern)
    goals, standard = goals_of(goal, by), scenario_named(scenario)
    takes_years = (
        any(levels.values()),
        ramp,
        has_pattern,
        goals,
        standard,
        *(one is not None for one in tabled),
    )
    if not any(takes_years):
        if years is not None and gains is None:
            raise PopbridgeError(
                "`years=` has no effect without an assumption to change in them", code="argument-not-used"
            )
        others = (gains, final_year, method, open_age, title, country_code)
        if all(one is None for one in others) and not (sources or extra_deaths_as_rates):
            raise PopbridgeError(
                "no change was given; give one, such as a TFR with `set=`", code="missing-argument"
            )

    notes: list[Note] = []
    made: list[Made] = []
    # The changes of form come first: what the others do is measured from here.
    edited = original
    if open_age is not None and method is not None and original.step > 1:
        # Only the five-year method limits the open age, so it is left first.
        edited = with_method(edited, edited.final_year, method, notes)
    edited = restated = _restated(edited, open_age, extra_deaths_as_rates, notes)
    if final_year is not None or method is not None:
        final = edited.final_year if final_year is None else final_year
        edited = with_method(edited, final, method or edited.method, notes)
        if final == original.final_year:
            made.append(Made(original, edited, "final_year" if method is None else "method"))
    longer = edited
    span = edited.years if years is None else span_of(years, edited.years)
    if years is not None or any(
        is_by_year(one) for given in levels.values() for one in (given or {}).values()
    ):
        notes += typed_year_notes(edited, max(span[0], edited.first_year + 1))
    options = TableOptions(year=span[0], year_flag="--years")
    tables = YearTables.read(fertility, deaths_by_sex, migrants_by_sex, edited, span, options, notes)
    tables.refuse_others(
        fertility={"pattern": pattern, "pattern_to": pattern_to, "coale_trussell": coale_trussell},
        mortality={"model": model, "gains": gains},
        migrants={"migration_pattern": migration_pattern},
    )
    if goals or standard:
        changing = {name: assumptions_named(given, name) for name, given in (*levels.items(), ("ramp", ramp))}
        changing |= {"migrants" if kind == "migration" else kind: {kind} for kind, _ in tables.by_kind()}
        changing |= {"gains": {"mortality"}} if gains else {}
        if pattern_to is not None and standard.get("fertility") == "constant":
            changing["pattern_to"] = {"fertility"}
        if migration_pattern is not None and "migration" in standard:
            changing["migration_pattern"] = {"migration"}
        _refuse_overlaps(edited, changing, goals, standard)
    added = range(original.final_year + 1, edited.final_year + 1)
    edited, taken = _with_tables(edited, tables, None if years is None else span, added, made, notes)
    if model is not None:
        deaths = mortality_model(model, None, None, options, notes)[0]
        assert deaths is not None
        before, edited = edited, with_model(edited, deaths, span, notes)
        made.append(Made(before, edited, "mortality.model"))
    if gains is not None:
        # Where `years` serves another change, the gains keep to the added years.
        own = None if years is None or (is_extended and any(takes_years)) else span
        kept_to = original.final_year if is_extended else original.first_year
        before, edited = edited, with_gains(edited, gains, own, kept_to, notes)
        made.append(Made(before, edited, "mortality.gains"))
    changes = chain(
        level_changes(levels, span, years is None, notes), ramp_changes(ramp, span, edited.final_year)
    )
    movers = None
    if migration_pattern is not None:
        oldest = edited.population.open_age if edited.population else 0
        movers = migration.migration_pattern(migration_pattern, oldest, options, notes)
    edited = _with_levels(edited, changes, movers, span, made, notes)
    if has_pattern:
        before = edited
        edited = _with_fertility_pattern(edited, pattern, pattern_to, coale_trussell, span, options, notes)
        made.append(Made(before, edited, "fertility.pattern", span))
    if standard:
        before, edited = edited, with_scenario(edited, standard, span, notes)
        made.append(Made(before, edited, "scenario"))
    if goals:
        edited = with_goals(edited, goals, span, notes)
    notes += no_effect_notes(made)
    notes += (note for field, own in taken.items() for note in join_notes(edited, field, own))
    if is_extended:
        notes[:0] = held_notes(longer, edited)
    if run or (edited.can_run and edited.results is None):
        # What cannot be run, such as a life expectancy outside a custom table, is refused now.
        fresh = run_once(edited)
        notes += _effect_notes(original, restated, fresh, span if "mortality" in standard else range(0))
        edited = fresh if run else edited
    with_cells = with_cells_read(edited.sources, notes, span_text(span) + ": ")
    kept = (note for note in edited.notes if _still_holds(note, original, edited))
    return evolve(
        edited,
        title=edited.title if title is None else title,
        country_code=edited.country_code if country_code is None else country_code,
        sources=merged_sources(with_cells, sources) if sources else with_cells,
        notes=(*kept, *notes),
    )


def _refuse_overlaps(
    projection: Projection,
    changing: Mapping[str, Collection[str]],
    goals: list[Goal],
    scenario: dict[str, str],
) -> None:
    """`changing` has the assumptions whose level each other argument changes."""
    deciding = {**changing, "scenario": scenario, "goal": [goal.by for goal in goals]}
    # Both follow from the results, which a goal would then change.
    if scenario.get("fertility") == "replacement" or ("mortality" in scenario and projection.extra_deaths):
        deciding["scenario"] = [*scenario, *deciding["goal"]]
    for (name, own), (later, others) in combinations(deciding.items(), 2):
        if later not in changing and (shared := [one for one in own if one in others]):
            message = (
                f"`{later}=` would change the {shared[0]} that `{name}=` gives or relies on; "
                "make two edits, one after the other"
            )
            raise PopbridgeError(message, code="conflicting-arguments")


def _restated(projection: Projection, open_age: int | None, as_rates: bool, notes: list[Note]) -> Projection:
    if open_age is not None:
        before, projection = projection, with_open_age(projection, open_age)
        assert before.population is not None
        if projection is not before:
            message = moved_open_age_message(before.population.open_age, open_age)
            size = difference_in_words(before, projection)
            notes.append(warning("open-age-moved", f"{message}; {size}", Place(field="population")))
    if as_rates and projection.extra_deaths is None:
        message = (
            "this projection has no AIDS or other extra deaths, so `extra_deaths_as_rates=True` has no effect"
        )
        notes.append(warning("edit-without-effect", message, Place(field="extra_deaths")))
    return extra_deaths.extra_deaths_as_rates(projection, notes) if as_rates else projection


def _with_tables(
    projection: Projection,
    tables: YearTables,
    span: range | None,
    added: range,
    made: list[Made],
    notes: list[Note],
) -> tuple[Projection, dict[str, range]]:
    """Also gives the years of each assumption that came from another projection.

    With no `span`, a table changes the years that it covers. So does a projection, unless years were `added`.
    """
    taken = {}
    for field, own in tables.by_kind():
        fills_added = own.has_projection and bool(added)
        years = span or (added if fills_added else own.common_steps(projection.years))
        what = "source" if own.has_projection else "table"
        if not years:
            message = f"the {what} covers no whole step of {span_text(projection.years)}"
            raise PopbridgeError(
                f"{message}; give the `years=` to change", next(iter(own)).place, code="year-not-covered"
            )
        if span is None and years[1:] != projection.years[1:] != years:
            why = "those years were added" if fills_added else f"the {what} covers only those steps"
            message = (
                f"only {span_text(years)} was changed, because {why}; to change other years, give `years=`"
            )
            notes.append(warning("table-span-only", message, Place(field=field)))
        before = projection
        projection = with_schedules(projection, own.by_age(projection, years, notes), years, notes)
        made.append(Made(before, projection, field, years))
        named = own.source_notes(projection.sources, years, projection.years)
        projection = evolve(projection, sources=projection.sources | named)
        if own.has_projection:
            taken[field] = years
    return projection, taken


def _with_levels(
    projection: Projection,
    changes: Iterable[tuple[str, Change]],
    movers: str | SexAgeSeries | None,
    span: range,
    made: list[Made],
    notes: list[Note],
) -> Projection:
    edited = projection
    if movers is not None and edited.migration and edited.migration.net:
        # First as well as last, so that the totals are judged against the pattern that they will have.
        edited = with_migration_pattern(edited, movers, span)
    for name, change in changes:
        before, edited = edited, changed(edited, name, change, notes)
        made.append(Made(before, edited, name, change.span))
    if movers is not None:
        edited = with_migration_pattern(edited, movers, span)
        assert edited.migration is not None
        old = projection.migration.pattern if projection.migration else "rogers-castro"
        before = evolve(edited, migration=evolve(edited.migration, pattern=old))
        if edited.migration.counts == value_at(projection, "migration.counts"):
            made.append(Made(before, edited, "migration.pattern"))
    return edited


def _with_fertility_pattern(
    projection: Projection,
    pattern: Pattern | None,
    pattern_to: Pattern | None,
    coale_trussell: bool,
    span: range,
    options: TableOptions,
    notes: list[Note],
) -> Projection:
    fertility = fertility_to_edit(projection)
    shape, own_tfr = fertility.pattern, None
    if pattern is not None:
        shape, own_tfr = fertility_pattern(pattern, options, notes)
    if own_tfr:
        notes.append(shape_only_note(own_tfr))
    end = None if pattern_to is None else fertility_pattern(pattern_to, options, notes)[0]
    first_tfr = fertility.tfr.dense(projection.years)[span[0] - projection.first_year]
    shape = shaped_pattern(shape, end, coale_trussell, own_tfr, first_tfr, notes)
    return with_pattern(projection, shape, span)


def _effect_notes(
    original: Projection, restated: Projection, fresh: Projection, at_rates: range
) -> list[Note]:
    """In the years `at_rates`, the extra deaths already follow the population."""
    assert fresh.results is not None
    notes = low_open_age_notes(fresh, fresh.results)
    if original.results and (rerun := fresh_results(original)):
        notes += stored_gap_notes(original.results, rerun, fresh.results)
        notes += urban_gap_notes(original.results, rerun)
    if fresh.extra_deaths and (unchanged := fresh_results(restated)):
        notes += fixed_deaths_notes(fresh, unchanged, fresh.results, at_rates)
    return notes


def _still_holds(note: Note, old: Projection, new: Projection) -> bool:
    """A note on an assumption, such as which default it took, ends when the assumption is changed."""
    if note.code in _SIZED_NOTES and (new.results is None or new.results is not old.results):
        return False
    before, after = (value_at(one, note.place.field or "") for one in (old, new))
    return before is after or np.array_equal(before, after)
