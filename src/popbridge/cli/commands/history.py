import click

from popbridge.cli import options as shared
from popbridge.cli.output import printable
from popbridge.formats.reading import open_source, read_source
from popbridge.history.commands import commands_of, from_here
from popbridge.io.source import ReadOptions


@click.command("history")
@click.argument("file")
@shared.source_format
@shared.reading
def command(file: str, source_format: str | None, options: ReadOptions) -> None:
    """Print the steps that made FILE, as commands, and check each of their inputs.

    The exit status is 1 if an input file has changed since FILE was made. An input that cannot be found is
    listed, but does not change the exit status.
    """
    from popbridge.redo import checked_inputs

    steps = read_source(open_source(file, options), source_format).history
    if not steps:
        click.echo(printable(f"{file} has no history."))
        return
    for line in commands_of(steps, file, from_here):
        click.echo(printable(line))
    click.echo()
    checked = list(checked_inputs(steps))
    for number, one, state in checked:
        name = "/".join(filter(None, (from_here(one.path), one.member)))
        program = f", from {one.program}" if one.program else ""
        click.echo(printable(f"{state + ':':<13}{name} (step {number}{program})"))
    if versions := sorted({step.version for step in steps if step.version}):
        click.echo(printable(f"Made with popbridge {', '.join(versions)}."))
    if any(one.state == "changed" for one in checked):
        raise click.exceptions.Exit(1)
