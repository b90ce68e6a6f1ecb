import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, printable
from popbridge.errors import about
from popbridge.formats.reading import format_of, open_source, read_source
from popbridge.io.source import ReadOptions
from popbridge.model.description import describe


@click.command("info")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.source_format
@shared.reading
def command(files: tuple[str, ...], source_format: str | None, options: ReadOptions) -> None:
    """Say what each FILE is: its format, years, method, assumptions and results."""
    for index, file in enumerate(files):
        source = open_source(file, options)
        format_name = format_of(source, source_format).name
        projection = read_source(source, format_name)
        print_notes(about(file, projection.all_notes))
        if index:
            click.echo()
        for label, value in (("File", file), ("Format", format_name), *describe(projection)):
            click.echo(printable(f"{label + ':':<17}{value}"))
