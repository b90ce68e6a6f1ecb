"""`popbridge rebase`: start a projection in a later year."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from popbridge.cli import census_options, options, output
from popbridge.cli.table_options import table_options
from popbridge.demography.names import Smoothing
from popbridge.errors import about, in_file

if TYPE_CHECKING:
    from popbridge.changes.census import CensusComparison
    from popbridge.io.grid.options import TableOptions


@click.command()
@click.argument("source", metavar="SRC")
@click.option("--population", metavar="TABLE", help="The census, by sex and age.")
@click.option("-o", "--output", "destination", metavar="DST", required=True, help="The file to write.")
@census_options.smooth
@census_options.adjust_children
@options.as_csv
@options.source_format
@options.destination_format
@options.strict
@options.no_history
@options.force
@table_options(scale=True)
def command(
    source: str,
    population: str | None,
    destination: str,
    smooth: Smoothing | None,
    adjust_children: bool,
    as_csv: bool,
    source_format: str | None,
    destination_format: str | None,
    strict: bool,
    force: bool,
    table_options: "TableOptions",
) -> None:
    """Restart a projection in --year, from a census or from its own population of that year.

    \b
    popbridge rebase malawi.pjnz --year 2018 --population census.xlsx -o malawi-2018.pjn.json

    The assumptions from that year on are kept. The command prints the census and the projection by age
    and sex, so that you can compare them.
    """
    from popbridge.cli.load_and_save import load, save
    from popbridge.scenarios.rebase import rebased

    if as_csv and population is None:
        raise click.UsageError("--csv prints the census beside the projection, and needs --population")
    original = load(source, source_format=source_format)
    with in_file(source):
        done = rebased(original, None, population, table_options, smooth, adjust_children)
    assert done.projection.results is not None
    output.print_notes(about(source, (*done.notes, *done.projection.results.notes)))
    save(done.projection, destination, destination_format, force=force, strict=strict)
    if done.comparison and as_csv:
        output.print_csv(("sex", "age", "projected", "counted", "difference"), _csv_rows(done.comparison))
    elif done.comparison:
        header = [f"{sex} {name}" for sex in ("Male", "Female") for name in ("census", "projected", "gap")]
        title = "On the census day" + ", before the census was corrected" * bool(smooth or adjust_children)
        output.print_table(("Age", *header), _rows(done.comparison), title=title)


def _csv_rows(found: "CensusComparison") -> Iterator[tuple[object, ...]]:
    from popbridge.model import SEXES

    for sex, *columns in zip(SEXES, found.projected, found.counted, found.difference, strict=True):
        yield from ((sex, *cells) for cells in zip(found.ages, *columns, strict=True))


def _rows(found: "CensusComparison") -> Iterator[list[str]]:
    labels = [*(f"{age}-{age + 4}" for age in found.ages[:-1]), f"{found.ages[-1]}+", "All"]
    counted, projected = ([*people.T, people.sum(axis=1)] for people in (found.counted, found.projected))
    for label, *by_sex in zip(labels, counted, projected, strict=True):
        cells = [label]
        for census, expected in zip(*by_sex, strict=True):
            cells += [
                f"{census:,.0f}",
                f"{expected:,.0f}",
                f"{census / expected - 1:+z.1%}" if expected else "",
            ]
        yield cells
