import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, printable, worded
from popbridge.engine.running import run
from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.formats.reading import open_source, read_source
from popbridge.io.source import ReadOptions


@click.command("validate", short_help="List all of a file's faults.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.source_format
@shared.reading
def command(files: tuple[str, ...], source_format: str | None, options: ReadOptions) -> None:
    """List every fault with its place, and check that the assumptions can be run. Exits 1 if there is one."""
    faulty = False
    unread: list[Note] = []
    for file in files:
        try:
            source = open_source(file, options)
        except PopbridgeError as error:
            unread += error.faults
            continue
        try:
            with in_file(file):
                projection = read_source(source, source_format)
                fresh = run(projection) if projection.can_run else projection
        except PopbridgeError as error:
            faulty = True
            click.echo(worded(error))
        else:
            print_notes(about(file, projection.all_notes + fresh.all_notes))
            click.echo(printable(f"{file}: valid"))
    if unread:
        raise PopbridgeError(unread)
    if faulty:
        raise SystemExit(1)
