"""The projections that a chart or a report shows, each with a name that tells it from the others."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from popbridge.engine.running import run
from popbridge.errors import Note, PopbridgeError, in_file, missing_extra
from popbridge.formats.reading import one_or_many
from popbridge.io.files import StrPath
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection, Results

if TYPE_CHECKING:
    from popbridge.batch.inputs import Input

Projections = Projection | StrPath | Iterable[Projection | StrPath]

# What XML cannot hold or a reader cannot see, and the marks that reverse the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPACES = re.compile(r"[ \t\r\n]+")


def plain(text: str) -> str:
    """One line of text, with any control character spelled out, as in `\\x1b`."""
    line = _SPACES.sub(" ", text).strip()
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), line)


def require_matplotlib(purpose: str) -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise missing_extra(purpose, "plot") from error


@frozen
class Subject:
    label: str
    projection: Projection

    @property
    def results(self) -> Results:
        assert self.projection.results is not None
        return self.projection.results

    @contextmanager
    def named_in_faults(self) -> Iterator[None]:
        with in_file(self.label):
            yield


def sources_of(
    projections: Projections, notes: list[Note], *, every_file: bool = False, out_dir: StrPath | None = None
) -> list["Input | Projection"]:
    """With each folder, and each zip of several, replaced by what is in it."""
    from popbridge.batch.inputs import expand

    found: list[Input | Projection] = []
    for one in one_or_many(projections):
        found += (
            [one]
            if isinstance(one, Projection)
            else expand([one], notes, every_file=every_file, out_dir=out_dir)
        )
    if not found:
        raise PopbridgeError("give at least one projection")
    return found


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


def subjects_of(projections: Projections, labels: Sequence[str] | None) -> list[Subject]:
    """Each projection with its stored results, or with computed ones where none are stored."""
    left_out: list[Note] = []
    sources = sources_of(projections, left_out)
    opened = list(map(loaded, sources))
    if warnings := [note for note in left_out if note.level == "warning"]:
        opened[0] = evolve(opened[0], notes=(*opened[0].notes, *warnings))
    if labels is None:
        labels = default_labels(
            opened, [None if isinstance(one, Projection) else one.name for one in sources]
        )
    elif isinstance(labels, str):
        labels = [labels]
    if len(labels) != len(opened):
        raise PopbridgeError(f"give one label for each projection: {len(opened)}, not {len(labels)}")
    subjects = []
    for label, projection in zip(map(plain, labels), opened, strict=True):
        with in_file(label):
            subjects.append(Subject(label, ready_to_show(projection)))
    return subjects


def default_labels(projections: Sequence[Projection], paths: Sequence[StrPath | None]) -> list[str]:
    """The titles. Where they are alike, the region, the file's name or a number tells them apart."""
    files = [Path(path).name if path else "" for path in paths]
    regions = [plain(projection.region_name or "") for projection in projections]
    titles = [
        plain(projection.title) or region or file or "Projection"
        for projection, region, file in zip(projections, regions, files, strict=True)
    ]
    labels = list(titles)
    for title in (title for title, count in Counter(titles).items() if count > 1):
        alike = [index for index, other in enumerate(titles) if other == title]
        numbers = [str(index + 1) for index in range(len(titles))]
        marks = next(
            marks
            for marks in (regions, files, numbers)
            if len({marks[i] for i in alike} - {""}) == len(alike)
        )
        for index in alike:
            labels[index] = f"{title} ({marks[index]})"
    return labels
