"""From a path or a file object to a Projection."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar, cast

from attrs import evolve

from popbridge.analysis.stored_result_checks import implausible_results
from popbridge.errors import Note, Place, PopbridgeError, about, in_file
from popbridge.formats import registry
from popbridge.formats.declaration import Format
from popbridge.history.saving import as_read, for_copying
from popbridge.io.files import StrPath, check_size, read_bytes
from popbridge.io.input_protection import watching_inputs
from popbridge.io.limits import MAX_FILE_BYTES
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.io.wildcards import matching
from popbridge.model import Projection
from popbridge.model.results import STALE

_SIGNS_OF_EDITS = ("results-left-out", "life-expectancy-edited")
_Given = TypeVar("_Given", bound=Projection | StrPath)


def read(
    source: StrPath | BinaryIO,
    format: str | None = None,
    *,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> Projection:
    """Read a projection in any format.

    Args:
        source: A path, or a file object opened in binary mode.
        format: A format's name, such as "pjnz", "upd" or "xlsx". By default, it is detected from the content.
        encoding: The encoding of a text file, if it cannot be detected, such as "cp1252".
        decimal: The decimal mark, "point" or "comma", for a text file in which 1,234 could mean either.
        layout: The path of a file that describes a DOS DemProj file's layout.
        first_year: Which of a UPD file's base years to start from; by default the earliest.

    Returns:
        The projection. Counts are persons. Arrays have the axes [year, sex, age], with males first. `results`
        holds the results that the file stored, or is None. `all_notes` says what was assumed, and warns if
        the stored results clearly do not agree with the file's assumptions.

    Raises:
        PopbridgeError: With each fault that was found, and its place in the file.

    >>> import popbridge
    >>> projection = popbridge.read("fixtures/example.pjn.json")
    >>> projection.first_year, projection.final_year, projection.method
    (2020, 2050, 'calendar')
    """
    options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
    opened = open_source(source, options)
    projection, chosen = _read(opened, format)
    return for_copying(projection, chosen.name)


def as_projection(given: Projection | StrPath | BinaryIO, options: ReadOptions = NO_OPTIONS) -> Projection:
    """Wherever a projection is taken, so is its file."""
    return given if isinstance(given, Projection) else read_source(open_source(given, options))


def one_or_many(given: _Given | Iterable[_Given]) -> Iterator[_Given]:
    """Wherever many projections or paths are taken, so is one, and so is a pattern such as regions/*.pjnz."""
    is_one = isinstance(given, Projection | str | os.PathLike)
    for one in cast("Iterable[_Given]", [given] if is_one else given):
        matches = matching(os.fsdecode(one)) if isinstance(one, str | os.PathLike) else []
        yield from cast("list[_Given]", matches) or [one]


def open_source(source: StrPath | BinaryIO, options: ReadOptions = NO_OPTIONS) -> Source:
    if isinstance(source, str | os.PathLike):
        return Source(read_bytes(source), Place(os.fspath(source)), Path(source), options)
    name = getattr(source, "name", None)
    place = Place(name if isinstance(name, str) else "the file object")
    data = source.read(MAX_FILE_BYTES + 1)
    if not isinstance(data, bytes):
        raise PopbridgeError("open the file in binary mode, with 'rb'", place, code="wrong-type")
    check_size(len(data), place)
    return Source(data, place, None, options)


def format_of(source: Source, name: str | None = None) -> Format:
    if name is None and source.options.layout:
        return registry.recognise(source) or registry.format_named("demproj3")
    return registry.format_named(name) if name else registry.detect(source)


def read_source(source: Source, name: str | None = None) -> Projection:
    return _read(source, name)[0]


def _read(source: Source, name: str | None) -> tuple[Projection, Format]:
    file = source.place.file or ""
    notes: list[Note] = []
    with in_file(file), watching_inputs() as others:
        chosen = format_of(source, name)
        if chosen.read is None:
            message = f"the {chosen.name} format is for export only, and cannot be read"
            raise PopbridgeError(message, code="export-only-format")
        projection = chosen.read(source, notes)
    if source.options.first_year not in (None, projection.first_year):
        message = (
            f"this projection starts in {projection.first_year}; only a UPD file has a choice of first years"
        )
        raise PopbridgeError(message, source.place, code="choice-not-found")
    results, doubt = projection.results, implausible_results(projection)
    if results and doubt:
        # A file saved from such results may carry the warning already, with the first file's name.
        place = next((note.place for note in results.notes if note.code == doubt.code), doubt.place)
        rest = (note for note in results.notes if note.code != doubt.code)
        renewed = (*about(file, [evolve(doubt, place=place)]), *rest)
        projection = evolve(projection, results=evolve(results, notes=renewed))
    if notes:
        projection = evolve(projection, notes=(*projection.notes, *about(file, notes)))
    saved_steps = len(projection.history)
    projection = as_read(projection, source, name, others)
    # `as_read` adds a step if the file is no longer what was saved.
    is_edited = len(projection.history) > saved_steps or _has_older_results(projection, notes)
    if is_edited or not (projection.history or projection.results or projection.carried):
        projection = _with_slip_notes(projection, file, is_edited)
    return projection, chosen


def _has_older_results(projection: Projection, notes: list[Note]) -> bool:
    is_stale = projection.results is not None and STALE in projection.results.notes
    return is_stale or any(note.code in _SIGNS_OF_EDITS for note in notes)


def _with_slip_notes(projection: Projection, file: str, is_edited: bool) -> Projection:
    """For a file that was typed or edited. What it said of an earlier edit may have been put right since."""
    from popbridge.analysis import slips

    kept = (note for note in projection.notes if note.code != slips.CODE or not is_edited)
    notes = tuple(dict.fromkeys((*kept, *about(file, slips.slip_notes(projection, edited=is_edited)))))
    return projection if notes == projection.notes else evolve(projection, notes=notes)
