import textwrap

import click

from popbridge.formats.registry import all_formats
from popbridge.formats.support_table import abilities, standing, support_tables


@click.command("formats")
@click.option("--markdown", is_flag=True, help="Print Markdown tables of the formats and of what each holds.")
def command(markdown: bool) -> None:
    """List the file formats, whether popbridge reads or writes each, and how each has been tested."""
    if markdown:
        click.echo(support_tables())
        return
    for one in all_formats():
        click.echo(f"{one.name:<9} {one.summary}")
        extensions = " ".join(one.extensions) or "any name"
        for line in (f"{abilities(one)}; {extensions}; {standing(one)}", one.evidence):
            click.echo(textwrap.fill(line, 100, initial_indent=" " * 10, subsequent_indent=" " * 10))
