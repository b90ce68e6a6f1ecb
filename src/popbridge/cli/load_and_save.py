"""Loading and saving for commands, with the notes printed on the way."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from popbridge.cli.output import print_faults, print_notes, printable, release_notes, take_back_notes
from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.formats.writing import read_to_save, write
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from popbridge.batch.outputs import Conversion


def load(path: str, options: ReadOptions = NO_OPTIONS, source_format: str | None = None) -> Projection:
    projection = read_to_save(path, options, source_format)
    print_notes(about(path, projection.all_notes))
    return projection


def load_with_results(
    path: str, options: ReadOptions = NO_OPTIONS, source_format: str | None = None
) -> Projection:
    """With its stored results, or computed ones where none are stored."""
    projection = load(path, options, source_format)
    return projection if projection.results else computed(path, projection)


def load_all(
    paths: Sequence[str], options: ReadOptions = NO_OPTIONS, source_format: str | None = None
) -> tuple[list[str], list[Projection]]:
    """The files in `paths`, which may be folders and zips, and their projections with results."""
    from popbridge.export.loading import loaded, ready_to_show, sources_of

    notes: list[Note] = []
    sources = sources_of(paths, notes, every_file=bool(source_format or options.layout))
    print_notes(notes)
    files, projections, faults = list(map(str, sources)), [], list[Note]()
    for file, source in zip(files, sources, strict=True):
        try:
            projections.append(ready_to_show(loaded(source, options, source_format)))
            print_notes(about(file, projections[-1].all_notes))
        except PopbridgeError as error:
            faults += about(file, error.faults)
    if faults:
        raise PopbridgeError(faults)
    return files, projections


def load_recomputed(
    path: str, options: ReadOptions = NO_OPTIONS, source_format: str | None = None
) -> Projection:
    """With fresh results. What was said of the stored ones no longer holds, and is not printed."""
    from popbridge.batch.conversion import recomputed

    changes: list[Note] = []
    with in_file(path):
        projection = recomputed(read_to_save(path, options, source_format), changes)
    print_notes(about(path, (*projection.all_notes, *changes)))
    return projection


def computed(path: str, projection: Projection) -> Projection:
    from popbridge.changes.open_age import computed_open_age_notes
    from popbridge.engine.running import run

    with in_file(path):
        fresh = run(projection)
    assert fresh.results is not None
    print_notes(about(path, (*fresh.results.notes, *computed_open_age_notes(fresh))))
    return fresh


def save(
    projection: Projection,
    path: str,
    destination_format: str | None = None,
    *,
    force: bool,
    template: str | None = None,
    strict: bool = False,
) -> None:
    from popbridge.changes.open_age import true_of_file

    written = write(projection, path, destination_format, template=template, strict=strict, overwrite=force)
    print_notes([*true_of_file(take_back_notes(), projection, written), *written])


def report_conversions(done: Sequence["Conversion"], verb: str = "converted") -> None:
    """What became of each file of a batch. It is an error if any failed."""
    for one in done:
        print_notes(one.notes)
        if one.destination:
            click.echo(printable(f"{one.source} -> {one.destination}"))
    release_notes()
    print_faults(fault for one in done for fault in one.faults)
    if failed := [one.source for one in done if one.faults]:
        raise PopbridgeError(
            f"{len(failed)} of {len(done)} files were not {verb}: {', '.join(failed)}",
            code="some-files-failed",
        )
    click.echo(f"{len(done)} file(s) {verb}", err=True)
