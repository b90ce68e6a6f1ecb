"""A changed copy of a projection. No edit passes in silence without an effect."""

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import evolve

from popbridge.changes.levels import EDITABLE, Change, Operation, changed
from popbridge.changes.patterns import (
    span_text,
    with_final_year,
    with_migration_pattern,
    with_model,
    with_pattern,
)
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.model import Projection, Results, Series, SexAgeSeries
from popbridge.model.quantities import value_at
from popbridge.scenarios import patterns, units
from popbridge.scenarios.arguments import Level, Years, level_of, merged_sources, span_of


def edit(
    projection: Projection,
    *,
    set: Mapping[str, Level] | None = None,
    interpolate: Mapping[str, float | str | None] | None = None,
    multiply: Mapping[str, Level] | None = None,
    add: Mapping[str, Level] | None = None,
    years: Years | None = None,
    pattern: patterns.Pattern | None = None,
    pattern_to: patterns.Pattern | None = None,
    coale_trussell: bool = False,
    model: patterns.Model | None = None,
    migration_pattern: StrPath | SexAgeSeries | None = None,
    final_year: int | None = None,
    method: str | None = None,
    title: str | None = None,
    sources: Mapping[str, str] | None = None,
) -> Projection:
    """A changed copy. The arguments are the flags of `popbridge edit`.

    `set`, `interpolate`, `multiply` and `add` map an assumption's name to a value, as in
    `multiply={"tfr": 0.9}`, and are done in that order. They, the patterns and the model change only
    `years`, given as `(first, last)`. A changed assumption drops the results; `notes` say what was done.
    """
    notes: list[Note] = []
    edited = projection
    if final_year is not None or method is not None:
        final = edited.final_year if final_year is None else final_year
        edited = with_final_year(edited, final, method or edited.method, notes)
        if final == projection.final_year:
            _check_effect(projection, edited, "final_year" if method is None else "method", notes)
    span = edited.years if years is None else span_of(years, edited.years)
    levels: dict[Operation, Mapping[str, Level | None] | None] = {
        "set": set,
        "interpolate": interpolate,
        "multiply": multiply,
        "add": add,
    }
    has_pattern = pattern is not None or pattern_to is not None or coale_trussell
    if not (any(levels.values()) or has_pattern or model is not None or migration_pattern is not None):
        if years is not None:
            raise PopbridgeError("`years=` has no effect without an assumption to change in them")
        if final_year is None and method is None and title is None and not sources:
            raise PopbridgeError("nothing to change was given, such as a TFR with `set=`")

    options = TableOptions(year=span[0], year_flag="--years")
    if model is not None:
        deaths = patterns.mortality_model(model, None, None, options, notes)[0]
        assert deaths is not None
        before, edited = edited, with_model(edited, deaths, span, notes)
        _check_effect(before, edited, "mortality.model", notes)
    movers = None
    if migration_pattern is not None:
        open_age = edited.population.open_age if edited.population else 0
        movers = patterns.migration_pattern(migration_pattern, open_age, options, notes)
        if edited.migration and edited.migration.net:
            # First as well as last, so that the totals are judged against the pattern that they will have.
            edited = with_migration_pattern(edited, movers, span)
    for name, change in _changes(levels, span, years is None, notes):
        before, edited = edited, changed(edited, name, change, notes)
        _check_effect(before, edited, name, notes, change.span)
    if movers is not None:
        edited = with_migration_pattern(edited, movers, span)
        _check_effect(_with_old_pattern(edited, projection), edited, "migration.pattern", notes)
    if has_pattern:
        if edited.fertility is None:
            raise PopbridgeError("this projection has no fertility assumption to edit")
        shape, own_tfr = edited.fertility.pattern, None
        if pattern is not None:
            shape, own_tfr = patterns.fertility_pattern(pattern, options, notes)
        if own_tfr:
            message = f"the table's rates give a TFR of {own_tfr:.2f}; only their shape is used"
            notes.append(Note(message, Place(field="fertility.pattern")))
        end = None if pattern_to is None else patterns.fertility_pattern(pattern_to, options, notes)[0]
        first_tfr = edited.fertility.tfr.dense(edited.years)[span[0] - edited.first_year]
        shape = patterns.shaped_pattern(shape, end, coale_trussell, own_tfr, first_tfr, notes)
        before, edited = edited, with_pattern(edited, shape, span)
        _check_effect(before, edited, "fertility.pattern", notes, span)
    if edited.can_run and edited.results is None:
        # What cannot be run, such as a life expectancy outside a custom table, is refused now.
        run(edited)
    return evolve(
        edited,
        title=edited.title if title is None else title,
        sources=merged_sources(edited.sources, sources) if sources else edited.sources,
        notes=(*(note for note in projection.notes if _still_holds(note, projection, edited)), *notes),
    )


def _still_holds(note: Note, old: Projection, new: Projection) -> bool:
    """A note on an assumption, such as which default it took, ends when the assumption is changed."""
    before, after = (value_at(one, note.place.field or "") for one in (old, new))
    return before is after or np.array_equal(before, after)


def _changes(
    levels: Mapping[Operation, Mapping[str, Level | None] | None],
    span: range,
    follow_points: bool,
    notes: list[Note],
) -> Iterator[tuple[str, Change]]:
    """With `follow_points`, a change that is given as points covers only the years that they span."""
    for operation, given in levels.items():
        if not isinstance(given, Mapping | None):
            raise PopbridgeError(f"{operation} takes names with their values, as in {{'tfr': 2.1}}")
        for spelled, value in (given or {}).items():
            name = spelled.strip().lower().replace("-", "_")
            place = Place(field=name)
            if name not in EDITABLE:
                raise PopbridgeError(f"{spelled!r} cannot be edited; choose from {', '.join(EDITABLE)}")
            if value is None and operation != "interpolate":
                raise PopbridgeError(f"to {operation} needs a value, as in {spelled}=2", place)
            level, own = None if value is None else level_of(value, name, span), span
            if operation == "interpolate" and (len(span) < 2 or (level and not level.is_constant)):
                raise PopbridgeError(
                    "interpolating needs two years or more, and one value at most; set takes points", place
                )
            if level:
                _check_units(name, operation, value, level, notes)
            if level and level.years:
                covered = range(max(level.years[0], span[0]), min(level.years[-1], span[-1]) + 1)
                if not covered:
                    raise PopbridgeError(f"the points lie outside {span_text(span)}", place)
                if follow_points and covered != span:
                    own = covered
                    message = f"changed in {span_text(own)} only, the years that the points span"
                    notes.append(Note(message, place))
            yield name, Change(operation, level, own)


def _check_units(name: str, operation: Operation, typed: object, level: Series, notes: list[Note]) -> None:
    if name.startswith("net_migration") and operation != "multiply":
        units.check_persons(typed, Place(field=name))
    elif name == "sex_ratio_at_birth" and operation in ("set", "interpolate"):
        units.check_sex_ratio(level.values, Place(field=name))
    elif name == "percent_urban" and operation in ("set", "interpolate"):
        notes += units.percent_notes(level.values, Place(field="urban.percent"))


def _with_old_pattern(edited: Projection, original: Projection) -> Projection:
    assert edited.migration is not None
    old = original.migration.pattern if original.migration else "rogers-castro"
    if isinstance(old, SexAgeSeries):
        by_year = old.dense(original.years)
        old = old if edited.years == original.years else SexAgeSeries.from_array(by_year, original.years)
    return evolve(edited, migration=evolve(edited.migration, pattern=old))


def _check_effect(
    before: Projection, after: Projection, field: str, notes: list[Note], span: range | None = None
) -> None:
    old, new = _fresh_results(before), _fresh_results(after)
    if not after.can_run:
        cause = ", as the projection lacks an assumption and cannot be run"
    elif old is None or new is None or not _same_people(old, new):
        return
    elif span == before.years[:1] and len(before.years) > 1:
        cause = ": a year's assumptions carry the population into that year, and the first year's is given"
    else:
        cause = ""
    notes.append(Note(f"this edit has no effect on the projected population{cause}", Place(field=field)))


def _fresh_results(projection: Projection) -> Results | None:
    """None for one that cannot be run, which a later step of the edit may yet mend."""
    try:
        return run(projection).results
    except PopbridgeError:
        return None


def _same_people(old: Results, new: Results) -> bool:
    return all(
        one is None or other is None or (one.shape == other.shape and np.allclose(one, other, 1e-12, 0))
        for one, other in ((old.population, new.population), (old.urban, new.urban))
    )
