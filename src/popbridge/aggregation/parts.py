"""Parts, read and tallied. This is the work that is shared out among processes."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from attrs import Factory, define, evolve, frozen
from numpy.typing import NDArray

from popbridge.aggregation.control import Factors, scaled
from popbridge.aggregation.tally import Tally, tally_of
from popbridge.batch.conversion import recomputed
from popbridge.batch.inputs import Input
from popbridge.engine.running import run, with_results
from popbridge.errors import Note, PopbridgeError, about, in_file, warning
from popbridge.formats.reading import read_source
from popbridge.history.steps import file_of
from popbridge.io.checksums import sha256_of
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Array, Part, Projection
from popbridge.model.ages import in_fives
from popbridge.model.dates import Day
from popbridge.model.fields import whole_code
from popbridge.model.history import InputFile
from popbridge.model.projection import known_to_have_results
from popbridge.model.results import STALE


@frozen
class Given:
    """A part as the caller gave it. `label` names it in messages."""

    label: str
    source: Input | Projection


@frozen(eq=False)
class Summary:
    """What is kept of a part once it is added. `parts` are its own parts where it is itself a sum.

    `listed` are those of which it is still the exact sum, or else itself. `files` are for the sum's history.
    """

    label: str
    parts: tuple[Part, ...]
    listed: tuple[Part, ...]
    files: list[InputFile]
    first_people: str
    people: NDArray[np.float32]
    births_by_mother: Array | None
    country_code: int | None
    code: str | None
    years: tuple[int, ...]
    # Before it was moved to another day, which may cost it its first or last year.
    own_years: tuple[int, ...]
    method: str
    scale: str
    age_count: int
    base_date: date | None
    # Without a base date, the method's day is only a default, except in a Spectrum or UPD file.
    states_day: bool
    has_urban: bool
    has_modules: bool
    can_pool: bool
    notes: tuple[Note, ...]
    result_notes: tuple[Note, ...]

    def births_in(self, years: tuple[int, ...]) -> Array | None:
        """[year, mothers' group]"""
        births = self.births_by_mother
        return births if births is None or years == self.years else births[np.searchsorted(self.years, years)]

    def people_in(self, year: int) -> Array | None:
        """`people` has every year, or only the first and the last."""
        kept = self.years if len(self.people) == len(self.years) else (self.years[0], self.years[-1])
        return self.people[kept.index(year)].astype(float) if year in kept else None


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


@frozen(kw_only=True)
class Loading:
    """How each part is got ready. `every_year` keeps its people for all years, as the sum may start later."""

    options: ReadOptions = NO_OPTIONS
    run: bool = False
    on: Day | None = None
    every_year: bool = False
    factors: Factors | None = None


def subtotal_of(parts: Sequence[tuple[Given, Sequence[str | None]]], loading: Loading) -> Subtotal:
    """Each part comes with its groups. A bad one adds its faults, so that a sum can report them all."""
    subtotal = Subtotal()
    for given, groups in parts:
        try:
            summary, tally = summarised(given, loading)
        except PopbridgeError as error:
            subtotal.faults += error.faults
        else:
            subtotal.add(Subtotal([summary], [], dict.fromkeys(groups, tally)))
    return subtotal


def projection_of(given: Given, loading: Loading) -> tuple[Projection, list[InputFile]]:
    """As it is summed, and the files that it came from."""
    projection, files = _loaded(given, loading)
    with in_file(given.label):
        return _moved_and_scaled(projection, loading), files


def _moved_and_scaled(projection: Projection, loading: Loading) -> Projection:
    if loading.on:
        from popbridge.analysis.people_on_day import on_day

        notes: list[Note] = []
        projection = on_day(projection, loading.on, notes, as_calendar=True)
        projection = evolve(projection, notes=(*projection.notes, *notes))
    return scaled(projection, loading.factors) if loading.factors else projection


def _loaded(given: Given, loading: Loading) -> tuple[Projection, list[InputFile]]:
    with in_file(given.label):
        if isinstance(given.source, Projection):
            projection, files = given.source, file_of(given.source, "parts")
        else:
            projection = read_source(given.source.open(loading.options))
            files = file_of(projection, "parts", any_options=True)
        if loading.run:
            notes: list[Note] = []
            projection = recomputed(projection, notes)
            projection = evolve(projection, notes=(*projection.notes, *notes))
        elif projection.results and STALE in projection.results.notes and projection.can_run:
            projection = _renewed(projection)
        return with_results(projection), files


def _renewed(stale: Projection) -> Projection:
    fresh = run(stale)
    old, new = (known_to_have_results(one).results for one in (stale, fresh))
    message = (
        "this part was computed again for the sum, because its assumptions were changed after its results "
        f"were saved. It now has {new.population[-1].sum():,.0f} people in {new.years[-1]}, and the file has "
        f"{old.population[-1].sum():,.0f} in {old.years[-1]}; use `popbridge.run()` to update the file too"
    )
    return evolve(fresh, notes=(*fresh.notes, warning("part-run-again", message)))


def summarised(given: Given, loading: Loading) -> tuple[Summary, Tally]:
    original, files = _loaded(given, loading)
    assert original.results is not None
    with in_file(given.label):
        projection = _moved_and_scaled(original, loading)
        tally = tally_of(projection)
    described = (projection.title, projection.country_code, projection.region_name, projection.region_code)
    people = tally.by_age["population"]
    checksum = files[0].sha256 if files and isinstance(given.source, Input) else ""
    if not checksum:
        # A part is the same one on any day, and another once it is scaled.
        counts = people if loading.factors else original.results.population
        code = projection.area_code or ""
        checksum = sha256_of(f"{described}{code}{sha256_of(counts.tobytes())}".encode())
    name = given.source.name if isinstance(given.source, Input) else projection.title or given.label
    listed = projection.parts or (Part(name, checksum, *described, projection.area_code),)
    summary = Summary(
        label=given.label,
        parts=projection.original_parts or listed,
        listed=listed,
        files=files,
        first_people=sha256_of(people[0].round().tobytes()),
        people=_kept(people, loading.every_year),
        births_by_mother=tally.by_year.get("births_by_mother"),
        country_code=projection.country_code,
        code=whole_code(projection),
        years=tally.years,
        own_years=original.results.years,
        method=projection.method,
        scale=projection.scale,
        age_count=tally.age_count,
        base_date=projection.base_date,
        states_day=bool(projection.base_date or projection.carried),
        has_urban="urban" in tally.by_age,
        has_modules=bool((carried := original.carried) and carried.template and carried.description),
        can_pool=tally.has_rates,
        notes=about(given.label, projection.notes),
        result_notes=about(given.label, projection.results.notes if projection.results else ()),
    )
    return summary, tally


def _kept(people: Array, every_year: bool) -> NDArray[np.float32]:
    """Enough to know a whole by, and small enough to keep for thousands of parts."""
    if not every_year:
        return people[[0, -1]].astype(np.float32)
    return in_fives(people).astype(np.float32)
