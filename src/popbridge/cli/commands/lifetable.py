"""`popbridge lifetable`: print a life table, or write a `.f` or `.m` file."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from attrs import evolve

from popbridge.cli import life_tables, options, output
from popbridge.cli.table_options import table_options
from popbridge.errors import Note, Place, PopbridgeError, in_file

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable
    from popbridge.io.grid.options import TableOptions

_MODEL_OPEN_AGE = 100


@click.command()
@click.argument("sources", metavar="FAMILY | FILE...", nargs=-1, required=True)
@click.option("--sex", type=click.Choice(["male", "female"]), help="With -o, the extension gives it.")
@click.option(
    "--e0", type=float, multiple=True, help="Life expectancy at birth. With -o, one for each column."
)
@click.option("--single-ages", is_flag=True, help="Print single ages, as a projection uses them.")
@click.option("--open-age", type=int, help="The first age of the last group printed.")
@click.option("--column", type=click.Choice(["mx", "qx", "lx"]), help="The column of FILE to build from.")
@click.option(
    "-o", "--output", "destination", metavar="NAME.f|NAME.m", help="Write a 26-row life-table file."
)
@options.as_csv
@options.force
@table_options()
def command(
    sources: tuple[str, ...],
    sex: str | None,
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
    from popbridge.demography import survival_table
    from popbridge.demography.life_table import OLDEST_AGE
    from popbridge.demography.model_life_tables import model_life_table

    family = _family(sources)
    if e0 and not family:
        raise click.UsageError("--e0 goes with a family; your own table has its own life expectancy.")
    if column and family:
        raise click.UsageError("--column goes with your own table, not with a family.")
    if destination is not None:
        if as_csv or single_ages or open_age is not None:
            raise click.UsageError("--csv, --single-ages and --open-age are for printing, not for -o.")
        sex = _sex_of(destination, sex)
        if family:
            rows = survival_table.family_table(family, sex, e0 or None)
        else:
            rows = survival_table.custom_table(
                [_read(path, sex, column, table_options, whole=True)[0] for path in sources]
            )
        life_tables.save(rows, destination, force=force)
    elif family:
        if sex is None or len(e0) != 1:
            raise click.UsageError(
                "Give --sex and one --e0 to print a table, or -o to write a .f or .m file."
            )
        table = model_life_table(family, sex, e0[0], open_age=OLDEST_AGE)
        _print(
            table, f"{family}, {sex}", _MODEL_OPEN_AGE if open_age is None else open_age, single_ages, as_csv
        )
    elif len(sources) > 1:
        raise click.UsageError("Give one table to print, or -o to write several to a .f or .m file.")
    else:
        whole = single_ages or open_age is not None
        table, own_open_age = _read(sources[0], sex, column, table_options, whole=whole)
        with in_file(sources[0]):
            _print(table, sources[0], own_open_age if open_age is None else open_age, single_ages, as_csv)


def _family(sources: tuple[str, ...]) -> str | None:
    from popbridge.demography.model_life_tables import FAMILIES

    name = sources[0].lower()
    if name in FAMILIES and len(sources) == 1:
        return name
    for source in sources:
        if source.lower() in FAMILIES:
            raise click.UsageError("Give one family, or files of your own.")
        if not Path(source).suffix and not Path(source).exists():
            raise PopbridgeError(f"{source!r} is not a file, nor one of the families {', '.join(FAMILIES)}")
    return None


def _sex_of(destination: str, sex: str | None) -> str:
    named = life_tables.saved_sex(destination)
    if sex not in (None, named):
        raise PopbridgeError(f"the extension says {named}, but --sex says {sex}", Place(destination))
    return named


def _read(
    path: str, sex: str | None, column: str | None, chosen: "TableOptions", *, whole: bool
) -> tuple["LifeTable", int]:
    """A user's table and its open age. `whole` continues it to 130 where the Makeham curve closes it."""
    found = life_tables.read_column(path, chosen, sex, column)
    output.print_notes(found.notes)
    notes: list[Note] = []
    with in_file(path):
        sex = life_tables.sex_of(found)
        own = found.table(sex, notes)
        table, open_age = found.table(sex, [], whole=True) if whole else own, int(own.ages[-1])
    output.print_notes(evolve(note, place=Place(path)) for note in notes)
    return table, open_age


def _print(table: "LifeTable", title: str, open_age: int, single_ages: bool, as_csv: bool) -> None:
    from popbridge.demography.graduation import single_age_table

    table = (single_age_table(table) if single_ages else table).closed_at(open_age)
    header = ["age", *life_tables.DECIMALS]
    rows = zip(
        table.ages.tolist(), *(getattr(table, name).tolist() for name in life_tables.DECIMALS), strict=True
    )
    if as_csv:
        output.print_csv(header, rows)
        return
    cells = (
        [
            f"{age}+" if age == open_age else str(age),
            *map("{:.{}f}".format, values, life_tables.DECIMALS.values()),
        ]
        for age, *values in rows
    )
    output.print_table(header, cells, title=title)
