"""What is in a folder: a row for each file, and which files are copies of others."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from popbridge.analysis.diff import TOLERANCE
from popbridge.analysis.same_numbers import number_differences, with_results_if_possible
from popbridge.batch.executors import in_order
from popbridge.batch.inputs import Input
from popbridge.errors import Note, Place, PopbridgeError, about, in_file, warning
from popbridge.formats.other_content import other_differences
from popbridge.formats.reading import format_of, read_source
from popbridge.io.files import Progress
from popbridge.io.input_protection import identities
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.model.fields import whole_code
from popbridge.model.note_display import for_handing_round

if TYPE_CHECKING:
    from concurrent.futures import Executor

COLUMNS = {
    "file": str,
    "format": str,
    "program_version": str,
    "title": str,
    "first_year": int,
    "final_year": int,
    "sha256": str,
    "same_as": str,
    "error": str,
    "country_code": int,
    "region_name": str,
    "region_code": int,
    "first_total": float,
    "final_total": float,
    "area_code": str,
}
REMARKS = (
    "same_as names an earlier file with the same demographic numbers. Its title and its other Spectrum "
    "modules may differ; popbridge diff compares those.",
    "first_total and final_total are the persons in the first and the final year. Where a file stores no "
    "results, they are computed.",
)


@frozen(kw_only=True)
class Entry:
    """One file. `faults` say why it could not be read or run. One that is no projection has only `error`."""

    file: str
    format: str | None = None
    program_version: str | None = None
    title: str | None = None
    first_year: int | None = None
    final_year: int | None = None
    sha256: str | None = None
    same_as: str | None = None
    error: str | None = None
    country_code: int | None = None
    region_name: str | None = None
    region_code: int | None = None
    first_total: float | None = None
    final_total: float | None = None
    area_code: str | None = None
    notes: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()


@frozen
class Cataloguer:
    """How each file is read."""

    options: ReadOptions
    source_format: str | None

    def entries(
        self, inputs: Sequence[Input], executor: "Executor | None" = None, progress: Progress | None = None
    ) -> list[Entry]:
        entries = list(in_order(self._entry, inputs, executor, progress))
        # Only totals are held. The few files that share theirs are read again, and compared in full.
        originals: list[tuple[float, int]] = []
        first_with: dict[str | None, Entry] = {}
        for index, entry in enumerate(entries):
            if entry.final_total is None:
                continue
            if twin := first_with.get(entry.sha256):
                entries[index] = evolve(entry, same_as=twin.same_as or twin.file)
                continue
            margin = 2 * TOLERANCE * abs(entry.final_total)
            start = bisect_left(originals, (entry.final_total - margin, 0))
            stop = bisect_right(originals, (entry.final_total + margin, index))
            alike = [inputs[earlier] for earlier in sorted(earlier for _, earlier in originals[start:stop])]
            entries[index] = first_with[entry.sha256] = self._matched(entry, inputs[index], alike)
            if not entries[index].same_as:
                insort(originals, (entry.final_total, index))
        return entries

    def _read(self, source: Input) -> Projection:
        return read_source(source.open(self.options), self.source_format)

    def _entry(self, source: Input) -> Entry:
        entry = Entry(file=str(source))
        try:
            with in_file(entry.file):
                opened = source.open(self.options)
                entry = evolve(entry, sha256=opened.sha256)
                entry = evolve(entry, format=format_of(opened, self.source_format).name)
                projection = read_source(opened, entry.format)
                entry = evolve(
                    entry,
                    program_version=(projection.carried and projection.carried.program.partition(" ")[2])
                    or None,
                    title=projection.title,
                    first_year=projection.first_year,
                    final_year=projection.final_year,
                    country_code=projection.country_code,
                    region_name=projection.region_name,
                    region_code=projection.region_code,
                    area_code=whole_code(projection),
                    notes=about(entry.file, projection.all_notes),
                )
                results = with_results_if_possible(projection).results
        except PopbridgeError as error:
            sha256 = entry.sha256 or checksum_of(source)
            return evolve(entry, sha256=sha256, error=in_one_cell(error.faults), faults=error.faults)
        if results is None:
            return entry
        first, final = results.population[[0, -1]].sum(axis=(1, 2)).tolist()
        return evolve(entry, first_total=first, final_total=final)

    def _matched(self, entry: Entry, source: Input, alike: Sequence[Input]) -> Entry:
        if not alike:
            return entry
        projection = self._read(source)
        for earlier in alike:
            other, names = self._read(earlier), (str(earlier), entry.file)
            if number_differences(other, projection, names):
                continue
            if other_differences(other.carried, projection.carried, names):
                message = (
                    f"this file has the same demographic numbers as {earlier}, but its other Spectrum "
                    "modules differ; keep both files, or use `popbridge.diff()` to see which tables differ"
                )
                entry = evolve(
                    entry, notes=(*entry.notes, warning("same-but-no-copy", message, Place(entry.file)))
                )
            return evolve(entry, same_as=str(earlier))
        return entry


def checksum_of(source: Input) -> str | None:
    """Of a file that cannot be read as a projection too. None if there are no bytes to be had."""
    try:
        return evolve(source, resembles=None).open().sha256
    except PopbridgeError:
        return None


def passed_over(notes: Iterable[Note], table: str | None) -> list[Entry]:
    """The files that a search warned of and left out, since they are no projections.

    `table` is where the rows will be saved. It may be there from an earlier run, and does not list itself.
    """
    itself = identities(table) if table else set()
    return [
        Entry(
            file=str(note.place),
            sha256=checksum_of(Input(file, note.place.member)),
            error=for_handing_round(note).message,
        )
        for note in notes
        if note.level == "warning"
        and (file := note.place.file)
        and Path(file).is_file()
        and itself.isdisjoint(identities(file))
    ]


def in_one_cell(notes: Iterable[Note]) -> str:
    """Without the file's name, which the row has already."""
    worded = map(for_handing_round, dict.fromkeys(notes))
    return " | ".join(str(evolve(note, place=evolve(note.place, file=None))) for note in worded)
