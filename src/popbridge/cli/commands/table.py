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
    "--kind", type=click.Choice(get_args(TableKind)), help="What it holds.  [default: by its words]"
)
@click.option("--cells", is_flag=True, help="Show the corner of the sheet even if the table is read.")
@click.option("--save-layout", metavar="FILE.toml", help="Save the layout, to use as FILE#layout=FILE.toml.")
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

    If it cannot be read, this says why, and shows the corner of the sheet with row numbers and column
    letters. Then say where everything is, with selectors after the file's name:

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
        click.echo("\nThe table is not read yet:")
        for fault in found.faults:
            click.echo(worded(fault))
    if save_layout:
        found.save_layout(save_layout, overwrite=force)
        click.echo(printable(f"saved {save_layout}"), err=True)
