"""Collected settings and tables as a Projection."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from popbridge.changes.effect_size import fixed_deaths_notes, fresh_results
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats._tabular.collector import Collector
from popbridge.formats._tabular.flatten import VariableTable
from popbridge.formats._tabular.settings import DATE_PARTS
from popbridge.formats._tabular.spreadsheet_edits import why_results_are_stale, with_edits
from popbridge.formats._tabular.variables import INDICATOR_PREFIX, VARIABLES
from popbridge.model import SEXES, AgeSeries, Projection, Results, Series
from popbridge.model.ages import TABLE_ROWS
from popbridge.model.fields import NEEDED_TO_RUN
from popbridge.model.quantities import NODES, replace_at, value_at
from popbridge.model.results import STALE
from popbridge.tables.kinds.age_groups import said_once

# Path -> the classes that can stand there. Inner paths come before those that hold them.
_CLASSES = {
    node.path: node.classes for node in sorted(NODES, key=lambda one: -one.path.count(".")) if node.classes
}
_POSITION = re.compile(r"(?:\.(\d{4}))?(?:\[(\d+)\])?")


def rebuild(collector: Collector, notes: list[Note]) -> Projection:
    settings = collector.settings
    inputs = collector.tables(results=False)
    notes += said_once(collector.notes)
    projection = _placing_faults(collector, inputs, lambda: _inputs(collector, inputs))
    projection = with_edits(_in_given_forms(projection, collector, inputs), settings, notes)
    notes += _defaults_taken(projection, collector, inputs)
    stale = why_results_are_stale(projection, settings)
    if not collector.has_results:
        for name in NEEDED_TO_RUN:
            if getattr(projection, name) is None and (stale or "check.assumptions" not in settings.texts):
                message = f"the file has neither results nor the {name} that is needed to compute them"
                raise PopbridgeError(message, collector.place, code="missing-assumption")
        return projection
    if stale and projection.can_run:
        message = f"{stale}, so all the stored results are left out; `popbridge.run()` computes new results"
        notes.append(warning("results-left-out", message, Place(field="results")))
        notes += _fixed_deaths_notes(projection, collector)
        return projection
    tables = collector.tables(results=True)
    kept_notes = [*settings.notes("results.notes."), *([STALE] if stale else [])]
    return _placing_faults(
        collector, tables, lambda: attrs.evolve(projection, results=_results(tables, kept_notes))
    )


def _fixed_deaths_notes(edited: Projection, collector: Collector) -> list[Note]:
    """The results that are left out still show whom the extra deaths were counted among."""
    if edited.extra_deaths is None:
        return []
    try:
        old = _results(collector.tables(results=True), [])
    except PopbridgeError:
        return []
    new = fresh_results(edited)
    return fixed_deaths_notes(edited, old, new) if new and old.years[0] == new.years[0] else []


def _fault(path: str, message: str, *, code: str) -> PopbridgeError:
    return PopbridgeError(message, Place(field=path), code=code)


def _inputs(collector: Collector, tables: list[VariableTable]) -> Projection:
    settings = collector.settings
    fields = settings.plain()
    for key in ("first_year", "final_year"):
        if key not in fields:
            raise _fault(key, "is missing", code="missing-value")
    for table in tables:
        _put(fields, table.variable.path.format(table.sex), _value(table))
    for path, classes in _CLASSES.items():
        inner = [key for key in fields if key.startswith(f"{path}.")]
        if inner:
            given = {key.removeprefix(f"{path}."): fields.pop(key) for key in inner}
            _put(fields, path, _instance(path, classes, given))
    return Projection(
        **{key: value for key, value in fields.items() if key not in DATE_PARTS},
        base_date=settings.base_date(),
        sources=settings.sources(),
        parts=settings.parts("parts."),
        original_parts=settings.parts("original_parts."),
        history=settings.history(),
        notes=settings.notes("notes."),
    )


def _put(fields: dict[str, Any], path: str, value: object) -> None:
    if path in fields:
        other = f"by the name {fields[path]!r}" if isinstance(fields[path], str) else "in another form"
        raise _fault(path, f"is given as a table and also {other}; delete one of the two", code="given-twice")
    fields[path] = value


def _value(table: VariableTable) -> object:
    variable, values = table.variable, table.values
    if not variable.over_time:
        return values.reshape(TABLE_ROWS, -1) if variable.axis == "table" else values[0]
    kind, values = (Series, values[:, 0]) if variable.axis == "none" else (AgeSeries, values)
    return kind(values, table.years) if table.years else kind(values[0])


def _instance(path: str, classes: tuple[Any, ...], given: dict[str, object]) -> object:
    for kind in classes:
        fields = attrs.fields_dict(kind)
        if given.keys() <= fields.keys():
            for name, field in fields.items():
                if name not in given and field.default is attrs.NOTHING:
                    raise _fault(f"{path}.{name}", "is missing", code="missing-value")
            return kind(**given)
    raise _fault(path, f"is given in two forms ({', '.join(given)}); delete one", code="given-twice")


def _defaults_taken(
    projection: Projection, collector: Collector, tables: list[VariableTable]
) -> Iterator[Note]:
    """A cleared cell or a deleted sheet must not turn into a default without a word."""
    given = [*collector.settings.texts, *(table.variable.name for table in tables)]
    paths = ["method", "fertility.pattern", "fertility.sex_ratio_at_birth"]
    for path in (*paths, *(["migration.pattern"] if value_at(projection, "migration.net") else [])):
        value = value_at(projection, path)
        if value is not None and not any(name.startswith(path) for name in given):
            shown = value if isinstance(value, str) else f"{value.values:g}"
            message = (
                f"the file has no value, so the default, {shown}, is used; if that is wrong, type a value"
            )
            yield warning("cleared-input", message, Place(field=path))


def _in_given_forms(projection: Projection, collector: Collector, tables: list[VariableTable]) -> Projection:
    """A constant, or a list with no years, becomes that again unless its years were edited."""
    constant, listed = (collector.settings.words(key) for key in ("form.constant", "form.listed"))
    for table in tables:
        path = table.variable.path.format(table.sex)
        given = value_at(projection, path)
        if path in constant and table.years == (projection.first_year,):
            projection = replace_at(projection, path, type(given)(given.values[0]))
        elif path in listed and table.years == tuple(projection.years):
            projection = replace_at(projection, path, type(given)(given.values))
    return projection


def _results(tables: list[VariableTable], notes: list[Note]) -> Results:
    by_name = {(table.variable.name, table.sex): table for table in tables}
    people = by_name.get(("results.population", "male"))
    if people is None:
        raise _fault(
            "results.population",
            "the projected population is missing, but the file has other results; delete those too",
            code="missing-results",
        )
    fields: dict[str, Any] = {"indicators": {}}
    for (name, sex), table in by_name.items():
        if table.years is None:
            raise _fault(name, "has values with no year", code="missing-value")
        if name.startswith(INDICATOR_PREFIX):
            fields["indicators"][table.variable.label] = _value(table)
        elif table.years != people.years:
            odd = min(set(table.years) ^ set(people.years or ()))
            raise _fault(
                name,
                f"its years differ from the projected population's, first in {odd}",
                code="inconsistent-values",
            )
        elif sex and table.values.shape != people.values.shape:
            raise _fault(name, "does not have the projected population's ages", code="inconsistent-values")
        elif not sex:
            fields[name.removeprefix("results.")] = table.values[:, 0]
    for name in (name for name, sex in by_name if sex == "male"):
        both = [by_name[name, sex].values for sex in SEXES]
        fields[name.removeprefix("results.")] = np.stack(both, axis=1)
    return Results(years=people.years or (), notes=notes, **fields)


def _placing_faults(
    collector: Collector, tables: list[VariableTable], make: Callable[[], Projection]
) -> Projection:
    try:
        return make()
    except PopbridgeError as error:
        raise PopbridgeError(_placed(fault, collector, tables) for fault in error.faults) from None


def _placed(fault: Note, collector: Collector, tables: list[VariableTable]) -> Note:
    """The model names a path; the user needs the cell."""
    path = fault.place.field
    if path is None or fault.place.line:
        return fault
    message = f"{fault.message} ({path})"
    if path in collector.settings.places:
        return Note(message, collector.settings.places[path], code=fault.code)
    for table in tables:
        own = table.variable.path.format(table.sex)
        if path.startswith(own) and (match := _POSITION.fullmatch(path, len(own))):
            return Note(
                message, collector.where(table, int(match[1] or 0), int(match[2] or 0)), code=fault.code
            )
        if VARIABLES.get(path) is table.variable:
            return Note(message, collector.where(table), code=fault.code)
    return Note(fault.message, collector.place.at(field=path), code=fault.code)
