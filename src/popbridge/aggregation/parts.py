"""Parts, read and tallied. This is the work that is shared out among processes."""

import hashlib
from collections.abc import Sequence
from datetime import date

from attrs import Factory, define, evolve, frozen

from popbridge.aggregation.control import Factors, scaled
from popbridge.aggregation.tally import Tally, tally_of
from popbridge.batch.inputs import Input
from popbridge.engine.running import run, with_results
from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.formats.reading import read_source
from popbridge.io.source import ReadOptions
from popbridge.model import Part, Projection
from popbridge.model.results import STALE

_RENEWED = Note("its assumptions were changed after its results were saved, so it was run again for the sum")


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
    first_people: str
    years: tuple[int, ...]
    method: str
    scale: str
    age_count: int
    base_date: date | None
    has_urban: bool
    can_pool: bool
    notes: tuple[Note, ...]
    result_notes: tuple[Note, ...]


@define
class Subtotal:
    """Some of the parts: each one's summary or faults, and their tally in each group (None is all)."""

    summaries: list[Summary] = Factory(list)
    faults: list[Note] = Factory(list)
    tallies: dict[str | None, Tally] = Factory(dict)

    def add(self, other: "Subtotal") -> None:
        self.summaries += other.summaries
        self.faults += other.faults
        for group, tally in other.tallies.items():
            self.tallies[group] = self.tallies[group] + tally if group in self.tallies else tally


def subtotal_of(
    parts: Sequence[tuple[Given, Sequence[str | None]]], options: ReadOptions, factors: Factors | None
) -> Subtotal:
    """Each part comes with its groups. A bad one adds its faults, so that a sum can report them all."""
    subtotal = Subtotal()
    for given, groups in parts:
        try:
            summary, tally = _load(given, options, factors)
        except PopbridgeError as error:
            subtotal.faults += error.faults
        else:
            subtotal.add(Subtotal([summary], [], dict.fromkeys(groups, tally)))
    return subtotal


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
        if projection.results and STALE in projection.results.notes and projection.can_run:
            projection = run(evolve(projection, notes=(*projection.notes, _RENEWED)))
        projection = with_results(projection)
        return (scaled(projection, factors) if factors else projection), checksum


def _load(given: Given, options: ReadOptions, factors: Factors | None) -> tuple[Summary, Tally]:
    projection, checksum = projection_of(given, options, factors)
    with in_file(given.label):
        tally = tally_of(projection)
    described = (projection.title, projection.country_code, projection.region_name, projection.region_code)
    people = tally.by_age["population"]
    fingerprint = hashlib.sha256(people.tobytes()).hexdigest()
    checksum = checksum or hashlib.sha256(f"{described}{fingerprint}".encode()).hexdigest()
    name = given.source.name if isinstance(given.source, Input) else projection.title or given.label
    summary = Summary(
        label=given.label,
        parts=projection.parts or (Part(name, checksum, *described),),
        fingerprint=fingerprint,
        first_people=hashlib.sha256(people[0].round().tobytes()).hexdigest(),
        years=tally.years,
        method=projection.method,
        scale=projection.scale,
        age_count=tally.age_count,
        base_date=projection.base_date,
        has_urban="urban" in tally.by_age,
        can_pool=tally.has_rates,
        notes=about(given.label, projection.notes),
        result_notes=about(given.label, projection.results.notes if projection.results else ()),
    )
    return summary, tally
