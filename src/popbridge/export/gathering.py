"""Figures from many projections, gathered into one table or one folder of tables, a file at a time."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Generic, TypeVar

from attrs import define, field, frozen

from popbridge.batch.executors import in_order
from popbridge.batch.inputs import Input
from popbridge.errors import Note, Place, PopbridgeError, about, warning
from popbridge.export.choice import Choice
from popbridge.export.counting_days import date_notes
from popbridge.export.loading import loaded, ready_to_show
from popbridge.export.rows import Row, rows_of
from popbridge.io.files import Progress, StrPath, output_stream
from popbridge.io.input_protection import identities
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.io.table_files import Block, Writer
from popbridge.model import Projection
from popbridge.model.dates import day_in_words
from popbridge.model.note_display import for_handing_round
from popbridge.model.phrases import plain

if TYPE_CHECKING:
    from concurrent.futures import Executor

Taken = TypeVar("Taken")

_DESCRIPTION = {"file": str, "title": str, "country_code": int, "region_name": str, "region_code": int}
_KEYS = {"year": int, "indicator": str, "sex": str, "age": int}


@frozen
class Origin:
    """Whose figures they are. `name` is the file's, and empty for a projection that came from none."""

    name: str
    title: str
    country_code: int | None
    region_name: str
    region_code: int | None
    day: str | None

    @property
    def cells(self) -> Row:
        texts = (self.name, self.title, self.region_name)
        name, title, region = (text.encode(errors="backslashreplace").decode() or None for text in texts)
        return name, title, self.country_code, region, self.region_code


@frozen
class _Outcome(Generic[Taken]):
    """With nothing `found`, the notes are the file's faults."""

    found: tuple[Origin, Taken] | None
    notes: Sequence[Note]


@define(kw_only=True)
class Gathering:
    """The files of one extract, how they are read, and the notes on them so far."""

    sources: Sequence[Input | Projection]
    options: ReadOptions = NO_OPTIONS
    source_format: str | None = None
    skip_bad: bool = False
    executor: "Executor | None" = None
    progress: Progress | None = None
    notes: list[Note] = field(factory=list)

    def each(self, take: Callable[[Projection, list[Note]], Taken]) -> Iterator[tuple[Origin, Taken]]:
        """What `take` makes of each file, in order. After a bad one, the rest are only checked."""
        sources = list(self._once_each())
        task = partial(_attempt, take, self.options, self.source_format)
        faults: list[Note] = []
        days = []
        outcomes = in_order(task, sources, self.executor, self.progress)
        for (label, _), outcome in zip(sources, outcomes, strict=True):
            (self.notes if outcome.found else faults).extend(outcome.notes)
            if outcome.found:
                days.append((PureWindowsPath(label).name, outcome.found[0].day))
                if self.skip_bad or not faults:
                    yield outcome.found
        if faults and not (self.skip_bad and days):
            remedy = "; `skip_bad=True` leaves them out" if days else ""
            message = (
                f"nothing was written, as {len(sources) - len(days):,} of {len(sources):,} file(s) failed"
            )
            raise PopbridgeError([*faults, Note(message + remedy)])
        self.notes += [warning("bad-file-left-out", f"left out: {one.message}", one.place) for one in faults]
        self.notes += date_notes(days)

    def _once_each(self) -> Iterator[tuple[str, Input | Projection]]:
        """A file may be named, and also lie in a folder that is named."""
        seen = set()
        for number, source in enumerate(self.sources, 1):
            if isinstance(source, Projection):
                yield f"projection {number} ({source.title!r})", source
            elif (key := (frozenset(identities(source.path)), source.member)) in seen:
                message = "this file was given twice, and is taken once"
                self.notes.append(warning("file-given-twice", message, Place(str(source))))
            else:
                seen.add(key)
                yield str(source), source


def _attempt(
    take: Callable[[Projection, list[Note]], Taken],
    options: ReadOptions,
    format: str | None,
    given: tuple[str, Input | Projection],
) -> _Outcome[Taken]:
    label, source = given
    try:
        one = ready_to_show(loaded(source, options, format))
        notes = list(one.all_notes)
        taken = take(one, notes)
    except PopbridgeError as error:
        return _Outcome(None, about(label, error.faults))
    name = label if isinstance(source, Input) else ""
    origin = Origin(
        name, one.title, one.country_code, one.region_name or "", one.region_code, day_in_words(one)
    )
    return _Outcome((origin, taken), about(label, notes))


def _chosen_rows(choice: Choice, projection: Projection, notes: list[Note]) -> list[Row]:
    return rows_of(projection, choice, choice.years_of(projection), notes)


def write_table(
    gathering: Gathering, choice: Choice, path: StrPath, writer: Writer, *, wide: bool, overwrite: bool
) -> None:
    def remarks() -> Iterator[str]:
        # A workbook that is handed round says what its figures are, and which are in doubt.
        yield "Counts are in persons. A flow is listed under the year in which its period ends."
        for note in dict.fromkeys(gathering.notes):
            if note.level == "warning" or note.code.startswith(("counting-day", "stored-figures")):
                yield plain(str(for_handing_round(note)))

    blocks = ((origin.cells, rows) for origin, rows in gathering.each(partial(_chosen_rows, choice)))
    with output_stream(path, overwrite=overwrite) as stream:
        if not wide:
            columns = {name: _KEYS.get(name, float) for name in choice.columns}
            writer(stream, _DESCRIPTION | columns, blocks, remarks)
            return
        # The header needs every file's years, so the rows wait on the disk.
        with tempfile.TemporaryFile() as waiting:
            years: set[int] = set()
            count = 0
            for block in blocks:
                years.update(row[0] for row in block[1])
                pickle.dump(block, waiting)
                count += 1
            waiting.seek(0)
            keys = {name: _KEYS[name] for name in choice.columns[1:] if name in _KEYS}
            measures = choice.columns[1 + len(keys) :]
            columns = keys | ({"indicator": str} if len(measures) > 1 else {})
            columns |= dict.fromkeys(map(str, sorted(years)), float)
            turned = (_across(pickle.load(waiting), measures, sorted(years)) for _ in range(count))
            writer(stream, _DESCRIPTION | columns, turned, remarks)


def _across(block: Block, measures: Sequence[str], years: Iterable[int]) -> Block:
    """A column a year. A table with several columns of figures gets a row for each."""
    by_key: dict[Row, dict[int, float]] = {}
    for year, *cells in block[1]:
        key = tuple(cells[: -len(measures)])
        for measure, value in zip(measures, cells[len(key) :], strict=True):
            by_key.setdefault((*key, measure) if len(measures) > 1 else key, {})[year] = value
    return block[0], [(*key, *map(values.get, years)) for key, values in by_key.items()]
