import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, printable, worded
from popbridge.errors import Note, PopbridgeError, about
from popbridge.io.source import ReadOptions


@click.command("validate")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.source_format
@shared.allow_unfinished
@shared.reading
def command(files: tuple[str, ...], source_format: str | None, options: ReadOptions) -> None:
    """List every error in each FILE with its place, and check that the projection can be computed.

    FILE may be a folder, or a zip of several .pjnz files. The exit status is 1 if an error was found.
    """
    from popbridge.api import faults_in
    from popbridge.batch.inputs import expand

    faulty = False
    unread: list[Note] = []
    notes: list[Note] = []
    for file in expand(files, notes, every_file=bool(source_format or options.layout)):
        own: list[Note] = []
        try:
            source = file.open(options)
        except PopbridgeError as error:
            if not file.found:
                unread += error.faults
                continue
            faults = list(error.faults)
        else:
            faults = faults_in(source, source_format, own)
        print_notes(about(str(file), own))
        click.echo("\n".join(map(worded, faults)) or printable(f"{file}: valid"))
        faulty |= bool(faults)
    print_notes(notes)
    if unread:
        raise PopbridgeError(unread)
    if faulty:
        raise SystemExit(1)
