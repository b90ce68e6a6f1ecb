from typing import get_args

import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, printable, worded
from popbridge.cli.table_options import table_options
from popbridge.io.grid.options import TableOptions
from popbridge.tables.description import TableKind, describe_table


@click.command("table")
@click.argument("file", metavar="FILE")
@click.option(
    "--kind",
    type=click.Choice(get_args(TableKind)),
    help="What the table holds.  [default: guessed from its titles and labels]",
)
@click.option(
    "--cells",
    is_flag=True,
    help="Show the first rows and columns of the sheet, even if the table can be read.",
)
@click.option(
    "--save-layout",
    metavar="FILE.toml",
    help='Save the layout in this file. To use it later, write "FILE#layout=FILE.toml".',
)
@shared.force
@table_options(scale=True)
def command(
    file: str,
    kind: TableKind | None,
    cells: bool,
    save_layout: str | None,
    force: bool,
    table_options: TableOptions,
) -> None:
    """Show how a table is read: the cells of its ages, sexes, years and areas, its unit, day and totals.

    If the table cannot be read, the command says why, and shows the first rows and columns of the sheet with
    their numbers and letters. You can then say where everything is, with selectors after the file's name.
    Put the name and its selectors in double quotes:

    \b
    popbridge table "census.xlsx#age-cells=A5:A21,male-cells=C5:C21,female-cells=D5:D21"

    The other selectors are sex-cells, year-cells, area-cells, value-cells, male, female, age-groups, sum,
    where and layout. They work wherever a command takes a table.
    """
    found = describe_table(file, table_options, kind=kind)
    print_notes(found.notes)
    lines = [
        *str(found).splitlines(),
        *(["", *found.corner.splitlines()] if cells and not found.faults else []),
    ]
    for line in lines:
        click.echo(printable(line))
    if found.faults:
        click.echo("\nThe table cannot be read yet:")
        for fault in found.faults:
            click.echo(worded(fault))
    if save_layout:
        found.save_layout(save_layout, overwrite=force)
        click.echo(printable(f"saved {save_layout}"), err=True)
