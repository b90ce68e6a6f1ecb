import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, printable, worded
from popbridge.errors import Note, PopbridgeError, about
from popbridge.formats.reading import open_source
from popbridge.io.source import ReadOptions


@click.command("validate")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.source_format
@shared.reading
def command(files: tuple[str, ...], source_format: str | None, options: ReadOptions) -> None:
    """List every fault with its place, and check that the assumptions can be run. Exits 1 if there is one."""
    from popbridge.api import faults_in

    faulty = False
    unread: list[Note] = []
    for file in files:
        try:
            source = open_source(file, options)
        except PopbridgeError as error:
            unread += error.faults
            continue
        notes: list[Note] = []
        faults = faults_in(source, source_format, notes)
        print_notes(about(file, notes))
        click.echo("\n".join(map(worded, faults)) or printable(f"{file}: valid"))
        faulty |= bool(faults)
    if unread:
        raise PopbridgeError(unread)
    if faulty:
        raise SystemExit(1)
