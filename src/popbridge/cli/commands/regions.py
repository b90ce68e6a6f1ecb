"""`popbridge regions`: regional projections, their net migration, and the moves between them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click
from attrs import evolve

from popbridge.cli import census_options, options, output
from popbridge.cli.table_options import table_options
from popbridge.demography.names import Keep, Smoothing
from popbridge.errors import Note, about, in_file

if TYPE_CHECKING:
    from popbridge.io.grid.options import TableOptions


@click.group()
def command() -> None:
    """Make regional projections, estimate migration, and link regions."""


@command.command(short_help="Write a projection for each region.")
@click.argument("national")
@click.argument("table")
@click.option("--out-dir", required=True, type=click.Path(path_type=Path), help="The folder to write to.")
@click.option(
    "--add-up", is_flag=True, help="Scale the regions to sum to the nation, in every year, sex and age."
)
@click.option(
    "--rates",
    metavar="TABLE",
    help="The regions' own TFR, life expectancy, migration, urban share and AIDS deaths.",
)
@click.option(
    "--keep",
    type=click.Choice(get_args(Keep)),
    default="gap",
    help="As the nation's TFR and life expectancy change, a region keeps its first gap to them (the "
    "difference), or its ratio to them.  [default: gap]",
)
@click.option("--schedules", metavar="FILE", help="Pairs of schedules to interpolate between.")
@census_options.smooth
@census_options.adjust_children
@options.no_history
@options.force
@options.resume
@table_options(scale=True)
def split(
    national: str,
    table: str,
    out_dir: Path,
    add_up: bool,
    rates: str | None,
    keep: Keep,
    schedules: str | None,
    smooth: Smoothing | None,
    adjust_children: bool,
    force: bool,
    resume: bool,
    table_options: "TableOptions",
) -> None:
    """Write a projection for each region, from --year on, with the trends of the NATIONAL one.

    \b
    popbridge regions split nation.pjnz census.xlsx --year 2022 --add-up --out-dir districts

    TABLE has people by area, sex and age, in any layout. It may also have only the columns area, male and
    female, and the regions then take the nation's age structure. If it says which province each region is in,
    groups.csv is written too, for `aggregate --groups`.

    --rates has the column area or code, and any of tfr, e0, e0_male, e0_female and net_migration (persons a
    year). With _ratio after its name, a column is a ratio to the nation. It may also have percent_urban, and
    extra_deaths_ratio for AIDS death rates as a multiple of the nation's. With a column year, the figures are
    interpolated between the years given.
    """
    from popbridge.cli.load_and_save import load
    from popbridge.cli.workers import progress_bar
    from popbridge.regions.split import split_regions

    nation = load(national)
    with progress_bar("Adding up") as progress:
        regions = split_regions(
            nation,
            table,
            add_up=add_up,
            rates=rates,
            keep=keep,
            schedules=schedules,
            smooth=smooth,
            adjust_children=adjust_children,
            options=table_options,
            progress=progress,
        )
    notes = list(regions.notes)
    with progress_bar("Writing") as progress:
        paths = regions.save(out_dir, overwrite=force, resume=resume, notes=notes, progress=progress)
    output.print_notes(notes)
    for path in paths:
        click.echo(output.printable(path))


@command.command(short_help="Estimate net migration from a later census.")
@click.argument("source", metavar="PROJECTION")
@click.argument("census")
@click.option("--rates", is_flag=True, help="Give rates instead of counts.")
@click.option("--exact", is_flag=True, help="Find the migration that reproduces the census exactly.")
@click.option(
    "-o", "--output", "destination", metavar="DST", help="Write the projection with this migration."
)
@options.as_csv
@options.no_history
@options.force
@table_options(scale=True)
def migration(
    source: str,
    census: str,
    rates: bool,
    exact: bool,
    destination: str | None,
    as_csv: bool,
    force: bool,
    table_options: "TableOptions",
) -> None:
    """Compare a projection with a later census, and estimate net migration.

    PROJECTION starts from the first census. CENSUS is the second, as a table by sex and age.
    """
    from popbridge.cli.load_and_save import computed, load, save
    from popbridge.methods.minimal import compare_censuses, net_migration
    from popbridge.model import SEXES

    projection = load(source)
    with in_file(source):
        compared = compare_censuses(projection, census, options=table_options)
        estimate = net_migration(projection, census, rates=rates, exact=exact, options=table_options)
        migrating = evolve(projection, migration=estimate.migration)
    output.print_notes(about(source, (*compared.notes, *estimate.notes)))
    if destination:
        save(computed(source, migrating), destination, force=force)
    columns = (compared.projected, compared.counted, compared.difference, estimate.yearly)
    header = ("sex", "age", "projected", "counted", "difference", "net_rate" if rates else "net_migrants")
    rows = [
        (sex, age, *(float(column[index, group]) for column in columns))
        for index, sex in enumerate(SEXES)
        for group, age in enumerate(compared.ages)
    ]
    _print(header, rows, as_csv, last_decimals=5 if rates else 0)


@command.command(short_help="Project regions that exchange migrants.")
@click.argument("sources", metavar="PROJECTION...", nargs=-1, required=True)
@click.option(
    "--moves", required=True, metavar="FILE", help="A table of from, to, rate, and any of sex, age."
)
@click.option("--flows", is_flag=True, help="Print the flows between regions instead of the accounts.")
@click.option("--out-dir", type=click.Path(path_type=Path), help="Write the linked projections here.")
@options.as_csv
@options.no_history
@options.force
@options.resume
@table_options(year=None)
def link(
    sources: tuple[str, ...],
    moves: str,
    flows: bool,
    out_dir: Path | None,
    as_csv: bool,
    force: bool,
    resume: bool,
    table_options: "TableOptions",
) -> None:
    """Project regions that exchange migrants, and print their accounts.

    Give the regions' files, or a folder that holds them. A rate is the share of the origin's people who make
    that move in a year. Each projection's own migration is its exchange with the outside world.
    """
    from popbridge.batch.folder_checks import check_named_files
    from popbridge.batch.inputs import expand
    from popbridge.cli.load_and_save import load
    from popbridge.methods.minimal import Account, link_regions
    from popbridge.regions.districts import save_regions

    notes: list[Note] = []
    check_named_files(sources, notes, out_dir)
    files = []
    for path in sources:
        files += (
            [one.path for one in expand([path], notes, out_dir=out_dir)] if Path(path).is_dir() else [path]
        )
    output.print_notes(notes)
    linked = link_regions([load(file) for file in files], moves, options=table_options)
    output.print_notes(linked.notes)
    if out_dir:
        notes = []
        names = [region.region_name or region.title or "region" for region in linked.projections]
        save_regions(linked.projections, names, out_dir, notes, overwrite=force, resume=resume)
        output.print_notes(notes)
    else:
        for file, region in zip(files, linked.projections, strict=True):
            output.print_notes(about(file, region.results.notes if region.results else ()))
    if flows:
        _print(("from", "to", "year", "migrants"), list(linked.flow_rows()), as_csv)
    else:
        _print(Account._fields, linked.accounts, as_csv)


def _print(
    header: Sequence[str], rows: Sequence[Sequence[object]], as_csv: bool, last_decimals: int = 0
) -> None:
    if as_csv:
        output.print_csv(header, rows)
        return
    decimals = [0] * (len(header) - 1) + [last_decimals]
    cells = (
        [
            f"{cell:z,.{n}f}" if isinstance(cell, float) else str(cell)
            for cell, n in zip(row, decimals, strict=True)
        ]
        for row in rows
    )
    output.print_table(header, cells)
