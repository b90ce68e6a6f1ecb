"""`popbridge regions`: regional projections, their net migration, and the moves between them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from attrs import evolve

from popbridge.cli import options, output
from popbridge.cli.table_options import table_options
from popbridge.errors import Note, about, in_file

if TYPE_CHECKING:
    from popbridge.io.grid.options import TableOptions
    from popbridge.model import Projection


@click.group(short_help="Split, link and compare regions.")
def command() -> None:
    """Make regional projections, estimate migration, and link regions."""


@command.command(short_help="Write a projection for each region.")
@click.argument("national")
@click.argument("table")
@click.option("--out-dir", required=True, type=click.Path(path_type=Path), help="The folder to write to.")
@click.option(
    "--keep",
    type=click.Choice(["gap", "ratio"]),
    default="gap",
    help="As the nation's TFR and life expectancy change, a region keeps its first gap to them (the "
    "difference), or its ratio to them.  [default: gap]",
)
@click.option("--schedules", metavar="FILE", help="Pairs of schedules to interpolate between.")
@options.force
@table_options(year=None, scale=True)
def split(
    national: str,
    table: str,
    out_dir: Path,
    keep: str,
    schedules: str | None,
    force: bool,
    table_options: "TableOptions",
) -> None:
    """Write a projection for each region.

    TABLE has the columns area, male and female, and any of code, e0_male_ratio, e0_female_ratio and
    tfr_ratio. The age structure and the trends are those of the NATIONAL projection.
    """
    from popbridge.cli.projections import load
    from popbridge.methods.minimal import regional_projections

    projections = regional_projections(
        load(national), table, keep=keep, schedules=schedules, options=table_options
    )
    for path in _save_all(projections, [national], out_dir, force):
        click.echo(path)


@command.command(short_help="Estimate net migration from a later census.")
@click.argument("source", metavar="PROJECTION")
@click.argument("census")
@click.option("--rates", is_flag=True, help="Give rates instead of counts.")
@click.option("--exact", is_flag=True, help="Find the schedule that gives the census back exactly.")
@click.option(
    "-o", "--output", "destination", metavar="DST", help="Write the projection with this migration."
)
@options.as_csv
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
    from popbridge.cli.projections import computed, load, save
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
@options.force
@table_options(year=None)
def link(
    sources: tuple[str, ...],
    moves: str,
    flows: bool,
    out_dir: Path | None,
    as_csv: bool,
    force: bool,
    table_options: "TableOptions",
) -> None:
    """Project regions that exchange migrants, and print their accounts.

    A rate is the share of the origin's people who make that move in a year. Each projection's own migration
    is its exchange with the outside world.
    """
    from popbridge.cli.projections import load
    from popbridge.methods.minimal import Account, link_regions

    linked = link_regions([load(source) for source in sources], moves, options=table_options)
    output.print_notes(linked.notes)
    if out_dir:
        _save_all(linked.projections, sources, out_dir, force)
    else:
        for source, region in zip(sources, linked.projections, strict=True):
            output.print_notes(about(source, region.results.notes if region.results else ()))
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


def _save_all(
    projections: Sequence["Projection"], sources: Sequence[str], folder: Path, force: bool
) -> list[str]:
    """Each file is named after its region. None takes the name of another, or of a source."""
    from popbridge.batch.conversion import DestinationNames, make_folder
    from popbridge.batch.inputs import Input, safe_name
    from popbridge.cli.projections import save
    from popbridge.io.files import all_or_nothing, refuse_existing

    names, paths = DestinationNames(folder, "json", map(Input, sources)), []
    make_folder(folder)
    for projection in projections:
        path, renamed = names.claim(safe_name(projection.region_name or projection.title or "region"))
        output.print_notes(renamed)
        if not force:
            refuse_existing(path)
        paths.append(path)
    said: set[Note] = set()
    for projection, path in zip(projections, paths, strict=True):
        shared = [note for note in projection.all_notes if all(note in one.all_notes for one in projections)]
        output.print_notes(note for note in shared if note not in said)
        said.update(shared)
        output.print_notes(about(path, tuple(note for note in projection.all_notes if note not in said)))
    with all_or_nothing():
        for projection, path in zip(projections, paths, strict=True):
            save(projection, path, force=force)
    return paths
