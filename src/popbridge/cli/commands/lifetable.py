"""`popbridge lifetable`: print a life table, or write a `.f` or `.m` file."""

from typing import TYPE_CHECKING, cast

import click

from popbridge.cli import options, output
from popbridge.cli.table_options import table_options
from popbridge.demography.names import Family, Sex
from popbridge.errors import Note, in_file
from popbridge.export.choice import LIFE_TABLE_DECIMALS
from popbridge.model import SEXES

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable
    from popbridge.io.grid.options import TableOptions

_MODEL_OPEN_AGE = 100


@click.command()
@click.argument("sources", metavar="FAMILY | FILE...", nargs=-1, required=True)
@click.option(
    "--sex", type=click.Choice(SEXES), help="The sex. With -o, the file's extension (.f or .m) gives it."
)
@click.option(
    "--e0",
    type=float,
    multiple=True,
    help="Life expectancy at birth. With -o, repeat it for each column of the file.",
)
@click.option("--single-ages", is_flag=True, help="Print single ages, as a projection uses them.")
@click.option("--open-age", type=int, help="The first age of the last group printed.")
@click.option(
    "--column",
    type=click.Choice(["mx", "qx", "lx"]),
    help="The column of FILE from which the life table is calculated.",
)
@click.option(
    "-o",
    "--output",
    "destination",
    metavar="NAME.f|NAME.m",
    help="Write a life-table file for DemProj, with 26 rows.",
)
@options.as_csv
@options.force
@table_options()
def command(
    sources: tuple[str, ...],
    sex: Sex | None,
    e0: tuple[float, ...],
    single_ages: bool,
    open_age: int | None,
    column: str | None,
    destination: str | None,
    as_csv: bool,
    force: bool,
    table_options: "TableOptions",
) -> None:
    """Print a life table, or write a .f or .m file.

    FAMILY is cd-west, cd-north, cd-east, cd-south, un-general, un-latin-america, un-chile, un-south-asia or
    un-far-east. FILE is your own table, with the columns age and one of mx, qx and lx.
    """
    from popbridge.demography.life_table import OLDEST_AGE
    from popbridge.demography.model_life_tables import model_life_table
    from popbridge.tables.kinds.life_table_file import family_among, own_life_table, write_life_tables

    family = family_among(sources)
    if e0 and not family:
        raise click.UsageError(
            "--e0 can be used only with a model family; your own table has its own life expectancy."
        )
    if column and family:
        raise click.UsageError("--column can be used only with your own table, not with a model family.")
    if destination is not None:
        if as_csv or single_ages or open_age is not None:
            raise click.UsageError(
                "--csv, --single-ages and --open-age are for printing, and cannot be used with -o."
            )
        output.print_notes(
            write_life_tables(
                sources,
                destination,
                e0=e0 or None,
                sex=sex,
                column=column,
                options=table_options,
                overwrite=force,
            )
        )
    elif family:
        if sex is None or len(e0) != 1:
            raise click.UsageError(
                "Give --sex and one --e0 to print a table, or -o to write a .f or .m file."
            )
        table = model_life_table(cast(Family, family), sex, e0[0], open_age=OLDEST_AGE)
        _print(
            table, f"{family}, {sex}", _MODEL_OPEN_AGE if open_age is None else open_age, single_ages, as_csv
        )
    elif len(sources) > 1:
        raise click.UsageError("Give one table to print, or -o to write several to a .f or .m file.")
    else:
        whole = single_ages or open_age is not None
        notes: list[Note] = []
        table, own_open_age = own_life_table(sources[0], sex, column, table_options, notes, whole=whole)
        output.print_notes(notes)
        with in_file(sources[0]):
            _print(table, sources[0], own_open_age if open_age is None else open_age, single_ages, as_csv)


def _print(table: "LifeTable", title: str, open_age: int, single_ages: bool, as_csv: bool) -> None:
    from popbridge.demography.graduation import single_age_table

    table = (single_age_table(table) if single_ages else table).closed_at(open_age)
    header = ["age", *LIFE_TABLE_DECIMALS]
    rows = zip(
        table.ages.tolist(), *(getattr(table, name).tolist() for name in LIFE_TABLE_DECIMALS), strict=True
    )
    if as_csv:
        output.print_csv(header, rows)
        return
    cells = (
        [
            f"{age}+" if age == open_age else str(age),
            *map("{:.{}f}".format, values, LIFE_TABLE_DECIMALS.values()),
        ]
        for age, *values in rows
    )
    output.print_table(header, cells, title=title)
