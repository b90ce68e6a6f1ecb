"""One part, read and tallied. This is the work that is shared out among processes."""

import hashlib
from datetime import date

from attrs import evolve, frozen

from popbridge.aggregate.control import Factors, scaled
from popbridge.aggregate.tally import Tally, tally_of
from popbridge.engine.running import with_results
from popbridge.errors import Note, PopbridgeError, in_file
from popbridge.formats.base import ReadOptions
from popbridge.formats.inputs import Input
from popbridge.formats.reading import read_source
from popbridge.model import Part, Projection


@frozen
class Given:
    """A part as the caller gave it. `label` names it in messages."""

    label: str
    source: Input | Projection


@frozen
class Summary:
    """What is kept of a part once it is added. `parts` are its own parts where it is itself a sum."""

    label: str
    parts: tuple[Part, ...]
    fingerprint: str
    years: tuple[int, ...]
    method: str
    scale: str
    age_count: int
    base_date: date | None
    has_urban: bool
    notes: tuple[Note, ...]


@frozen
class Loaded:
    summary: Summary
    tally: Tally


def projection_of(
    given: Given, options: ReadOptions, factors: Factors | None = None
) -> tuple[Projection, str | None]:
    """With results, and the checksum of its file."""
    with in_file(given.label):
        if isinstance(given.source, Projection):
            projection, checksum = given.source, None
        else:
            source = given.source.open(options)
            projection, checksum = read_source(source), hashlib.sha256(source.data).hexdigest()
        projection = with_results(projection)
        return (scaled(projection, factors) if factors else projection), checksum


def load(given: Given, options: ReadOptions, factors: Factors | None) -> Loaded | tuple[Note, ...]:
    """The part, or its faults: a sum reports every bad file, not only the first."""
    try:
        projection, checksum = projection_of(given, options, factors)
        with in_file(given.label):
            tally = tally_of(projection)
    except PopbridgeError as error:
        return error.faults
    described = (projection.title, projection.country_code, projection.region_name, projection.region_code)
    fingerprint = hashlib.sha256(repr(described).encode() + tally.by_age["population"].tobytes()).hexdigest()
    name = given.source.name if isinstance(given.source, Input) else projection.title or given.label
    summary = Summary(
        label=given.label,
        parts=projection.parts or (Part(name, checksum or fingerprint, *described),),
        fingerprint=fingerprint,
        years=tally.years,
        method=projection.method,
        scale=projection.scale,
        age_count=tally.age_count,
        base_date=projection.base_date,
        has_urban="urban" in tally.by_age,
        notes=tuple(
            note if note.place.file else evolve(note, place=evolve(note.place, file=given.label))
            for note in projection.all_notes
        ),
    )
    return Loaded(summary, tally)
