"""The projections whose figures are wanted: found, opened, and given results if they store none."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from attrs import evolve

from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.export.choice import Choice, result_years
from popbridge.formats.reading import one_or_many
from popbridge.io.files import StrPath
from popbridge.io.input_protection import identities
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from popbridge.batch.inputs import Input

Projections = Projection | StrPath | Iterable[Projection | StrPath]


def sources_of(
    projections: Projections, notes: list[Note], *, every_file: bool = False, out_dir: StrPath | None = None
) -> list["Input | Projection"]:
    """With each folder, and each zip of several, replaced by what is in it."""
    from popbridge.batch.folder_checks import check_named_files
    from popbridge.batch.inputs import expand

    given = list(one_or_many(projections))
    check_named_files([one for one in given if not isinstance(one, Projection)], notes, out_dir)
    found: list[Input | Projection] = []
    for one in given:
        found += (
            [one]
            if isinstance(one, Projection)
            else expand([one], notes, every_file=every_file, out_dir=out_dir)
        )
    if not found:
        raise PopbridgeError("give at least one projection", code="missing-argument")
    return found


def once_each(
    sources: Iterable["Input | Projection"], notes: list[Note]
) -> Iterator[tuple[int, "Input | Projection"]]:
    """Each with its number, from 1. A file may be named, and also lie in a folder that is named."""
    seen = set()
    for number, source in enumerate(sources, 1):
        key = (
            number if isinstance(source, Projection) else (frozenset(identities(source.path)), source.member)
        )
        if key in seen:
            message = "this file was given twice, and is used only once; check that no other file was meant"
            notes.append(warning("file-given-twice", message, Place(str(source))))
        else:
            seen.add(key)
            yield number, source


def loaded(
    source: "Input | Projection", options: ReadOptions = NO_OPTIONS, format: str | None = None
) -> Projection:
    from popbridge.formats.reading import read_source

    return source if isinstance(source, Projection) else read_source(source.open(options), format)


def ready_to_show(projection: Projection) -> Projection:
    """With its stored results, or with computed ones and any doubt about them."""
    if projection.results:
        return projection
    from popbridge.changes.open_age import computed_open_age_notes

    fresh = run(projection)
    return (
        evolve(fresh, notes=(*fresh.notes, *doubts)) if (doubts := computed_open_age_notes(fresh)) else fresh
    )


def on_chosen_day(projection: Projection, choice: Choice, notes: list[Note]) -> Projection:
    if choice.on is None:
        return projection
    from popbridge.analysis.people_on_day import on_day
    from popbridge.export.rows import chosen_indicators, chosen_stand_in_notes

    said: list[Note] = []
    moved = on_day(projection, choice.on, said)
    lost = set(result_years(projection)) - set(result_years(moved))
    # A year that was named is refused if it is missing, and one outside the span is not missed.
    is_missed = not choice.years and any(map(choice.allows, lost))
    for note in said:
        if note.code == "people-on-day" and choice.has_periods:
            notes.append(evolve(note, level="warning"))
        elif note.code != "day-outside-results" or is_missed:
            notes.append(note)
    if choice.is_indicators and choice.has_periods and not projection.parts:
        years = list(filter(choice.allows, result_years(moved)))
        notes += chosen_stand_in_notes(projection, chosen_indicators(projection, choice, years))
    return moved
