"""Figures from many projections, gathered into one table or one folder of tables, a file at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Generic, TypeVar

from attrs import define, field, frozen

from popbridge.batch.executors import in_order
from popbridge.batch.inputs import Input
from popbridge.errors import Note, PopbridgeError, about, warning
from popbridge.export.choice import Choice
from popbridge.export.counting_days import date_notes
from popbridge.export.loading import loaded, on_chosen_day, once_each, ready_to_show
from popbridge.export.table_columns import Origin
from popbridge.io.files import Progress
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

Taken = TypeVar("Taken")


@frozen
class _Outcome(Generic[Taken]):
    """With nothing `found`, the notes are the file's faults."""

    found: tuple[Origin, Taken] | None
    notes: Sequence[Note]


@define(kw_only=True)
class Gathering:
    """The files of one extract, how they are read, and the notes on them so far.

    `taken` are those that gave figures, each with its name for messages. Unless the figures are `for_a_file`,
    an error lists the faults and says no more.
    """

    sources: Sequence[Input | Projection]
    options: ReadOptions = NO_OPTIONS
    source_format: str | None = None
    skip_bad: bool = False
    executor: "Executor | None" = None
    progress: Progress | None = None
    for_a_file: bool = True
    notes: list[Note] = field(factory=list)
    taken: list[tuple[str, Input | Projection, Origin]] = field(factory=list)

    def each(
        self, take: Callable[[Projection, list[Note]], Taken], choice: Choice
    ) -> Iterator[tuple[Origin, Taken]]:
        """What `take` makes of each file, in order. After a bad one, the rest are only checked."""
        sources = [(_label(number, one), one) for number, one in once_each(self.sources, self.notes)]
        task = partial(_attempt, take, choice, self.options, self.source_format)
        faults: list[Note] = []
        days = []
        outcomes = in_order(task, sources, self.executor, self.progress)
        for (label, source), outcome in zip(sources, outcomes, strict=True):
            (self.notes if outcome.found else faults).extend(outcome.notes)
            if outcome.found:
                days.append((PureWindowsPath(label).name, outcome.found[0].day))
                if self.skip_bad or not faults:
                    self.taken.append((label, source, outcome.found[0]))
                    yield outcome.found
        if faults and not (self.skip_bad and days):
            remedy = "; `skip_bad=True` leaves out the files that failed" if days else ""
            failed = len(sources) - len(days)
            message = f"nothing was written, because {failed:,} of {len(sources):,} file(s) failed"
            raise PopbridgeError(
                [*faults, Note(message + remedy, code="files-failed")] if self.for_a_file else faults
            )
        self.notes += [
            warning(
                "bad-file-left-out",
                f"left out: {one.message}; correct the file to include it",
                one.place,
            )
            for one in faults
        ]
        self.notes += date_notes(days, choice.on)


def _label(number: int, source: Input | Projection) -> str:
    return f"projection {number} ({source.title!r})" if isinstance(source, Projection) else str(source)


def _attempt(
    take: Callable[[Projection, list[Note]], Taken],
    choice: Choice,
    options: ReadOptions,
    format: str | None,
    given: tuple[str, Input | Projection],
) -> _Outcome[Taken]:
    label, source = given
    try:
        one = ready_to_show(loaded(source, options, format))
        notes = list(one.all_notes)
        one = on_chosen_day(one, choice, notes)
        taken = take(one, notes)
    except PopbridgeError as error:
        return _Outcome(None, about(label, error.faults))
    origin = Origin.of(one, label if isinstance(source, Input) else "")
    return _Outcome((origin, taken), about(label, notes))
