"""No output replaces an input. Within `guarded()`, what is read is remembered, and may not be written."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from attrs import define, field

from popbridge.errors import Place, PopbridgeError

StrPath = str | os.PathLike[str]


@define
class Job:
    """The files of one command, or of one task in a batch."""

    # Takes the bytes for the destination `-`. Only the command line has one.
    standard_output: Callable[[bytes], None] | None = None
    inputs: dict[Hashable, Path] = field(factory=dict)
    outputs: set[Hashable] = field(factory=set)
    # The files that have been written over.
    replaced: list[Path] = field(factory=list)
    # Each projection that the job works on: its file, and the format where it may be saved back.
    projections: list[tuple[StrPath, str | None]] = field(factory=list)
    # Each Spectrum file that a projection is written back into, and its format.
    templates: list[tuple[StrPath, str | None]] = field(factory=list)


_JOB: ContextVar[Job | None] = ContextVar("job", default=None)
_WATCHERS: ContextVar[tuple[list[StrPath], ...]] = ContextVar("watchers", default=())


@contextmanager
def guarded(standard_output: Callable[[bytes], None] | None = None) -> Iterator[Job]:
    token = _JOB.set(job := Job(standard_output))
    try:
        yield job
    finally:
        _JOB.reset(token)


def identities(path: StrPath) -> set[Hashable]:
    """Two paths that share one of these are one file, here or on a disk that ignores letter case."""
    found: set[Hashable] = set()
    with suppress(OSError, ValueError):
        found.add(os.path.realpath(path).casefold())
        status = Path(path).stat()
        if status.st_ino:
            found.add((status.st_dev, status.st_ino))
    return found


@contextmanager
def watching_inputs() -> Iterator[list[StrPath]]:
    """Gives a list that fills with the files that are read inside."""
    read: list[StrPath] = []
    token = _WATCHERS.set((*_WATCHERS.get(), read))
    try:
        yield read
    finally:
        _WATCHERS.reset(token)


def mark_input(path: StrPath) -> None:
    for read in _WATCHERS.get():
        read.append(path)
    if job := _JOB.get():
        job.inputs |= dict.fromkeys(identities(path), Path(path).absolute())


def mark_output(path: StrPath) -> None:
    if job := _JOB.get():
        job.outputs.add(os.path.realpath(path).casefold())


def mark_replaced(paths: Iterable[Path]) -> None:
    if job := _JOB.get():
        job.replaced += paths


def mark_projection(path: StrPath, format: str | None = None) -> None:
    """With its `format`, and if the job has no other, it may be saved over itself."""
    mark_input(path)
    if job := _JOB.get():
        job.projections.append((path, format))


def mark_template(path: StrPath, format: str) -> None:
    """It may be replaced by an output of its own `format`, which is its updated copy."""
    if job := _JOB.get():
        job.templates.append((path, format))


def is_input(path: StrPath) -> bool:
    job = _JOB.get()
    return job is not None and any(key in job.inputs for key in identities(path))


def refuse_inputs(paths: Iterable[StrPath], format: str | None = None) -> None:
    """`paths` are the files of one output, and `format` is its format if it is a projection."""
    if (job := _JOB.get()) is None:
        return
    written = {os.fspath(path): identities(path) for path in paths}
    for source, own_format in job.templates + (job.projections if len(job.projections) == 1 else []):
        if format and own_format == format and any(identities(source) & keys for keys in written.values()):
            return
    for path, keys in written.items():
        if read := next((job.inputs[key] for key in keys if key in job.inputs), None):
            which = (
                "this file is" if read.name == Path(path).name else f"it would replace {read.name}, which is"
            )
            raise PopbridgeError(
                f"{which} one of the inputs; save under another name", Place(path), code="output-is-input"
            )
        if keys & job.outputs:
            raise PopbridgeError(
                "two of the outputs have this name; give each its own", Place(path), code="outputs-share-name"
            )


def standard_output_for(path: StrPath) -> Callable[[bytes], None] | None:
    job = _JOB.get()
    return job.standard_output if job and os.fspath(path) == "-" else None
