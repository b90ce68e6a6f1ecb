"""Loading and saving for commands, with the notes printed on the way."""

from popbridge.cli.output import print_notes
from popbridge.errors import about, in_file
from popbridge.formats.reading import open_source, read_source
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection


def load(path: str, options: ReadOptions = NO_OPTIONS, source_format: str | None = None) -> Projection:
    projection = read_source(open_source(path, options), source_format)
    print_notes(about(path, projection.all_notes))
    return projection


def load_with_results(
    path: str, options: ReadOptions = NO_OPTIONS, source_format: str | None = None
) -> Projection:
    """With its stored results, or computed ones where none are stored."""
    projection = load(path, options, source_format)
    return projection if projection.results else computed(path, projection)


def computed(path: str, projection: Projection) -> Projection:
    from popbridge.engine.running import run

    with in_file(path):
        fresh = run(projection)
    assert fresh.results is not None
    print_notes(about(path, fresh.results.notes))
    return fresh


def save(
    projection: Projection,
    path: str,
    destination_format: str | None = None,
    *,
    force: bool,
    template: str | None = None,
) -> None:
    from popbridge.formats.writing import write

    print_notes(write(projection, path, destination_format, template=template, overwrite=force))
