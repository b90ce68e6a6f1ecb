"""JSON to a Projection, with all of a file's faults reported at once."""

import difflib
import os
from collections.abc import Iterator
from itertools import islice
from typing import Any

import attrs
from cattrs import ClassValidationError, ForbiddenExtraKeysError, IterableValidationError

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats.native.converter import (
    MOST_LISTED,
    Misfit,
    SavedResults,
    restored_results,
    structure,
    unsaved,
)
from popbridge.formats.native.scaling import count_slots, in_persons
from popbridge.formats.native.versions import Document, upgraded
from popbridge.io.files import read_bytes
from popbridge.io.json_text import parse_json
from popbridge.io.source import Source
from popbridge.model import SEXES, AgeSeries, Array, Projection, Series, checks
from popbridge.model.checks import fault
from popbridge.model.checksum import assumptions_checksum
from popbridge.model.fields import NEEDED_TO_RUN
from popbridge.model.metadata import SCALE_DIGITS
from popbridge.model.quantities import NAMES, QUANTITIES
from popbridge.model.results import STALE

FIELD_TYPES = {
    field.name: field.type
    for field in attrs.fields(Projection)
    if field.name not in ("carried", "_origin", "_lineage")
} | {"results": SavedResults | None}
_MOST_FAULTS = 200
_LONGEST_PATH = 200
_MOST_NAMESAKES = 1000
_SEARCHED_CHARACTERS = 100_000_000


def read_native(source: Source, notes: list[Note]) -> Projection:
    text = source.text(notes)
    parsed = parse_json(text, source.place, allow_nan=True)
    document = upgraded(parsed, source.place)
    scale = document.get("scale")
    if digits := isinstance(scale, str) and SCALE_DIGITS.get(scale):
        spelled = parse_json(text, source.place, str, allow_nan=True) | {"version": parsed["version"]}
        _restate_counts(document, upgraded(spelled, source.place), digits)
    _embed_tables(document, source, notes)
    try:
        return projection_of(document)
    except PopbridgeError as error:
        raise PopbridgeError(_placed(error.faults, text, source.place)) from None


def _restate_counts(document: Document, spelled: Document, digits: int) -> None:
    for (holder, key), (spellings, _) in zip(count_slots(document), count_slots(spelled), strict=True):
        holder[key] = in_persons(holder[key], spellings[key], digits)


def _placed(faults: tuple[Note, ...], text: str, place: Place) -> Iterator[Note]:
    # Finding a line takes a pass over the text.
    located = max(1, _SEARCHED_CHARACTERS // len(text))
    for count, one in enumerate(faults[:_MOST_FAULTS]):
        path = (one.place.field or "")[:_LONGEST_PATH]
        yield attrs.evolve(one, place=place.at(_line_of(text, path) if count < located else None, path))
    if len(faults) > _MOST_FAULTS:
        yield Note("further faults are not listed", place, code="more-faults")


def _embed_tables(document: Document, source: Source, notes: list[Note]) -> None:
    model = _at(document, "mortality.model")
    for sex in SEXES:
        if isinstance(model, dict) and isinstance(name := model.get(sex), str):
            from popbridge.tables.kinds.life_table_file import parse_table

            place = source.place.at(field=f"mortality.model.{sex}")
            if source.path is None:
                raise PopbridgeError(
                    f"{name!r} is relative to the file, so read the file by its path",
                    place,
                    code="file-not-found",
                )
            path = source.path.parent / name
            if not os.path.isfile(path):  # noqa: PTH113 - Path's own raises on a name that is too long.
                raise PopbridgeError(
                    f"the life-table file {path} does not exist", place, code="file-not-found"
                )
            if path.suffix.lower() == (".f" if sex == "male" else ".m"):
                raise PopbridgeError(
                    f"{name!r} is named as the other sex's table", place, code="inconsistent-values"
                )
            model[sex] = parse_table(read_bytes(path), Place(str(path)), notes).tolist()


def projection_of(document: Document) -> Projection:
    """From plain values with counts in persons, and with no `format` or `version`."""
    unknown = islice((key for key in document if key not in FIELD_TYPES), MOST_LISTED)
    faults = [_unknown_key(key, key, list(FIELD_TYPES)) for key in unknown]
    needed = ("first_year", "final_year", *(() if document.get("results") else NEEDED_TO_RUN))
    faults += [fault("missing-value", key, "is missing") for key in needed if document.get(key) is None]
    fields: Document = {}
    for key, kind in FIELD_TYPES.items():
        if document.get(key) is not None:
            try:
                fields[key] = structure(document[key], kind)
            except (Misfit, ClassValidationError, IterableValidationError) as error:
                faults += _faults_in(error, key)
    saved = fields.pop("results", None)
    try:
        results = saved and restored_results(saved)
        if {"first_year", "final_year"} <= fields.keys():
            projection = Projection(**fields, results=results)
    except PopbridgeError as error:
        faults += error.faults
    if faults:
        raise PopbridgeError(dict.fromkeys([*faults, *_piecemeal_faults(document, fields)]))
    if saved and saved.assumptions_checksum not in (None, assumptions_checksum(projection)):
        return attrs.evolve(projection, results=attrs.evolve(results, notes=(*results.notes, STALE)))
    return projection


def _unknown_key(path: str, key: str, known: list[str]) -> Note:
    close = difflib.get_close_matches(key[:_LONGEST_PATH], known, n=1)
    return fault(
        "unknown-name", path, "is not a known key" + (f"; did you mean {close[0]!r}?" if close else "")
    )


def _faults_in(error: BaseException, path: str) -> Iterator[Note]:
    if isinstance(error, Misfit):
        yield from (attrs.evolve(one, place=Place(field=f"{path}{one.place.field}")) for one in error.faults)
    elif isinstance(error, ClassValidationError):
        by_field, others = error.group_exceptions()
        for inner, about in by_field:
            yield from _faults_in(inner, f"{path}.{about.name}")
        for inner in others:
            yield from _faults_in(inner, path)
    elif isinstance(error, IterableValidationError):
        for inner, item in error.group_exceptions()[0]:
            yield from _faults_in(
                inner, path + (f".{item.index}" if isinstance(item.index, str) else f"[{item.index}]")
            )
    elif isinstance(error, ForbiddenExtraKeysError):
        known = [name for name in attrs.fields_dict(error.cl) if name not in unsaved(error.cl)]
        yield from (
            _unknown_key(f"{path}.{key}", key, known) for key in sorted(error.extra_fields)[:MOST_LISTED]
        )
    elif isinstance(error, KeyError):
        yield fault("missing-value", path, "is missing")
    else:
        yield fault("wrong-type", path, "is not of the expected form")


def _piecemeal_faults(document: Document, fields: Document) -> Iterator[Note]:
    """The model's own checks on each value that can be read alone, though its section could not."""
    first, final = fields.get("first_year"), fields.get("final_year")
    years = (
        range(first, final + 1) if first and final and not any(checks.year_faults(first, final, "")) else None
    )
    for path, names in NAMES.items():
        yield from checks.name_faults(path, _at(document, path), names)
    open_age = None
    for quantity in QUANTITIES:
        given = _at(document, quantity.path)
        if given is None:
            continue
        kind = {"none": Series, "table": Array}.get(quantity.axis, AgeSeries)
        try:
            value = structure(given, kind)
        except Misfit:
            continue
        if quantity.path == "population.male":
            open_age = checks.open_age_of(value.values)
        yield from checks.quantity_faults(quantity, value, years, open_age)


def _at(document: Any, path: str) -> Any:
    for key in path.split("."):
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _line_of(text: str, path: str) -> int | None:
    """The line of a path's last key that is in the text, each key being sought after the one before."""
    position = None
    for depth, key in enumerate(path.partition("[")[0].split(".")):
        found = text.find(f'"{key}"', position or 0) if depth else _top_level_key(text, key)
        if found < 0:
            break
        position = found
    return None if position is None else text.count("\n", 0, position) + 1


def _top_level_key(text: str, key: str) -> int:
    position, depth = -1, 0
    for _ in range(_MOST_NAMESAKES):
        start, position = max(position, 0), text.find(f'"{key}"', position + 1)
        depth += text.count("{", start, position) - text.count("}", start, position)
        if position < 0 or depth == 1:
            return position
    return -1
