"""The projections that a chart or a report shows, each with a name that tells it from the others."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from attrs import evolve, frozen

from popbridge.errors import Note, PopbridgeError, in_file, missing_extra
from popbridge.export.loading import Projections, loaded, once_each, ready_to_show, sources_of
from popbridge.io.files import StrPath
from popbridge.model import Projection, Results
from popbridge.model.phrases import plain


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


def subjects_of(
    projections: Projections, labels: Sequence[str] | None, *, once: bool = False
) -> list[Subject]:
    """Each projection with its stored results, or with computed ones. With `once`, no file is taken twice."""
    left_out: list[Note] = []
    sources = sources_of(projections, left_out)
    if once:
        sources = [one for _, one in once_each(sources, left_out)]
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
        message = f"there are {len(opened)} projection(s) but {len(labels)} label(s); give one label for each"
        raise PopbridgeError(message, code="wrong-length")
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
